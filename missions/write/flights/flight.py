"""A sortie as the waypoints that any autopilot is to fly, in no format's own words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil, hypot
from typing import NamedTuple

import numpy as np
from pyproj import Geod

from missions.errors import InputError
from missions.mission import LonLat, Photo, Sortie
from missions.settings.drone import Drone
from missions.settings.model import Settings
from planner.arrays import Floats

NADIR_DEG = -90.0
_WGS84 = Geod(ellps="WGS84")
_SAME_PLACE_M = 0.01
_NEAR_M = 1.0
_SAME_TIME_S = 0.002
_LOWEST_RETURN_M = 20


class Aim(NamedTuple):
    yaw_deg: float
    pitch_deg: float


class Position(NamedTuple):
    lon: float
    lat: float
    height_m: float
    """Above the take-off point."""

    def run_m(self, other: Position) -> float:
        return float(_WGS84.inv(self.lon, self.lat, other.lon, other.lat)[2])

    def distance_m(self, other: Position) -> float:
        return hypot(self.run_m(other), other.height_m - self.height_m)

    def towards(self, other: Position, share: float) -> Position:
        course, _, run_m = _WGS84.inv(self.lon, self.lat, other.lon, other.lat)
        lon, lat, _ = _WGS84.fwd(self.lon, self.lat, course, run_m * share)
        return Position(lon, lat, self.height_m + share * (other.height_m - self.height_m))


@dataclass(frozen=True)
class Waypoint:
    """A place in the air, what is done there, and how the segment that leaves it is flown."""

    at: Position
    arrival_s: float
    heading_deg: float
    """On arrival: that of the first photo here, else of the lane, else the course flown."""
    speed: float
    """Over the ground. Straight up or down, it is the vertical speed."""
    hold_s: float = 0.0
    """The whole hover, photos included."""
    aims: tuple[Aim, ...] = ()
    spacing_m: float = 0.0
    """Between photos on the move; 0 outside a lane."""
    opens_lane: bool = False
    last_of_lane: bool = False
    """A lane's last photo falls here, where a trigger by distance could just miss it."""

    @property
    def departure_s(self) -> float:
        return self.arrival_s + self.hold_s

    @property
    def has_lane_photo(self) -> bool:
        return self.opens_lane or self.last_of_lane


@dataclass(frozen=True)
class Flight:
    """Straight up to the first waypoint, along them all, and straight down from the last."""

    sortie: Sortie
    drone: Drone
    settings: Settings
    home: LonLat
    elevation_m: float
    """Of the take-off point, from which every height is measured."""
    waypoints: tuple[Waypoint, ...]
    landing: Position
    lane_photos: tuple[tuple[float, Aim], ...]
    """The time of each photo on the move."""

    @property
    def name(self) -> str:
        return f"drone-{self.sortie.drone}-sortie-{self.sortie.number}"

    @property
    def takes_off(self) -> bool:
        return self.sortie.charge is None

    @property
    def heights_m(self) -> tuple[float, float]:
        heights = [waypoint.at.height_m for waypoint in self.waypoints]
        return min(heights), max(heights)

    @property
    def return_height_m(self) -> int:
        """The failsafe's height, or the flight's highest where the plan gives none."""
        failsafe = self.sortie.failsafe
        needed_m = failsafe.height_m if failsafe else self.heights_m[1]
        return max(ceil(round(needed_m, 3)), _LOWEST_RETURN_M)

    def idle_s(self, waypoint: Waypoint) -> float:
        """The part of a hover that is not spent on aiming and taking photos."""
        return max(waypoint.hold_s - len(waypoint.aims) * self.settings.photo_time, 0.0)


def flight_of(sortie: Sortie, photos: Sequence[Photo], settings: Settings) -> Flight:
    if not 1 <= sortie.drone <= settings.drones:
        raise _unflyable(sortie, f"the fleet has no drone {sortie.drone}")
    drone = settings.aircraft[sortie.drone - 1]
    # Rounded as in the plan file, so that a plan gives the same files before and after saving.
    lonlat, altitudes_m = sortie.lonlat.round(8), sortie.altitudes_m.round(3)
    times_s = sortie.times_s.round(3)
    lonlat[:, 0] -= 360 * np.round(lonlat[:, 0] / 360)
    home = 0 if sortie.charge is None else -1
    heights_m = altitudes_m - altitudes_m[home]
    vertices = [Position(*row) for row in np.column_stack([lonlat, heights_m]).tolist()]
    photos = sorted(photos, key=lambda photo: photo.time_s)
    moving = [photo for photo in photos if photo.on_the_move]

    waypoints, first_vertices = _along(vertices, times_s, drone)
    _add_lanes(waypoints, first_vertices, sortie, moving)
    airborne = _airborne(waypoints, sortie)
    _add_stops(airborne, sortie, [photo for photo in photos if not photo.on_the_move])
    return Flight(
        sortie=sortie,
        drone=drone,
        settings=settings,
        home=(vertices[home].lon, vertices[home].lat),
        elevation_m=float(altitudes_m[home]),
        waypoints=tuple(airborne),
        landing=vertices[-1],
        lane_photos=tuple((_time_s(photo), _aim(photo)) for photo in moving),
    )


def _along(
    vertices: list[Position], times_s: Floats, drone: Drone
) -> tuple[list[Waypoint], list[int]]:
    """A waypoint for each vertex or hover, and the vertex at which each begins."""
    lon, lat, height_m = np.array(vertices).T
    courses, _, runs_m = _WGS84.inv(lon[:-1], lat[:-1], lon[1:], lat[1:])
    rises_m = np.abs(np.diff(height_m))
    level = runs_m > _SAME_PLACE_M
    speeds = np.where(level, runs_m, rises_m) / np.maximum(np.diff(times_s), 1e-3)
    # Rounded times can put a short segment's speed just over the cap that it was planned at.
    speeds = np.append(np.minimum(speeds, drone.max_ground_speed), drone.descent_rate).round(2)

    moves = np.flatnonzero(level | (rises_m > _SAME_PLACE_M)).tolist()
    firsts, lasts = [0, *(move + 1 for move in moves)], [*moves, len(vertices) - 1]
    heading = courses[level.argmax()] if level.any() else 0.0
    waypoints = []
    for first, last in zip(firsts, lasts, strict=True):
        if first and level[first - 1]:
            heading = courses[first - 1]
        waypoints.append(
            Waypoint(
                at=vertices[first],
                arrival_s=float(times_s[first]),
                heading_deg=_bearing(heading),
                speed=float(speeds[last]),
                hold_s=round(float(times_s[last] - times_s[first]), 3),
            )
        )
    return waypoints, firsts


def _add_lanes(
    waypoints: list[Waypoint], first_vertices: list[int], sortie: Sortie, photos: list[Photo]
) -> None:
    times_s = np.array([_time_s(photo) for photo in photos])
    in_a_lane = np.zeros(len(photos), bool)
    for lane in sortie.lanes:
        first, last = np.searchsorted(first_vertices, [lane.first, lane.last], "right") - 1
        begin_s, end_s = waypoints[first].arrival_s, waypoints[last].departure_s
        own = np.flatnonzero((times_s > begin_s - _SAME_TIME_S) & (times_s < end_s + _SAME_TIME_S))
        in_a_lane[own] = True
        for index in range(first, last + 1):
            waypoint = waypoints[index]
            if own.size:
                nearest = own[np.abs(times_s[own] - waypoint.arrival_s).argmin()]
                waypoint = replace(waypoint, heading_deg=_aim(photos[nearest]).yaw_deg)
            if index < last:
                waypoint = replace(waypoint, spacing_m=lane.spacing_m, opens_lane=index == first)
            elif first == last or (own.size and _is_at(photos[own[-1]], waypoint)):
                waypoint = replace(waypoint, last_of_lane=True)
            waypoints[index] = waypoint
    if not in_a_lane.all():
        raise _unflyable(sortie, f"its photo at {times_s[in_a_lane.argmin()]:g} s is in no lane")


def _airborne(waypoints: list[Waypoint], sortie: Sortie) -> list[Waypoint]:
    takes_off = sortie.charge is None
    airborne = waypoints[1:-1] if takes_off else waypoints[:-1]
    if not airborne:
        raise _unflyable(sortie, "it never leaves the ground")
    if takes_off and waypoints[0].at.run_m(airborne[0].at) > _NEAR_M:
        raise _unflyable(sortie, "it does not take off straight up")
    if waypoints[-1].at.run_m(airborne[-1].at) > _NEAR_M:
        raise _unflyable(sortie, "it does not land straight down")
    return airborne


def _add_stops(waypoints: list[Waypoint], sortie: Sortie, photos: list[Photo]) -> None:
    arrivals_s = np.array([waypoint.arrival_s for waypoint in waypoints])
    departures_s = np.array([waypoint.departure_s for waypoint in waypoints])
    for photo in photos:
        time_s = _time_s(photo)
        index = int(np.maximum(arrivals_s - time_s, time_s - departures_s).argmin())
        if not _is_at(photo, waypoints[index]):
            raise _unflyable(sortie, f"its photo at {time_s:g} s is at none of its stops")
        aims = (*waypoints[index].aims, _aim(photo))
        waypoints[index] = replace(waypoints[index], aims=aims, heading_deg=aims[0].yaw_deg)


def _is_at(photo: Photo, waypoint: Waypoint) -> bool:
    return waypoint.at.run_m(Position(*photo.lonlat, 0.0)) <= _NEAR_M


def _time_s(photo: Photo) -> float:
    return float(np.round(photo.time_s, 3))


def _aim(photo: Photo) -> Aim:
    yaw_deg, pitch_deg = np.round([photo.yaw_deg, photo.pitch_deg], 3).tolist()
    return Aim(_bearing(yaw_deg), round(pitch_deg, 2))


def _bearing(degrees: float) -> float:
    return round(round(float(degrees) % 360, 3), 2) % 360


def _unflyable(sortie: Sortie, cause: str) -> InputError:
    return InputError(
        f"sortie {sortie.name} cannot be written as a flight file: {cause}; "
        "`sightroute check` lists the plan's faults"
    )
