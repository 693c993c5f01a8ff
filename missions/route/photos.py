"""Aim the photos of a routing's stops."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from missions.route.routing import Routing
from missions.see.aim import Shot, add_all_shown, aim, row
from missions.see.scenario import Scenario
from missions.see.stops import build_incidence, keep_entries
from planner.arrays import Floats


def aim_photos(routing: Routing, effort: float) -> Routing:
    """Add as few shots as frame all that is in view and in no shot yet, and drop idle stops.

    Under latency, each goal is asked of the first stop that has it in view.
    """
    scenario, stops, kept = routing.scenario, routing.stops, list(routing.shots or ())
    goals = stops.covers.indices
    duties = keep_entries(stops.covers, goals < len(scenario.goals.points))
    if scenario.settings.objective == "latency":
        duties = replace(routing, shots=None).earliest(duties)
        duties = (duties > routing.achieves).tocsr() if kept else duties
    elif kept:
        duties = keep_entries(duties, ~routing.covered[duties.indices])
    # Each stop's photos are taken in one turn of the drone.
    shots = kept + sorted(aim(scenario.sight, stops, duties, effort), key=lambda shot: shot.yaw)
    if (scenario.quotas < scenario.goals.by_group(stops.covered) - 1e-6).any():
        shots = _drop_spare_shots(scenario, shots)
    aimed = Routing.among(scenario, stops, routing.trips, shots, routing.ways)
    return aimed.through(np.diff(aimed.achieves.indptr) > 0)


def list_all_shown(routing: Routing) -> Routing:
    """Make each shot list all that is in its frame, beside what it was aimed for."""
    if not routing.shots:
        return routing
    sharp_m = find_sharp_m(routing)
    shots = add_all_shown(routing.scenario.sight, routing.stops, routing.shots, sharp_m)
    return replace(routing, shots=tuple(shots))


def find_sharp_m(routing: Routing) -> Floats:
    """Return for each shot the distance beyond which nothing blurs, even at full speed."""
    models = [routing.scenario.bases[v].model for v, stops in routing.trips for _ in stops]
    sharp_m = np.array([0 if m.hovers else m.fastest / m.sharp_speed_per_m for m in models], float)
    return sharp_m[np.array([shot.stop for shot in routing.shots or ()], np.int64)]


def _drop_spare_shots(scenario: Scenario, shots: Sequence[Shot]) -> list[Shot]:
    """Drop the shots that the quotas can spare, least weighty first, and return the rest."""
    goals = scenario.goals
    shows = build_incidence([shot.shows for shot in shots], len(goals))
    times = np.bincount(shows.indices, minlength=len(goals))
    surplus = np.maximum(goals.by_group(times > 0) - scenario.quotas, 0)
    needed = np.ones(len(shots), bool)
    for index in np.argsort(shows @ goals.weights, kind="stable").tolist():
        shown = row(shows, index)
        alone = shown[times[shown] == 1]
        loss = np.bincount(goals.groups[alone], goals.weights[alone], len(surplus))
        if (loss <= surplus + 1e-9).all():
            needed[index], surplus = False, surplus - loss
            times[shown] -= 1
    return [shot for shot, kept in zip(shots, needed, strict=True) if kept]
