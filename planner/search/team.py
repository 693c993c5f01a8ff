"""Chains that cool side by side on threads, and the best plans that they have found."""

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
from planner.search.state import DONORS, Chain

_REPORT_S = 0.05


class Found(NamedTuple):
    """A plan that keeps every limit."""

    shortfall: float
    cost: float
    total: float
    listing: Ints


class Start(NamedTuple):
    """Where a chain begins."""

    listing: Ints
    aim: float = inf
    """With an aim, the chain first gets its shortfall down to that and only then minds its limits.
    Without, it keeps its limits from the outset."""


def _best_of(chain: Chain) -> Found:
    record = chain.record
    listing = chain.best[: record["length"]].copy()
    return Found(record["shortfall"], record["cost"], record["total"], listing)


class Team:
    """Each chain needs a thread of its own.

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
        self.elite: list[Found] = []
        """The best plans so far, all of different worth, the very best first."""
        self.share = 0.0
        """Of the budget, spent."""
        self._reached = [0.0] * len(chains)
        self._halt = Event()

    def cool(
        self,
        starts: Sequence[Start],
        until: float,
        heat: tuple[float, float],
        *,
        grafting: bool = False,
        tidying: bool = False,
    ) -> None:
        """Anneal from `starts`, dealt out in turn, until that share of the budget is spent."""
        if self.share >= until and self.elite:
            return
        donors = np.concatenate([found.listing for found in self.elite]) if grafting else ()
        for number, chain in enumerate(self.chains):
            (listing, aim), climate = starts[number % len(starts)], chain.climate
            chain.start[: len(listing)], climate["start_length"] = listing, len(listing)
            chain.donors[: len(donors)], climate["donors_length"] = donors, len(donors)
            climate["hottest"], climate["coldest"] = heat
            climate["restart"], climate["tidying"], chain.plan.prices["aim"] = True, tidying, aim
        self._run_chains(until)
        self.collect(starts[: len(self.chains)])

    def _run_chains(self, until: float) -> None:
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

        It replaces the plan that it started from, or the elite would soon be one family.
        """
        plans = [_best_of(chain) for chain in self.chains if chain.record["found"]]
        parents = {id(start.listing) for start in starts}
        plans += [found for found in self.elite if id(found.listing) not in parents]
        elite: list[Found] = []
        for found in plans:
            if all(self._compare(found, other) for other in elite):
                elite.append(found)
        self.elite = sorted(elite, key=cmp_to_key(self._compare))[:DONORS]

    def _compare(self, first: Found, second: Found) -> int:
        """By shortfall, then cost, then total, taking no notice of rounding error."""
        tolerances = (self.chains[0].plan.cover.balance["tolerance"], 0, 0)
        for one, other, tolerance in zip(first[:3], second[:3], tolerances, strict=True):
            if not isclose(one, other, rel_tol=1e-11, abs_tol=tolerance):
                return -1 if one < other else 1
        return 0
