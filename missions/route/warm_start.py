"""Turn what still holds of an earlier plan into a routing for the search to improve.

The earlier plan is only a suggestion. Each of its photos and paths is judged by the new scenario,
so that nothing is carried over which the new limits, terrain or targets no longer allow.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from missions.airspace.space import Airspace
from missions.fleet.reach import find_admitted, find_connected
from missions.mission import Mission, Sortie
from missions.motion.course import BEND, LANE_END, LANE_START, PHOTO, Course, points_of
from missions.motion.retrace import retrace_course
from missions.motion.trajectory import Trajectory
from missions.route.routing import Routing, exit_points
from missions.route.split import split
from missions.route.ways import remember_ways
from missions.see.aim import Shot, add_all_shown
from missions.see.scenario import Scenario
from missions.see.stops import Stops
from planner import Trip
from planner.arrays import Bools, Floats, Ints

_SAME_STOP_M = 0.1
"""A plan file rounds positions by less than this."""
_LEAST_KEPT = 0.5
"""A plan that covers less than this share of what is now asked is no use as a start."""


class _Recalled(NamedTuple):
    """A `_Recalled` holds the stops of one earlier sortie that are still of use, in order."""

    stops: Stops
    shots: list[Shot]
    paths: list[Floats]
    """`paths` lead into each stop, and then home."""


def recall_routing(scenario: Scenario, earlier: Mission) -> Routing | None:
    """Return the sorties of `earlier` with the stops that still serve; None if too few do."""
    pool, trips, shots, paths = scenario.stops[np.empty(0, np.int64)], [], [], []
    for sortie in earlier.sorties:
        if (vehicle := _find_base(scenario, sortie)) is None:
            continue
        trajectory = Trajectory(sortie, earlier.photos_of(sortie))
        course = retrace_course(trajectory, scenario.airspace.frame).course
        recalled, airspace = _recall(scenario, vehicle, course), scenario.bases[vehicle].airspace
        trips.append(Trip(vehicle, tuple(range(len(pool), len(pool) + len(recalled.stops)))))
        shots += [shot._replace(stop=len(pool) + shot.stop) for shot in recalled.shots]
        paths += [(airspace, p) for p in recalled.paths if airspace.allows(p[:-1], p[1:]).all()]
        pool += recalled.stops
    routing = split(Routing.among(scenario, pool, trips, shots, remember_ways(paths)))
    kept = np.minimum(scenario.goals.by_group(routing.covered), scenario.quotas)
    return (
        routing
        if len(routing.stops) and kept.sum() >= _LEAST_KEPT * scenario.quotas.sum()
        else None
    )


def _find_base(scenario: Scenario, sortie: Sortie) -> int | None:
    """Return that base of the sortie's drone which is nearest to where it landed."""
    pad = scenario.airspace.frame.to_local(sortie.lonlat[-1:])[0]
    own = [n for n, base in enumerate(scenario.bases) if base.drone.number == sortie.drone]
    return min(own, key=lambda n: np.hypot(*(scenario.bases[n].pad[:2] - pad)), default=None)


def _recall(scenario: Scenario, vehicle: int, course: Course) -> _Recalled:
    """Return the stops, shots and paths of an earlier course that still serve some goal."""
    base, actions = scenario.bases[vehicle], course["action"]
    at = _straighten(base.airspace, course)
    opens = (actions == BEND) | np.r_[True, (at[1:] != at[:-1]).any(axis=1)]
    places, place_of = at[opens], opens.cumsum() - 1
    leaves = np.arange(len(places))
    leaves[place_of[actions == LANE_START]] = place_of[actions == LANE_END]

    photographed = np.isin(np.arange(len(places)), place_of[actions == PHOTO])
    visited, stops = _find_stops(scenario, vehicle, places, places[leaves], photographed)
    photos = np.flatnonzero((actions == PHOTO) & np.isin(place_of, visited))
    at_stop, nothing = visited.searchsorted(place_of[photos]).tolist(), np.empty(0, np.int64)
    shots = [
        Shot(stop, float(node["yaw"]), float(node["pitch"]), nothing)
        for stop, node in zip(at_stop, course[photos], strict=True)
    ]
    if shots:
        shots = add_all_shown(scenario.sight, stops, shots, np.zeros(len(shots)))

    shots = [shot for shot in shots if len(shot.shows)]
    kept = np.diff(stops.covers[:, len(scenario.goals.points) :].indptr) > 0
    kept[[shot.stop for shot in shots]] = True
    shots = [shot._replace(stop=int(kept[: shot.stop].sum())) for shot in shots]
    visited, stops = visited[kept], stops[kept]
    starts = zip([0, *leaves[visited]], [base.gate, *exit_points(scenario, stops)], strict=True)
    ends = zip([*visited, len(places) - 1], [*stops.points, base.gate], strict=True)
    paths = [
        np.vstack([start, places[first + 1 : last], end])
        for (first, start), (last, end) in zip(starts, ends, strict=True)
    ]
    return _Recalled(stops, shots, paths)


def _straighten(airspace: Airspace, course: Course) -> Floats:
    """Return the nodes' positions, with bends within the limits and the rest exactly between."""
    at, bends = points_of(course), course["action"] == BEND
    along_m = np.r_[0, np.linalg.norm(np.diff(at, axis=0), axis=1).cumsum()]
    corners = at[bends]
    floor, ceiling = airspace.limits(corners[:, :2])
    corners[:, 2] = np.fmin(np.fmax(corners[:, 2], floor), ceiling)
    return np.column_stack([np.interp(along_m, along_m[bends], axis) for axis in corners.T])


def _find_stops(
    scenario: Scenario, vehicle: int, places: Floats, exits: Floats, photographed: Bools
) -> tuple[Ints, Stops]:
    """Return which of a sortie's places are stops that it may still make, and those stops.

    A lane, a waypoint or a given viewpoint is the scenario's own stop, if that has not moved.
    """
    base, sight = scenario.bases[vehicle], scenario.sight
    fixed = scenario.stops[~scenario.stops.movable & scenario.stops.allowed[:, vehicle]]
    ends = KDTree(np.hstack([fixed.points, exit_points(scenario, fixed)]))
    away_m, nearest = ends.query(np.hstack([places, exits]), distance_upper_bound=_SAME_STOP_M)
    at_fixed = np.flatnonzero(np.isfinite(away_m))

    free = photographed & np.isinf(away_m) & (not scenario.viewpoints_given)
    at_free = np.flatnonzero(free & base.airspace.contains(places))
    at_free = at_free[find_connected(base.airspace, base.gate[None], places[at_free])[:, 0]]
    stops = sight.stops(places[at_free], sight.payload_of(vehicle))
    # Like a refined stop, it is open to the drones that may visit the nearest candidate.
    allowed = scenario.stops.allowed[KDTree(scenario.stops.points).query(stops.points)[1]]
    allowed &= stops.allowed & find_admitted(scenario.bases, stops.points)
    allowed[:, vehicle] = True

    visited = np.r_[at_fixed, at_free]
    order = np.argsort(visited)
    return visited[order], (fixed[nearest[at_fixed]] + replace(stops, allowed=allowed))[order]
