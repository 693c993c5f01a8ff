"""Search the small neighbourhoods of Pandiri 2019, sections 3.3.3 and 4.3.6.

Each function makes the first improving move that it finds in a row, and says whether there was one.
The moves are priced for asymmetric costs too.
"""

from __future__ import annotations

from _sightroute_kernel import lean_kernel
from planner.arrays import Ints
from planner.dense.cycle import cheapest_slot, detour, removal_saving, reverse
from planner.kernels.steps import step
from planner.methods.family.destroy_and_repair import insert_stop, remove_stop
from planner.methods.family.families import Families


@lean_kernel
def swap(families: Families, row: Ints) -> bool:
    """Swap the places of two stops of the tour."""
    costs, size, noise = families.costs, families.size, families.noise
    for first in range(1, size - 1):
        before, one, behind = row[first - 1], row[first], row[first + 1]
        for second in range(first + 1, size):
            ahead, other = row[second - 1], row[second]
            after = row[second + 1 if second + 1 < size else 0]
            gain = (
                costs[before, one] + costs[other, after] - costs[before, other] - costs[one, after]
            )
            if second == first + 1:
                gain += costs[one, other] - costs[other, one]
            else:
                gain += costs[one, behind] + costs[ahead, other]
                gain -= costs[other, behind] + costs[ahead, one]
            if gain > noise:
                row[first], row[second] = other, one
                return True
    return False


@lean_kernel
def relocate(families: Families, row: Ints) -> bool:
    """Move a stop of the tour to its cheapest place."""
    slot = 1
    while slot < families.size and not _replace(families, row, slot, families.size - 1):
        slot += 1
    return slot < families.size


@lean_kernel
def exchange(families: Families, row: Ints) -> bool:
    """Trade a stop of the tour for an unvisited one of its family, put at its cheapest place."""
    costs, size, noise = families.costs, families.size, families.noise
    for index in range(size, len(row)):
        stop = row[index]
        _slot, elsewhere = cheapest_slot(costs, row, size, stop)
        for slot in range(1, size):
            if families.family[row[slot]] != families.family[stop]:
                continue
            before, after = row[slot - 1], row[slot + 1 if slot + 1 < size else 0]
            in_its_place = detour(costs, before, stop, after)
            # Only a bound: the cheapest place elsewhere may be a leg that the trade removes.
            most = removal_saving(costs, row, size, slot) - min(elsewhere, in_its_place)
            if most > noise and _replace(families, row, slot, index):
                return True
    return False


@lean_kernel
def two_opt(families: Families, row: Ints) -> bool:
    """Reverse a segment of the tour."""
    costs, size, noise = families.costs, families.size, families.noise
    for first in range(1, size - 1):
        before, head, turning = row[first - 1], row[first], 0.0
        for last in range(first + 1, size):
            tail, after = row[last], row[last + 1 if last + 1 < size else 0]
            turning += costs[tail, row[last - 1]] - costs[row[last - 1], tail]
            gain = (
                costs[before, head] + costs[tail, after] - costs[before, tail] - costs[head, after]
            )
            if gain - turning > noise:
                reverse(row, first, last)
                return True
    return False


@step
def _replace(families: Families, row: Ints, slot: int, index: int) -> bool:
    """Take out the stop at `slot` and put in the one then at `index`, if that pays."""
    saving = removal_saving(families.costs, row, families.size, slot)
    size = remove_stop(row, families.size, slot)
    place, added = cheapest_slot(families.costs, row, size, row[index])
    pays = saving - added > families.noise
    insert_stop(row, size, index if pays else size, place if pays else slot)
    return pays
