"""The construction of section 8.3.3 and the low-level heuristics of section 8.3.5."""

from __future__ import annotations

from typing import NamedTuple

from planner.arrays import Ints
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
    link,
    move_hub,
    open_cycle,
    unlink,
)
from planner.dense.hub_network import Network
from planner.rng import Rng, shuffle, uniform
from planner.steps import inline_step, step

_CLUSTERING_ROUNDS = 20


class Scratch(NamedTuple):
    """Room for a list of stops, for each stop's cluster, and for a solution."""

    stops: Ints
    cluster: Ints
    probe: Cycles


@step
def build(network: Network, cycles: Cycles, scratch: Scratch, rng: Rng) -> None:
    """Algorithm 22."""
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
    _place_the_rest(network, cycles, scratch, rng)


@step
def _recentre(network: Network, hubs: Ints, cluster: Ints) -> bool:
    """One round of k-means. Returns whether a hub moved.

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
        least = _spread(network, cluster, hubs[index])
        for candidate in range(len(network.link)):
            if cluster[candidate] == index:
                spread = _spread(network, cluster, candidate)
                if spread < least:
                    hubs[index], least, moved = candidate, spread, True
    return moved


@inline_step
def _spread(network: Network, cluster: Ints, centre: int) -> float:
    total = 0.0
    for stop in range(len(cluster)):
        if cluster[stop] == cluster[centre] and network.required[stop]:
            total += network.costs[centre, stop] ** 2
    return total


@inline_step
def _place_the_rest(network: Network, cycles: Cycles, scratch: Scratch, rng: Rng) -> None:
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
    """In the order of the loop."""
    hub = first_hub(cycles)
    for index in range(network.hub_count):
        hubs[index], hub = hub, cycles.inner.after[hub]


@inline_step
def in_heur(network: Network, cycles: Cycles, scratch: Scratch, copying: float, rng: Rng) -> None:
    """Take hubs off the loop and put each back at its cheapest place."""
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
def ss_heur(network: Network, cycles: Cycles, scratch: Scratch) -> None:
    """Along the loop, give each cycle the hub that lies best between its neighbours' hubs."""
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
    """Give the cycle of `hub` to the unvisited spare that lowers the whole cost most, if any."""
    best, least = NOWHERE, cycles.cost[0]
    for spare in range(len(network.link)):
        if not network.required[spare] and cycles.hub_of[spare] == NOWHERE:
            copy_cycles(cycles, probe)
            if change_hub(network, probe, hub, spare) and probe.cost[0] < least:
                best, least = spare, probe.cost[0]
    if best != NOWHERE:
        change_hub(network, cycles, hub, best)


@inline_step
def out_heur(network: Network, cycles: Cycles, scratch: Scratch, copying: float, rng: Rng) -> None:
    """Take stops other than hubs off their cycles, and put each at its cheapest place with room."""
    for stop in range(len(network.stops)):
        hub = cycles.hub_of[stop]
        if hub != stop and hub != NOWHERE and uniform(rng) >= copying:
            drop_stop(network, cycles, stop)
    _place_the_rest(network, cycles, scratch, rng)
