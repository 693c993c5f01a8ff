"""A mission put to the planner as a `Problem`, and its answer read back."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from missions.route.routing import Routing, hover_s
from missions.route.travel import Network
from missions.see.stops import Stops
from missions.see.survey import Survey
from planner import Problem, Solution, Trip, Vehicle, solve
from planner.arrays import Floats

_LIMIT_INSET_S = 0.05
_RETURN_URGENCY = 0.01
"""Of the mean urgency, so that under latency the way home is short too."""


class FileLoad(NamedTuple):
    """What each tour takes of the flight files that were asked for."""

    share: Floats
    """Of the tightest cap."""
    overrun_s: Floats
    """The halts that a file adds to the planned time."""


class Router:
    """Holds what has been learnt about how much a sortie can take."""

    def __init__(self, survey: Survey, file_load: Callable[[Routing], FileLoad]) -> None:
        self.survey, self._file_load = survey, file_load
        self.network = Network(survey)
        self.capacities = np.full(len(survey.bases), inf)
        """In the units of `demands`."""
        self.halts_s = np.zeros(len(survey.bases))
        """Battery that each drone keeps for its flight files' overrun."""
        self.interrupted = False
        self.warnings: list[str] = []
        self._calls = 0

    def problem(self, pool: Stops, routing: Routing | None, caution_s: float = 0.0) -> Problem:
        """The stops of `routing` come first in the `pool`. Sorties keep `caution_s` in hand."""
        survey, network, goals = self.survey, self.network, self.survey.goals
        travel, terminals = network.travel(pool, routing), np.zeros(len(network.terminals))
        kept_s = _LIMIT_INSET_S + caution_s + self.halts_s
        vehicles = [
            Vehicle(
                start=int(network.gates[index]),
                trips=base.drone.batteries,
                limit=max(base.limit_s(False) - kept_s[index], 0),
                capacity=self.capacities[index],
                trip_cost=base.climb_s + base.descent_s,
                turnaround=base.drone.swap_s,
                ready=survey.handicaps_s[index],
                allowed=None if allowed.all() else np.r_[terminals > 0, allowed],
                origin=None if base.origin is None else int(network.origins[index]),
                origin_limit=base.limit_s(True) + base.climb_s,  # a climb that it does not make
                travel=travel[base.pace],
            )
            for index, (base, allowed) in enumerate(zip(survey.bases, pool.allowed.T, strict=True))
        ]
        service = np.r_[terminals, hover_s(survey, pool)]
        vehicles = [_within_reach(vehicle, service) for vehicle in vehicles]
        bare = sparse.csr_array((len(terminals), len(goals)), dtype=bool)
        # A patrol's stops are chosen and shared as usual, and put in order afterwards.
        asked = survey.settings.objective
        objective = "makespan" if asked == "scatter" else asked
        return Problem(
            travel[survey.bases[0].pace],
            vehicles,
            covers=sparse.vstack([bare, pool.covers], "csr"),
            service=service,
            demands=np.r_[terminals, demands(pool)],
            weights=goals.weights,
            groups=goals.groups,
            quotas=np.minimum(survey.quotas, goals.by_group(pool.covered)),
            urgency=goals.urgency,
            return_urgency=_RETURN_URGENCY * goals.urgency.mean() * (objective == "latency"),
            objective=objective,
        )

    def fits(self, routing: Routing) -> bool:
        """A sortie that is too much for a flight file also teaches how much one may hold."""
        spare_s = np.array([tour.spare_s for tour in routing.tours])
        if (spare_s < 0).any():
            return False
        load, items = self._file_load(routing), demands(routing.stops)
        for (vehicle, stops), share, overrun_s, left_s in zip(
            routing.trips, *load, spare_s, strict=True
        ):
            if share > 1 and len(stops) > 1:
                allowed = max(0.98 * items[list(stops)].sum() / share, items.max())
                self.capacities[vehicle] = min(self.capacities[vehicle], allowed)
            elif overrun_s > left_s:
                self.halts_s[vehicle] = max(self.halts_s[vehicle], overrun_s)
        return bool(((load.share <= 1) & (load.overrun_s <= spare_s)).all())

    def search(
        self, pool: Stops, routing: Routing | None, caution_s: float = 0.0, **terms: Any
    ) -> list[Trip]:
        """Trips through the `pool`, improving on `routing` if there is one."""
        initial = routing and self.shifted(routing.trips, 1)
        solution = self.solve(self.problem(pool, routing, caution_s), initial=initial, **terms)
        return self.shifted(solution.trips, -1)

    def solve(self, problem: Problem, method: str = "search", **terms: Any) -> Solution:
        """Each call draws fresh chances, yet the same ones for the same seed."""
        seed = self.survey.settings.seed + 7919 * self._calls
        self._calls += 1
        solution = solve(problem, method, seed=seed, **terms)
        self.interrupted |= solution.interrupted
        return solution

    def shifted(self, trips: Iterable[Trip], way: int) -> list[Trip]:
        """From a pool's numbers to the planner's, which count the terminals first; or back."""
        shift = way * len(self.network.terminals)
        return [Trip(vehicle, tuple(stop + shift for stop in stops)) for vehicle, stops in trips]


def _within_reach(vehicle: Vehicle, service: Floats) -> Vehicle:
    """`vehicle`, barred from the stops that it could not make even in a trip of their own.

    The search would otherwise strive for their goals, at great cost to the rest of the plan.
    """
    if vehicle.origin is not None or vehicle.travel is None or vehicle.start is None:
        return vehicle
    stops, between = np.arange(len(service)), vehicle.travel.between
    alone_s = vehicle.trip_cost + between(vehicle.start, stops) + between(stops, vehicle.start)
    near = alone_s + service <= vehicle.limit
    if near.all():
        return vehicle
    return replace(vehicle, allowed=near if vehicle.allowed is None else near & vehicle.allowed)


def demands(stops: Stops) -> Floats:
    """Roughly the items that each stop adds to a flight file."""
    return 3 + 3 * stops.photos
