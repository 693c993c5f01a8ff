"""Choose hubs, their loop and their cycles by a hyper-heuristic bee colony (Pandiri 2019, 8.3)."""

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
    change_hub,
    cheapest_on_ring,
    cheapest_with_room,
    clear_cycles,
    copy_cycles,
    drop_stop,
    find_best_new_hub,
    first_hub,
    is_whole,
    link,
    move_hub,
    new_cycles,
    open_cycle,
    read_solution,
    unlink,
)
from planner.dense.hub_network import Network, build_network
from planner.errors import PlannerError
from planner.kernels.steps import inline_step, step
from planner.methods.bee_colony import (
    BUILD,
    DONE,
    NEIGHBOUR,
    SCOUT,
    Colony,
    Hive,
    new_hive,
    next_job,
    perturbation_rate,
    run_colony,
    submit_trial,
)
from planner.problem import Problem
from planner.rng import Rng, below, make_rng, shuffle, uniform
from planner.run import Run
from planner.solution import Solution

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
"""This colony's perturbation rate is P_cp, the chance that a stop stays put."""
_CLUSTERING_ROUNDS = 20


@dataclass(frozen=True)
class BeeColony:
    """The colony's parameters default to the values of section 8.4.1."""

    colony: Colony = COLONY
    vector_length: int = 10
    """A bee applies this many heuristics in a row to make one neighbour."""
    vectors_tried: int = 10
    """A new food source gets the best of this many random vectors of heuristics."""

    def __post_init__(self) -> None:
        if min(self.vector_length, self.vectors_tried) < 1:
            raise PlannerError("vector_length and vectors_tried must be at least 1")


class _Workspace(NamedTuple):
    """A `_Workspace` holds the solutions and the scratch space that a bee works on."""

    current: Cycles
    trial: Cycles
    scratch: _Scratch
    vector: Ints
    vectors_tried: int


def bee_colony(problem: Problem, run: Run, parameters: BeeColony = BeeColony()) -> Solution:
    """Run HH-ABC (Algorithms 22 to 24), whose solutions each carry a vector of heuristics.

    Algorithm 23 returns after the vector's first heuristic; we follow the text and apply all. In
    the thesis every stop is visited and may be a hub. Here only candidates may, and SS_HEUR also
    tries those that cover nothing and so lie on no cycle, judging them by the whole cost.
    """
    network = build_network(problem)
    size, rng = len(network.stops), make_rng(run.seed)
    scratch = _Scratch(np.zeros(size, np.int64), np.zeros(size, np.int64), new_cycles(size))
    vector = np.zeros(parameters.vector_length, np.int64)
    space = _Workspace(
        new_cycles(size), new_cycles(size), scratch, vector, parameters.vectors_tried
    )
    hive = new_hive(parameters.colony, len(vector) + size + network.hub_count)
    interrupted = run_colony(hive, run, lambda jobs: _forage(hive, network, space, rng, jobs))
    _unpack(network, hive.best, space)
    return read_solution(problem, network, space.current, interrupted)


@lean_kernel
def _forage(hive: Hive, network: Network, space: _Workspace, rng: Rng, jobs: int) -> None:
    """Do up to `jobs` of the colony's jobs."""
    for _ in range(jobs):
        job = next_job(hive, rng)
        if job == DONE:
            return
        if job == BUILD:
            _build_cycles(network, space.current, space.scratch, rng)
        else:
            _unpack(network, hive.trial, space)
            for _ in range(2 if job == SCOUT else 1):
                _follow_vector(network, space, perturbation_rate(hive), job == SCOUT, rng)
        cost = _fitness(network, space.current)
        _pack(network, space, hive.trial)
        if job != NEIGHBOUR:
            _choose_vector(network, space, hive.trial, perturbation_rate(hive), rng)
        submit_trial(hive, cost)


@inline_step
def _fitness(network: Network, cycles: Cycles) -> float:
    """Return the cost, or infinity if unequal demands have left a stop without room."""
    return float(cycles.cost[0]) if is_whole(network, cycles) else np.inf


@step
def _follow_vector(
    network: Network, space: _Workspace, copying: float, scouts: bool, rng: Rng
) -> None:
    """Apply the vector (Algorithm 23). A step is kept if it gains, or if the bee scouts."""
    fitness, hubs_settled = _fitness(network, space.current), False
    for heuristic in space.vector:
        if heuristic == SS_HEUR and hubs_settled:
            continue
        copy_cycles(space.current, space.trial)
        if heuristic == IN_HEUR:
            _in_heur(network, space.trial, space.scratch, copying, rng)
        elif heuristic == OUT_HEUR:
            _out_heur(network, space.trial, space.scratch, copying, rng)
        else:
            _ss_heur(network, space.trial, space.scratch)
        reached = _fitness(network, space.trial)
        if scouts or reached < fitness:
            copy_cycles(space.trial, space.current)
            fitness, hubs_settled = reached, False
        hubs_settled |= heuristic == SS_HEUR


@step
def _choose_vector(
    network: Network, space: _Workspace, row: Ints, copying: float, rng: Rng
) -> None:
    """Give `row` the one of several random vectors that leads to its best neighbour."""
    vector, least = space.vector, np.inf
    for _ in range(space.vectors_tried):
        _unpack(network, row, space)
        for index in range(len(vector)):
            vector[index] = below(rng, 2 if index > 0 and vector[index - 1] == SS_HEUR else 3)
        _follow_vector(network, space, copying, False, rng)
        if _fitness(network, space.current) <= least:
            least = _fitness(network, space.current)
            copy_items(vector, row, len(vector))


@step
def _pack(network: Network, space: _Workspace, row: Ints) -> None:
    """Write the vector, then each cycle from its hub and ended by NOWHERE, in the loop's order."""
    cycles, index = space.current, len(space.vector)
    copy_items(space.vector, row, index)
    hub = first_hub(cycles)
    for _ in range(network.hub_count):
        row[index], stop = hub, cycles.outer.after[hub]
        while stop != hub:
            index += 1
            row[index], stop = stop, cycles.outer.after[stop]
        row[index + 1] = NOWHERE
        hub, index = cycles.inner.after[hub], index + 2


@lean_kernel
def _unpack(network: Network, row: Ints, space: _Workspace) -> None:
    cycles, index = space.current, len(space.vector)
    copy_items(row, space.vector, index)
    clear_cycles(cycles)
    last_hub = row[index]
    for _ in range(network.hub_count):
        open_cycle(network, cycles, last_hub, row[index])
        last_hub = row[index]
        while row[index + 1] != NOWHERE:
            add_stop(network, cycles, row[index], row[index + 1])
            index += 1
        index += 2


class _Scratch(NamedTuple):
    """`_Scratch` has room for a list of stops, for each stop's cluster, and for a solution."""

    stops: Ints
    cluster: Ints
    probe: Cycles


@step
def _build_cycles(network: Network, cycles: Cycles, scratch: _Scratch, rng: Rng) -> None:
    """Build a solution around hubs that k-means chooses (Algorithm 22, section 8.3.3)."""
    hubs = scratch.stops
    for candidate in range(len(network.link)):
        hubs[candidate] = candidate
    shuffle(rng, hubs, len(network.link))
    for _ in range(_CLUSTERING_ROUNDS):
        if not _recentre(network, hubs, scratch.cluster):
            break
    clear_cycles(cycles)
    open_cycle(network, cycles, hubs[0], hubs[0])
    for index in range(1, network.hub_count):
        before, _extra = cheapest_on_ring(cycles.inner, network.link, hubs[0], hubs[index])
        open_cycle(network, cycles, before, hubs[index])
    _insert_remaining(network, cycles, scratch, rng)


@step
def _recentre(network: Network, hubs: Ints, cluster: Ints) -> bool:
    """Make one round of k-means, and return whether a hub moved.

    A cluster's new hub is its candidate with the least sum of squared costs to its stops. In the
    plane that is the one nearest to the mean, and it needs no coordinates.
    """
    costs, moved = network.costs, False
    for stop in range(len(cluster)):
        nearest = 0
        for index in range(1, network.hub_count):
            if hubs[index] == stop or costs[stop, hubs[index]] < costs[stop, hubs[nearest]]:
                nearest = index
            if hubs[nearest] == stop:
                break
        cluster[stop] = nearest
    for index in range(network.hub_count):
        least = _sum_squared_costs(network, cluster, hubs[index])
        for candidate in range(len(network.link)):
            if cluster[candidate] == index:
                spread = _sum_squared_costs(network, cluster, candidate)
                if spread < least:
                    hubs[index], least, moved = candidate, spread, True
    return moved


@inline_step
def _sum_squared_costs(network: Network, cluster: Ints, centre: int) -> float:
    total = 0.0
    for stop in range(len(cluster)):
        if cluster[stop] == cluster[centre] and network.required[stop]:
            total += network.costs[centre, stop] ** 2
    return total


@inline_step
def _insert_remaining(network: Network, cycles: Cycles, scratch: _Scratch, rng: Rng) -> None:
    """Put the stops that are on no cycle, in random order, at their cheapest places with room."""
    count = 0
    for stop in range(len(network.stops)):
        if network.required[stop] and cycles.hub_of[stop] == NOWHERE:
            scratch.stops[count] = stop
            count += 1
    shuffle(rng, scratch.stops, count)
    for index in range(count):
        before = cheapest_with_room(network, cycles, scratch.stops[index])
        if before != NOWHERE:
            add_stop(network, cycles, before, scratch.stops[index])


@inline_step
def _list_hubs(network: Network, cycles: Cycles, hubs: Ints) -> None:
    """List the hubs in the order of the loop."""
    hub = first_hub(cycles)
    for index in range(network.hub_count):
        hubs[index], hub = hub, cycles.inner.after[hub]


@inline_step
def _in_heur(network: Network, cycles: Cycles, scratch: _Scratch, copying: float, rng: Rng) -> None:
    """Take hubs off the loop and put each back at its cheapest place (IN_HEUR)."""
    hubs, count, kept = scratch.stops, 0, NOWHERE
    _list_hubs(network, cycles, hubs)
    for index in range(network.hub_count):
        hub = hubs[index]
        if uniform(rng) < copying or count == network.hub_count - 1:
            kept = hub
        else:
            cycles.cost[0] += unlink(cycles.inner, network.link, hub)
            hubs[count] = hub
            count += 1
    shuffle(rng, hubs, count)
    for index in range(count):
        before, _extra = cheapest_on_ring(cycles.inner, network.link, kept, hubs[index])
        cycles.cost[0] += link(cycles.inner, network.link, before, hubs[index])


@inline_step
def _ss_heur(network: Network, cycles: Cycles, scratch: _Scratch) -> None:
    """Give each cycle in turn the hub that lies best between its neighbours' hubs (SS_HEUR)."""
    _list_hubs(network, cycles, scratch.stops)
    for index in range(network.hub_count):
        hub = scratch.stops[index]
        new_hub, growth = find_best_new_hub(network, cycles, hub)
        if growth < 0:
            move_hub(network, cycles, new_hub)
            if not network.required[hub]:
                drop_stop(network, cycles, hub)
            hub = new_hub
        _try_spares(network, cycles, scratch.probe, hub)


@inline_step
def _try_spares(network: Network, cycles: Cycles, probe: Cycles, hub: int) -> None:
    """Give the cycle of `hub` to the unvisited spare that lowers the whole cost most, if any.

    A spare is a candidate that covers nothing, and so is visited only as a hub.
    """
    best, least = NOWHERE, cycles.cost[0]
    for spare in range(len(network.link)):
        if not network.required[spare] and cycles.hub_of[spare] == NOWHERE:
            copy_cycles(cycles, probe)
            if change_hub(network, probe, hub, spare) and probe.cost[0] < least:
                best, least = spare, probe.cost[0]
    if best != NOWHERE:
        change_hub(network, cycles, hub, best)


@inline_step
def _out_heur(
    network: Network, cycles: Cycles, scratch: _Scratch, copying: float, rng: Rng
) -> None:
    """Take out stops other than hubs, and put each at its cheapest place with room (OUT_HEUR)."""
    for stop in range(len(network.stops)):
        hub = cycles.hub_of[stop]
        if hub != stop and hub != NOWHERE and uniform(rng) >= copying:
            drop_stop(network, cycles, stop)
    _insert_remaining(network, cycles, scratch, rng)
