"""The photos of a routing, and the stops that turn out to need none."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from missions.route.routing import Routing
from missions.see.aim import Shot, aim, centred, row, with_all_shown
from missions.see.stops import only, table
from missions.see.survey import Survey
from planner.arrays import Bools, Floats


def duties(routing: Routing) -> sparse.csr_array:
    """Stops x goals: what each may be asked to photograph. Urgency asks the first that can."""
    survey, covers = routing.survey, routing.stops.covers
    in_view = only(covers, covers.indices < len(survey.goals.points))
    return routing.earliest(in_view) if survey.settings.objective == "latency" else in_view


def without_spare_stops(routing: Routing) -> Routing:
    """Less the stops that the quotas can do without, the dearest first."""
    if np.isinf(routing.total_s):
        return routing
    saving_s = np.zeros(len(routing.stops))
    for tour in routing.tours:
        into_s = np.diff(tour.done_s, prepend=0)
        skips = [
            after[-1] - before[0] for before, after in zip(tour.legs, tour.legs[1:], strict=False)
        ]
        skip_s = tour.base.pace.seconds(np.reshape(skips, (-1, 3)))
        saving_s[list(tour.stops)] = into_s[:-1] + into_s[1:] - skip_s
    errands = only(routing.achieves, routing.achieves.indices >= len(routing.survey.goals.points))
    needed = _needed(routing.survey, duties(routing) + errands, -saving_s)
    return routing if needed.all() else routing.only(needed)


def with_photos(routing: Routing, effort: float) -> Routing:
    survey, stops = routing.survey, routing.stops
    shots = aim(survey.sight, stops, duties(routing), effort)
    if (survey.quotas < survey.goals.by_group(stops.covered) - 1e-6).any():
        shots = _within_quotas(survey, shots)
    shots = [with_all_shown(survey.sight, stops, shot) for shot in shots]
    aimed = Routing.among(survey, stops, routing.trips, shots)
    return aimed.only(np.diff(aimed.achieves.indptr) > 0)


def with_centred_photos(routing: Routing) -> Routing:
    """Each photo centred on what it shows, and each stop's taken in one turn of the drone."""
    shots = (centred(routing.survey.sight, routing.stops, shot) for shot in routing.shots or ())
    return replace(routing, shots=tuple(sorted(shots, key=lambda shot: (shot.stop, shot.yaw))))


def _within_quotas(survey: Survey, shots: list[Shot]) -> list[Shot]:
    shows = table([shot.shows for shot in shots], len(survey.goals))
    needed = _needed(survey, shows, shows @ survey.goals.weights)
    return [shot for shot, kept in zip(shots, needed, strict=True) if kept]


def _needed(survey: Survey, covers: sparse.csr_array, worth: Floats) -> Bools:
    """The rows that remain when those that the quotas can spare go, the least worth first."""
    goals = survey.goals
    times = np.bincount(covers.indices, minlength=len(goals))
    surplus = np.maximum(goals.by_group(times > 0) - survey.quotas, 0)
    needed = np.ones(covers.shape[0], bool)
    for index in np.argsort(worth, kind="stable").tolist():
        covered = row(covers, index)
        alone = covered[times[covered] == 1]
        loss = np.bincount(goals.groups[alone], goals.weights[alone], len(surplus))
        if (loss <= surplus + 1e-9).all():
            needed[index], surplus = False, surplus - loss
            times[covered] -= 1
    return needed
