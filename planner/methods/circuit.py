"""Treat a trip as a closed tour through the nodes of a cost matrix."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from math import inf

import numpy as np

from planner.arrays import Floats, Ints
from planner.dense.forbidden import check_avoided, penalise_forbidden
from planner.errors import ProblemError
from planner.problem import Problem, Vehicle
from planner.run import Run
from planner.scope import Feature, refuse_all_but
from planner.slices import Steps, run_steps
from planner.solution import Solution, Trip

Algorithm = Callable[[Floats, Ints], Steps]
"""An `Algorithm` takes costs with an infinite diagonal, and fills in each node's successor.

Every successor is -1 at first.
"""

_HONOURED: tuple[Feature, ...] = (
    "a tour with no start",
    "open routes",
    "an end away from the start",
    "the makespan objective",
)


def solve_circuit(problem: Problem, run: Run, method: str, algorithm: Algorithm) -> Solution:
    """Order all stops of a problem with one vehicle by `algorithm`."""
    refuse_all_but(problem, method, *_HONOURED)
    refuse_idle_vehicles(problem)
    nodes, vehicle = circuit_nodes(problem), problem.vehicles[0]
    if vehicle.start is None:
        costs = problem.travel.matrix(nodes)
    else:
        costs = circuit_costs(problem, vehicle, nodes[1:])
    tour, interrupted = find_tour(costs, run, algorithm)
    stops = nodes[tour if vehicle.start is None else tour[1:]]
    return build_solution(problem, [stops], interrupted)


def find_tour(costs: Floats, run: Run, algorithm: Algorithm) -> tuple[Ints, bool]:
    """Return the nodes in order from node 0, and whether Ctrl-C cut the work short.

    Whatever `algorithm` leaves unjoined is patched, through forbidden legs if need be.
    """
    np.fill_diagonal(costs, inf)
    successor = np.full(len(costs), -1)
    interrupted = run_steps(run, algorithm(costs, successor) if len(costs) > 2 else iter(()))
    return patch_tour(costs, successor), interrupted


def circuit_nodes(problem: Problem) -> Ints:
    """Return the stop that each node stands for: any start, and then the others."""
    start, stops = problem.vehicles[0].start, free_stops(problem)
    return stops if start is None else np.append(start, stops)


def free_stops(problem: Problem) -> Ints:
    """Return the stops that are no vehicle's start, end or origin."""
    return np.flatnonzero(~problem.terminals)


def departure(vehicle: Vehicle) -> int:
    """Return the stop that the first trip leaves from."""
    stop = vehicle.start if vehicle.origin is None else vehicle.origin
    assert stop is not None
    return stop


def circuit_costs(problem: Problem, vehicle: Vehicle, stops: Ints) -> Floats:
    """Return the costs among node 0 and `stops`. Node 0 is both the start and the end."""
    nodes = np.append(departure(vehicle), stops)
    costs = problem.travel.matrix(nodes)
    costs[:, 0] = 0 if vehicle.last is None else problem.travel.between(nodes, vehicle.last)
    return costs


def refuse_idle_vehicles(problem: Problem) -> None:
    """Refuse a problem that has fewer stops than vehicles that must be used."""
    required = sum(vehicle.required for vehicle in problem.vehicles)
    if required > (stops := len(free_stops(problem))):
        raise ProblemError(
            f"{required} vehicles must each visit a stop, but there are only {stops} stops; "
            "use fewer vehicles"
        )


def build_solution(problem: Problem, routes: Iterable[Ints], interrupted: bool) -> Solution:
    """Return the solution in which each vehicle makes one trip through its route.

    A vehicle with an empty route makes no trip, unless it is already under way.
    """
    trips, durations, ends = [], [], [0.0]
    for number, (vehicle, stops) in enumerate(zip(problem.vehicles, routes, strict=True)):
        if len(stops) or vehicle.origin is not None:
            trips.append(Trip(number, tuple(stops.tolist())))
            durations.append(trip_duration(problem, vehicle, stops))
            ends.append(vehicle.ready + durations[-1])
    check_avoided(inf not in durations)
    cost = max(ends) if problem.objective == "makespan" else sum(durations, 0.0)
    return Solution(tuple(trips), cost, interrupted=interrupted)


def trip_duration(problem: Problem, vehicle: Vehicle, stops: Ints) -> float:
    if vehicle.start is None:
        path = np.append(stops, stops[0])
    else:
        end = [] if vehicle.last is None else [vehicle.last]
        path = np.array([departure(vehicle), *stops, *end])
    legs = problem.travel.between(path[:-1], path[1:])
    return float(vehicle.trip_cost + legs.sum() + problem.service[stops].sum())


def patch_tour(costs: Floats, successor: Ints) -> Ints:
    """Return the nodes in order from node 0. A `successor` of -1 ends a path.

    Each path is closed into a subtour. From the largest down, the subtours are then merged by the
    cheapest exchange of two arcs (Karp's patching), which for a lone node is cheapest insertion.
    """
    pieces = sorted(_pieces(successor), key=len, reverse=True)
    if not pieces:
        return np.zeros(0, np.int64)
    tour = pieces[0]
    if len(pieces) > 1:
        costs = penalise_forbidden(costs)
    for piece in pieces[1:]:
        onward, around = np.roll(tour, -1), np.roll(piece, -1)
        added = costs[np.ix_(tour, around)] + costs[np.ix_(piece, onward)].T
        added -= costs[tour, onward][:, None] + costs[piece, around]
        slot, turn = divmod(int(added.argmin()), len(piece))
        tour = np.insert(tour, slot + 1, np.roll(around, -turn))
    return np.roll(tour, -tour.argmin())


def set_successors(successor: Ints, tour: Ints) -> None:
    """Write the closed `tour` into `successor`."""
    successor[tour] = np.roll(tour, -1)


def _pieces(successor: Ints) -> Iterator[Ints]:
    """Yield the nodes of each path in `successor`, and then those of each subtour."""
    nodes = np.arange(len(successor))
    seen = np.zeros(len(successor), bool)
    for node in [*np.setdiff1d(nodes, successor), *nodes]:
        piece = []
        while node >= 0 and not seen[node]:
            seen[node] = True
            piece.append(node)
            node = successor[node]
        if piece:
            yield np.array(piece)
