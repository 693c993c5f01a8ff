"""Word what a lost radio link means for each sortie, for the warnings, map and briefing."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from missions.mission import Mission, Sortie
from missions.motion.model import FlightModel
from missions.motion.trajectory import Trajectory
from missions.wording import clock, listed

_RETURN = "a straight failsafe return could"
_HIDDEN = "the drone is hidden from its launch site"
_OVERHEAD_M = 1.0
_MOST_NAMED_OF_ALL = 3


class Blackout(NamedTuple):
    """A `Blackout` is the share of flight time hidden from the antenna, and the longest spell."""

    share: float
    longest_s: float

    @property
    def percent(self) -> int:
        """Return the share as a percentage, rounded up so that 0 means never."""
        return ceil(round(100 * self.share, 3))


def measure_blackout(sorties: Sequence[Sortie]) -> Blackout | None:
    """Return the blackout of the sorties together, or None if they are in sight throughout."""
    spells_s = [end - start for sortie in sorties for start, end in sortie.lost_link_s]
    flown_s = sum(sortie.duration_s for sortie in sorties)
    return Blackout(sum(spells_s) / flown_s, max(spells_s)) if spells_s and flown_s else None


def describe_return_hazards(mission: Mission, sortie: Sortie) -> str:
    """Return a sentence on the hazards of a straight return, which is empty if it has none."""
    hazards = list_return_hazards(mission, sortie)
    return f"{_RETURN} {', or '.join(hazards)}" if hazards else ""


def list_return_hazards(mission: Mission, sortie: Sortie) -> list[str]:
    """Return the hazards of a straight return, each as the words that follow "could".

    The battery's reserve is there for such events, so a return may spend half of it.
    """
    if (failsafe := sortie.failsafe) is None:
        return []
    hazards = {
        "fly above the ceiling": failsafe.above_ceiling,
        "cross a zone or the keep-in boundary": failsafe.crosses_zone,
        "cross unknown ground": failsafe.crosses_unknown,
    }
    if 0 < sortie.drone <= mission.settings.drones:
        drone = mission.settings.aircraft[sortie.drone - 1]
        model = FlightModel.of(drone, mission.settings, mission.terrain.frame)
        trajectory = Trajectory(sortie, mission.photos_of(sortie))
        over_s = time_latest_return_s(model, trajectory, failsafe.height_m)
        over_s -= drone.limit_s(sortie.charge)
        reserve_s = drone.endurance_s - drone.sortie_limit_s
        hazards["use over half of the reserve"] = reserve_s / 2 < over_s <= reserve_s
        hazards["empty the battery"] = reserve_s < over_s
    return [hazard for hazard, found in hazards.items() if found]


def time_latest_return_s(model: FlightModel, trajectory: Trajectory, height_m: float) -> float:
    """Return the longest that a sortie lasts if it is broken off for a return at `height_m`.

    The drone climbs to that height, unless it is higher, flies level and descends. Along a segment
    that time is convex, so the vertices before the landing hold the worst case.
    """
    sortie, drone = trajectory.sortie, model.drone
    path = np.column_stack([model.frame.to_local(sortie.lonlat), sortie.altitudes_m])
    homeward, heights_m = (path[-1] - path) * (1, 1, 0), path[:, 2] - path[-1, 2]
    away = np.hypot(*homeward[:, :2].T) > _OVERHEAD_M
    return_s = np.maximum(height_m - heights_m, 0) / drone.climb_rate
    return_s += model.cruise_s(homeward) + model.halt_s * away
    return_s += np.maximum(heights_m - height_m, 0) / drone.descent_rate + model.landing_s(height_m)
    flown_s = sortie.times_s - sortie.times_s[0] + model.bound_lateness_s(trajectory)[1]
    landing = np.flatnonzero(away).max(initial=-1) + 2
    return float((flown_s + model.with_drift(1) * return_s)[:landing].max())


def link_warnings(mission: Mission) -> Iterator[str]:
    """Yield the hazards of returns, then the time out of sight, with the worst sortie first."""
    sorties_by_hazard = defaultdict(list)
    for sortie in mission.sorties:
        for hazard in list_return_hazards(mission, sortie):
            sorties_by_hazard[hazard].append(sortie.name)
    for hazard, names in sorties_by_hazard.items():
        which = f"sortie{'s' * (len(names) > 1)} {listed(names)}"
        is_all = len(names) == len(mission.sorties) > _MOST_NAMED_OF_ALL
        yield f"{_RETURN} {hazard} on {'every sortie' if is_all else which}"
    if whole := measure_blackout(mission.sorties):
        warning = (
            f"{_HIDDEN} for {whole.percent}% of the flight, "
            f"and for up to {clock(whole.longest_s)} at a time"
        )
        own = [(s.name, hidden) for s in mission.sorties if (hidden := measure_blackout([s]))]
        own.sort(key=lambda pair: -pair[1].longest_s)
        each = listed(f"{name} ({b.percent}%, {clock(b.longest_s)})" for name, b in own)
        yield f"{warning}; by sortie: {each}" if len(mission.sorties) > 1 else warning


def is_link_warning(warning: str) -> bool:
    return warning.startswith((_RETURN, _HIDDEN))
