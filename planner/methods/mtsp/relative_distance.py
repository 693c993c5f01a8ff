"""Route several salesmen by the relative distances approach of Ergüven (2024, chapter 4)."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

import numpy as np

from planner.arrays import Ints
from planner.errors import PlannerError, UnsupportedError
from planner.methods.circuit import build_solution, free_stops, refuse_idle_vehicles
from planner.methods.mtsp.construction import (
    PartialPaths,
    assign_cities,
    complete_routes,
    new_partial_paths,
)
from planner.methods.mtsp.improvement import Rules, improve
from planner.methods.mtsp.network import OPEN_END, Network, build_network, find_neighbours
from planner.methods.mtsp.paths import Paths, build_paths, read_routes
from planner.problem import Problem
from planner.run import Run
from planner.scope import refuse_all_but
from planner.slices import Steps, run_steps
from planner.solution import Solution

_METHOD = "the relative distances approach"
_ROWS_A_STEP = 64


@dataclass(frozen=True)
class RelativeDistance:
    """`RelativeDistance` says whether, and how widely, the constructed paths are improved."""

    improve: bool = True
    """With `improve`, task swapping and reversing follow the construction."""
    neighbours: int = 24
    """A move may put a city beside any of this many of its nearest cities."""

    def __post_init__(self) -> None:
        if self.neighbours < 1:
            raise PlannerError(f"the neighbours must be 1 or more, not {self.neighbours}")


def relative_distance(
    problem: Problem, run: Run, parameters: RelativeDistance = RelativeDistance()
) -> Solution:
    """Give each city to the salesman for whom it is relatively nearest, then swap and reverse.

    A city's remoteness stays as first computed, as in Algorithm 1 and Table 4.3, although the text
    reads as if it were updated. The score does not ensure Eq. 4.7, that everyone visits a city, so
    the last cities are kept for the `required` salesmen who have none.

    The thesis shows swapping and reversing only in pictures. Here a salesman hands another a run of
    cities, or the head or tail of his path, for another such run or for none; and any segment of a
    path may be reversed. The thesis has open paths and the least total. Closed paths are priced
    with their return, and under the makespan objective a swap must shorten the longest path, or
    the total without lengthening it.

    If time runs out during the construction, the shortest path takes its nearest city until all
    are given out.
    """
    routes, interrupted = share_cities(problem, run, parameters, _METHOD)
    return build_solution(problem, routes, interrupted)


def share_cities(
    problem: Problem, run: Run, parameters: RelativeDistance, method: str
) -> tuple[list[Ints], bool]:
    """Return each salesman's stops, and whether Ctrl-C cut the work short."""
    refuse_limits(problem, method)
    network = build_network(problem)
    partial = new_partial_paths(problem, network)
    built: list[Paths] = []
    interrupted = run_steps(
        run, _construct_and_improve(problem, network, partial, built, parameters)
    )
    routes = read_routes(built[0]) if built else complete_routes(network, partial)
    stops = free_stops(problem)
    return [stops[route] for route in routes], interrupted


def refuse_limits(problem: Problem, method: str) -> None:
    """Refuse, in the name of `method`, what the methods for several salesmen cannot honour."""
    refuse_all_but(
        problem,
        method,
        "several vehicles",
        "several starts",
        "open routes",
        "an end away from the start",
        "a vehicle that must be used",
        "a vehicle under way",
        "the makespan objective",
    )
    if any(v.origin is not None and v.origin_limit < inf for v in problem.vehicles):
        raise UnsupportedError(
            f"{method} cannot honour a limit on the trip under way; use the method 'search'"
        )
    refuse_idle_vehicles(problem)


def _construct_and_improve(
    problem: Problem,
    network: Network,
    partial: PartialPaths,
    built: list[Paths],
    parameters: RelativeDistance,
) -> Steps:
    """Give out the cities in `partial`. Any improvement works on paths appended to `built`."""
    nodes = len(network.nodes)
    near, scratch = np.full((nodes, parameters.neighbours), -1), np.zeros(parameters.neighbours)
    for first in range(0, nodes, _ROWS_A_STEP):
        find_neighbours(network, near, scratch, first, min(first + _ROWS_A_STEP, nodes))
        yield 0.1 * first / nodes
    for share in assign_cities(network, partial, _shortest_leg(problem, network, near)):
        yield 0.1 + 0.4 * share
    if parameters.improve:
        built.append(build_paths(network, complete_routes(network, partial)))
        required = np.array([vehicle.required for vehicle in problem.vehicles], bool)
        rules = Rules(near, required, problem.objective == "makespan")
        for share in improve(network, built[0], rules):
            yield 0.5 + 0.5 * share


def _shortest_leg(problem: Problem, network: Network, near: Ints) -> float:
    """Return the thesis's d. Cities in one place are passed over, since d = 0 would divide by 0."""
    stops, travel = network.nodes["stop"], problem.travel
    nodes, ranks = np.nonzero((near >= 0) & (stops != OPEN_END)[:, None])
    legs = np.append(
        travel.between(stops[nodes], stops[near[nodes, ranks]]),
        travel.matrix(np.flatnonzero(problem.terminals)),
    )
    shortest = float(legs.min(where=legs > 0, initial=inf))
    return shortest if shortest < inf else 1.0
