"""The genetic algorithm's population of tours, no two alike (Pandiri 2019, 5.4.1 and 5.4.8)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.methods.frames.cover import copy_row
from planner.methods.frames.memo import fingerprint
from planner.rng import Rng, tournament, uniform
from planner.steps import inline_step, step


class Population(NamedTuple):
    rows: Ints
    costs: Floats
    keys: Ints
    size: Ints
    """One element: how many rows are in use. A small problem has too few tours to fill them."""


def new_population(size: int, width: int) -> Population:
    rows, keys = np.zeros((size, width), np.int64), np.zeros(size, np.int64)
    return Population(rows, np.zeros(size), keys, np.zeros(1, np.int64))


@inline_step
def choose_parent(population: Population, better_wins: float, rng: Rng) -> int:
    return tournament(rng, population.costs[: population.size[0]], better_wins)


@step
def admit(population: Population, row: Ints, cost: float) -> bool:
    """Give `row` a free place, or the worst member's, unless a member is the same cycle."""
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
def cull(population: Population, best_cost: float, survival: float, rng: Rng) -> None:
    """Keep the members that cost `best_cost`, and each other one with probability `survival`."""
    count = 0
    for member in range(population.size[0]):
        if population.costs[member] <= best_cost or uniform(rng) < survival:
            copy_row(population.rows[member], population.rows[count])
            population.costs[count] = population.costs[member]
            population.keys[count] = population.keys[member]
            count += 1
    population.size[0] = count
