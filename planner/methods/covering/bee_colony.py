"""The bee colony for the covering salesman problem (Pandiri 2019, 5.3).

Reading: SSNB keeps the better of its input and output, as the prose says and Algorithm 15 does not.
"""

from __future__ import annotations

from _sightroute_kernel import lean_kernel
from planner.dense.single_tour import single_tour
from planner.methods.covering.building import add_random_stops, build
from planner.methods.covering.exchanges import (
    ANY,
    PAIR,
    Exchanges,
    new_exchanges,
    sweep,
)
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
    layout_of,
    new_tour,
    recount,
    reinsert,
    row_cost,
    thin_out,
)
from planner.problem import Problem
from planner.rng import Rng, make_rng
from planner.run import Run
from planner.solution import Solution

COLONY = Colony()
"""The values of section 5.5."""


def bee_colony(problem: Problem, run: Run, parameters: Colony = COLONY) -> Solution:
    single = single_tour(problem, "the covering bee colony", "a tour with no start")
    if single.need <= 0:
        return single.solution([])
    layout, rng = layout_of(single), make_rng(run.seed)
    tour, exchanges = new_tour(layout), new_exchanges(single, layout)
    hive = new_hive(parameters, len(tour.stops))
    interrupted = run_colony(
        hive, run, lambda jobs: _forage(hive, layout, tour, exchanges, rng, jobs)
    )
    return single.solution(hive.best[: hive.best[-1]], interrupted)


@lean_kernel
def _forage(
    hive: Hive, layout: Layout, tour: Tour, exchanges: Exchanges, rng: Rng, jobs: int
) -> None:
    for _ in range(jobs):
        job = next_job(hive, rng)
        if job == DONE:
            return
        if job == BUILD:
            build(layout, tour, exchanges, rng)
            copy_row(tour.stops, hive.trial)
        else:
            thin_out(layout, hive.trial, tour.stops, tour.taken, rate(hive), rng)  # SSNB.
            add_random_stops(layout, tour, exchanges, rng)
            if row_cost(layout, tour.stops) >= row_cost(layout, hive.trial):
                copy_row(hive.trial, tour.stops)
                recount(layout, tour)
            sweep(layout, tour, exchanges, PAIR, rng)  # LS2N.
            sweep(layout, tour, exchanges, ANY, rng)  # GE.
            copy_row(tour.stops, hive.trial)
            reinsert(layout, hive.trial, tour.taken, rate(hive), rng)  # PTNB.
        settle(hive, row_cost(layout, hive.trial))
