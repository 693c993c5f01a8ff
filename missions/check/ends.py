"""Take-off and landing: on the ground, at a launch site, straight up and down."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from missions.check.fault import TOLERANCE_M, Fault, Kind
from missions.check.flight import Flight
from missions.mission import Mission
from missions.settings.drone import Drone
from terrain import Ground

_CONTACT_M = 0.25
"""From the ground or the launch site. The drone's own size makes a finer test pointless."""


class LaunchSites:
    def __init__(self, mission: Mission) -> None:
        places = mission.places_of("launch")
        self._names = [place.name for place in places]
        self._xy = mission.terrain.frame.to_local(
            shapely.get_coordinates([place.geometry.centroid for place in places])
        )
        self._most = mission.settings.choose_launch

    def faults(self, flight: Flight, drone: Drone) -> Iterator[Fault]:
        for end, verb in _ends(flight):
            here = self._at(flight, end)
            named = [flight.sortie.launch] if end and flight.sortie.launch else []
            pinned = self._pinned(drone) if flight.sortie.charge is None else []
            if not here:
                detail = f"it {verb} away from every launch site"
            elif others := [name for name in named + pinned if name not in here]:
                detail = f"it {verb} at {here[0]!r}, not at {others[0]!r}"
            else:
                continue
            yield flight.fault(Kind.LAUNCH_SITE, None, flight.path[end], detail)

    def count_faults(self, flights: Sequence[Flight]) -> Iterator[Fault]:
        used = {
            name
            for flight in flights
            for end, _ in _ends(flight)
            for name in self._at(flight, end)[:1]
        }
        if self._most is not None and len(used) > self._most:
            detail = f"it uses {len(used)} launch sites, and --choose-launch is {self._most}"
            yield Fault(Kind.LAUNCH_SITE, "the plan", None, detail)

    def _at(self, flight: Flight, end: int) -> list[str]:
        near = np.hypot(*(self._xy - flight.path[end, :2]).T) <= _CONTACT_M
        return [self._names[n] for n in np.flatnonzero(near)]

    def _pinned(self, drone: Drone) -> list[str]:
        if isinstance(drone.launch, int):
            return self._names[drone.launch - 1 : drone.launch]
        return [name for name in self._names if name == drone.launch]


def contact_faults(flight: Flight, surface: Ground, ground: Ground) -> Iterator[Fault]:
    """Where two rasters disagree about a launch site, any altitude between them will do."""
    for end, verb in _ends(flight):
        at, segment = flight.path[end], end % len(flight.steps)
        heights = [model.heights(at[:2])[0] for model in (surface, ground)]
        if np.isnan(heights).any():
            continue  # reported with the other unknown ground
        if off_m := at[2] - np.clip(at[2], min(heights) - _CONTACT_M, max(heights) + _CONTACT_M):
            side = "above" if off_m > 0 else "below"
            detail = f"it {verb} {abs(off_m) + _CONTACT_M:.1f} m {side} the ground"
            yield flight.fault(Kind.NOT_ON_GROUND, segment, at, detail)
        column = (
            flight.path[flight.cruise.stop :] if end else flight.path[: flight.cruise.start + 1]
        )
        if flight.cruise and np.ptp(column[:, 2]) <= TOLERANCE_M:
            yield flight.fault(Kind.NOT_VERTICAL, segment, at, f"it {verb} moving sideways")
        elif column[:, 2].min() < min(*heights, at[2]) - _CONTACT_M:
            yield flight.fault(Kind.TOO_LOW, segment, at, f"it goes underground as it {verb}")


def _ends(flight: Flight) -> list[tuple[int, str]]:
    """The vertices that should be on the ground."""
    return [(0, "takes off"), (-1, "lands")][flight.sortie.charge is not None :]
