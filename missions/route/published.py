"""Give a published method its part in a mission.

These methods know no batteries. Each gets the plain problem of its thesis, with the mission's
travel times, and its answer is cut into sorties afterwards.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from missions.airspace.spread import spread
from missions.errors import InputError
from missions.progress import Advance
from missions.route.methods import Step
from missions.route.overfly import make_overhead_stops
from missions.route.photos import aim_photos
from missions.route.plain import Plain
from missions.route.refine import Freedom
from missions.route.repair import repair
from missions.route.router import Router
from missions.route.routing import Routing, sequences
from missions.route.split import split
from missions.see.set_cover import solve_set_cover
from missions.see.stops import Stops, keep_entries
from planner import Trip

_VIEWPOINTS, _EXACT_VIEWPOINTS = 700, 150
_SHARING_EFFORT = 0.3


def choose(router: Router, step: Step, advance: Advance) -> Routing:
    """Choose the stops by a published method, as one endless sortie of the first drone."""
    scenario, goals = router.scenario, router.scenario.goals
    if step.kind in ("k-tsp", "family"):
        if len(goals) > len(goals.targets):
            raise InputError(
                f"--method {step.method} visits targets alone; drop areas and waypoints"
            )
        pool = make_overhead_stops(scenario, scenario.stops)
    else:
        most = _EXACT_VIEWPOINTS if step.method == "exact" else _VIEWPOINTS
        pool = _shortlist_stops(scenario.stops, most)
    wanted = np.flatnonzero(pool.covered)
    terms: dict[str, Any] = {"covers": pool.covers[:, wanted]}
    if step.kind not in ("photo", "covering"):
        used, terms["groups"] = np.unique(goals.groups[wanted], return_inverse=True)
        terms |= {"weights": goals.weights[wanted], "quotas": scenario.quotas[used]}
    (order,) = Plain(router, step, pool, None).solve(np.arange(len(pool)), [0], advance, **terms)
    return aim_photos(Routing.among(scenario, pool, [Trip(0, order)]), scenario.settings.effort)


def share_by_search(router: Router, routing: Routing, rng: np.random.Generator) -> Routing:
    """Share the stops that a method chose among the drones, by the default search.

    A lone drone keeps the method's order, which is only cut into sorties.
    """
    if len(router.scenario.bases) == 1:
        return split(routing)
    pool = replace(routing.stops, covers=routing.achieves)
    effort = _SHARING_EFFORT * router.scenario.settings.effort
    shared = routing.rerouted(router.search(pool, None, effort=effort))
    return repair(router, shared, rng, Freedom(stops=False, photos=False))


def share(router: Router, routing: Routing, step: Step, advance: Advance) -> Routing:
    """Share a routing's stops among the drones by a published method, and cut them into sorties."""
    everyone, stops = range(len(router.scenario.bases)), np.arange(len(routing.stops))
    objective = "total" if router.scenario.settings.objective == "total" else "makespan"
    plain = Plain(router, step, routing.stops, routing)
    orders = plain.solve(stops, everyone, advance, objective=objective)
    return split(routing.rerouted(map(Trip, everyone, orders)))


def order(router: Router, routing: Routing, step: Step, advance: Advance) -> Routing:
    """Reorder each sortie's stops by the method of `step`; for a patrol, all of each drone's."""
    drones, groups = len(router.scenario.bases), list(routing.trips)
    if step.kind == "max-scatter":
        groups = [Trip(v, tuple(own)) for v, own in enumerate(sequences(groups, drones)) if own]
    first = routing.earliest(routing.achieves)
    plain, trips = Plain(router, step, routing.stops, routing), []
    for done, (vehicle, stops) in enumerate(groups):
        advance(done / len(groups))
        terms: dict[str, Any] = {"objective": "scatter" if step.kind == "max-scatter" else "total"}
        if step.kind == "repairman":
            urgency = first[list(stops)] @ router.scenario.goals.urgency
            terms = {"objective": "latency", "urgency": urgency + 1e-9}
        (reordered,) = plain.solve(np.array(stops, np.int64), [vehicle], None, **terms)
        trips.append(Trip(vehicle, reordered))
    return split(routing.rerouted(trips))


def _shortlist_stops(stops: Stops, most: int) -> Stops:
    """Return all the fixed stops, an even spread of the rest, and any that a goal depends on."""
    kept, movable = ~stops.movable, np.flatnonzero(stops.movable)
    if len(movable):
        richest_first = movable[np.argsort(-np.diff(stops.covers.indptr)[movable], kind="stable")]
        kept[richest_first[spread(stops.points[richest_first], most)]] = True
    bare = ~stops[kept].covered
    kept[solve_set_cover(keep_entries(stops.covers, bare[stops.covers.indices]), 0)] = True
    return stops[kept]
