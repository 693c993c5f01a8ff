"""The default search: which chains start from which plans, how hot, and for how long."""

from __future__ import annotations

import os
from concurrent.futures import ThreadPoolExecutor
from math import inf

import numpy as np

from planner.errors import ProblemError
from planner.problem import Problem
from planner.run import Run
from planner.search.anneal import anneal
from planner.search.budget import Deadline, Effort
from planner.search.chain import build_chains, expected_visits
from planner.search.listing import to_listing, to_trips
from planner.search.team import Start, Team
from planner.solution import Solution
from planner.validator import evaluate

_CHAINS = 2
"""Fixed when the search stops on effort, so that the answer does not depend on the cores."""
_HOT, _WARM, _MILD, _COOL, _COLD = 0.5, 0.2, 0.07, 0.03, 0.015
"""Temperatures, as shares of the cost of a typical visit."""
_PROBED, _EXPLORED, _BRED, _REFINED = 0.04, 0.35, 0.85, 0.97
"""The share of the budget that is spent when each stage ends."""
_EXPLORING_STEPS, _BREEDING_STEPS = 100, 400
"""How many steps for each visit a round of the stage should have."""
_MOST_ROUNDS = 16
_NOTHING = np.zeros(0, np.int64)


def search(problem: Problem, run: Run) -> Solution:
    """The best trips found for `problem`. They keep every limit.

    Raises:
        ProblemError: No way was found to use each required vehicle and land each one under way.
    """
    if problem.hubs is not None:
        from planner.search.hubs import search_hubs

        return search_hubs(problem, run)
    if problem.objective == "scatter":
        from planner.search.scatter import search_scatter

        return search_scatter(problem, run)

    run.progress(0.0)
    cores = _cores()
    chains = build_chains(
        problem, run.seed, _CHAINS if run.time_limit is None else max(_CHAINS, cores)
    )
    anneal(chains[0], 0, 0.0, 0.0)  # Compile here, where Ctrl-C can stop it.
    budget = Effort(run.effort * _usual_work(problem)) if run.time_limit is None else Deadline(run)
    threads, interrupted = ThreadPoolExecutor(min(len(chains), cores)), False
    team = Team(chains, threads, budget, run.progress)
    try:
        with threads:
            _work_through_stages(team, problem, run)
    except KeyboardInterrupt:
        interrupted = True
        team.collect()
        if not team.elite:
            raise
    if not team.elite:
        raise ProblemError(
            "found no trips that give each required vehicle a stop and bring each vehicle under "
            "way to its end within the limits; raise the limits or require fewer vehicles"
        )
    trips = to_trips(team.elite[0].listing)
    worth = evaluate(problem, trips)
    return Solution(trips, worth.cost, worth.shortfall, interrupted=interrupted)


def _work_through_stages(team: Team, problem: Problem, run: Run) -> None:
    """Probe the pace, explore from scratch, breed the best plans, and refine the very best."""
    warm = run.initial is not None
    given = to_listing(team.chains[0].plan, run.initial or ())
    team.cool([Start(given), Start(given, aim=0.0)], _PROBED, (_MILD if warm else _HOT, _COOL))
    visits = len(team.elite[0].listing) + 1 if team.elite else 1
    pace = team.chains[0].climate["steps"] / _PROBED / visits

    for until in _rounds(team, _EXPLORED, pace / _EXPLORING_STEPS, fewest=int(not team.elite)):
        # Where some quota is out of reach, half the chains aim just beyond the best plan.
        aim = 0.999 * team.elite[0].shortfall if team.elite else inf
        team.cool([Start(_NOTHING), Start(_NOTHING, aim)], until, (_HOT, _COOL))
    if not team.elite:
        return
    parents = np.random.default_rng(0)
    for until in _rounds(team, _BRED, pace / _BREEDING_STEPS):
        chosen = [0, *parents.integers(min(len(team.elite), _PARENTS), size=len(team.chains) - 1)]
        starts = [Start(team.elite[number].listing) for number in chosen]
        team.cool(starts, until, (_MILD if warm else _WARM, _COLD), grafting=True)
    tidy = problem.objective == "makespan" and len(problem.vehicles) > 1
    team.cool(
        [Start(team.elite[0].listing)], _REFINED if tidy else 1.0, (_MILD, _COLD / 3), grafting=True
    )
    team.cool([Start(team.elite[0].listing)], 1.0, (_MILD, _COLD / 3), tidying=True)


_PARENTS = 6


def _rounds(team: Team, until: float, rounds_in_all: float, fewest: int = 1) -> list[float]:
    """The shares at which a stage's rounds end, if the whole budget is worth `rounds_in_all`."""
    count = int(np.clip(rounds_in_all * (until - team.budget.share), fewest, _MOST_ROUNDS))
    return np.linspace(team.budget.share, until, count + 1)[1:].tolist()


def _usual_work(problem: Problem) -> float:
    """The work of each chain at an effort of 1. It grows with the problem, and levels off."""
    size = 0.75 * problem.stop_count + 3 * expected_visits(problem) + problem.covers.nnz / 1000
    size *= min(1.0, (problem.stop_count + 5) / 100)
    return 0.6e6 * size / (1 + size / 30_000)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
