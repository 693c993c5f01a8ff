"""Price one leg in compiled code, as `Motion.cost_of` does for arrays of legs."""

from __future__ import annotations

from math import ceil, floor, sqrt
from typing import Any

from planner.kernels.steps import inline_step
from planner.travel import Motion

_EXACT, _NEAREST, _FLOOR, _CEIL = range(4)
_ROUNDINGS = {"exact": _EXACT, "nearest": _NEAREST, "floor": _FLOOR, "ceil": _CEIL}

MOTION_FIELDS = {
    "speed": float,
    "drift_x": float,
    "drift_y": float,
    "top_speed": float,
    "climb_pace": float,  # the cost of a unit of height gained
    "descent_pace": float,
    "rounding": int,
    "drifts": bool,
}
"""A record that describes a `Motion` has these fields, and may have others."""


def describe_motion(record: Any, motion: Motion) -> None:
    """Fill in the `MOTION_FIELDS` of `record`."""
    record["drifts"] = any(motion.drift)
    record["speed"] = motion.speed if record["drifts"] else min(motion.speed, motion.top_speed)
    record["drift_x"], record["drift_y"] = motion.drift
    record["top_speed"] = motion.top_speed
    record["climb_pace"], record["descent_pace"] = 1 / motion.climb_rate, 1 / motion.descent_rate
    record["rounding"] = _ROUNDINGS[motion.rounding]


@inline_step
def motion_cost(motion: Any, here: Any, there: Any) -> float:
    """Return the cost of the leg between two records that have the fields `x`, `y` and `z`."""
    x, y, rise = there.x - here.x, there.y - here.y, there.z - here.z
    run, speed = sqrt(x * x + y * y), motion.speed
    if motion.drifts and run > 0:
        east, north = motion.drift_x, motion.drift_y
        tailwind = (x * east + y * north) / run
        crosswind_squared = east * east + north * north - tailwind * tailwind
        speed = min(sqrt(speed * speed - crosswind_squared) + tailwind, motion.top_speed)
    cost: float = max(run / speed, rise * motion.climb_pace, -rise * motion.descent_pace)
    if motion.rounding == _EXACT:
        return cost
    if motion.rounding == _CEIL:
        return float(ceil(cost))
    return float(floor(cost + 0.5 if motion.rounding == _NEAREST else cost))
