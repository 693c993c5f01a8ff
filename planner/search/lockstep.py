"""Advance the independent chains of the search for hubs or for scatter, together on threads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import Protocol

import numpy as np

from planner.cores import usable_cores
from planner.errors import UnsupportedError
from planner.rng import Rng
from planner.run import Run
from planner.slices import run_in_slices

_CHAINS = 4
"""Without a time limit this many chains run, so that the answer does not depend on the cores."""


class Chain(Protocol):
    """A `Chain` is a search that can be advanced one round at a time."""

    def advance(self, share: float) -> None:
        """Do one round of work, some milliseconds long, when `share` of all work is done."""


def seed_chains(run: Run) -> list[Rng]:
    """Return a random generator for each chain that `run` calls for. Refuse initial trips."""
    if run.initial is not None:
        raise UnsupportedError(
            "the search for hubs or for scatter cannot start from given trips; leave out `initial`"
        )
    chains = _CHAINS if run.time_limit is None else usable_cores()
    states = np.random.SeedSequence(run.seed).generate_state(chains, np.uint64)
    return [np.array([state]) for state in states]


def run_chains(
    run: Run, chains: Sequence[Chain], rounds: float, solved: Callable[[], bool] = lambda: False
) -> bool:
    """Advance the chains round by round, and return whether Ctrl-C ended the run.

    The run lasts for its time limit, or without one for `rounds` times its effort. It ends early
    once `solved` returns true.
    """
    rounds, made = rounds * run.effort, count()

    def advance(steps: int) -> float:
        if steps == 0:
            return 0.0
        number = next(made)
        share = number / rounds if run.time_limit is None else run.elapsed_s / run.time_limit
        list(pool.map(lambda chain: chain.advance(min(share, 1.0)), chains))
        if solved():
            return 1.0
        return (number + 1) / rounds if run.time_limit is None else share

    with ThreadPoolExecutor(min(len(chains), usable_cores())) as pool:
        return run_in_slices(run, advance)
