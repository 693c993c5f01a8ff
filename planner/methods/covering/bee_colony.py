"""The bee colony for the covering salesman problem (Pandiri 2019, 5.3).

Reading: SSNB keeps the better of its input and output, as the prose says and Algorithm 15 does not.
"""

from __future__ import annotations

from planner.methods.covering.building import add_random_stops, build
from planner.methods.covering.exchanges import (
    Exchanges,
    general_exchange,
    new_exchanges,
    search_two_neighbourhoods,
)
from planner.methods.frames.borrowing import inline_kernel, kernel
from planner.methods.frames.chance import Rng, seeded
from planner.methods.frames.colony import (
    BUILD,
    DONE,
    Colony,
    Hive,
    new_hive,
    next_job,
    rate,
    run_colony,
    settle,
)
from planner.methods.frames.cover import (
    Layout,
    Tour,
    copy_row,
    drop_redundant,
    lay_out,
    new_tour,
    recount,
    reinsert,
    row_cost,
    thin_out,
)
from planner.methods.frames.memo import Memo, fingerprint, new_memo, recall, remember
from planner.methods.frames.single_tour import single_tour
from planner.problem import Problem
from planner.run import Run
from planner.solution import Solution

_SECTION_5_5 = Colony()


def bee_colony(problem: Problem, run: Run, parameters: Colony = _SECTION_5_5) -> Solution:
    single = single_tour(problem, "the covering bee colony", "a tour with no start")
    if single.need <= 0:
        return single.solution([])
    layout, rng = lay_out(single), seeded(run.seed)
    tour, exchanges, memo = new_tour(layout), new_exchanges(single, layout), new_memo()
    hive = new_hive(parameters, len(tour.stops))
    interrupted = run_colony(
        hive, run, lambda jobs: _forage(hive, layout, tour, exchanges, memo, rng, jobs)
    )
    return single.solution(hive.best[: hive.best[-1]], interrupted)


@kernel
def _forage(
    hive: Hive, layout: Layout, tour: Tour, exchanges: Exchanges, memo: Memo, rng: Rng, jobs: int
) -> None:
    for _ in range(jobs):
        job = next_job(hive, rng)
        if job == DONE:
            return
        if job == BUILD:
            build(layout, tour, exchanges, rng)
            copy_row(tour.stops, hive.trial)
        else:
            _change_subset(hive, layout, tour, exchanges, rng)
            _descend(hive, layout, tour, exchanges, memo, rng)
            reinsert(layout, hive.trial, tour.taken, rate(hive), rng)
        settle(hive, row_cost(layout, hive.trial))


@inline_kernel
def _change_subset(hive: Hive, layout: Layout, tour: Tour, exchanges: Exchanges, rng: Rng) -> None:
    """SSNB."""
    thin_out(layout, hive.trial, tour.stops, tour.taken, rate(hive), rng)
    recount(layout, tour)
    add_random_stops(layout, tour, exchanges, rng)
    drop_redundant(layout, tour)
    if row_cost(layout, tour.stops) < row_cost(layout, hive.trial):
        copy_row(tour.stops, hive.trial)


@inline_kernel
def _descend(
    hive: Hive, layout: Layout, tour: Tour, exchanges: Exchanges, memo: Memo, rng: Rng
) -> None:
    """LS2N and GE, unless they are known to leave this tour as it is."""
    key = fingerprint(hive.trial)
    if recall(memo, key) < row_cost(layout, hive.trial):
        copy_row(hive.trial, tour.stops)
        recount(layout, tour)
        search_two_neighbourhoods(layout, tour, exchanges, rng)
        general_exchange(layout, tour, exchanges, rng)
        copy_row(tour.stops, hive.trial)
        remember(memo, key, row_cost(layout, hive.trial))
