"""Lay out a grid's lanes as seen from above: across blocks of ground, or along corridors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import acos, atan, ceil, hypot, pi, radians
from typing import NamedTuple

import numpy as np
import shapely

from missions.mission import Place
from missions.motion.model import FlightModel
from missions.see.areas import polygons, unite_places
from planner.arrays import Floats

_MOST_SKEW = radians(15)
"""A lane that bends keeps one heading, which is never farther than this from its track."""
_STRAIGHTENING = 0.1
"""Wiggles of a corridor's line that are smaller than this share of the spacing are not flown."""


class Strip(NamedTuple):
    """A `Strip` is the ground of one lane. The middles of its photos fall along `line`."""

    line: shapely.LineString
    width_m: float
    yaw: float
    """`yaw` is the camera's heading, in radians from the frame's north."""
    skew: float = 0.0
    """`skew` is the greatest angle between that heading and the line, in radians."""


def lay_strips(areas: Sequence[Place], spacing_m: float, model: FlightModel) -> list[Strip]:
    """Cover each connected block of ground in the way that takes least time.

    Turns and the wind are counted. A block of corridors may also be flown along their lines.
    """
    frame, crossed = model.frame, model.settings.pattern == "crossed"
    corridors = [area for area in areas if area.centre_line is not None and not crossed]
    fields = unite_places([area for area in areas if area.centre_line is None or crossed], frame)
    beside_lines = polygons(unite_places(corridors, frame).difference(fields))
    lines = shapely.union_all([frame.project(area.centre_line) for area in corridors])
    turn_s = model.lane_turn_s(spacing_m)

    def time_strips(strips: Sequence[Strip]) -> float:
        xy, owners = shapely.get_coordinates([strip.line for strip in strips], return_index=True)
        steps = np.pad(np.diff(xy, axis=0)[np.diff(owners) == 0], ((0, 0), (0, 1)))
        return float(model.cruise_s(np.array([steps, -steps])).sum() / 2 + turn_s * len(strips))

    strips: list[Strip] = []
    for ground in (fields, beside_lines):
        for block in shapely.get_parts(polygons(ground.buffer(spacing_m / 2, quad_segs=2))):
            layouts = list(_lay_straight(block, spacing_m, crossed))
            if ground is beside_lines:
                layouts.insert(0, list(_lay_along(lines, ground & block, spacing_m, model)))
            if layouts := [layout for layout in layouts if layout]:
                strips += min(layouts, key=time_strips)
    return strips


def _lay_straight(block: shapely.Polygon, spacing_m: float, crossed: bool) -> Iterator[list[Strip]]:
    """Yield a layout of straight lanes for each direction that is worth trying."""
    edges = np.diff(shapely.get_coordinates(block.oriented_envelope)[:3], axis=0)
    for bearing in np.r_[np.arctan2(*edges.T), np.radians(np.arange(90, -90, -5))].tolist():
        bearings = (bearing, bearing + pi / 2)[: 1 + crossed]
        yield [strip for own in bearings for strip in _lay_parallel(block, spacing_m, own)]


def _lay_parallel(block: shapely.Polygon, spacing_m: float, bearing: float) -> Iterator[Strip]:
    """Yield the strips across `block` on one bearing. Neighbours face opposite ways."""
    turn = np.array([[np.sin(bearing), np.cos(bearing)], [-np.cos(bearing), np.sin(bearing)]])
    corners = shapely.get_coordinates(block.exterior) @ turn.T
    (first, low), (last, high) = corners.min(axis=0), corners.max(axis=0)
    count = max(ceil((high - low) / spacing_m - 1), 1)
    offsets = (low + high) / 2 + (np.arange(count) - (count - 1) / 2) * spacing_m
    rows = shapely.linestrings([np.array([(first, y), (last, y)]) @ turn for y in offsets])
    parts, numbers = shapely.get_parts(shapely.intersection(rows, block), return_index=True)
    real = shapely.length(parts) > 0
    for part, number in zip(parts[real], numbers[real].tolist(), strict=True):
        yield Strip(part, spacing_m, bearing + pi * (number % 2))


def _lay_along(
    lines: shapely.Geometry, ground: shapely.Geometry, spacing_m: float, model: FlightModel
) -> Iterator[Strip]:
    """Yield strips that are parallel to `lines`, and share a corridor's width evenly."""
    width_m = model.settings.width or spacing_m
    count = ceil(width_m / spacing_m)
    apart_m = width_m / count
    skew = _MOST_SKEW if count == 1 else _find_spare_skew(spacing_m / apart_m, model)
    within = ground.buffer(apart_m / 2, quad_segs=2)
    for line in shapely.get_parts(shapely.line_merge(lines & ground.buffer(width_m))):
        middle = _extend(line.simplify(_STRAIGHTENING * spacing_m), width_m)
        for offset_m in (np.arange(count) - (count - 1) / 2) * apart_m:
            beside = middle.offset_curve(offset_m, join_style="mitre", mitre_limit=2)
            for part in shapely.get_parts(shapely.line_merge(beside & within)):
                yield from _cut_at_bends(shapely.get_coordinates(part), apart_m, skew)


def _find_spare_skew(slack: float, model: FlightModel) -> float:
    """Return how far frames may be turned on lanes that are `slack` times closer than they need be.

    Frames of W x L that are turned by t overlap as if the lanes were cos t + (W / L) sin t as far
    apart.
    """
    across, along = np.tan(np.radians(model.drone.camera.fov_deg) / 2)
    aspect = across / along
    return min(atan(aspect) - acos(min(slack / hypot(1, aspect), 1)), _MOST_SKEW)


def _extend(line: shapely.LineString, by_m: float) -> shapely.LineString:
    """Lengthen a line at both ends, since a corridor reaches beyond them."""
    if line.is_closed:
        return line
    xy = shapely.get_coordinates(line)
    outward = xy[[0, -1]] - xy[[1, -2]]
    xy[[0, -1]] += by_m * outward / np.linalg.norm(outward, axis=1, keepdims=True)
    return shapely.LineString(xy)


def _cut_at_bends(xy: Floats, width_m: float, skew: float) -> Iterator[Strip]:
    """Cut a line into the longest stretches that keep within `skew` of one heading."""
    bearings, first = np.unwrap(np.arctan2(*np.diff(xy, axis=0).T)), 0
    while first < len(bearings):
        least, most = (f.accumulate(bearings[first:]) for f in (np.minimum, np.maximum))
        count = max(int((most - least <= 2 * skew + 1e-9).sum()), 1)
        low, high = float(least[count - 1]), float(most[count - 1])
        line = shapely.LineString(xy[first : first + count + 1])
        yield Strip(line, width_m, (low + high) / 2, (high - low) / 2)
        first += count
