"""Work out how long the autopilot takes between waypoints, by the check's own flight model.

docs/flight.md has the equations. A saved plan's numbers are rounded, so each figure is a bound that
gives the plan the benefit of the rounding.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from missions.check.fault import TOLERANCE_M, TOLERANCE_S
from missions.check.trace import Trace
from missions.settings.autopilots import Autopilot
from missions.settings.drone import Drone
from missions.settings.model import Settings
from planner.arrays import Bools, Floats, Ints

SHORTEST_HOVER_S = 0.012
SPEED_STEP = 0.001
"""A plan file keeps speeds to this many m/s."""
_PLACE_STEP_M = 0.002
_SAME_PLACE_M = 0.005
_LEAST_DESCENT_LEG_M = 1.0


@dataclass(frozen=True, eq=False)
class Legs:
    """`Legs` holds the legs of a sortie that has `speeds`. Leg n leaves waypoint n.

    The last leg leads straight down to the slow part of the landing. It has no length unless the
    autopilot flies it as a leg.
    """

    trace: Trace
    drone: Drone
    settings: Settings

    @cached_property
    def autopilot(self) -> Autopilot:
        return self.settings.dynamics(self.settings.autopilot)

    @cached_property
    def vertices(self) -> tuple[Ints, Ints]:
        """Return each waypoint's first vertex and its last, which differ at a hover."""
        place = np.r_[0, np.cumsum(np.linalg.norm(self.trace.steps, axis=1) > _SAME_PLACE_M)]
        aloft = (place < place[-1]) & ((place > 0) | (self.trace.sortie.charge is not None))
        vertices = np.flatnonzero(np.isfinite(self._speeds) & aloft)
        firsts = np.unique(place[vertices], return_index=True)[1]
        return vertices[firsts], vertices[np.r_[firsts, len(vertices)][1:] - 1]

    @cached_property
    def arrivals_s(self) -> Floats:
        return self.trace.times_s[self.vertices[0]]

    @cached_property
    def departures_s(self) -> Floats:
        return self.trace.times_s[self.vertices[1]]

    @cached_property
    def corners(self) -> Floats:
        """Return the (n, 3) positions of the waypoints."""
        return self.trace.path[self.vertices[0]]

    @cached_property
    def commanded(self) -> Floats:
        """Return each leg's commanded speed: over the ground, unless the leg is vertical."""
        return self._speeds[self.vertices[1]]

    @cached_property
    def steps(self) -> Floats:
        """Return the (n, 3) vectors from the start of each leg to its end."""
        fall_m = self._landing_m - self.autopilot.slow_landing_m
        flown = self.autopilot.descends_by_waypoint and fall_m > _LEAST_DESCENT_LEG_M - TOLERANCE_M
        return np.vstack([np.diff(self.corners, axis=0), [0, 0, -fall_m * flown]])

    @cached_property
    def runs_m(self) -> Floats:
        return np.asarray(np.hypot(*self.steps[:, :2].T))

    @cached_property
    def lengths_m(self) -> Floats:
        """Return each leg's length, which is never quite 0, so that each leg has a slope."""
        return np.asarray(np.maximum(np.linalg.norm(self.steps, axis=1), 1e-9))

    @cached_property
    def vertical_rates(self) -> Floats:
        return np.where(self.steps[:, 2] > 0, self.drone.climb_rate, self.drone.descent_rate)

    @cached_property
    def fastest_peaks(self) -> Floats:
        """Return an upper bound on each leg's peak speed along its slope."""
        return self._find_peaks(+1)

    @cached_property
    def slowest_peaks(self) -> Floats:
        """Return a lower bound on each leg's peak speed along its slope."""
        return self._find_peaks(-1)

    @cached_property
    def least_s(self) -> Floats:
        """Return the least time that each leg takes, counting what its corners give back."""
        pilot, peaks = self.autopilot, self.fastest_peaks
        ramps_s = self.ramps_s(peaks, +1)
        sine = np.sin(self._measure_turns() / 2).clip(1e-6, 1)
        if pilot.corners == "overlap":
            overlap_s = 2 * np.cbrt(3 * pilot.corner_radius_m / pilot.jerk / sine)
            before_s = after_s = np.min([ramps_s[:-1], ramps_s[1:], overlap_s], axis=0) / 2
        else:
            sideways = min(pilot.corner_acceleration, pilot.acceleration)
            cotangent = np.sqrt(1 - sine**2).clip(1e-9) / sine
            arc = np.sqrt(sideways * pilot.corner_radius_m * cotangent)
            speeds = np.min([peaks[:-1], peaks[1:], arc], axis=0)
            before_s, after_s = (
                ramps_s[side] / 2 * (1 - (1 - speeds / peaks[side]) ** 2)
                for side in (np.s_[:-1], np.s_[1:])
            )
        passes = ~self.rests[1:] & (self.lengths_m[1:] > _SAME_PLACE_M)
        saved_s = np.r_[before_s * passes, 0] + np.r_[0, after_s * passes]
        return np.asarray(self.lengths_m / peaks + ramps_s - saved_s)

    @cached_property
    def rests(self) -> Bools:
        """Return whether the drone comes to rest at each waypoint."""
        return np.asarray((self.departures_s - self.arrivals_s > SHORTEST_HOVER_S) | self.halts)

    @property
    def halts(self) -> bool:
        """Return whether the plan's format brings this drone to rest at every waypoint."""
        return self.settings.clock_format.halts(self.drone.preset)

    @property
    def take_off_s(self) -> float:
        height_m = self.corners[0, 2] - self.trace.path[0, 2]
        return float(height_m / self.drone.climb_rate + self.autopilot.take_off_s)

    @property
    def landing_s(self) -> float:
        """Return the least time from leaving the last waypoint until the touch-down."""
        pilot = self.autopilot
        slow_m = min(self._landing_m, pilot.slow_landing_m)
        falling_s = (self._landing_m - slow_m) / self.drone.descent_rate
        if self.lengths_m[-1] > _LEAST_DESCENT_LEG_M + TOLERANCE_M:
            falling_s = self.least_s[-1]
        return float(falling_s + slow_m / pilot.slow_landing_rate + pilot.touch_down_s)

    def ramps_s(self, peaks: Floats, sign: int = -1) -> Floats:
        """Return what each leg loses in speeding up from rest to its peak, and braking to rest.

        With a `sign` of -1 it is the most that rounding allows, and with +1 the least.
        """
        jerk, most = self.autopilot.jerk, self._accelerations[sign]
        if np.isinf(jerk):
            return np.asarray(peaks / most + self.autopilot.lag_s)
        curve_s = np.where(
            peaks > most**2 / jerk, peaks / most + most / jerk, 2 * np.sqrt(peaks / jerk)
        )
        return np.asarray(curve_s + self.autopilot.lag_s)

    def speeds_at(self, times_s: Floats) -> Floats:
        """Return the speed that a photo at each of these times must allow for.

        Autopilots differ in just where on a leg they speed up, so it is the leg's peak. At a
        waypoint it is the lower of the two legs' peaks, and in a hover it is 0.
        """
        leg = (self.arrivals_s.searchsorted(times_s + TOLERANCE_S, "right") - 1).clip(0)
        peaks, settings = self.slowest_peaks, self.settings
        # With no time to settle, a hover may have no length.
        rests = self.rests | (settings.stop_time + settings.photo_time <= TOLERANCE_S)
        at_corners = np.minimum(peaks, np.r_[0, peaks[:-1]]) * ~rests
        there = times_s <= self.departures_s[leg] + TOLERANCE_S
        return np.asarray(np.where(there, at_corners[leg], peaks[leg]))

    @property
    def _speeds(self) -> Floats:
        return np.asarray(self.trace.sortie.speeds, float)

    @property
    def _landing_m(self) -> float:
        return float(self.corners[-1, 2] - self.trace.path[-1, 2])

    @cached_property
    def _accelerations(self) -> dict[int, Floats]:
        """Return the acceleration along each leg that keeps the level and the vertical limit.

        Rounding can tilt a short leg a long way, so there is a least (-1) and a greatest (+1).
        """
        limits = np.array([[self.autopilot.acceleration], [self.autopilot.vertical_acceleration]])
        parts_m = np.abs([self.runs_m, self.steps[:, 2]])
        least, most = (
            (limits / ((parts_m + error_m) / self.lengths_m).clip(1e-9, 1)).min(axis=0)
            for error_m in (_PLACE_STEP_M, -_PLACE_STEP_M)
        )
        return {-1: least, +1: most}

    def _find_peaks(self, sign: int) -> Floats:
        """Return the commanded speed, or the lower one from which a short leg must brake again."""
        commanded = np.maximum(self.commanded + sign * SPEED_STEP, 1e-9)
        runs_m, rises_m = np.abs([self.runs_m, self.steps[:, 2]]) - sign * _PLACE_STEP_M
        # A leg that is all but vertical may have been given either kind of speed.
        upright = self.runs_m < (_SAME_PLACE_M if sign > 0 else TOLERANCE_M)
        along = commanded * np.where(upright, 1, self.lengths_m / runs_m.clip(1e-9))
        high = np.minimum(along, self.vertical_rates * self.lengths_m / rises_m.clip(1e-9))
        fits = high * self.ramps_s(high, sign) <= self.lengths_m
        low = np.where(fits, high, 0)
        for _ in range(0 if fits.all() else 30):
            middle = (low + high) / 2
            fits = middle * self.ramps_s(middle, sign) <= self.lengths_m
            low, high = np.where(fits, middle, low), np.where(fits, high, middle)
        return np.asarray(high)

    def _measure_turns(self) -> Floats:
        """Return the least angle, in radians and in 3D, by which the path turns at each corner."""
        units, doubt = self.steps / self.lengths_m[:, None], _PLACE_STEP_M / self.lengths_m
        turns = np.arccos(np.vecdot(units[:-1], units[1:]).clip(-1, 1))
        return np.asarray(np.maximum(turns - doubt[:-1] - doubt[1:], 0))
