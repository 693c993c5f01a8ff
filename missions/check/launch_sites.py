"""Check take-off and landing: on the ground, at a launch site, straight up and down."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from missions.check.fault import TOLERANCE_M, Fault, Kind
from missions.check.trace import Trace
from missions.mission import Mission
from missions.settings.drone import Drone
from planner.arrays import Floats
from terrain import Ground

_CONTACT_M = 0.25
"""A drone this near to the ground or a pad is on it. Its size makes a finer test pointless."""


class LaunchSites:
    """`LaunchSites` checks that sorties take off and land at the launch sites that they should."""

    def __init__(self, mission: Mission) -> None:
        places = mission.places_of("launch")
        self._names = [place.name for place in places]
        self._xy = mission.terrain.frame.to_local(
            shapely.get_coordinates([place.geometry.centroid for place in places])
        )
        self._most = mission.settings.choose_launch
        self._crews_drive = mission.settings.drive_speed is not None

    def check(self, trace: Trace, drone: Drone) -> Iterator[Fault]:
        for end, verb in _list_ends(trace):
            here = self._name_sites_at(trace, end)
            named = [trace.sortie.launch] if end and trace.sortie.launch else []
            pinned = (
                self._list_assigned(drone)
                if trace.sortie.charge is None and not self._crews_drive
                else []
            )
            if not here:
                detail = f"it {verb} away from every launch site"
            elif others := [name for name in named + pinned if name not in here]:
                detail = f"it {verb} at {here[0]!r}, not at {others[0]!r}"
            else:
                continue
            yield trace.fault(Kind.LAUNCH_SITE, None, trace.path[end], detail)

    def find_start(self, drone: Drone) -> Floats | None:
        """Return where the crew begins, if the fleet says so and it may drive on from there."""
        names = self._list_assigned(drone) if self._crews_drive else []
        return self._xy[self._names.index(names[0])] if names else None

    def check_count(self, traces: Sequence[Trace]) -> Iterator[Fault]:
        """Check that the sorties use no more launch sites than `--choose-launch` allows."""
        used = {
            name
            for trace in traces
            for end, _ in _list_ends(trace)
            for name in self._name_sites_at(trace, end)[:1]
        }
        if self._most is not None and len(used) > self._most:
            detail = f"it uses {len(used)} launch sites, and --choose-launch is {self._most}"
            yield Fault(Kind.LAUNCH_SITE, "the plan", None, detail)

    def _name_sites_at(self, trace: Trace, end: int) -> list[str]:
        near = np.hypot(*(self._xy - trace.path[end, :2]).T) <= _CONTACT_M
        return [self._names[n] for n in np.flatnonzero(near)]

    def _list_assigned(self, drone: Drone) -> list[str]:
        """Return the name of the launch site that the fleet gives a drone, if any, as a list."""
        if isinstance(drone.launch, int):
            return self._names[drone.launch - 1 : drone.launch]
        return [name for name in self._names if name == drone.launch]


def check_contact(
    trace: Trace, surface: Ground, ground: Ground, launch_height_m: float | None
) -> Iterator[Fault]:
    """Check that a sortie leaves and meets the ground, straight up and down.

    Unless the pad's height is given, any altitude between those of the two rasters will do.
    """
    for end, verb in _list_ends(trace):
        at, segment = trace.path[end], end % len(trace.steps)
        heights = [model.heights(at[:2])[0] for model in (surface, ground)]
        if np.isnan(heights).any():
            continue  # reported with the other unknown ground
        if launch_height_m is not None:
            heights = [heights[1] + launch_height_m]
        if off_m := at[2] - np.clip(at[2], min(heights) - _CONTACT_M, max(heights) + _CONTACT_M):
            side = "above" if off_m > 0 else "below"
            detail = f"it {verb} {abs(off_m) + _CONTACT_M:.1f} m {side} the ground"
            yield trace.fault(Kind.NOT_ON_GROUND, segment, at, detail)
        column = trace.path[trace.cruise.stop :] if end else trace.path[: trace.cruise.start + 1]
        if trace.cruise and np.ptp(column[:, 2]) <= TOLERANCE_M:
            yield trace.fault(Kind.NOT_VERTICAL, segment, at, f"it {verb} moving sideways")
        elif column[:, 2].min() < min(*heights, at[2]) - _CONTACT_M:
            yield trace.fault(Kind.TOO_LOW, segment, at, f"it goes underground as it {verb}")


def _list_ends(trace: Trace) -> list[tuple[int, str]]:
    """Return the vertices that should be on the ground, each with a verb for messages."""
    return [(0, "takes off"), (-1, "lands")][trace.sortie.charge is not None :]
