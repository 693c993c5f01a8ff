"""Anneal several chains side by side on threads, and keep the elite of the plans that they find."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, wait
from functools import cmp_to_key
from math import inf, isclose
from threading import Event
from typing import NamedTuple

import numpy as np

from planner.arrays import Ints
from planner.search.anneal import anneal
from planner.search.budget import Deadline, Effort
from planner.search.parameters import STAGES
from planner.search.state import Chain

_REPORT_S = 0.05


class Elite(NamedTuple):
    """An `Elite` is a plan that keeps every limit, with the costs that rank it."""

    shortfall: float
    cost: float
    total: float
    giant_tour: Ints


class Start(NamedTuple):
    """A `Start` is the plan from which a chain begins, and the shortfall that it aims for."""

    giant_tour: Ints
    goal_shortfall: float = inf
    """With a finite goal, the chain may break limits to get its shortfall down to that goal.

    It then works its way back within them. Without a goal, it keeps its limits from the outset.
    """


def _read_best(chain: Chain) -> Elite:
    best = chain.best
    giant_tour = chain.best_tour[: best["length"]].copy()
    return Elite(best["shortfall"], best["cost"], best["total"], giant_tour)


class ChainPool:
    """A `ChainPool` runs some chains, each on a thread of its own, and keeps their best plans.

    The chains meet only when all have cooled, so threads cannot change a result. Meeting more often
    would leave cores idle: a virtual core that has gone to sleep can take milliseconds to wake.
    """

    def __init__(
        self,
        chains: Sequence[Chain],
        threads: Executor,
        budget: Effort | Deadline,
        progress: Callable[[float], None],
    ) -> None:
        self.chains, self.threads, self.budget, self.progress = chains, threads, budget, progress
        self.elite: list[Elite] = []
        """The elite are the best plans so far, all of different costs, with the very best first."""
        self.share = 0.0
        """This share of the budget is spent."""
        self._reached = [0.0] * len(chains)
        self._halt = Event()

    def cool(
        self,
        starts: Sequence[Start],
        until: float,
        temperatures: tuple[float, float],
        *,
        crossover: bool = False,
        total_only: bool = False,
    ) -> None:
        """Anneal from `starts`, dealt out in turn, until that share of the budget is spent.

        Each chain cools between the two `temperatures`. `crossover` gives it the elite as donors,
        and `total_only` has it lower the total while it holds the makespan.
        """
        if self.share >= until and self.elite:
            return
        donors = np.concatenate([member.giant_tour for member in self.elite]) if crossover else ()
        for number, chain in enumerate(self.chains):
            (giant_tour, goal_shortfall), schedule = starts[number % len(starts)], chain.schedule
            chain.start_tour[: len(giant_tour)] = giant_tour
            schedule["start_length"] = len(giant_tour)
            chain.donors[: len(donors)], schedule["donors_length"] = donors, len(donors)
            schedule["first_temperature"], schedule["last_temperature"] = temperatures
            schedule["restart"], schedule["total_only"] = True, total_only
            chain.plan.evaluator["goal_shortfall"] = goal_shortfall
        self._run_chains(until)
        self.collect(starts[: len(self.chains)])

    def _run_chains(self, until: float) -> None:
        """Run all chains until the share `until` is spent. An error or Ctrl-C halts them all."""
        try:
            numbers = range(len(self.chains))
            running = [self.threads.submit(self._run_chain, number, until) for number in numbers]
            while wait(running, _REPORT_S).not_done:
                self.progress(max(self.share, min(self._reached)))
            for ended in running:
                ended.result()
        except BaseException:
            self._halt.set()
            raise
        self.share = self.budget.spent(max(self.share, until))
        self.progress(self.share)

    def _run_chain(self, number: int, until: float) -> None:
        for work, *shares in self.budget.slices(self.share, until):
            phases = np.interp(shares, [self.share, until], [0, 1]).tolist()
            anneal(self.chains[number], work, *phases)
            self._reached[number] = shares[0]
            if self._halt.is_set():
                return

    def collect(self, starts: Sequence[Start] = ()) -> None:
        """Take each chain's best plan into the elite. No chain may be running.

        The plans in `starts` give way to their offspring, or the elite would soon be one family.
        """
        plans = [_read_best(chain) for chain in self.chains if chain.best["found"]]
        parents = {id(start.giant_tour) for start in starts}
        plans += [member for member in self.elite if id(member.giant_tour) not in parents]
        elite: list[Elite] = []
        for member in plans:
            if all(self._compare(member, other) for other in elite):
                elite.append(member)
        self.elite = sorted(elite, key=cmp_to_key(self._compare))[: STAGES.elite_size]

    def _compare(self, first: Elite, second: Elite) -> int:
        """Order two plans by shortfall, then cost, then total, ignoring rounding error."""
        tolerances = (self.chains[0].plan.cover.quota["tolerance"], 0, 0)
        for one, other, tolerance in zip(first[:3], second[:3], tolerances, strict=True):
            if not isclose(one, other, rel_tol=1e-11, abs_tol=tolerance):
                return -1 if one < other else 1
        return 0
