"""Geometry in lon/lat: taken apart, made valid, and widened by true metres."""

from __future__ import annotations

from functools import lru_cache
from math import cos, dist, pi
from typing import Any

import shapely

from terrain import Frame

EDGE_M = 250.0
"""The longest edge kept. Up to latitude 80, a change of projection bends it by under 1 cm."""
_LEAST_RADIUS_M = 0.01
"""A thinner shape would vanish when the plan file rounds it."""
_OPEN_SHARE = 0.03
"""A line whose ends are within this share of its length of each other was meant to be closed."""
_QUARTER_STEPS = 16
_CHORD_SHARE = cos(1.5 * pi / (4 * _QUARTER_STEPS))
"""How near a chord of a buffer comes to its centre: GEOS stretches a step by up to a half."""


def parts(geometry: shapely.Geometry, dimension: int) -> list[shapely.Geometry]:
    """Its points (0), lines (1) or polygons (2), however deep in collections."""
    if hasattr(geometry, "geoms"):
        return [part for member in geometry.geoms for part in parts(member, dimension)]
    return [geometry] if shapely.get_dimensions(geometry) == dimension and geometry else []


def loose_parts(geometry: shapely.Geometry, dimension: int) -> list[shapely.Geometry]:
    """Its points or lines, but for those on its own polygons, as a KML label's point is."""
    polygons = parts(geometry, 2)
    return [part for part in parts(geometry, dimension) if not shapely.covers(polygons, part).any()]


def mended(geometries: Any) -> Any:
    """An array of geometries, all valid, with no ground lost from any polygon."""
    valid = geometries.copy()
    for n in (shapely.is_geometry(valid) & ~shapely.is_valid(valid)).nonzero()[0]:
        thin = shapely.make_valid([*parts(valid[n], 0), *parts(valid[n], 1)])
        whole = shapely.union_all([_mended_polygon(polygon) for polygon in parts(valid[n], 2)])
        valid[n] = shapely.GeometryCollection([whole, *thin]) if len(thin) else whole
    return valid


def is_outline(line: shapely.Geometry) -> bool:
    """Whether a line goes round some ground, as ground stations and CAD programs draw a polygon."""
    corners = shapely.get_coordinates(line)
    is_closed = dist(corners[0], corners[-1]) <= _OPEN_SHARE * line.length
    return bool(is_closed and len(corners) > 3 and _mended_polygon(shapely.Polygon(corners)).area)


def outlined(geometry: shapely.Geometry) -> shapely.Geometry:
    """With a polygon in place of each line that is an outline."""
    lines = parts(geometry, 1)
    filled = [
        _mended_polygon(shapely.Polygon(line.coords)) if is_outline(line) else line
        for line in lines
    ]
    if filled == lines:
        return geometry
    return shapely.GeometryCollection([*parts(geometry, 0), *filled, *parts(geometry, 2)])


def in_metres(geometry: shapely.Geometry) -> shapely.Geometry:
    """In a flat frame nearby, for measuring."""
    return _frame_near(geometry).project(geometry)


def widened(geometry: shapely.Geometry, radius_m: float, inside: bool = False) -> shapely.Geometry:
    """A polygon round all that is within `radius_m`, or with `inside`, one that lies within it."""
    frame = _frame_near(geometry)
    reach_m = max(radius_m if inside else radius_m / _CHORD_SHARE, _LEAST_RADIUS_M)
    outline = frame.project(geometry).buffer(reach_m, quad_segs=_QUARTER_STEPS)
    return frame.unproject(outline.segmentize(EDGE_M))


def _mended_polygon(polygon: shapely.Polygon) -> shapely.Geometry:
    """Whatever its shell encloses, less its holes; its outline if it encloses nothing."""
    shell, *holes = (
        shapely.union_all(shapely.polygonize([shapely.node(ring)]).geoms)
        for ring in shapely.get_rings(polygon)
    )
    # Some writers give a second island as a hole that lies outside the shell.
    islands = [hole for hole in holes if not hole.intersection(shell).area]
    whole = shapely.union_all([shell.difference(shapely.union_all(holes)), *islands])
    return whole or shell or shapely.make_valid(shapely.LineString(polygon.exterior))


def _frame_near(geometry: shapely.Geometry) -> Frame:
    lon, lat = shapely.get_coordinates(geometry)[0]
    return _frame(round(lon, 1), round(lat, 1))


@lru_cache(maxsize=64)
def _frame(lon: float, lat: float) -> Frame:
    return Frame((lon + 180) % 360 - 180, lat)
