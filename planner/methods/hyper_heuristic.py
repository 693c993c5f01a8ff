"""Run the selection hyper-heuristic of Pandiri 2019 (Algorithms 9, 11 and 13).

An iteration applies some low-level heuristics to the current solution, each on its own, and puts
the best result up for acceptance. As in the bee colony, a solution is a row of integers and the
method asks for work:

    job = next_job(loop, rng)  # BUILD, or the number of a heuristic
    submit_trial(loop, job, build(loop.trial) if job == BUILD else apply(job, loop.trial))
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
from planner.kernels.steps import step
from planner.rng import Rng, shuffle
from planner.run import Run
from planner.slices import run_in_slices

Selection = Literal["random", "rand2", "greedy", "in turn"]
"""An iteration tries one heuristic at random, two, or all; or the next in turn after a failure."""

BUILD, DONE = -1, -2
"""Besides the heuristics, a job may be to fill `trial` afresh or to stop."""

_GAIN = 1e-9
_JOBS_BETWEEN_CLOCKS = 256


@dataclass(frozen=True)
class Rules:
    """`Rules` say how heuristics are chosen, which results are accepted and when the loop stops."""

    selection: Selection
    heuristics: int
    worse_after: float
    """After more failures in a row than this, a worse solution is accepted."""
    starts: int
    """A time limit is split evenly among this many starts."""
    idle_iterations: int
    """Without a time limit, a start ends after this many iterations that bring it no new best."""

    def __post_init__(self) -> None:
        if self.selection not in get_args(Selection):
            raise PlannerError(f"the selection must be one of {', '.join(get_args(Selection))}")
        if min(self.starts, self.idle_iterations) < 1:
            raise PlannerError("a hyper-heuristic needs at least one start and one iteration")


class Loop(NamedTuple):
    """A `Loop` holds the solutions and the counters of a running hyper-heuristic."""

    current: Ints
    trial: Ints
    candidate: Ints
    """`candidate` is the best trial of this iteration."""
    best: Ints
    order: Ints
    """`order` lists the heuristics, beginning with those that this iteration tries."""
    state: NDArray[np.void]
    """`state` is one record of the rules, the rows' costs and the counters."""


def new_loop(rules: Rules, width: int, run: Run) -> Loop:
    """Return a loop for solutions of `width` integers, whose first job is BUILD."""
    timed = run.time_limit is not None
    fields: dict[str, float] = {
        "tried": {"rand2": 2, "greedy": rules.heuristics}.get(rules.selection, 1),
        "in_turn": rules.selection == "in turn",
        "worse_after": float(rules.worse_after),
        "last_start": inf if timed else float(rules.starts),
        "idle_iterations": inf if timed else float(rules.idle_iterations),
        **dict.fromkeys(("current_cost", "candidate_cost", "start_cost", "best_cost"), inf),
        **dict.fromkeys(("starts", "turn", "failures", "idle"), 0),
        "building": True,
    }
    layout = [(name, np.asarray(value).dtype) for name, value in fields.items()]
    current, trial, candidate, best = np.zeros((4, width), np.int64)
    state = np.array([tuple(fields.values())], layout)
    return Loop(current, trial, candidate, best, np.arange(rules.heuristics), state)


def run_loop(
    loop: Loop, rules: Rules, run: Run, work: Callable[[int], None], most_steps: int
) -> bool:
    """Call `work(steps)` until the time limit, or without one until the starts or the steps end.

    Return whether Ctrl-C stopped it.
    """
    state, made = loop.state[0], 0

    def advance(steps: int) -> float:
        nonlocal made
        if run.time_limit is None:
            work(min(steps, most_steps - made))
            made += steps
            ended = state["starts"] - (not state["building"])
            return float(max(made / most_steps, ended / rules.starts))
        work(min(steps, 1))
        for first in range(1, steps, _JOBS_BETWEEN_CLOCKS):
            due = min(run.elapsed_s / run.time_limit, 1) * rules.starts
            state["building"] |= state["starts"] < due
            work(min(steps - first, _JOBS_BETWEEN_CLOCKS))
        return 0.0

    return run_in_slices(run, advance)


@lean_kernel
def next_job(loop: Loop, rng: Rng) -> int:
    """Hand out the next job. For a heuristic, the current solution is copied into `loop.trial`."""
    state = loop.state[0]
    if state["building"]:
        return BUILD if state["starts"] < state["last_start"] else DONE
    copy_items(loop.current, loop.trial, len(loop.trial))
    if state["in_turn"]:
        return int(state["failures"] % len(loop.order))
    if state["turn"] == 0:
        shuffle(rng, loop.order, len(loop.order))
    return int(loop.order[state["turn"]])


@lean_kernel
def submit_trial(loop: Loop, job: int, cost: float) -> None:
    """Record that `loop.trial` costs `cost` after `job`.

    A newly built solution is always accepted. Otherwise, after an iteration's last trial, its best
    one is put up for acceptance.
    """
    state = loop.state[0]
    if job == BUILD:
        state["building"], state["turn"], state["start_cost"] = False, 0, inf
        state["starts"] += 1
        _accept(loop, loop.trial, cost)
        return
    if state["turn"] == 0 or cost < state["candidate_cost"]:
        copy_items(loop.trial, loop.candidate, len(loop.trial))
        state["candidate_cost"] = cost
    state["turn"] = (state["turn"] + 1) % state["tried"]
    if state["turn"] == 0:
        state["failures"] += 1
        state["idle"] += 1
        better = state["candidate_cost"] < state["current_cost"] * (1 - _GAIN)
        if better or state["failures"] > state["worse_after"]:
            _accept(loop, loop.candidate, state["candidate_cost"])
        state["building"] |= state["idle"] >= state["idle_iterations"]


@step
def _accept(loop: Loop, row: Ints, cost: float) -> None:
    state = loop.state[0]
    copy_items(row, loop.current, len(row))
    state["current_cost"], state["failures"] = cost, 0
    if cost < state["start_cost"] * (1 - _GAIN):
        state["start_cost"], state["idle"] = cost, 0
    if cost < state["best_cost"]:
        copy_items(row, loop.best, len(row))
        state["best_cost"] = cost
