"""Solve the generalized covering TSP by a bee colony (Pandiri 2019, 6.3).

Readings: Subset-DRO keeps the better of its input and output, as the prose says. A scout takes
the output in any case, as in Algorithm 18, or it could never leave its facilities. The schedule of
equation 6.9 lasts 100 iterations, as in chapter 5. In equation 6.8, cover beyond the demand counts
for nothing: if it does count, the colony misses the thesis's results on one case in ten.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Floats, Ints
from planner.dense.single_tour import build_single_tour
from planner.kernels.steps import inline_step, step
from planner.methods.bee_colony import (
    BUILD,
    DONE,
    SCOUT,
    Colony,
    Hive,
    new_hive,
    next_job,
    perturbation_rate,
    run_colony,
    submit_trial,
)
from planner.methods.covering_tour import (
    CoverTables,
    Tour,
    add_stop,
    build_cover_tables,
    clear_tour,
    copy_row,
    drop_redundant,
    is_feasible,
    new_tour,
    recount_cover,
    reinsert,
    remove_at_random,
    row_cost,
    span,
)
from planner.methods.memo import Memo, fingerprint, new_memo, recall, remember
from planner.problem import Problem
from planner.rng import Rng, below, make_rng
from planner.run import Run
from planner.solution import Solution

COLONY = Colony(idle_iterations=500)
"""The colony's parameters default to the values of Table 6.1."""


def bee_colony(problem: Problem, run: Run, parameters: Colony = COLONY) -> Solution:
    """Seek the shortest tour that covers the quota, with Subset-DRO and Permut-DRO as moves."""
    single = build_single_tour(
        problem, "the generalized covering bee colony", "a quota", "weighted targets"
    )
    tables, rng = build_cover_tables(single), make_rng(run.seed)
    tour, insertions, memo = new_tour(tables), _new_insertions(tables), new_memo()
    hive = new_hive(parameters, len(tour.stops))
    interrupted = run_colony(
        hive, run, lambda jobs: _forage(hive, tables, tour, insertions, memo, rng, jobs)
    )
    return single.solution(hive.best[: hive.best[-1]], interrupted)


@lean_kernel
def _forage(
    hive: Hive,
    tables: CoverTables,
    tour: Tour,
    insertions: _Insertions,
    memo: Memo,
    rng: Rng,
    jobs: int,
) -> None:
    """Do up to `jobs` of the colony's jobs."""
    for _ in range(jobs):
        job = next_job(hive, rng)
        if job == DONE:
            return
        if job == BUILD:
            _build_tour(tables, tour, insertions, rng)
            copy_row(tour.stops, hive.trial)
        else:
            to_beat = inf if job == SCOUT else row_cost(tables, hive.trial) - tables.noise
            remove_at_random(
                tables, hive.trial, tour.stops, tour.taken, perturbation_rate(hive), rng
            )  # Subset-DRO.
            key = fingerprint(tour.stops)
            if recall(memo, key) < to_beat:  # The repair is deterministic: skip a known failure.
                _repair(tables, tour, insertions)
                remember(memo, key, row_cost(tables, tour.stops))
                if recall(memo, key) < to_beat:
                    copy_row(tour.stops, hive.trial)
            reinsert(tables, hive.trial, tour.taken, perturbation_rate(hive), rng)  # Permut-DRO.
        submit_trial(hive, row_cost(tables, hive.trial))


@step
def _build_tour(tables: CoverTables, tour: Tour, insertions: _Insertions, rng: Rng) -> None:
    """Build a first tour, adding facilities until the demand is met.

    Each is drawn, by a rule chosen at random, from the 3 cheapest, from the 3 that cover most, or
    from all that cover something new.
    """
    clear_tour(tables, tour)
    _price_insertions(tables, tour, insertions)
    while not is_feasible(tables, tour):
        rule, stops, count = below(rng, 3), insertions.stops, insertions.stops[-1]
        pick = below(rng, count if rule == 2 else min(count, 3))
        for rank in range(0 if rule == 2 else pick + 1):
            for index in range(rank + 1, count):
                stop, leader = stops[index], stops[rank]
                cheaper = insertions.added[stop] < insertions.added[leader]
                if cheaper if rule == 0 else insertions.gain[stop] > insertions.gain[leader]:
                    stops[rank], stops[index] = stop, leader
        _insert_facility(tables, tour, insertions, stops[pick])


@step
def _repair(tables: CoverTables, tour: Tour, insertions: _Insertions) -> None:
    """Add the facility with the best score (equation 6.8) until the demand is met; then prune."""
    recount_cover(tables, tour)
    if not is_feasible(tables, tour):
        _price_insertions(tables, tour, insertions)
    while not is_feasible(tables, tour):
        best, highest, wanted = insertions.stops[0], -inf, tables.need - tour.covered[0]
        for index in range(insertions.stops[-1]):
            stop = insertions.stops[index]
            score = min(insertions.gain[stop], wanted) / (max(insertions.added[stop], 0.0) + 1)
            if score > highest:
                best, highest = stop, score
        _insert_facility(tables, tour, insertions, best)
    drop_redundant(tables, tour)


class _Insertions(NamedTuple):
    """`_Insertions` tracks what each unvisited facility would cover and cost as a tour grows."""

    stops: Ints
    """`stops` lists the facilities that would cover something new, with their number last."""
    gain: Floats
    """`gain` holds, by stop, the weight that a facility would newly cover."""
    added: Floats
    """`added` holds, by stop, the cost of a facility's cheapest insertion."""
    behind: Ints
    """`behind` holds, by stop, the stop that a facility would follow at its cheapest insertion."""
    costs_into: Floats
    """`costs_into` is the transposed costs, so both legs of an insertion are read along a row."""


def _new_insertions(tables: CoverTables) -> _Insertions:
    count = len(tables.costs)
    row, behind = np.zeros(count + 1, np.int64), np.zeros(count, np.int64)
    return _Insertions(row, np.zeros(count), np.zeros(count), behind, tables.costs.T.copy())


@step
def _price_insertions(tables: CoverTables, tour: Tour, insertions: _Insertions) -> None:
    for stop in range(len(insertions.gain)):
        insertions.gain[stop] = 0
    for target in range(len(tour.counts)):
        if tour.counts[target] == 0:
            _change_gains(tables, insertions, target, tables.weights[target])
    count = 0
    for stop in range(len(insertions.gain)):
        insertions.stops[count], insertions.added[stop] = stop, inf
        count += insertions.gain[stop] > 0
    insertions.stops[-1] = count
    for slot in range(tour.stops[-1]):
        before, after = tour.stops[slot], _following(tour.stops, slot)
        if 2 * count > len(insertions.gain):  # Then it is quicker to try all, in vector registers.
            for stop in range(len(insertions.gain)):
                _try_leg(tables, insertions, stop, before, after)
        else:
            for stop in insertions.stops[:count]:
                _try_leg(tables, insertions, stop, before, after)


@step
def _insert_facility(tables: CoverTables, tour: Tour, insertions: _Insertions, stop: int) -> None:
    """Add `stop` to the tour, and revise the other facilities' insertions."""
    for target in tables.targets[span(tables.target_starts, stop)]:
        if tour.counts[target] == 0:
            _change_gains(tables, insertions, target, -tables.weights[target])
    slot = add_stop(tables, tour, stop)
    if tour.covered[0] >= tables.need:
        return
    before, after, count = tour.stops[slot - 1], _following(tour.stops, slot), 0
    for index in range(insertions.stops[-1]):
        other = insertions.stops[index]
        if insertions.gain[other] > 0:
            insertions.stops[count] = other
            count += 1
            if insertions.behind[other] == before:  # Its leg is gone.
                insertions.added[other] = inf
                for leg in range(tour.stops[-1]):
                    _try_leg(
                        tables, insertions, other, tour.stops[leg], _following(tour.stops, leg)
                    )
            else:
                _try_leg(tables, insertions, other, before, stop)
                _try_leg(tables, insertions, other, stop, after)
    insertions.stops[-1] = count


@inline_step
def _change_gains(tables: CoverTables, insertions: _Insertions, target: int, weight: float) -> None:
    for stop in tables.coverers[span(tables.coverer_starts, target)]:
        insertions.gain[stop] += weight


@inline_step
def _try_leg(
    tables: CoverTables, insertions: _Insertions, stop: int, before: int, after: int
) -> None:
    """Record the leg from `before` to `after` as the place for `stop`, if it is cheapest yet."""
    added = tables.costs[before, stop] + insertions.costs_into[after, stop]
    added -= tables.costs[before, after]
    cheaper = added < insertions.added[stop]
    insertions.behind[stop] = before if cheaper else insertions.behind[stop]
    insertions.added[stop] = added if cheaper else insertions.added[stop]


@inline_step
def _following(row: Ints, slot: int) -> int:
    return int(row[slot + 1 if slot + 1 < row[-1] else 0])
