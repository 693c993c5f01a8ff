"""Solve a problem with hubs by ruin and recreate of its cycles, under simulated annealing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Floats, Ints
from planner.dense.cycle import detour
from planner.dense.hub_cycles import (
    NOWHERE,
    Cycles,
    Rings,
    add_stop,
    change_hub,
    cheapest_with_room,
    copy_cycles,
    drop_stop,
    find_best_new_hub,
    has_room,
    link,
    move_hub,
    new_cycles,
    open_cycle,
    read_solution,
    unlink,
)
from planner.dense.hub_network import Network, build_network
from planner.kernels.steps import inline_step
from planner.problem import Problem
from planner.rng import Rng, below, shuffle, uniform
from planner.run import Run
from planner.search.lockstep import run_chains, seed_chains
from planner.solution import Solution


class _Parameters(NamedTuple):
    """These parameters tune the search for hubs. A `_rate` is a probability."""

    iterations_per_stop: int = 500
    most_iterations: int = 200_000
    round_iterations: int = 2000
    """The temperature is set anew after this many iterations."""
    first_temperature: float = 0.6
    last_temperature: float = 0.02
    """Temperatures are shares of the mean leg of the best solution."""
    packing_tries: int = 100
    """A chain tries this many random starts to fit every stop within the capacity."""
    most_removed: int = 16
    longest_string: int = 10
    second_patch_rate: float = 0.2
    """This often a second patch is ruined, so that hubs and spare capacity can move far."""
    hub_change_rate: float = 0.05
    """This often a hub moves to a candidate that covers nothing."""
    relink_rate: float = 0.25
    """This often the changed cycles look for a better place on the loop."""
    blink_rate: float = 0.02
    """This often a position is overlooked, so that recreating is not always the same."""
    neighbours: int = 64
    """Each stop lists this many near stops, among which `near_stops` and `near_hubs` are sought."""
    near_stops: int = 10
    """A removed stop is tried on either side of this many near stops whose cycles have room."""
    near_hubs: int = 6
    """A hub is tried on the loop on either side of this many near hubs."""


_HUBS = _Parameters()


def search_hubs(problem: Problem, run: Run) -> Solution:
    """Choose the hubs, their loop and their cycles, at the least total cost.

    Every stop that covers a target is visited. A candidate that covers none is visited only as a
    hub. The vehicles may have one capacity in common, and no other limit.
    """
    network = build_network(problem)
    neighbours = _find_neighbours(network)
    chains = [_Chain(network, neighbours, rng) for rng in seed_chains(run)]
    packed = [chain for chain in chains if chain.packed]
    iterations = min(_HUBS.iterations_per_stop * len(network.stops), _HUBS.most_iterations)
    interrupted = bool(packed) and run_chains(run, packed, iterations / _HUBS.round_iterations)
    winner = min(packed or chains, key=lambda chain: chain.best.cost[0])
    return read_solution(problem, network, winner.best, interrupted)


class _Chain:
    """A `_Chain` is one run of annealing, from a random start of its own."""

    def __init__(self, network: Network, neighbours: Ints, rng: Rng) -> None:
        size = len(network.stops)
        self.network, self.rng = network, rng
        spares = np.flatnonzero(~network.required)
        self.space = _Workspace(
            neighbours, spares, np.zeros(size, np.int64), np.zeros(size, np.int64)
        )
        self.packed = any(self._build() for _ in range(_HUBS.packing_tries))
        self.current, self.trial = new_cycles(size), new_cycles(size)
        copy_cycles(self.best, self.current)
        copy_cycles(self.best, self.trial)
        self._anneal(0, 0.0)

    def advance(self, share: float) -> None:
        mean_leg = self.best.cost[0] / (len(self.network.stops) + self.network.hub_count)
        first, last = _HUBS.first_temperature, _HUBS.last_temperature
        self._anneal(_HUBS.round_iterations, mean_leg * first * (last / first) ** share)

    def _anneal(self, iterations: int, temperature: float) -> None:
        solutions = self.best, self.current, self.trial
        _anneal(self.network, solutions, self.space, iterations, temperature, self.rng)

    def _build(self) -> bool:
        """Build `best` by inserting the stops of most demand first, and say if all found room."""
        network, stops = self.network, np.flatnonzero(self.network.required)
        shuffle(self.rng, stops, len(stops))
        self.space.removed[: len(stops)] = stops[np.argsort(-network.demands[stops], kind="stable")]
        self.best = new_cycles(len(network.stops))
        return _recreate(network, self.best, self.space, len(stops), network.hub_count, self.rng)


def _find_neighbours(network: Network) -> Ints:
    """Return a row for each stop: the stop itself, and then its nearest others in order."""
    apart = network.costs + network.costs.T
    np.fill_diagonal(apart, -1)
    count = min(_HUBS.neighbours, len(apart))
    nearest = np.sort(np.argpartition(apart, count - 1)[:, :count])
    order = np.argsort(np.take_along_axis(apart, nearest, 1), kind="stable")
    return np.take_along_axis(nearest, order, 1)


class _Workspace(NamedTuple):
    """A `_Workspace` holds the arrays that a chain needs besides its solutions."""

    neighbours: Ints
    """`neighbours`, (stops, neighbours), lists each stop itself and then its nearest in order."""
    spares: Ints
    """The spares are the candidates for hubs that cover nothing."""
    removed: Ints
    """The ruin lists here the stops that must be put back."""
    hubs: Ints
    """`_list_all_hubs` and `_list_hubs_near` write their answers here."""


@lean_kernel
def _anneal(
    network: Network,
    solutions: tuple[Cycles, Cycles, Cycles],
    space: _Workspace,
    iterations: int,
    temperature: float,
    rng: Rng,
) -> None:
    """Make `iterations` moves of ruin and recreate at one `temperature`.

    `solutions` holds the best, the current and the trial solution. Between moves, the trial is a
    copy of the current one.
    """
    best, current, trial = solutions
    for _ in range(iterations):
        count, closed = _ruin(network, trial, space, rng)
        shuffle(rng, space.removed, count)
        whole = _recreate(network, trial, space, count, closed, rng)
        if whole and trial.cost[0] < current.cost[0] - temperature * np.log(1 - uniform(rng)):
            copy_cycles(trial, current)
            if trial.cost[0] < best.cost[0]:
                copy_cycles(trial, best)
        else:
            copy_cycles(current, trial)


@inline_step
def _ruin(network: Network, cycles: Cycles, space: _Workspace, rng: Rng) -> tuple[int, int]:
    """Remove strings of neighbouring stops, and return how many stops and how many cycles went."""
    centre = below(rng, len(network.stops))
    if len(space.spares) and uniform(rng) < _HUBS.hub_change_rate:
        centre = _try_spare(network, cycles, space, rng)
    count = closed = 0
    longest = 1 + below(rng, _HUBS.longest_string)
    patches = 2 if uniform(rng) < _HUBS.second_patch_rate else 1
    for _ in range(patches):
        enough = count + 1 + below(rng, _HUBS.most_removed // patches)
        for near in range(space.neighbours.shape[1]):
            if count >= enough:
                break
            stop = space.neighbours[centre, near]
            if cycles.hub_of[stop] != NOWHERE:
                length = 1 + below(rng, min(longest, enough - count))
                count, emptied = _remove_string(network, cycles, space, stop, length, count, rng)
                closed += emptied
        centre = below(rng, len(network.stops))
    return count, closed


@inline_step
def _try_spare(network: Network, cycles: Cycles, space: _Workspace, rng: Rng) -> int:
    """Move a random cycle's hub to a random spare candidate, and return that candidate."""
    spare: int = space.spares[below(rng, len(space.spares))]
    hub = space.hubs[below(rng, _list_all_hubs(network, cycles, space))]
    if cycles.hub_of[spare] == NOWHERE and change_hub(network, cycles, hub, spare):
        _relink(network, cycles, space, spare)
    return spare


@inline_step
def _remove_string(
    network: Network,
    cycles: Cycles,
    space: _Workspace,
    stop: int,
    length: int,
    count: int,
    rng: Rng,
) -> tuple[int, int]:
    """Remove a string of up to `length` stops through `stop`.

    A hub that no other stop can replace is removed only as the last stop of its cycle. Return the
    new `count` of removed stops, and 1 if the cycle is gone or else 0.
    """
    for _ in range(below(rng, length)):
        stop = cycles.outer.before[stop]
    for _ in range(length):
        following = cycles.outer.after[stop]
        if cycles.hub_of[stop] == stop and following != stop:
            new_hub, _growth = find_best_new_hub(network, cycles, stop)
            if new_hub != NOWHERE:
                move_hub(network, cycles, new_hub)
        alone = following == stop
        if alone:
            cycles.cost[0] += unlink(cycles.inner, network.link, stop)
        if alone or cycles.hub_of[stop] != stop:
            drop_stop(network, cycles, stop)
            if network.required[stop]:
                space.removed[count] = stop
                count += 1
        if alone:
            return count, 1
        stop = following
    return count, 0


@lean_kernel
def _recreate(
    network: Network, cycles: Cycles, space: _Workspace, count: int, closed: int, rng: Rng
) -> bool:
    """Open `closed` new cycles, put back the `count` removed stops, and say if all found room."""
    for _ in range(closed):
        hub = _draw_hub(network, cycles, space, count, rng)
        hubs = _list_hubs_near(network, cycles, space, hub)
        before, _extra = _cheapest_on_loop(network, cycles, space, hubs, hub)
        open_cycle(network, cycles, before, hub)
    for index in range(count):
        stop = space.removed[index]
        if cycles.hub_of[stop] == NOWHERE:
            before = _cheapest_nearby(network, cycles, space, stop, rng)
            if before == NOWHERE:
                return False
            add_stop(network, cycles, before, stop)
    _improve(network, cycles, space, count, rng)
    return True


@inline_step
def _draw_hub(network: Network, cycles: Cycles, space: _Workspace, count: int, rng: Rng) -> int:
    """Draw a candidate that is on no cycle. Each cycle that closed has left one."""
    while True:
        index = below(rng, count + len(space.spares))
        hub: int = space.removed[index] if index < count else space.spares[index - count]
        if hub < len(network.link) and cycles.hub_of[hub] == NOWHERE:
            return hub


@inline_step
def _list_all_hubs(network: Network, cycles: Cycles, space: _Workspace) -> int:
    """List the hubs in `space.hubs`, and return their number."""
    found = 0
    for stop in range(len(network.link)):
        if cycles.hub_of[stop] == stop:
            space.hubs[found] = stop
            found += 1
    return found


@inline_step
def _list_hubs_near(network: Network, cycles: Cycles, space: _Workspace, stop: int) -> int:
    """List a few hubs near `stop` in `space.hubs`, or all if too few are near, and count them."""
    found = 0
    for near in range(1, space.neighbours.shape[1]):
        other = space.neighbours[stop, near]
        if cycles.hub_of[other] == other:
            space.hubs[found] = other
            found += 1
            if found == _HUBS.near_hubs:
                return found
    return _list_all_hubs(network, cycles, space)


@inline_step
def _cheapest_on_loop(
    network: Network, cycles: Cycles, space: _Workspace, hubs: int, stop: int
) -> tuple[int, float]:
    """Return the listed hub behind which `stop` best joins the loop, and what that costs.

    If no hub is listed, the stop goes behind itself.
    """
    best, least = stop, np.inf
    for index in range(hubs):
        hub = space.hubs[index]
        for before in (hub, cycles.inner.before[hub]):
            extra = detour(network.link, before, stop, cycles.inner.after[before])
            if extra < least:
                best, least = before, extra
    return best, least


@inline_step
def _cheapest_nearby(
    network: Network, cycles: Cycles, space: _Workspace, stop: int, rng: Rng
) -> int:
    """Return the near stop behind which `stop` costs least, or else any with room, or `NOWHERE`."""
    best, least, tried = NOWHERE, np.inf, 0
    for near in range(1, space.neighbours.shape[1]):
        other = space.neighbours[stop, near]
        if not has_room(network, cycles, other, stop):
            continue
        for before in (other, cycles.outer.before[other]):
            extra = detour(network.costs, before, stop, cycles.outer.after[before])
            if extra < least and uniform(rng) > _HUBS.blink_rate:
                best, least = before, extra
        tried += 1
        if tried == _HUBS.near_stops:
            break
    return best if best != NOWHERE else cheapest_with_room(network, cycles, stop)


@inline_step
def _improve(network: Network, cycles: Cycles, space: _Workspace, count: int, rng: Rng) -> None:
    """Choose the best hubs and make 2-opt moves, around the stops that were put back."""
    relinks = uniform(rng) < _HUBS.relink_rate
    improved = NOWHERE
    for index in range(count):
        stop = space.removed[index]
        hub = cycles.hub_of[stop]
        if hub != improved and stop < len(network.link) and network.required[hub]:
            new_hub, growth = find_best_new_hub(network, cycles, hub)
            if growth < 0:
                move_hub(network, cycles, new_hub)
            improved = cycles.hub_of[stop]
            if relinks:
                _relink(network, cycles, space, improved)
        if cycles.hub_of[stop] == stop:
            for near in range(_list_hubs_near(network, cycles, space, stop)):
                cycles.cost[0] += _try_two_opt(cycles.inner, network.link, stop, space.hubs[near])
        for near in range(1, min(4, space.neighbours.shape[1])):
            other = space.neighbours[stop, near]
            if cycles.hub_of[other] == cycles.hub_of[stop]:
                cycles.cost[0] += _try_two_opt(cycles.outer, network.costs, stop, other)


@inline_step
def _relink(network: Network, cycles: Cycles, space: _Workspace, hub: int) -> None:
    """Join the cycle of `hub` to the loop at the best place nearby, through its best stop."""
    if network.hub_count == 1:
        return
    new_hub, place = hub, cycles.inner.before[hub]
    least = -unlink(cycles.inner, network.link, hub)
    cycles.cost[0] -= least
    cycles.hub_of[hub] = NOWHERE
    hubs = _list_hubs_near(network, cycles, space, hub)
    cycles.hub_of[hub] = member = hub
    while True:
        if member < len(network.link):
            before, extra = _cheapest_on_loop(network, cycles, space, hubs, member)
            if extra < least:
                new_hub, place, least = member, before, extra
        member = cycles.outer.after[member]
        if member == hub or not network.required[hub]:
            break
    cycles.cost[0] += link(cycles.inner, network.link, place, hub)
    move_hub(network, cycles, new_hub)


@inline_step
def _try_two_opt(rings: Rings, costs: Floats, first: int, last: int) -> float:
    """Make the 2-opt move that joins `first` to `last` if it pays; return the change in cost."""
    head, beyond = rings.after[first], rings.after[last]
    if first == last or head == last:
        return 0.0
    change = costs[first, last] + costs[head, beyond]
    change -= costs[first, head] + costs[last, beyond]
    backwards = costs[last, first] + costs[beyond, head] - costs[head, first] - costs[beyond, last]
    if change + backwards > -1e-9:
        return 0.0
    stop = head
    while stop != last:
        change += costs[rings.after[stop], stop] - costs[stop, rings.after[stop]]
        stop = rings.after[stop]
    if change >= 0:
        return 0.0
    stop = head
    while stop != beyond:
        rings.after[stop], rings.before[stop] = rings.before[stop], rings.after[stop]
        stop = rings.before[stop]
    rings.after[first], rings.before[last] = last, first
    rings.after[head], rings.before[beyond] = beyond, head
    return float(change)
