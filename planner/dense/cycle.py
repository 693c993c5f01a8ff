"""Price and make insertions, removals and reversals on a closed tour held in `tour[:size]`.

`costs` is a dense table, possibly asymmetric, with a zero diagonal. Nothing is inserted before
`tour[0]`, so a depot put there stays there.
"""

from __future__ import annotations

from math import inf

from _sightroute_kernel import lean_inline_kernel
from planner.arrays import Floats, Ints
from planner.kernels.steps import inline_step


@lean_inline_kernel
def cycle_cost(costs: Floats, tour: Ints, size: int) -> float:
    total = 0.0
    for slot in range(size):
        total += costs[tour[slot], tour[slot + 1 if slot + 1 < size else 0]]
    return total


@inline_step
def detour(costs: Floats, before: int, stop: int, after: int) -> float:
    """Return what `stop` adds to the leg from `before` to `after`."""
    added: float = costs[before, stop] + costs[stop, after] - costs[before, after]
    return added


@inline_step
def cheapest_slot(costs: Floats, tour: Ints, size: int, stop: int) -> tuple[int, float]:
    """Return where `stop` adds least to the tour, and what it adds there."""
    if size == 0:
        return 0, 0.0
    best, least, before = size, inf, tour[0]
    for slot in range(1, size + 1):
        after = tour[slot if slot < size else 0]
        added = detour(costs, before, stop, after)
        if added < least:
            best, least = slot, added
        before = after
    return best, least


@inline_step
def removal_saving(costs: Floats, tour: Ints, size: int, slot: int) -> float:
    before, stop = tour[slot - 1 if slot > 0 else size - 1], tour[slot]
    after = tour[slot + 1 if slot + 1 < size else 0]
    return detour(costs, before, stop, after)


@inline_step
def insert_at(tour: Ints, size: int, slot: int, stop: int) -> int:
    """Put `stop` at `slot`, and return the new size."""
    for later in range(size, slot, -1):
        tour[later] = tour[later - 1]
    tour[slot] = stop
    return size + 1


@inline_step
def remove_at(tour: Ints, size: int, slot: int) -> int:
    """Take out the stop at `slot`, and return the new size."""
    for later in range(slot + 1, size):
        tour[later - 1] = tour[later]
    return size - 1


@inline_step
def reverse(tour: Ints, first: int, last: int) -> None:
    """Turn round the stretch from slot `first` to slot `last`, both included."""
    while first < last:
        tour[first], tour[last] = tour[last], tour[first]
        first, last = first + 1, last - 1


@inline_step
def copy_items(source: Ints | Floats, copy: Ints | Floats, count: int) -> None:
    """Do `copy[:count] = source[:count]`, which numba would take seconds to compile."""
    for index in range(count):
        copy[index] = source[index]
