"""Write ArduCopter's dialect of MAVLink missions."""

from __future__ import annotations

from itertools import pairwise
from math import cos, hypot, radians

from missions.settings.autopilots import LONG_LEG_M
from missions.write.flights.flight import Exposure, Position, Waypoint
from missions.write.flights.mavlink import Command, Firmware, Script, Speed
from missions.write.flights.reshape import cut_leg

_LEAST_HEIGHT_M = 0.02
"""Copter reads a waypoint's height of 0 cm as "stay at this height"."""
_METRES_PER_DEGREE = 111_318.845
"""Copter measures on a sphere, which is up to 0.7 % out from north to south."""
_FULL_SPEED_LEG_M = 150.0
"""A waypoint on a straight line costs no time if the legs on both sides are this long."""


class CopterScript(Script):
    """A `CopterScript` is a flight's mission items for ArduCopter.

    A heading is commanded as a turn, which may go on past a waypoint. A photo in passing fires by
    the distance left to the next waypoint.
    """

    firmware = Firmware.ARDUPILOT

    def _list_waypoints(self) -> list[Waypoint]:
        """Return the waypoints, with more added on long legs that have photos in passing.

        Copter measures the distance left on a sphere, so the error grows with that distance.
        """
        waypoints = []
        for start, end in pairwise(self.flight.waypoints):
            leg = start
            while share := self._find_cut(leg, end.at):
                before, leg = cut_leg(leg, end, share)
                waypoints.append(before)
            waypoints.append(leg)
        return [*waypoints, self.flight.waypoints[-1]]

    def _find_cut(self, start: Waypoint, end: Position) -> float | None:
        """Return the share of a leg at which to add a waypoint, if its next photo needs one."""
        run_m, gap_m = start.at.run_m(end), self.flight.model.file_format.trigger_gap_m
        photos_m = [start.at.run_m(photo.at) for photo in start.passing]
        if not photos_m or run_m - photos_m[0] < LONG_LEG_M + _FULL_SPEED_LEG_M:
            return None
        cut_m = photos_m[0] + LONG_LEG_M
        for photo_m in reversed(photos_m):
            if cut_m - gap_m < photo_m <= cut_m:  # Its trigger might be dropped as the leg ends.
                cut_m = photo_m - 1
        return cut_m / run_m if cut_m > photos_m[0] + _FULL_SPEED_LEG_M else None

    def _start(self, first: Waypoint) -> None:
        self._do(Command.SPEED, Speed.CLIMB, self.flight.drone.climb_rate, -1)
        self._do(Command.SPEED, Speed.DESCENT, self.flight.drone.descent_rate, -1)
        super()._start(first)

    def _land(self, last: Waypoint) -> None:
        """Descend to a waypoint over the pad, then land.

        Copter's landing ignores the mission's descent rate, which a waypoint obeys.
        """
        pad = self.flight.landing
        slow_from_m = pad.height_m + self.flight.autopilot.slow_landing_m
        if last.at.height_m > slow_from_m + 1:
            self._move(Command.WAYPOINT, last.at._replace(height_m=slow_from_m))
        super()._land(last)

    def _move(self, command: Command, to: Position) -> None:
        if command is Command.WAYPOINT and abs(to.height_m) < _LEAST_HEIGHT_M:
            to = to._replace(height_m=_LEAST_HEIGHT_M)
        self._do_at(command, to)

    def _wait(self, at: Position, seconds: float) -> None:
        # A waypoint's own hold keeps only whole seconds.
        self._do(Command.DELAY, seconds, -1, -1, -1)

    def _turn_camera(self, photo: Exposure) -> None:
        # The gimbal goes first, since later commands wait for a turn to end.
        self._tilt(photo.pitch_deg)
        self._do(Command.YAW, photo.yaw_deg, self.flight.autopilot.yaw_rate)

    def _await_place(self, at: Position, start: Position, end: Position) -> None:
        east_deg = ((end.lon - at.lon + 180) % 360 - 180) * cos(radians((at.lat + end.lat) / 2))
        left_m = _METRES_PER_DEGREE * hypot(east_deg, end.lat - at.lat)
        self._do(Command.WITHIN_DISTANCE, round(left_m, 2))
