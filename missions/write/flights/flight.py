"""Describe a sortie as one format flies it, with heights above the take-off point."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, hypot
from typing import NamedTuple

import numpy as np
from pyproj import Geod

from missions.mission import LonLat, Photo, Sortie
from missions.motion.model import FlightModel
from missions.motion.trajectory import SAME_TIME_S, Trajectory
from missions.settings.autopilots import Autopilot
from missions.settings.drone import Drone
from missions.settings.model import Settings
from terrain import Frame

_WGS84 = Geod(ellps="WGS84")
_AT_WAYPOINT_M = 0.1
_LOWEST_RETURN_M = 20


def round_return_height(needed_m: float) -> int:
    """Return the RTH height to set: whole metres, and no lower than every autopilot accepts."""
    return max(ceil(round(needed_m, 3)), _LOWEST_RETURN_M)


class Position(NamedTuple):
    """A `Position` is a point in the air, in WGS 84."""

    lon: float
    lat: float
    height_m: float
    """The height is measured from the take-off point."""

    def run_m(self, other: Position) -> float:
        """Return the horizontal distance to `other`."""
        return float(_WGS84.inv(self.lon, self.lat, other.lon, other.lat)[2])

    def course_deg(self, other: Position) -> float:
        """Return the true bearing to `other`."""
        return float(_WGS84.inv(self.lon, self.lat, other.lon, other.lat)[0]) % 360

    def distance_m(self, other: Position) -> float:
        return hypot(self.run_m(other), other.height_m - self.height_m)

    def moved(self, course_deg: float, run_m: float, rise_m: float = 0.0) -> Position:
        lon, lat, _ = _WGS84.fwd(self.lon, self.lat, course_deg, run_m)
        return Position(lon, lat, self.height_m + rise_m)

    def towards(self, other: Position, share: float) -> Position:
        """Return the point at `share` of the straight line to `other`."""
        rise_m = other.height_m - self.height_m
        return self.moved(self.course_deg(other), share * self.run_m(other), share * rise_m)


class Exposure(NamedTuple):
    """An exposure says where and when the shutter fires, and where the camera then points."""

    at: Position
    time_s: float
    yaw_deg: float
    pitch_deg: float
    of_lane: bool = False
    """A photo that is `of_lane` has the aim that the camera keeps all along its lane."""
    id: str = ""

    @property
    def angles_deg(self) -> tuple[float, float]:
        return self.yaw_deg, self.pitch_deg


@dataclass(frozen=True)
class Waypoint:
    """A waypoint is a place in the air, with what is done there and on the leg that leaves it."""

    at: Position
    arrival_s: float
    departure_s: float
    speed: float
    """The speed on leaving is in m/s over the ground, or vertical on a vertical leg.

    A steep leg is given the format's slowest, and the drone's rate of climb or descent then governs
    it.
    """
    photos: tuple[Exposure, ...] = ()
    """`photos` are taken at the waypoint, in order. A lane's first and last are among them."""
    passing: tuple[Exposure, ...] = ()
    """`passing` holds the photos that are aimed and taken along the leg that leaves."""
    spacing_m: float = 0.0
    """On a lane, the camera is triggered each time that the drone has flown this far."""
    opens_lane: bool = False
    aim_in: Exposure | None = None
    """On arrival the camera points for the photo `aim_in`, which is None after the last photo."""
    aim_out: Exposure | None = None
    """The camera turns for the photo `aim_out` once the waypoint's own photos are taken."""

    @property
    def hovers(self) -> bool:
        return self.departure_s - self.arrival_s > SAME_TIME_S


@dataclass(frozen=True, eq=False)
class Flight:
    """A `Flight` is a planned sortie with the flight model of one format.

    The drone goes straight up to the first waypoint, along them all, and straight down.
    """

    planned: Trajectory
    model: FlightModel

    @cached_property
    def flown(self) -> Trajectory:
        """Return the trajectory as this format flies it, which may be slower than planned."""
        return self.model.refly(self.planned)

    @property
    def sortie(self) -> Sortie:
        return self.planned.sortie

    @property
    def drone(self) -> Drone:
        return self.model.drone

    @property
    def settings(self) -> Settings:
        return self.model.settings

    @property
    def autopilot(self) -> Autopilot:
        return self.model.autopilot

    @property
    def name(self) -> str:
        return f"drone-{self.sortie.drone}-sortie-{self.sortie.number}"

    @property
    def is_planned_for(self) -> bool:
        """Return whether the batteries, separation and descents were planned for this format."""
        formats = (self.settings.clock_format, *self.settings.file_formats.values())
        return self.sortie.speeds is not None and self.model.file_format in formats

    @property
    def takes_off(self) -> bool:
        return self.planned.takes_off

    @property
    def home(self) -> LonLat:
        """Return the take-off point. A sortie that begins in the air took off where it lands."""
        return self._vertex(0 if self.takes_off else -1)[:2]

    @cached_property
    def elevation_m(self) -> float:
        """Return the take-off point's altitude, from which every height is measured."""
        return float(self.sortie.altitudes_m[0 if self.takes_off else -1])

    @property
    def landing(self) -> Position:
        return self._vertex(-1)

    @property
    def heights_m(self) -> tuple[float, float]:
        """Return the heights of the lowest and the highest waypoint, above the take-off point."""
        altitudes_m = [waypoint.altitude_m for waypoint in self.planned.waypoints]
        return min(altitudes_m) - self.elevation_m, max(altitudes_m) - self.elevation_m

    @property
    def return_height_m(self) -> int:
        """Return the RTH height: the failsafe's, or the flight's highest if the plan gives none."""
        failsafe = self.sortie.failsafe
        return round_return_height(failsafe.height_m if failsafe else self.heights_m[1])

    @property
    def top_speed(self) -> float:
        return max(waypoint.speed for waypoint in self.waypoints)

    @cached_property
    def waypoints(self) -> list[Waypoint]:
        """Return the waypoints of `flown`, each with the camera's aim on arrival and on leaving."""
        waypoints, ahead = list(self._translate_waypoints()), None
        for index, waypoint in reversed(list(enumerate(waypoints))):
            on_lane = waypoints[index - 1].aim_out if index else None
            aim_out = next(iter(waypoint.passing), waypoint.aim_out or ahead)
            ahead = on_lane or next(iter(waypoint.photos), aim_out)
            waypoints[index] = replace(waypoint, aim_in=ahead, aim_out=aim_out)
        return waypoints

    def _translate_waypoints(self) -> Iterator[Waypoint]:
        """Yield the model's waypoints. Only those on a lane have an aim yet: the lane's."""
        lane_aim = None
        for before, own in zip([None, *self.flown.waypoints], self.flown.waypoints, strict=False):
            at, lane = self._place(own.lon, own.lat, own.altitude_m), own.lane
            opens_lane = bool(lane) and (before is None or before.lane != lane)
            photos = [self._expose(photo) for photo in own.photos]
            of_lane = [self._expose(photo, of_lane=True) for photo in own.lane_photos]
            if opens_lane or not lane:
                photos += [photo for photo in of_lane if photo.at.run_m(at) < _AT_WAYPOINT_M]
            lane_aim = (of_lane[-1] if of_lane else lane_aim) if lane else None
            yield Waypoint(
                at=at,
                arrival_s=own.arrival_s,
                departure_s=own.departure_s,
                speed=max(round(own.speed, 2), self.model.file_format.slowest),
                photos=tuple(sorted(photos, key=lambda photo: photo.time_s)),
                passing=tuple(map(self._expose, own.passing)),
                spacing_m=round(lane.spacing_m, 2) if lane else 0.0,
                opens_lane=opens_lane,
                aim_out=lane_aim,
            )

    def _expose(self, photo: Photo, of_lane: bool = False) -> Exposure:
        angles_deg = round(photo.yaw_deg, 2) % 360, round(photo.pitch_deg, 2)
        at = self._place(*photo.lonlat, photo.altitude_m)
        return Exposure(at, photo.time_s, *angles_deg, of_lane, photo.id)

    def _vertex(self, index: int) -> Position:
        lon, lat = self.sortie.lonlat[index].tolist()
        return self._place(lon, lat, self.sortie.altitudes_m[index])

    def _place(self, lon: float, lat: float, altitude_m: float) -> Position:
        lon -= 360 * round(lon / 360)
        return Position(
            round(lon, 8), round(lat, 8), round(float(altitude_m - self.elevation_m), 3)
        )


def flight_of(
    sortie: Sortie, photos: Sequence[Photo], settings: Settings, frame: Frame, format: str | None
) -> Flight:
    """Return a sortie as `format` flies it or, if that is None, as the plan's own clock does."""
    planned = _round_as_saved(sortie, photos)
    if not 1 <= sortie.drone <= settings.drones:
        raise planned.unflyable(f"the fleet has no drone {sortie.drone}")
    drone = settings.aircraft[sortie.drone - 1]
    return Flight(planned, FlightModel.of(drone, settings, frame, format))


def _round_as_saved(sortie: Sortie, photos: Sequence[Photo]) -> Trajectory:
    """Round as the plan file does, so that a plan gives the same files before and after saving."""
    sortie = replace(
        sortie,
        lonlat=sortie.lonlat.round(8),
        altitudes_m=sortie.altitudes_m.round(3),
        times_s=sortie.times_s.round(3),
        speeds=None if sortie.speeds is None else sortie.speeds.round(3),
    )
    rounded = []
    for photo in sorted(photos, key=lambda photo: photo.time_s):
        lon, lat = np.round(photo.lonlat, 8).tolist()
        numbers = [photo.time_s, photo.altitude_m, photo.yaw_deg, photo.pitch_deg]
        time_s, altitude_m, yaw_deg, pitch_deg = np.round(numbers, 3).tolist()
        place = replace(photo, time_s=time_s, lonlat=(lon, lat), altitude_m=altitude_m)
        rounded.append(replace(place, yaw_deg=yaw_deg % 360, pitch_deg=pitch_deg))
    return Trajectory(sortie, rounded)
