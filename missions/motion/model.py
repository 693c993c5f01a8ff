"""Model one drone in one wind, flown by one autopilot from one kind of file."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import hypot, inf, radians
from typing import NamedTuple

import numpy as np

from missions.mission import Sortie
from missions.motion.course import (
    BEND,
    LANE_HOVER,
    LANE_PHOTO,
    LANE_START,
    PHOTO,
    SAME_PLACE_M,
    Course,
    join_nodes,
    make_nodes,
    points_of,
)
from missions.motion.lane import LanePlan
from missions.motion.retrace import retrace_course
from missions.motion.timing import CRAFT, fill_timetable, make_timetable
from missions.motion.trace import NumberedPhotos, Timing, trace_trajectory
from missions.motion.trajectory import Trajectory
from missions.settings.autopilots import FILE_FORMATS, LONG_LEG_M, Autopilot, FileFormat
from missions.settings.drone import Drone
from missions.settings.model import Settings
from planner import Motion
from planner.arrays import Floats, Ints
from planner.kernels.records import Record, record
from terrain import Frame

_LEEWAY_S = 0.05
"""A saved plan's numbers are rounded, which must not turn a photo in passing into a hover."""
_SPEED_LEEWAY = 0.01
"""Rounding must not make a leg that is as quick as its slope allows seem to have been slowed."""
_TYPICAL_TURN_DEG, _TYPICAL_LEG_M = 45.0, 400.0
_UNHIDDEN_AIMING = 0.3
"""About this share of the time for a stop's photos is not hidden by taking them along its legs."""
_SCHEDULE_CAUTION = 1.15
"""The schedule works on short pieces of path and in whole seconds, so it keeps a little more."""


class Load(NamedTuple):
    """A `Load` is what a sortie takes of its limits, in the worst of the formats asked for."""

    battery_s: float
    """`battery_s` includes the allowance for drift."""
    file_share: float
    """`file_share` is the share of a file's tightest cap. Over 1, the sortie does not fit."""


class LanePrice(NamedTuple):
    """A `LanePrice` is what one lane adds to a sortie's duration and to its `Load`."""

    duration_s: float
    """`duration_s` leaves out the usual start and stop, which the legs to either side pay for."""
    load: Load


@dataclass(frozen=True, eq=False)
class FlightModel:
    """A `FlightModel` times the flights of one drone, as one file format commands them.

    It alone knows speeds, corners, aiming, take-off, landing, halts and item counts.
    """

    drone: Drone
    settings: Settings
    frame: Frame
    file_format: FileFormat

    @classmethod
    def of(
        cls, drone: Drone, settings: Settings, frame: Frame, format_name: str | None = None
    ) -> FlightModel:
        """Return the model of a named flight format; by default that of the plan's clock."""
        file_format = settings.clock_format if format_name is None else FILE_FORMATS[format_name]
        return cls(drone, settings, frame, file_format)

    @cached_property
    def craft(self) -> Record:
        """Return the model's figures as a `CRAFT` record, which compiled code reads."""
        settings, drone, pilot = self.settings, self.drone, self.autopilot
        craft = record(CRAFT)
        figures = {
            "airspeed": drone.speed,
            "wind_east": settings.drift[0],
            "wind_north": settings.drift[1],
            "top_speed": self.top_speed,
            "slowest": self.slowest,
            "climb_rate": drone.climb_rate,
            "descent_rate": drone.descent_rate,
            "acceleration": pilot.acceleration,
            "vertical_acceleration": pilot.vertical_acceleration,
            "jerk": pilot.jerk,
            "lag_s": pilot.lag_s,
            "corner_radius_m": pilot.corner_radius_m,
            "corner_acceleration": pilot.corner_acceleration,
            "yaw_rate": radians(pilot.yaw_rate),
            "tilt_rate": radians(pilot.tilt_rate),
            "settle_s": pilot.settle_s,
            "shutter_s": settings.photo_time / 2 if pilot.shutter_s is None else pilot.shutter_s,
            "stop_s": settings.stop_time,
            "photo_s": settings.photo_time,
            "trigger_gap_m": self.file_format.trigger_gap_m,
            "overlaps": pilot.corners == "overlap",
            "halts": self.file_format.halts(drone.preset),
        }
        for name, value in figures.items():
            craft[name] = value
        return craft

    @cached_property
    def autopilot(self) -> Autopilot:
        return self.settings.dynamics(self.file_format.autopilot)

    @cached_property
    def top_speed(self) -> float:
        """Return the greatest ground speed: the drone's, or the most that a format can command."""
        return min(self.drone.max_ground_speed, *(form.fastest for form in self._formats))

    @cached_property
    def slowest(self) -> float:
        """Return the least ground speed that every format can command."""
        return max(form.slowest for form in self._formats)

    @cached_property
    def descends_first(self) -> bool:
        """Tell whether, in some format, the drone may lose a leg's height as the leg begins."""
        return any(form.descends_first for form in self._formats)

    @cached_property
    def _formats(self) -> tuple[FileFormat, ...]:
        return self.file_format, *self.settings.file_formats.values()

    @cached_property
    def hovers(self) -> bool:
        """Tell whether every aimed photo is taken from a hover."""
        return self.settings.capture == "hover" or bool(self.craft["halts"])

    @cached_property
    def other_formats(self) -> list[FlightModel]:
        """Return the models of the other formats asked for. Batteries hold for them too."""
        formats = dict.fromkeys(self.settings.file_formats.values())
        return [replace(self, file_format=form) for form in formats if form != self.file_format]

    # The exact figures of a course.

    def time(self, course: Course, pads: tuple[Floats | None, Floats]) -> Timing:
        """Time a course between the `pads` that it takes off from, if it does, and lands on."""
        return self._time(course, pads, leeway_s=0.0)

    def load(self, timing: Timing) -> Load:
        """Return what a sortie, timed by this model, takes of a battery and of a flight file."""
        flights = [(self, timing)]
        flights += [
            (other, other._time(timing.commands, timing.pads, _LEEWAY_S))
            for other in self.other_formats
        ]
        return Load(
            max(model.with_drift(own.duration_s) for model, own in flights),
            max(model._file_share(own) for model, own in flights),
        )

    def write_lane(self, plan: LanePlan) -> Course:
        """Return the nodes that follow the bend at a lane's start, flown in the quicker way.

        The drone either keeps moving, slowly enough for its camera, or hovers for each photo.
        """
        steps, photo_s = np.diff(plan.path, axis=0), self.settings.photo_time
        speed = self.sharp_speed_per_m * plan.nearest_m
        speed = min(speed, plan.spacing_m / photo_s if photo_s else inf)
        runs_m, lengths_m = np.hypot(*steps[:, :2].T), np.linalg.norm(steps, axis=1)
        slowed = self.cruise_s(steps) < lengths_m / speed
        too_slow = (slowed & (speed * runs_m < self.slowest * lengths_m)).any()
        ways = []
        if self.file_format.triggers_by_distance and not too_slow:
            ways.append(plan.write(LANE_PHOTO, speed, self.hovers))
        if slowed.any() or not ways:
            ways.append(plan.write(LANE_HOVER, inf, self.hovers))
        if len(ways) == 1:
            return ways[0]
        return min(ways, key=lambda lane: self._time_lane(lane).duration_s)

    def price_lane(self, lane: Course) -> LanePrice:
        """Return what a lane from `write_lane` adds to a sortie that already stops at its start."""
        timing, start = self._time_lane(lane), self._time_lane(lane[:1])
        load, idle = self.load(timing), self.load(start)
        return LanePrice(
            timing.duration_s - start.duration_s - self.halt_s,
            Load(load.battery_s - idle.battery_s, load.file_share - idle.file_share),
        )

    def fly(self, timing: Timing, sortie: Sortie, photos: NumberedPhotos) -> Trajectory:
        """Return the trajectory of a timed course.

        `sortie` and `photos` give all but places and times. The nodes hold the photos' numbers.
        """
        return trace_trajectory(timing, self.autopilot, self.drone, self.frame, sortie, photos)

    def refly(self, trajectory: Trajectory) -> Trajectory:
        """Return a planned trajectory as this format flies it.

        No leg is faster and no hover shorter than planned. The model that made the trajectory
        returns it unchanged.
        """
        retraced = retrace_course(trajectory, self.frame)
        timing = self._time(retraced.course, retraced.pads, _LEEWAY_S)
        flown = self.fly(timing, replace(trajectory.sortie, lost_link_s=()), trajectory.photos)
        return flown.shifted(flown.sortie.times_s + trajectory.sortie.times_s[0])

    def lateness_s(self, trajectory: Trajectory) -> Floats:
        """Return how much later than planned this format reaches each vertex of a trajectory."""
        retraced, planned_s = retrace_course(trajectory, self.frame), trajectory.sortie.times_s
        timing = self._time(retraced.course, retraced.pads, _LEEWAY_S)
        then_s = np.r_[planned_s[0], retraced.times_s, planned_s[-1]]
        now_s = planned_s[0] + np.r_[0, timing.times_s, timing.duration_s]
        return np.asarray(np.interp(planned_s, then_s, now_s - then_s))

    def bound_lateness_s(self, trajectory: Trajectory) -> tuple[Floats, Floats]:
        """Return how early and how late each vertex may be reached, in any format asked for."""
        flown_s = trajectory.sortie.times_s - trajectory.sortie.times_s[0]
        offsets_s = [(self, 0 * flown_s)]
        offsets_s += [(other, other.lateness_s(trajectory)) for other in self.other_formats]
        early_s = np.max([-offset_s for _, offset_s in offsets_s], axis=0)
        late_s = np.max([m.with_drift(flown_s + by_s) - flown_s for m, by_s in offsets_s], axis=0)
        return np.maximum.accumulate(early_s), np.maximum.accumulate(late_s)

    @cached_property
    def worst_drift(self) -> float:
        """Return the greatest share by which a flight may run late, in any format asked for."""
        return max(model.autopilot.drift for model in (self, *self.other_formats))

    @cached_property
    def lands_slowly(self) -> bool:
        """Tell whether, in some format, the autopilot slows for the last part of a landing."""
        return any(model.autopilot.slow_landing_m for model in (self, *self.other_formats))

    def with_drift(self, seconds: float) -> float:
        """Return the longest that a flight may really take which is planned at `seconds`."""
        return seconds * (1 + self.autopilot.drift)

    def take_off_s(self, height_m: float) -> float:
        return height_m / self.drone.climb_rate + self.autopilot.take_off_s

    def landing_s(self, height_m: float) -> float:
        """Return the time from rest at `height_m` above a pad until the drone is on it."""
        top = make_nodes(BEND, [0, 0, height_m])
        return self.time(top, (None, np.zeros(3))).duration_s

    @cached_property
    def sharp_speed_per_m(self) -> float:
        """Return the speed at which something a metre away moves by the blur that is allowed."""
        exposure_s, blur_rad = self.settings.exposure, self.drone.camera.pixel_rad
        return self.settings.max_blur * blur_rad / exposure_s if exposure_s else inf

    @cached_property
    def fastest(self) -> float:
        """Return a speed that no leg exceeds, counting its climb or descent."""
        drone = self.drone
        ground = min(drone.speed + self.settings.wind[0], self.top_speed)
        return hypot(ground, max(drone.climb_rate, drone.descent_rate))

    # Estimates for the search, which knows legs and stops one at a time.

    @cached_property
    def pace(self) -> tuple[float, tuple[float, float], float, float, float]:
        """Return the figures of a `planner.Motion`. Drones of one pace share their travel costs."""
        drone = self.drone
        return (
            drone.speed,
            self.settings.drift,
            self.top_speed,
            drone.climb_rate,
            drone.descent_rate,
        )

    def motion(self, points: Floats) -> Motion:
        return Motion(points, *self.pace)

    def cruise_s(self, steps: Floats) -> Floats:
        """Return the time at full speed of each step, given as (..., 3) metres east, north, up."""
        return self._motion.cost_of(steps)

    def paths_s(self, vertices: Floats, offsets: Ints) -> Floats:
        """Return the time at full speed of paths laid end to end; infinity for an empty one."""
        counts = np.diff(offsets)
        owner = np.repeat(np.arange(len(counts)), counts)
        within = owner[1:] == owner[:-1]
        segments_s = self.cruise_s(np.diff(vertices, axis=0))[within]
        return np.where(counts > 0, np.bincount(owner[1:][within], segments_s, len(counts)), inf)

    @cached_property
    def corner_s(self) -> float:
        """Return what a typical corner adds to the time at full speed."""
        turn = np.radians(_TYPICAL_TURN_DEG)
        corner = _TYPICAL_LEG_M * np.array([[0, -1, 0], [0, 0, 0], [np.sin(turn), np.cos(turn), 0]])
        return self._extra_s(corner) - self.halt_s

    @cached_property
    def halt_s(self) -> float:
        """Return what braking to rest and setting out again add to the time at full speed."""
        return self._extra_s(np.array([[0, 0, 0], [0, _TYPICAL_LEG_M, 0]]))

    def lane_turn_s(self, apart_m: float) -> float:
        """Return the time that it takes to turn from one lane into the next, `apart_m` aside."""
        corners = np.array([[0, -_TYPICAL_LEG_M], [0, 0], [apart_m, 0], [apart_m, -_TYPICAL_LEG_M]])
        path = np.column_stack([corners, np.zeros(4)])
        turn_s = self._extra_s(path) - self.halt_s + apart_m / self.drone.speed
        return turn_s + self.settings.stop_time * self.hovers

    def hover_s(self, photos: Floats) -> Floats:
        """Return about what it costs to halt for so many photos, all round the drone."""
        craft = self.craft
        turn_s = 2 * np.pi / np.maximum(photos, 3) / craft["yaw_rate"] + craft["settle_s"]
        between_s = np.maximum(photos - 1, 0) * np.maximum(turn_s, craft["photo_s"])
        dwell_s = 2 * craft["shutter_s"] * np.minimum(photos, 1)
        return np.asarray(self.halt_s + craft["stop_s"] + dwell_s + between_s)

    def stop_s(self, photos: Floats) -> Floats:
        """Return about what a stop with so many photos adds to the time at full speed."""
        if self.hovers:
            return self.hover_s(photos)
        aiming_s = self.hover_s(photos) - self.hover_s(np.minimum(photos, 1))
        return self.corner_s + _UNHIDDEN_AIMING * aiming_s

    def file_share(self, photos: Floats) -> Floats:
        """Return about what a stop with so many photos takes of the tightest flight file."""
        shares = [
            (items.waypoint + items.hover * self.hovers + items.photo * photos) / form.most_items
            for form in self._formats
            for items in [form.items]
        ]
        return np.asarray(np.max(shares, axis=0))

    @cached_property
    def take_off_headway_s(self) -> float:
        """Return about how long after another drone this one can take off from the same pad."""
        return self._headway_s(self.autopilot.spool_s + self._apart_m / self.drone.climb_rate)

    def landing_headway_s(self, gate_m: float, flown_s: float) -> float:
        """Return about how long after another drone this one can land on the same pad.

        `gate_m` is the height at which landings begin, and `flown_s` the length of a sortie.
        """
        if self.lands_slowly:
            return self._headway_s(self.landing_s(gate_m) + self.worst_drift * flown_s)
        return self._headway_s(self._apart_m / self.drone.descent_rate)

    @property
    def _apart_m(self) -> float:
        return _SCHEDULE_CAUTION * self.settings.separation

    def _headway_s(self, clearing_s: float) -> float:
        return clearing_s + self.settings.timing_slack + 1.5 if self.settings.separation else 0.0

    @cached_property
    def _motion(self) -> Motion:
        return self.motion(np.empty((0, 3)))

    def _extra_s(self, path: Floats) -> float:
        """Return what flying a path from rest to rest adds to its time at full speed."""
        nodes = make_nodes(BEND, path)
        flown_s = fill_timetable(self.craft, nodes, make_timetable(len(nodes)))
        return max(flown_s - float(self.cruise_s(np.diff(path, axis=0)).sum()), 0.0)

    def _time_lane(self, lane: Course) -> Timing:
        """Time a lane from rest in the air, to a pad that is at its very end."""
        points = points_of(lane)
        return self.time(join_nodes([make_nodes(BEND, points[0]), lane]), (None, points[-1]))

    def _fit_to_format(self, course: Course) -> Course:
        """Return a copy that hovers for the photos which this format cannot take on the move.

        A course that was timed for another format may command legs that are too slow for this one.
        """
        nodes, slowest = course.copy(), self.file_format.slowest
        actions, commanded = nodes["action"], nodes["leg_speed"]
        by_distance = self.file_format.triggers_by_distance
        if by_distance and commanded.min() >= slowest:
            return nodes
        waypoints = np.flatnonzero(nodes["waypoint"])
        steps = np.diff(points_of(nodes[waypoints]), axis=0, append=points_of(nodes[-1:]))
        runs_m = np.hypot(*steps[:, :2].T)
        unhindered = runs_m / np.maximum(self.cruise_s(steps), 1e-9)
        too_slow = commanded[waypoints] < np.minimum(slowest, unhindered) - _SPEED_LEEWAY
        too_slow &= runs_m > SAME_PLACE_M
        commanded[waypoints[too_slow]] = slowest
        halts = too_slow[nodes["waypoint"].cumsum() - 1]
        nodes["hovers"] |= halts & (actions == PHOTO)
        lanes, triggered = (actions == LANE_START).cumsum(), actions == LANE_PHOTO
        halting_lanes = lanes[triggered & (halts | (not by_distance))]
        actions[triggered & np.isin(lanes, halting_lanes)] = LANE_HOVER
        nodes["top_speed"][actions == LANE_HOVER] = inf
        return nodes

    def _time(self, course: Course, pads: tuple[Floats | None, Floats], leeway_s: float) -> Timing:
        pilot, (start, end) = self.autopilot, pads
        nodes, top = self._fit_to_format(course), points_of(course[-1:])[0]
        if pilot.descends_by_waypoint and top[2] > end[2] + pilot.slow_landing_m + 1:
            top[2] = end[2] + pilot.slow_landing_m
            nodes = join_nodes([nodes, make_nodes(BEND, top)])
        if any(self.settings.drift):
            nodes["north"] = np.radians(self.frame.true_north_deg(points_of(nodes)[:, :2]))
        craft, table = self.craft.copy(), make_timetable(len(nodes))
        craft["leeway_s"] = leeway_s
        cruise_s = fill_timetable(craft, nodes, table)
        slow_m = min(top[2] - end[2], pilot.slow_landing_m)
        landing_s = (top[2] - end[2] - slow_m) / self.drone.descent_rate
        landing_s += slow_m / pilot.slow_landing_rate + pilot.touch_down_s
        take_off_s = 0.0 if start is None else self.take_off_s(course[0]["z"] - start[2])
        legs = table.legs[: table.marks[-1]["leg"] + 1]
        legs["arrival_s"] += take_off_s
        table.marks["time_s"] += take_off_s
        return Timing(course, nodes, table.marks, legs, pads, take_off_s + cruise_s + landing_s)

    def _file_share(self, timing: Timing) -> float:
        """Return the share that a sortie takes of this format's tighter cap: items or length."""
        form, items, legs = self.file_format, self.file_format.items, timing.legs
        actions, length_m = timing.nodes["action"], legs["length_m"].sum()
        count = items.fixed + items.waypoint * len(legs) + items.kilometre * length_m / 1000
        count += items.hover * len(np.unique(timing.marks["leg"][timing.hovering_photos]))
        count += items.photo * np.isin(actions, (PHOTO, LANE_HOVER)).sum()
        count += items.lane * (actions == LANE_START).sum()
        count += items.long_leg * (legs["length_m"] // LONG_LEG_M).sum()
        return float(max(count / form.most_items, length_m / form.longest_route_m))
