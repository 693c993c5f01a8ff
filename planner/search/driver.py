"""The default search: which chains start from which plans, how hot, and for how long."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from math import inf

import numpy as np

from planner.cores import usable_cores
from planner.errors import ProblemError
from planner.problem import Problem
from planner.run import Run
from planner.search.anneal import anneal
from planner.search.budget import Deadline, Effort
from planner.search.listing import to_listing, to_trips
from planner.search.state import DONORS, build_chains, expected_visits
from planner.search.team import Start, Team
from planner.solution import Solution
from planner.validator import evaluate

_CHAINS = 2
"""Fixed when the search stops on effort, so that the answer does not depend on the cores."""
_HOT, _WARM, _MILD, _COOL, _COLD, _FROZEN = 0.5, 0.25, 0.05, 0.03, 0.015, 0.005
"""Temperatures, as shares of the cost of a typical visit."""
_PROBED, _EXPLORED, _ANNEALED, _BRED, _REFINED = 0.02, 0.25, 0.6, 0.92, 0.97
"""The share of the budget that is spent when each stage ends."""
_ROUND_STEPS = 22
"""How many steps a round should have for each visit."""
_MOST_ROUNDS = 48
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
    count = _CHAINS if run.time_limit is None else max(_CHAINS, usable_cores())
    chains = build_chains(problem, run.seed, count)
    anneal(chains[0], 0, 0.0, 0.0)  # Compile here, where Ctrl-C can stop it.
    budget = Effort(run.effort * _usual_work(problem)) if run.time_limit is None else Deadline(run)
    threads, interrupted = ThreadPoolExecutor(len(chains)), False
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
    """Probe the pace, explore, anneal at length, breed the best plans, and refine the very best."""
    cold_start = run.initial is None
    given = to_listing(team.chains[0].plan, run.initial or ())
    team.cool(
        [Start(given), Start(given, aim=0.0)], _PROBED, (_HOT if cold_start else _MILD, _COOL)
    )
    visits = len(team.elite[0].listing) + 1 if team.elite else 1
    round_share = _ROUND_STEPS * visits * _PROBED / max(team.chains[0].climate["steps"], 1)
    _explore(team, round_share)
    if not team.elite:
        return
    if cold_start:
        team.cool([Start(found.listing) for found in team.elite], _ANNEALED, (_HOT, _COLD))
    _breed(team, round_share, _WARM if cold_start else _MILD)
    tidy = problem.objective == "makespan" and len(problem.vehicles) > 1
    until, heat = _REFINED if tidy else 1.0, (_MILD, _FROZEN)
    team.cool([Start(team.elite[0].listing)], until, heat, grafting=True)
    team.cool([Start(team.elite[0].listing)], 1.0, heat, tidying=True)


def _explore(team: Team, round_share: float) -> None:
    """Short runs from scratch, for plans of different shapes, if the budget allows any."""
    for until in _rounds(team, _EXPLORED, round_share, fewest=0 if team.elite else 4):
        # Where a quota is out of reach, half the chains aim just beyond the best plan.
        aim = 0.999 * team.elite[0].shortfall if team.elite else inf
        team.cool([Start(_NOTHING), Start(_NOTHING, aim)], until, (_HOT, _COOL))


def _breed(team: Team, round_share: float, hottest: float) -> None:
    """Short runs from ever fewer of the elite, with grafts from all of it."""
    rng, rounds = np.random.default_rng(0), _rounds(team, _BRED, round_share, fewest=1)
    for number, until in enumerate(rounds, 1):
        parents = team.elite[: 2 + int((DONORS - 2) * (1 - number / len(rounds)))]
        starts = [Start(parents[place].listing) for place in rng.permutation(len(parents))]
        heat = _MILD * (hottest / _MILD) ** rng.random()
        team.cool(starts, until, (heat, _COLD), grafting=True)


def _rounds(team: Team, until: float, round_share: float, fewest: int) -> list[float]:
    """The share of the budget at which each round of a stage ends."""
    count = int(np.clip((until - team.share) / round_share, fewest, _MOST_ROUNDS))
    return [float(share) for share in np.linspace(team.share, until, count + 1)[1:]]


def _usual_work(problem: Problem) -> float:
    """The work of each chain at an effort of 1. It grows with the problem, and levels off."""
    size = 0.75 * problem.stop_count + 3 * expected_visits(problem) + problem.covers.nnz / 1000
    size *= min(1.0, (problem.stop_count + 5) / 100)
    return float(0.5e6 * size / (1 + size / 17_000))
