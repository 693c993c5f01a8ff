"""Write a flight as MAVLink mission items, as far as Copter and PX4 agree on them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from enum import IntEnum
from itertools import pairwise
from typing import ClassVar, NamedTuple

from missions.motion.course import SAME_PLACE_M
from missions.write.flights.flight import Exposure, Flight, Position, Waypoint

_SAME_SPEED = 0.015
_SHORTEST_WAIT_S = 0.02


class Firmware(IntEnum):
    """`Firmware` gives the values of MAVLink's MAV_AUTOPILOT that are written."""

    ARDUPILOT = 3
    PX4 = 12


class Frame(IntEnum):
    """`Frame` gives the values of MAVLink's MAV_FRAME that are written."""

    SEA_LEVEL = 0
    NO_POSITION = 2
    ABOVE_HOME = 3


class Command(IntEnum):
    """`Command` gives the values of MAVLink's MAV_CMD that are written."""

    WAYPOINT = 16
    LAND = 21
    TAKE_OFF = 22
    DELAY = 93
    WITHIN_DISTANCE = 114
    YAW = 115
    SPEED = 178
    LOOK_AT = 195
    LOOK_FREELY = 197
    PHOTO = 203
    GIMBAL = 205
    PHOTOS_BY_DISTANCE = 206
    GATE = 4501


class Speed(IntEnum):
    """`Speed` gives the kinds of speed that `Command.SPEED` can set."""

    GROUND = 1
    CLIMB = 2
    DESCENT = 3


class Item(NamedTuple):
    """An `Item` is one command of a MAVLink mission."""

    command: Command
    frame: Frame
    params: tuple[float | None, ...]
    """An item has seven parameters. None is MAVLink's NaN, which leaves one to the autopilot."""


class Script(ABC):
    """A script is a flight's items from take-off to landing, without the home item.

    A command without a position runs as the drone sets out for the next waypoint, or begins to
    wait. The camera is aimed for each photo as soon as the one before has been taken.
    """

    firmware: ClassVar[Firmware]

    def __init__(self, flight: Flight) -> None:
        self.flight = flight
        self.items: list[Item] = []
        self._speed = 0.0
        self._spacing_m = 0.0
        self._aimed_for: Exposure | None = None

        waypoints = self._list_waypoints()
        self._start(waypoints[0])
        for start, end in pairwise(waypoints):
            self._visit(start)
            self._fly_leg(start, end)
        self._visit(waypoints[-1])
        self._land(waypoints[-1])

    def _list_waypoints(self) -> list[Waypoint]:
        return self.flight.waypoints

    def _start(self, first: Waypoint) -> None:
        self._move(Command.TAKE_OFF if self.flight.takes_off else Command.WAYPOINT, first.at)

    def _visit(self, waypoint: Waypoint) -> None:
        """Add the photos and the waits at a waypoint that has just been reached."""
        if waypoint.opens_lane or not waypoint.spacing_m:
            self._trigger_every(0.0)
        clock_s = waypoint.arrival_s
        for photo in waypoint.photos:
            if photo.time_s - clock_s >= _SHORTEST_WAIT_S:
                self._aim(photo)
                self._wait(waypoint.at, round(photo.time_s - clock_s, 2))
                clock_s = photo.time_s
            self._shoot()
        if waypoint.departure_s - clock_s >= _SHORTEST_WAIT_S:
            self._aim(waypoint.aim_out)
            self._wait(waypoint.at, round(waypoint.departure_s - clock_s, 2))

    def _fly_leg(self, start: Waypoint, end: Waypoint) -> None:
        """Add a leg's speed, its photos in passing and the waypoint at its end.

        Copter drops what still waits behind a turn when a leg ends, so the aim for that waypoint
        comes last.
        """
        self._trigger_every(start.spacing_m)
        self._set_speed(start, end.at)
        for photo in start.passing:
            self._aim(photo)
            self._await_place(photo.at, start.at, end.at)
            self._shoot()
        self._aim(end.aim_in)
        self._move(Command.WAYPOINT, end.at)

    def _land(self, last: Waypoint) -> None:
        self._move(Command.LAND, self.flight.landing)

    def _set_speed(self, start: Waypoint, end: Position) -> None:
        """Command a leg's ground speed, unless that would change nothing.

        A lower speed changes nothing where the rate of climb or descent governs the leg anyway.
        """
        run_m, rise_m = start.at.run_m(end), end.height_m - start.at.height_m
        if run_m <= SAME_PLACE_M:
            return
        rate = self.flight.drone.climb_rate if rise_m > 0 else self.flight.drone.descent_rate
        governed = (start.speed + _SAME_SPEED) * abs(rise_m) >= rate * run_m
        speed = start.speed
        if speed > self._speed + _SAME_SPEED or (
            speed < self._speed - _SAME_SPEED and not governed
        ):
            self._do(Command.SPEED, Speed.GROUND, speed, -1)
            self._speed = speed

    def _trigger_every(self, spacing_m: float) -> None:
        """Have the camera fire every `spacing_m` flown, or stop that with 0."""
        if spacing_m != self._spacing_m:
            self._do(Command.PHOTOS_BY_DISTANCE, spacing_m)
            self._spacing_m = spacing_m

    def _aim(self, photo: Exposure | None) -> None:
        if photo and not (self._aimed_for and self._keeps_aim(self._aimed_for, photo)):
            self._turn_camera(photo)
            self._aimed_for = photo

    def _keeps_aim(self, before: Exposure, after: Exposure) -> bool:
        """Return whether the aim commanded for `before` also serves `after`."""
        return before.angles_deg == after.angles_deg

    def _tilt(self, pitch_deg: float) -> None:
        self._do(Command.GIMBAL, pitch_deg, 0, 0, 0, 0, 0, 2)

    def _shoot(self) -> None:
        self._do(Command.PHOTO, 0, 0, 0, 0, 1)

    def _do(self, command: Command, *params: float) -> None:
        """Add a command that has no position."""
        padded = (*map(float, params), *[0.0] * (7 - len(params)))
        self.items.append(Item(command, Frame.NO_POSITION, padded))

    def _do_at(self, command: Command, at: Position, *params: float | None) -> None:
        """Add a command whose last three parameters are the position `at`."""
        place = round(at.lat, 8), round(at.lon, 8), round(at.height_m, 2) + 0.0
        padded = (*params, *[0] * (4 - len(params)), *place)
        self.items.append(Item(command, Frame.ABOVE_HOME, padded))

    @abstractmethod
    def _move(self, command: Command, to: Position) -> None:
        """Take off, fly or land."""

    @abstractmethod
    def _wait(self, at: Position, seconds: float) -> None:
        """Come to rest at the waypoint just reached, and hover there."""

    @abstractmethod
    def _turn_camera(self, photo: Exposure) -> None:
        """Begin to turn the body and tilt the gimbal."""

    @abstractmethod
    def _await_place(self, at: Position, start: Position, end: Position) -> None:
        """Hold the commands that follow until the drone passes `at`, on a leg from `start`."""
