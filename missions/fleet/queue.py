"""Drones that share a launch site take turns to climb from it, and to land on it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from missions.fleet.bases import Base
from missions.settings.drone import Drone
from missions.settings.model import Settings
from planner.arrays import Floats

_CAUTION = 1.15
"""The schedule works on beads of path and in whole seconds, so it keeps a little more."""


def headways_s(settings: Settings, drone: Drone) -> tuple[float, float]:
    """How long after another drone this one can take off, and how long after it can land."""
    if not settings.separation:
        return 0.0, 0.0
    slack_s, apart_m = settings.timing_slack + 1.5, _CAUTION * settings.separation
    return slack_s + apart_m / drone.climb_rate, slack_s + apart_m / drone.descent_rate


def handicaps_s(settings: Settings, bases: Sequence[Base]) -> Floats:
    """The time that each drone loses to the queue, which routing makes up for with less work.

    The fastest leaves first and lands last. Each later one also has to land a turn earlier, which
    counts only when the last landing does.
    """
    handicaps, ahead = np.zeros(len(bases)), Counter[str]()
    for index in np.argsort([-base.pace.speed for base in bases], kind="stable"):
        base = bases[index]
        if base.origin is None:
            take_off_s, landing_s = headways_s(settings, base.drone)
            turn_s = take_off_s + landing_s * (settings.objective != "latency")
            handicaps[index] = ahead[base.launch] * turn_s
            ahead[base.launch] += 1
    return handicaps
