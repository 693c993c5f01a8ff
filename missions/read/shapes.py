"""Take geometry in lon/lat apart, make it valid, and buffer it by true metres."""

from __future__ import annotations

from functools import lru_cache
from math import cos, dist, pi
from typing import Any

import shapely

from terrain import Frame

EDGE_M = 250.0
"""Edges are cut to this length, which reprojection bends by under 1 cm up to latitude 80."""
_LEAST_RADIUS_M = 0.01
"""A buffer has at least this radius, or it would vanish when the plan file rounds it."""
_OPEN_SHARE = 0.03
"""A line whose ends are within this share of its length of each other was meant to be closed."""
_QUARTER_STEPS = 16
_CHORD_SHARE = cos(1.5 * pi / (4 * _QUARTER_STEPS))
"""A buffer's chords come as near to the centre as this share of the radius.

GEOS may stretch one step of an arc by up to a half.
"""


def list_parts(geometry: shapely.Geometry, dimension: int) -> list[shapely.Geometry]:
    """Return a geometry's points (0), lines (1) or polygons (2), however deep in collections."""
    if hasattr(geometry, "geoms"):
        return [part for member in geometry.geoms for part in list_parts(member, dimension)]
    return [geometry] if shapely.get_dimensions(geometry) == dimension and geometry else []


def list_loose_parts(geometry: shapely.Geometry, dimension: int) -> list[shapely.Geometry]:
    """Return the points or lines that are off the polygons, as a KML label's point is not."""
    polygons = list_parts(geometry, 2)
    return [
        part for part in list_parts(geometry, dimension) if not shapely.covers(polygons, part).any()
    ]


def repair(geometries: Any) -> Any:
    """Return an array of geometries made valid, with no ground lost from any polygon."""
    valid = geometries.copy()
    for n in (shapely.is_geometry(valid) & ~shapely.is_valid(valid)).nonzero()[0]:
        thin = shapely.make_valid([*list_parts(valid[n], 0), *list_parts(valid[n], 1)])
        whole = shapely.union_all([_repair_polygon(polygon) for polygon in list_parts(valid[n], 2)])
        valid[n] = shapely.GeometryCollection([whole, *thin]) if len(thin) else whole
    return valid


def is_outline(line: shapely.Geometry) -> bool:
    """Return whether a line is closed, as ground stations and CAD programs draw a polygon."""
    corners = shapely.get_coordinates(line)
    is_closed = dist(corners[0], corners[-1]) <= _OPEN_SHARE * line.length
    return bool(is_closed and len(corners) > 3 and _repair_polygon(shapely.Polygon(corners)).area)


def fill_outlines(geometry: shapely.Geometry) -> shapely.Geometry:
    """Return the geometry with a polygon in place of each line that is an outline."""
    lines = list_parts(geometry, 1)
    filled = [
        _repair_polygon(shapely.Polygon(line.coords)) if is_outline(line) else line
        for line in lines
    ]
    if filled == lines:
        return geometry
    return shapely.GeometryCollection([*list_parts(geometry, 0), *filled, *list_parts(geometry, 2)])


def project_to_metres(geometry: shapely.Geometry) -> shapely.Geometry:
    """Return the geometry in a flat frame nearby, for measuring."""
    return _find_frame_near(geometry).project(geometry)


def buffer_by_metres(
    geometry: shapely.Geometry, radius_m: float, inside: bool = False
) -> shapely.Geometry:
    """Return a polygon that holds every point within `radius_m` of the geometry.

    With `inside`, the polygon errs the other way, and holds no point that is farther.
    """
    frame = _find_frame_near(geometry)
    reach_m = max(radius_m if inside else radius_m / _CHORD_SHARE, _LEAST_RADIUS_M)
    outline = frame.project(geometry).buffer(reach_m, quad_segs=_QUARTER_STEPS)
    return frame.unproject(outline.segmentize(EDGE_M))


def _repair_polygon(polygon: shapely.Polygon) -> shapely.Geometry:
    """Return what the shell encloses less the holes, or the outline if that is nothing."""
    shell, *holes = (
        shapely.union_all(shapely.polygonize([shapely.node(ring)]).geoms)
        for ring in shapely.get_rings(polygon)
    )
    # Some writers give a second island as a hole that lies outside the shell.
    islands = [hole for hole in holes if not hole.intersection(shell).area]
    whole = shapely.union_all([shell.difference(shapely.union_all(holes)), *islands])
    return whole or shell or shapely.make_valid(shapely.LineString(polygon.exterior))


def _find_frame_near(geometry: shapely.Geometry) -> Frame:
    lon, lat = shapely.get_coordinates(geometry)[0]
    return _make_frame(round(lon, 1), round(lat, 1))


@lru_cache(maxsize=64)
def _make_frame(lon: float, lat: float) -> Frame:
    return Frame((lon + 180) % 360 - 180, lat)
