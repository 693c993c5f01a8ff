"""Route several salesmen by the two brute-force baselines of Ergüven (2024, section 4.5).

The thesis lists permutations one by one. Dynamic programming ranges over the same paths, and finds
the same optimum in a fraction of a second where that took minutes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from planner.arrays import Floats, Ints
from planner.errors import PlannerError, ProblemError, UnsupportedError
from planner.methods.circuit import build_solution, circuit_costs, free_stops, trip_duration
from planner.methods.mtsp.relative_distance import RelativeDistance, refuse_limits, share_cities
from planner.methods.mtsp.subsets import Orders, split
from planner.problem import Problem, Vehicle
from planner.run import Run
from planner.slices import Steps, run_steps
from planner.solution import Solution

_USUAL = RelativeDistance()
MOST_CITIES = 18
"""Brute force takes at most so many cities. Each one more triples the time and doubles memory."""


@dataclass(frozen=True)
class BruteForce:
    """`BruteForce` says which splits of the cities are tried."""

    balanced: bool = False
    """With `balanced`, splits that give a salesman more than twice an even share are skipped."""


def brute_force(problem: Problem, run: Run, parameters: BruteForce = BruteForce()) -> Solution:
    """Find the best of all splits of the cities, each in its best order (Algorithm 2).

    The thesis skips unbalanced splits to save time, and so may miss what it calls the optimum. Here
    they are tried unless `balanced` is set. Nothing is known until the end, so a run that is cut
    short returns what it was to be compared with, the relative distances' answer, not `optimal`.
    """
    method, stops = "brute force", free_stops(problem)
    refuse_limits(problem, method)
    if len(stops) > MOST_CITIES:
        raise UnsupportedError(
            f"{method} cannot finish more than {MOST_CITIES} stops besides the starts, and this "
            f"problem has {len(stops)}; use the method 'relative-distance' or 'search'"
        )
    most = max(2 * len(stops) / len(problem.vehicles), 1) if parameters.balanced else inf
    routes: list[Ints] = []
    interrupted = run_steps(run, _try_everything(problem, stops, most, routes))
    # A vehicle that may make several trips is given one, which need not be the best.
    optimal = bool(routes) and most == inf and all(v.trips == 1 for v in problem.vehicles)
    if not routes:
        routes, _ = share_cities(problem, Run(), _USUAL, method)
    return replace(build_solution(problem, routes, interrupted), optimal=optimal)


def partial_brute_force(
    problem: Problem, run: Run, parameters: RelativeDistance = _USUAL
) -> Solution:
    """Keep the split of the relative distances, and order each path exactly (Algorithm 3).

    The split is taken after swapping and reversing. The listing leaves those out, but Tables 5.7 to
    5.9 compare the two methods on the same split.
    """
    method = "partial brute force"
    refuse_limits(problem, method)
    _refuse_long_path(-(-len(free_stops(problem)) // len(problem.vehicles)))
    routes, interrupted = share_cities(problem, run, parameters, method)
    _refuse_long_path(max(map(len, routes)))
    interrupted = interrupted or run_steps(run, _order_each(problem, routes))
    return build_solution(problem, routes, interrupted)


def _refuse_long_path(cities: int) -> None:
    if cities > MOST_CITIES:
        raise UnsupportedError(
            f"partial brute force cannot finish a path of more than {MOST_CITIES} stops, and one "
            f"has at least {cities}; add salesmen, or use the method 'relative-distance'"
        )


def _order_each(problem: Problem, routes: list[Ints]) -> Steps:
    """Replace each of `routes` with the best order of its stops."""
    for salesman, (vehicle, stops) in enumerate(zip(problem.vehicles, routes, strict=True)):
        orders = Orders(circuit_costs(problem, vehicle, stops))
        for share in orders.fill():
            yield (salesman + share) / len(routes)
        routes[salesman] = stops[orders.best(2 ** len(stops) - 1)]


def _try_everything(problem: Problem, stops: Ints, most: float, routes: list[Ints]) -> Steps:
    """Find the best split that gives no salesman more than `most` stops, and order each path.

    `routes` is filled in the last step, so that it stays empty if the work is cut short.
    """
    fleet = problem.vehicles
    durations: list[Floats] = []
    for vehicle in fleet:
        orders = Orders(circuit_costs(problem, vehicle, stops))
        for share in orders.fill():
            yield 0.3 * (len(durations) + share) / len(fleet)
        durations.append(_time_subsets(problem, vehicle, stops, orders, most))
    shares: list[int] = []
    if problem.objective == "makespan":
        ends = [
            _find_finish_times(vehicle, own) for vehicle, own in zip(fleet, durations, strict=True)
        ]
        yield from (0.3 + 0.3 * share for share in split(ends, True, shares))
        # Among the splits with this makespan, the least total wins.
        makespan = max(own[share] for own, share in zip(ends, shares, strict=True))
        for own, end in zip(durations, ends, strict=True):
            own[end > makespan * (1 + 1e-12)] = inf
        shares.clear()
    yield from (0.6 + 0.3 * share for share in split(durations, False, shares))
    if any(own[share] == inf for own, share in zip(durations, shares, strict=True)):
        raise _no_split(most)
    found = [stops[np.flatnonzero(share >> np.arange(len(stops)) & 1)] for share in shares]
    yield from (0.9 + 0.1 * share for share in _order_each(problem, found))
    routes += found


def _time_subsets(
    problem: Problem, vehicle: Vehicle, stops: Ints, orders: Orders, most: float
) -> Floats:
    """Return how long `vehicle` takes over each subset; infinity if it may not take that subset."""
    service = np.zeros(1)
    for stop in stops:
        service = np.append(service, service + problem.service[stop])
    durations = orders.lengths() + service + vehicle.trip_cost
    durations[np.bitwise_count(np.arange(len(durations))) > most] = inf
    if not vehicle.required:
        durations[0] = 0 if vehicle.origin is None else trip_duration(problem, vehicle, stops[:0])
    return durations


def _find_finish_times(vehicle: Vehicle, durations: Floats) -> Floats:
    """Return the clock at which `vehicle` ends each subset. One that stays idle ends at 0."""
    ends = durations + vehicle.ready
    if vehicle.origin is None:
        ends[0] = durations[0]
    return ends


def _no_split(most: float) -> PlannerError:
    if most < inf:
        return PlannerError("every balanced split takes a forbidden leg; leave out `balanced`")
    return ProblemError("every way through all stops takes a forbidden leg; allow more legs")
