"""The steady-state genetic algorithm for the covering salesman problem (Pandiri 2019, 5.4).

Readings: every child gets LS2N, as the prose says, where Algorithm 17 gives it to mutants alone.
A mutation adds a city only while that city covers something new.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from _sightroute_kernel import lean_kernel
from planner.arrays import Ints
from planner.dense.single_tour import single_tour
from planner.errors import PlannerError
from planner.methods.covering.building import build, cover_bare_targets
from planner.methods.covering.exchanges import (
    ANY,
    PAIR,
    Exchanges,
    new_exchanges,
    sweep,
)
from planner.methods.covering.population import (
    Population,
    admit,
    choose_parent,
    cull,
    new_population,
)
from planner.methods.frames.cover import (
    Layout,
    Tour,
    add_stop,
    adds_cover,
    copy_row,
    drop_redundant,
    layout_of,
    new_tour,
    recount,
    row_cost,
    thin_out,
)
from planner.problem import Problem
from planner.rng import Rng, below, make_rng, shuffle, uniform
from planner.run import Run
from planner.slices import run_in_slices
from planner.solution import Solution
from planner.steps import inline_step, step

_TRIES_A_FOUNDER = 5


@dataclass(frozen=True)
class Genetic:
    """The parameters of section 5.5."""

    population: int = 400
    better_wins: float = 0.8
    crossover: float = 0.66
    copying: float = 0.8
    """The chance that a parent's city passes to the child."""
    first_mutation: float = 0.25
    duplicates: int = 4
    """So many duplicate children in a row restart a part of the population."""
    survival: float = 0.33
    restart_interval: int = 1000
    idle_generations: int | None = None
    """By default 2,000 up to 100 targets, and 10,000 above."""
    least_generations: int | None = None
    """By default 50,000 above 500 targets."""


class _Breeding(NamedTuple):
    population: Population
    best: Ints
    tally: NDArray[np.void]
    """One record of reals: the parameters, and the counters of the run."""


def genetic(problem: Problem, run: Run, parameters: Genetic = Genetic()) -> Solution:
    single = single_tour(problem, "the covering genetic algorithm", "a tour with no start")
    if single.need <= 0:
        return single.solution([])
    layout, rng = layout_of(single), make_rng(run.seed)
    tour, exchanges = new_tour(layout), new_exchanges(single, layout)
    breeding = _new_breeding(parameters, *single.covers.shape)

    def advance(steps: int) -> float:
        return _evolve(breeding, layout, tour, exchanges, rng, steps)

    interrupted = run_in_slices(run, advance)
    return single.solution(breeding.best[: breeding.best[-1]], interrupted)


def _new_breeding(parameters: Genetic, stops: int, targets: int) -> _Breeding:
    fields = vars(parameters) | {"best_cost": inf, "generation": 0, "gained_at": 0, "repeats": 0}
    fields |= {"restarted_at": -inf, "tries": _TRIES_A_FOUNDER * parameters.population}
    if parameters.idle_generations is None:
        fields["idle_generations"] = 2_000 if targets <= 100 else 10_000
    if parameters.least_generations is None:
        fields["least_generations"] = 50_000 if targets > 500 else 0
    if min(parameters.population, fields["idle_generations"]) < 1:
        raise PlannerError("the genetic algorithm needs at least one member and one generation")
    tally = np.array([tuple(fields.values())], [(name, np.float64) for name in fields])
    population = new_population(parameters.population, stops + 1)
    return _Breeding(population, np.zeros(stops + 1, np.int64), tally)


@lean_kernel
def _evolve(
    breeding: _Breeding, layout: Layout, tour: Tour, exchanges: Exchanges, rng: Rng, steps: int
) -> float:
    """Make `steps` founders or children. Return the share of the work done."""
    population, tally, done = breeding.population, breeding.tally[0], 0.0
    for _ in range(steps):
        founding = tally["tries"] > 0 and population.size[0] < len(population.costs)
        if founding:
            tally["tries"] -= 1
            build(layout, tour, exchanges, rng)
        else:
            tally["generation"] += 1
            _breed(breeding, layout, tour, exchanges, rng)
        cost = row_cost(layout, tour.stops)
        if cost < tally["best_cost"] - layout.noise * tour.stops[-1]:
            copy_row(tour.stops, breeding.best)
            tally["best_cost"], tally["gained_at"] = cost, tally["generation"]
        fresh = admit(population, tour.stops, cost)
        tally["repeats"] = 0 if fresh or founding else tally["repeats"] + 1
        _restart_if_uniform(breeding, rng)
        last = max(tally["gained_at"] + tally["idle_generations"], tally["least_generations"])
        done = tally["generation"] / last
        if done >= 1:
            break
    return done


@step
def _breed(breeding: _Breeding, layout: Layout, tour: Tour, exchanges: Exchanges, rng: Rng) -> None:
    population, tally = breeding.population, breeding.tally[0]
    first = choose_parent(population, tally["better_wins"], rng)
    if uniform(rng) < tally["crossover"]:
        second = first
        while second == first and population.size[0] > 1:
            second = choose_parent(population, tally["better_wins"], rng)
        copy_row(population.rows[first], tour.stops)
        _cross(layout, tour, population.rows[second], tally["copying"], rng)
    else:
        thin_out(layout, population.rows[first], tour.stops, tour.taken, 1 - tally["copying"], rng)
        recount(layout, tour)
        if uniform(rng) < tally["first_mutation"]:
            _put_back(layout, tour, rng)
        else:
            cover_bare_targets(layout, tour, exchanges, rng)
    drop_redundant(layout, tour)
    sweep(layout, tour, exchanges, PAIR, rng)
    if row_cost(layout, tour.stops) < tally["best_cost"]:
        sweep(layout, tour, exchanges, ANY, rng)


@inline_step
def _cross(layout: Layout, tour: Tour, mate: Ints, copying: float, rng: Rng) -> None:
    """Add most of the mate's cities, half of the time in a random order (5.4.5)."""
    recount(layout, tour)
    offered = tour.taken
    copy_row(mate, offered)
    if below(rng, 2):
        shuffle(rng, offered, offered[-1])
    for index in range(offered[-1]):
        if not tour.visited[offered[index]] and uniform(rng) < copying:
            add_stop(layout, tour, offered[index])


@inline_step
def _put_back(layout: Layout, tour: Tour, rng: Rng) -> None:
    """The first mutation: repair with the cities that were left out (5.4.6)."""
    shuffle(rng, tour.taken, tour.taken[-1])
    for index in range(tour.taken[-1]):
        if adds_cover(layout, tour, tour.taken[index]):
            add_stop(layout, tour, tour.taken[index])


@inline_step
def _restart_if_uniform(breeding: _Breeding, rng: Rng) -> None:
    tally = breeding.tally[0]
    rested = tally["generation"] - tally["restarted_at"] >= tally["restart_interval"]
    if rested and tally["repeats"] >= tally["duplicates"]:
        cull(breeding.population, tally["best_cost"], tally["survival"], rng)
        tally["restarted_at"], tally["repeats"] = tally["generation"], 0
        tally["tries"] = _TRIES_A_FOUNDER * tally["population"]
