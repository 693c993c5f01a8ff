"""Read refined courses back as a routing, in which each place with work to do is a stop."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from missions.fleet.reach import find_admitted
from missions.motion.course import BEND, LANE_END, PHOTO, Course, points_of
from missions.route.photos import list_all_shown
from missions.route.routing import Routing
from missions.route.ways import remember_ways
from missions.see.aim import Shot
from missions.see.stops import NO_LANE, Stops, row_numbers
from planner import Trip
from planner.arrays import Floats, Ints
from planner.kernels.records import NONE


class Refined(NamedTuple):
    """A `Refined` is one trip's course after the annealing."""

    course: Course
    duties: Sequence[Ints]
    """`duties` holds the goals of each photo, by the number that its node holds."""


def read_routing(before: Routing, refined: Mapping[int, Refined]) -> Routing:
    """Return the routing that has, for each trip of `before`, its refined course."""
    scenario, old = before.scenario, before.stops
    errand = np.zeros(len(old), bool)
    errand[row_numbers(old.covers)[old.covers.indices >= len(scenario.goals.points)]] = True
    trips, shots, paths, points = [], [], [], [np.empty((0, 3))]
    vehicles: list[int] = []
    for number, (vehicle, _) in enumerate(before.trips):
        course, duties = refined[number]
        base = scenario.bases[vehicle]
        start = base.start(before.firsts[number])
        course = course[np.argmax((points_of(course) == start).all(axis=1)) :]
        at, actions, stops = points_of(course), course["action"], []
        opens = (actions == BEND) | np.r_[True, (at[1:] != at[:-1]).any(axis=1)]
        firsts, place = np.flatnonzero(opens), opens.cumsum() - 1
        tags = np.where(actions[firsts] == BEND, course["photo"][firsts], NONE)
        fixed = (tags != NONE) & ~old.movable[tags]
        photographed = np.isin(np.arange(len(firsts)), place[actions == PHOTO])
        stop_at, leaves, lane_ends = {}, 0, iter(place[actions == LANE_END])
        for here in np.flatnonzero(photographed | (fixed & errand[tags])).tolist():
            paths.append((base.airspace, _path(at[firsts], leaves, here)))
            stop_at[here], leaves = (
                int(tags[here]) if fixed[here] else len(old) + len(vehicles),
                here,
            )
            if not fixed[here]:
                points.append(at[firsts[here]][None])
                vehicles.append(vehicle)
            elif old.lanes[tags[here]] != NO_LANE:
                leaves = int(next(lane_ends))
            stops.append(stop_at[here])
        paths.append((base.airspace, _path(at[firsts], leaves, len(firsts) - 1)))
        trips.append(Trip(vehicle, tuple(stops)))
        for node, here in zip(course[actions == PHOTO], place[actions == PHOTO], strict=True):
            aim = float(node["yaw"]), float(node["pitch"])
            shots.append(Shot(stop_at[here], *aim, duties[node["photo"]]))
    pool = old + _new_stops(before, np.vstack(points), np.array(vehicles, np.int64))
    return list_all_shown(Routing.among(scenario, pool, trips, shots, remember_ways(paths)))


def _path(places: Floats, first: int, last: int) -> Floats:
    return places[first : last + 1] if last > first else places[[first, first]]


def _new_stops(before: Routing, points: Floats, vehicles: Ints) -> Stops:
    """Return stops at `points`, with the payloads of their `vehicles`.

    Each is open to its own drone, and to those that may visit the nearest of the old stops.
    """
    sight, bases = before.scenario.sight, range(len(before.scenario.bases))
    stops = sight.stops(points, np.array([sight.payload_of(base) for base in bases])[vehicles])
    allowed = stops.allowed & before.stops.allowed[KDTree(before.stops.points).query(points)[1]]
    allowed &= find_admitted(before.scenario.bases, points)
    allowed[np.arange(len(points)), vehicles] = True
    return replace(stops, allowed=allowed)
