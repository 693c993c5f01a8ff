"""Solve the family TSP by a hyper-heuristic on three large neighbourhoods (Pandiri 2019, 4.3)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import cycle

from _sightroute_kernel import lean_kernel
from planner.arrays import Ints
from planner.dense.cycle import cycle_cost
from planner.errors import PlannerError
from planner.kernels.steps import step
from planner.methods.family.destroy_and_repair import (
    Insertions,
    add_at_random,
    add_cheapest,
    drop_surplus,
    new_insertions,
    remove_stop,
)
from planner.methods.family.families import Families, build_families, count_steps
from planner.methods.family.local_moves import exchange, relocate, swap, two_opt
from planner.methods.hyper_heuristic import (
    BUILD,
    DONE,
    Loop,
    Rules,
    Selection,
    new_loop,
    next_job,
    run_loop,
    submit_trial,
)
from planner.problem import Problem
from planner.rng import Rng, below, make_rng
from planner.run import Run
from planner.slices import run_in_slices
from planner.solution import Solution

LNS_1, LNS_2, LNS_3 = range(3)

_MOST_WORK = 4e9
"""Without a time limit, the loop ends after this much work at the latest."""
_LOOP_SHARE = 0.97
"""The loop gets this share of the run, and the local search the rest."""


@dataclass(frozen=True)
class HyperHeuristic:
    """The hyper-heuristic's parameters default to the values of section 4.4.1."""

    selection: Selection = "random"
    most_removed: int = 50
    """A move removes at most this many stops (NR)."""
    most_added: int = 50
    """A move adds at most this many stops (NA)."""
    worse_after: int = 50
    """A worse solution is accepted after more failures in a row than this (Limit_noimp)."""
    idle_iterations: int = 20_000
    """The loop ends after so many iterations without gain. The thesis stops on the clock alone."""

    def __post_init__(self) -> None:
        if min(self.most_removed, self.most_added) < 1:
            raise PlannerError("most_removed and most_added must be at least 1")


def hyper_heuristic(
    problem: Problem, run: Run, parameters: HyperHeuristic = HyperHeuristic()
) -> Solution:
    """Run HH(Random): Algorithms 12 and 13, and then the local search of section 4.3.6.

    Algorithm 13 never resets its counter after it takes a worse solution; we do, or it would take
    every one until the next gain. The thesis runs for 0.01 s a node and then searches locally.
    Here both fit in the time limit. Without one, the loop ends after `idle_iterations` without a
    new best, or after a fixed amount of work.
    """
    single, families = build_families(problem, "the family hyper-heuristic", "groups of targets")
    rules = Rules(parameters.selection, 3, parameters.worse_after, 1, parameters.idle_iterations)
    loop = new_loop(rules, len(single.stops), run)
    insertions, rng = new_insertions(families), make_rng(run.seed)
    most = (parameters.most_removed, parameters.most_added)
    first_part = replace(
        run,
        time_limit=run.time_limit and run.time_limit * _LOOP_SHARE,
        progress=lambda share: run.progress(share * _LOOP_SHARE),
    )
    interrupted = run_loop(
        loop,
        rules,
        first_part,
        lambda jobs: _do_jobs(loop, families, insertions, most, rng, jobs),
        count_steps(families, _MOST_WORK),
    ) or _apply_local_search(families, loop.best, run)
    return single.solution(loop.best[: families.size], interrupted)


def hyper_heuristic_greedy(
    problem: Problem, run: Run, parameters: HyperHeuristic = HyperHeuristic(selection="greedy")
) -> Solution:
    """Run HH(Greedy), which tries all three neighbourhoods in each iteration."""
    return hyper_heuristic(problem, run, parameters)


def hyper_heuristic_rand2(
    problem: Problem, run: Run, parameters: HyperHeuristic = HyperHeuristic(selection="rand2")
) -> Solution:
    """Run HH(Rand2), which tries two neighbourhoods at random in each iteration."""
    return hyper_heuristic(problem, run, parameters)


def _apply_local_search(families: Families, row: Ints, run: Run) -> bool:
    """Apply the four moves in turn until none improves. Return whether Ctrl-C came first."""
    moves, failures = cycle((swap, relocate, exchange, two_opt)), 0

    def advance(steps: int) -> float:
        nonlocal failures
        for _ in range(steps):
            failures = 0 if next(moves)(families, row) else failures + 1
            if failures == 4:
                return 1.0
        return _LOOP_SHARE

    return run_in_slices(run, advance)


@lean_kernel
def _do_jobs(
    loop: Loop,
    families: Families,
    insertions: Insertions,
    most: tuple[int, int],
    rng: Rng,
    jobs: int,
) -> None:
    """Do up to `jobs` of the loop's jobs.

    LNS_1 removes random stops and reinserts the same ones. LNS_2 removes random stops and refills
    the tour by cheapest insertion. LNS_3 adds random stops and then drops the surplus.
    """
    row, size, (most_removed, most_added) = loop.trial, families.size, most
    for _ in range(jobs):
        job = next_job(loop, rng)
        if job == DONE:
            return
        if job == LNS_3:
            count = _draw_count(min(most_added, len(row) - size), rng)
            grown = add_at_random(families.costs, row, size, count, len(row), rng)
            drop_surplus(families, insertions, row, grown)
        else:
            left = _clear(row) if job == BUILD else _remove_some(row, size, most_removed, rng)
            if job == LNS_1:
                add_at_random(families.costs, row, left, size - left, size, rng)
            else:
                add_cheapest(families, insertions, row, left)
        submit_trial(loop, job, cycle_cost(families.costs, row, size))


@step
def _clear(row: Ints) -> int:
    """Reset `row` to a tour of the start alone, and return its size."""
    for stop in range(len(row)):
        row[stop] = stop
    return 1


@step
def _remove_some(row: Ints, size: int, most: int, rng: Rng) -> int:
    for _ in range(_draw_count(min(most, size - 1), rng)):
        size = remove_stop(row, size, 1 + below(rng, size - 1))
    return size


@step
def _draw_count(most: int, rng: Rng) -> int:
    """Draw a whole number from 1 to `most`, or return 0 if `most` is 0."""
    return min(1 + below(rng, most), most)
