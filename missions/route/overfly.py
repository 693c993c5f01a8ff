"""The usual way to photograph targets, by hovering over each: the yardstick for a plan."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from missions.route.router import Router
from missions.route.routing import Routing
from missions.see.stops import Stops, nearest_rows, row_numbers, table
from missions.see.survey import Survey
from planner import evaluate
from planner.arrays import Bools

_EFFORT = 0.1


def overhead_stops(survey: Survey, among: Stops, barred: Bools | None = None) -> Stops:
    """For each goal that a stop `among` these covers, a stop for it alone.

    It is on the floor straight above the target where that shows it and its row is not `barred`,
    and otherwise the nearest of those that do.
    """
    points, rows = survey.goals.points, row_numbers(among.covers)
    aims = np.vstack([points, np.zeros((len(survey.goals) - len(points), 3))])
    away_m = np.hypot(*(among.points[rows] - aims[among.covers.indices])[:, :2].T)
    goals, nearest = nearest_rows(among.covers, away_m)
    stops = among[nearest]
    above = np.column_stack([aims[goals, :2], survey.airspace.limits(aims[goals, :2])[0]])
    free = (goals < len(points)) & stops.movable & np.isfinite(above[:, 2])
    free &= True if barred is None else ~barred
    free = np.flatnonzero(free & survey.airspace.in_the_open(above[:, :2]))
    free = free[survey.airspace.regions(above[free]) == survey.airspace.regions(stops.points[free])]
    in_view = survey.sight.covers(above[free], stops.kits[free])
    free = free[row_numbers(in_view)[in_view.indices == goals[free][row_numbers(in_view)]]]
    stops.points[free] = above[free]
    own = table(list(goals[:, None]), len(survey.goals))
    return replace(stops, covers=own, photos=(goals < len(points)).astype(float))


def overfly_s(router: Router, routing: Routing) -> float | None:
    """The same fleet's time in the air for the same targets, from the planner's travel costs."""
    survey = router.survey
    if survey.goals.sample_spacing_m or survey.goals.lanes or not routing.shots:
        return None
    used = replace(routing.stops, covers=routing.achieves)
    problem = router.problem(overhead_stops(survey, used), None)
    barred = [~vehicle.allowed for vehicle in problem.vehicles if vehicle.allowed is not None]
    if len(barred) == len(problem.vehicles):  # Some may be too far to fly over.
        too_far = np.all(barred, axis=0)[len(router.network.terminals) :]
        problem = router.problem(overhead_stops(survey, used, too_far), None)
    solution = router.solve(problem, effort=_EFFORT)
    return None if solution.shortfall else sum(evaluate(problem, solution.trips).durations)
