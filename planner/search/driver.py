"""Run the default search in stages, which set the chains' starts, temperatures and budgets."""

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
from planner.search.giant_tour import decode_trips, encode_trips
from planner.search.parameters import COOLING, STAGES
from planner.search.pool import ChainPool, Start
from planner.search.state import build_chains, estimate_visits
from planner.solution import Solution
from planner.validator import evaluate

_EMPTY_TOUR = np.zeros(0, np.int64)


def search(problem: Problem, run: Run) -> Solution:
    """Return the best trips found for `problem`. They keep every limit.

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
    count = STAGES.chains if run.time_limit is None else max(STAGES.chains, usable_cores())
    chains = build_chains(problem, run.seed, count)
    anneal(chains[0], 0, 0.0, 0.0)  # Compile here, where Ctrl-C can stop it.
    work = run.effort * _default_work(problem)
    budget = Effort(work) if run.time_limit is None else Deadline(run)
    threads, interrupted = ThreadPoolExecutor(len(chains)), False
    pool = ChainPool(chains, threads, budget, run.progress)
    try:
        with threads:
            _run_stages(pool, problem, run)
    except KeyboardInterrupt:
        interrupted = True
        pool.collect()
        if not pool.elite:
            raise
    if not pool.elite:
        raise ProblemError(
            "found no trips that give each required vehicle a stop and bring each vehicle under "
            "way to its end within the limits; raise the limits or require fewer vehicles"
        )
    trips = decode_trips(pool.elite[0].giant_tour)
    evaluation = evaluate(problem, trips)
    return Solution(trips, evaluation.cost, evaluation.shortfall, interrupted=interrupted)


def _run_stages(pool: ChainPool, problem: Problem, run: Run) -> None:
    """Probe the pace, explore, anneal at length, recombine the elite, and refine the best plan."""
    cold_start = run.initial is None
    given = encode_trips(pool.chains[0].plan, run.initial or ())
    starts = [Start(given), Start(given, goal_shortfall=0.0)]
    pool.cool(starts, STAGES.probe_end, (COOLING.hot if cold_start else COOLING.mild, COOLING.cool))
    visits = len(pool.elite[0].giant_tour) + 1 if pool.elite else 1
    probed = max(pool.chains[0].schedule["iterations"], 1)
    round_share = STAGES.round_iterations_per_visit * visits * STAGES.probe_end / probed
    _explore(pool, round_share)
    if not pool.elite:
        return
    if cold_start:
        starts = [Start(member.giant_tour) for member in pool.elite]
        pool.cool(starts, STAGES.anneal_end, (COOLING.hot, COOLING.cold))
    _recombine(pool, round_share, COOLING.warm if cold_start else COOLING.mild)
    shorten_others = problem.objective == "makespan" and len(problem.vehicles) > 1
    until = STAGES.refine_end if shorten_others else 1.0
    temperatures = COOLING.mild, COOLING.frozen
    pool.cool([Start(pool.elite[0].giant_tour)], until, temperatures, crossover=True)
    pool.cool([Start(pool.elite[0].giant_tour)], 1.0, temperatures, total_only=True)


def _explore(pool: ChainPool, round_share: float) -> None:
    """Anneal from scratch in short rounds, for plans of different shapes, if the budget allows."""
    for until in _plan_rounds(pool, STAGES.explore_end, round_share, fewest=0 if pool.elite else 4):
        # Where a quota is out of reach, half the chains try to cover a little more than the best.
        goal_shortfall = 0.999 * pool.elite[0].shortfall if pool.elite else inf
        starts = [Start(_EMPTY_TOUR), Start(_EMPTY_TOUR, goal_shortfall)]
        pool.cool(starts, until, (COOLING.hot, COOLING.cool))


def _recombine(pool: ChainPool, round_share: float, first_temperature: float) -> None:
    """Anneal from ever fewer of the elite in short rounds, with crossover from all of it."""
    rng = np.random.default_rng(0)
    rounds = _plan_rounds(pool, STAGES.recombine_end, round_share, fewest=1)
    for number, until in enumerate(rounds, 1):
        parents = pool.elite[: 2 + int((STAGES.elite_size - 2) * (1 - number / len(rounds)))]
        starts = [Start(parents[place].giant_tour) for place in rng.permutation(len(parents))]
        temperature = COOLING.mild * (first_temperature / COOLING.mild) ** rng.random()
        pool.cool(starts, until, (temperature, COOLING.cold), crossover=True)


def _plan_rounds(pool: ChainPool, until: float, round_share: float, fewest: int) -> list[float]:
    """Return the share of the budget at which each round ends, in a stage that ends at `until`.

    A round takes about `round_share` of the budget, but there are at least `fewest` rounds.
    """
    count = int(np.clip((until - pool.share) / round_share, fewest, STAGES.most_rounds))
    return [float(share) for share in np.linspace(pool.share, until, count + 1)[1:]]


def _default_work(problem: Problem) -> float:
    """Return each chain's work at an effort of 1. It grows with the problem, and levels off."""
    size = 0.75 * problem.stop_count + 3 * estimate_visits(problem) + problem.covers.nnz / 1000
    size *= min(1.0, (problem.stop_count + 5) / 100)
    return float(0.5e6 * size / (1 + size / 17_000))
