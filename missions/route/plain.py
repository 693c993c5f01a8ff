"""Pose a part of a mission as the plain problem of a thesis: travel times, but no batteries."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from missions.errors import InputError
from missions.progress import Advance
from missions.route.methods import Step
from missions.route.router import Router
from missions.route.routing import Routing, sequences
from missions.see.stops import Stops
from planner import Problem, Solution, Travel, UnsupportedError, Vehicle
from planner.arrays import Ints

_MOST_STOPS = 4000
_EXACT_SECONDS = 60.0


class Plain:
    """A `Plain` poses problems over a `pool` of stops to the method of one `step`.

    A `routing`, if one is given, visits all of the pool.
    """

    def __init__(self, router: Router, step: Step, pool: Stops, routing: Routing | None) -> None:
        self.router, self.step, self.pool = router, step, pool
        self.costs = router.network.costs(pool, routing)

    def solve(
        self, rows: Ints, vehicles: Sequence[int], advance: Advance | None, **terms: Any
    ) -> list[tuple[int, ...]]:
        """Return each vehicle's order among `rows` of the pool. `terms` go to the `Problem`."""
        kind, method = self.step
        if len(rows) > _MOST_STOPS:
            raise InputError(
                f"{method} takes at most {_MOST_STOPS:,} stops, and this mission has "
                f"{len(rows):,}; use the default search"
            )
        problem = self._problem(rows, vehicles, terms)
        usual_s = _EXACT_SECONDS if method == "exact" else np.inf
        limit_s = (self.router.scenario.settings.time_limit or usual_s) * len(rows) / len(self.pool)
        try:
            solution = self.router.solve(
                problem, method, kind=kind, time_limit=limit_s, progress=advance
            )
        except UnsupportedError as error:
            raise InputError(f"{method} cannot plan this mission: {error}") from None
        if method == "exact" and not solution.optimal:
            self.router.warnings.append(_describe_unproved(solution, len(rows)))
        terminals = problem.stop_count - len(rows)
        orders = sequences(solution.trips, len(vehicles))
        return [tuple(rows[np.array(own, np.int64) - terminals].tolist()) for own in orders]

    def _problem(self, rows: Ints, vehicles: Sequence[int], terms: dict[str, Any]) -> Problem:
        scenario, network = self.router.scenario, self.router.network
        bases = [scenario.bases[vehicle] for vehicle in vehicles]
        gates, starts = np.unique(network.gates[list(vehicles)], return_inverse=True)
        stops = np.r_[gates, rows + len(network.terminals)]
        shared = [self.costs.travel[vehicle] for vehicle in vehicles]
        dense = {travel: Travel(travel.matrix(stops)) for travel in dict.fromkeys(shared)}
        fleet = []
        for vehicle, base, travel, start in zip(
            vehicles, bases, shared, starts.tolist(), strict=True
        ):
            # A lone vehicle either stands for the whole fleet, or is given only its own stops.
            allowed = self.pool.allowed[rows, vehicle] | (len(vehicles) == 1)
            fleet.append(
                Vehicle(
                    start,
                    trip_cost=base.overhead_s,
                    allowed=None if allowed.all() else np.r_[np.ones(len(gates), bool), allowed],
                    travel=None if travel is shared[0] else dense[travel],
                )
            )
        if "covers" in terms:
            bare = sparse.csr_array((len(gates), terms["covers"].shape[1]), dtype=bool)
            terms = terms | {"covers": sparse.vstack([bare, terms["covers"]], "csr")}
        return Problem(dense[shared[0]], fleet, service=self.costs.service_s[stops], **terms)


def _describe_unproved(solution: Solution, stops: int) -> str:
    bound = "" if solution.bound is None else f", but none takes under {solution.bound:.0f} s"
    return (
        f"the exact solver ran out of time: its tour of {solution.cost:.0f} s among {stops} "
        f"viewpoints is not proved the best{bound}; give a longer --time-limit"
    )
