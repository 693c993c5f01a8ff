"""Hold and edit the cycles through hubs and their loop, as linked rings with a running cost."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Floats, Ints
from planner.dense.cycle import copy_items, detour
from planner.dense.forbidden import check_avoided
from planner.dense.hub_network import Network
from planner.errors import ProblemError
from planner.kernels.steps import inline_step
from planner.problem import Problem
from planner.solution import Solution, Trip

NOWHERE = -1
"""`NOWHERE` stands in for the number of a stop where there is none."""


class Rings(NamedTuple):
    """`Rings` holds doubly linked rings of stops. A stop that is on no ring points to itself."""

    after: Ints
    before: Ints


class Cycles(NamedTuple):
    """`Cycles` holds a whole or partial solution of a problem with hubs."""

    outer: Rings
    """The outer rings are the vehicles' cycles."""
    inner: Rings
    """The inner ring is the loop through the hubs."""
    hub_of: Ints
    """`hub_of`, (stops,), holds the hub of each stop's cycle, or `NOWHERE`."""
    load: Floats
    """`load`, (stops,), holds at each hub the demand of its cycle."""
    cost: Floats
    """`cost[0]` is the total cost of the cycles and the loop."""


def new_cycles(stop_count: int) -> Cycles:
    """Return a solution in which no stop is on a cycle."""
    links = np.tile(np.arange(stop_count), (4, 1))
    hub_of = np.full(stop_count, NOWHERE)
    return Cycles(Rings(*links[:2]), Rings(*links[2:]), hub_of, np.zeros(stop_count), np.zeros(1))


def read_solution(
    problem: Problem, network: Network, cycles: Cycles, interrupted: bool
) -> Solution:
    """Return the cycles as trips from their hubs, given to the vehicles in the loop's order."""
    if not is_whole(network, cycles):
        raise ProblemError("no way was found to fit every stop into the cycles; raise the capacity")
    check_avoided(cycles.cost[0] < network.forbidden / 2)
    hubs = _ring_from(cycles.inner, first_hub(cycles))
    trips = tuple(
        Trip(vehicle, tuple(network.stops[_ring_from(cycles.outer, hub)].tolist()))
        for vehicle, hub in enumerate(hubs)
    )
    cost = cycles.cost[0] + sum(vehicle.trip_cost for vehicle in problem.vehicles)
    return Solution(trips, float(cost), interrupted=interrupted)


def _ring_from(rings: Rings, first: int) -> list[int]:
    stops = [first]
    while (following := int(rings.after[stops[-1]])) != first:
        stops.append(following)
    return stops


@lean_kernel
def is_whole(network: Network, cycles: Cycles) -> bool:
    """Say whether every required stop is on a cycle."""
    missing = 0
    for stop in range(len(network.stops)):
        missing += network.required[stop] and cycles.hub_of[stop] == NOWHERE
    return missing == 0


@lean_kernel
def first_hub(cycles: Cycles) -> int:
    hub = 0
    while cycles.hub_of[hub] != hub:
        hub += 1
    return hub


@inline_step
def clear_cycles(cycles: Cycles) -> None:
    cycles.cost[0] = 0.0
    for stop in range(len(cycles.hub_of)):
        cycles.outer.after[stop] = cycles.outer.before[stop] = stop
        cycles.inner.after[stop] = cycles.inner.before[stop] = stop
        cycles.hub_of[stop] = NOWHERE


@lean_kernel
def copy_cycles(source: Cycles, copy: Cycles) -> None:
    count = len(source.hub_of)
    copy_items(source.outer.after, copy.outer.after, count)
    copy_items(source.outer.before, copy.outer.before, count)
    copy_items(source.inner.after, copy.inner.after, count)
    copy_items(source.inner.before, copy.inner.before, count)
    copy_items(source.hub_of, copy.hub_of, count)
    copy_items(source.load, copy.load, count)
    copy.cost[0] = source.cost[0]


@inline_step
def link(rings: Rings, costs: Floats, before: int, stop: int) -> float:
    """Put `stop` behind `before`, or behind itself to begin a ring. Return the change in cost."""
    after = rings.after[before]
    rings.after[before], rings.before[after] = stop, stop
    rings.before[stop], rings.after[stop] = before, after
    return detour(costs, before, stop, after)


@inline_step
def unlink(rings: Rings, costs: Floats, stop: int) -> float:
    """Take `stop` off its ring, and return the change in cost."""
    before, after = rings.before[stop], rings.after[stop]
    rings.after[before], rings.before[after] = after, before
    rings.before[stop], rings.after[stop] = stop, stop
    return -detour(costs, before, stop, after)


@inline_step
def has_room(network: Network, cycles: Cycles, member: int, stop: int) -> bool:
    """Say whether `member` is on a cycle that can take `stop` too."""
    hub = cycles.hub_of[member]
    return bool(hub != NOWHERE and cycles.load[hub] + network.demands[stop] <= network.capacity)


@inline_step
def add_stop(network: Network, cycles: Cycles, before: int, stop: int) -> None:
    hub = cycles.hub_of[before]
    cycles.cost[0] += link(cycles.outer, network.costs, before, stop)
    cycles.hub_of[stop] = hub
    cycles.load[hub] += network.demands[stop]


@inline_step
def drop_stop(network: Network, cycles: Cycles, stop: int) -> None:
    cycles.cost[0] += unlink(cycles.outer, network.costs, stop)
    cycles.load[cycles.hub_of[stop]] -= network.demands[stop]
    cycles.hub_of[stop] = NOWHERE


@inline_step
def open_cycle(network: Network, cycles: Cycles, before: int, hub: int) -> None:
    """Begin a cycle at `hub`, which joins the loop behind the hub `before`."""
    cycles.cost[0] += link(cycles.inner, network.link, before, hub)
    cycles.hub_of[hub], cycles.load[hub] = hub, 0.0
    add_stop(network, cycles, hub, hub)


@inline_step
def move_hub(network: Network, cycles: Cycles, new_hub: int) -> None:
    """Make `new_hub` the hub of its cycle, in the old hub's place on the loop."""
    hub = cycles.hub_of[new_hub]
    if hub == new_hub:
        return
    cycles.cost[0] += link(cycles.inner, network.link, hub, new_hub)
    cycles.cost[0] += unlink(cycles.inner, network.link, hub)
    cycles.load[new_hub] = cycles.load[hub]
    member = new_hub
    while cycles.hub_of[member] != new_hub:
        cycles.hub_of[member] = new_hub
        member = cycles.outer.after[member]


@inline_step
def find_best_new_hub(network: Network, cycles: Cycles, hub: int) -> tuple[int, float]:
    """Return the other candidate on the cycle of `hub` that best takes its place on the loop.

    The result is that candidate, or `NOWHERE`, and what the loop would grow by.
    """
    before, after = cycles.inner.before[hub], cycles.inner.after[hub]
    new_hub, least = NOWHERE, np.inf
    member = cycles.outer.after[hub]
    while member != hub:
        if member < len(network.link) and detour(network.link, before, member, after) < least:
            new_hub, least = member, detour(network.link, before, member, after)
        member = cycles.outer.after[member]
    return new_hub, least - detour(network.link, before, hub, after)


@inline_step
def cheapest_on_ring(rings: Rings, costs: Floats, first: int, stop: int) -> tuple[int, float]:
    """Return the member of the ring of `first` behind which `stop` costs least, and that cost."""
    best, least = first, detour(costs, first, stop, rings.after[first])
    before = rings.after[first]
    while before != first:
        extra = detour(costs, before, stop, rings.after[before])
        if extra < least:
            best, least = before, extra
        before = rings.after[before]
    return best, least


@inline_step
def cheapest_with_room(network: Network, cycles: Cycles, stop: int) -> int:
    """Return the stop behind which `stop` costs least, on any cycle with room; or NOWHERE."""
    best, least = NOWHERE, np.inf
    for before in range(len(cycles.hub_of)):
        if has_room(network, cycles, before, stop):
            extra = detour(network.costs, before, stop, cycles.outer.after[before])
            if extra < least:
                best, least = before, extra
    return best


@inline_step
def change_hub(network: Network, cycles: Cycles, hub: int, spare: int) -> bool:
    """Make the unvisited candidate `spare` the hub of the cycle of `hub`, and say if it had room.

    The old hub stays on the cycle only if it is required.
    """
    freed = 0.0 if network.required[hub] else network.demands[hub]
    if cycles.load[hub] - freed + network.demands[spare] > network.capacity:
        return False
    before, _ = cheapest_on_ring(cycles.outer, network.costs, hub, spare)
    add_stop(network, cycles, before, spare)
    move_hub(network, cycles, spare)
    if not network.required[hub]:
        drop_stop(network, cycles, hub)
    return True
