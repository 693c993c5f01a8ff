"""Read the roads that crews drive along, and the places along them where a launch site might be."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from missions.errors import InputError
from missions.mission import Place
from missions.read.layer import Layer
from missions.read.places import Places
from missions.read.shapes import list_parts
from missions.read.vicinity import Vicinity
from planner.arrays import Floats
from terrain import Frame, Terrain

_DETOUR_M = 15_000.0
"""Roads are kept this far round the work and the launch sites."""
_NEAR_M = 3000.0
"""Sites are sought this near to the work, or else as near to it as the layer comes."""
_CLOSEST_SITES_M, _MOST_SITES = 20.0, 2500


def read_roads(layer: Layer, lonlat: Floats, required: bool) -> Places:
    """Return the layer's lines near the (n, 2) positions `lonlat`, as one place.

    If there is no such line, return no place, or refuse the layer if roads are `required`.
    """
    lon = lonlat[0, 0] + (lonlat[:, 0] - lonlat[0, 0] + 180) % 360 - 180
    near = Vicinity(lon.min(), lonlat[:, 1].min(), lon.max(), lonlat[:, 1].max()).widened(_DETOUR_M)
    lines = np.array(_list_parts(layer, 1), object)
    lines = lines[shapely.intersects(near.shape, lines)]
    roads = [Place("road", "roads", shapely.multilinestrings(lines))] if len(lines) else []
    if not required:
        return Places(roads, [])
    if not roads:
        raise InputError(
            f"{layer.name} holds no lines within {_DETOUR_M / 1000:g} km of the launch sites for "
            "--roads; check the file and its CRS"
        )
    others = [f for f in layer.features if f.geometry is not None and not list_parts(f.geometry, 1)]
    warnings = [
        *layer.about(others, "what is not a line is no road"),
        *layer.lost("so it is no road"),
    ]
    return Places(roads, warnings)


def sample_launch_sites(
    layer: Layer, work: Sequence[shapely.Geometry], terrains: Sequence[Terrain] = ()
) -> Places:
    """Return candidates all along the layer's lines, and all over its polygons, near the `work`.

    A point is a candidate as it stands. Those that are not on known ground are left out.
    """
    lonlat = shapely.get_coordinates(shapely.point_on_surface(work))
    if terrains:
        work = [
            shape for shape, on in zip(work, terrains[0].contains(lonlat), strict=True) if on
        ] or work
    frame = Frame(*shapely.get_coordinates(work[len(work) // 2])[0])
    shapes = frame.project(
        [part for dimension in range(3) for part in _list_parts(layer, dimension)]
    )
    tree = shapely.STRtree(shapely.make_valid(frame.project(list(work))))
    xy = _sample_shapes(_clip_near(shapes, tree.geometries))
    lonlat = frame.to_lonlat(xy)
    for terrain in terrains:
        lonlat = lonlat[np.isfinite(terrain.heights(lonlat))]
    if not len(lonlat):
        raise InputError(
            f"--launch-along {layer.name} has nothing on known ground near the work; "
            "check the file and its CRS"
        )
    points = enumerate(shapely.points(lonlat), 1)
    places = [Place("launch", f"candidate site {number}", point) for number, point in points]
    return Places(places, layer.lost("so no site is sought on it"))


def _list_parts(layer: Layer, dimension: int) -> list[shapely.Geometry]:
    shapes = (feature.geometry for feature in layer.features if feature.geometry is not None)
    return [part for shape in shapes for part in list_parts(shape, dimension)]


def _clip_near(shapes: np.ndarray, work: np.ndarray) -> np.ndarray:
    """Return the parts of `shapes` within `_NEAR_M` of the work, beyond their nearest approach."""
    if not len(shapes):
        return shapes
    boxes = np.unique(np.round(shapely.bounds(work) / 200) * 200, axis=0)
    boxes = shapely.box(*(boxes + np.array([-100, -100, 100, 100])).T)
    (rows, _), away_m = shapely.STRtree(shapes).query_nearest(boxes, return_distance=True)
    near = shapely.union_all(shapely.buffer(boxes[rows], away_m + _NEAR_M, quad_segs=3))
    shapely.prepare(near)
    clipped = shapely.intersection(
        shapely.make_valid(shapes[shapely.intersects(near, shapes)]), near
    )
    return np.asarray(shapely.get_parts(clipped))


def _sample_shapes(shapes: np.ndarray) -> Floats:
    """Return (n, 2) positions at the points, along the lines, and on a grid in the polygons."""
    points, lines, polygons = (shapes[shapely.get_dimensions(shapes) == n] for n in range(3))
    step_m = max(shapely.length(lines).sum() / _MOST_SITES, _CLOSEST_SITES_M)
    found = [shapely.get_coordinates([*points, *shapely.point_on_surface(polygons)])]
    lengths_m = shapely.length(lines)
    along_m = np.arange(min(step_m, lengths_m.sum()) / 2, lengths_m.sum(), step_m)
    rows = lengths_m.cumsum().searchsorted(along_m)
    along_m -= (lengths_m.cumsum() - lengths_m)[rows]
    found.append(shapely.get_coordinates(shapely.line_interpolate_point(lines[rows], along_m)))
    side_m = max(np.sqrt(shapely.area(polygons).sum() / _MOST_SITES), _CLOSEST_SITES_M)
    for polygon in polygons:
        west, south, east, north = polygon.bounds
        x, y = np.meshgrid(np.arange(west, east, side_m), np.arange(south, north, side_m))
        inside = shapely.contains_xy(polygon, x, y)
        found.append(np.column_stack([x[inside], y[inside]]))
    return np.vstack(found)
