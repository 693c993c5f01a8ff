"""The local searches of the covering salesman methods: LS2N and GE (Pandiri 2019, 5.3.5)."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.methods.covering.stand_ins import StandIns, find_stand_ins
from planner.methods.frames.borrowing import inline_kernel, kernel
from planner.methods.frames.chance import Rng, below
from planner.methods.frames.cover import (
    Layout,
    Tour,
    add_stop,
    count_out,
    drop_redundant,
    place_cheapest,
    span,
)
from planner.methods.frames.cycle import cheapest_slot, insert_at, removal_saving, remove_at
from planner.methods.frames.single_tour import SingleTour

_PAIR, _SINGLE, _ANY = (np.int64(move) for move in range(3))
"""N1, N2 and GE. Unlike Python's own integers, these share one compiled `_sweep`."""


class Exchanges(NamedTuple):
    stand_ins: StandIns
    added: Floats
    """Scratch: the cost of each stop's cheapest insertion, or infinity until it is needed."""
    targets: Ints
    """Scratch."""


def new_exchanges(single: SingleTour, layout: Layout) -> Exchanges:
    stops, targets = single.covers.shape
    return Exchanges(find_stand_ins(single, layout), np.zeros(stops), np.zeros(targets, np.int64))


@kernel
def search_two_neighbourhoods(layout: Layout, tour: Tour, exchanges: Exchanges, rng: Rng) -> None:
    """LS2N: N1 and N2 in turn, until one of them, after the first, finds nothing."""
    _sweep(layout, tour, exchanges, _PAIR, rng)
    move = _SINGLE
    while _sweep(layout, tour, exchanges, move, rng):
        move = _PAIR if move == _SINGLE else _SINGLE


@inline_kernel
def general_exchange(layout: Layout, tour: Tour, exchanges: Exchanges, rng: Rng) -> None:
    _sweep(layout, tour, exchanges, _ANY, rng)


@kernel
def _sweep(layout: Layout, tour: Tour, exchanges: Exchanges, move: np.int64, rng: Rng) -> bool:
    """Go round the tour until `move` can replace no stop. Return whether it replaced any."""
    stops = tour.stops
    slot, failures, improved = layout.depots, 0, False
    while failures < stops[-1] - layout.depots:
        slot = slot if slot < stops[-1] else layout.depots
        stop = stops[slot]
        saving = removal_saving(layout.costs, stops, stops[-1], slot) - layout.noise
        stops[-1] = remove_at(stops, stops[-1], slot)
        if move == _PAIR:
            replaced = _replace_by_pair(layout, tour, exchanges, stop, saving, rng)
        else:
            replaced = _replace_by_one(layout, tour, exchanges, stop, saving, move == _ANY)
        if replaced:
            count_out(layout, tour, stop)
            failures, improved = 0, True
        else:
            stops[-1] = insert_at(stops, stops[-1], slot, stop)
            failures += 1
        slot += 1
    drop_redundant(layout, tour)
    return improved


@inline_kernel
def _replace_by_pair(
    layout: Layout, tour: Tour, exchanges: Exchanges, stop: int, saving: float, rng: Rng
) -> bool:
    """Add the first of the stop's pairs, from a random one on, that costs less than `saving`."""
    stand_ins, stops = exchanges.stand_ins, tour.stops
    pairs = stand_ins.pairs[span(stand_ins.pair_starts, stop)]
    for other in pairs:
        exchanges.added[other] = 0.0 if tour.visited[other] else inf
    at = 2 * below(rng, len(pairs) // 2)
    for _ in range(len(pairs) // 2):
        at = at + 2 if at + 2 < len(pairs) else 0
        first, second = pairs[at], pairs[at + 1]
        # By the triangle inequality, two stops add at least as much as either of them alone.
        if _added(layout, tour, exchanges, first) >= saving:
            continue
        if _added(layout, tour, exchanges, second) >= saving:
            continue
        if not tour.visited[first] and not tour.visited[second]:
            slot = place_cheapest(layout.costs, stops, first)
            _, then = cheapest_slot(layout.costs, stops, stops[-1], second)
            stops[-1] = remove_at(stops, stops[-1], slot)
            if exchanges.added[first] + then >= saving:
                continue
        for other in (first, second):
            if not tour.visited[other]:
                add_stop(layout, tour, other)
        return True
    return False


@inline_kernel
def _added(layout: Layout, tour: Tour, exchanges: Exchanges, stop: int) -> float:
    if exchanges.added[stop] == inf:
        exchanges.added[stop] = _insertion_cost(layout.costs, tour.stops, stop)
    return float(exchanges.added[stop])


@inline_kernel
def _insertion_cost(costs: Floats, row: Ints, stop: int) -> float:
    """A tour of one stop costs that stop's service, which is on the diagonal."""
    return cheapest_slot(costs, row, row[-1], stop)[1] if row[-1] else float(costs[stop, stop])


@inline_kernel
def _replace_by_one(
    layout: Layout, tour: Tour, exchanges: Exchanges, stop: int, saving: float, anywhere: bool
) -> bool:
    """Add the cheapest stop that covers what `stop` alone does, if it costs less than `saving`."""
    stand_ins, alone, count = exchanges.stand_ins, exchanges.targets, 0
    for target in layout.targets[span(layout.target_starts, stop)]:
        alone[count] = target
        count += tour.counts[target] == 1
    if anywhere and count:
        candidates = layout.coverers[span(layout.coverer_starts, alone[0])]
    else:
        candidates = stand_ins.singles[span(stand_ins.single_starts, stop)]
    best, least = -1, saving
    for other in candidates:
        met = 0
        while met < count and stand_ins.covered_by[alone[met], other]:
            met += 1
        if met == count and not tour.visited[other]:
            added = _insertion_cost(layout.costs, tour.stops, other)
            if added < least:
                best, least = other, added
    if best >= 0:
        add_stop(layout, tour, best)
    return best >= 0
