"""Put a mission to the planner as a `Problem`, and read its answer back."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial, reduce
from operator import or_
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from missions.fleet.bases import queue_times_s
from missions.route.itinerary import order_bases
from missions.route.routing import NO_WAY_S, Routing
from missions.route.travel import Costs, Network
from missions.see.scenario import Scenario
from missions.see.stops import Stops
from planner import Problem, Solution, Trip, Vehicle, solve

RETURN_URGENCY = 0.01
"""The way home has this share of the mean urgency, so that under latency it is short too."""
_LIMIT_INSET_S = 0.06
_USUAL_SORTIE_S = 900.0


class Caution(NamedTuple):
    """A `Caution` is the margin that a search keeps because its estimates have proved too low."""

    leg_s: float = 0.0
    """`leg_s` is added to each new leg alone, so that the trips which are known to fit still do."""
    file_share: float = 0.0
    """`file_share` is the share of a flight file that is left unused."""


_NONE = Caution()


class Router:
    """A `Router` runs the planner on a scenario, and keeps the runs' warnings for the user."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.network = scenario, Network(scenario)
        self.interrupted = False
        self.warnings: list[str] = []
        self._calls = 0
        self._order = lru_cache(1)(partial(order_bases, scenario))
        """`_order` gives for a routing the base that each of the planner's vehicles stands for."""

    def problem(self, pool: Stops, routing: Routing | None, caution: Caution = _NONE) -> Problem:
        """Return the planner's problem over a `pool` that begins with the stops of `routing`."""
        scenario, goals = self.scenario, self.scenario.goals
        costs = self.network.costs(pool, routing, caution.leg_s)
        vehicles = list(self._vehicles(pool, routing, costs, caution))
        in_reach = reduce(or_, (True if v.allowed is None else v.allowed for v in vehicles))
        bare = sparse.csr_array((len(self.network.terminals), len(goals)), dtype=bool)
        covers = sparse.vstack([bare, pool.covers], "csr")
        coverable = covers.T @ np.broadcast_to(in_reach, covers.shape[0])
        # A patrol's stops are chosen and shared as usual, and put in order afterwards.
        asked = scenario.settings.objective
        objective = "makespan" if asked == "scatter" else asked
        return Problem(
            costs.travel[0],
            vehicles,
            covers=covers,
            service=costs.service_s,
            demands=costs.file_shares,
            weights=goals.weights,
            groups=goals.groups,
            quotas=np.minimum(scenario.quotas, goals.by_group(coverable)),
            urgency=goals.urgency,
            return_urgency=RETURN_URGENCY * goals.urgency.mean() * (objective == "latency"),
            objective=objective,
        )

    def _vehicles(
        self, pool: Stops, routing: Routing | None, costs: Costs, caution: Caution
    ) -> Iterator[Vehicle]:
        """Yield a vehicle for each base, with its limits and the stops that it may visit."""
        scenario, network, usable = (
            self.scenario,
            self.network,
            _find_usable_share(self.scenario, routing),
        )
        queue_s = routing.queue_s if routing else queue_times_s(scenario.bases, _USUAL_SORTIE_S)
        stops, terminals = np.arange(len(costs.service_s)), np.zeros(len(network.terminals), bool)
        # A stop of a trip that fits is within reach, whatever its unrefined way home would take.
        trips = list(zip(routing.trips, routing.timed, strict=True)) if routing else []
        known = np.array([timed.fits for trip, timed in trips for _ in trip.stops], bool)
        flown = [timed.timing.duration_s for _, timed in trips]
        late_s = (1 / usable - 1) * float(np.mean(flown or _USUAL_SORTIE_S))
        earlier = defaultdict[int, list[str]](list)
        for index in self._order(routing):
            base, travel = scenario.bases[index], costs.travel[index]
            sites = earlier[base.drone.number]
            arrival_s, *transfers_s = scenario.driving.seconds(
                [base.crew_at, *sites], [base.launch]
            )[:, 0]
            sites.append(base.launch)
            limit_s, first_s = (usable * base.limit_s(f) - _LIMIT_INSET_S for f in (False, True))
            gate, origin = int(network.gates[index]), int(network.origins[index])
            alone_s = base.overhead_s + travel.between(gate, stops) + travel.between(stops, gate)
            # The search would strive for stops that it cannot make, at great cost to the rest.
            near = (alone_s + costs.service_s <= limit_s) | (base.origin is not None)
            near[: len(terminals) + len(known)] |= np.r_[terminals, known]
            near &= costs.file_shares <= 1 - caution.file_share
            allowed = near & np.r_[terminals, pool.allowed[:, index]]
            vehicle = Vehicle(
                start=gate,
                trips=base.drone.batteries,
                limit=max(limit_s, 0),
                capacity=1 - caution.file_share if costs.file_shares.any() else np.inf,
                trip_cost=base.overhead_s,
                turnaround=base.drone.swap_s + late_s,
                ready=queue_s[index] + arrival_s,
                allowed=None if allowed[len(terminals) :].all() else allowed,
                travel=travel,
                transfers=transfers_s,
            )
            if base.origin is not None:
                # Its trip is charged for a take-off that it does not make, and it can get home.
                first_s += base.model.take_off_s(base.gate_m)
                home_s = base.overhead_s + float(travel.between(origin, gate)) + 1e-6
                vehicle = replace(vehicle, origin=origin, origin_limit=max(first_s, home_s))
            yield vehicle

    def search(
        self, pool: Stops, routing: Routing | None, caution: Caution = _NONE, **terms: Any
    ) -> list[Trip]:
        """Return trips through the `pool`, improving on `routing` if there is one."""
        shift, order = len(self.network.terminals), self._order(routing)
        initial = routing and [
            Trip(order.index(base), tuple(stop + shift for stop in stops))
            for base, stops in routing.trips
        ]
        solution = self.solve(self.problem(pool, routing, caution), initial=initial, **terms)
        return self.read_trips(solution, routing)

    def solve(self, problem: Problem, method: str = "search", **terms: Any) -> Solution:
        """Run the planner, with a seed that is new for each call but set by the mission's."""
        seed = self.scenario.settings.seed + 7919 * self._calls
        self._calls += 1
        solution = solve(problem, method, seed=seed, **terms)
        self.interrupted |= solution.interrupted
        return solution

    def read_trips(self, solution: Solution, routing: Routing | None) -> list[Trip]:
        """Return the trips of a solution, renumbered by the pool's stops and the scenario's bases.

        `routing` is the one for which the problem was posed.
        """
        shift, order = len(self.network.terminals), self._order(routing)
        return [Trip(order[v], tuple(stop - shift for stop in own)) for v, own in solution.trips]


def _find_usable_share(scenario: Scenario, routing: Routing | None) -> float:
    """Return the share of a battery that the clock may use, beside drift and slower formats."""
    trips = [trip for trip in routing.timed if trip.done_s[-1] < NO_WAY_S] if routing else []
    if not trips:
        return 1 / scenario.bases[0].model.with_drift(1)
    fullest = min(trips, key=lambda trip: trip.spare_s)
    return float(fullest.timing.duration_s / fullest.load.battery_s)
