"""Hold the vehicles' travel costs in the form that compiled code reads."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.kernels.records import NONE, Records, layout
from planner.kernels.steps import inline_step
from planner.motion_cost import MOTION_FIELDS, describe_motion, motion_cost
from planner.travel import Travel

_SITE = layout(x=float, y=float, z=float, place=int)
_MODE = layout(
    first_site=int,
    first_entry=int,
    width=int,  # of the table; 0 without one
    symmetric=bool,
    **MOTION_FIELDS,  # the speed is 0 without a motion
)


class Legs(NamedTuple):
    """`Legs` holds each distinct `Travel` as a mode, with its own part of `sites` and `table`."""

    modes: Records
    sites: Records
    """`sites`, (modes x stops,), holds each stop's coordinates and its row in the mode's table."""
    table: Floats
    """The modes' tables are flattened, and lie end to end."""
    forbidden: float
    """This finite cost stands for infinity. It is over twice what any real trip can last."""


def build_legs(travels: Sequence[Travel], other_costs: float) -> Legs:
    """Return the legs of `travels`. `other_costs` bounds what a trip can cost besides its legs."""
    stops = len(travels[0])
    modes, sites = np.zeros(len(travels), _MODE), np.zeros((len(travels), stops), _SITE)
    tables = [np.zeros(0)]
    for number, travel in enumerate(travels):
        mode, own = modes[number], sites[number]
        mode["first_site"], mode["symmetric"] = number * stops, True
        if (motion := travel.motion) is not None:
            describe_motion(mode, motion)
            mode["symmetric"] = not mode["drifts"] and motion.climb_rate == motion.descent_rate
            own["x"], own["y"], own["z"] = motion.points.T
        if travel.table is not None:
            mode["first_entry"], mode["width"] = sum(map(len, tables)), len(travel.table)
            mode["symmetric"] &= np.array_equal(travel.table, travel.table.T)
            own["place"] = travel.places
            tables.append(travel.table.ravel())
    forbidden = 4 * ((stops + 1) * max(map(_bound_leg_cost, travels)) + other_costs) + 1
    table = np.concatenate(tables)
    return Legs(modes, sites.ravel(), np.minimum(table, forbidden, out=table), float(forbidden))


def _bound_leg_cost(travel: Travel) -> float:
    """Return an upper bound on the cost of any leg that is not forbidden."""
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
    """Return the cost of a leg as `Travel.between` does, but finite where the leg is forbidden.

    A leg from or to `NONE`, which is the end of an open trip, is free.
    """
    if origin == destination or min(origin, destination) == NONE:
        return 0.0
    mode = legs.modes[np.uint64(mode_number)]
    here = legs.sites[np.uint64(mode.first_site + origin)]
    there = legs.sites[np.uint64(mode.first_site + destination)]
    cost = motion_cost(mode, here, there) if mode.speed > 0 else 0.0
    if mode.width:
        cost += legs.table[np.uint64(mode.first_entry + here.place * mode.width + there.place)]
    return cost
