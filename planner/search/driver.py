"""The default search: which chains run when, from which plans, and on which threads."""

from __future__ import annotations

import os
from concurrent.futures import ThreadPoolExecutor
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from planner.arrays import Ints
from planner.errors import ProblemError
from planner.problem import Problem
from planner.run import Run
from planner.search.anneal import anneal
from planner.search.chain import build_chains, expected_visits
from planner.search.listing import to_listing, to_trips
from planner.solution import Solution
from planner.validator import evaluate

_CHAINS = 2
"""Fixed when the search stops on effort, so that the answer does not depend on the cores."""
_SLICE_WORK = 20_000_000
_HOT, _WARM, _COLD = 0.5, 0.1, 0.01
_STEPS_PER_VISIT = 1500
_MOST_ROUNDS = 24


def search(problem: Problem, run: Run) -> Solution:
    """The best trips found for `problem`. They keep every limit.

    Raises:
        ProblemError: If no way was found to use each required vehicle and land each one under way.
    """
    if problem.hubs is not None:
        from planner.search.hubs import search_hubs

        return search_hubs(problem, run)
    if problem.objective == "scatter":
        from planner.search.scatter import search_scatter

        return search_scatter(problem, run)
    run.progress(0.0)
    team, interrupted = _Team(problem, run), False
    try:
        with team.pool:
            _schedule(team, problem, run)
    except KeyboardInterrupt:
        interrupted = True
        team.collect()
        if team.best is None:
            raise
    if team.best is None:
        raise ProblemError(
            "found no trips that give each required vehicle a stop and bring each vehicle under "
            "way to its end within the limits; raise the limits or require fewer vehicles"
        )
    trips = to_trips(team.best.listing)
    worth = evaluate(problem, trips)
    return Solution(trips, worth.cost, worth.shortfall, interrupted=interrupted)


def _schedule(team: _Team, problem: Problem, run: Run) -> None:
    nothing = np.zeros(0, np.int64)
    warm = run.initial is not None
    start = nothing if run.initial is None else to_listing(team.chains[0].plan, run.initial)
    team.cool(start, 0.05, _WARM if warm else _HOT, bold_aim=0.0)
    if team.best is None:
        rounds = 4
    else:
        steps = team.chains[0].climate["steps"] / 0.05
        rounds = int(np.clip(steps / (_STEPS_PER_VISIT * (team.best.visits + 1)), 1, _MOST_ROUNDS))
    for number in range(rounds):
        until = 0.05 + 0.8 * (number + 1) / rounds
        if number == 0 and team.best is not None:
            team.cool(team.best.listing, until, _WARM if warm else _HOT)
        else:
            team.cool(
                nothing, until, _HOT, bold_aim=team.best.shortfall * 0.999 if team.best else inf
            )
    if team.best is not None:
        tidy = problem.objective == "makespan" and len(problem.vehicles) > 1
        team.cool(team.best.listing, 0.95 if tidy else 1.0, _WARM / 2)
        if tidy:
            team.cool(team.best.listing, 1.0, _WARM / 2, tidying=True)


def _usual_work(problem: Problem) -> float:
    """The work of each chain at an effort of 1. It grows with the problem, and levels off."""
    size = 0.75 * problem.stop_count + 3 * expected_visits(problem) + problem.covers.nnz / 1000
    size *= min(1.0, (problem.stop_count + 5) / 100)
    return 1e6 * size / (1 + size / 50_000)


class _Found(NamedTuple):
    shortfall: float
    cost: float
    total: float
    visits: int
    listing: Ints

    def beats(self, other: _Found, tolerance: float) -> bool:
        if abs(self.shortfall - other.shortfall) > tolerance:
            return self.shortfall < other.shortfall
        if abs(self.cost - other.cost) > 1e-11 * other.cost:
            return self.cost < other.cost
        return self.total < other.total


class _Team:
    """Chains that cool side by side, and the best plan that any of them has found."""

    def __init__(self, problem: Problem, run: Run) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        count = _CHAINS if run.time_limit is None else max(_CHAINS, cores or 1)
        self.run = run
        self.chains = build_chains(problem, run.seed, count)
        self.pool = ThreadPoolExecutor(min(count, cores or 1))
        self.work = run.effort * _usual_work(problem)
        self.best: _Found | None = None
        self.share = 0.0
        anneal(self.chains[0], 0, 0.0, 0.0)
        self.seconds = run.remaining_s

    def cool(
        self,
        start: Ints,
        until: float,
        hottest: float,
        bold_aim: float = inf,
        tidying: bool = False,
    ) -> None:
        """Anneal every chain from `start`, until that share of the run is done."""
        for number, chain in enumerate(self.chains):
            chain.start[: len(start)] = start
            climate = chain.climate
            climate["restart"], climate["start_length"] = True, len(start)
            climate["hottest"], climate["coldest"], climate["tidying"] = hottest, _COLD, tidying
            chain.plan.prices["aim"] = bold_aim if number % 2 else inf
        began = self.share
        if began >= until and self.best is not None:
            return
        while True:
            whole = self.work if self.run.time_limit is None else max(self.seconds, 0) * 1e9
            reached = min(until, self.share + _SLICE_WORK / max(whole, 1))
            if self.run.time_limit is not None:
                reached = min(reached, self.share + (until - began) / 8)
            work = max(0, ceil((reached - self.share) * whole))
            phases = [(share - began) / max(until - began, 1e-9) for share in (self.share, reached)]
            list(self.pool.map(lambda chain: anneal(chain, work, *phases), self.chains))
            if self.run.time_limit is not None:
                reached = 1 - self.run.remaining_s / self.seconds if self.seconds > 0 else 1.0
            self.share = min(reached, 1.0)
            self.run.progress(self.share)
            if self.share >= until:
                break
        self.collect()

    def collect(self) -> None:
        for chain in self.chains:
            record = chain.record
            if record["found"]:
                worth = (float(record[name]) for name in ("shortfall", "cost", "total"))
                found = _Found(*worth, int(record["visits"]), chain.best[: record["length"]].copy())
                if self.best is None or found.beats(
                    self.best, chain.plan.cover.balance["tolerance"]
                ):
                    self.best = found
