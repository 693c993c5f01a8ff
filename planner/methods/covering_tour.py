"""Edit a covering tour, and track which targets it covers and which stops are redundant.

A population keeps a tour as a row: its stops, with their number in the row's last place.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.dense.cycle import (
    cheapest_slot,
    copy_items,
    cycle_cost,
    insert_at,
    removal_saving,
    remove_at,
)
from planner.dense.single_tour import SingleTour
from planner.kernels.steps import inline_step, step
from planner.rng import Rng, shuffle, uniform


class CoverTables(NamedTuple):
    """`CoverTables` restates a `SingleTour` as arrays that kernels can read."""

    costs: Floats
    """`costs` has the shape (stops, stops). A leg's cost includes the service at its end."""
    depots: int
    targets: Ints
    target_starts: Ints
    """`target_starts` gives where the targets of each stop begin in `targets`."""
    coverers: Ints
    coverer_starts: Ints
    """`coverer_starts` gives where the stops that cover each target begin in `coverers`."""
    weights: Floats
    need: float
    noise: float
    """A saving below this may be a rounding error."""


class Tour(NamedTuple):
    """A `Tour` is the covering tour being edited, with the counts of what it covers."""

    stops: Ints
    """`stops`, of shape (stops + 1,), lists the tour in order, with its size in the last place."""
    visited: Bools
    counts: Ints
    """`counts` gives for each target how many of the tour's stops cover it."""
    covered: Floats
    """`covered`, of shape (1,), holds the weight of the covered targets."""
    savings: Floats
    """`savings` is scratch for what the removal of each stop that may be redundant would save."""
    taken: Ints
    """`taken` lists the stops that `remove_at_random` took out, laid out as `stops` is."""


def build_cover_tables(single: SingleTour) -> CoverTables:
    costs = single.finite_legs()
    costs += single.service
    by_stop, by_target = single.covers, single.covers.tocsc()
    return CoverTables(
        costs=costs,
        depots=single.depots,
        targets=by_stop.indices.astype(np.int64),
        target_starts=by_stop.indptr.astype(np.int64),
        coverers=by_target.indices.astype(np.int64),
        coverer_starts=by_target.indptr.astype(np.int64),
        weights=single.weights,
        need=single.need,
        noise=1e-12 * float(costs.max(initial=0)),
    )


def new_tour(tables: CoverTables) -> Tour:
    stops = len(tables.costs)
    return Tour(
        stops=np.zeros(stops + 1, np.int64),
        visited=np.zeros(stops, bool),
        counts=np.zeros(len(tables.weights), np.int64),
        covered=np.zeros(1),
        savings=np.zeros(stops),
        taken=np.zeros(stops + 1, np.int64),
    )


@inline_step
def span(starts: Ints, index: int) -> slice:
    """Return where list `index` lies among lists that are stored end to end."""
    return slice(starts[index], starts[index + 1])


@inline_step
def row_cost(tables: CoverTables, row: Ints) -> float:
    return cycle_cost(tables.costs, row, row[-1])


@inline_step
def copy_row(row: Ints, copy: Ints) -> None:
    copy_items(row, copy, row[-1])
    copy[-1] = row[-1]


@inline_step
def is_feasible(tables: CoverTables, tour: Tour) -> bool:
    return bool(tour.covered[0] >= tables.need)


@inline_step
def add_cover(tables: CoverTables, tour: Tour, stop: int) -> None:
    """Note that `stop` has joined the tour."""
    tour.visited[stop], gained = True, 0.0
    for target in tables.targets[span(tables.target_starts, stop)]:
        gained += tables.weights[target] * (tour.counts[target] == 0)
        tour.counts[target] += 1
    tour.covered[0] += gained


@inline_step
def drop_cover(tables: CoverTables, tour: Tour, stop: int) -> None:
    """Note that `stop` has left the tour."""
    tour.visited[stop], lost = False, 0.0
    for target in tables.targets[span(tables.target_starts, stop)]:
        tour.counts[target] -= 1
        lost += tables.weights[target] * (tour.counts[target] == 0)
    tour.covered[0] -= lost


@step
def recount_cover(tables: CoverTables, tour: Tour) -> None:
    """Bring the rest of `tour` into line with `tour.stops`."""
    for stop in range(len(tour.visited)):
        tour.visited[stop] = False
    for target in range(len(tour.counts)):
        tour.counts[target] = 0
    tour.covered[0] = 0
    for slot in range(tour.stops[-1]):
        add_cover(tables, tour, tour.stops[slot])


@inline_step
def clear_tour(tables: CoverTables, tour: Tour) -> None:
    """Empty `tour` of all but its depot, if it has one."""
    tour.stops[0], tour.stops[-1] = 0, tables.depots
    recount_cover(tables, tour)


@step
def insert_cheapest(costs: Floats, row: Ints, stop: int) -> int:
    """Put `stop` into `row` where it adds least, and return that slot."""
    slot, _ = cheapest_slot(costs, row, row[-1], stop)
    row[-1] = insert_at(row, row[-1], slot, stop)
    return slot


@step
def add_stop(tables: CoverTables, tour: Tour, stop: int) -> int:
    """Insert `stop` where it adds least, count what it covers, and return its slot."""
    add_cover(tables, tour, stop)
    return insert_cheapest(tables.costs, tour.stops, stop)


@step
def adds_cover(tables: CoverTables, tour: Tour, stop: int) -> bool:
    """Return whether `stop` covers a target that the tour does not."""
    for target in tables.targets[span(tables.target_starts, stop)]:
        if tour.counts[target] == 0:
            return True
    return False


@step
def remove_at_random(
    tables: CoverTables, row: Ints, kept: Ints, taken: Ints, rate: float, rng: Rng
) -> None:
    """Deal the stops of `row` into `taken`, each with probability `rate`, or else into `kept`."""
    size, keeping, taking = row[-1], 0, 0
    for slot in range(size):
        stop, take = row[slot], slot >= tables.depots and uniform(rng) < rate
        kept[keeping], taken[taking] = stop, stop
        keeping, taking = keeping + (not take), taking + take
    kept[-1], taken[-1] = keeping, taking


@step
def reinsert(tables: CoverTables, row: Ints, taken: Ints, rate: float, rng: Rng) -> None:
    """Take stops out of `row` and put them back at their cheapest (PTNB and Permut-DRO)."""
    remove_at_random(tables, row, row, taken, rate, rng)
    shuffle(rng, taken, taken[-1])
    for index in range(taken[-1]):
        insert_cheapest(tables.costs, row, taken[index])


@step
def drop_redundant(tables: CoverTables, tour: Tour) -> None:
    """Remove stops while the cover stays feasible, always the one that saves most."""
    stops, savings = tour.stops, tour.savings
    for slot in range(stops[-1]):
        spare = slot >= tables.depots and _is_redundant(tables, tour, stops[slot])
        savings[stops[slot]] = (
            removal_saving(tables.costs, stops, stops[-1], slot) if spare else -inf
        )
    while True:
        best, most = -1, -tables.noise
        for slot in range(stops[-1]):
            best = slot if savings[stops[slot]] >= most else best
            most = max(most, savings[stops[slot]])
        if best < 0:
            return
        stop = stops[best]
        savings[stop] = -inf
        if _is_redundant(tables, tour, stop):
            drop_cover(tables, tour, stop)
            size = stops[-1] = remove_at(stops, stops[-1], best)
            for slot in (best - 1 if best > 0 else size - 1, best if best < size else 0):
                if savings[stops[slot]] > -inf:
                    savings[stops[slot]] = removal_saving(tables.costs, stops, size, slot)


@inline_step
def _is_redundant(tables: CoverTables, tour: Tour, stop: int) -> bool:
    left = tour.covered[0]
    for target in tables.targets[span(tables.target_starts, stop)]:
        left -= tables.weights[target] * (tour.counts[target] == 1)
        if left < tables.need:
            return False
    return True
