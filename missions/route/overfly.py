"""Time the usual way to photograph targets, by flying over each, as the baseline for a plan."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from missions.fleet.bases import group_by_airspace
from missions.fleet.reach import find_admitted
from missions.route.refine import Freedom, refine
from missions.route.router import Router
from missions.route.routing import NO_WAY_S, Routing
from missions.see.aim import Shot
from missions.see.camera import direction
from missions.see.scenario import Scenario
from missions.see.stops import Stops, build_incidence, find_nearest_rows, row_numbers
from planner.arrays import Bools

_SEARCH_EFFORT, _REFINE_EFFORT = 0.07, 0.1
_MOST_MISSED = 0.01
"""The baseline may leave out this share of the targets, at the edge of a battery's reach."""
_MOST_REFINED = 1000
"""Among more targets than this, the legs are too short to have bends worth refining."""


def make_overhead_stops(scenario: Scenario, among: Stops, barred: Bools | None = None) -> Stops:
    """Return for each goal that a stop `among` these covers a stop for that goal alone.

    The stop is on the floor straight above the target, where that shows it and its row is not
    `barred`. Otherwise it is the nearest of the stops that cover the goal.
    """
    points, rows = scenario.goals.points, row_numbers(among.covers)
    aims = np.vstack([points, np.zeros((len(scenario.goals) - len(points), 3))])
    away_m = np.hypot(*(among.points[rows] - aims[among.covers.indices])[:, :2].T)
    goals, nearest = find_nearest_rows(among.covers, away_m)
    stops = among[nearest]
    above = np.column_stack([aims[goals, :2], np.full(len(goals), np.nan)])
    for airspace, own in group_by_airspace(scenario.bases).items():
        rows = np.flatnonzero(
            stops.allowed[:, own].any(axis=1) & airspace.in_the_open(above[:, :2])
        )
        floors = np.column_stack([above[rows, :2], airspace.limits(above[rows, :2])[0]])
        joined = airspace.regions(floors) == airspace.regions(stops.points[rows])
        above[rows[joined], 2] = np.fmin(above[rows, 2], floors[:, 2])[joined]
    free = (goals < len(points)) & stops.movable & np.isfinite(above[:, 2])
    free &= True if barred is None else ~barred
    free = np.flatnonzero(free)
    in_view = scenario.sight.covers(above[free], stops.payloads[free])
    free = free[row_numbers(in_view)[in_view.indices == goals[free][row_numbers(in_view)]]]
    stops.points[free] = above[free]
    stops.allowed[free] &= find_admitted(scenario.bases, above[free])
    own = build_incidence(list(goals[:, None]), len(scenario.goals))
    return replace(stops, covers=own, photos=(goals < len(points)).astype(float))


def overfly_s(router: Router, routing: Routing) -> float | None:
    """Return the same fleet's time in the air to fly over each of the same targets.

    The overflight is timed by the same flight model, with the same capture, and its legs are
    refined too. Return None where there is no such baseline: for areas, views and structures, or if
    it misses too many targets.
    """
    scenario = router.scenario
    if scenario.goals.sample_spacing_m or scenario.goals.lanes or not routing.shots:
        return None
    if scenario.goals.marks.rows["form"].any():  # No view of a side can be had from overhead.
        return None
    used = replace(routing.stops, covers=routing.achieves)
    problem = router.problem(stops := make_overhead_stops(scenario, used), None)
    barred = [~vehicle.allowed for vehicle in problem.vehicles if vehicle.allowed is not None]
    if len(barred) == len(problem.vehicles):  # Some may be too far to fly over.
        too_far = np.all(barred, axis=0)[len(router.network.terminals) :]
        problem = router.problem(stops := make_overhead_stops(scenario, used, too_far), None)
    problem.objective = "total"  # Whatever the plan is for, the yardstick is the least time aloft.
    solution = router.solve(problem, effort=_SEARCH_EFFORT)
    # The camera keeps one aim where it looks straight down.
    rows = np.flatnonzero(stops.photos)
    goals = stops.covers.indices[rows].astype(np.int64)
    yaws, pitches = direction(scenario.goals.points[goals] - stops.points[rows])
    shots = map(Shot, rows.tolist(), yaws.tolist(), pitches.tolist(), goals[:, None])
    overflight = Routing.among(scenario, stops, router.read_trips(solution, None), shots)
    missed = (routing.covered & ~overflight.covered).sum() / routing.covered.sum()
    if missed > _MOST_MISSED or overflight.total_s >= NO_WAY_S:
        return None
    rng = np.random.default_rng(scenario.settings.seed)
    if len(stops) > _MOST_REFINED:
        return overflight.total_s
    freedom = Freedom(stops=False, photos=False)
    return refine(overflight, _REFINE_EFFORT, rng, freedom, cool=True).total_s
