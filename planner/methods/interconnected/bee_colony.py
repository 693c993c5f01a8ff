"""The hyper-heuristic bee colony for hubs and their loop (Pandiri 2019, section 8.3)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Ints
from planner.dense.cycle import copy_items
from planner.dense.hub_cycles import (
    NOWHERE,
    Cycles,
    add_stop,
    clear_cycles,
    copy_cycles,
    first_hub,
    is_whole,
    new_cycles,
    open_cycle,
    read_solution,
)
from planner.dense.hub_network import Network, build_network
from planner.errors import PlannerError
from planner.methods.frames.colony import (
    BUILD,
    DONE,
    NEIGHBOUR,
    SCOUT,
    Colony,
    Hive,
    new_hive,
    next_job,
    rate,
    run_colony,
    settle,
)
from planner.methods.interconnected.heuristics import Scratch, build, in_heur, out_heur, ss_heur
from planner.problem import Problem
from planner.rng import Rng, below, make_rng
from planner.run import Run
from planner.solution import Solution
from planner.steps import inline_step, step

IN_HEUR, OUT_HEUR, SS_HEUR = range(3)
COLONY = Colony(
    employed=125,
    onlookers=175,
    better_wins=0.7,
    scout_limit=50,
    one_scout=True,
    rate_from=0.1,
    rate_to=0.9,
    rate_iterations=100,
    iterations=100,
    idle_iterations=np.inf,
)
"""The rate is P_cp, the chance that a stop stays put."""


@dataclass(frozen=True)
class BeeColony:
    """The values of section 8.4.1."""

    colony: Colony = COLONY
    vector_length: int = 10
    """How many heuristics make one neighbour."""
    vectors_tried: int = 10

    def __post_init__(self) -> None:
        if min(self.vector_length, self.vectors_tried) < 1:
            raise PlannerError("vector_length and vectors_tried must be at least 1")


class _Bench(NamedTuple):
    """Where a bee works."""

    current: Cycles
    trial: Cycles
    scratch: Scratch
    vector: Ints
    vectors_tried: int


def bee_colony(problem: Problem, run: Run, parameters: BeeColony = BeeColony()) -> Solution:
    """HH-ABC: Algorithms 22 to 24. Each solution carries a vector of heuristics to apply in turn.

    Algorithm 23 returns after the vector's first heuristic; we follow the text and apply all. In
    the thesis every stop is visited and may be a hub. Here only candidates may, and SS_HEUR also
    tries those that cover nothing and so lie on no cycle, judging them by the whole cost.
    """
    network = build_network(problem)
    size, rng = len(network.stops), make_rng(run.seed)
    scratch = Scratch(np.zeros(size, np.int64), np.zeros(size, np.int64), new_cycles(size))
    vector = np.zeros(parameters.vector_length, np.int64)
    bench = _Bench(new_cycles(size), new_cycles(size), scratch, vector, parameters.vectors_tried)
    hive = new_hive(parameters.colony, len(vector) + size + network.hub_count)
    interrupted = run_colony(hive, run, lambda jobs: _forage(hive, network, bench, rng, jobs))
    _unpack(network, hive.best, bench)
    return read_solution(problem, network, bench.current, interrupted)


@lean_kernel
def _forage(hive: Hive, network: Network, bench: _Bench, rng: Rng, jobs: int) -> None:
    for _ in range(jobs):
        job = next_job(hive, rng)
        if job == DONE:
            return
        if job == BUILD:
            build(network, bench.current, bench.scratch, rng)
        else:
            _unpack(network, hive.trial, bench)
            for _ in range(2 if job == SCOUT else 1):
                _follow_vector(network, bench, rate(hive), job == SCOUT, rng)
        cost = _fitness(network, bench.current)
        _pack(network, bench, hive.trial)
        if job != NEIGHBOUR:
            _choose_vector(network, bench, hive.trial, rate(hive), rng)
        settle(hive, cost)


@inline_step
def _fitness(network: Network, cycles: Cycles) -> float:
    """Unequal demands can leave a stop without room, which the thesis's cannot."""
    return float(cycles.cost[0]) if is_whole(network, cycles) else np.inf


@step
def _follow_vector(network: Network, bench: _Bench, copying: float, scouts: bool, rng: Rng) -> None:
    """Algorithm 23. A step is kept if it improves the solution, or if the bee scouts."""
    fitness, hubs_settled = _fitness(network, bench.current), False
    for heuristic in bench.vector:
        if heuristic == SS_HEUR and hubs_settled:
            continue
        copy_cycles(bench.current, bench.trial)
        if heuristic == IN_HEUR:
            in_heur(network, bench.trial, bench.scratch, copying, rng)
        elif heuristic == OUT_HEUR:
            out_heur(network, bench.trial, bench.scratch, copying, rng)
        else:
            ss_heur(network, bench.trial, bench.scratch)
        reached = _fitness(network, bench.trial)
        if scouts or reached < fitness:
            copy_cycles(bench.trial, bench.current)
            fitness, hubs_settled = reached, False
        hubs_settled |= heuristic == SS_HEUR


@step
def _choose_vector(network: Network, bench: _Bench, row: Ints, copying: float, rng: Rng) -> None:
    """Give `row` the one of several random vectors that leads to its best neighbour."""
    vector, least = bench.vector, np.inf
    for _ in range(bench.vectors_tried):
        _unpack(network, row, bench)
        for index in range(len(vector)):
            vector[index] = below(rng, 2 if index > 0 and vector[index - 1] == SS_HEUR else 3)
        _follow_vector(network, bench, copying, False, rng)
        if _fitness(network, bench.current) <= least:
            least = _fitness(network, bench.current)
            copy_items(vector, row, len(vector))


@step
def _pack(network: Network, bench: _Bench, row: Ints) -> None:
    """Write the vector, then each cycle from its hub and ended by NOWHERE, in the loop's order."""
    cycles, index = bench.current, len(bench.vector)
    copy_items(bench.vector, row, index)
    hub = first_hub(cycles)
    for _ in range(network.hub_count):
        row[index], stop = hub, cycles.outer.after[hub]
        while stop != hub:
            index += 1
            row[index], stop = stop, cycles.outer.after[stop]
        row[index + 1] = NOWHERE
        hub, index = cycles.inner.after[hub], index + 2


@lean_kernel
def _unpack(network: Network, row: Ints, bench: _Bench) -> None:
    cycles, index = bench.current, len(bench.vector)
    copy_items(row, bench.vector, index)
    clear_cycles(cycles)
    last_hub = row[index]
    for _ in range(network.hub_count):
        open_cycle(network, cycles, last_hub, row[index])
        last_hub = row[index]
        while row[index + 1] != NOWHERE:
            add_stop(network, cycles, row[index], row[index + 1])
            index += 1
        index += 2
