"""Which drones can fly to a place and home again."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from missions.airspace.space import Airspace
from missions.airspace.spread import spread
from missions.fleet.bases import Base
from planner.arrays import Bools, Floats

_TERRAIN_ALLOWANCE = 1.2
"""Round trips that would fit even if this much longer than estimated are not flown out in full."""
_LANDMARKS = 400


def connected(airspace: Airspace, bases: Sequence[Base], points: Floats) -> Bools:
    """Points x bases: whether any way leads from the one to the other."""
    gates = np.array([base.gate for base in bases])
    regions = airspace.regions(points)[:, None]
    joined: Bools = (regions == airspace.regions(gates)) & (regions >= 0)
    for index, gate in enumerate(gates):
        # A gap narrower than the roadmap's caution can still let a straight leg through.
        apart = np.flatnonzero(~joined[:, index])
        starts = np.broadcast_to(gate, (len(apart), 3))
        joined[apart, index] = airspace.straight(starts, points[apart]).flyable
    return joined


def within_battery(airspace: Airspace, base: Base, points: Floats, stay_s: Floats) -> Bools:
    """Whether a sortie to each point alone, staying there `stay_s`, fits a full battery."""
    spare_s = base.drone.sortie_limit_s - base.climb_s - base.descent_s - stay_s
    least_s = base.pace.seconds(points - base.gate) + base.pace.seconds(base.gate - points)
    fits: Bools = least_s <= spare_s
    if not fits.any():
        return fits
    marks = points[fits][spread(points[fits], _LANDMARKS)]
    detours_m = airspace.detours_m(np.vstack([base.gate, marks]), 1)[0, 1:]
    likely_s = least_s + 2 * detours_m[KDTree(marks).query(points)[1]] / base.pace.speed
    doubtful = np.flatnonzero(fits & (_TERRAIN_ALLOWANCE * likely_s > spare_s))
    out = airspace.legs(np.broadcast_to(base.gate, (len(doubtful), 3)), points[doubtful])
    flown_s = sum(legs.seconds(base.pace, airspace.frame) for legs in (out, out.reversed()))
    fits[doubtful] = flown_s <= spare_s[doubtful]
    return fits
