"""The clock against each drone's speeds and batteries."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from missions.check.fault import TOLERANCE_S, Fault, Kind
from missions.check.trace import Trace
from missions.settings.drone import Drone
from planner.arrays import Floats

_TOLERANCE_SHARE = 0.002
"""Of a segment's time in wind, since north turns by a fraction of a degree across a site."""


def speed_faults(trace: Trace, drone: Drone, wind: tuple[float, float]) -> Iterator[Fault]:
    if trace.times_s[0] < -TOLERANCE_S:
        yield trace.fault(Kind.BACKWARDS, None, trace.path[0], "it starts before the mission")
    taken, rise = np.diff(trace.times_s), trace.steps[:, 2]
    across = np.hypot(*trace.steps[:, :2].T) / _ground_speeds(trace, drone, wind)
    across *= 1 - _TOLERANCE_SHARE * (wind[0] > 0)
    needed = np.max([across, rise / drone.climb_rate, -rise / drone.descent_rate], axis=0)
    for n in np.flatnonzero((taken < 0) | (taken < needed - TOLERANCE_S)).tolist():
        kind = Kind.BACKWARDS if taken[n] < 0 else Kind.TOO_FAST
        detail = f"it has {taken[n]:.2f} s and needs {needed[n]:.2f} s"
        yield trace.fault(kind, n, trace.path[n], detail)


def battery_faults(traces: Sequence[Trace], drone: Drone) -> Iterator[Fault]:
    """`traces` are all those of one drone."""
    traces = sorted(traces, key=lambda trace: trace.times_s[0])
    for trace in traces:
        spent = 0 if trace.sortie.charge is None else max(1 - trace.sortie.charge, 0)
        limit_s = drone.sortie_limit_s - spent * drone.endurance_s
        if (lasts_s := trace.sortie.duration_s) > limit_s + TOLERANCE_S:
            spent_at = trace.positions(trace.times_s[:1] + limit_s)[0]
            detail = f"it lasts {lasts_s:.1f} s, and the battery allows {limit_s:.1f} s"
            yield trace.fault(Kind.BATTERY, None, spent_at, detail)
    for earlier, trace in pairwise(traces):
        if trace.sortie.charge is not None:
            detail = "only a drone's first sortie can begin in the air"
            yield trace.fault(Kind.NOT_ON_GROUND, None, trace.path[0], detail)
        if (pause_s := trace.times_s[0] - earlier.times_s[-1]) < drone.swap_s - TOLERANCE_S:
            detail = f"{pause_s:.1f} s after sortie {earlier.sortie.name}, not {drone.swap_s:g} s"
            yield trace.fault(Kind.SWAP, None, trace.path[0], detail)
    for trace in () if drone.batteries is None else traces[drone.batteries :]:
        detail = f"{drone.name} flies {len(traces)} sorties, and may fly {drone.batteries}"
        yield trace.fault(Kind.BATTERIES, None, trace.path[0], detail)


def _ground_speeds(trace: Trace, drone: Drone, wind: tuple[float, float]) -> Floats:
    """By the wind triangle, along each segment's true course."""
    speed, from_deg = wind
    if speed == 0:
        return np.full(len(trace.steps), min(drone.speed, drone.max_ground_speed))
    north_deg = trace.frame.true_north_deg((trace.path[:-1] + trace.steps / 2)[:, :2])
    off_the_nose = np.radians(from_deg + north_deg) - np.arctan2(*trace.steps[:, :2].T)
    cross, head = speed * np.sin(off_the_nose), speed * np.cos(off_the_nose)
    speeds: Floats = np.minimum(np.sqrt(drone.speed**2 - cross**2) - head, drone.max_ground_speed)
    return speeds
