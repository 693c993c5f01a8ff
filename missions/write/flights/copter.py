"""ArduCopter's dialect of MAVLink missions."""

from __future__ import annotations

from missions.write.flights.flight import Exposure, Position, Waypoint
from missions.write.flights.mavlink import Command, Firmware, Script, Speed

_LEAST_HEIGHT_M = 0.02
"""Copter reads a waypoint's height of 0 cm as "stay at this height"."""


class CopterScript(Script):
    """Headings are turns that outlast a leg, and photos in passing fire by the distance left."""

    firmware = Firmware.ARDUPILOT

    def _start(self, first: Waypoint) -> None:
        self._do(Command.SPEED, Speed.CLIMB, self.flight.drone.climb_rate, -1)
        self._do(Command.SPEED, Speed.DESCENT, self.flight.drone.descent_rate, -1)
        super()._start(first)

    def _land(self, last: Waypoint) -> None:
        """A landing ignores the mission's descent rate, so a waypoint leads down to it."""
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
        self._do(Command.WITHIN_DISTANCE, round(at.run_m(end), 2))
