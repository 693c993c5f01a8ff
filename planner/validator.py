"""Work out the cost and feasibility of trips from scratch, trusting no method's bookkeeping."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats
from planner.problem import Problem, Vehicle
from planner.solution import Trip

TOLERANCE = 1e-6
"""A limit, a capacity or a quota may be missed by this much rounding error."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    """An `Evaluation` gives the cost of some trips, and each rule that they break."""

    cost: float
    shortfall: float
    faults: tuple[str, ...]
    durations: tuple[float, ...]
    """`durations` holds the duration of each trip, in the order given."""
    first_covered: Floats
    """`first_covered` holds the time when each target is first covered, or infinity for never."""


def evaluate(problem: Problem, trips: Iterable[Trip]) -> Evaluation:
    """Return the cost, shortfall and faults of `trips`, by the rules that `Problem` states."""
    trips = tuple(trips)
    faults = list(_find_unknown_numbers(problem, trips))
    served = np.full(problem.stop_count, np.inf)
    if faults:
        return Evaluation(np.nan, np.nan, tuple(faults), (), np.full(problem.target_count, np.inf))
    ends: dict[int, float] = {}
    depots: dict[int, int] = {}
    durations, cheapest_leg = [0.0] * len(trips), np.inf
    for place, (number, stops) in sorted(enumerate(trips), key=lambda item: item[1][0]):
        vehicle, owner = problem.vehicles[number], _first_depot(problem, number)
        under_way = owner not in ends and vehicle.origin is not None
        legs = _price_legs(problem, vehicle, stops, under_way)
        begins = ends[owner] + vehicle.turnaround if owner in ends else vehicle.ready
        if (depot := depots.get(owner, number)) != number:
            begins += vehicle.transfers[depot - owner]
        service = problem.service[list(stops)]
        served[list(stops)] = begins + vehicle.trip_cost + np.cumsum(legs[:-1] + service)
        duration = float(vehicle.trip_cost + legs.sum() + service.sum())
        ends[owner], depots[owner], durations[place] = begins + duration, number, duration
        travelled = legs[vehicle.start is None : len(legs) - (vehicle.end is None)]
        cheapest_leg = min(cheapest_leg, travelled.min(initial=np.inf))
        faults += [
            f"a trip of vehicle {number} {fault}"
            for fault in _find_trip_faults(problem, vehicle, stops, duration, under_way)
        ]
    faults += _find_fleet_faults(problem, trips)

    first_covered = np.full(problem.target_count, np.inf)
    pairs = problem.covers.tocoo()
    np.minimum.at(first_covered, pairs.col, served[pairs.row])
    covered = np.isfinite(first_covered)
    gained = np.bincount(problem.groups, problem.weights * covered, minlength=len(problem.quotas))
    missing = problem.quotas - gained
    cost = {
        "total": sum(durations) + _price_hub_loop(problem, trips),
        "makespan": max(ends.values(), default=0.0),
        "latency": problem.urgency[covered] @ first_covered[covered]
        + problem.return_urgency * sum(ends.values()),
        "scatter": cheapest_leg if trips else 0.0,
    }[problem.objective]
    shortfall = float(missing[missing > TOLERANCE].sum())
    return Evaluation(float(cost), shortfall, tuple(faults), tuple(durations), first_covered)


def _first_depot(problem: Problem, number: int) -> int:
    """Return the number that a vehicle has before it moves on to any further depot."""
    return number - len(problem.vehicles[number].transfers)


def _price_legs(
    problem: Problem, vehicle: Vehicle, stops: Sequence[int], under_way: bool
) -> Floats:
    """Return the cost of the leg into each stop, then of the leg that ends the trip."""
    start = vehicle.origin if under_way else vehicle.start
    if start is None:
        path = [*stops[:1], *stops, *stops[:1]] or [0, 0]
    else:
        path = [start, *stops]
        path.append(path[-1] if vehicle.last is None else vehicle.last)
    return problem.travel_of(vehicle).between(path[:-1], path[1:])


def _price_hub_loop(problem: Problem, trips: Sequence[Trip]) -> float:
    if problem.hubs is None:
        return 0.0
    hubs = [trip.stops[0] for trip in sorted(trips) if trip.stops]
    return float(problem.hubs.link.between(hubs, np.roll(hubs, -1)).sum())


def _find_unknown_numbers(problem: Problem, trips: Sequence[Trip]) -> Iterator[str]:
    for number, stops in trips:
        if not 0 <= number < len(problem.vehicles):
            yield f"vehicle {number} does not exist"
        yield from (f"stop {s} does not exist" for s in stops if not 0 <= s < problem.stop_count)


def _find_trip_faults(
    problem: Problem, vehicle: Vehicle, stops: Sequence[int], duration: float, under_way: bool
) -> Iterator[str]:
    limit = vehicle.origin_limit if under_way else vehicle.limit
    demand = problem.demands[list(stops)].sum()
    if not stops and not under_way:
        yield "has no stop"
    if np.isinf(duration):
        yield "takes a forbidden leg"
    elif duration > limit + TOLERANCE:
        yield f"lasts {duration:g}, above its limit of {limit:g}"
    if demand > vehicle.capacity + TOLERANCE:
        yield f"serves a demand of {demand:g}, above its capacity of {vehicle.capacity:g}"
    if problem.hubs is not None and stops and stops[0] not in problem.hubs.candidates:
        yield f"starts at stop {stops[0]}, which may not be a hub"
    for stop in stops:
        if problem.terminals[stop] or (vehicle.allowed is not None and not vehicle.allowed[stop]):
            yield f"visits stop {stop}, which it may not"


def _find_fleet_faults(problem: Problem, trips: Sequence[Trip]) -> Iterator[str]:
    visits = Counter(stop for trip in trips for stop in trip.stops)
    yield from (f"stop {stop} is visited {n} times" for stop, n in visits.items() if n > 1)
    made = Counter(_first_depot(problem, trip.vehicle) for trip in trips)
    started = {trip.vehicle for trip in trips}
    working = {trip.vehicle for trip in trips if trip.stops}
    for number, vehicle in enumerate(problem.vehicles):
        if vehicle.trips is not None and made[number] > vehicle.trips:
            yield f"vehicle {number} makes {made[number]} trips, above its {vehicle.trips}"
        if (vehicle.required or problem.hubs is not None) and number not in working:
            yield f"vehicle {number} must visit a stop"
        elif vehicle.origin is not None and number not in started:
            yield f"vehicle {number} is under way and must end its trip"
