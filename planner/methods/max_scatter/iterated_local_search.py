"""The multi-start iterated local search for maximum scatter (Pandiri 2019, section 2.3)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Floats, Ints
from planner.dense.cycle import copy_items
from planner.dense.scatter_legs import build_scatter_legs
from planner.errors import PlannerError
from planner.methods.max_scatter.moves import (
    H_1,
    H_2,
    Tour,
    fill_shortest_legs,
    improve,
    is_better,
    new_tour,
    perturb,
    scatter_of,
)
from planner.problem import Problem
from planner.rng import Rng, make_rng, shuffle
from planner.run import Run
from planner.slices import run_in_slices
from planner.solution import Solution

Moves = Literal["h1", "h2", "h1+h2"]


@dataclass(frozen=True)
class IteratedLocalSearch:
    """The values of section 2.4."""

    moves: Moves = "h1+h2"
    starts: int = 100
    """N_rst."""
    removal: float = 0.2
    """P_pert."""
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
    """MS-ILS: Algorithms 7 and 8.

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
    return legs.solution(max(bests, key=lambda best: scatter_of(costs, best).shortest), interrupted)


@lean_kernel
def _iterate(
    costs: Floats, tour: Tour, best: Ints, rules: _Rules, idle: int, steps: int, rng: Rng
) -> int:
    """Go on with one start. Takes and returns its iterations since `best` last improved."""
    record = scatter_of(costs, best)
    for _ in range(steps):
        improved = False
        for move in range(rules.first_move, rules.last_move + 1):
            improved |= improve(costs, tour, move)
        if not improved:
            perturb(costs, tour, rules.removal, rng)
        idle += 1
        scatter = scatter_of(costs, tour.stops)
        if is_better(scatter, record):
            copy_items(tour.stops, best, len(best))
            record, idle = scatter, 0
        if idle == rules.idle_iterations:
            break
    return idle
