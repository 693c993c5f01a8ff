"""Maximise scatter by multi-start iterated local search (Pandiri 2019, section 2.3)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Floats, Ints
from planner.dense.cycle import copy_items, insert_at, remove_at, reverse
from planner.dense.scatter_legs import build_scatter_legs
from planner.errors import PlannerError
from planner.kernels.steps import inline_step
from planner.problem import Problem
from planner.rng import Rng, make_rng, shuffle, uniform
from planner.run import Run
from planner.slices import run_in_slices
from planner.solution import Solution

Moves = Literal["h1", "h2", "h1+h2"]
H_1, H_2 = range(2)


@dataclass(frozen=True)
class IteratedLocalSearch:
    """The search's parameters default to the values of section 2.4."""

    moves: Moves = "h1+h2"
    starts: int = 100
    """The search starts this many times (N_rst)."""
    removal: float = 0.2
    """A perturbation takes out each stop with this probability (P_pert)."""
    idle_iterations: int = 100

    def __post_init__(self) -> None:
        if self.moves not in get_args(Moves):
            raise PlannerError(f"the moves must be one of {', '.join(get_args(Moves))}")
        if min(self.starts, self.idle_iterations) < 1:
            raise PlannerError("the local search needs at least one start and one iteration")


class _Rules(NamedTuple):
    first_move: int
    last_move: int
    removal: float
    idle_iterations: int


def iterated_local_search(
    problem: Problem, run: Run, parameters: IteratedLocalSearch = IteratedLocalSearch()
) -> Solution:
    """Run MS-ILS (Algorithms 7 and 8), with its moves priced for asymmetric costs too.

    We read the limit of 100 iterations without gain as per start, and a gain as a new best of that
    start. Algorithm 8 perturbs only after a worse move; we follow section 2.3.3.3, and perturb
    whenever neither move helps. Fewer legs tied for the shortest is a gain.
    """
    legs = build_scatter_legs(problem)
    costs, size = legs.costs, len(legs.stops)
    if size < 3:
        return legs.solution(np.arange(size))
    first, last = {"h1": (H_1, H_1), "h2": (H_2, H_2), "h1+h2": (H_1, H_2)}[parameters.moves]
    rules = _Rules(first, last, float(parameters.removal), parameters.idle_iterations)
    tour, rng = new_tour(size), make_rng(run.seed)
    bests: list[Ints] = []
    idle = rules.idle_iterations

    def advance(steps: int) -> float:
        nonlocal idle
        if idle == rules.idle_iterations:
            shuffle(rng, tour.stops, size)
            fill_shortest_legs(costs, tour.stops, 2)
            bests.append(tour.stops.copy())
            idle = 0
        idle = _iterate(costs, tour, bests[-1], rules, idle, min(steps, 10_000), rng)
        return (len(bests) - (idle < rules.idle_iterations)) / parameters.starts

    interrupted = run_in_slices(run, advance)
    return legs.solution(
        max(bests, key=lambda best: measure_scatter(costs, best).shortest), interrupted
    )


@lean_kernel
def _iterate(
    costs: Floats, tour: Tour, best: Ints, rules: _Rules, idle: int, steps: int, rng: Rng
) -> int:
    """Continue one start for up to `steps` iterations, and return the new `idle`.

    `idle` counts the iterations since `best` last improved.
    """
    record = measure_scatter(costs, best)
    for _ in range(steps):
        improved = False
        for move in range(rules.first_move, rules.last_move + 1):
            improved |= improve(costs, tour, move)
        if not improved:
            perturb(costs, tour, rules.removal, rng)
        idle += 1
        scatter = measure_scatter(costs, tour.stops)
        if is_better(scatter, record):
            copy_items(tour.stops, best, len(best))
            record, idle = scatter, 0
        if idle == rules.idle_iterations:
            break
    return idle


class Scatter(NamedTuple):
    """A `Scatter` is the length of the shortest of some legs, and how many are that short."""

    shortest: float
    ties: int


class Tour(NamedTuple):
    """A `Tour` is a cycle, with scratch for weighing the moves at one of its legs."""

    stops: Ints
    path: Ints
    """`path` is the cycle, cut open at the leg whose moves are being weighed."""
    tail_shortest: Floats
    """`tail_shortest` and `tail_ties` hold the scatter of the path from each position on."""
    tail_ties: Ints


def new_tour(size: int) -> Tour:
    return Tour(np.arange(size), np.arange(size), np.zeros(size), np.zeros(size, np.int64))


@inline_step
def is_better(one: Scatter, other: Scatter) -> bool:
    if one.shortest == other.shortest:
        return one.ties < other.ties
    return one.shortest > other.shortest


@inline_step
def _combine(one: Scatter, other: Scatter) -> Scatter:
    if one.shortest == other.shortest:
        return Scatter(one.shortest, one.ties + other.ties)
    return one if one.shortest < other.shortest else other


@inline_step
def _with_leg(scatter: Scatter, leg: float) -> Scatter:
    return _combine(scatter, Scatter(leg, 1))


@lean_kernel
def measure_scatter(costs: Floats, stops: Ints) -> Scatter:
    scatter = Scatter(np.inf, 0)
    for slot in range(len(stops)):
        scatter = _with_leg(scatter, costs[stops[slot - 1], stops[slot]])
    return scatter


@lean_kernel
def fill_shortest_legs(costs: Floats, stops: Ints, size: int) -> None:
    """Put the stops from `size` on, one by one, into the shortest leg of the cycle before them."""
    while size < len(stops):
        place, shortest = size, costs[stops[size - 1], stops[0]]
        for slot in range(1, size):
            if costs[stops[slot - 1], stops[slot]] < shortest:
                place, shortest = slot, costs[stops[slot - 1], stops[slot]]
        size = insert_at(stops, size, place, stops[size])


@inline_step
def perturb(costs: Floats, tour: Tour, removal: float, rng: Rng) -> None:
    """Take out stops at random, and put each into the shortest leg (Algorithm 7)."""
    stops, removed = tour.stops, tour.path
    kept, count = 1, 0
    for slot in range(1, len(stops)):
        if uniform(rng) < removal:
            removed[count] = stops[slot]
            count += 1
        else:
            stops[kept] = stops[slot]
            kept += 1
    shuffle(rng, removed, count)
    for index in range(count):
        stops[kept + index] = removed[index]
    fill_shortest_legs(costs, stops, kept)


@lean_kernel
def improve(costs: Floats, tour: Tour, move: int) -> bool:
    """Make the best `move` at the first shortest leg where one helps, and say whether one did."""
    stops, now = tour.stops, measure_scatter(costs, tour.stops)
    for slot in range(len(stops)):
        if costs[stops[slot - 1], stops[slot]] == now.shortest:
            _cut_before(costs, tour, slot)
            if _insert(costs, tour, now) if move == H_1 else _two_opt(costs, tour, now):
                copy_items(tour.path, stops, len(stops))
                return True
    return False


@inline_step
def _cut_before(costs: Floats, tour: Tour, slot: int) -> None:
    """Open the cycle into `tour.path`, which begins at `slot`, and measure each of its tails."""
    path, tail = tour.path, Scatter(np.inf, 0)
    for index in range(len(path) - 1, -1, -1):
        path[index] = tour.stops[slot + index - len(path)]
        if index + 1 < len(path):
            tail = _with_leg(tail, costs[path[index], path[index + 1]])
        tour.tail_shortest[index], tour.tail_ties[index] = tail


@inline_step
def _with_tail(scatter: Scatter, tour: Tour, index: int) -> Scatter:
    return _combine(scatter, Scatter(tour.tail_shortest[index], tour.tail_ties[index]))


@inline_step
def _insert(costs: Floats, tour: Tour, best: Scatter) -> bool:
    """Move a stop between the ends of the path, if the cycle then beats `best` (h1)."""
    path, head, chosen = tour.path, Scatter(np.inf, 0), 0
    for index in range(1, len(path) - 1):
        before, stop, after = path[index - 1], path[index], path[index + 1]
        scatter = _with_leg(_with_tail(head, tour, index + 1), costs[before, after])
        scatter = _with_leg(_with_leg(scatter, costs[path[-1], stop]), costs[stop, path[0]])
        if is_better(scatter, best):
            chosen, best = index, scatter
        head = _with_leg(head, costs[before, stop])
    if chosen:
        stop = path[chosen]
        path[remove_at(path, len(path), chosen)] = stop
    return chosen > 0


@inline_step
def _two_opt(costs: Floats, tour: Tour, best: Scatter) -> bool:
    """Reverse a head of the path, if the cycle then beats `best` (h2)."""
    path, head, chosen = tour.path, Scatter(np.inf, 0), 0
    for index in range(1, len(path) - 1):
        head = _with_leg(head, costs[path[index], path[index - 1]])
        scatter = _with_leg(_with_tail(head, tour, index + 1), costs[path[-1], path[index]])
        scatter = _with_leg(scatter, costs[path[0], path[index + 1]])
        if is_better(scatter, best):
            chosen, best = index, scatter
    reverse(path, 0, chosen)
    return chosen > 0
