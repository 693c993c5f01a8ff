"""Hold one sortie on the clock, with its waypoints, hovers, speeds and photos."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from pyproj import Geod

from missions.errors import InputError
from missions.mission import Lane, Photo, Sortie
from missions.motion.course import SAME_PLACE_M
from planner.arrays import Floats, Ints

SAME_TIME_S = 0.002
"""Times this close together count as one, since a plan file keeps only milliseconds."""
SAVED_SPEED_STEP = 0.001
"""A plan file keeps speeds to this many m/s."""
_WGS84 = Geod(ellps="WGS84")


class Waypoint(NamedTuple):
    """A `Waypoint` is a place that a flight file commands, with all that happens until the next."""

    lon: float
    lat: float
    altitude_m: float
    arrival_s: float
    departure_s: float
    """The drone hovers if `departure_s` is later than the arrival, and otherwise flies through."""
    speed: float
    """`speed` is commanded on leaving: over the ground, or vertical if the leg is vertical."""
    photos: tuple[Photo, ...]
    """These aimed photos are taken here, in order."""
    passing: tuple[Photo, ...]
    """These aimed photos are taken along the leg that leaves, in order."""
    lane: Lane | None
    """The leg that leaves is a part of this lane, whose photos are triggered by distance."""
    lane_photos: tuple[Photo, ...]
    """These photos of that lane fall here or along that leg, or here as a lane ends."""

    @property
    def hold_s(self) -> float:
        return self.departure_s - self.arrival_s


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A `Trajectory` is a timed sortie in WGS 84, with its photos.

    The flight model makes it, the schedule shifts it and the writers translate it.
    """

    sortie: Sortie
    photos: Sequence[Photo]
    """`photos` are in the order taken."""

    @property
    def takes_off(self) -> bool:
        return self.sortie.charge is None

    @cached_property
    def waypoints(self) -> list[Waypoint]:
        """Return the waypoints from the top of the take-off, or the air, to that of the landing."""
        sortie, (firsts, lasts) = self.sortie, self.waypoint_vertices
        arrivals_s, departures_s = sortie.times_s[firsts], sortie.times_s[lasts]
        owners = [self.lane_of(photo) for photo in self.photos]
        triggered = [lane for lane in dict.fromkeys(owners) if lane]
        lanes = [
            next((lane for lane in triggered if lane.first <= last < lane.last), None)
            for last in lasts.tolist()
        ]
        taken: list[tuple[list[Photo], list[Photo], list[Photo]]] = [([], [], []) for _ in firsts]
        for photo, owner in zip(self.photos, owners, strict=True):
            index = max(int(arrivals_s.searchsorted(photo.time_s + SAME_TIME_S, "right")) - 1, 0)
            here, passing, of_lane = taken[index]
            if owner:
                of_lane.append(photo)
            else:
                (passing if photo.time_s > departures_s[index] + SAME_TIME_S else here).append(
                    photo
                )
        columns = *sortie.lonlat[firsts].T, sortie.altitudes_m[firsts], arrivals_s, departures_s
        rows = np.column_stack([*columns, self._speeds[lasts]]).tolist()
        return [
            Waypoint(lon, lat, z, arrival_s, departure_s, speed, (*a,), (*b,), lane, (*c,))
            for (lon, lat, z, arrival_s, departure_s, speed), lane, (a, b, c) in zip(
                rows, lanes, taken, strict=True
            )
        ]

    @cached_property
    def waypoint_vertices(self) -> tuple[Ints, Ints]:
        """Return each waypoint's first vertex in the sortie, and its last. A hover parts them."""
        runs_m, rises_m = self._steps_m
        place = np.r_[0, np.cumsum(np.hypot(runs_m, rises_m) > SAME_PLACE_M)]
        aloft = (place < place[-1]) & ((place > 0) | (not self.takes_off))
        vertices = np.flatnonzero(np.isfinite(self._speeds) & aloft)
        if not len(vertices):
            raise self.unflyable("it never leaves the ground")
        apart = np.diff(place[vertices]) > 0
        return vertices[np.r_[True, apart]], vertices[np.r_[apart, True]]

    def lane_of(self, photo: Photo) -> Lane | None:
        """Return the lane that triggers a photo, or None if the photo is aimed or has a hover."""
        if photo.targets or not photo.on_the_move:
            return None
        times_s = self.sortie.times_s
        for lane in reversed(self.sortie.lanes):
            if (
                times_s[lane.first] - SAME_TIME_S
                <= photo.time_s
                <= times_s[lane.last] + SAME_TIME_S
            ):
                return lane
        return None

    def shifted(self, times_s: Floats) -> Trajectory:
        """Return the same flight with its vertices at `times_s`: later, or with longer hovers."""
        sortie = self.sortie

        def later(time_s: float) -> float:
            vertex = np.searchsorted(sortie.times_s, time_s + 1e-9, "right") - 1
            return float(time_s + times_s[vertex] - sortie.times_s[vertex])

        lost_link_s = tuple((later(start), later(end)) for start, end in sortie.lost_link_s)
        return Trajectory(
            replace(sortie, times_s=times_s, lost_link_s=lost_link_s),
            [replace(photo, time_s=later(photo.time_s)) for photo in self.photos],
        )

    def unflyable(self, cause: str) -> InputError:
        """Return the error for a sortie that was edited into something that no file can hold."""
        return InputError(
            f"sortie {self.sortie.name} cannot be written as a flight file: {cause}; "
            "`sightroute check` lists the plan's faults"
        )

    @cached_property
    def _steps_m(self) -> tuple[Floats, Floats]:
        """Return each segment's run over the ground, and its rise."""
        lon, lat = self.sortie.lonlat.T
        return _WGS84.inv(lon[:-1], lat[:-1], lon[1:], lat[1:])[2], np.diff(self.sortie.altitudes_m)

    @cached_property
    def _speeds(self) -> Floats:
        """Return the speed commanded at each vertex, or NaN where there is none.

        A plan of format 1 has no speeds, and flies each segment at one speed from end to end.
        """
        if self.sortie.speeds is not None:
            return self.sortie.speeds
        runs_m, rises_m = self._steps_m
        lengths_m = np.where(runs_m > SAME_PLACE_M, runs_m, abs(rises_m))
        seconds = np.maximum(np.diff(self.sortie.times_s) - SAME_TIME_S / 2, SAME_TIME_S)
        return np.append(lengths_m / seconds, np.nan)
