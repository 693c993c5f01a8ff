"""A colored problem's tours, and their rebuilding by cheapest insertion (sections 7.3.3, 7.3.5)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Bools, Floats, Ints
from planner.dense.cycle import cheapest_slot, copy_items, cycle_cost, insert_at
from planner.rng import Rng, below, shuffle, uniform
from planner.steps import inline_step, step


class Fleet(NamedTuple):
    """What the vehicles may do, and at what cost."""

    costs: Floats
    """(kinds, stops, stops). Like vehicles share a table."""
    kind: Ints
    allowed: Bools
    """(stops, vehicles)."""
    trip_costs: Floats
    visited: Ints
    """The stops that some vehicle may visit."""


class Tours(NamedTuple):
    """The solution being worked on."""

    stops: Ints
    """A row for each vehicle, beginning with its start."""
    sizes: Ints
    removed: Ints
    backup: Ints


@inline_step
def pack(tours: Tours, row: Ints) -> None:
    """Write the tours as the colony keeps them: their sizes, then their stops but the starts."""
    index = len(tours.sizes)
    copy_items(tours.sizes, row, index)
    for vehicle in range(len(tours.sizes)):
        for slot in range(1, tours.sizes[vehicle]):
            row[index] = tours.stops[vehicle, slot]
            index += 1


@lean_kernel
def unpack(row: Ints, tours: Tours) -> None:
    index = len(tours.sizes)
    copy_items(row, tours.sizes, index)
    for vehicle in range(len(tours.sizes)):
        for slot in range(1, tours.sizes[vehicle]):
            tours.stops[vehicle, slot] = row[index]
            index += 1


@inline_step
def total_cost(fleet: Fleet, tours: Tours) -> float:
    total = 0.0
    for vehicle, size in enumerate(tours.sizes):
        if size > 1:
            total += fleet.trip_costs[vehicle]
            total += cycle_cost(fleet.costs[fleet.kind[vehicle]], tours.stops[vehicle], size)
    return total


@step
def build(fleet: Fleet, tours: Tours, at_random: bool, rng: Rng) -> None:
    """Take the stops in a random order, each to its cheapest legal place or to a random one."""
    for vehicle in range(len(tours.sizes)):
        tours.sizes[vehicle] = 1
    copy_items(fleet.visited, tours.removed, len(fleet.visited))
    if not at_random:
        _insert_anywhere(fleet, tours, len(fleet.visited), rng)
        return
    for stop in fleet.visited:
        vehicle = below(rng, len(tours.sizes))
        while not fleet.allowed[stop, vehicle]:
            vehicle = below(rng, len(tours.sizes))
        size = tours.sizes[vehicle]
        tours.sizes[vehicle] = insert_at(tours.stops[vehicle], size, 1 + below(rng, size), stop)


@inline_step
def intra(fleet: Fleet, tours: Tours, copying: float, rng: Rng) -> None:
    """Take stops out of each tour and put them back in it. Keep the tours that get shorter."""
    for vehicle in range(len(tours.sizes)):
        costs, tour = fleet.costs[fleet.kind[vehicle]], tours.stops[vehicle]
        whole = tours.sizes[vehicle]
        copy_items(tour, tours.backup, whole)
        count = _thin(tours, vehicle, 0, copying, rng)
        shuffle(rng, tours.removed, count)
        for index in range(count):
            size, stop = tours.sizes[vehicle], tours.removed[index]
            slot, _added = cheapest_slot(costs, tour, size, stop)
            tours.sizes[vehicle] = insert_at(tour, size, slot, stop)
        if cycle_cost(costs, tour, whole) >= cycle_cost(costs, tours.backup, whole):
            copy_items(tours.backup, tour, whole)


@inline_step
def inter(fleet: Fleet, tours: Tours, copying: float, rng: Rng) -> None:
    """Take stops out of all tours and put each at its cheapest legal place."""
    count = 0
    for vehicle in range(len(tours.sizes)):
        count = _thin(tours, vehicle, count, copying, rng)
    _insert_anywhere(fleet, tours, count, rng)


@inline_step
def _thin(tours: Tours, vehicle: int, count: int, copying: float, rng: Rng) -> int:
    """Keep each stop with probability `copying`. Returns the new `count` of removed stops."""
    tour, kept = tours.stops[vehicle], 1
    for slot in range(1, tours.sizes[vehicle]):
        if uniform(rng) < copying:
            tour[kept] = tour[slot]
            kept += 1
        else:
            tours.removed[count] = tour[slot]
            count += 1
    tours.sizes[vehicle] = kept
    return count


@step
def _insert_anywhere(fleet: Fleet, tours: Tours, count: int, rng: Rng) -> None:
    shuffle(rng, tours.removed, count)
    for index in range(count):
        stop = tours.removed[index]
        taker, place, least = 0, 0, np.inf
        for vehicle, size in enumerate(tours.sizes):
            if fleet.allowed[stop, vehicle]:
                costs = fleet.costs[fleet.kind[vehicle]]
                slot, added = cheapest_slot(costs, tours.stops[vehicle], size, stop)
                added += fleet.trip_costs[vehicle] if size == 1 else 0.0
                if added < least:
                    taker, place, least = vehicle, slot, added
        tours.sizes[taker] = insert_at(tours.stops[taker], tours.sizes[taker], place, stop)
