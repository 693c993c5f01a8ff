"""One step of the search with hubs: ruin a patch of the cycles, rebuild it, and mend the loop."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Floats, Ints
from planner.methods.frames.chance import Rng, below, shuffle, uniform
from planner.methods.frames.cycle import detour
from planner.methods.interconnected.cycles import (
    NOWHERE,
    Cycles,
    Rings,
    add_stop,
    best_heir,
    change_hub,
    cheapest_with_room,
    copy_cycles,
    drop_stop,
    has_room,
    link,
    open_cycle,
    pass_hub,
    unlink,
)
from planner.methods.interconnected.network import Network
from planner.steps import inline_step

MOST_REMOVED = 16
LONGEST_STRING = 10
NEAR_STOPS = 10
NEAR_HUBS = 6
SECOND_PATCH = 0.2
"""How often a second patch is ruined, so that hubs and spare room can move far."""
HUB_CHANGE = 0.05
RELINK = 0.25
BLINK = 0.02
"""How often a place is overlooked, so that rebuilding is not always the same."""


class Work(NamedTuple):
    """What a chain needs besides its solutions."""

    neighbours: Ints
    """For each stop, itself and then the nearest others."""
    spares: Ints
    """The candidates that cover nothing."""
    removed: Ints
    hubs: Ints


@lean_kernel
def anneal(
    network: Network,
    solutions: tuple[Cycles, Cycles, Cycles],
    work: Work,
    steps: int,
    heat: float,
    rng: Rng,
) -> None:
    """Take `steps` steps from the current solution, of which the trial is a copy."""
    best, current, trial = solutions
    for _ in range(steps):
        count, closed = _ruin(network, trial, work, rng)
        shuffle(rng, work.removed, count)
        whole = recreate(network, trial, work, count, closed, rng)
        if whole and trial.cost[0] < current.cost[0] - heat * np.log(1 - uniform(rng)):
            copy_cycles(trial, current)
            if trial.cost[0] < best.cost[0]:
                copy_cycles(trial, best)
        else:
            copy_cycles(current, trial)


@inline_step
def _ruin(network: Network, cycles: Cycles, work: Work, rng: Rng) -> tuple[int, int]:
    """Remove strings of neighbouring stops. Returns how many stops went, and how many cycles."""
    centre = below(rng, len(network.stops))
    if len(work.spares) and uniform(rng) < HUB_CHANGE:
        centre = _try_spare(network, cycles, work, rng)
    count = closed = 0
    longest = 1 + below(rng, LONGEST_STRING)
    patches = 2 if uniform(rng) < SECOND_PATCH else 1
    for _ in range(patches):
        enough = count + 1 + below(rng, MOST_REMOVED // patches)
        for near in range(work.neighbours.shape[1]):
            if count >= enough:
                break
            stop = work.neighbours[centre, near]
            if cycles.hub_of[stop] != NOWHERE:
                length = 1 + below(rng, min(longest, enough - count))
                count, emptied = _remove_string(network, cycles, work, stop, length, count, rng)
                closed += emptied
        centre = below(rng, len(network.stops))
    return count, closed


@inline_step
def _try_spare(network: Network, cycles: Cycles, work: Work, rng: Rng) -> int:
    """Move a random cycle's hub to a random spare candidate. Returns that candidate."""
    spare: int = work.spares[below(rng, len(work.spares))]
    hub = work.hubs[below(rng, _all_hubs(network, cycles, work))]
    if cycles.hub_of[spare] == NOWHERE and change_hub(network, cycles, hub, spare):
        _relink(network, cycles, work, spare)
    return spare


@inline_step
def _remove_string(
    network: Network, cycles: Cycles, work: Work, stop: int, length: int, count: int, rng: Rng
) -> tuple[int, int]:
    """Remove a string through `stop`. A hub that no other stop can replace goes last, or stays.

    Returns the new count of removed stops, and 1 if the cycle is gone.
    """
    for _ in range(below(rng, length)):
        stop = cycles.outer.before[stop]
    for _ in range(length):
        following = cycles.outer.after[stop]
        if cycles.hub_of[stop] == stop and following != stop:
            heir, _growth = best_heir(network, cycles, stop)
            if heir != NOWHERE:
                pass_hub(network, cycles, heir)
        alone = following == stop
        if alone:
            cycles.cost[0] += unlink(cycles.inner, network.link, stop)
        if alone or cycles.hub_of[stop] != stop:
            drop_stop(network, cycles, stop)
            if network.required[stop]:
                work.removed[count] = stop
                count += 1
        if alone:
            return count, 1
        stop = following
    return count, 0


@lean_kernel
def recreate(
    network: Network, cycles: Cycles, work: Work, count: int, closed: int, rng: Rng
) -> bool:
    """Open `closed` cycles and put back `count` removed stops. False if one finds no room."""
    for _ in range(closed):
        hub = _draw_hub(network, cycles, work, count, rng)
        hubs = _hubs_near(network, cycles, work, hub)
        before, _extra = _cheapest_on_loop(network, cycles, work, hubs, hub)
        open_cycle(network, cycles, before, hub)
    for index in range(count):
        stop = work.removed[index]
        if cycles.hub_of[stop] == NOWHERE:
            before = _cheapest_nearby(network, cycles, work, stop, rng)
            if before == NOWHERE:
                return False
            add_stop(network, cycles, before, stop)
    _mend(network, cycles, work, count, rng)
    return True


@inline_step
def _draw_hub(network: Network, cycles: Cycles, work: Work, count: int, rng: Rng) -> int:
    """A random candidate that is on no cycle. Each cycle that closed has left one."""
    while True:
        index = below(rng, count + len(work.spares))
        hub: int = work.removed[index] if index < count else work.spares[index - count]
        if hub < len(network.link) and cycles.hub_of[hub] == NOWHERE:
            return hub


@inline_step
def _all_hubs(network: Network, cycles: Cycles, work: Work) -> int:
    """List the hubs in `work.hubs`, and return their number."""
    found = 0
    for stop in range(len(network.link)):
        if cycles.hub_of[stop] == stop:
            work.hubs[found] = stop
            found += 1
    return found


@inline_step
def _hubs_near(network: Network, cycles: Cycles, work: Work, stop: int) -> int:
    """As `_all_hubs`, but only a few where that many lie close to `stop`."""
    found = 0
    for near in range(1, work.neighbours.shape[1]):
        other = work.neighbours[stop, near]
        if cycles.hub_of[other] == other:
            work.hubs[found] = other
            found += 1
            if found == NEAR_HUBS:
                return found
    return _all_hubs(network, cycles, work)


@inline_step
def _cheapest_on_loop(
    network: Network, cycles: Cycles, work: Work, hubs: int, stop: int
) -> tuple[int, float]:
    """Where `stop` best joins the loop beside a listed hub; behind itself if none is listed."""
    best, least = stop, np.inf
    for index in range(hubs):
        hub = work.hubs[index]
        for before in (hub, cycles.inner.before[hub]):
            extra = detour(network.link, before, stop, cycles.inner.after[before])
            if extra < least:
                best, least = before, extra
    return best, least


@inline_step
def _cheapest_nearby(network: Network, cycles: Cycles, work: Work, stop: int, rng: Rng) -> int:
    best, least, tried = NOWHERE, np.inf, 0
    for near in range(1, work.neighbours.shape[1]):
        other = work.neighbours[stop, near]
        if not has_room(network, cycles, other, stop):
            continue
        for before in (other, cycles.outer.before[other]):
            extra = detour(network.costs, before, stop, cycles.outer.after[before])
            if extra < least and uniform(rng) > BLINK:
                best, least = before, extra
        tried += 1
        if tried == NEAR_STOPS:
            break
    return best if best != NOWHERE else cheapest_with_room(network, cycles, stop)


@inline_step
def _mend(network: Network, cycles: Cycles, work: Work, count: int, rng: Rng) -> None:
    """Around the stops put back: choose the best hubs, and undo crossings."""
    relinks = uniform(rng) < RELINK
    mended = NOWHERE
    for index in range(count):
        stop = work.removed[index]
        hub = cycles.hub_of[stop]
        if hub != mended and stop < len(network.link) and network.required[hub]:
            heir, growth = best_heir(network, cycles, hub)
            if growth < 0:
                pass_hub(network, cycles, heir)
            mended = cycles.hub_of[stop]
            if relinks:
                _relink(network, cycles, work, mended)
        if cycles.hub_of[stop] == stop:
            for near in range(_hubs_near(network, cycles, work, stop)):
                cycles.cost[0] += _uncross(cycles.inner, network.link, stop, work.hubs[near])
        for near in range(1, min(4, work.neighbours.shape[1])):
            other = work.neighbours[stop, near]
            if cycles.hub_of[other] == cycles.hub_of[stop]:
                cycles.cost[0] += _uncross(cycles.outer, network.costs, stop, other)


@inline_step
def _relink(network: Network, cycles: Cycles, work: Work, hub: int) -> None:
    """Join the cycle of `hub` to the loop at the best place nearby, through its best stop."""
    if network.hub_count == 1:
        return
    heir, place = hub, cycles.inner.before[hub]
    least = -unlink(cycles.inner, network.link, hub)
    cycles.cost[0] -= least
    cycles.hub_of[hub] = NOWHERE
    hubs = _hubs_near(network, cycles, work, hub)
    cycles.hub_of[hub] = member = hub
    while True:
        if member < len(network.link):
            before, extra = _cheapest_on_loop(network, cycles, work, hubs, member)
            if extra < least:
                heir, place, least = member, before, extra
        member = cycles.outer.after[member]
        if member == hub or not network.required[hub]:
            break
    cycles.cost[0] += link(cycles.inner, network.link, place, hub)
    pass_hub(network, cycles, heir)


@inline_step
def _uncross(rings: Rings, costs: Floats, first: int, last: int) -> float:
    """Make the 2-opt move that joins `first` to `last`, if it pays. Returns the change in cost."""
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
