"""Solve the covering salesman problem by a steady-state genetic algorithm (Pandiri 2019, 5.4).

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
from planner.arrays import Floats, Ints
from planner.dense.single_tour import build_single_tour
from planner.errors import PlannerError
from planner.kernels.steps import inline_step, step
from planner.methods.covering.construction import build_tour, cover_remaining
from planner.methods.covering.local_search import ANY, PAIR, LocalSearch, descend, new_local_search
from planner.methods.covering_tour import (
    CoverTables,
    Tour,
    add_stop,
    adds_cover,
    build_cover_tables,
    copy_row,
    drop_redundant,
    new_tour,
    recount_cover,
    remove_at_random,
    row_cost,
)
from planner.methods.memo import fingerprint
from planner.problem import Problem
from planner.rng import Rng, below, make_rng, shuffle, tournament, uniform
from planner.run import Run
from planner.slices import run_in_slices
from planner.solution import Solution

_TRIES_PER_MEMBER = 5


@dataclass(frozen=True)
class Genetic:
    """The genetic algorithm's parameters default to the values of section 5.5."""

    population: int = 400
    better_wins: float = 0.8
    crossover: float = 0.66
    copying: float = 0.8
    """A parent's city passes to the child with this probability."""
    first_mutation: float = 0.25
    """A mutant is repaired with its parent's own cities with this probability (5.4.6)."""
    duplicates: int = 4
    """So many duplicate children in a row restart a part of the population."""
    survival: float = 0.33
    """A member other than the best survives a restart with this probability."""
    restart_interval: int = 1000
    """At least this many generations lie between two restarts."""
    idle_generations: int | None = None
    """The run ends after so many generations without gain.

    The default is 2,000 up to 100 targets, and 10,000 above that.
    """
    least_generations: int | None = None
    """The run lasts at least so many generations: by default 50,000 above 500 targets, else 0."""


class _Evolution(NamedTuple):
    population: _Population
    best: Ints
    state: NDArray[np.void]
    """`state` is one record of reals, which holds the parameters and the counters of the run."""


def genetic(problem: Problem, run: Run, parameters: Genetic = Genetic()) -> Solution:
    """Seek the shortest tour that covers every target, breeding one child in each generation."""
    single = build_single_tour(problem, "the covering genetic algorithm", "a tour with no start")
    if single.need <= 0:
        return single.solution([])
    tables, rng = build_cover_tables(single), make_rng(run.seed)
    tour, search = new_tour(tables), new_local_search(single, tables)
    evolution = _new_evolution(parameters, *single.covers.shape)

    def advance(steps: int) -> float:
        return _evolve(evolution, tables, tour, search, rng, steps)

    interrupted = run_in_slices(run, advance)
    return single.solution(evolution.best[: evolution.best[-1]], interrupted)


def _new_evolution(parameters: Genetic, stops: int, targets: int) -> _Evolution:
    fields = vars(parameters) | {"best_cost": inf, "generation": 0, "gained_at": 0, "repeats": 0}
    fields |= {"restarted_at": -inf, "tries": _TRIES_PER_MEMBER * parameters.population}
    if parameters.idle_generations is None:
        fields["idle_generations"] = 2_000 if targets <= 100 else 10_000
    if parameters.least_generations is None:
        fields["least_generations"] = 50_000 if targets > 500 else 0
    if min(parameters.population, fields["idle_generations"]) < 1:
        raise PlannerError("the genetic algorithm needs at least one member and one generation")
    state = np.array([tuple(fields.values())], [(name, np.float64) for name in fields])
    population = _new_population(parameters.population, stops + 1)
    return _Evolution(population, np.zeros(stops + 1, np.int64), state)


@lean_kernel
def _evolve(
    evolution: _Evolution,
    tables: CoverTables,
    tour: Tour,
    search: LocalSearch,
    rng: Rng,
    steps: int,
) -> float:
    """Make up to `steps` initial members or children. Return the share of the work done."""
    population, state, done = evolution.population, evolution.state[0], 0.0
    for _ in range(steps):
        initialising = state["tries"] > 0 and population.size[0] < len(population.costs)
        if initialising:
            state["tries"] -= 1
            build_tour(tables, tour, search, rng)
        else:
            state["generation"] += 1
            _breed(evolution, tables, tour, search, rng)
        cost = row_cost(tables, tour.stops)
        if cost < state["best_cost"] - tables.noise * tour.stops[-1]:
            copy_row(tour.stops, evolution.best)
            state["best_cost"], state["gained_at"] = cost, state["generation"]
        fresh = _admit(population, tour.stops, cost)
        state["repeats"] = 0 if fresh or initialising else state["repeats"] + 1
        _restart_if_uniform(evolution, rng)
        last = max(state["gained_at"] + state["idle_generations"], state["least_generations"])
        done = state["generation"] / last
        if done >= 1:
            break
    return done


@step
def _breed(
    evolution: _Evolution, tables: CoverTables, tour: Tour, search: LocalSearch, rng: Rng
) -> None:
    """Make a child in `tour` by crossover or mutation. Give it LS2N, and GE if it is a new best."""
    population, state = evolution.population, evolution.state[0]
    first = _choose_parent(population, state["better_wins"], rng)
    if uniform(rng) < state["crossover"]:
        second = first
        while second == first and population.size[0] > 1:
            second = _choose_parent(population, state["better_wins"], rng)
        copy_row(population.rows[first], tour.stops)
        _cross_over(tables, tour, population.rows[second], state["copying"], rng)
    else:
        remove_at_random(
            tables, population.rows[first], tour.stops, tour.taken, 1 - state["copying"], rng
        )
        recount_cover(tables, tour)
        if uniform(rng) < state["first_mutation"]:
            _put_back(tables, tour, rng)
        else:
            cover_remaining(tables, tour, search, rng)
    drop_redundant(tables, tour)
    descend(tables, tour, search, PAIR, rng)
    if row_cost(tables, tour.stops) < state["best_cost"]:
        descend(tables, tour, search, ANY, rng)


@inline_step
def _cross_over(tables: CoverTables, tour: Tour, mate: Ints, copying: float, rng: Rng) -> None:
    """Add most of the mate's cities, half of the time in a random order (5.4.5)."""
    recount_cover(tables, tour)
    offered = tour.taken
    copy_row(mate, offered)
    if below(rng, 2):
        shuffle(rng, offered, offered[-1])
    for index in range(offered[-1]):
        if not tour.visited[offered[index]] and uniform(rng) < copying:
            add_stop(tables, tour, offered[index])


@inline_step
def _put_back(tables: CoverTables, tour: Tour, rng: Rng) -> None:
    """Make the first mutation: repair with the cities that were left out (5.4.6)."""
    shuffle(rng, tour.taken, tour.taken[-1])
    for index in range(tour.taken[-1]):
        if adds_cover(tables, tour, tour.taken[index]):
            add_stop(tables, tour, tour.taken[index])


@inline_step
def _restart_if_uniform(evolution: _Evolution, rng: Rng) -> None:
    """Cull the population for refilling, if too many children in a row have been duplicates."""
    state = evolution.state[0]
    rested = state["generation"] - state["restarted_at"] >= state["restart_interval"]
    if rested and state["repeats"] >= state["duplicates"]:
        _cull(evolution.population, state["best_cost"], state["survival"], rng)
        state["restarted_at"], state["repeats"] = state["generation"], 0
        state["tries"] = _TRIES_PER_MEMBER * state["population"]


class _Population(NamedTuple):
    rows: Ints
    costs: Floats
    keys: Ints
    size: Ints
    """`size`, of shape (1,), counts the rows in use. A small problem has too few tours for all."""


def _new_population(size: int, width: int) -> _Population:
    rows, keys = np.zeros((size, width), np.int64), np.zeros(size, np.int64)
    return _Population(rows, np.zeros(size), keys, np.zeros(1, np.int64))


@inline_step
def _choose_parent(population: _Population, better_wins: float, rng: Rng) -> int:
    return tournament(rng, population.costs[: population.size[0]], better_wins)


@step
def _admit(population: _Population, row: Ints, cost: float) -> bool:
    """Give `row` a free place or the worst member's. Return False if a member is the same cycle."""
    key, count, place = fingerprint(row), population.size[0], 0
    for member in range(count):
        if population.keys[member] == key:
            return False
        if population.costs[member] > population.costs[place]:
            place = member
    if count < len(population.costs):
        place, population.size[0] = count, count + 1
    copy_row(row, population.rows[place])
    population.costs[place], population.keys[place] = cost, key
    return True


@step
def _cull(population: _Population, best_cost: float, survival: float, rng: Rng) -> None:
    """Keep the members that cost `best_cost`, and each other one with probability `survival`."""
    count = 0
    for member in range(population.size[0]):
        if population.costs[member] <= best_cost or uniform(rng) < survival:
            copy_row(population.rows[member], population.rows[count])
            population.costs[count] = population.costs[member]
            population.keys[count] = population.keys[member]
            count += 1
    population.size[0] = count
