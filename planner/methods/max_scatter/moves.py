"""The moves of sections 2.3.2 and 2.3.3, priced for asymmetric costs too."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Floats, Ints
from planner.dense.cycle import copy_items, insert_at, remove_at, reverse
from planner.rng import Rng, shuffle, uniform
from planner.steps import inline_step

H_1, H_2 = range(2)


class Scatter(NamedTuple):
    """The shortest of some legs, and how many are that short."""

    shortest: float
    ties: int


class Tour(NamedTuple):
    """A cycle, with scratch for weighing the moves at one of its legs."""

    stops: Ints
    path: Ints
    """The cycle cut open at that leg."""
    tail_shortest: Floats
    """With `tail_ties`, the scatter of the path from each position on."""
    tail_ties: Ints


def new_tour(size: int) -> Tour:
    return Tour(np.arange(size), np.arange(size), np.zeros(size), np.zeros(size, np.int64))


@inline_step
def is_better(one: Scatter, other: Scatter) -> bool:
    if one.shortest == other.shortest:
        return one.ties < other.ties
    return one.shortest > other.shortest


@inline_step
def _joined(one: Scatter, other: Scatter) -> Scatter:
    if one.shortest == other.shortest:
        return Scatter(one.shortest, one.ties + other.ties)
    return one if one.shortest < other.shortest else other


@inline_step
def _with_leg(scatter: Scatter, leg: float) -> Scatter:
    return _joined(scatter, Scatter(leg, 1))


@lean_kernel
def scatter_of(costs: Floats, stops: Ints) -> Scatter:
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
    """Algorithm 7."""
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
    """Make the best such move at the first shortest leg where one helps. False if none does."""
    stops, now = tour.stops, scatter_of(costs, tour.stops)
    for slot in range(len(stops)):
        if costs[stops[slot - 1], stops[slot]] == now.shortest:
            _cut_before(costs, tour, slot)
            if _insert(costs, tour, now) if move == H_1 else _two_opt(costs, tour, now):
                copy_items(tour.path, stops, len(stops))
                return True
    return False


@inline_step
def _cut_before(costs: Floats, tour: Tour, slot: int) -> None:
    path, tail = tour.path, Scatter(np.inf, 0)
    for index in range(len(path) - 1, -1, -1):
        path[index] = tour.stops[slot + index - len(path)]
        if index + 1 < len(path):
            tail = _with_leg(tail, costs[path[index], path[index + 1]])
        tour.tail_shortest[index], tour.tail_ties[index] = tail


@inline_step
def _with_tail(scatter: Scatter, tour: Tour, index: int) -> Scatter:
    return _joined(scatter, Scatter(tour.tail_shortest[index], tour.tail_ties[index]))


@inline_step
def _insert(costs: Floats, tour: Tour, best: Scatter) -> bool:
    """h1: move a stop between the ends of the path, if the cycle then beats `best`."""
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
    """h2: reverse a head of the path, if the cycle then beats `best`."""
    path, head, chosen = tour.path, Scatter(np.inf, 0), 0
    for index in range(1, len(path) - 1):
        head = _with_leg(head, costs[path[index], path[index - 1]])
        scatter = _with_leg(_with_tail(head, tour, index + 1), costs[path[-1], path[index]])
        scatter = _with_leg(scatter, costs[path[0], path[index + 1]])
        if is_better(scatter, best):
            chosen, best = index, scatter
    reverse(path, 0, chosen)
    return chosen > 0
