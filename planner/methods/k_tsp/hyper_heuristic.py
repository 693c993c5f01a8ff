"""The k-TSP's multi-start hyper-heuristic (Pandiri 2019, section 3.4)."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

from _sightroute_kernel import lean_kernel
from planner.dense.cycle import cycle_cost
from planner.methods.family.families import Families, families_of, steps_allowed
from planner.methods.family.rebuilding import Offers, add_at_random, add_cheapest, leave, new_offers
from planner.methods.frames.hyper_heuristic import (
    BUILD,
    DONE,
    Loop,
    Rules,
    Selection,
    new_loop,
    next_job,
    run_loop,
    settle,
)
from planner.methods.k_tsp.start import random_row
from planner.problem import Problem
from planner.rng import Rng, make_rng, uniform
from planner.run import Run
from planner.solution import Solution

H_1, H_2 = range(2)

_MOST_WORK = 1e10
"""Where there is no time limit."""


@dataclass(frozen=True)
class HyperHeuristic:
    """The values of section 3.5."""

    selection: Selection = "random"
    starts: int = 100
    """N_rst."""
    removal: float = 0.05
    """rho_r, the chance that a stop is taken out."""
    idle_iterations: int = 1000
    """Ours: the thesis stops on the clock alone."""


def hyper_heuristic(
    problem: Problem, run: Run, parameters: HyperHeuristic = HyperHeuristic()
) -> Solution:
    """HH_RAND: Algorithms 10 and 11, accepting only improvements.

    A time limit is split evenly among the starts, as in the thesis. Without one, a start ends
    after `idle_iterations` without gain, and the run after a fixed amount of work at the latest.
    """
    single, families = families_of(problem, "the k-TSP hyper-heuristic")
    rules = Rules(parameters.selection, 2, inf, parameters.starts, parameters.idle_iterations)
    loop = new_loop(rules, len(single.stops), run)
    offers, rng = new_offers(families), make_rng(run.seed)
    interrupted = run_loop(
        loop,
        rules,
        run,
        lambda jobs: _work(loop, families, offers, float(parameters.removal), rng, jobs),
        steps_allowed(families, _MOST_WORK),
    )
    return single.solution(loop.best[: families.size], interrupted)


def hyper_heuristic_greedy(
    problem: Problem, run: Run, parameters: HyperHeuristic = HyperHeuristic(selection="greedy")
) -> Solution:
    """HH_GREEDY, which tries both heuristics in each iteration."""
    return hyper_heuristic(problem, run, parameters)


@lean_kernel
def _work(
    loop: Loop, families: Families, offers: Offers, removal: float, rng: Rng, jobs: int
) -> None:
    row, size = loop.trial, families.size
    for _ in range(jobs):
        job = next_job(loop, rng)
        if job == DONE:
            return
        if job == BUILD:
            random_row(row, rng)
        else:
            left = size
            for slot in range(size - 1, 0, -1):
                if uniform(rng) < removal:
                    left = leave(row, left, slot)
            if job == H_1:
                add_cheapest(families, offers, row, left)
            else:
                add_at_random(families.costs, row, left, size - left, size, rng)
        settle(loop, job, cycle_cost(families.costs, row, size))
