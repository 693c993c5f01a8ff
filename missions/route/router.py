"""A mission put to the planner as a `Problem`, and its answer read back."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from missions.fleet.bases import queue_times_s
from missions.route.routing import NO_WAY_S, Routing
from missions.route.travel import Network
from missions.see.scenario import Scenario
from missions.see.stops import Stops
from planner import Problem, Solution, Trip, Vehicle, solve

RETURN_URGENCY = 0.01
"""The way home has this share of the mean urgency, so that under latency it is short too."""
_LIMIT_INSET_S = 0.06
_USUAL_SORTIE_S = 900.0


class Router:
    """Runs the planner on a scenario, and keeps what the user must be told about the runs."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.network = scenario, Network(scenario)
        self.interrupted = False
        self.warnings: list[str] = []
        self._calls = 0

    def problem(self, pool: Stops, routing: Routing | None, caution: float = 0.0) -> Problem:
        """The stops of `routing` come first in the `pool`.

        Sorties of several stops keep the share `caution` of their limits in hand.
        """
        scenario, network, goals = self.scenario, self.network, self.scenario.goals
        travel, service_s, file_shares = network.costs(pool, routing)
        terminals, usable = np.zeros(len(network.terminals), bool), _usable_share(scenario, routing)
        queue_s = routing.queue_s if routing else queue_times_s(scenario.bases, _USUAL_SORTIE_S)
        vehicles, charged_s, in_reach = [], service_s, np.zeros(len(service_s), bool)
        for index, base in enumerate(scenario.bases):
            later_s, first_s = (usable * base.limit_s(f) - _LIMIT_INSET_S for f in (False, True))
            stops, gate = np.arange(len(service_s)), int(network.gates[index])
            there_and_back_s = travel[index].between(gate, stops) + travel[index].between(
                stops, gate
            )
            room_s = later_s - base.overhead_s - there_and_back_s
            # The search would strive for stops that it cannot make, at great cost to the rest.
            near = (service_s <= room_s) | (base.origin is not None)
            allowed = near & np.r_[terminals, pool.allowed[:, index]] & (file_shares <= 1)
            in_reach, caution_s = in_reach | allowed, caution * later_s
            tight = allowed & (charged_s > room_s - caution_s)
            charged_s = np.where(tight, np.maximum(room_s - caution_s - 1e-6, 0), charged_s)
            vehicle = Vehicle(
                start=gate,
                trips=base.drone.batteries,
                limit=max(later_s - caution_s, 0),
                capacity=1 - caution if file_shares.any() else np.inf,
                trip_cost=base.overhead_s,
                turnaround=base.drone.swap_s,
                ready=queue_s[index],
                allowed=None if allowed[len(terminals) :].all() else allowed,
                travel=travel[index],
            )
            if base.origin is not None:
                origin = int(network.origins[index])
                home_s = base.overhead_s + float(travel[index].between(origin, gate))
                limit_s = (1 - caution) * first_s + base.model.take_off_s(base.gate_m)
                vehicle = replace(vehicle, origin=origin, origin_limit=max(limit_s, home_s + 1e-6))
            vehicles.append(vehicle)
        bare = sparse.csr_array((len(terminals), len(goals)), dtype=bool)
        covers = sparse.vstack([bare, pool.covers], "csr")
        coverable = covers.T @ in_reach
        # A patrol's stops are chosen and shared as usual, and put in order afterwards.
        asked = scenario.settings.objective
        objective = "makespan" if asked == "scatter" else asked
        return Problem(
            travel[0],
            vehicles,
            covers=covers,
            service=charged_s,
            demands=file_shares,
            weights=goals.weights,
            groups=goals.groups,
            quotas=np.minimum(scenario.quotas, goals.by_group(coverable)),
            urgency=goals.urgency,
            return_urgency=RETURN_URGENCY * goals.urgency.mean() * (objective == "latency"),
            objective=objective,
        )

    def search(
        self, pool: Stops, routing: Routing | None, caution: float = 0.0, **terms: Any
    ) -> list[Trip]:
        """Return trips through the `pool`, improving on `routing` if there is one."""
        initial = routing and self.shifted(routing.trips, 1)
        solution = self.solve(self.problem(pool, routing, caution), initial=initial, **terms)
        return self.shifted(solution.trips, -1)

    def solve(self, problem: Problem, method: str = "search", **terms: Any) -> Solution:
        """Each call draws fresh random numbers, yet the same ones for the same seed."""
        seed = self.scenario.settings.seed + 7919 * self._calls
        self._calls += 1
        solution = solve(problem, method, seed=seed, **terms)
        self.interrupted |= solution.interrupted
        return solution

    def shifted(self, trips: Iterable[Trip], way: int) -> list[Trip]:
        """Go from a pool's numbers to the planner's, which count the terminals first; or back."""
        shift = way * len(self.network.terminals)
        return [Trip(vehicle, tuple(stop + shift for stop in stops)) for vehicle, stops in trips]


def _usable_share(scenario: Scenario, routing: Routing | None) -> float:
    """Return the share of a battery that the clock may use, beside drift and slower formats."""
    trips = [trip for trip in routing.timed if trip.done_s[-1] < NO_WAY_S] if routing else []
    if not trips:
        return 1 / scenario.bases[0].model.with_drift(1)
    fullest = min(trips, key=lambda trip: trip.spare_s)
    return float(fullest.timing.duration_s / fullest.load.battery_s)
