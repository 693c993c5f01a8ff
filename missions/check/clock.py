"""The clock against each drone's speeds and batteries."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from missions.check.fault import TOLERANCE_S, Fault, Kind
from missions.check.flight import Flight
from missions.settings.drone import Drone
from planner.arrays import Floats

_TOLERANCE_SHARE = 0.002
"""Of a segment's time in wind, since north turns by a fraction of a degree across a site."""


def speed_faults(flight: Flight, drone: Drone, wind: tuple[float, float]) -> Iterator[Fault]:
    if flight.times_s[0] < -TOLERANCE_S:
        yield flight.fault(Kind.BACKWARDS, None, flight.path[0], "it starts before the mission")
    taken, rise = np.diff(flight.times_s), flight.steps[:, 2]
    across = np.hypot(*flight.steps[:, :2].T) / _ground_speeds(flight, drone, wind)
    across *= 1 - _TOLERANCE_SHARE * (wind[0] > 0)
    needed = np.max([across, rise / drone.climb_rate, -rise / drone.descent_rate], axis=0)
    for n in np.flatnonzero((taken < 0) | (taken < needed - TOLERANCE_S)).tolist():
        kind = Kind.BACKWARDS if taken[n] < 0 else Kind.TOO_FAST
        detail = f"it has {taken[n]:.2f} s and needs {needed[n]:.2f} s"
        yield flight.fault(kind, n, flight.path[n], detail)


def battery_faults(flights: Sequence[Flight], drone: Drone) -> Iterator[Fault]:
    """`flights` are all those of one drone."""
    flights = sorted(flights, key=lambda flight: flight.times_s[0])
    for flight in flights:
        spent = 0 if flight.sortie.charge is None else max(1 - flight.sortie.charge, 0)
        limit_s = drone.sortie_limit_s - spent * drone.endurance_s
        if (lasts_s := flight.sortie.duration_s) > limit_s + TOLERANCE_S:
            spent_at = flight.positions(flight.times_s[:1] + limit_s)[0]
            detail = f"it lasts {lasts_s:.1f} s, and the battery allows {limit_s:.1f} s"
            yield flight.fault(Kind.BATTERY, None, spent_at, detail)
    for earlier, flight in pairwise(flights):
        if flight.sortie.charge is not None:
            detail = "only a drone's first sortie can begin in the air"
            yield flight.fault(Kind.NOT_ON_GROUND, None, flight.path[0], detail)
        if (pause_s := flight.times_s[0] - earlier.times_s[-1]) < drone.swap_s - TOLERANCE_S:
            detail = f"{pause_s:.1f} s after sortie {earlier.sortie.name}, not {drone.swap_s:g} s"
            yield flight.fault(Kind.SWAP, None, flight.path[0], detail)
    for flight in () if drone.batteries is None else flights[drone.batteries :]:
        detail = f"{drone.name} flies {len(flights)} sorties, and may fly {drone.batteries}"
        yield flight.fault(Kind.BATTERIES, None, flight.path[0], detail)


def _ground_speeds(flight: Flight, drone: Drone, wind: tuple[float, float]) -> Floats:
    """By the wind triangle, along each segment's true course."""
    speed, from_deg = wind
    if speed == 0:
        return np.full(len(flight.steps), min(drone.speed, drone.max_ground_speed))
    north_deg = flight.frame.true_north_deg((flight.path[:-1] + flight.steps / 2)[:, :2])
    off_the_nose = np.radians(from_deg + north_deg) - np.arctan2(*flight.steps[:, :2].T)
    cross, head = speed * np.sin(off_the_nose), speed * np.cos(off_the_nose)
    speeds: Floats = np.minimum(np.sqrt(drone.speed**2 - cross**2) - head, drone.max_ground_speed)
    return speeds
