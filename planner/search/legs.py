"""The vehicles' travel costs, in the form that compiled code reads."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, floor, sqrt
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.search.compiled import NONE, Record, Records, layout
from planner.steps import inline_step
from planner.travel import Motion, Travel

_EXACT, _NEAREST, _FLOOR, _CEIL = range(4)
_ROUNDINGS = {"exact": _EXACT, "nearest": _NEAREST, "floor": _FLOOR, "ceil": _CEIL}

_SITE = layout(x=float, y=float, z=float, place=int)
_MODE = layout(
    first_site=int,
    first_entry=int,
    width=int,  # of the table; 0 without one
    speed=float,  # 0 without a motion
    drift_x=float,
    drift_y=float,
    top_speed=float,
    climb_pace=float,
    descent_pace=float,
    rounding=int,
    drifts=bool,
    symmetric=bool,
)


class Legs(NamedTuple):
    """Each distinct `Travel` is a mode, with its own stretch of `sites` and of `table`."""

    modes: Records
    sites: Records
    table: Floats
    forbidden: float
    """The finite cost that stands for infinity: more than twice what any real trip can last."""


def build_legs(travels: Sequence[Travel], other_costs: float) -> Legs:
    """`other_costs` bounds what a trip can cost besides its legs."""
    stops = len(travels[0])
    modes, sites = np.zeros(len(travels), _MODE), np.zeros((len(travels), stops), _SITE)
    tables = [np.zeros(0)]
    for number, travel in enumerate(travels):
        mode, own = modes[number], sites[number]
        mode["first_site"], mode["symmetric"] = number * stops, True
        if travel.motion is not None:
            _describe_motion(mode, travel.motion)
            own["x"], own["y"], own["z"] = travel.motion.points.T
        if travel.table is not None:
            mode["first_entry"], mode["width"] = sum(map(len, tables)), len(travel.table)
            mode["symmetric"] &= np.array_equal(travel.table, travel.table.T)
            own["place"] = travel.places
            tables.append(travel.table.ravel())
    forbidden = 4 * ((stops + 1) * max(map(_longest_leg, travels)) + other_costs) + 1
    table = np.concatenate(tables)
    return Legs(modes, sites.ravel(), np.minimum(table, forbidden, out=table), float(forbidden))


def _describe_motion(mode: Record, motion: Motion) -> None:
    mode["drifts"] = any(motion.drift)
    mode["speed"] = motion.speed if mode["drifts"] else min(motion.speed, motion.top_speed)
    mode["drift_x"], mode["drift_y"] = motion.drift
    mode["top_speed"] = motion.top_speed
    mode["climb_pace"], mode["descent_pace"] = 1 / motion.climb_rate, 1 / motion.descent_rate
    mode["rounding"] = _ROUNDINGS[motion.rounding]
    mode["symmetric"] = not mode["drifts"] and motion.climb_rate == motion.descent_rate


def _longest_leg(travel: Travel) -> float:
    longest = 0.0
    if (motion := travel.motion) is not None:
        headway = motion.speed - np.hypot(*motion.drift)
        slowest = min(headway, motion.top_speed, motion.climb_rate, motion.descent_rate)
        longest += np.ptp(motion.points, axis=0).sum() / slowest + 1
    if travel.table is not None:
        longest += travel.table.max(where=np.isfinite(travel.table), initial=0)
    return float(longest)


@inline_step
def leg(legs: Legs, mode_number: int, origin: int, destination: int) -> float:
    """What `Travel.between` gives. A leg from or to `NONE`, the end of an open trip, is free."""
    if origin == destination or min(origin, destination) == NONE:
        return 0.0
    mode = legs.modes[np.uint64(mode_number)]
    here = legs.sites[np.uint64(mode.first_site + origin)]
    there = legs.sites[np.uint64(mode.first_site + destination)]
    cost = _motion_cost(mode, here, there) if mode.speed > 0 else 0.0
    if mode.width:
        cost += legs.table[np.uint64(mode.first_entry + here.place * mode.width + there.place)]
    return cost


@inline_step
def _motion_cost(mode: Record, here: Record, there: Record) -> float:
    x, y, rise = there.x - here.x, there.y - here.y, there.z - here.z
    run, speed = sqrt(x * x + y * y), mode.speed
    if mode.drifts and run > 0:
        tail = (x * mode.drift_x + y * mode.drift_y) / run
        cross_squared = mode.drift_x * mode.drift_x + mode.drift_y * mode.drift_y - tail * tail
        speed = min(sqrt(speed * speed - cross_squared) + tail, mode.top_speed)
    cost: float = max(run / speed, rise * mode.climb_pace, -rise * mode.descent_pace)
    if mode.rounding == _EXACT:
        return cost
    if mode.rounding == _CEIL:
        return float(ceil(cost))
    return float(floor(cost + 0.5 if mode.rounding == _NEAREST else cost))
