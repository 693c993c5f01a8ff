"""Choose the places worth launching from, as a facility location problem on rough reach."""

from __future__ import annotations

from math import cos, radians, sin

import numpy as np
from scipy.spatial.distance import cdist

from missions.airspace.space import Airspace
from planner.arrays import Bools, Floats, Ints

_STEEPEST_PAD_DEG = 10.0
_PAD_RADIUS_M = 5.0
_CANOPY_M = 2.0
"""A pad has nothing higher than this on it, where a surface model shows such things."""
_AROUND = np.exp(2j * np.pi * np.arange(8) / 8)[:, None].view(float)
_EYE_RING = 0.75
"""Work is looked at from overhead, and from this share of the radius of sight."""
_EYES_TRIED = 2
_PROFILE_STEPS = 80
_DOUBT_M, _DOUBT_SLOPE = 3.0, 0.004
"""A rough way is kept this far above the antenna's horizon, beside the position error."""
_WORK_PER_SORTIE = 6.0
"""This many points of work share one flight out and back."""
_BATTERY_SHARE = 0.75
_MISSED_S = 1e6


def are_fit_pads(airspace: Airspace, xy: Floats) -> Bools:
    """Tell whether each place is level, dry and open, and clear of all zones and obstacles."""
    ground, settings = airspace.ground, airspace.settings
    ground_m = ground.heights(xy)
    rim_m = ground.heights((xy[:, None] + _PAD_RADIUS_M * _AROUND).reshape(-1, 2))
    slopes = np.abs(rim_m.reshape(len(xy), -1) - ground_m[:, None]).max(axis=1) / _PAD_RADIUS_M
    fit: Bools = slopes <= np.tan(np.radians(_STEEPEST_PAD_DEG))
    fit &= airspace.highest(xy, _PAD_RADIUS_M) <= ground.highest(xy, _PAD_RADIUS_M) + _CANOPY_M
    fit &= airspace.in_the_open(xy)
    if settings.water_level is not None:
        fit &= ground_m > settings.water_level + 0.01
    fit[fit] = [airspace.explain_no_launch(at) is None for at in xy[fit]]
    return fit


def estimate_reach_m(airspace: Airspace, pads: Floats, work: Floats) -> Floats:
    """Return pads x work: how far a drone flies to see each, or infinity if it likely cannot.

    Only straight ways are tried, so going round may reach more.
    """
    settings = airspace.settings
    eyes = _find_eyes(airspace, work)
    farthest_m = _BATTERY_SHARE * settings.radius_of_action_m
    if settings.max_distance is not None:
        farthest_m = min(farthest_m, 0.99 * settings.max_distance - settings.position_error)
    pads_m = airspace.highest(pads, 0) + (settings.launch_height or 0)
    reach_m = np.empty((len(pads), len(work)))
    for row, antenna in enumerate(np.column_stack([pads, pads_m + settings.antenna_height])):
        away_m = cdist([antenna[:2]], eyes[..., :2].reshape(-1, 2)).reshape(eyes.shape[:2])
        away_m[~(away_m <= farthest_m) | np.isnan(eyes[..., 2])] = np.inf
        if settings.keep_link and (near := np.isfinite(away_m)).any():
            lowered = eyes[near] - (0, 0, settings.position_error + _DOUBT_M)
            near[near] = airspace.visible(lowered, np.broadcast_to(antenna, lowered.shape))
            near &= away_m <= np.sort(np.where(near, away_m, np.inf))[:, [_EYES_TRIED - 1]]
            near[near] = _stay_in_sight(airspace, antenna, eyes[near])
            away_m[~near] = np.inf
        reach_m[row] = away_m.min(axis=1)
    return reach_m


def select_sites(reach_m: Floats, opening_s: Floats, speed: float, most: int) -> Ints:
    """Return at most `most` rows of `reach_m` that reach all the work they can, in the least time.

    `reach_m` is sites x work, and `opening_s` is the cost of using each site. Sites are added
    greedily, and then swapped and dropped, after Teitz and Bart (1968).
    """
    costs_s = np.minimum(2 * reach_m / speed / _WORK_PER_SORTIE, _MISSED_S)

    def complete(sites: list[int]) -> tuple[float, list[int]]:
        """Add the best site while that pays, and return the total cost with the sites."""
        served_s = costs_s[sites].min(axis=0, initial=_MISSED_S)
        while len(sites) < most:
            gains_s = np.maximum(served_s - costs_s, 0).sum(axis=1) - opening_s
            if sites and gains_s.max() <= 0:
                break
            sites = [*sites, int(gains_s.argmax())]
            served_s = np.minimum(served_s, costs_s[sites[-1]])
        return float(served_s.sum() + opening_s[sites].sum()), sites

    best_s, best = complete([])
    while True:
        dropped = [{a, b} for a in best for b in best if a <= b]
        total_s, sites = min(complete([s for s in best if s not in gone]) for gone in dropped)
        if total_s >= best_s - 1e-3:
            return np.array(best, np.int64)
        best_s, best = total_s, sites


def _find_eyes(airspace: Airspace, work: Floats) -> Floats:
    """Return (work, places, 3) eyes over and round each point of work, as high as show it.

    An eye's altitude is NaN if it does not show its point.
    """
    settings = airspace.settings
    range_m, angle = min(d.range_m for d in settings.aircraft), radians(settings.min_view_angle)
    level_m = min(range_m * cos(angle), settings.max_height * cos(angle) / max(sin(angle), 1e-9))
    offsets = np.vstack([(0, 0), _EYE_RING * level_m * _AROUND])
    xy, run_m = (work[:, None] + offsets).reshape(-1, 2), np.tile(np.hypot(*offsets.T), len(work))
    aims = np.column_stack([work, airspace.ground.heights(work) + settings.target_height])
    aims = aims.repeat(len(offsets), axis=0)
    floor, ceiling = airspace.limits(xy)
    altitudes = np.minimum(ceiling, aims[:, 2] + np.sqrt(range_m**2 - run_m**2))
    eyes = np.column_stack([xy, altitudes])
    shows = altitudes >= np.maximum(floor, aims[:, 2] + run_m * np.tan(angle))
    shows[shows] = airspace.visible(eyes[shows], aims[shows])
    eyes[~shows, 2] = np.nan
    return eyes.reshape(len(work), len(offsets), 3)


def _stay_in_sight(airspace: Airspace, antenna: Floats, eyes: Floats) -> Bools:
    """Tell whether the ceiling tops the antenna's horizon on the whole straight way to an eye."""
    shares = np.linspace(0, 1, _PROFILE_STEPS + 1)[1:, None] ** 1.5
    offsets = (eyes - antenna)[:, None, :2] * shares
    xy, away_m = (antenna[:2] + offsets).reshape(-1, 2), np.linalg.norm(offsets, axis=2) + 1e-6
    rises_m = [model.heights(xy).reshape(away_m.shape) - antenna[2] for model in airspace.models]
    slopes = np.maximum.accumulate(np.max(rises_m, axis=0) / away_m, axis=1) + _DOUBT_SLOPE
    room_m = airspace.band.max_height_m - airspace.settings.position_error - _DOUBT_M
    return np.asarray((slopes * away_m <= rises_m[-1] + room_m).all(axis=1))
