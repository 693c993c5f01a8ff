"""Draw a timed course out as a trajectory, with enough vertices to follow its changes of speed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from _sightroute_kernel import lean_kernel
from missions.mission import Lane, Photo, Sortie
from missions.motion.course import (
    LANE_END,
    LANE_HOVER,
    LANE_PHOTO,
    LANE_START,
    PHOTO,
    SAME_PLACE_M,
    Course,
    points_of,
)
from missions.motion.timing import time_along
from missions.motion.trajectory import SAVED_SPEED_STEP, Trajectory
from missions.settings.autopilots import Autopilot
from missions.settings.drone import Drone
from planner.arrays import Bools, Floats, Ints
from planner.kernels.records import Records
from terrain import Frame

_STRAY_M = 2.0
"""A ramp gets vertices of its own if it would otherwise be drawn farther than this from true."""
_RAMP_SHARES = np.array([0.06, 0.3, 1.0])
"""These shares of a ramp's length cut a start from rest into about equal times."""
_CLEAR_OF_PHOTOS_M = 1.0
_LIFT_M = 0.5
_SHORTEST_HOVER_S = 0.01
_PHOTO_ACTIONS = (PHOTO, LANE_PHOTO, LANE_HOVER)

NumberedPhotos = Sequence[Photo] | Mapping[int, Photo]
_ROUNDING_S = 1e-9


@dataclass(frozen=True, eq=False)
class Timing:
    """A `Timing` is a course with its speeds, hovers and times, which count from the take-off."""

    course: Course
    nodes: Course
    """`nodes` is the course as this format flies it, then any waypoint on the way down to land."""
    marks: Records
    legs: Records
    pads: tuple[Floats | None, Floats]
    duration_s: float

    @property
    def times_s(self) -> Floats:
        """Return when each node of the course is reached, or its photo taken."""
        return np.asarray(self.marks["time_s"][: len(self.course)])

    @property
    def photo_numbers(self) -> Ints:
        """Return the numbers that the photos' nodes hold."""
        return np.asarray(self.nodes["photo"][np.isin(self.nodes["action"], _PHOTO_ACTIONS)])

    @property
    def departures_s(self) -> Floats:
        """Return when the drone leaves the place of each node."""
        marks, legs = self.marks, self.legs[self.marks["leg"]]
        return np.where(marks["offset_m"] > 0, marks["time_s"], legs["arrival_s"] + legs["hold_s"])

    @cached_property
    def hovering(self) -> Bools:
        """Tell whether each node is at a hover."""
        holds_s = self.legs["hold_s"][self.marks["leg"]]
        return np.asarray((self.marks["offset_m"] == 0) & (holds_s >= _SHORTEST_HOVER_S))

    @property
    def hovering_photos(self) -> Bools:
        return np.asarray(self.hovering & np.isin(self.nodes["action"], (PHOTO, LANE_HOVER)))

    @cached_property
    def commanded_speeds(self) -> Floats:
        """Return each leg's speed over the ground, or its vertical speed if it is vertical."""
        legs = self.legs
        level = np.where(legs["level"] * legs["length_m"] > SAME_PLACE_M, legs["level"], 1)
        return np.asarray(np.maximum(legs["speed"] * level, SAVED_SPEED_STEP))

    @cached_property
    def commands(self) -> Course:
        """Return the course with these speeds and hovers laid down, for another format to fly."""
        course, count = self.course.copy(), len(self.course)
        marks = self.marks[:count]
        course["waypoint"], course["hovers"] = marks["waypoint"], self.hovering[:count]
        course["leg_speed"] = self.commanded_speeds[marks["leg"]]
        course["earliest_s"] = marks["time_s"] - self.legs["arrival_s"][marks["leg"]]
        course["earliest_s"] *= course["hovers"]
        return course


def trace_trajectory(
    timing: Timing,
    autopilot: Autopilot,
    drone: Drone,
    frame: Frame,
    sortie: Sortie,
    photos: NumberedPhotos,
) -> Trajectory:
    """Return `sortie` and `photos` with the places, times and speeds of `timing`."""
    take_off = _take_off_rows(timing, autopilot, drone)
    rows = np.vstack([take_off, _cruise_rows(timing), _landing_rows(timing, autopilot, drone)])
    times_s, points, speeds = rows[:, 0], rows[:, 1:4], rows[:, 4]
    nodes, node_s = timing.nodes, timing.marks["time_s"]
    starts, ends = (np.flatnonzero(nodes["action"] == end) for end in (LANE_START, LANE_END))
    firsts = times_s.searchsorted(node_s[starts + 1] + _ROUNDING_S, "right") - 1
    lanes = zip(firsts, times_s.searchsorted(node_s[ends]), nodes["spacing_m"][starts], strict=True)
    sortie = replace(
        sortie,
        lonlat=frame.to_lonlat(points[:, :2]),
        altitudes_m=points[:, 2],
        times_s=times_s,
        speeds=speeds,
        lanes=tuple(Lane(int(first), int(last), float(apart_m)) for first, last, apart_m in lanes),
    )
    return Trajectory(sortie, _placed_photos(timing, frame, sortie, photos))


def _placed_photos(
    timing: Timing, frame: Frame, sortie: Sortie, photos: NumberedPhotos
) -> list[Photo]:
    taken = np.flatnonzero(np.isin(timing.nodes["action"], _PHOTO_ACTIONS))
    nodes = timing.nodes[taken]
    xy = points_of(nodes)[:, :2]
    yaws_deg = (np.degrees(nodes["yaw"]) - frame.true_north_deg(xy)) % 360
    angles_deg = np.column_stack([yaws_deg, np.degrees(nodes["pitch"])])
    rows = np.column_stack([timing.marks["time_s"][taken], frame.to_lonlat(xy), nodes["z"]])
    return [
        replace(
            photos[number],
            drone=sortie.drone,
            sortie=sortie.number,
            time_s=time_s,
            lonlat=(lon, lat),
            altitude_m=altitude_m,
            yaw_deg=yaw_deg,
            pitch_deg=pitch_deg,
            on_the_move=not hovers,
        )
        for number, (time_s, lon, lat, altitude_m), (yaw_deg, pitch_deg), hovers in zip(
            nodes["photo"].tolist(),
            rows.tolist(),
            angles_deg.tolist(),
            timing.hovering_photos[taken].tolist(),
            strict=True,
        )
    ]


def _cruise_rows(timing: Timing) -> Floats:
    """Return rows of time, x, y, z and commanded speed, from the first waypoint to the last."""
    legs, marks = timing.legs, timing.marks
    corners = points_of(timing.nodes[legs["first"]])
    speeds = timing.commanded_speeds.copy()
    if len(timing.nodes) > len(timing.course):
        speeds[-1] = np.nan  # Each format finds its own way down from the last waypoint.
    arrivals = np.column_stack([legs["arrival_s"], corners, speeds])
    departures = (arrivals + np.outer(legs["hold_s"], [1, 0, 0, 0, 0]))[legs["hold_s"] > 0]

    passing = marks["offset_m"] > 0
    leg_of, offsets_m = _ramp_marks(legs)
    along_m = np.r_[-np.inf, (legs["along_m"][marks["leg"]] + marks["offset_m"]), np.inf]
    own_m = legs["along_m"][leg_of] + offsets_m
    after = along_m.searchsorted(own_m)
    clear = np.minimum(along_m[after] - own_m, own_m - along_m[after - 1]) > _CLEAR_OF_PHOTOS_M
    leg_of = np.r_[leg_of[clear], marks["leg"][passing]]
    offsets_m = np.r_[offsets_m[clear], marks["offset_m"][passing]]
    times_s = np.empty(len(leg_of))
    _time_marks(legs, leg_of, offsets_m, times_s)
    headings = np.column_stack([legs["east"], legs["north"], legs["up"]])[leg_of]
    places = corners[leg_of] + offsets_m[:, None] * headings
    between = np.column_stack([times_s, places, np.full(len(times_s), np.nan)])
    rows = np.vstack([arrivals, departures, between])
    return rows[np.unique(rows[:, 0], return_index=True)[1]]


def _ramp_marks(legs: Records) -> tuple[Ints, Floats]:
    """Return the legs that lose much time at an end, each with an offset within that ramp."""
    ramps_m = np.outer(legs["peak"] * legs["ramp_s"] / 2, _RAMP_SHARES)
    # On a leg that is all ramps they meet in the middle, and one vertex there is enough.
    ends_m = legs["length_m"][:, None] - ramps_m
    apart = ends_m > ramps_m + _CLEAR_OF_PHOTOS_M
    slow_in, slow_out = (legs["peak"] * legs[end] > _STRAY_M for end in ("lost_in_s", "lost_out_s"))
    wanted = np.c_[slow_in[:, None] | (slow_out[:, None] & ~apart), slow_out[:, None] & apart]
    return np.nonzero(wanted)[0], np.c_[ramps_m, ends_m][wanted]


@lean_kernel
def _time_marks(legs: Records, leg_of: Ints, offsets_m: Floats, times_s: Floats) -> None:
    for i in range(len(leg_of)):
        leg = legs[leg_of[i]]
        times_s[i] = leg.arrival_s + leg.hold_s + time_along(leg, offsets_m[i])


def _take_off_rows(timing: Timing, autopilot: Autopilot, drone: Drone) -> Floats:
    if (pad := timing.pads[0]) is None:
        return np.empty((0, 5))
    rows = [[0, *pad, np.nan]]
    if autopilot.spool_s:
        lift_m = min(_LIFT_M, (timing.nodes[0]["z"] - pad[2]) / 2)
        lifted_s = autopilot.spool_s + lift_m / drone.climb_rate
        rows.append([lifted_s, *pad[:2], pad[2] + lift_m, np.nan])
    return np.array(rows, float)


def _landing_rows(timing: Timing, autopilot: Autopilot, drone: Drone) -> Floats:
    pad, last = timing.pads[1], timing.legs[-1]
    rows = [[timing.duration_s, *pad, np.nan]]
    slow_from = pad[2] + autopilot.slow_landing_m
    if autopilot.slow_landing_m and (fall_m := timing.nodes[-1]["z"] - slow_from) > SAME_PLACE_M:
        slows_s = last["arrival_s"] + last["hold_s"] + fall_m / drone.descent_rate
        rows.insert(0, [slows_s, *pad[:2], slow_from, np.nan])
    return np.array(rows, float)
