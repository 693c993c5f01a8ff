"""The bee colony for the generalized covering TSP (Pandiri 2019, 6.3).

Readings: Subset-DRO keeps the better of its input and output, as the prose says. A scout takes
the output in any case, as in Algorithm 18, or it could never leave its facilities. The schedule of
equation 6.9 lasts 100 iterations, as in chapter 5. In equation 6.8, cover beyond the demand counts
for nothing: if it does count, the colony misses the thesis's results on one case in ten.
"""

from __future__ import annotations

from math import inf

from _sightroute_kernel import lean_kernel
from planner.dense.single_tour import single_tour
from planner.methods.frames.colony import (
    BUILD,
    DONE,
    SCOUT,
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
    clear,
    copy_row,
    drop_redundant,
    is_feasible,
    layout_of,
    new_tour,
    recount,
    reinsert,
    row_cost,
    thin_out,
)
from planner.methods.frames.memo import Memo, fingerprint, new_memo, recall, remember
from planner.methods.generalized_covering.offers import (
    Offers,
    accept_offer,
    collect_offers,
    new_offers,
)
from planner.problem import Problem
from planner.rng import Rng, below, make_rng
from planner.run import Run
from planner.solution import Solution
from planner.steps import step

COLONY = Colony(idle_iterations=500)
"""The values of Table 6.1."""


def bee_colony(problem: Problem, run: Run, parameters: Colony = COLONY) -> Solution:
    single = single_tour(
        problem, "the generalized covering bee colony", "a quota", "weighted targets"
    )
    layout, rng = layout_of(single), make_rng(run.seed)
    tour, offers, memo = new_tour(layout), new_offers(layout), new_memo()
    hive = new_hive(parameters, len(tour.stops))
    interrupted = run_colony(
        hive, run, lambda jobs: _forage(hive, layout, tour, offers, memo, rng, jobs)
    )
    return single.solution(hive.best[: hive.best[-1]], interrupted)


@lean_kernel
def _forage(
    hive: Hive, layout: Layout, tour: Tour, offers: Offers, memo: Memo, rng: Rng, jobs: int
) -> None:
    for _ in range(jobs):
        job = next_job(hive, rng)
        if job == DONE:
            return
        if job == BUILD:
            _build(layout, tour, offers, rng)
            copy_row(tour.stops, hive.trial)
        else:
            to_beat = inf if job == SCOUT else row_cost(layout, hive.trial) - layout.noise
            thin_out(layout, hive.trial, tour.stops, tour.taken, rate(hive), rng)  # Subset-DRO.
            key = fingerprint(tour.stops)
            if recall(memo, key) < to_beat:  # The repair is deterministic: skip a known failure.
                _repair(layout, tour, offers)
                remember(memo, key, row_cost(layout, tour.stops))
                if recall(memo, key) < to_beat:
                    copy_row(tour.stops, hive.trial)
            reinsert(layout, hive.trial, tour.taken, rate(hive), rng)  # Permut-DRO.
        settle(hive, row_cost(layout, hive.trial))


@step
def _build(layout: Layout, tour: Tour, offers: Offers, rng: Rng) -> None:
    """At each step, one of the 3 cheapest facilities, one of the 3 that cover most, or any."""
    clear(layout, tour)
    collect_offers(layout, tour, offers)
    while not is_feasible(layout, tour):
        rule, stops, count = below(rng, 3), offers.stops, offers.stops[-1]
        pick = below(rng, count if rule == 2 else min(count, 3))
        for rank in range(0 if rule == 2 else pick + 1):
            for index in range(rank + 1, count):
                stop, leader = stops[index], stops[rank]
                cheaper = offers.added[stop] < offers.added[leader]
                if cheaper if rule == 0 else offers.gain[stop] > offers.gain[leader]:
                    stops[rank], stops[index] = stop, leader
        accept_offer(layout, tour, offers, stops[pick])


@step
def _repair(layout: Layout, tour: Tour, offers: Offers) -> None:
    """Add the facility with the best score (equation 6.8) until the demand is met; then prune."""
    recount(layout, tour)
    if not is_feasible(layout, tour):
        collect_offers(layout, tour, offers)
    while not is_feasible(layout, tour):
        best, highest, wanted = offers.stops[0], -inf, layout.need - tour.covered[0]
        for index in range(offers.stops[-1]):
            stop = offers.stops[index]
            score = min(offers.gain[stop], wanted) / (max(offers.added[stop], 0.0) + 1)
            if score > highest:
                best, highest = stop, score
        accept_offer(layout, tour, offers, best)
    drop_redundant(layout, tour)
