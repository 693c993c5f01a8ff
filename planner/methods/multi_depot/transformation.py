"""Pose several depots as one travelling salesman's tour (Tovya 1983, section 4.4.2 and chapter 5).

The nodes are the stops, and then a departure and an arrival for each vehicle. The goal is the
least total with no limit on a route, so vehicles often stay idle.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from math import inf

import numpy as np

from planner.arrays import Floats, Ints
from planner.errors import UnsupportedError
from planner.methods.circuit import (
    Algorithm,
    build_solution,
    departure,
    find_tour,
    free_stops,
    refuse_idle_vehicles,
    trip_duration,
)
from planner.methods.tsp.assignment_cuts import AssignmentCuts, cut_subtours
from planner.methods.tsp.height_insertion import HeightInsertion, insert_by_height
from planner.methods.tsp.longest_path import grow_paths
from planner.methods.tsp.matrix_reduction import MatrixReduction, reduce_and_search
from planner.problem import Problem
from planner.run import Run
from planner.scope import Feature, list_features, refuse_all_but
from planner.solution import Solution

_METHOD = "Tovya's transformation"
_REDUCTION, _CUTS, _HEIGHTS = MatrixReduction(), AssignmentCuts(), HeightInsertion()
Sharing = dict[int, Ints]
"""A `Sharing` maps some of the vehicles to their routes."""


def matrix_reduction(
    problem: Problem, run: Run, parameters: MatrixReduction = _REDUCTION
) -> Solution:
    """Run Algorithm I on the transformed matrix."""
    return _solve(problem, run, partial(reduce_and_search, parameters=parameters))


def assignment_cuts(problem: Problem, run: Run, parameters: AssignmentCuts = _CUTS) -> Solution:
    """Run Algorithm II on the transformed matrix."""
    return _solve(problem, run, partial(cut_subtours, parameters=parameters))


def longest_path(problem: Problem, run: Run) -> Solution:
    """Run Algorithm III on the transformed matrix, with the first stop as its root."""
    return _solve(problem, run, grow_paths)


def height_insertion(
    problem: Problem, run: Run, parameters: HeightInsertion = _HEIGHTS
) -> Solution:
    """Run Algorithm IV on the transformed matrix.

    The matrix has no hull, and the thesis picks its first subtour by eye. Here it is the ring of
    idle vehicles, the one subtour that every such matrix has.
    """
    if parameters.subtour is not None:
        raise UnsupportedError(f"{_METHOD} begins with idle vehicles; leave out the subtour")
    ring = len(free_stops(problem)) + np.arange(2 * len(problem.vehicles))
    return _solve(problem, run, partial(insert_by_height, subtour=ring, ceiling=parameters.ceiling))


def transform_costs(problem: Problem) -> Floats:
    """Return the matrix of section 4.4.2.3, with a vehicle's trip cost on its arcs to the stops."""
    stops, travel = free_stops(problem), problem.travel
    count, size = len(stops), len(stops) + 2 * len(problem.vehicles)
    costs = np.full((size, size), inf)
    costs[:count, :count] = travel.matrix(stops)
    for leaving, vehicle in zip(range(count, size, 2), problem.vehicles, strict=True):
        arriving = leaving + 1
        costs[leaving, :count] = travel.between(departure(vehicle), stops) + vehicle.trip_cost
        costs[:count, arriving] = 0 if vehicle.last is None else travel.between(stops, vehicle.last)
        costs[leaving, arriving] = 0
        costs[arriving, arriving + 1 if arriving + 1 < size else count] = 0
    np.fill_diagonal(costs, inf)
    return costs


def _solve(problem: Problem, run: Run, algorithm: Algorithm) -> Solution:
    _refuse_limits(problem)
    tour, interrupted = find_tour(transform_costs(problem), run, algorithm)
    return build_solution(problem, repair_routes(problem, *_split_tour(problem, tour)), interrupted)


def _refuse_limits(problem: Problem) -> None:
    if {"a limit on a trip's length", "a capacity"} & set(list_features(problem)):
        raise UnsupportedError(
            f"{_METHOD} cannot honour a capacity or a limit on a trip's length; lift them "
            "(--no-limits for a Cordeau file), or use the method 'search'"
        )
    honoured: list[Feature] = ["several starts", "open routes", "an end away from the start"]
    # A lone vehicle's makespan is its total.
    honoured.append("several vehicles" if len(problem.vehicles) > 1 else "the makespan objective")
    refuse_all_but(problem, _METHOD, *honoured)
    refuse_idle_vehicles(problem)


def _split_tour(problem: Problem, tour: Ints) -> tuple[list[Ints], list[int]]:
    """Return each vehicle's stops, and the vehicle at whose arrival they end."""
    stops, fleet = free_stops(problem), len(problem.vehicles)
    tour = np.roll(tour, -np.flatnonzero(tour == len(stops))[0])
    departures = np.flatnonzero((tour >= len(stops)) & ((tour - len(stops)) % 2 == 0))
    vehicles = (tour[departures] - len(stops)) // 2
    pieces = np.split(tour, departures[1:])
    routes = [stops[pieces[piece][pieces[piece] < len(stops)]] for piece in vehicles.argsort()]
    # The only way into a departure is from the arrival of the vehicle before it.
    arrivals = (np.roll(vehicles, -1) - 1) % fleet
    return routes, arrivals[vehicles.argsort()].tolist()


def repair_routes(problem: Problem, routes: list[Ints], arrivals: list[int]) -> list[Ints]:
    """Bring each route home, where `routes[k]` ended at the depot of vehicle `arrivals[k]`.

    Section 4.4.2.5 claims that every tour of the transformed matrix is a set of routes. From three
    vehicles up that is false: a route may end at another vehicle's arrival.

    Stray routes form closed chains, each ending where the next begins. One vehicle can fly a whole
    chain and skip the depots between, which under the triangle inequality costs no more than the
    tour did. Costs need not be metric, so each vehicle may also turn home from its own last stop.
    The cheapest of these is taken.
    """
    repaired: Sharing = {}
    for chain in _find_chains(arrivals):
        repaired |= min(
            _list_repairs(routes, chain), key=lambda sharing: _sum_durations(problem, sharing)
        )
    return [repaired.get(vehicle, routes[vehicle][:0]) for vehicle in range(len(routes))]


def _find_chains(arrivals: list[int]) -> Iterator[list[int]]:
    """Yield each cycle of vehicles in which one's route ends at the depot of the next."""
    waiting = set(range(len(arrivals)))
    while waiting:
        chain = [min(waiting)]
        while arrivals[chain[-1]] != chain[0]:
            chain.append(arrivals[chain[-1]])
        waiting -= set(chain)
        yield chain


def _list_repairs(routes: list[Ints], chain: list[int]) -> Iterator[Sharing]:
    """Yield the sharing in which all keep their routes, then each in which one flies the chain."""
    yield {vehicle: routes[vehicle] for vehicle in chain}
    for turn, vehicle in enumerate(chain):
        yield {vehicle: np.concatenate([routes[other] for other in chain[turn:] + chain[:turn]])}


def _sum_durations(problem: Problem, sharing: Sharing) -> float:
    return sum(
        trip_duration(problem, problem.vehicles[vehicle], stops)
        for vehicle, stops in sharing.items()
        if len(stops)
    )
