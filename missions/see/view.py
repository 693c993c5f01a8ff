"""Tell compiled code whether a photo shows a goal, allowing for the errors of position and aim.

Each test has a body for plain points and one for solids. The layout of the goals chooses between
them as a kernel is compiled, so a mission of plain points neither compiles nor runs the second.
"""

from __future__ import annotations

from math import inf

import numpy as np
from numpy.typing import NDArray

from _sightroute_kernel import lean_kernel
from missions.see import points, solids
from missions.see.records import View
from planner.arrays import Floats, Ints
from planner.kernels.dispatch import by_field
from planner.kernels.records import Record, Records
from planner.kernels.reference import by_reference
from terrain.pyramid import rough_peak
from terrain.surface import Surface, peak

_EXACT_CELLS = 4
_CURVATURE = 0.005
"""This much slope covers the earth's curvature over any range."""

in_cone = by_field("form", solids.in_cone, points.in_cone)
heights_in_cone = by_field("form", solids.heights_in_cone, points.heights_in_cone)
cone_span = by_field("form", solids.cone_span, points.cone_span)
in_frame = by_field("form", solids.in_frame, points.in_frame)
in_sight = by_field("form", solids.in_sight, points.in_sight)
nearest_to = by_field("form", solids.nearest_to, points.distance_between)
spread_of = by_field("form", solids.spread_of, points.spread_of)
_judge = by_field("form", solids.judge, points.judge)


@lean_kernel
def fill_verdicts(
    whole_view: View,
    eyes: Records,
    rows: Ints,
    goals: Ints,
    is_aimed: bool,
    verdicts: NDArray[np.int8],
) -> None:
    view = by_reference(whole_view)
    for i in range(len(goals)):
        verdicts[i] = _judge(view, eyes[rows[i]], view.goals[goals[i]], is_aimed)


@lean_kernel
def fill_heights(lens: Record, goals: Records, eyes: Records, among: Ints, spans_m: Floats) -> None:
    for i in range(len(among)):
        spans_m[0, i], spans_m[1, i] = heights_in_cone(lens, eyes[i], goals[among[i]])


@lean_kernel
def raise_horizons(surface: Surface, cell_m: float, range_m: float, goals: Records) -> None:
    """Set each goal's `horizon` to a slope that no ground within `range_m` rises above.

    The slope is bounded in rings that double in size. Most rays then pass above it, and need no
    test.
    """
    for goal in goals:
        inner_m, outer_m = 0.0, 1.0
        while inner_m < range_m and goal.horizon < inf:
            if outer_m < _EXACT_CELLS * cell_m:
                top = peak(surface, goal.x, goal.y, 0.0, 0.0, outer_m, 1.0)
            else:
                top = rough_peak(surface, goal.x, goal.y, 0.0, 0.0, outer_m)
            slope = (top - goal.z) / inner_m if top > goal.z else 0.0
            goal.horizon = max(goal.horizon, slope + _CURVATURE)
            inner_m, outer_m = outer_m, min(2 * outer_m, range_m)
