"""The selection hyper-heuristic of Pandiri 2019 (Algorithms 9, 11 and 13).

An iteration applies some low-level heuristics to the current solution, each on its own, and offers
the best result. As in the bee colony, a solution is a row of integers and the method asks for work:

    job = next_job(loop, rng)  # BUILD, or the number of a heuristic
    settle(loop, job, build(loop.trial) if job == BUILD else apply(job, loop.trial))
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from _sightroute_kernel import lean_kernel
from planner.arrays import Ints
from planner.dense.cycle import copy_items
from planner.errors import PlannerError
from planner.rng import Rng, shuffle
from planner.run import Run
from planner.slices import run_in_slices
from planner.steps import step

Selection = Literal["random", "rand2", "greedy", "in turn"]
"""One heuristic at random, two at random, all; or the next after a failure and else the first."""

BUILD, DONE = -1, -2
"""The jobs besides the heuristics: fill `trial` afresh; stop."""

_GAIN = 1e-9
_JOBS_BETWEEN_CLOCKS = 256


@dataclass(frozen=True)
class Rules:
    """How heuristics are chosen, which results are accepted, and when the loop stops."""

    selection: Selection
    heuristics: int
    worse_after: float
    """After more failures in a row than this, a worse solution is accepted."""
    starts: int
    """A time limit is split evenly among them."""
    idle_iterations: int
    """Without a time limit, a start ends after this many that bring it no new best."""

    def __post_init__(self) -> None:
        if self.selection not in get_args(Selection):
            raise PlannerError(f"the selection must be one of {', '.join(get_args(Selection))}")
        if min(self.starts, self.idle_iterations) < 1:
            raise PlannerError("a hyper-heuristic needs at least one start and one iteration")


class Loop(NamedTuple):
    """A hyper-heuristic at work."""

    current: Ints
    trial: Ints
    offer: Ints
    """The best trial of this iteration."""
    best: Ints
    order: Ints
    """The heuristics, with this iteration's first."""
    tally: NDArray[np.void]
    """One record: the rules, the rows' costs and the counters."""


def new_loop(rules: Rules, width: int, run: Run) -> Loop:
    """A loop for solutions of `width` integers, whose first job is BUILD."""
    timed = run.time_limit is not None
    fields: dict[str, float] = {
        "tried": {"rand2": 2, "greedy": rules.heuristics}.get(rules.selection, 1),
        "in_turn": rules.selection == "in turn",
        "worse_after": float(rules.worse_after),
        "last_start": inf if timed else float(rules.starts),
        "idle_iterations": inf if timed else float(rules.idle_iterations),
        **dict.fromkeys(("current_cost", "offer_cost", "start_cost", "best_cost"), inf),
        **dict.fromkeys(("starts", "turn", "failures", "idle"), 0),
        "building": True,
    }
    layout = [(name, np.asarray(value).dtype) for name, value in fields.items()]
    current, trial, offer, best = np.zeros((4, width), np.int64)
    tally = np.array([tuple(fields.values())], layout)
    return Loop(current, trial, offer, best, np.arange(rules.heuristics), tally)


def run_loop(
    loop: Loop, rules: Rules, run: Run, work: Callable[[int], None], most_steps: int
) -> bool:
    """Call `work(steps)` until the time limit, or without one until the starts or the steps end.

    Returns whether Ctrl-C stopped it.
    """
    tally, made = loop.tally[0], 0

    def advance(steps: int) -> float:
        nonlocal made
        if run.time_limit is None:
            work(min(steps, most_steps - made))
            made += steps
            ended = tally["starts"] - (not tally["building"])
            return float(max(made / most_steps, ended / rules.starts))
        work(min(steps, 1))
        for first in range(1, steps, _JOBS_BETWEEN_CLOCKS):
            due = min(run.elapsed_s / run.time_limit, 1) * rules.starts
            tally["building"] |= tally["starts"] < due
            work(min(steps - first, _JOBS_BETWEEN_CLOCKS))
        return 0.0

    return run_in_slices(run, advance)


@lean_kernel
def next_job(loop: Loop, rng: Rng) -> int:
    """Hand out the next job. For a heuristic, the current solution is copied into `loop.trial`."""
    tally = loop.tally[0]
    if tally["building"]:
        return BUILD if tally["starts"] < tally["last_start"] else DONE
    copy_items(loop.current, loop.trial, len(loop.trial))
    if tally["in_turn"]:
        return int(tally["failures"] % len(loop.order))
    if tally["turn"] == 0:
        shuffle(rng, loop.order, len(loop.order))
    return int(loop.order[tally["turn"]])


@lean_kernel
def settle(loop: Loop, job: int, cost: float) -> None:
    """Take back `loop.trial`, which costs `cost` after `job`."""
    tally = loop.tally[0]
    if job == BUILD:
        tally["building"], tally["turn"], tally["start_cost"] = False, 0, inf
        tally["starts"] += 1
        _accept(loop, loop.trial, cost)
        return
    if tally["turn"] == 0 or cost < tally["offer_cost"]:
        copy_items(loop.trial, loop.offer, len(loop.trial))
        tally["offer_cost"] = cost
    tally["turn"] = (tally["turn"] + 1) % tally["tried"]
    if tally["turn"] == 0:
        tally["failures"] += 1
        tally["idle"] += 1
        better = tally["offer_cost"] < tally["current_cost"] * (1 - _GAIN)
        if better or tally["failures"] > tally["worse_after"]:
            _accept(loop, loop.offer, tally["offer_cost"])
        tally["building"] |= tally["idle"] >= tally["idle_iterations"]


@step
def _accept(loop: Loop, row: Ints, cost: float) -> None:
    tally = loop.tally[0]
    copy_items(row, loop.current, len(row))
    tally["current_cost"], tally["failures"] = cost, 0
    if cost < tally["start_cost"] * (1 - _GAIN):
        tally["start_cost"], tally["idle"] = cost, 0
    if cost < tally["best_cost"]:
        copy_items(row, loop.best, len(row))
        tally["best_cost"] = cost
