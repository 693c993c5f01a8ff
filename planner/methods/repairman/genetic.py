"""The hybrid genetic algorithm for the repairman (the ant colony thesis, section 4.4)."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Floats, Ints
from planner.dense.cycle import copy_items
from planner.dense.forbidden import check_avoided
from planner.errors import PlannerError
from planner.methods.frames.circuit import free_stops
from planner.methods.repairman.bounds import nearest_neighbour_route, spanning_tree_bound
from planner.methods.repairman.latency import Calls, calls_of, latency, penalising_forbidden_legs
from planner.methods.repairman.variation import (
    Child,
    new_child,
    order_crossover,
    try_reversals,
    try_swaps,
)
from planner.problem import Problem
from planner.rng import Rng, below, make_rng, uniform
from planner.run import Run
from planner.slices import Steps, run_steps
from planner.solution import Solution, Trip
from planner.steps import inline_step

_METHOD = "the repairman's genetic algorithm"
_BY_SIZE = {
    10: (300, 250, 100),
    20: (300, 250, 200),
    50: (350, 500, 100),
    100: (350, 500, 200),
    200: (400, 500, 100),
    500: (400, 500, 200),
}
"""Tables 4.1 to 4.3: for so many stops, the population, the generations and the 2-opt trials."""


@dataclass(frozen=True)
class Genetic:
    """None takes the thesis's value for the smallest of its sizes that holds the problem."""

    population: int | None = None
    generations: int | None = None
    two_opt_trials: int | None = None
    crossover_rate: float = 0.8
    """The children of a generation, as a share of the population."""
    mutation_rate: float = 0.2
    swap_trials: int = 10
    two_opt_rate: float = 0.5
    nearest_neighbour: bool = True
    """Whether the nearest-neighbour route is among the first, otherwise random, members."""

    def __post_init__(self) -> None:
        if self.population is not None and self.population < 2:
            raise PlannerError(f"the population must be 2 or more, not {self.population}")


class _Breeding(NamedTuple):
    children: int
    mutation_rate: float
    swap_trials: int
    two_opt_rate: float
    two_opt_trials: int


class _Population(NamedTuple):
    routes: Ints
    costs: Floats


def genetic(problem: Problem, run: Run, parameters: Genetic = Genetic()) -> Solution:
    """Breed routes. A child no worse than its worse parent gets 2-opt and replaces that parent.

    The thesis calls its first population random, but its results imply that the nearest-neighbour
    route is in it. With that route, runs on TRP-S100-R1 end at exactly the printed best and worst,
    34038 and 34202. Without it, those on TRP-S200-R2 end over 60 % above the printed best.

    "Crossover rate p x 0.8" is read as 0.8 p children a generation: Figure 4.5 shows one, which
    would leave that rate without a use. The fitness of Eq. 4.12 is illegible, and is taken as
    1 / latency. Parents are drawn by roulette, as section 4.4.1.4 names it, though it also speaks
    of the two fittest. The solution's `bound` is the spanning tree's.
    """
    calls, stops = calls_of(problem, _METHOD), free_stops(problem)
    if len(stops) == 0:
        return Solution((), 0.0)
    members, generations, breeding = _settings(parameters, len(stops))
    finite = penalising_forbidden_legs(calls)
    population = _first_population(finite, members, parameters.nearest_neighbour, run.seed)
    interrupted = run_steps(run, _evolve(finite, population, generations, breeding, run.seed))
    route = population.routes[population.costs.argmin()]
    check_avoided(inf not in calls.costs[route[:-1], route[1:]])
    trip, cost = Trip(0, tuple(stops[route[1:-1] - 1].tolist())), latency(calls, route)
    # Where the bound is tight, rounding could put it a hair above the cost.
    bound = min(spanning_tree_bound(calls), cost)
    return Solution((trip,), cost, bound=bound, interrupted=interrupted)


def _settings(parameters: Genetic, stops: int) -> tuple[int, int, _Breeding]:
    usual = _BY_SIZE[min((size for size in _BY_SIZE if size >= stops), default=max(_BY_SIZE))]
    chosen = parameters.population, parameters.generations, parameters.two_opt_trials
    members, generations, two_opt_trials = (
        default if value is None else value for value, default in zip(chosen, usual, strict=True)
    )
    breeding = _Breeding(
        round(parameters.crossover_rate * members),
        float(parameters.mutation_rate),
        parameters.swap_trials,
        float(parameters.two_opt_rate),
        two_opt_trials,
    )
    return members, generations, breeding


def _first_population(
    calls: Calls, members: int, nearest_neighbour: bool, seed: int
) -> _Population:
    orders = np.tile(np.arange(1, len(calls.costs)), (members, 1))
    routes = np.pad(np.random.default_rng(seed).permuted(orders, axis=1), ((0, 0), (1, 1)))
    if nearest_neighbour:
        routes[0] = nearest_neighbour_route(calls)
    return _Population(routes, np.array([latency(calls, route) for route in routes]))


def _evolve(
    calls: Calls, population: _Population, generations: int, breeding: _Breeding, seed: int
) -> Steps:
    child, rng = new_child(len(calls.costs)), make_rng(seed)
    for generation in range(generations):
        _breed(calls, population, breeding, child, population.costs.min(), rng)
        yield generation / generations


@lean_kernel
def _breed(
    calls: Calls, population: _Population, breeding: _Breeding, child: Child, least: float, rng: Rng
) -> None:
    """One generation of Figure 4.5. `least` is the population's least cost."""
    routes, costs = population
    for _ in range(breeding.children):
        mother, father = _roulette(costs, least, rng), _roulette(costs, least, rng)
        order_crossover(child, routes[mother], routes[father], rng)
        cost = latency(calls, child.route)
        if uniform(rng) < breeding.mutation_rate:
            cost = try_swaps(calls, child.route, cost, breeding.swap_trials, rng)
        worse = mother if costs[mother] > costs[father] else father
        if cost <= costs[worse]:
            if uniform(rng) < breeding.two_opt_rate:
                cost = try_reversals(calls, child, breeding.two_opt_trials, rng)
            copy_items(child.route, routes[worse], len(child.route))
            costs[worse], least = cost, min(least, cost)


@inline_step
def _roulette(costs: Floats, least: float, rng: Rng) -> int:
    """A member, with a chance in proportion to 1 / cost (Eq. 4.13), by rejection."""
    while True:
        member = below(rng, len(costs))
        if uniform(rng) * costs[member] <= least:
            return member
