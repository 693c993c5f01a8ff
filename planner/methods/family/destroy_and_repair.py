"""Remove and insert stops for the destroy-and-repair heuristics of Pandiri 2019, chapters 3 and 4.

Each removal or insertion takes a row whose first `size` stops are the tour, and returns the tour's
new size.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Floats, Ints
from planner.dense.cycle import cheapest_slot, detour, insert_at, removal_saving, remove_at
from planner.kernels.steps import inline_step, step
from planner.methods.family.families import Families
from planner.rng import Rng, below

_STALE = -1


class Insertions(NamedTuple):
    """`Insertions` is scratch space for the repairs."""

    wanted: Ints
    """`wanted` counts the stops that the tour lacks of each family. A surplus is negative."""
    slot: Ints
    """`slot` is an unvisited stop's cheapest place, or _STALE if `added` is only a lower bound."""
    added: Floats


def new_insertions(families: Families) -> Insertions:
    count = len(families.costs)
    return Insertions(np.zeros_like(families.visits), np.zeros(count, np.int64), np.zeros(count))


@inline_step
def remove_stop(row: Ints, size: int, slot: int) -> int:
    """Make the stop at `slot` the first of the unvisited."""
    stop = row[slot]
    size = remove_at(row, size, slot)
    row[size] = stop
    return size


@inline_step
def insert_stop(row: Ints, size: int, index: int, slot: int) -> int:
    """Move the unvisited stop at `index` to `slot`."""
    stop, row[index] = row[index], row[size]
    return insert_at(row, size, slot, stop)


@step
def add_at_random(costs: Floats, row: Ints, size: int, count: int, pool: int, rng: Rng) -> int:
    """Add `count` stops drawn from `row[size:pool]`, each at its cheapest place."""
    for _ in range(count):
        index = size + below(rng, pool - size)
        slot, _added = cheapest_slot(costs, row, size, row[index])
        size = insert_stop(row, size, index, slot)
    return size


@lean_kernel
def add_cheapest(families: Families, insertions: Insertions, row: Ints, size: int) -> int:
    """Fill the tour by cheapest insertion from the families that are short."""
    _count_wanted(families, insertions, row, size)
    for index in range(size, len(row)):
        insertions.slot[row[index]], insertions.added[row[index]] = _STALE, -np.inf
    while size < families.size:
        index = _find_cheapest_stop(families, insertions, row, size)
        slot = insertions.slot[row[index]]
        insertions.wanted[families.family[row[index]]] -= 1
        size = insert_stop(row, size, index, slot)
        _update_insertions(families, insertions, row, size, slot)
    return size


@step
def drop_surplus(families: Families, insertions: Insertions, row: Ints, size: int) -> int:
    """Shrink the tour, each time by the stop of an over-full family that saves most."""
    _count_wanted(families, insertions, row, size)
    while size > families.size:
        best, most = 0, -np.inf
        for slot in range(1, size):
            if insertions.wanted[families.family[row[slot]]] < 0:
                saving = removal_saving(families.costs, row, size, slot)
                if saving > most:
                    best, most = slot, saving
        insertions.wanted[families.family[row[best]]] += 1
        size = remove_stop(row, size, best)
    return size


@inline_step
def _count_wanted(families: Families, insertions: Insertions, row: Ints, size: int) -> None:
    for family in range(len(families.visits)):
        insertions.wanted[family] = families.visits[family]
    for slot in range(1, size):
        insertions.wanted[families.family[row[slot]]] -= 1


@step
def _find_cheapest_stop(families: Families, insertions: Insertions, row: Ints, size: int) -> int:
    """Return the index in `row` of the wanted stop that adds least. A tie goes to the lowest stop.

    Were it to go to the first in `row`, the stops just removed would win and little would change.
    """
    best, least = size, (np.inf, 0)
    for index in range(size, len(row)):
        stop = row[index]
        if (insertions.added[stop], stop) < least and insertions.wanted[families.family[stop]] > 0:
            if insertions.slot[stop] == _STALE:
                cheapest = cheapest_slot(families.costs, row, size, stop)
                insertions.slot[stop], insertions.added[stop] = cheapest
            if (insertions.added[stop], stop) < least:
                best, least = index, (insertions.added[stop], stop)
    return best


@step
def _update_insertions(
    families: Families, insertions: Insertions, row: Ints, size: int, filled: int
) -> None:
    """Bring the cheapest insertions up to date after one at the slot `filled`."""
    costs = families.costs
    for index in range(size, len(row)):
        stop = row[index]
        if insertions.wanted[families.family[stop]] <= 0:
            continue
        if insertions.slot[stop] >= filled:
            insertions.slot[stop] = (
                _STALE if insertions.slot[stop] == filled else insertions.slot[stop] + 1
            )
        for slot in range(filled, filled + 2):
            before, after = row[slot - 1], row[slot if slot < size else 0]
            added = detour(costs, before, stop, after)
            if added < insertions.added[stop]:
                insertions.slot[stop], insertions.added[stop] = slot, added


@step
def shuffle_row(row: Ints, rng: Rng) -> None:
    """Put stop 0 first and the others in a random order, as the k-TSP starts (section 3.3.2)."""
    row[0] = 0
    for stop in range(1, len(row)):
        place = 1 + below(rng, stop)
        row[stop] = row[place]
        row[place] = stop
