"""Find which drones can fly to a place and home again."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from missions.airspace.space import Airspace
from missions.airspace.spread import spread
from missions.fleet.bases import Base, group_by_airspace
from planner.arrays import Bools, Floats

_TERRAIN_ALLOWANCE = 1.2
"""Round trips that would fit even if this much longer than estimated are not flown out in full."""
_LANDMARKS = 400


def find_connected(airspace: Airspace, gates: Floats, points: Floats) -> Bools:
    """Return points x gates: whether any way leads from the one to the other."""
    inside = np.flatnonzero(airspace.contains(points) if airspace.key else np.ones(len(points)))
    regions, joined = (
        airspace.regions(points[inside])[:, None],
        np.zeros((len(points), len(gates)), bool),
    )
    joined[inside] = (regions == airspace.regions(gates)) & (regions >= 0)
    for index, gate in enumerate(gates):
        # A gap narrower than the roadmap's caution can still let a straight leg through.
        apart = inside[~joined[inside, index]]
        starts = np.broadcast_to(gate, (len(apart), 3))
        joined[apart, index] = airspace.straight(starts, points[apart]).flyable
    return joined


def find_admitted(bases: Sequence[Base], points: Floats) -> Bools:
    """Return points x bases: whether a point of the mission's airspace is in that of the base."""
    admitted = np.ones((len(points), len(bases)), bool)
    for airspace, own in group_by_airspace(bases).items():
        if airspace.key:
            admitted[:, own] = airspace.contains(points)[:, None]
    return admitted


def find_within_battery(base: Base, points: Floats) -> Bools:
    """Tell whether a sortie to each point alone, for one photo, could fit a full battery.

    The bends on the way count as free, so that no place is ruled out which some path could reach.
    """
    model, airspace = base.model, base.airspace
    turning_s = float(model.hover_s(np.ones(1))[0]) if model.hovers else model.halt_s / 2
    spare_s = base.drone.sortie_limit_s / model.with_drift(1) - base.overhead_s - turning_s
    least_s = model.cruise_s(points - base.gate) + model.cruise_s(base.gate - points)
    fits: Bools = least_s <= spare_s
    if not fits.any():
        return fits
    marks = points[fits][spread(points[fits], _LANDMARKS)]
    detours_m = airspace.detours_m(np.vstack([base.gate, marks]), 1)[0, 1:]
    likely_s = least_s + 2 * detours_m[KDTree(marks).query(points)[1]] / base.drone.speed
    doubtful = np.flatnonzero(fits & (_TERRAIN_ALLOWANCE * likely_s > spare_s))
    out = airspace.legs(np.broadcast_to(base.gate, (len(doubtful), 3)), points[doubtful])
    flown_s = sum(model.paths_s(legs.vertices, legs.offsets) for legs in (out, out.reversed()))
    fits[doubtful] = flown_s <= spare_s
    return fits
