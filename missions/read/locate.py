"""Settle a layer's CRS and axis order, and reproject it to WGS 84."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress
from math import degrees, isclose
from typing import Any

import numpy as np
import pyproj
import shapely
from affine import Affine

from missions.errors import InputError
from missions.read.layer import EMPTY, WGS84, Feature, Layer
from missions.read.limits import MAX_SPAN_DEG, MAX_VERTICES, refuse_above
from missions.read.shapes import EDGE_M, repair
from missions.read.vicinity import METRES_PER_DEGREE, Vicinity
from planner.arrays import Floats
from terrain import Terrain
from terrain.georeference import Georeference

_DATUM_PROBES = 50


def locate(
    layer: Layer,
    given: pyproj.CRS | None,
    flag: str,
    terrain: Terrain | None,
    near: Vicinity | None = None,
    straight: bool = False,
) -> Layer:
    """Return the layer with every geometry 2D, valid and in lon/lat.

    `given` is the CRS for a layer that has none, and `flag` names it in messages. The other
    parameters are those of `read_layer`.
    """
    native = layer.geometries
    heights = shapely.get_coordinates(native, include_z=True)[:, 2]
    refuse_above(MAX_VERTICES, len(heights), "vertices", layer.name)
    native = shapely.force_2d(native)
    xy = shapely.get_coordinates(native)
    if not np.isfinite(xy).all(axis=1).any():
        features = [_place_feature(feature, None) for feature in layer.features]
        return replace(layer, features=features, crs=WGS84)
    layer, crs = _settle_crs(layer, xy[np.isfinite(xy).all(axis=1)], given, flag)
    transformer = _make_transformer(crs, layer.name, flag)
    if terrain is not None and _has_swapped_axes(xy, transformer, terrain):
        native = shapely.transform(native, lambda xy: xy[:, ::-1])
        axes = "latitude and longitude" if crs.is_geographic else "x and y"
        layer = layer.warned(
            f"{layer.name} lies on the terrain only with {axes} swapped, so they were swapped"
        )
    if near is not None and _is_in_plain_degrees(crs):
        layer, native = _clip(layer, native, transformer, near)
    lonlat = _to_lonlat(native, crs, transformer, layer, straight)
    found = shapely.get_coordinates(lonlat)
    if not len(found) and not layer.far and crs.is_geographic and not _fits_degrees(xy):
        raise InputError(
            f"{layer.name} is declared to be in degrees, but holds {xy[0, 0]:g}, {xy[0, 1]:g}; "
            f"name its true CRS with {flag}"
        )
    return replace(
        _add_datum_error(layer, crs, found),
        features=list(map(_place_feature, layer.features, lonlat)),
        crs=WGS84,
        had_z=bool(np.nan_to_num(heights).any()),
    )


def _settle_crs(
    layer: Layer, xy: Floats, given: pyproj.CRS | None, flag: str
) -> tuple[Layer, pyproj.CRS]:
    in_degrees = _fits_degrees(xy)
    if (declared := layer.crs) is not None:
        if given is None or given.equals(declared, ignore_axis_order=True):
            return layer, declared
        # A GeoJSON writer may stamp WGS 84 on projected coordinates.
        if declared.is_geographic and given.is_projected and not in_degrees:
            note = f"{layer.name} is not in degrees as it declares, so {flag} was used"
            return layer.warned(note), given
        note = f"{layer.name} declares {declared.name}, so {flag} was not used for it"
        return layer.warned(note), declared
    if given is not None and not (given.is_projected and in_degrees and layer.says_degrees):
        return layer, given
    if not in_degrees:
        raise InputError(
            f"{layer.name} has no CRS, and {xy[0, 0]:.10g}, {xy[0, 1]:.10g} is not in degrees; "
            f"name its CRS with {flag}, as in {flag} EPSG:32633"
        )
    if not layer.says_degrees:
        layer = layer.warned(
            f"{layer.name} has no CRS, and was taken as WGS 84 longitude and latitude; "
            f"if it is not, give {flag}"
        )
    return layer, WGS84


def _fits_degrees(xy: Floats) -> bool:
    """Return whether most points could be degrees, so that one mistyped row does not decide."""
    return bool(np.mean(np.abs(xy).max(axis=1) <= 360) >= 0.5)


def _make_transformer(crs: pyproj.CRS, name: str, flag: str) -> pyproj.Transformer:
    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        return pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{name}: {crs.name} cannot be converted to WGS 84; correct its CRS or {flag}"
        ) from None


def _reproject(xy: Floats, transformer: pyproj.Transformer) -> Floats:
    """Return the points in lon/lat, with NaN for those that are not on the earth."""
    lon, lat = transformer.transform(*xy.T)
    on_earth = (np.abs(lon) <= 360) & (np.abs(lat) <= 90)
    lonlat = np.column_stack([np.where(np.abs(lon) > 180, lon - np.copysign(360, lon), lon), lat])
    lonlat[~on_earth] = np.nan
    return lonlat


def _has_swapped_axes(xy: Floats, transformer: pyproj.Transformer, terrain: Terrain) -> bool:
    """Return whether the points lie on the terrain only with x and y swapped."""

    def touches(points: Floats) -> bool:
        lonlat = _reproject(points, transformer)
        return bool(terrain.contains(lonlat[np.isfinite(lonlat[:, 0])]).any())

    if touches(xy) or not touches(xy[:, ::-1]):
        return False
    # A boundary drawn round the whole terrain has no vertex on it, yet is where it should be.
    lonlat = _reproject(xy, transformer)
    hull = shapely.multipoints(lonlat[np.isfinite(lonlat[:, 0])]).convex_hull
    return not hull.intersects(terrain.footprint)


def _is_in_plain_degrees(crs: pyproj.CRS) -> bool:
    """Return whether coordinates are so near to WGS 84's that they can be clipped as they are."""
    meridian = crs.prime_meridian
    in_degrees = crs.is_geographic and isclose(degrees(crs.axis_info[0].unit_conversion_factor), 1)
    return in_degrees and not (meridian and meridian.longitude)


def _clip(
    layer: Layer, native: Any, transformer: pyproj.Transformer, near: Vicinity
) -> tuple[Layer, Any]:
    """Cut the layer to what is `near`. What is not on the earth stays, to be reported."""
    sound = ~_is_off_earth(native, transformer) & shapely.is_geometry(native)
    west, _, east, _ = shapely.bounds(native).T
    joined = np.where(np.isclose(east - west, 360), native, _unwrap(native))
    native[sound] = near.clip(joined[sound])
    kept = ~sound | shapely.is_geometry(native)
    features = list(compress(layer.features, kept))
    return replace(layer, features=features, far=layer.far + int((~kept).sum())), native[kept]


def _is_off_earth(native: Any, transformer: pyproj.Transformer) -> Any:
    xy, owner = shapely.get_coordinates(native, return_index=True)
    return np.isin(np.arange(len(native)), owner[np.isnan(_reproject(xy, transformer)[:, 0])])


def _to_lonlat(
    native: Any, crs: pyproj.CRS, transformer: pyproj.Transformer, layer: Layer, straight: bool
) -> Any:
    """Return the geometries in lon/lat, with None for each that is not wholly on the earth."""
    native[_is_off_earth(native, transformer)] = None
    unit = crs.axis_info[0].unit_conversion_factor
    if crs.is_geographic:
        native, unit = _unwrap(native), degrees(unit) * METRES_PER_DEGREE
    west, south, east, north = shapely.bounds(native).T
    spans_deg = np.fmax(east - west, north - south) * unit / METRES_PER_DEGREE
    for wide in np.flatnonzero(spans_deg > MAX_SPAN_DEG).tolist():
        name = f"{layer.name}, {layer.features[wide].where},"
        refuse_above(MAX_SPAN_DEG, spans_deg[wide], "degrees across", name)
    vertices = np.nansum(shapely.length(native)) * unit / EDGE_M
    refuse_above(MAX_VERTICES, vertices, "vertices", layer.name)
    # Mended first, since GEOS drops part of an invalid polygon as it densifies it.
    dense = repair(native) if straight else shapely.segmentize(repair(native), EDGE_M / unit)
    return repair(_unwrap(shapely.transform(dense, lambda xy: _reproject(xy, transformer))))


def _unwrap(geometries: Any) -> Any:
    """Make what straddles the antimeridian pass 180, in place of going round the world."""
    west, south, east, north = shapely.bounds(geometries).T
    torn = (east - west > 180) & (north - south < MAX_SPAN_DEG)
    joined = geometries.copy()
    joined[torn] = shapely.transform(
        geometries[torn], lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]])
    )
    return joined


def _place_feature(feature: Feature, geometry: shapely.Geometry | None) -> Feature:
    """Return the feature with its reprojected `geometry`, or with the reason that it has none."""
    if feature.geometry is None:
        return feature
    if feature.geometry.is_empty:
        return feature._replace(geometry=None, problem=EMPTY)
    if geometry is None:
        x, y = shapely.get_coordinates(feature.geometry)[0]
        where = "is" if feature.geometry.geom_type == "Point" else "begins a shape that is"
        problem = f"x {x:.10g}, y {y:.10g} {where} not on the earth"
        return feature._replace(geometry=None, problem=problem)
    return feature._replace(geometry=geometry)


def _add_datum_error(layer: Layer, crs: pyproj.CRS, lonlat: Floats) -> Layer:
    """Return the layer with the error of its datum shift, or a warning if no shift is known."""
    if not len(lonlat) or crs.equals(WGS84, ignore_axis_order=True):
        return layer
    georeference = Georeference(crs, Affine.identity())
    if georeference.skips_datum_shift(lonlat[:: len(lonlat) // _DATUM_PROBES + 1]):
        return layer.warned(
            f"{layer.name}: no shift from its datum to WGS 84 is known there, so it may lie "
            "hundreds of metres out; check its CRS, or convert it with a local shift"
        )
    return replace(layer, datum_error_m=georeference.datum_error_m(*lonlat[len(lonlat) // 2]))
