"""Find where a sortie loses sight of its launch site, and what a return to home would meet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import ceil, sqrt

import numpy as np
import shapely

from missions.airspace.space import Airspace
from missions.mission import Failsafe, Sortie
from missions.see.areas import lattice
from missions.see.optics import find_prisms
from planner.arrays import Floats
from terrain.barriers import Barrier

_LINK_STEP_S = 1.0
_MOST_PROBES = 20_000
_FINEST_STEP_M = 0.7
_QUARTERS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]) / 4
_MOST_RETURNS, _MOST_PROBES_A_RETURN = 400, 200
_ROUNDING_M = 0.05
"""A saved plan's places are rounded, which must not move a probe onto unknown ground."""


def add_failsafe(sortie: Sortie, airspace: Airspace) -> Sortie:
    """Return a sortie with its `failsafe` and its `lost_link_s` filled in."""
    path = np.column_stack([airspace.frame.to_local(sortie.lonlat), sortie.altitudes_m])
    return replace(
        sortie,
        failsafe=_find_failsafe(path, airspace),
        lost_link_s=_find_lost_link(path, sortie.times_s, airspace),
    )


def _find_failsafe(path: Floats, airspace: Airspace) -> Failsafe:
    """Return the safe height and the hazards of a straight return from anywhere on `path`.

    The returns sweep a fan of ground, which is probed on a lattice. Each probe stands for its cell.
    """
    band, settings, home, xy = airspace.band, airspace.settings, path[-1], path[:, :2]
    wedges = shapely.multipoints(
        np.stack([xy[:-1], xy[1:], np.broadcast_to(home[:2], xy[1:].shape)], 1)
    )
    fan = shapely.union_all(shapely.buffer(shapely.convex_hull(wedges), 0.01, quad_segs=1))
    step_m = max(sqrt(fan.area / _MOST_PROBES), fan.length / _MOST_PROBES, band.step_m)
    probes = np.vstack([lattice(fan, step_m), shapely.get_coordinates(fan.segmentize(step_m))])
    highest = airspace.highest(probes, band.margin_m + 1.25 * step_m)
    beside_unknown = np.isnan(highest)
    for radius_m in (band.margin_m, 0):
        highest[np.isnan(highest)] = airspace.highest(probes[np.isnan(highest)], radius_m)
    closer_m = _probe_beside_unknown(probes[beside_unknown], 2 * step_m, airspace)
    floor_m = max(np.nanmax(highest), closer_m) + settings.min_clearance
    ceiling_m = np.nanmin(airspace.ground.heights(probes)) + settings.max_height
    crosses_zone = bool(shapely.intersects([airspace.zones, airspace.outside], fan).any())
    barriers = [barrier for _, barrier in airspace.find_limits_in(fan)]
    for barrier in barriers:
        levels_m = _probe_barrier(barrier, fan, step_m, airspace)
        if barrier.is_wall:
            crosses_zone = True
        elif barrier.is_ceiling:
            ceiling_m = np.nanmin([ceiling_m, *levels_m])
        else:
            floor_m = np.nanmax([floor_m, *levels_m])
    height_m = ceil(floor_m - home[2] - 1e-6)
    returns = _probe_returns(path, home[2] + height_m)
    doubtful = np.vstack([probes[beside_unknown], returns[:, :2]])
    return Failsafe(
        height_m=height_m,
        above_ceiling=bool(home[2] + height_m > ceiling_m)
        or _is_too_high(returns, barriers, airspace),
        crosses_zone=crosses_zone,
        crosses_unknown=bool(np.isnan(airspace.highest(doubtful, _ROUNDING_M)).any()),
    )


def _probe_beside_unknown(probes: Floats, side_m: float, airspace: Airspace) -> float:
    """Return the highest known ground near squares whose surroundings are partly unknown.

    The squares are centred on `probes`. Each is quartered until a probe's reach no longer takes in
    the unknown ground.
    """
    margin_m, highest_m = airspace.band.margin_m, -np.inf
    while len(probes) and side_m > _FINEST_STEP_M:
        quarters, side_m = probes[:, None] + side_m * _QUARTERS, side_m / 2
        inner_m = airspace.highest(quarters.reshape(-1, 2), max(margin_m - side_m, 0))
        probes = quarters[np.isfinite(inner_m).reshape(-1, 4).any(axis=1)].reshape(-1, 2)
        heights_m = airspace.highest(probes, margin_m + 0.75 * side_m)
        highest_m, probes = np.nanmax(heights_m, initial=highest_m), probes[np.isnan(heights_m)]
    return float(highest_m)


def _probe_returns(path: Floats, return_altitude_m: float) -> Floats:
    """Return points along the ways home from each vertex, and from places between them.

    A drone that is above the return height comes home at its present altitude.
    """
    along_m = np.r_[0, np.hypot(*np.diff(path[:, :2], axis=0).T).cumsum()]
    even_m = np.linspace(0, along_m[-1], _MOST_RETURNS)
    starts = np.vstack([path, np.column_stack([np.interp(even_m, along_m, c) for c in path.T])])
    xy = np.linspace(starts[:, :2], path[-1, :2], _MOST_PROBES_A_RETURN).reshape(-1, 2)
    altitudes_m = np.maximum(starts[:, 2], return_altitude_m)
    return np.column_stack([xy, np.tile(altitudes_m, _MOST_PROBES_A_RETURN)])


def _is_too_high(points: Floats, barriers: Sequence[Barrier], airspace: Airspace) -> bool:
    """Tell whether any of the (n, 3) `points` is above the maximum height or a zone's ceiling."""
    xy = points[:, :2]
    ground_m = airspace.ground.heights(xy)
    ceilings_m = ground_m + airspace.settings.max_height
    for barrier in barriers:
        if barrier.is_ceiling and not barrier.is_wall:
            under = shapely.intersects_xy(barrier.shape, *xy.T)
            levels_m = barrier.find_altitudes(xy[under], ground_m[under])
            ceilings_m[under] = np.fmin(ceilings_m[under], levels_m)
    return bool((points[:, 2] > ceilings_m).any())


def _probe_barrier(
    barrier: Barrier, fan: shapely.Geometry, step_m: float, airspace: Airspace
) -> Floats:
    """Return the altitudes of a barrier where returns pass it, with NaN over unknown ground."""
    passed = barrier.shape & fan
    if not barrier.follows_ground:
        return barrier.find_altitudes(shapely.get_coordinates(passed), 0)
    probes = np.vstack(
        [lattice(passed, step_m), shapely.get_coordinates(passed.segmentize(step_m))]
    )
    ground_m = airspace.ground.highest(probes, 0 if barrier.is_ceiling else 1.25 * step_m)
    return barrier.find_altitudes(probes, np.fmax(ground_m, airspace.ground.heights(probes)))


def _find_lost_link(
    path: Floats, times_s: Floats, airspace: Airspace
) -> tuple[tuple[float, float], ...]:
    """Return the spans of time in which ground or a prism hides the drone from the antenna."""
    clock = np.linspace(times_s[0], times_s[-1], ceil(np.ptp(times_s) / _LINK_STEP_S) + 1)
    drone = np.column_stack([np.interp(clock, times_s, axis) for axis in path.T])
    antenna = np.broadcast_to(path[-1] + (0, 0, airspace.settings.antenna_height), drone.shape)
    away = np.hypot(*(drone - antenna)[:, :2].T) > 1
    prisms = find_prisms((limit.place for limit in airspace.obstructions), airspace.ground)
    hidden = away & (~airspace.visible(drone, antenna) | prisms.hide(drone, antenna))
    starts, ends = np.flatnonzero(np.diff(np.r_[False, hidden, False])).reshape(-1, 2).T
    spans = clock[np.maximum(starts - 1, 0)], clock[np.minimum(ends, len(clock) - 1)]
    return tuple(zip(spans[0].tolist(), spans[1].tolist(), strict=True))
