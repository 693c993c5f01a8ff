"""Improve a covering tour by the local searches LS2N and GE (Pandiri 2019, 5.3.5).

Both replace a stop with substitutes. In the thesis the targets are the cities themselves. Where
they are not, a stop's nearest stops that share a target with it play the part of "the cities that
it covers".
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.dense.cycle import detour, insert_at, removal_saving, remove_at
from planner.dense.single_tour import SingleTour
from planner.kernels.steps import inline_step, step
from planner.methods.covering_tour import (
    CoverTables,
    Tour,
    add_cover,
    add_stop,
    drop_cover,
    drop_redundant,
    row_cost,
    span,
)
from planner.methods.memo import Memo, fingerprint, new_memo, recall, remember
from planner.rng import Rng, below

PAIR, SINGLE, ANY = range(3)
"""The moves `PAIR`, `SINGLE` and `ANY` are the thesis's N1, N2 and GE."""
_SINGLES = 12
_PAIRED = 40
"""A pair is sought among so many of the nearest stops that share a target."""
_PAIRS = 100
"""Each stop keeps this many of its nearest pairs."""


class _Insertions(NamedTuple):
    """`_Insertions` holds the cost and the slot of each substitute's cheapest insertion."""

    added: Floats
    slots: Ints
    near: Ints
    """`near` is scratch for the slots that are worth trying."""


class LocalSearch(NamedTuple):
    """A `LocalSearch` holds the substitutes, the local optima met so far, and scratch space."""

    substitutes: _Substitutes
    optima: Memo
    insertions: _Insertions
    targets: Ints
    candidates: Ints


def new_local_search(single: SingleTour, tables: CoverTables) -> LocalSearch:
    stops, targets = single.covers.shape
    slots, near, candidates = np.zeros((3, stops + 1), np.int64)
    insertions = _Insertions(np.zeros(stops), slots, near)
    return LocalSearch(
        _find_substitutes(single, tables),
        new_memo(),
        insertions,
        np.zeros(targets, np.int64),
        candidates,
    )


@step
def descend(tables: CoverTables, tour: Tour, search: LocalSearch, first: int, rng: Rng) -> None:
    """Run GE if `first` is `ANY`, or LS2N: N1 and N2 in turn, until a later one finds nothing.

    Each goes round the tour until it can replace no stop, and then drops redundant stops. Most
    descents run into a local optimum that was met before, and end there at once.
    """
    stops, move, rounds, improved = tour.stops, first, 0, False
    while rounds == 0 or (first != ANY and (improved or rounds == 1)):
        slot, failures, improved = tables.depots, 0, False
        while stops[-1] > 1 and failures < stops[-1] - tables.depots:
            if failures == 0 and recall(search.optima, fingerprint(stops) ^ first) > -inf:
                return
            slot = slot if slot < stops[-1] else tables.depots
            stop = stops[slot]
            saving = removal_saving(tables.costs, stops, stops[-1], slot) - tables.noise
            stops[-1] = remove_at(stops, stops[-1], slot)
            if (
                _replace_by_pair(tables, tour, search, stop, saving, rng)
                if move == PAIR
                else _replace_by_one(tables, tour, search, stop, saving, move == ANY)
            ):
                drop_cover(tables, tour, stop)
                failures, improved = 0, True
            else:
                stops[-1] = insert_at(stops, stops[-1], slot, stop)
                failures += 1
            slot += 1
        drop_redundant(tables, tour)
        move, rounds = PAIR if move == SINGLE else SINGLE, rounds + 1
    remember(search.optima, fingerprint(stops) ^ first, row_cost(tables, stops))


@step
def _replace_by_pair(
    tables: CoverTables, tour: Tour, search: LocalSearch, stop: int, saving: float, rng: Rng
) -> bool:
    """Add the first of the stop's pairs, from a random one on, that costs less than `saving`."""
    substitutes, stops, (added, slots, _) = search.substitutes, tour.stops, search.insertions
    pairs = substitutes.pairs[span(substitutes.pair_starts, stop)]
    partners = substitutes.partners[span(substitutes.partner_starts, stop)]
    _price_insertions(tables.costs, stops, stop, saving, partners, search.insertions)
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
                detour(tables.costs, before, second, first),
                detour(tables.costs, first, second, after),
                inf if slots[first] == slots[second] else added[second],
            )
            if added[first] + then >= saving:
                continue
        if not tour.visited[first]:
            stops[-1] = insert_at(stops, stops[-1], slots[first], first)
            add_cover(tables, tour, first)
        if not tour.visited[second]:
            add_stop(tables, tour, second)
        return True
    return False


@step
def _replace_by_one(
    tables: CoverTables, tour: Tour, search: LocalSearch, stop: int, saving: float, anywhere: bool
) -> bool:
    """Add the cheapest stop that covers what `stop` alone does, if it costs less than `saving`."""
    substitutes, alone, needed, count = search.substitutes, search.targets, 0, 0
    for target in tables.targets[span(tables.target_starts, stop)]:
        alone[needed] = target
        needed += tour.counts[target] == 1
    if anywhere and needed:
        others = tables.coverers[span(tables.coverer_starts, alone[0])]
    else:
        others = substitutes.singles[span(substitutes.single_starts, stop)]
    for other in others:
        met = 0
        while met < needed and substitutes.covered_by[alone[met], other]:
            met += 1
        search.candidates[count] = other
        count += met == needed and not tour.visited[other]
    able, added = search.candidates[:count], search.insertions.added
    _price_insertions(tables.costs, tour.stops, stop, saving, able, search.insertions)
    best, least = stop, saving
    for other in able:
        if added[other] < least:
            best, least = other, added[other]
    if best != stop:
        add_stop(tables, tour, best)
    return best != stop


@step
def _price_insertions(
    costs: Floats, row: Ints, stop: int, saving: float, others: Ints, insertions: _Insertions
) -> None:
    """Find the cheapest insertion of each of `others`, where it may be below `saving`.

    By the triangle inequality, another stop's detour from a leg is at least that of `stop`, less
    the way from one to the other and back. That rules out all but a few legs.
    """
    (added, slots, near), reach, count = insertions, 0.0, 0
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


class _Substitutes(NamedTuple):
    """`_Substitutes` lists for each stop those that might replace it. The lists lie end to end."""

    singles: Ints
    """N2 tries these stops one at a time."""
    single_starts: Ints
    pairs: Ints
    """N1 tries these stops two at a time.

    A pair covers all that the replaced stop does, though neither of the two does so alone.
    """
    pair_starts: Ints
    partners: Ints
    """`partners` lists the stops that occur in a stop's pairs, each once."""
    partner_starts: Ints
    covered_by: Bools
    """`covered_by`, of shape (targets, stops), says whether a stop covers a target."""
    cities: bool
    """`cities` is true if target i is stop i, as in the thesis."""


def _find_substitutes(single: SingleTour, tables: CoverTables) -> _Substitutes:
    covered_by = np.ascontiguousarray(single.covers.T.toarray())
    targets, stops = covered_by.shape
    cities = targets == stops and bool(covered_by.diagonal().all())
    singles, pairs = [], []
    for stop, own in enumerate(np.split(tables.targets, tables.target_starts[1:-1])):
        shared = covered_by[own]
        others = np.flatnonzero(shared.any(axis=0) & (np.arange(stops) != stop))
        near = others[np.argsort(tables.costs[stop, others], kind="stable")[:_PAIRED]]
        singles.append(own if cities else near[:_SINGLES])
        pairs.append(near[_find_covering_pairs(~shared[:, near])].ravel())
    partners = [np.unique(paired) for paired in pairs]
    return _Substitutes(
        *_concatenate(singles), *_concatenate(pairs), *_concatenate(partners), covered_by, cities
    )


def _find_covering_pairs(misses: Bools) -> Ints:
    """Return the first pairs of columns that each miss some row, but never the same one."""
    both = misses.T.astype(np.float32) @ misses.astype(np.float32)
    partial = both.diagonal() > 0
    return np.argwhere(np.tril((both == 0) & partial & partial[:, None]))[:_PAIRS]


def _concatenate(lists: list[Ints]) -> tuple[Ints, Ints]:
    """Return the lists end to end, and the offsets that bound them."""
    return np.concatenate(lists), np.cumsum([0, *map(len, lists)])
