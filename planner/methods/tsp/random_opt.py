"""Try 2-opt and 3-opt moves at random cut points, on costs that may be asymmetric."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Floats, Ints
from planner.kernels.steps import inline_step, step
from planner.rng import Rng, below

_REVERSE_FIRST, _REVERSE_SECOND, _EXCHANGE = 1, 2, 4
"""A reconnection is a sum of these bits. Sums 1 to 7 are those of 3-opt, and 1 alone is 2-opt."""


class Tour(NamedTuple):
    """A `Tour` is the cycle being improved. Cut i lies between `nodes[i]` and `nodes[i + 1]`."""

    costs: Floats
    nodes: Ints
    """`nodes`, of shape (nodes + 1,), is the tour in order, with its first node repeated last."""
    turning: Floats
    """`turning[i]` is what it would add to travel `nodes[: i + 1]` backwards."""
    spare: Ints


def build_tour(costs: Floats, order: Ints) -> Tour:
    nodes = np.append(order, order[0])
    tour = Tour(costs, nodes, np.zeros(len(nodes)), nodes.copy())
    _update_turning(tour)
    return tour


@lean_kernel
def try_cuts(tour: Tour, cuts: int, draws: int, tolerance: float, rng: Rng) -> None:
    """Draw 2 or 3 `cuts`, and keep the best reconnection if it saves more than `tolerance`."""
    size = len(tour.nodes) - 1
    for _ in range(draws):
        low, middle = below(rng, size), below(rng, size - 1)
        middle += middle >= low
        low, middle = min(low, middle), max(low, middle)
        high = middle
        if cuts == 3:
            third = below(rng, size - 2)
            third += third >= low
            third += third >= middle
            low, middle, high = min(low, third), max(low, min(middle, third)), max(middle, third)
        best, least = 0, _joining_cost(tour, low, middle, high, 0) - tolerance
        for way in range(1, 8 if cuts == 3 else 2):
            cost = _joining_cost(tour, low, middle, high, way)
            if cost < least:
                best, least = way, cost
        if best:
            _reconnect(tour, low, middle, high, best)


@inline_step
def _joining_cost(tour: Tour, low: int, middle: int, high: int, way: int) -> float:
    """Return the cost of the new arcs, and of turning the segments between the cuts."""
    costs, nodes, turning = tour.costs, tour.nodes, tour.turning
    cost, first, second = 0.0, (low + 1, middle), (middle + 1, high)
    if way & _REVERSE_FIRST:
        cost, first = cost + turning[middle] - turning[low + 1], (middle, low + 1)
    if way & _REVERSE_SECOND:
        cost, second = cost + turning[high] - turning[middle + 1], (high, middle + 1)
    if way & _EXCHANGE:
        first, second = second, first
    cost += costs[nodes[low], nodes[first[0]]]
    if high == middle:
        return float(cost + costs[nodes[first[1]], nodes[high + 1]])
    cost += costs[nodes[first[1]], nodes[second[0]]]
    return float(cost + costs[nodes[second[1]], nodes[high + 1]])


@step
def _reconnect(tour: Tour, low: int, middle: int, high: int, way: int) -> None:
    for slot in range(low + 1, high + 1):
        if slot <= middle:
            moved = low + 1 + middle - slot if way & _REVERSE_FIRST else slot
            moved += high - middle if way & _EXCHANGE else 0
        else:
            moved = middle + 1 + high - slot if way & _REVERSE_SECOND else slot
            moved -= middle - low if way & _EXCHANGE else 0
        tour.spare[moved] = tour.nodes[slot]
    for slot in range(low + 1, high + 1):
        tour.nodes[slot] = tour.spare[slot]
    _update_turning(tour)


@lean_kernel
def _update_turning(tour: Tour) -> None:
    for slot in range(1, len(tour.nodes)):
        tail, head = tour.nodes[slot - 1], tour.nodes[slot]
        tour.turning[slot] = tour.turning[slot - 1] + (
            tour.costs[head, tail] - tour.costs[tail, head]
        )
