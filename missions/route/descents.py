"""Cut descents short where firmware that loses a leg's height at once would break the floor."""

from __future__ import annotations

from itertools import pairwise
from math import ceil

import numpy as np

from missions.airspace.space import Airspace
from missions.motion.course import BEND, SAME_PLACE_M, Course, make_nodes, points_of
from missions.settings.autopilots import FREE_DROP_M
from planner.arrays import Floats, Ints

_PROBE_STEP_M = 2.0
_CLEAR_OF_NODES_M = 0.05
"""A cut this near a photo is made at the photo."""


def cut_descents(course: Course, airspace: Airspace) -> tuple[Course, Ints]:
    """Add waypoints on descending legs, until each leg's lower end clears all the floor under it.

    The path stays as it was. Return the new course, and where each old node is in it.
    """
    points, places, added = points_of(course), [], []
    for first, last in pairwise(np.flatnonzero(course["waypoint"]).tolist()):
        start, step = points[first], points[last] - points[first]
        if step[2] >= -FREE_DROP_M or np.hypot(*step[:2]) <= SAME_PLACE_M:
            continue
        length_m = np.linalg.norm(step)
        along_m = np.linalg.norm(points[first:last] - start, axis=1)
        rigid = course["rigid"][first]
        for share in _find_cuts(airspace, start, step):
            ahead = int(along_m.searchsorted(share * length_m - _CLEAR_OF_NODES_M))
            at_node = ahead < len(along_m) and along_m[ahead] < share * length_m + _CLEAR_OF_NODES_M
            at = points[first + ahead] if at_node else start + share * step
            if ahead:
                places.append(first + ahead)
                added.append(make_nodes(BEND, at, pinned=rigid, rigid=rigid))
    old = np.arange(len(course))
    if not added:
        return course, old
    moved = old + np.searchsorted(places, old, "right")
    return np.insert(course, places, np.concatenate(added)), moved


def _find_cuts(airspace: Airspace, start: Floats, step: Floats) -> list[float]:
    """Return the shares of a leg at which to cut it, as few as will do.

    The allowance for the position error is given up, so a part may always lose that much.
    """
    settings, fall_m = airspace.settings, -step[2]
    gaps = max(ceil(np.hypot(*step[:2]) / _PROBE_STEP_M), 1)
    xy = np.linspace(start[:2], (start + step)[:2], gaps + 1)
    terrain_m = airspace.highest(xy, settings.margin + _PROBE_STEP_M) + settings.min_clearance
    floors_m = np.maximum(terrain_m, airspace.limits(xy)[0] - settings.height_allowance_m)
    floors_m = np.nan_to_num(floors_m, nan=np.inf)
    # The leg sinks to the floor of each gap between two probes at this share of its length.
    sinks = (start[2] - np.maximum(floors_m[:-1], floors_m[1:])) / fall_m
    latest = np.maximum(sinks, np.arange(gaps) / gaps)
    free = (max(settings.height_allowance_m, FREE_DROP_M) - 0.01) / fall_m
    cuts = [0.0]
    while cuts[-1] < 1:
        reach = latest[int(cuts[-1] * gaps + 1e-9) :].min(initial=1)
        cuts.append(float(max(reach, cuts[-1] + free)))
    if len(cuts) > 2:
        # Short legs are slow, so the last two parts are as even as the floor lets them be.
        clear_from = (np.flatnonzero(latest < 1).max(initial=-1) + 1) / gaps
        cuts[-2] = min(cuts[-2], max((cuts[-3] + 1) / 2, min(clear_from, 1 - free)))
    return cuts[1:-1]
