"""Several depots as one travelling salesman's tour (Tovya 1983, section 4.4.2 and chapter 5).

The nodes are the stops, and then a departure and an arrival for each vehicle. The goal is the
least total with no limit on a route, so vehicles often stay idle.
"""

from __future__ import annotations

from functools import partial
from math import inf

import numpy as np

from planner.arrays import Floats, Ints
from planner.errors import UnsupportedError
from planner.methods.frames.circuit import (
    Algorithm,
    departure,
    find_tour,
    free_stops,
    priced,
    refuse_idle_vehicles,
)
from planner.methods.multi_depot.repair import routes_home
from planner.methods.tsp.assignment_cuts import AssignmentCuts, cut_subtours
from planner.methods.tsp.height_insertion import HeightInsertion, insert_by_height
from planner.methods.tsp.longest_path import grow_paths
from planner.methods.tsp.matrix_reduction import MatrixReduction, reduce_and_search
from planner.problem import Problem
from planner.run import Run
from planner.scope import Feature, features, refuse_all_but
from planner.solution import Solution

_METHOD = "Tovya's transformation"
_REDUCTION, _CUTS, _HEIGHTS = MatrixReduction(), AssignmentCuts(), HeightInsertion()


def matrix_reduction(
    problem: Problem, run: Run, parameters: MatrixReduction = _REDUCTION
) -> Solution:
    """Algorithm I on the transformed matrix."""
    return _solve(problem, run, partial(reduce_and_search, parameters=parameters))


def assignment_cuts(problem: Problem, run: Run, parameters: AssignmentCuts = _CUTS) -> Solution:
    """Algorithm II on the transformed matrix."""
    return _solve(problem, run, partial(cut_subtours, parameters=parameters))


def longest_path(problem: Problem, run: Run) -> Solution:
    """Algorithm III on the transformed matrix, with the first stop as its root."""
    return _solve(problem, run, grow_paths)


def height_insertion(
    problem: Problem, run: Run, parameters: HeightInsertion = _HEIGHTS
) -> Solution:
    """Algorithm IV on the transformed matrix.

    That has no hull, and the thesis picks its first subtour by eye. Here it is the ring of idle
    vehicles, the one subtour that every such matrix has.
    """
    if parameters.subtour is not None:
        raise UnsupportedError(f"{_METHOD} begins with idle vehicles; leave out the subtour")
    ring = len(free_stops(problem)) + np.arange(2 * len(problem.vehicles))
    return _solve(problem, run, partial(insert_by_height, subtour=ring, ceiling=parameters.ceiling))


def transformed_costs(problem: Problem) -> Floats:
    """Section 4.4.2.3, with a vehicle's trip cost on the arcs from its departure to the stops."""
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
    tour, interrupted = find_tour(transformed_costs(problem), run, algorithm)
    return priced(problem, routes_home(problem, *_cut(problem, tour)), interrupted)


def _refuse_limits(problem: Problem) -> None:
    if {"a limit on a trip's length", "a capacity"} & set(features(problem)):
        raise UnsupportedError(
            f"{_METHOD} cannot honour a capacity or a limit on a trip's length; lift them "
            "(--no-limits for a Cordeau file), or use the method 'search'"
        )
    honoured: list[Feature] = ["several starts", "open routes", "an end away from the start"]
    # A lone vehicle's makespan is its total.
    honoured.append("several vehicles" if len(problem.vehicles) > 1 else "the makespan objective")
    refuse_all_but(problem, _METHOD, *honoured)
    refuse_idle_vehicles(problem)


def _cut(problem: Problem, tour: Ints) -> tuple[list[Ints], list[int]]:
    """Each vehicle's stops, and the vehicle at whose arrival they end."""
    stops, fleet = free_stops(problem), len(problem.vehicles)
    tour = np.roll(tour, -np.flatnonzero(tour == len(stops))[0])
    departures = np.flatnonzero((tour >= len(stops)) & ((tour - len(stops)) % 2 == 0))
    vehicles = (tour[departures] - len(stops)) // 2
    pieces = np.split(tour, departures[1:])
    routes = [stops[pieces[piece][pieces[piece] < len(stops)]] for piece in vehicles.argsort()]
    # The only way into a departure is from the arrival of the vehicle before it.
    arrivals = (np.roll(vehicles, -1) - 1) % fleet
    return routes, arrivals[vehicles.argsort()].tolist()
