"""Solve the k-TSP by a multi-start hyper-heuristic (Pandiri 2019, section 3.4)."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

from _sightroute_kernel import lean_kernel
from planner.dense.cycle import cycle_cost
from planner.methods.family.destroy_and_repair import (
    Insertions,
    add_at_random,
    add_cheapest,
    new_insertions,
    remove_stop,
    shuffle_row,
)
from planner.methods.family.families import Families, build_families, count_steps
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
from planner.rng import Rng, make_rng, uniform
from planner.run import Run
from planner.solution import Solution

H_1, H_2 = range(2)

_MOST_WORK = 1e10
"""Without a time limit, the run ends after this much work at the latest."""


@dataclass(frozen=True)
class HyperHeuristic:
    """The hyper-heuristic's parameters default to the values of section 3.5."""

    selection: Selection = "random"
    starts: int = 100
    """The search starts this many times (N_rst)."""
    removal: float = 0.05
    """A move takes out each stop with this probability (rho_r)."""
    idle_iterations: int = 1000
    """A start ends after so many iterations without gain. The thesis stops on the clock alone."""


def hyper_heuristic(
    problem: Problem, run: Run, parameters: HyperHeuristic = HyperHeuristic()
) -> Solution:
    """Run HH_RAND (Algorithms 10 and 11), which accepts only improvements.

    A time limit is split evenly among the starts, as in the thesis. Without one, a start ends
    after `idle_iterations` without gain, and the run after a fixed amount of work at the latest.
    """
    single, families = build_families(problem, "the k-TSP hyper-heuristic")
    rules = Rules(parameters.selection, 2, inf, parameters.starts, parameters.idle_iterations)
    loop = new_loop(rules, len(single.stops), run)
    insertions, rng = new_insertions(families), make_rng(run.seed)
    interrupted = run_loop(
        loop,
        rules,
        run,
        lambda jobs: _do_jobs(loop, families, insertions, float(parameters.removal), rng, jobs),
        count_steps(families, _MOST_WORK),
    )
    return single.solution(loop.best[: families.size], interrupted)


def hyper_heuristic_greedy(
    problem: Problem, run: Run, parameters: HyperHeuristic = HyperHeuristic(selection="greedy")
) -> Solution:
    """Run HH_GREEDY, which tries both heuristics in each iteration."""
    return hyper_heuristic(problem, run, parameters)


@lean_kernel
def _do_jobs(
    loop: Loop, families: Families, insertions: Insertions, removal: float, rng: Rng, jobs: int
) -> None:
    """Do up to `jobs` of the loop's jobs.

    Both heuristics remove stops at random. H_1 then refills the tour by cheapest insertion from all
    unvisited stops, and H_2 reinserts the same ones in a random order.
    """
    row, size = loop.trial, families.size
    for _ in range(jobs):
        job = next_job(loop, rng)
        if job == DONE:
            return
        if job == BUILD:
            shuffle_row(row, rng)
        else:
            left = size
            for slot in range(size - 1, 0, -1):
                if uniform(rng) < removal:
                    left = remove_stop(row, left, slot)
            if job == H_1:
                add_cheapest(families, insertions, row, left)
            else:
                add_at_random(families.costs, row, left, size - left, size, rng)
        submit_trial(loop, job, cycle_cost(families.costs, row, size))
