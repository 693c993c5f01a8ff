"""Solve the k-TSP by multi-start general variable neighbourhood search (Pandiri 2019, 3.3)."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

from _sightroute_kernel import lean_kernel
from planner.arrays import Ints
from planner.dense.cycle import cycle_cost
from planner.kernels.steps import step
from planner.methods.family.destroy_and_repair import add_at_random, remove_stop, shuffle_row
from planner.methods.family.families import Families, build_families, count_steps
from planner.methods.family.local_moves import exchange, swap
from planner.methods.hyper_heuristic import (
    BUILD,
    DONE,
    Loop,
    Rules,
    new_loop,
    next_job,
    run_loop,
    submit_trial,
)
from planner.problem import Problem
from planner.rng import Rng, below, make_rng
from planner.run import Run
from planner.solution import Solution

N_1, N_2 = range(2)

_MOST_WORK = 4e9
"""Without a time limit, the run ends after this much work at the latest."""


@dataclass(frozen=True)
class Gvns:
    """The search's parameters default to the values of section 3.5."""

    starts: int = 100
    """The search starts this many times (N_rst)."""
    idle_iterations: int = 100
    """A start ends after so many iterations without gain. The thesis stops on the clock alone."""


def gvns(problem: Problem, run: Run, parameters: Gvns = Gvns()) -> Solution:
    """Run Algorithm 9: shake, and then descend by exchanges (N_1) and swaps (N_2).

    The thesis never defines the shake; ours is one random move of N_p. A time limit is split
    evenly among the starts, but a descent runs on into the next start's time. Without a limit, a
    start ends after `idle_iterations` without gain, and the run after a fixed amount of work at
    the latest.
    """
    single, families = build_families(problem, "the variable neighbourhood search")
    rules = Rules("in turn", 2, inf, parameters.starts, parameters.idle_iterations)
    loop, rng, job = new_loop(rules, len(single.stops), run), make_rng(run.seed), DONE

    def work(moves: int) -> None:
        nonlocal job
        job = _do_jobs(loop, families, job, rng, moves)

    interrupted = run_loop(loop, rules, run, work, count_steps(families, _MOST_WORK))
    if job != DONE:
        submit_trial(loop, job, cycle_cost(families.costs, loop.trial, families.size))
    return single.solution(loop.best[: families.size], interrupted)


@lean_kernel
def _do_jobs(loop: Loop, families: Families, job: int, rng: Rng, moves: int) -> int:
    """Make up to `moves` moves, and return the job whose descent is under way, or else DONE.

    `job` is what the last call returned. Work is counted in moves, since a whole descent can take
    minutes.
    """
    row = loop.trial
    for _ in range(moves):
        if job == DONE:
            job = next_job(loop, rng)
            if job == DONE:
                break
            if job == BUILD:
                shuffle_row(row, rng)
            else:
                _shake(families, row, job, rng)
        if job == BUILD or not (exchange(families, row) or swap(families, row)):
            submit_trial(loop, job, cycle_cost(families.costs, row, families.size))
            job = DONE
    return job


@step
def _shake(families: Families, row: Ints, neighbourhood: int, rng: Rng) -> None:
    """Make one random move: an exchange with an unvisited stop (N_1), or a swap (N_2)."""
    size = families.size
    slot = 1 + below(rng, size - 1)
    if neighbourhood == N_1 and 1 < size < len(row):
        index = size + below(rng, len(row) - size)
        left = remove_stop(row, size, slot)
        row[left], row[index] = row[index], row[left]
        add_at_random(families.costs, row, left, 1, size, rng)
    elif neighbourhood == N_2 and size > 2:
        other = 1 + (slot + below(rng, size - 2)) % (size - 1)
        row[slot], row[other] = row[other], row[slot]
