"""Give a band to compiled code, and find its floor and ceiling at a point."""

from __future__ import annotations

import math
from typing import NamedTuple

from _sightroute_kernel import lean_kernel
from terrain.arrays import Floats
from terrain.barriers import Barriers, Segment, breach, ground_excess, next_crossing, part_of
from terrain.corridor import Limits
from terrain.surface import Surface, peak


class Air(NamedTuple):
    """An `Air` holds the grids and limits of a `Band` in the form that compiled code reads."""

    surface: Surface
    ground: Surface
    two_grids: bool  # the ground is another raster than the surface, and may be higher in places
    limits: Limits
    barriers: Barriers
    shadow: Surface  # a further floor, which needs no clearance or margin
    has_shadow: bool


@lean_kernel
def bounds_at(air: Air, x: float, y: float) -> tuple[float, float]:
    """Return the altitudes of the floor and the ceiling at a point.

    The floor may be above the ceiling. Over unknown ground, one of the two is infinite.
    """
    min_clearance_m, max_height_m, margin_m = air.limits
    shadow = peak(air.shadow, x, y, 0.0, 0.0, 0.0, 1.0) if air.has_shadow else -math.inf
    if shadow == math.inf:
        return math.inf, math.inf
    highest = peak(air.surface, x, y, 0.0, 0.0, margin_m, 1.0)
    if air.two_grids:
        highest = max(highest, peak(air.ground, x, y, 0.0, 0.0, margin_m, 1.0))
    floor = max(highest + min_clearance_m, shadow)
    ceiling = peak(air.ground, x, y, 0.0, 0.0, 0.0, 1.0) + max_height_m
    if floor == math.inf:
        return floor, ceiling
    # A point at altitude 0 is under a floor by the floor's altitude.
    point = Segment(x, y, 0.0, 0.0, 0.0, 0.0)
    piece = next_crossing(air.barriers, point, -1)[0]
    while piece >= 0:
        if air.barriers.is_ceiling[piece]:
            ceiling = min(ceiling, -breach(air.barriers, piece, air.ground, point))
        else:
            floor = max(floor, breach(air.barriers, piece, air.ground, point))
        piece = next_crossing(air.barriers, point, piece)[0]
    return floor, ceiling


@lean_kernel
def fill_bounds(air: Air, xy: Floats, floor: Floats, ceiling: Floats) -> None:
    for i in range(len(xy)):
        floor[i], ceiling[i] = bounds_at(air, xy[i, 0], xy[i, 1])


@lean_kernel
def keeps_ceiling_and_barriers(air: Air, segment: Segment, rounding_m: float) -> bool:
    """Say whether a segment respects the ceiling and every barrier, to within `rounding_m`."""
    piece, enters, exits = next_crossing(air.barriers, segment, -1)
    while piece >= 0:
        if breach(air.barriers, piece, air.ground, part_of(segment, enters, exits)) > rounding_m:
            return False
        piece, enters, exits = next_crossing(air.barriers, segment, piece)
    return ground_excess(air.ground, segment, -1.0) <= air.limits.max_height_m + rounding_m
