"""Run the MAX-MIN ant system, alone or with 2-opt or 3-opt (the ant colony thesis, chapter 3)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from math import inf

import numpy as np

from _sightroute_kernel import kernel
from planner.arrays import Floats, Ints
from planner.dense.forbidden import penalise_forbidden
from planner.errors import PlannerError
from planner.methods.circuit import patch_tour, set_successors, solve_circuit
from planner.methods.tsp.random_opt import build_tour, try_cuts
from planner.problem import Problem
from planner.rng import Rng, make_rng, uniform
from planner.run import Run
from planner.slices import Steps
from planner.solution import Solution

_BEST_TOUR_CHANCE = 0.05
"""Once the trails have settled, an ant walks the best tour with this probability (Eq. 3.9)."""
_DRAWS_A_STEP = 50_000
_ROWS_A_STEP = 128


@dataclass(frozen=True)
class AntColony:
    """The colony's parameters default to Table 3.1 and section 3.5. Each node has one ant."""

    alpha: float = 2.0
    """An arc's weight takes the pheromone to this power."""
    beta: float = 1.0
    """An arc's weight takes 1 / cost to this power."""
    evaporation: float = 0.2
    first_pheromone: float = 100.0
    iterations: int = 10
    sampling: bool = False
    """With `sampling` an ant draws its arc by weight (Eq. 2.3); without, it takes the heaviest."""
    two_opt_draws: int = 4000
    """2-opt draws this many pairs of cut points for each node."""
    three_opt_draws: int = 1500

    def __post_init__(self) -> None:
        if not (0 < self.evaporation < 1 and self.first_pheromone > 0 and self.iterations > 0):
            raise PlannerError(
                "the evaporation must lie between 0 and 1, "
                "and the first pheromone and the iterations must be above 0"
            )


def ant_colony(problem: Problem, run: Run, parameters: AntColony = AntColony()) -> Solution:
    """Let an ant walk from each node, lay pheromone on the best tour so far, and repeat.

    Ants take the heaviest arc. The thesis gives the usual rule of drawing by weight, but in its 10
    iterations that ends far above its own results, which the heaviest arc reproduces. Ants
    start one on each node (Figure 3.4), not at random (section 3.5), so the seed has no effect
    without `sampling`. The pheromone's ceiling is 1 / ((1 - evaporation) x the best length), as
    printed; Stützle and Hoos divide by the evaporation.
    """
    algorithm = partial(_run_colony_and_opt, parameters=parameters, rng=make_rng(run.seed), cuts=0)
    return solve_circuit(problem, run, "the ant colony", algorithm)


def ant_colony_2opt(problem: Problem, run: Run, parameters: AntColony = AntColony()) -> Solution:
    """Run `ant_colony`, and then 2-opt at random cut points on its final tour."""
    algorithm = partial(_run_colony_and_opt, parameters=parameters, rng=make_rng(run.seed), cuts=2)
    return solve_circuit(problem, run, "the ant colony", algorithm)


def ant_colony_3opt(problem: Problem, run: Run, parameters: AntColony = AntColony()) -> Solution:
    """Run `ant_colony`, and then the best of 3-opt's seven reconnections at random cut points."""
    algorithm = partial(_run_colony_and_opt, parameters=parameters, rng=make_rng(run.seed), cuts=3)
    return solve_circuit(problem, run, "the ant colony", algorithm)


def _run_colony_and_opt(
    costs: Floats, successor: Ints, parameters: AntColony, rng: Rng, cuts: int
) -> Steps:
    """Run the colony, and then 2-opt or 3-opt if `cuts` is 2 or 3."""
    costs = penalise_forbidden(costs)
    for share in _run_colony(costs, successor, parameters, rng):
        yield share / (2 if cuts else 1)
    if cuts:
        best = patch_tour(costs, successor)
        tour, tolerance = build_tour(costs, best), 1e-12 * _length(costs, best)
        draws = len(costs) * (parameters.two_opt_draws if cuts == 2 else parameters.three_opt_draws)
        for made in range(0, draws, _DRAWS_A_STEP):
            try_cuts(tour, cuts, min(_DRAWS_A_STEP, draws - made), tolerance, rng)
            set_successors(successor, tour.nodes[:-1])
            yield (1 + made / draws) / 2


def _run_colony(costs: Floats, successor: Ints, parameters: AntColony, rng: Rng) -> Steps:
    size, shortest, sampling = len(costs), inf, parameters.sampling
    symmetric = np.array_equal(costs, costs.T)
    # Stops in one place would have an infinite weight.
    least = costs.min(where=costs > 0, initial=costs.max())
    visibility = (least / np.maximum(costs, least / 1000)) ** parameters.beta
    pheromone = np.full_like(costs, parameters.first_pheromone)
    ranked = np.zeros((size, size), np.int64)
    for iteration in range(parameters.iterations):
        weights = (pheromone / pheromone.max()) ** parameters.alpha * visibility
        for first in range(0, 0 if sampling else size, _ROWS_A_STEP):
            rows = slice(first, first + _ROWS_A_STEP)
            ranked[rows] = np.argsort(-weights[rows], axis=1, kind="stable")
            yield iteration / parameters.iterations
        for ant in range(size):
            tour = _walk_by_chance(weights, rng, ant) if sampling else _walk_heaviest(ranked, ant)
            if (length := _length(costs, tour)) < shortest:
                shortest = length
                set_successors(successor, tour)
            yield (iteration + ant / size) / parameters.iterations
        if shortest == 0:
            return
        _lay_pheromone(pheromone, successor, shortest, parameters.evaporation, symmetric)


def _lay_pheromone(
    pheromone: Floats, successor: Ints, length: float, evaporation: float, symmetric: bool
) -> None:
    """Evaporate, reinforce the best tour, and clip to the MAX-MIN bounds (Eqs. 3.5 to 3.9)."""
    nodes = np.arange(len(successor))
    pheromone *= 1 - evaporation
    pheromone[nodes, successor] += 1 / length
    if symmetric:
        pheromone[successor, nodes] += 1 / length
    ceiling = 1 / ((1 - evaporation) * length)
    root = _BEST_TOUR_CHANCE ** (1 / len(nodes))
    floor = ceiling * (1 - root) / ((len(nodes) / 2 - 1) * root)
    pheromone.clip(min(floor, ceiling), ceiling, out=pheromone)


def _length(costs: Floats, tour: Ints) -> float:
    return float(costs[tour[:-1], tour[1:]].sum() + costs[tour[-1], tour[0]])


@kernel
def _walk_heaviest(ranked: Ints, start: int) -> Ints:
    """Return the tour that always takes the heaviest arc to an unvisited node.

    Row i of `ranked` lists the nodes by the weight of the arc from node i, heaviest first.
    """
    tour, visited = np.empty(len(ranked), np.int64), np.zeros(len(ranked), np.bool_)
    tour[0], visited[start] = start, True
    for slot in range(1, len(tour)):
        rank = 0
        while visited[ranked[tour[slot - 1], rank]]:
            rank += 1
        tour[slot] = ranked[tour[slot - 1], rank]
        visited[tour[slot]] = True
    return tour


@kernel
def _walk_by_chance(weights: Floats, rng: Rng, start: int) -> Ints:
    """Draw a tour by weight. The nodes not yet visited are kept after the tour so far."""
    tour = np.arange(len(weights))
    tour[0], tour[start] = start, 0
    for slot in range(1, len(tour)):
        here, total = tour[slot - 1], 0.0
        for later in range(slot, len(tour)):
            total += weights[here, tour[later]]
        pick, mark = slot, uniform(rng) * total - weights[here, tour[slot]]
        while mark > 0 and pick < len(tour) - 1:
            pick += 1
            mark -= weights[here, tour[pick]]
        tour[slot], tour[pick] = tour[pick], tour[slot]
    return tour
