"""Give an envelope's limits to compiled code, which is handed `Envelope.arrays`."""

from __future__ import annotations

import math

from _sightroute_kernel import lean_kernel
from planner.arrays import Bools, Floats
from terrain.air import Air, bounds_at, keeps_ceiling_and_barriers
from terrain.barriers import Segment
from terrain.clearance import clears_surface

__all__ = ["Air", "fill_flyable", "is_flyable", "limits_at"]

ROUNDING_M = 0.01
"""A segment may pass a limit by this much of the envelope's inset, so one that lies on it flies."""


@lean_kernel
def limits_at(air: Air, x: float, y: float) -> tuple[float, float]:
    """Return the lowest and highest altitude at a place, or NaN where a drone may not be."""
    floor, ceiling = bounds_at(air, x, y)
    return (floor, ceiling) if floor <= ceiling < math.inf else (math.nan, math.nan)


@lean_kernel
def is_flyable(
    air: Air, x: float, y: float, z: float, to_x: float, to_y: float, to_z: float
) -> bool:
    """Tell whether every point of a straight segment is within `limits_at`."""
    dx, dy, dz = to_x - x, to_y - y, to_z - z
    if not math.isfinite(dx + dy + dz):
        return False
    min_clearance_m, _, margin_m = air.limits
    lowered = Segment(x, y, z - min_clearance_m + ROUNDING_M, dx, dy, dz)
    raised = Segment(x, y, z + ROUNDING_M, dx, dy, dz)
    return (
        (not air.has_shadow or clears_surface(air.shadow, raised, 0.0))
        and clears_surface(air.surface, lowered, margin_m)
        and (not air.two_grids or clears_surface(air.ground, lowered, margin_m))
        and keeps_ceiling_and_barriers(air, Segment(x, y, z, dx, dy, dz), ROUNDING_M)
    )


@lean_kernel
def fill_flyable(air: Air, pairs: Floats, flyable: Bools) -> None:
    """Fill in `is_flyable` for the segments whose ends are the (n, 2, 3) `pairs`."""
    for i in range(len(pairs)):
        a, b = pairs[i, 0], pairs[i, 1]
        flyable[i] = is_flyable(air, a[0], a[1], a[2], b[0], b[1], b[2])
