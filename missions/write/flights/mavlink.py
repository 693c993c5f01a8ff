"""A flight as MAVLink mission items. No one list suits both firmwares, so each has its own."""

from __future__ import annotations

from enum import IntEnum
from itertools import pairwise
from math import ceil, floor
from typing import NamedTuple

from missions.write.flights.flight import NADIR_DEG, Flight, Position, Waypoint
from missions.write.flights.reshape import split_long

ACCEPTANCE_M = 2.0
_PX4_LONGEST_M = 899.0  # Its MIS_DIST_WPS, 900 m by default, rejects a mission with a longer leg.
_SLOWEST = 0.2
_SAME_SPEED = 0.05
_TURN_DEG_S = 60.0
_SHUTTER_S = 1.0


class Firmware(IntEnum):
    ARDUPILOT = 3
    PX4 = 12


class Frame(IntEnum):
    SEA_LEVEL = 0
    NO_POSITION = 2
    ABOVE_HOME = 3


class Command(IntEnum):
    WAYPOINT = 16
    LAND = 21
    TAKE_OFF = 22
    DELAY = 93
    YAW = 115
    SPEED = 178
    PHOTO = 203
    GIMBAL = 205
    PHOTOS_BY_DISTANCE = 206


class Item(NamedTuple):
    command: Command
    frame: Frame
    params: tuple[float | None, ...]
    """Seven; None is MAVLink's NaN, which leaves a value to the autopilot."""


def items(flight: Flight, firmware: Firmware) -> list[Item]:
    """From take-off to landing, without the home item."""
    waypoints = list(flight.waypoints)
    if firmware is Firmware.PX4:
        waypoints = split_long(waypoints, _PX4_LONGEST_M)
    script = _Script(firmware)
    first = waypoints[0]
    if flight.takes_off:
        script.move(Command.TAKE_OFF, first.at)
    if not flight.takes_off or first.hold_s or first.aims or first.has_lane_photo:
        script.visit(first, travel_s=0.0)
    for start, end in pairwise(waypoints):
        script.leave(start, end)
        script.visit(end, travel_s=end.arrival_s - start.departure_s)
    script.trigger(waypoints[-1])
    script.move(Command.LAND, flight.landing)
    return script.items


class _Script:
    """The items so far, and the state in which they leave the drone.

    A command without a position runs as the drone sets out for the next waypoint. So the camera
    is aimed on the way to a stop, and a photo is followed by a pause that keeps the drone still.
    """

    def __init__(self, firmware: Firmware) -> None:
        self.items: list[Item] = []
        self._px4 = firmware is Firmware.PX4
        self._speed = 0.0
        self._spacing_m = 0.0
        self._heading_deg: float | None = None

    def leave(self, start: Waypoint, end: Waypoint) -> None:
        if start.opens_lane and start.aims:
            self._tilt(NADIR_DEG)
        self.trigger(start)
        speed = max(start.speed, _SLOWEST)
        if abs(speed - self._speed) > _SAME_SPEED:
            self._do(Command.SPEED, 1, speed, -1)
            self._speed = speed

    def trigger(self, waypoint: Waypoint) -> None:
        if waypoint.last_of_lane and not waypoint.opens_lane:
            self._shoot()
        if waypoint.opens_lane or waypoint.spacing_m != self._spacing_m:
            self._do(
                Command.PHOTOS_BY_DISTANCE, round(waypoint.spacing_m, 2), 0, waypoint.opens_lane
            )
            self._spacing_m = waypoint.spacing_m

    def visit(self, waypoint: Waypoint, travel_s: float) -> None:
        if waypoint.aims:
            self._stop(waypoint, travel_s)
            return
        if waypoint.has_lane_photo and not self._spacing_m:
            self._tilt(NADIR_DEG)
        # Copter keeps only whole seconds of a waypoint's hold.
        whole_s = floor(waypoint.hold_s)
        self._face(waypoint.heading_deg, unless_within_deg=1.0)
        self.move(Command.WAYPOINT, waypoint.at, whole_s)
        self._pause(waypoint.at, waypoint.hold_s - whole_s)

    def move(self, command: Command, to: Position, hold_s: float = 0) -> None:
        height_m = round(to.height_m, 2)
        if command is Command.WAYPOINT and abs(height_m) < 0.02 and not self._px4:
            height_m = 0.02  # Copter reads 0 cm as "stay at this height".
        radius_m = ACCEPTANCE_M if self._px4 and command is Command.WAYPOINT else 0
        yaw_deg = self._heading_deg if self._px4 else 0
        params = (hold_s, radius_m, 0, yaw_deg, round(to.lat, 8), round(to.lon, 8), height_m)
        self.items.append(Item(command, Frame.ABOVE_HOME, params))

    def _stop(self, waypoint: Waypoint, travel_s: float) -> None:
        """Share the hover among the photos, giving each turn the time that it takes."""
        yaws = [self._heading_deg, *(aim.yaw_deg for aim in waypoint.aims)]
        turns_s = [_turn_deg(old, new) / _TURN_DEG_S for old, new in pairwise(yaws)]
        turns_s[0] -= travel_s
        holds_s = [max(ceil(turn_s), 1) for turn_s in turns_s]
        pauses_s = [_SHUTTER_S] * len(holds_s)
        spare_s = max(waypoint.hold_s - sum(holds_s) - sum(pauses_s), 0.0)
        holds_s[0] += floor(spare_s)
        pauses_s[-1] += spare_s % 1
        for aim, hold_s, pause_s in zip(waypoint.aims, holds_s, pauses_s, strict=True):
            # The gimbal goes first: on Copter, later commands wait for a turn to end.
            self._tilt(aim.pitch_deg)
            self._face(aim.yaw_deg)
            self.move(Command.WAYPOINT, waypoint.at, hold_s)
            self._shoot()
            self._pause(waypoint.at, pause_s)

    def _face(self, heading_deg: float, unless_within_deg: float = 0.0) -> None:
        if not self._px4:
            if _turn_deg(self._heading_deg, heading_deg) < unless_within_deg:
                return
            self._do(Command.YAW, heading_deg, _TURN_DEG_S)
        self._heading_deg = heading_deg

    def _tilt(self, pitch_deg: float) -> None:
        self._do(Command.GIMBAL, pitch_deg, 0, 0, 0, 0, 0, 2)

    def _shoot(self) -> None:
        self._do(Command.PHOTO, 0, 0, 0, 0, 1)

    def _pause(self, at: Position, seconds: float) -> None:
        if seconds < 0.05:
            return
        if self._px4:  # It takes a DELAY, but then cannot send the mission back to be inspected.
            self.move(Command.WAYPOINT, at, round(seconds, 2))
        else:  # A new waypoint would let Copter turn away while the shutter is open.
            self._do(Command.DELAY, round(seconds, 2), -1, -1, -1)

    def _do(self, command: Command, *params: float) -> None:
        padded = (*map(float, params), *[0.0] * (7 - len(params)))
        self.items.append(Item(command, Frame.NO_POSITION, padded))


def overrun_s(flight: Flight, firmware: Firmware) -> float:
    """By how much the holds outlast the plan's, where it leaves too little time to turn."""
    timed = (Command.WAYPOINT, Command.DELAY)
    held_s = sum(item.params[0] or 0 for item in items(flight, firmware) if item.command in timed)
    return max(held_s - sum(waypoint.hold_s for waypoint in flight.waypoints), 0.0)


def _turn_deg(old_deg: float | None, new_deg: float | None) -> float:
    if old_deg is None or new_deg is None:
        return 180.0
    return abs((new_deg - old_deg + 180) % 360 - 180)
