"""Solve the covering salesman problem by a bee colony (Pandiri 2019, 5.3).

Reading: SSNB keeps the better of its input and output, as the prose says and Algorithm 15 does not.
"""

from __future__ import annotations

from _sightroute_kernel import lean_kernel
from planner.dense.single_tour import build_single_tour
from planner.methods.bee_colony import (
    BUILD,
    DONE,
    Colony,
    Hive,
    new_hive,
    next_job,
    perturbation_rate,
    run_colony,
    submit_trial,
)
from planner.methods.covering.construction import add_random_stops, build_tour
from planner.methods.covering.local_search import ANY, PAIR, LocalSearch, descend, new_local_search
from planner.methods.covering_tour import (
    CoverTables,
    Tour,
    build_cover_tables,
    copy_row,
    new_tour,
    recount_cover,
    reinsert,
    remove_at_random,
    row_cost,
)
from planner.problem import Problem
from planner.rng import Rng, make_rng
from planner.run import Run
from planner.solution import Solution

COLONY = Colony()
"""The colony's parameters default to the values of section 5.5."""


def bee_colony(problem: Problem, run: Run, parameters: Colony = COLONY) -> Solution:
    """Seek the shortest tour that covers every target, with SSNB, LS2N, GE and PTNB as moves."""
    single = build_single_tour(problem, "the covering bee colony", "a tour with no start")
    if single.need <= 0:
        return single.solution([])
    tables, rng = build_cover_tables(single), make_rng(run.seed)
    tour, search = new_tour(tables), new_local_search(single, tables)
    hive = new_hive(parameters, len(tour.stops))
    interrupted = run_colony(hive, run, lambda jobs: _forage(hive, tables, tour, search, rng, jobs))
    return single.solution(hive.best[: hive.best[-1]], interrupted)


@lean_kernel
def _forage(
    hive: Hive, tables: CoverTables, tour: Tour, search: LocalSearch, rng: Rng, jobs: int
) -> None:
    """Do up to `jobs` of the colony's jobs."""
    for _ in range(jobs):
        job = next_job(hive, rng)
        if job == DONE:
            return
        if job == BUILD:
            build_tour(tables, tour, search, rng)
            copy_row(tour.stops, hive.trial)
        else:
            remove_at_random(
                tables, hive.trial, tour.stops, tour.taken, perturbation_rate(hive), rng
            )  # SSNB.
            add_random_stops(tables, tour, search, rng)
            if row_cost(tables, tour.stops) >= row_cost(tables, hive.trial):
                copy_row(hive.trial, tour.stops)
                recount_cover(tables, tour)
            descend(tables, tour, search, PAIR, rng)  # LS2N.
            descend(tables, tour, search, ANY, rng)  # GE.
            copy_row(tour.stops, hive.trial)
            reinsert(tables, hive.trial, tour.taken, perturbation_rate(hive), rng)  # PTNB.
        submit_trial(hive, row_cost(tables, hive.trial))
