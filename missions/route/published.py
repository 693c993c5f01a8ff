"""A published method's part in a mission.

These methods know no batteries. Each gets the plain problem of its thesis, with the mission's
travel times, and its answer is cut into sorties afterwards.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from missions.airspace.spread import spread
from missions.errors import InputError
from missions.route.fit import cut, fit
from missions.route.methods import Step
from missions.route.overfly import overhead_stops
from missions.route.photos import with_photos
from missions.route.router import Router
from missions.route.routing import Routing, hover_s, sequences
from missions.see.set_cover import least_cover
from missions.see.stops import Stops, only, row_numbers
from planner import Problem, Solution, Travel, Trip, UnsupportedError, Vehicle
from planner.arrays import Ints

_VIEWPOINTS, _EXACT_VIEWPOINTS, _MOST_STOPS = 700, 150, 4000
_EXACT_SECONDS = 60.0

Progress = Callable[[float], None]


def choose(router: Router, step: Step, progress: Progress) -> Routing:
    """The stops, as one endless sortie of the first drone."""
    survey, goals = router.survey, router.survey.goals
    if step.kind in ("k-tsp", "family"):
        if len(goals) > len(goals.targets):
            raise InputError(
                f"--method {step.method} visits targets alone; drop areas and waypoints"
            )
        pool = overhead_stops(survey, survey.stops)
    else:
        pool = _shortlist(
            survey.stops, _EXACT_VIEWPOINTS if step.method == "exact" else _VIEWPOINTS
        )
    wanted = np.flatnonzero(pool.covered)
    terms: dict[str, Any] = {"covers": pool.covers[:, wanted]}
    if step.kind not in ("photo", "covering"):
        used, terms["groups"] = np.unique(goals.groups[wanted], return_inverse=True)
        terms |= {"weights": goals.weights[wanted], "quotas": survey.quotas[used]}
    (order,) = _solve(router, step, pool, None, np.arange(len(pool)), [0], progress, **terms)
    return with_photos(Routing.among(survey, pool, [Trip(0, order)]), survey.settings.effort)


def share_by_search(router: Router, routing: Routing) -> Routing:
    """One drone keeps the method's order. Several share its stops by the default search."""
    if len(router.survey.bases) == 1:
        return cut(router, routing, sequences(routing.trips, 1))
    pool = replace(routing.stops, covers=routing.achieves)
    return fit(router, routing.rerouted(router.search(pool, None, effort=0.3)))


def share(router: Router, routing: Routing, step: Step, progress: Progress) -> Routing:
    everyone, stops = range(len(router.survey.bases)), np.arange(len(routing.stops))
    objective = "total" if router.survey.settings.objective == "total" else "makespan"
    orders = _solve(
        router, step, routing.stops, routing, stops, everyone, progress, objective=objective
    )
    return cut(router, routing, orders)


def order(router: Router, routing: Routing, step: Step, progress: Progress) -> Routing:
    """Each sortie's stops reordered; for a patrol, all of each drone's."""
    drones, groups = len(router.survey.bases), list(routing.trips)
    if step.kind == "max-scatter":
        groups = [Trip(v, tuple(own)) for v, own in enumerate(sequences(groups, drones)) if own]
    shown = routing.achieves
    first = only(
        shown, routing.clock[0][row_numbers(shown)] <= routing.first_covered_s[shown.indices]
    )
    trips = []
    for done, (vehicle, stops) in enumerate(groups):
        progress(done / len(groups))
        terms: dict[str, Any] = {"objective": "scatter" if step.kind == "max-scatter" else "total"}
        if step.kind == "repairman":
            urgency = first[list(stops)] @ router.survey.goals.urgency
            terms = {"objective": "latency", "urgency": urgency + 1e-9}
        rows = np.array(stops, np.int64)
        (reordered,) = _solve(
            router, step, routing.stops, routing, rows, [vehicle], None, 1 / len(groups), **terms
        )
        trips.append(Trip(vehicle, reordered))
    result = routing.rerouted(trips)
    return result if router.fits(result) else cut(router, routing, sequences(trips, drones))


def _shortlist(stops: Stops, most: int) -> Stops:
    """All the fixed stops, generated ones spread evenly, and any more that a goal depends on."""
    kept, movable = ~stops.movable, np.flatnonzero(stops.movable)
    if len(movable):
        richest_first = movable[np.argsort(-np.diff(stops.covers.indptr)[movable], kind="stable")]
        kept[richest_first[spread(stops.points[richest_first], most)]] = True
    bare = ~stops[kept].covered
    kept[least_cover(only(stops.covers, bare[stops.covers.indices]), 0)] = True
    return stops[kept]


def _solve(
    router: Router,
    step: Step,
    pool: Stops,
    routing: Routing | None,
    rows: Ints,
    vehicles: Sequence[int],
    progress: Progress | None,
    time_share: float = 1.0,
    **terms: Any,
) -> list[tuple[int, ...]]:
    """For each of `vehicles`, its order among `rows` of the `pool`."""
    if len(rows) > _MOST_STOPS:
        raise InputError(
            f"{step.method} takes at most {_MOST_STOPS:,} stops, and this mission has "
            f"{len(rows):,}; use the default search"
        )
    problem = _plain_problem(router, pool, routing, rows, vehicles, terms)
    limit_s = router.survey.settings.time_limit or (
        _EXACT_SECONDS if step.method == "exact" else None
    )
    try:
        solution = router.solve(
            problem,
            step.method,
            kind=step.kind,
            time_limit=limit_s and limit_s * time_share,
            progress=progress,
        )
    except UnsupportedError as error:
        raise InputError(f"{step.method} cannot plan this mission: {error}") from None
    if step.method == "exact":
        router.warnings += _unproved(solution, len(rows))
    terminals = problem.stop_count - len(rows)
    orders = sequences(solution.trips, len(vehicles))
    return [tuple(rows[np.array(own, np.int64) - terminals].tolist()) for own in orders]


def _plain_problem(
    router: Router,
    pool: Stops,
    routing: Routing | None,
    rows: Ints,
    vehicles: Sequence[int],
    terms: dict[str, Any],
) -> Problem:
    network, bases = router.network, [router.survey.bases[vehicle] for vehicle in vehicles]
    gates, starts = np.unique(network.gates[list(vehicles)], return_inverse=True)
    stops, sparse_travel = (
        np.r_[gates, rows + len(network.terminals)],
        network.travel(pool, routing),
    )
    travel = {pace: Travel(sparse_travel[pace].matrix(stops)) for pace in {b.pace for b in bases}}
    fleet = []
    for vehicle, base, start in zip(vehicles, bases, starts.tolist(), strict=True):
        allowed = pool.allowed[rows, vehicle] | (len(vehicles) == 1)
        fleet.append(
            Vehicle(
                start,
                trip_cost=base.climb_s + base.descent_s,
                allowed=None if allowed.all() else np.r_[np.ones(len(gates), bool), allowed],
                travel=None if base.pace == bases[0].pace else travel[base.pace],
            )
        )
    if "covers" in terms:
        bare = sparse.csr_array((len(gates), terms["covers"].shape[1]), dtype=bool)
        terms = terms | {"covers": sparse.vstack([bare, terms["covers"]], "csr")}
    service = np.r_[np.zeros(len(gates)), hover_s(router.survey, pool)[rows]]
    return Problem(travel[bases[0].pace], fleet, service=service, **terms)


def _unproved(solution: Solution, stops: int) -> list[str]:
    if solution.optimal:
        return []
    bound = "" if solution.bound is None else f", but none takes under {solution.bound:.0f} s"
    return [
        f"the exact solver ran out of time: its tour of {solution.cost:.0f} s among {stops} "
        f"viewpoints is not proved the best{bound}; give a longer --time-limit"
    ]
