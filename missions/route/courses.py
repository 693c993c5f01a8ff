"""Write trips through stops out as the courses that the flight model times."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from missions.airspace.paths import Paths
from missions.fleet.bases import Base
from missions.motion.course import (
    BEND,
    LANE_START,
    PAUSE,
    PHOTO,
    SAME_PLACE_M,
    SET_OUT,
    Course,
    join_nodes,
    make_nodes,
)
from missions.route.descents import cut_descents
from missions.see.aim import Shot, find_nearest_m
from missions.see.scenario import Scenario
from missions.see.stops import NO_LANE, Stops
from planner.arrays import Bools, Floats, Ints

_STRAIGHT = 1e-6
"""A stop at which the path turns by fewer radians than this needs no waypoint."""


class TripCourse(NamedTuple):
    """A `TripCourse` is the course of one trip, with the place of each stop in it.

    In a node's `photo` field, a bend at a stop holds the stop's number, and a photo its shot's.
    """

    course: Course
    ends: Ints
    """`ends` holds the index of each stop's last node."""


def shot_nodes(scenario: Scenario, stops: Stops, shots: Sequence[Shot]) -> tuple[Course, Floats]:
    """Return a node for each shot, and the distance to the nearest goal that it shows."""
    at = np.array([shot.stop for shot in shots], np.int64)
    angles = {name: [getattr(shot, name) for shot in shots] for name in ("yaw", "pitch")}
    nodes = make_nodes(PHOTO, stops.points[at], photo=np.arange(len(at)), **angles)
    return nodes, find_nearest_m(scenario.sight, stops, shots)


def write_course(
    scenario: Scenario,
    base: Base,
    first: bool,
    stops: Stops,
    visited: Ints,
    legs: Sequence[Floats],
    photos: Course,
    photo_ranks: Ints,
) -> TripCourse:
    """Return the course of one trip, whose `legs` lead to each `visited` stop and then home.

    `photo_ranks` say at which of those visits each of `photos` is taken. `first` says whether the
    trip is its drone's first from this base.
    """
    model, count = base.model, len(visited)
    paths, lanes = Paths.of(legs), stops.lanes[visited]
    rank = np.repeat(np.arange(count + 1), np.diff(paths.offsets))
    arrives = paths.offsets[1:-1] - 1
    bends = make_nodes(BEND, paths.vertices)
    bends["photo"][arrives], bends["pinned"][arrives] = visited, ~stops.movable[visited]
    bends["pinned"][[0, -1]] = True
    photographed = np.bincount(photo_ranks, minlength=count) > 0
    kept = np.ones(len(bends), bool)
    kept[arrives + 1] = False
    if not model.hovers:
        kept[arrives] = ~(photographed & stops.movable[visited] & _is_straight(paths, arrives))

    idle = np.flatnonzero(~photographed & (lanes == NO_LANE) & model.hovers)
    parts = [
        (bends[kept], rank[kept]),
        (photos, photo_ranks),
        (make_nodes(PAUSE, stops.points[visited[idle]], pinned=True), idle),
    ]
    for visit in np.flatnonzero(lanes != NO_LANE).tolist():
        lane = scenario.lanes.course(model, int(lanes[visit]))
        parts.append((lane, np.full(len(lane), visit)))
    ranks = np.concatenate([own for _, own in parts])
    order = np.argsort(ranks, kind="stable")
    nodes = join_nodes([own for own, _ in parts])[order]
    nodes["rigid"][:-1] |= (nodes["action"][:-1] == BEND) & _leads_into_lane(nodes)
    opening = list(_opening_nodes(base, first))
    ends = ranks[order].searchsorted(np.arange(count), "right") + len(opening) - 2
    course = join_nodes([*opening, nodes[1:]])
    if model.descends_first:
        course, moved = cut_descents(course, base.airspace)
        ends = moved[ends]
    return TripCourse(course, ends)


def _opening_nodes(base: Base, first: bool) -> Iterator[Course]:
    """Yield the nodes that begin a trip. A drone in the air may first have to change height."""
    start = base.start(first)
    origin = base.origin if first and base.origin is not None else start
    shifts = abs(origin[2] - start[2]) > SAME_PLACE_M
    yield make_nodes(BEND, origin if shifts else start, pinned=True, rigid=shifts)
    yield make_nodes(SET_OUT, origin if shifts else start, pinned=True)
    if shifts:
        yield make_nodes(BEND, start, pinned=True)


def _is_straight(paths: Paths, arrives: Ints) -> Bools:
    """Tell whether the path runs straight on at each stop, given as the last vertex of its leg."""
    vertices = paths.vertices
    steps = np.array([vertices[arrives + k] - vertices[arrives + k - 1] for k in (0, 2)])
    lengths_m = np.linalg.norm(steps, axis=2, keepdims=True)
    inward, onward = steps / np.maximum(lengths_m, 1e-12)
    apart = (lengths_m > SAME_PLACE_M).all(axis=(0, 2))
    return np.asarray(apart & (np.linalg.norm(onward - inward, axis=1) < _STRAIGHT))


def _leads_into_lane(nodes: Course) -> Bools:
    """Tell for each node but the last whether a lane starts before the next bend."""
    leg = np.cumsum(nodes["action"] == BEND)
    return np.isin(leg[:-1], leg[nodes["action"] == LANE_START])
