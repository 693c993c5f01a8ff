"""Whether a sortie's return height clears all that a straight return home could pass over.

The returns sweep a fan of triangles, one for each segment. Squares over the fan are quartered again
and again, and a square is cleared once nothing near it is high enough to matter.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import ceil

import numpy as np
import shapely

from missions.check.clearance import probe_radius_m
from missions.check.fault import TOLERANCE_M, Fault, Kind
from missions.check.trace import Trace
from missions.settings.model import Settings
from planner.arrays import Floats
from terrain import Ground

_FINEST_M = 0.5
_SQUARES_ACROSS_UNKNOWN = 128
_CLEAR_OF_UNKNOWN_M = 2.0
"""Ground this near the margin of unknown ground is left to the warning about that."""
_QUARTERS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]) / 4


def return_faults(
    trace: Trace, surface: Ground, ground: Ground, settings: Settings
) -> Iterator[Fault]:
    if trace.sortie.failsafe is None:
        return
    height_m, pad_m = trace.sortie.failsafe.height_m, trace.path[-1, 2]
    xy = trace.path[:, :2]
    corners = np.stack([xy[:-1], xy[1:], np.broadcast_to(xy[-1], xy[1:].shape)], axis=1)
    fan = shapely.STRtree(shapely.convex_hull(shapely.multipoints(corners)))
    cleared_m = pad_m + height_m - settings.min_clearance + TOLERANCE_M
    peaks = [
        _find_peak(fan, m, settings.margin, cleared_m) for m in dict.fromkeys([ground, surface])
    ]
    if (peak := max(peaks, key=lambda point: point[2]))[2] > cleared_m:
        needed_m = ceil(peak[2] + settings.min_clearance - pad_m - TOLERANCE_M)
        detail = f"it is {height_m:g} m, and a straight return needs {needed_m} m here"
        yield trace.fault(Kind.RETURN_HEIGHT, None, peak, detail)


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
