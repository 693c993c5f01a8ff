"""Recover the course that a trajectory follows, so that another autopilot or format can fly it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from missions.mission import Photo
from missions.motion.course import (
    BEND,
    LANE_END,
    LANE_PHOTO,
    LANE_START,
    PAUSE,
    PHOTO,
    SET_OUT,
    Course,
    join_nodes,
    make_nodes,
    points_of,
)
from missions.motion.trajectory import SAME_TIME_S, SAVED_SPEED_STEP, Trajectory, Waypoint
from planner.arrays import Floats
from terrain import Frame

_NEAR_M = 1.0
_OFF_LINE_M = 0.1


class Retraced(NamedTuple):
    """A `Retraced` holds a course whose speeds and hovers are laid down as planned."""

    course: Course
    pads: tuple[Floats | None, Floats]
    times_s: Floats
    """`times_s` holds the planned time of each node."""


def retrace_course(trajectory: Trajectory, frame: Frame) -> Retraced:
    """Return a trajectory's course, or raise `InputError` if an edit has made it unflyable."""
    sortie = trajectory.sortie
    path = np.column_stack([frame.to_local(sortie.lonlat), sortie.altitudes_m])
    _refuse_stray_vertices(trajectory, path)
    photos = _photo_nodes(trajectory, frame, path)
    numbers = {id(photo): number for number, photo in enumerate(trajectory.photos)}

    def nodes_of(taken: tuple[Photo, ...]) -> Course:
        return photos[[numbers[id(photo)] for photo in taken]]

    parts: list[Course] = []
    waypoints = trajectory.waypoints
    corners = path[trajectory.waypoint_vertices[0]]
    for before, waypoint, corner in zip([None, *waypoints], waypoints, corners, strict=False):
        groups = (waypoint.photos, waypoint.lane_photos, waypoint.passing)
        parts += _retrace_leg(before, waypoint, corner, *map(nodes_of, groups))
    course = join_nodes(parts)
    starts, ends = (course["action"] == end for end in (LANE_START, LANE_END))
    if starts.sum() != ends.sum():
        raise trajectory.unflyable("one of its lanes runs on into the landing")
    for angle in ("yaw", "pitch"):
        course[angle][ends] = course[angle][starts]
    times_s = course["earliest_s"].copy()
    arrivals_s = np.array([waypoint.arrival_s for waypoint in waypoints])
    since_s = times_s - arrivals_s[np.cumsum(course["action"] == BEND) - 1]
    course["earliest_s"] = since_s * course["hovers"]
    return Retraced(course, (path[0] if trajectory.takes_off else None, path[-1]), times_s)


def _retrace_leg(
    before: Waypoint | None,
    waypoint: Waypoint,
    corner: Floats,
    here: Course,
    of_lane: Course,
    passing: Course,
) -> Iterator[Course]:
    """Yield the nodes from one waypoint up to the next, with their times in `earliest_s`."""
    arrival_s, departure_s, lane = waypoint.arrival_s, waypoint.departure_s, waypoint.lane
    hovers, earlier = waypoint.hold_s > SAME_TIME_S, before.lane if before else None
    speed = waypoint.speed + SAVED_SPEED_STEP
    yield make_nodes(BEND, corner, leg_speed=speed, earliest_s=arrival_s)
    if before is None:
        yield make_nodes(SET_OUT, corner, earliest_s=arrival_s)
    of_lane["action"] = LANE_PHOTO
    if lane is None:
        yield of_lane
    if before and earlier and earlier != lane:
        yield make_nodes(LANE_END, corner, earliest_s=arrival_s)
    here["x"], here["y"], here["z"] = corner
    here["hovers"] = hovers
    yield here
    if hovers:
        yield make_nodes(PAUSE, corner, hovers=True, earliest_s=departure_s)
    if lane and lane != earlier:
        aim = {angle: of_lane[angle][0] if len(of_lane) else 0.0 for angle in ("yaw", "pitch")}
        yield make_nodes(LANE_START, corner, spacing_m=lane.spacing_m, earliest_s=arrival_s, **aim)
    if lane:
        yield of_lane
    yield passing


def _photo_nodes(trajectory: Trajectory, frame: Frame, path: Floats) -> Course:
    """Return a node for each photo, with its time in `earliest_s`. Refuse one off the path."""
    rows = [(*p.lonlat, p.altitude_m, p.yaw_deg, p.pitch_deg, p.time_s) for p in trajectory.photos]
    table = np.reshape(rows, (-1, 6))
    xy, times_s = frame.to_local(table[:, :2]), table[:, 5]
    nodes = make_nodes(
        PHOTO,
        np.column_stack([xy, table[:, 2]]),
        yaw=np.radians(table[:, 3] + frame.true_north_deg(xy)),
        pitch=np.radians(table[:, 4]),
        photo=np.arange(len(table)),
        earliest_s=times_s,
    )
    drone = np.column_stack([np.interp(times_s, trajectory.sortie.times_s, c) for c in path.T])
    astray = np.linalg.norm(points_of(nodes) - drone, axis=1) > _NEAR_M
    first_s, last_s = trajectory.waypoints[0].arrival_s, trajectory.waypoints[-1].departure_s
    astray |= (times_s < first_s - SAME_TIME_S) | (times_s > last_s + SAME_TIME_S)
    if astray.any():
        raise trajectory.unflyable(f"its photo at {times_s[astray][0]:g} s is not on its path")
    return nodes


def _refuse_stray_vertices(trajectory: Trajectory, path: Floats) -> None:
    """Refuse a slanted take-off or landing, and any vertex that is off the waypoints' legs."""
    firsts, lasts = trajectory.waypoint_vertices
    columns = {
        "take off straight up": path[: firsts[0] + 1],
        "land straight down": path[lasts[-1] :],
    }
    for manoeuvre, column in columns.items():
        if np.hypot(*np.ptp(column[:, :2], axis=0)) > _NEAR_M:
            raise trajectory.unflyable(f"it does not {manoeuvre}")
    along_m = np.r_[0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()]
    inner = np.arange(firsts[0], lasts[-1] + 1)
    on_legs = np.column_stack(
        [np.interp(along_m[inner], along_m[firsts], c[firsts]) for c in path.T]
    )
    if len(stray := inner[np.linalg.norm(path[inner] - on_legs, axis=1) > _OFF_LINE_M]):
        raise trajectory.unflyable(f"its vertex {stray[0] + 1} is on no leg between its waypoints")
