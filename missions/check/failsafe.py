"""Check the failsafe return: whether its RTH height is enough, and its hazards are all flagged."""

from __future__ import annotations

from collections.abc import Iterator
from math import ceil

import numpy as np
import shapely

from missions.check.boundaries import Boundaries
from missions.check.fault import TOLERANCE_M, Fault, Kind
from missions.check.floor import probe_radius_m
from missions.check.obstructions import Obstructions
from missions.check.trace import Trace
from missions.mission import Mission
from planner.arrays import Floats
from terrain import Ground

_FINEST_M = 0.5
_SQUARES_ACROSS_UNKNOWN = 128
_CLEAR_OF_UNKNOWN_M = 2.0
"""Ground this near the margin of unknown ground is left to the warning about that."""
_QUARTERS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]) / 4
_PROBES_A_RETURN = 200


class ReturnHeights:
    """`ReturnHeights` checks that an RTH height clears all that a straight return passes over.

    The returns sweep a fan of triangles, one for each segment. Squares over the fan are quartered
    again and again, and a square is cleared once nothing near it is high enough to matter.
    """

    def __init__(self, mission: Mission) -> None:
        self._settings, frame = mission.settings, mission.terrain.frame
        # An obstacle of unknown height closes all the air, which the warning about zones covers.
        self._obstacles = [
            (frame.project(place.geometry), np.array(obstacle.tops_m, float), obstacle.radius_m)
            for place in mission.places
            if (obstacle := place.obstacle) and None not in obstacle.tops_m
        ]

    def check(self, trace: Trace, surface: Ground, ground: Ground) -> Iterator[Fault]:
        xy, settings = trace.path[:, :2], self._settings
        # A path that leaves the known ground is a fault already, and may be of any length.
        if trace.sortie.failsafe is None or np.isnan(ground.heights(xy)).any():
            return
        height_m, pad_m = trace.sortie.failsafe.height_m, trace.path[-1, 2]
        corners = np.stack([xy[:-1], xy[1:], np.broadcast_to(xy[-1], xy[1:].shape)], axis=1)
        fan = shapely.STRtree(shapely.convex_hull(shapely.multipoints(corners)))
        cleared_m = pad_m + height_m - settings.min_clearance
        floors = [
            _find_peak(fan, model, settings.margin, cleared_m) + np.r_[0, 0, settings.min_clearance]
            for model in dict.fromkeys([ground, surface])
        ]
        floor = max([*floors, *self._list_obstacle_floors(fan)], key=lambda point: point[2])
        if (needed_m := floor[2] - pad_m - TOLERANCE_M) > height_m:
            detail = f"it is {height_m:g} m, and a straight return needs {ceil(needed_m)} m here"
            yield trace.fault(Kind.RETURN_HEIGHT, None, floor, detail)

    def _list_obstacle_floors(self, fan: shapely.STRtree) -> Iterator[Floats]:
        """Yield x, y and the altitude that clears it, for each obstacle that a return passes."""
        margin_m = self._settings.obstacle_margin
        for shape, tops_m, radius_m in self._obstacles:
            within_m = max(margin_m + radius_m - TOLERANCE_M, 0.01)
            if not len(fan.query(shape, "dwithin", within_m)):
                continue
            if not isinstance(shape, shapely.LineString):
                yield np.append(shapely.get_coordinates(shape)[0], tops_m[0] + margin_m)
                continue
            tops = np.column_stack([shapely.get_coordinates(shape), tops_m])
            wire = shapely.get_coordinates(shapely.LineString(tops).segmentize(1), include_z=True)
            near = wire[fan.query_nearest(shapely.points(wire), within_m, all_matches=False)[0]]
            if len(near):
                yield near[near[:, 2].argmax()] + (0, 0, margin_m)


def _find_peak(fan: shapely.STRtree, model: Ground, margin_m: float, above_m: float) -> Floats:
    """Return x, y and the highest ground within the margin of the fan, if it tops `above_m`."""
    low, high = shapely.total_bounds(fan.geometries).reshape(2, 2)
    centres, side_m = np.array([(low + high) / 2]), max(*(high - low), 2 * _FINEST_M)
    peak, radius_m = np.array([*centres[0], above_m]), probe_radius_m(margin_m)
    coarse_m = side_m / _SQUARES_ACROSS_UNKNOWN
    while len(centres) and side_m > _FINEST_M:
        centres, side_m = (centres[:, None] + side_m * _QUARTERS).reshape(-1, 2), side_m / 2
        reach_m, points = side_m / np.sqrt(2), shapely.points(centres)
        near, triangles = fan.query_nearest(points, reach_m, all_matches=False)
        ways = shapely.shortest_line(fan.geometries[triangles], points[near])
        centres, passed = centres[near], shapely.get_coordinates(ways)[::2]
        heights_m = model.highest(passed, radius_m)
        higher = np.flatnonzero(heights_m > peak[2])
        higher = higher[np.isfinite(model.highest(passed[higher], margin_m + _CLEAR_OF_UNKNOWN_M))]
        if len(higher):
            best = higher[heights_m[higher].argmax()]
            peak = np.append(passed[best], heights_m[best])
        most_m = model.highest(centres, radius_m + reach_m)
        unsure = np.isnan(most_m) & (side_m > coarse_m)
        centres = centres[(most_m > peak[2] + TOLERANCE_M) | unsure]
    return peak


def check_return_flags(
    trace: Trace,
    ceiling_m: float,
    boundaries: Boundaries,
    obstructions: Obstructions,
    models: tuple[Ground, Ground],
) -> Iterator[Fault]:
    """Check that a sortie's failsafe flags every hazard that a straight return meets.

    The return from each vertex is probed at even steps, over the surface and the ground in
    `models`. A flag that is raised needlessly is no fault.
    """
    failsafe, path, (surface, ground) = trace.sortie.failsafe, trace.path, models
    # A path that leaves the known ground is a fault already, and may be of any length.
    if failsafe is None or np.isnan(ground.heights(path[:, :2])).any():
        return
    # A drone that is above the return height comes home at its present altitude.
    altitudes_m = np.maximum(path[:, 2], path[-1, 2] + failsafe.height_m)
    xy = np.linspace(path[:, :2], path[-1, :2], _PROBES_A_RETURN).reshape(-1, 2)
    probes = np.column_stack([xy, np.tile(altitudes_m, _PROBES_A_RETURN)])
    heights_m = probes[:, 2] - ground.heights(xy)
    closed, too_high = boundaries.find_crossed(xy), heights_m > ceiling_m + TOLERANCE_M
    # A zone with a floor is a ceiling to the flight below it, so either flag may tell of a zone.
    if not failsafe.above_ceiling:
        closed |= obstructions.find_entered(trace, probes, ground)
    met = {
        "crosses_unknown": (np.isnan(heights_m + surface.heights(xy)), "crosses unknown ground"),
        "crosses_zone": (closed, "enters a zone or leaves the keep-in boundary"),
    }
    # The flag of format 1 took no account of the present altitude, and probed other places.
    if trace.sortie.speeds is not None:
        met["above_ceiling"] = too_high, f"is more than {ceiling_m:g} m above the ground"
    for flag, (places, what) in met.items():
        if places.any() and not getattr(failsafe, flag):
            detail = f"{flag} is false, but a straight return {what} here"
            yield trace.fault(Kind.RETURN_FLAG, None, xy[places.argmax()], detail)
