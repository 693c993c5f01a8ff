"""Run the artificial bee colony of Pandiri 2019 (Algorithms 16, 19, 21 and 24).

The colony knows a solution only as a row of integers and a cost. Numba cannot cache a kernel that
is handed another kernel, so the method asks the colony for work, and not the other way round:

    @kernel
    def _forage(hive, tables, rng, jobs):
        for _ in range(jobs):
            job = next_job(hive, rng)
            if job == DONE:
                return
            cost = build(tables, hive.trial) if job == BUILD else vary(tables, hive.trial)
            submit_trial(hive, cost)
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
from planner.kernels.steps import inline_step
from planner.rng import Rng, tournament
from planner.run import Run
from planner.slices import run_in_slices

BUILD, NEIGHBOUR, SCOUT, DONE = range(4)
"""A job tells the method what to do with `trial`.

BUILD fills it afresh. NEIGHBOUR varies it, and the result is kept if it is cheaper. SCOUT varies
it, and the result is kept in any case. DONE ends the run.
"""

_GAIN = 1e-9


@dataclass(frozen=True)
class Colony:
    """A `Colony` holds the parameters of a bee colony, by default those of chapter 5."""

    employed: int = 100
    onlookers: int = 150
    better_wins: float = 0.8
    """An onlooker follows the better of two food sources with this probability."""
    scout_limit: int = 50
    """A source is abandoned after this many failures in a row."""
    one_scout: bool = False
    """With `one_scout`, an iteration abandons only the source that has failed most."""
    rate_from: float = 1.0
    rate_to: float = 0.1
    rate_iterations: int = 100
    """The perturbation rate moves linearly from `rate_from` to `rate_to` in so many iterations."""
    iterations: float = inf
    idle_iterations: float = 100
    """The colony stops after `iterations`, or after this many without a new best."""

    def __post_init__(self) -> None:
        counts = (self.employed, self.rate_iterations, self.iterations, self.idle_iterations)
        if min(counts) < 1 or self.onlookers < 0:
            raise PlannerError("a colony needs at least one employed bee and one iteration")


class Hive(NamedTuple):
    """A `Hive` holds a running colony's food sources, its trial solution and its best one."""

    sources: Ints
    """`sources` has the shape (employed, width), with a solution in each row."""
    costs: Floats
    failures: Ints
    trial: Ints
    best: Ints
    state: NDArray[np.void]
    """`state` is one record, with the fields of `Colony` and of `_COUNTERS`."""

    @property
    def best_cost(self) -> float:
        return float(self.state[0]["best_cost"])


_COUNTERS = {"best_cost": inf, "iteration": 0, "gained_at": 0, "turn": 0, "job": BUILD, "source": 0}


def new_hive(colony: Colony, width: int) -> Hive:
    """Return an empty hive for solutions of `width` integers."""
    fields = vars(colony) | _COUNTERS
    real = {"better_wins", "rate_from", "rate_to", "iterations", "idle_iterations", "best_cost"}
    layout = [(name, np.float64 if name in real else np.int64) for name in fields]
    return Hive(
        sources=np.zeros((colony.employed, width), np.int64),
        costs=np.full(colony.employed, inf),
        failures=np.zeros(colony.employed, np.int64),
        trial=np.zeros(width, np.int64),
        best=np.zeros(width, np.int64),
        state=np.array([tuple(fields.values())], layout),
    )


def run_colony(hive: Hive, run: Run, forage: Callable[[int], None]) -> bool:
    """Call `forage(jobs)` until the colony stops. Return whether Ctrl-C stopped it."""

    def advance(jobs: int) -> float:
        forage(jobs)
        state = hive.state[0]
        past = max(state["iteration"] - 1, 0)
        return float(past / min(state["iterations"], state["gained_at"] + state["idle_iterations"]))

    return run_in_slices(run, advance)


@lean_inline_kernel
def perturbation_rate(hive: Hive) -> float:
    """Return the degree of perturbation in this iteration (equations 5.6 and 6.9)."""
    state = hive.state[0]
    share = min(state["iteration"] / state["rate_iterations"], 1.0)
    return float(state["rate_from"] + share * (state["rate_to"] - state["rate_from"]))


@lean_kernel
def next_job(hive: Hive, rng: Rng) -> int:
    """Hand out the next bee's job, with its source copied into `hive.trial`.

    Iteration 0 builds the sources. Each later one sends out employed bees, onlookers and scouts.
    """
    state = hive.state[0]
    turn, foragers = state["turn"], state["employed"] + state["onlookers"]
    if turn < state["employed"]:
        job, source = BUILD if state["iteration"] == 0 else NEIGHBOUR, turn
    elif state["iteration"] > 0 and turn < foragers:
        job, source = NEIGHBOUR, tournament(rng, hive.costs, state["better_wins"])
    else:
        job, source = SCOUT, _most_failed(hive.failures)
        exhausted = hive.failures[source] >= max(state["scout_limit"], 1)
        if not exhausted or (state["one_scout"] == 1 and turn > foragers):
            state["iteration"] += 1
            state["turn"], job, source = 0, NEIGHBOUR, 0
    if state["iteration"] > min(state["iterations"], state["gained_at"] + state["idle_iterations"]):
        return DONE
    state["job"], state["source"] = job, source
    copy_items(hive.sources[source], hive.trial, len(hive.trial))
    return job


@lean_kernel
def submit_trial(hive: Hive, cost: float) -> None:
    """Put `hive.trial`, which costs `cost`, in place of its source, or count a failure there."""
    state = hive.state[0]
    source = state["source"]
    state["turn"] += 1
    if state["job"] == NEIGHBOUR and cost >= hive.costs[source] - _GAIN * abs(cost):
        hive.failures[source] += 1
        return
    copy_items(hive.trial, hive.sources[source], len(hive.trial))
    hive.costs[source], hive.failures[source] = cost, 0
    if state["best_cost"] == inf or cost < state["best_cost"] - _GAIN * abs(cost):
        copy_items(hive.trial, hive.best, len(hive.trial))
        state["best_cost"], state["gained_at"] = cost, state["iteration"]


@inline_step
def _most_failed(failures: Ints) -> int:
    worst = 0
    for source in range(len(failures)):
        if failures[source] > failures[worst]:
            worst = source
    return worst
