"""Cheapest insertion and its kin, on a closed tour held in `tour[:size]`.

`costs` is a dense table, possibly asymmetric, with a zero diagonal. Nothing is inserted before
`tour[0]`, so a depot put there stays there.
"""

from __future__ import annotations

from math import inf

from _sightroute_kernel import lean_inline_kernel
from planner.arrays import Floats, Ints


@lean_inline_kernel
def cycle_cost(costs: Floats, tour: Ints, size: int) -> float:
    total = 0.0
    for slot in range(size):
        total += costs[tour[slot], tour[slot + 1 if slot + 1 < size else 0]]
    return total


@lean_inline_kernel
def cheapest_slot(costs: Floats, tour: Ints, size: int, stop: int) -> tuple[int, float]:
    """Where `stop` adds least to the tour, and what it adds there."""
    if size == 0:
        return 0, 0.0
    best, least, before = size, inf, tour[0]
    for slot in range(1, size + 1):
        after = tour[slot if slot < size else 0]
        added = costs[before, stop] + costs[stop, after] - costs[before, after]
        if added < least:
            best, least = slot, added
        before = after
    return best, least


@lean_inline_kernel
def removal_saving(costs: Floats, tour: Ints, size: int, slot: int) -> float:
    before, stop = tour[slot - 1 if slot > 0 else size - 1], tour[slot]
    after = tour[slot + 1 if slot + 1 < size else 0]
    return float(costs[before, stop] + costs[stop, after] - costs[before, after])


@lean_inline_kernel
def insert_at(tour: Ints, size: int, slot: int, stop: int) -> int:
    """Put `stop` at `slot`, and return the new size."""
    for later in range(size, slot, -1):
        tour[later] = tour[later - 1]
    tour[slot] = stop
    return size + 1


@lean_inline_kernel
def remove_at(tour: Ints, size: int, slot: int) -> int:
    """Take out the stop at `slot`, and return the new size."""
    for later in range(slot + 1, size):
        tour[later - 1] = tour[later]
    return size - 1


@lean_inline_kernel
def copy_items(source: Ints, copy: Ints, count: int) -> None:
    """`copy[:count] = source[:count]`, which numba takes seconds to compile."""
    for index in range(count):
        copy[index] = source[index]
