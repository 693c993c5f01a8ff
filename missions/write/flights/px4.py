"""Write PX4's dialect of MAVLink missions, for multicopters."""

from __future__ import annotations

from functools import cached_property
from math import ceil

from missions.settings.autopilots import FREE_DROP_M
from missions.write.flights.flight import Exposure, Position, Waypoint
from missions.write.flights.mavlink import Command, Firmware, Script
from missions.write.flights.reshape import CLEAR_OF_WAYPOINT_M, split_legs

_HORIZON_M = 2000.0


class Px4Script(Script):
    """A `Px4Script` is a flight's mission items for PX4.

    A heading belongs to a waypoint, and a photo in passing fires at a gate. A waypoint's heading
    holds for its whole leg. So a flight with gates turns the body by a region of interest instead,
    far away on each photo's bearing, and then tilts the gimbal as usual.
    """

    firmware = Firmware.PX4
    _looks_at_point = False

    def _list_waypoints(self) -> list[Waypoint]:
        """Return the waypoints, with the descents cut short unless the plan was made for PX4.

        PX4 before November 2023 may lose a leg's height at once, which a plan made for it allows
        for. Without the terrain, the descents of any other plan can only be kept short.
        """
        if self.flight.is_planned_for:
            return self.flight.waypoints
        drop_m = max(self.flight.settings.min_clearance / 2, FREE_DROP_M)

        def count_parts(start: Position, end: Position) -> int:
            steep = start.run_m(end) < CLEAR_OF_WAYPOINT_M
            return 1 if steep else ceil((start.height_m - end.height_m) / drop_m)

        return split_legs(self.flight.waypoints, count_parts)

    def _land(self, last: Waypoint) -> None:
        self._look_freely()
        super()._land(last)

    def _move(self, command: Command, to: Position, hold_s: float = 0) -> None:
        radius_m = self.flight.autopilot.corner_radius_m if command is Command.WAYPOINT else 0
        yaw_deg = self._aimed_for.yaw_deg if self._aimed_for else None
        self._do_at(command, to, hold_s, radius_m, 0, yaw_deg)

    def _wait(self, at: Position, seconds: float) -> None:
        """Write a wait as a waypoint with a hold, which replaces one just written without a hold.

        PX4 takes a DELAY, but then cannot send the mission back to be inspected.
        """
        last = self.items[-1]
        if last.command is Command.WAYPOINT and not last.params[0]:
            self.items.pop()
        self._move(Command.WAYPOINT, at, seconds)

    def _keeps_aim(self, before: Exposure, after: Exposure) -> bool:
        if self._looks_at_point or self._needs_point(after):
            return before == after
        return super()._keeps_aim(before, after)

    def _turn_camera(self, photo: Exposure) -> None:
        if self._needs_point(photo):
            self._do_at(Command.LOOK_AT, photo.at.moved(photo.yaw_deg, _HORIZON_M))
            self._looks_at_point = True
        else:
            self._look_freely()
        self._tilt(photo.pitch_deg)

    def _await_place(self, at: Position, start: Position, end: Position) -> None:
        if start.run_m(at) >= CLEAR_OF_WAYPOINT_M:  # A gate on a waypoint is refused.
            self._do_at(Command.GATE, at)

    def _look_freely(self) -> None:
        """Cancel the region of interest, if one is set."""
        if self._looks_at_point:
            self._do(Command.LOOK_FREELY)
            self._looks_at_point = False

    def _needs_point(self, photo: Exposure) -> bool:
        """Return whether a photo is aimed by a region of interest, not by a waypoint's heading."""
        return self._has_gates and not photo.of_lane

    @cached_property
    def _has_gates(self) -> bool:
        return any(waypoint.passing for waypoint in self.flight.waypoints)
