"""Read launch sites, typed or from point files, each on known ground."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np
import shapely

from missions.errors import InputError
from missions.mission import LonLat, Place, positions
from missions.read.layer import Layer
from missions.read.layers import read_layer
from missions.read.paths import split_layer
from missions.read.places import Places, read_points, with_unique_names
from missions.read.positions import parse_position
from planner.arrays import Floats
from terrain import Terrain


def read_launch_sites(
    sources: Sequence[Any], terrains: Sequence[Terrain], read: Callable[[Any], Layer]
) -> Places:
    """Read sites from layers, with `read`, and from pairs of latitude and longitude.

    A site off the known ground is an error, unless its file offers others that are on it.
    """
    places: list[Place] = []
    warnings: list[str] = []
    for source in sources:
        lonlat = _parse_typed_site(source)
        if lonlat is None:
            found = _place_layer_sites(read(source), terrains, len(places))
        else:
            found = _place_typed_site(lonlat, terrains, len(places))
        places += found.places
        warnings += found.warnings
    return Places(with_unique_names(places), warnings)


def peek_launch_sites(sources: Sequence[Any], crs: Any, encoding: str | None) -> Floats:
    """Return the sites' (n, 2) positions, before there is any terrain to check them on."""
    found = [np.empty((0, 2))]
    for source in sources:
        if lonlat := _parse_typed_site(source):
            found.append(np.array([lonlat if abs(lonlat[1]) <= 90 else lonlat[::-1]]))
        else:
            layer = read_layer(source, crs, flag="--launch", encoding=encoding, as_points=True)
            found.append(positions(read_points(layer, "launch").places))
    return np.vstack(found)


def _parse_typed_site(source: Any) -> LonLat | None:
    """Return the position that `source` spells out, or None if it is to be read as a layer."""
    if isinstance(source, list | tuple | np.ndarray) and all(isinstance(x, Real) for x in source):
        if len(source) != 2 or not all(isfinite(number) for number in source):
            raise InputError(f"--launch {source} is not a position; give latitude, longitude")
        return float(source[1]), float(source[0])
    if isinstance(source, Real):
        raise InputError(f"--launch {source} is not a position; give latitude, longitude")
    if not isinstance(source, str) or split_layer(source):
        return None
    try:
        return parse_position(source)
    except ValueError as error:
        if re.fullmatch(r"\.[A-Za-z]\w+(:.*)?", os.path.splitext(source)[1]):  # noqa: PTH122
            return None
        raise InputError(
            f"--launch: {error}; give LAT,LON as in 44.39888,-103.785, or a point file"
        ) from None


def _place_typed_site(lonlat: LonLat, terrains: Sequence[Terrain], counted: int) -> Places:
    def on_terrain(lon: float, lat: float) -> bool:
        return abs(lat) <= 90 and abs(lon) <= 360 and bool(terrains[0].contains([lon, lat])[0])

    lon, lat = lonlat
    typed, warnings = f"--launch {lat:.10g},{lon:.10g}", []
    if not on_terrain(lon, lat) and on_terrain(lat, lon):
        lon, lat = lat, lon
        warnings = [
            f"{typed} lies on the terrain only with latitude and longitude swapped, "
            f"so it was taken as {lat:.10g},{lon:.10g}"
        ]
    if abs(lat) > 90 or abs(lon) > 360:
        raise InputError(f"{typed} is not on the earth; give latitude, longitude in degrees")
    point = shapely.Point(lon - np.copysign(360, lon) * (abs(lon) > 180), lat)
    if objection := _explain_unknown_ground(point, terrains):
        raise InputError(f"{typed} {objection}")
    return Places([Place("launch", f"launch {counted + 1}", point)], warnings)


def _place_layer_sites(layer: Layer, terrains: Sequence[Terrain], counted: int) -> Places:
    places, warnings = read_points(layer, "launch", counted)
    lonlat = positions(places)
    known = np.all([np.isfinite(terrain.heights(lonlat)) for terrain in terrains], axis=0)
    if not known.any():
        objection = _explain_unknown_ground(places[0].geometry, terrains)
        raise InputError(f"--launch {layer.name}: {places[0].name!r} {objection}")
    if off := [place.name for place, usable in zip(places, known, strict=True) if not usable]:
        warnings.append(
            f"{layer.name}: launch sites that are not on known ground are left out, "
            f"and not counted in the numbering: {', '.join(off)}"
        )
    return Places([place for place, usable in zip(places, known, strict=True) if usable], warnings)


def _explain_unknown_ground(point: shapely.Point, terrains: Sequence[Terrain]) -> str | None:
    for terrain in terrains:
        if not terrain.contains([point.x, point.y])[0]:
            west, south, east, north = terrain.footprint.bounds
            return (
                f"is off the terrain: {terrain} covers latitude {south:.4f} to {north:.4f} and "
                f"longitude {west:.4f} to {east:.4f}; give a LAT,LON on it"
            )
        if np.isnan(terrain.heights([point.x, point.y])[0]):
            return (
                f"is on a gap in {terrain}; move it to known ground, or try --fill-gaps, or "
                "--water-level if it is on a boat"
            )
    return None
