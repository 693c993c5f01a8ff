"""The artificial bee colony of Pandiri 2019 (Algorithms 16, 19, 21 and 24).

The colony knows a solution only as a row of integers and a cost. Numba cannot cache a kernel that
is handed another kernel, so the method asks the colony for work, and not the other way round:

    @kernel
    def _forage(hive, layout, rng, jobs):
        for _ in range(jobs):
            job = next_job(hive, rng)
            if job == DONE:
                return
            settle(hive, build(layout, hive.trial) if job == BUILD else vary(layout, hive.trial))
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from _sightroute_kernel import lean_inline_kernel, lean_kernel
from planner.arrays import Floats, Ints
from planner.dense.cycle import copy_items
from planner.errors import PlannerError
from planner.rng import Rng, tournament
from planner.run import Run
from planner.slices import run_in_slices
from planner.steps import inline_step

BUILD, NEIGHBOUR, SCOUT, DONE = range(4)
"""The jobs: fill `trial` afresh; vary it, kept if cheaper; vary it, kept in any case; stop."""

_GAIN = 1e-9


@dataclass(frozen=True)
class Colony:
    """A colony's parameters, by default those of chapter 5."""

    employed: int = 100
    onlookers: int = 150
    better_wins: float = 0.8
    """The chance that an onlooker follows the better of two sources."""
    scout_limit: int = 50
    """The failures in a row after which a source is abandoned."""
    one_scout: bool = False
    """Whether an iteration abandons only the source that has failed most."""
    rate_from: float = 1.0
    rate_to: float = 0.1
    rate_iterations: int = 100
    """`rate` moves in a line from `rate_from` to `rate_to` over this many iterations."""
    iterations: float = inf
    idle_iterations: float = 100
    """The colony stops after `iterations`, or after this many without a new best."""

    def __post_init__(self) -> None:
        counts = (self.employed, self.rate_iterations, self.iterations, self.idle_iterations)
        if min(counts) < 1 or self.onlookers < 0:
            raise PlannerError("a colony needs at least one employed bee and one iteration")


class Hive(NamedTuple):
    """A colony at work."""

    sources: Ints
    """(employed, width): a solution in each row."""
    costs: Floats
    failures: Ints
    trial: Ints
    best: Ints
    tally: NDArray[np.void]
    """One record, with the fields of `Colony` and of `_TALLY`."""

    @property
    def best_cost(self) -> float:
        return float(self.tally[0]["best_cost"])


_TALLY = {"best_cost": inf, "iteration": 0, "gained_at": 0, "turn": 0, "job": BUILD, "source": 0}


def new_hive(colony: Colony, width: int) -> Hive:
    """An empty hive for solutions of `width` integers."""
    fields = vars(colony) | _TALLY
    real = {"better_wins", "rate_from", "rate_to", "iterations", "idle_iterations", "best_cost"}
    layout = [(name, np.float64 if name in real else np.int64) for name in fields]
    return Hive(
        sources=np.zeros((colony.employed, width), np.int64),
        costs=np.full(colony.employed, inf),
        failures=np.zeros(colony.employed, np.int64),
        trial=np.zeros(width, np.int64),
        best=np.zeros(width, np.int64),
        tally=np.array([tuple(fields.values())], layout),
    )


def run_colony(hive: Hive, run: Run, forage: Callable[[int], None]) -> bool:
    """Call `forage(jobs)` until the colony stops. Return whether Ctrl-C stopped it."""

    def advance(jobs: int) -> float:
        forage(jobs)
        tally = hive.tally[0]
        past = max(tally["iteration"] - 1, 0)
        return float(past / min(tally["iterations"], tally["gained_at"] + tally["idle_iterations"]))

    return run_in_slices(run, advance)


@lean_inline_kernel
def rate(hive: Hive) -> float:
    """The degree of perturbation in this iteration (equations 5.6 and 6.9)."""
    tally = hive.tally[0]
    share = min(tally["iteration"] / tally["rate_iterations"], 1.0)
    return float(tally["rate_from"] + share * (tally["rate_to"] - tally["rate_from"]))


@lean_kernel
def next_job(hive: Hive, rng: Rng) -> int:
    """Hand out the next bee's job, with its source copied into `hive.trial`.

    Iteration 0 builds the sources. Each later one sends out employed bees, onlookers and scouts.
    """
    tally = hive.tally[0]
    turn, foragers = tally["turn"], tally["employed"] + tally["onlookers"]
    if turn < tally["employed"]:
        job, source = BUILD if tally["iteration"] == 0 else NEIGHBOUR, turn
    elif tally["iteration"] > 0 and turn < foragers:
        job, source = NEIGHBOUR, tournament(rng, hive.costs, tally["better_wins"])
    else:
        job, source = SCOUT, _most_failed(hive.failures)
        exhausted = hive.failures[source] >= max(tally["scout_limit"], 1)
        if not exhausted or (tally["one_scout"] == 1 and turn > foragers):
            tally["iteration"] += 1
            tally["turn"], job, source = 0, NEIGHBOUR, 0
    if tally["iteration"] > min(tally["iterations"], tally["gained_at"] + tally["idle_iterations"]):
        return DONE
    tally["job"], tally["source"] = job, source
    copy_items(hive.sources[source], hive.trial, len(hive.trial))
    return job


@lean_kernel
def settle(hive: Hive, cost: float) -> None:
    """Take back `hive.trial`, which now costs `cost`."""
    tally = hive.tally[0]
    source = tally["source"]
    tally["turn"] += 1
    if tally["job"] == NEIGHBOUR and cost >= hive.costs[source] - _GAIN * abs(cost):
        hive.failures[source] += 1
        return
    copy_items(hive.trial, hive.sources[source], len(hive.trial))
    hive.costs[source], hive.failures[source] = cost, 0
    if tally["best_cost"] == inf or cost < tally["best_cost"] - _GAIN * abs(cost):
        copy_items(hive.trial, hive.best, len(hive.trial))
        tally["best_cost"], tally["gained_at"] = cost, tally["iteration"]


@inline_step
def _most_failed(failures: Ints) -> int:
    worst = 0
    for source in range(len(failures)):
        if failures[source] > failures[worst]:
            worst = source
    return worst
