"""Minimise latency by a hybrid genetic algorithm (the ant colony thesis, section 4.4)."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_inline_kernel, lean_kernel
from planner.arrays import Bools, Floats, Ints
from planner.dense.cycle import copy_items, reverse
from planner.dense.forbidden import check_avoided
from planner.errors import PlannerError
from planner.kernels.steps import inline_step, step
from planner.methods.circuit import free_stops
from planner.methods.repairman.bounds import nearest_neighbour_route, spanning_tree_bound
from planner.methods.repairman.latency import (
    LatencyTable,
    build_latency_table,
    latency,
    penalise_forbidden_legs,
)
from planner.problem import Problem
from planner.rng import Rng, below, make_rng, uniform
from planner.run import Run
from planner.slices import Steps, run_steps
from planner.solution import Solution, Trip

_METHOD = "the repairman's genetic algorithm"
_BY_SIZE = {
    10: (300, 250, 100),
    20: (300, 250, 200),
    50: (350, 500, 100),
    100: (350, 500, 200),
    200: (400, 500, 100),
    500: (400, 500, 200),
}
"""Tables 4.1 to 4.3 give the population, generations and 2-opt trials for so many stops."""
_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Genetic:
    """`Genetic` holds the algorithm's parameters.

    A field left at None takes the thesis's value for the smallest of its sizes that holds the
    problem, or else for its largest.
    """

    population: int | None = None
    generations: int | None = None
    two_opt_trials: int | None = None
    crossover_rate: float = 0.8
    """A generation has this many children, as a share of the population."""
    mutation_rate: float = 0.2
    swap_trials: int = 10
    two_opt_rate: float = 0.5
    nearest_neighbour: bool = True
    """With `nearest_neighbour`, that route joins the first population, otherwise random."""

    def __post_init__(self) -> None:
        if self.population is not None and self.population < 2:
            raise PlannerError(f"the population must be 2 or more, not {self.population}")


class _Rates(NamedTuple):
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
    table, stops = build_latency_table(problem, _METHOD), free_stops(problem)
    if len(stops) == 0:
        return Solution((), 0.0)
    members, generations, rates = _resolve_parameters(parameters, len(stops))
    finite = penalise_forbidden_legs(table)
    population = _first_population(finite, members, parameters.nearest_neighbour, run.seed)
    interrupted = run_steps(run, _evolve(finite, population, generations, rates, run.seed))
    route = population.routes[population.costs.argmin()]
    check_avoided(inf not in table.costs[route[:-1], route[1:]])
    trip, cost = Trip(0, tuple(stops[route[1:-1] - 1].tolist())), latency(table, route)
    # Where the bound is tight, rounding could put it a hair above the cost.
    bound = min(spanning_tree_bound(table), cost)
    return Solution((trip,), cost, bound=bound, interrupted=interrupted)


def _resolve_parameters(parameters: Genetic, stops: int) -> tuple[int, int, _Rates]:
    usual = _BY_SIZE[min((size for size in _BY_SIZE if size >= stops), default=max(_BY_SIZE))]
    chosen = parameters.population, parameters.generations, parameters.two_opt_trials
    members, generations, two_opt_trials = (
        default if value is None else value for value, default in zip(chosen, usual, strict=True)
    )
    rates = _Rates(
        round(parameters.crossover_rate * members),
        float(parameters.mutation_rate),
        parameters.swap_trials,
        float(parameters.two_opt_rate),
        two_opt_trials,
    )
    return members, generations, rates


def _first_population(
    table: LatencyTable, members: int, nearest_neighbour: bool, seed: int
) -> _Population:
    orders = np.tile(np.arange(1, len(table.costs)), (members, 1))
    routes = np.pad(np.random.default_rng(seed).permuted(orders, axis=1), ((0, 0), (1, 1)))
    if nearest_neighbour:
        routes[0] = nearest_neighbour_route(table)
    return _Population(routes, np.array([latency(table, route) for route in routes]))


def _evolve(
    table: LatencyTable, population: _Population, generations: int, rates: _Rates, seed: int
) -> Steps:
    child, rng = _new_child(len(table.costs)), make_rng(seed)
    for generation in range(generations):
        _breed(table, population, rates, child, population.costs.min(), rng)
        yield generation / generations


@lean_kernel
def _breed(
    table: LatencyTable,
    population: _Population,
    rates: _Rates,
    child: _Child,
    least: float,
    rng: Rng,
) -> None:
    """Breed one generation (Figure 4.5). `least` is the population's least cost."""
    routes, costs = population
    for _ in range(rates.children):
        mother, father = _draw_by_roulette(costs, least, rng), _draw_by_roulette(costs, least, rng)
        _order_crossover(child, routes[mother], routes[father], rng)
        cost = latency(table, child.route)
        if uniform(rng) < rates.mutation_rate:
            cost = _try_swaps(table, child.route, cost, rates.swap_trials, rng)
        worse = mother if costs[mother] > costs[father] else father
        if cost <= costs[worse]:
            if uniform(rng) < rates.two_opt_rate:
                cost = _try_reversals(table, child, rates.two_opt_trials, rng)
            copy_items(child.route, routes[worse], len(child.route))
            costs[worse], least = cost, min(least, cost)


@inline_step
def _draw_by_roulette(costs: Floats, least: float, rng: Rng) -> int:
    """Return a member, with a chance in proportion to 1 / cost (Eq. 4.13), by rejection."""
    while True:
        member = below(rng, len(costs))
        if uniform(rng) * costs[member] <= least:
            return member


class _Child(NamedTuple):
    """A `_Child` is a route, with running sums by slot that price any reversal in constant time.

    The latency is the sum over legs of cost x the urgency still waiting when the leg is flown.
    """

    route: Ints
    inherited: Bools
    """`inherited`, of shape (nodes,), says whether a node comes from the mother's segment."""
    waiting: Floats
    """`waiting` sums the urgency from each slot to the end."""
    delay: Floats
    """`delay` sums cost x `waiting` over the legs up to each slot."""
    back: Floats
    """`back` sums the costs of the legs up to each slot, each flown backwards."""
    back_delay: Floats
    """`back_delay` sums backward cost x `waiting` over the legs up to each slot."""


def _new_child(nodes: int) -> _Child:
    sums = (np.zeros(nodes + 1) for _ in range(4))
    return _Child(np.zeros(nodes + 1, np.int64), np.zeros(nodes, bool), *sums)


@inline_step
def _draw_two_slots(route: Ints, rng: Rng) -> tuple[int, int]:
    one, other = 1 + below(rng, len(route) - 2), 1 + below(rng, len(route) - 2)
    return min(one, other), max(one, other)


@step
def _order_crossover(child: _Child, mother: Ints, father: Ints, rng: Rng) -> None:
    """Keep a segment of `mother` in place, and fill the rest in the order of `father`."""
    first, last = _draw_two_slots(mother, rng)
    for slot in range(1, len(mother) - 1):
        child.route[slot] = mother[slot]
        child.inherited[mother[slot]] = first <= slot <= last
    slot = 1
    for index in range(1, len(father) - 1):
        if not child.inherited[father[index]]:
            if slot == first:
                slot = last + 1
            child.route[slot] = father[index]
            slot += 1


@step
def _try_swaps(table: LatencyTable, route: Ints, cost: float, trials: int, rng: Rng) -> float:
    """Exchange two stops at random, keep that if it lowers `cost`, and return the new cost."""
    for _ in range(trials):
        one, other = _draw_two_slots(route, rng)
        route[one], route[other] = route[other], route[one]
        swapped = latency(table, route)
        if swapped < cost:
            cost = swapped
        else:
            route[one], route[other] = route[other], route[one]
    return cost


@step
def _try_reversals(table: LatencyTable, child: _Child, trials: int, rng: Rng) -> float:
    """Reverse a segment at random, keep that if it lowers the latency, and return the latency."""
    route = child.route
    _update_sums(table, child)
    for _ in range(trials):
        first, last = _draw_two_slots(route, rng)
        if _reversal_saving(table, child, first, last) > _TOLERANCE * child.delay[-1]:
            reverse(route, first, last)
            _update_sums(table, child)
    return float(child.delay[-1])


@lean_inline_kernel
def _reversal_saving(table: LatencyTable, child: _Child, first: int, last: int) -> float:
    route, before, after = child.route, child.waiting[first], child.waiting[last + 1]
    inside = (before + after) * (child.back[last] - child.back[first])
    inside -= child.back_delay[last] - child.back_delay[first]
    entering = before * table.costs[route[first - 1], route[last]]
    leaving = after * table.costs[route[first], route[last + 1]]
    return float(child.delay[last + 1] - child.delay[first - 1] - entering - inside - leaving)


@lean_kernel
def _update_sums(table: LatencyTable, child: _Child) -> None:
    route, waiting = child.route, 0.0
    for slot in range(len(route) - 1, 0, -1):
        waiting += table.urgency[route[slot]]
        child.waiting[slot] = waiting
    delay = back = back_delay = 0.0
    for slot in range(1, len(route)):
        backwards = table.costs[route[slot], route[slot - 1]]
        delay += table.costs[route[slot - 1], route[slot]] * child.waiting[slot]
        back += backwards
        back_delay += backwards * child.waiting[slot]
        child.delay[slot], child.back[slot], child.back_delay[slot] = delay, back, back_delay
