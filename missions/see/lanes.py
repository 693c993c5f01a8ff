"""The classic survey pattern: parallel lanes that follow the terrain, photographed on the move."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, sqrt

import numpy as np
import shapely
from scipy.ndimage import grey_opening

from missions.airspace.paths import Paths
from missions.airspace.space import Airspace
from missions.errors import InputError
from missions.fleet.bases import Base
from missions.mission import Place
from missions.motion.model import FlightModel
from missions.see.areas import HECTARE_M2, shapes_of
from missions.settings.model import Settings
from planner.arrays import Floats

_MOST_LANES = 1200
_HEIGHT_TOLERANCE = 0.03
"""Of the lanes' height, either way: what the path may stray so as to need few waypoints."""
_WIDEST_ROOF_M = 80.0
"""Lanes pass level over anything narrower, if the floor lets them."""
_SHORTEST_M = 5.0


@dataclass(frozen=True, eq=False)
class Lanes:
    """Lane k is path 2k one way and path 2k + 1 the other."""

    paths: Paths
    weights: Floats
    photo_spacings_m: Floats
    """Each path has its own."""


NO_LANES = Lanes(Paths.of([]), np.empty(0), np.empty(0))


def lay_lanes(
    airspace: Airspace, settings: Settings, areas: Sequence[Place], bases: Sequence[Base]
) -> Lanes:
    height_m, lane_spacing_m, photo_spacing_m = lane_geometry(settings)
    shapes = shapes_of(areas, airspace.frame)
    whole = shapely.union_all(shapes)
    longest_m = min(base.drone.sortie_limit_s * base.drone.speed for base in bases) / 8
    longest_m = min(longest_m, max(whole.area / lane_spacing_m / len(bases) / 2, 4 * height_m))
    _refuse_too_many(whole, whole.area / lane_spacing_m / longest_m, lane_spacing_m)
    pieces = [
        piece
        for block in shapely.get_parts(whole.buffer(lane_spacing_m / 2, quad_segs=2))
        for line in _best_lines(block, lane_spacing_m, bases[0].model)
        for piece in _pieces(line.intersection(airspace.open_ground), longest_m, photo_spacing_m)
    ]
    lines, spacings_m = [line for line, _ in pieces], np.array([apart for _, apart in pieces])
    _refuse_too_many(whole, len(lines), lane_spacing_m)
    paths = airspace.through([_following(airspace, line, height_m) for line in lines])
    flyable = np.flatnonzero(paths.flyable)
    strips = shapely.buffer(np.array(lines, object)[flyable], lane_spacing_m / 2, cap_style="flat")
    strip, shape = shapely.STRtree(shapes).query(strips, "intersects")
    shown_m2 = shapely.area(shapely.intersection(strips[strip], np.array(shapes, object)[shape]))
    worth = shown_m2 / HECTARE_M2 * np.array([area.weight for area in areas])[shape]
    return Lanes(
        Paths.of([paths[lane][::way] for lane in flyable.tolist() for way in (1, -1)]),
        np.bincount(strip, worth, len(flyable)).astype(float),
        spacings_m[flyable].repeat(2),
    )


def lane_geometry(settings: Settings) -> tuple[float, float, float]:
    """The lanes' height above the ground, their spacing, and that of their photos, in metres.

    The height is the greatest at which all ground is within range of its nearest photo. The
    overlaps hold for the narrowest camera, at the lowest that a lane may stray.
    """
    drones = settings.aircraft
    fov = np.radians(np.min([drone.camera.fov_deg for drone in drones], axis=0))
    steps = 2 * np.tan(fov / 2) * (1 - settings.side_overlap, 1 - settings.front_overlap)
    in_range_m = min(drone.range_m for drone in drones) / sqrt(1 + steps @ steps / 4)
    allowance_m = settings.height_allowance_m
    top_m = min(settings.max_height - allowance_m, in_range_m + settings.target_height)
    if top_m <= settings.min_clearance + allowance_m:
        raise InputError(
            f"lanes would have to fly at {top_m:.0f} m to be in range, below the --min-clearance "
            f"of {settings.min_clearance:g} m; raise --range or --gsd, or lower the floor"
        )
    lane_m, photo_m = steps * (top_m * (1 - 2 * _HEIGHT_TOLERANCE) - settings.target_height)
    return top_m * (1 - _HEIGHT_TOLERANCE), float(lane_m), round(float(photo_m) - 0.005, 2)


def _refuse_too_many(whole: shapely.Geometry, count: float, spacing_m: float) -> None:
    if count > _MOST_LANES:
        raise InputError(
            f"the area of {whole.area / 1e6:,.1f} km² would take about {count:,.0f} lanes, "
            f"{whole.area / spacing_m / 1000:,.0f} km in all, and one plan holds {_MOST_LANES:,}; "
            "split it among launch sites with `sightroute sweep`, or lower --side-overlap"
        )


def _best_lines(
    block: shapely.Polygon, spacing_m: float, model: FlightModel
) -> Sequence[shapely.LineString]:
    """Lines across `block` in the direction that takes least time, turns and wind included."""
    edges = np.diff(shapely.get_coordinates(block.oriented_envelope)[:3], axis=0)
    angles = np.r_[np.arctan2(edges[:, 1], edges[:, 0]), np.radians(np.arange(0, 180, 5))]
    turn_s = model.lane_turn_s(spacing_m)

    def seconds(angle: float) -> float:
        along = np.array([np.cos(angle), np.sin(angle), 0])
        lines, per_metre = (
            _lines(block, spacing_m, angle),
            model.cruise_s(np.array([along, -along])),
        )
        turns = len(lines) * turn_s
        return float(shapely.length(lines).sum() * per_metre.mean() + turns)

    return _lines(block, spacing_m, min(angles, key=seconds))


def _lines(block: shapely.Polygon, spacing_m: float, angle: float) -> Sequence[shapely.LineString]:
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    corners = shapely.get_coordinates(block.exterior) @ turn.T
    (first, low), (last, high) = corners.min(axis=0), corners.max(axis=0)
    count = max(ceil((high - low) / spacing_m - 1), 1)
    offsets = (low + high) / 2 + (np.arange(count) - (count - 1) / 2) * spacing_m
    lines = shapely.multilinestrings([np.array([(first, y), (last, y)]) @ turn for y in offsets])
    parts = shapely.get_parts(lines.intersection(block))
    return list(parts[shapely.length(parts) > 0])


def _pieces(
    lines: shapely.Geometry, longest_m: float, spacing_m: float
) -> Iterator[tuple[shapely.LineString, float]]:
    """Yield lanes short enough to share among drones and batteries, with their photos' spacing.

    The pieces of one line hold whole numbers of photos, so that one runs on evenly into the next.
    """
    for line in shapely.get_parts(lines):
        if line.length < _SHORTEST_M:
            continue
        start, end = shapely.get_coordinates(line)[[0, -1]]
        photos = ceil(line.length / spacing_m)
        count = min(ceil(line.length / longest_m), photos)
        shares = np.round(np.linspace(0, photos, count + 1)) / photos
        for ends in pairwise(start + np.outer(shares, end - start)):
            yield shapely.LineString(ends), spacing_m if count == 1 else line.length / photos


def _following(airspace: Airspace, line: shapely.LineString, height_m: float) -> Floats:
    """Few points along `line` that keep near `height_m` above the ground."""
    step_m = max(airspace.ground.cell_m / 2, _SHORTEST_M)
    along = np.linspace(0, line.length, ceil(line.length / step_m) + 1)
    start, end = shapely.get_coordinates(line)
    xy = np.linspace(start, end, len(along))
    land = grey_opening(airspace.ground.heights(xy), int(_WIDEST_ROOF_M / step_m) | 1)
    altitudes = np.nan_to_num(np.clip(land + height_m, *airspace.limits(xy)))
    side_view = shapely.LineString(np.c_[along, altitudes]).simplify(height_m * _HEIGHT_TOLERANCE)
    kept = np.searchsorted(along, shapely.get_coordinates(side_view)[:, 0])
    return np.column_stack([xy[kept], altitudes[kept]])
