"""Targets that routing has missed although a sortie could show them.

At the edge of a battery's reach there is time for a photo or two, but not for all that a viewpoint
sees, so such viewpoints are left out whole. Here each missed target is offered a stop of its own.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from missions.route.fit import fit
from missions.route.router import Router
from missions.route.routing import Routing
from missions.see.aim import aim, with_all_shown
from missions.see.stops import Stops, nearest_rows, only, row_numbers, table
from planner.arrays import Ints

_EFFORT = 0.1


def with_missed_targets(router: Router, routing: Routing) -> Routing:
    survey = router.survey
    spare_batteries = any(base.drone.batteries is None for base in survey.bases)
    if not routing.score[0] or not spare_batteries or router.interrupted:
        return routing
    missed, viewpoints = _nearest_viewpoints(routing)
    if not len(missed):
        return routing
    duties = table(list(missed[:, None]), len(survey.goals))
    shots = list(routing.shots or ())
    for shot in aim(survey.sight, viewpoints, duties):
        shot = with_all_shown(survey.sight, viewpoints, shot)
        shots.append(shot._replace(stop=len(routing.stops) + shot.stop))
    single = replace(viewpoints, covers=duties, photos=np.ones(len(missed)))
    pool = replace(routing.stops, covers=routing.achieves) + single
    trips = router.search(pool, routing, effort=_EFFORT * survey.settings.effort)
    draft = Routing.among(survey, routing.stops + viewpoints, trips, shots)
    return min(routing, fit(router, draft), key=lambda rival: rival.score)


def _nearest_viewpoints(routing: Routing) -> tuple[Ints, Stops]:
    """The missed targets, and for each the stop in view of it that is nearest to a launch site."""
    survey, stops = routing.survey, routing.survey.stops
    goals = stops.covers.indices
    covers = only(stops.covers, (goals < len(survey.goals.targets)) & ~routing.covered[goals])
    rows = row_numbers(covers)
    away_m = KDTree([base.gate for base in survey.bases]).query(stops.points[rows])[0]
    missed, nearest = nearest_rows(covers, away_m)
    return missed, stops[nearest]
