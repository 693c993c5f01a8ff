"""The local searches of the covering salesman methods: LS2N and GE (Pandiri 2019, 5.3.5)."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.dense.cycle import detour, insert_at, removal_saving, remove_at
from planner.dense.single_tour import SingleTour
from planner.methods.covering.stand_ins import StandIns, find_stand_ins
from planner.methods.frames.cover import (
    Layout,
    Tour,
    add_stop,
    count_in,
    count_out,
    drop_redundant,
    row_cost,
    span,
)
from planner.methods.frames.memo import Memo, fingerprint, new_memo, recall, remember
from planner.rng import Rng, below
from planner.steps import inline_step, step

PAIR, SINGLE, ANY = (np.int64(move) for move in range(3))
"""N1, N2 and GE. Unlike Python's own integers, these share one compiled `sweep`."""


class _Prices(NamedTuple):
    """The cheapest insertions of one stop's stand-ins."""

    added: Floats
    slots: Ints
    near: Ints
    """Scratch: the slots that are worth trying."""


class Exchanges(NamedTuple):
    """The stand-ins, and scratch space for trying them."""

    stand_ins: StandIns
    optima: Memo
    prices: _Prices
    targets: Ints
    candidates: Ints


def new_exchanges(single: SingleTour, layout: Layout) -> Exchanges:
    stops, targets = single.covers.shape
    slots, near, candidates = np.zeros((3, stops + 1), np.int64)
    prices = _Prices(np.zeros(stops), slots, near)
    return Exchanges(
        find_stand_ins(single, layout), new_memo(), prices, np.zeros(targets, np.int64), candidates
    )


@step
def sweep(layout: Layout, tour: Tour, exchanges: Exchanges, first: np.int64, rng: Rng) -> None:
    """From `PAIR`, LS2N: N1 and N2 in turn, until one but the first finds nothing. From `ANY`, GE.

    Each goes round the tour until it can replace no stop, and then drops redundant stops. Most
    descents run into a local optimum that was met before, and end there at once.
    """
    stops, move, rounds, improved = tour.stops, first, 0, False
    while rounds == 0 or (first != ANY and (improved or rounds == 1)):
        slot, failures, improved = layout.depots, 0, False
        while stops[-1] > 1 and failures < stops[-1] - layout.depots:
            if failures == 0 and recall(exchanges.optima, fingerprint(stops) ^ int(first)) > -inf:
                return
            slot = slot if slot < stops[-1] else layout.depots
            stop = stops[slot]
            saving = removal_saving(layout.costs, stops, stops[-1], slot) - layout.noise
            stops[-1] = remove_at(stops, stops[-1], slot)
            if (
                _replace_by_pair(layout, tour, exchanges, stop, saving, rng)
                if move == PAIR
                else _replace_by_one(layout, tour, exchanges, stop, saving, move == ANY)
            ):
                count_out(layout, tour, stop)
                failures, improved = 0, True
            else:
                stops[-1] = insert_at(stops, stops[-1], slot, stop)
                failures += 1
            slot += 1
        drop_redundant(layout, tour)
        move, rounds = PAIR if move == SINGLE else SINGLE, rounds + 1
    remember(exchanges.optima, fingerprint(stops) ^ int(first), row_cost(layout, stops))


@step
def _replace_by_pair(
    layout: Layout, tour: Tour, exchanges: Exchanges, stop: int, saving: float, rng: Rng
) -> bool:
    """Add the first of the stop's pairs, from a random one on, that costs less than `saving`."""
    stand_ins, stops, (added, slots, _) = exchanges.stand_ins, tour.stops, exchanges.prices
    pairs = stand_ins.pairs[span(stand_ins.pair_starts, stop)]
    partners = stand_ins.partners[span(stand_ins.partner_starts, stop)]
    _price(layout.costs, stops, stop, saving, partners, exchanges.prices)
    for other in partners:
        added[other] = 0.0 if tour.visited[other] else added[other]
    at = 2 * below(rng, len(pairs) // 2)
    for _pair in range(len(pairs) // 2):
        at = at + 2 if at + 2 < len(pairs) else 0
        first, second = pairs[at], pairs[at + 1]
        if max(added[first], added[second]) >= saving:  # Two add no less than either alone.
            continue
        if not tour.visited[first] and not tour.visited[second]:
            before, after = _leg_at(stops, slots[first])
            then = min(
                detour(layout.costs, before, second, first),
                detour(layout.costs, first, second, after),
                inf if slots[first] == slots[second] else added[second],
            )
            if added[first] + then >= saving:
                continue
        if not tour.visited[first]:
            stops[-1] = insert_at(stops, stops[-1], slots[first], first)
            count_in(layout, tour, first)
        if not tour.visited[second]:
            add_stop(layout, tour, second)
        return True
    return False


@step
def _replace_by_one(
    layout: Layout, tour: Tour, exchanges: Exchanges, stop: int, saving: float, anywhere: bool
) -> bool:
    """Add the cheapest stop that covers what `stop` alone does, if it costs less than `saving`."""
    stand_ins, alone, needed, count = exchanges.stand_ins, exchanges.targets, 0, 0
    for target in layout.targets[span(layout.target_starts, stop)]:
        alone[needed] = target
        needed += tour.counts[target] == 1
    if anywhere and needed:
        others = layout.coverers[span(layout.coverer_starts, alone[0])]
    else:
        others = stand_ins.singles[span(stand_ins.single_starts, stop)]
    for other in others:
        met = 0
        while met < needed and stand_ins.covered_by[alone[met], other]:
            met += 1
        exchanges.candidates[count] = other
        count += met == needed and not tour.visited[other]
    able, added = exchanges.candidates[:count], exchanges.prices.added
    _price(layout.costs, tour.stops, stop, saving, able, exchanges.prices)
    best, least = stop, saving
    for other in able:
        if added[other] < least:
            best, least = other, added[other]
    if best != stop:
        add_stop(layout, tour, best)
    return best != stop


@step
def _price(
    costs: Floats, row: Ints, stop: int, saving: float, others: Ints, prices: _Prices
) -> None:
    """Find the cheapest insertion of each of `others`, where it may be below `saving`.

    By the triangle inequality, another stop's detour from a leg is at least that of `stop`, less
    the way from one to the other and back. That rules out all but a few legs.
    """
    (added, slots, near), reach, count = prices, 0.0, 0
    for other in others:
        reach, added[other] = max(reach, costs[stop, other] + costs[other, stop]), inf
    for slot in range(1, row[-1] + 1 if len(others) else 0):
        before, after = _leg_at(row, slot)
        near[count] = slot
        count += detour(costs, before, stop, after) - reach < saving
    for slot in near[:count]:
        before, after = _leg_at(row, slot)
        for other in others:
            extra = detour(costs, before, other, after)
            slots[other] = slot if extra < added[other] else slots[other]
            added[other] = min(added[other], extra)


@inline_step
def _leg_at(row: Ints, slot: int) -> tuple[int, int]:
    return row[slot - 1], row[slot if slot < row[-1] else 0]
