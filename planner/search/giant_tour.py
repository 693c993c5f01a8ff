"""Save and load a plan as a giant tour, which is one array of all its trips.

Each trip is the bitwise complement of its vehicle's number, which is negative, and then its stops.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

import numpy as np

from planner.arrays import Ints
from planner.kernels.records import NONE
from planner.kernels.steps import inline_step, step
from planner.search.neighbours import count_visits
from planner.search.plan import Plan, close_if_empty, head, insert, open_trip, remove
from planner.solution import Trip


def encode_trips(plan: Plan, trips: Iterable[Trip]) -> Ints:
    """Return the giant tour of `trips`, less repeated or barred visits and surplus trips."""
    vehicles, stop_count = plan.allowed.shape
    giant_tour: list[int] = []
    visited: set[int] = set()
    made = Counter(np.flatnonzero(plan.fleet["origin"] != NONE).tolist())
    for vehicle, stops in trips:
        if not 0 <= vehicle < vehicles:
            continue
        first = vehicle - plan.fleet["earlier"][vehicle]
        under_way = plan.fleet["origin"][vehicle] != NONE and ~vehicle not in giant_tour
        if made[first] == plan.fleet["trips"][vehicle] and not under_way:
            continue
        new = [s for s in dict.fromkeys(stops) if 0 <= s < stop_count and s not in visited]
        new = [stop for stop in new if plan.allowed[vehicle, stop]]
        if new or under_way:
            giant_tour += [~vehicle, *new]
            visited.update(new)
            made[first] += not under_way
    return np.array(giant_tour, np.int64)


def decode_trips(giant_tour: Ints) -> tuple[Trip, ...]:
    """Return the trips of a giant tour, in the order of their vehicles."""
    parts = np.split(giant_tour, np.flatnonzero(giant_tour < 0))[1:]
    trips = (Trip(~int(part[0]), tuple(part[1:].tolist())) for part in parts)
    return tuple(sorted(trips, key=lambda trip: trip.vehicle))


@step
def save_giant_tour(plan: Plan, giant_tour: Ints) -> int:
    """Write the plan into the start of `giant_tour`, and return its length."""
    length = 0
    for number in range(plan.counts.trips):
        trip, node = plan.trips[number], head(plan, number)
        if trip.vehicle != NONE:
            giant_tour[length] = ~trip.vehicle
            for place in range(trip.visits):
                node = plan.nodes[node].next
                giant_tour[length + 1 + place] = node
            length += 1 + trip.visits
    plan.meter.work += 3 * length
    return length


@step
def load_giant_tour(plan: Plan, giant_tour: Ints) -> None:
    """Replace the plan's trips with those of `giant_tour`.

    Trips under way take the lowest numbers, and are opened even if the giant tour omits them.
    """
    _clear_plan(plan)
    for vehicle in range(len(plan.fleet)):
        under_way = plan.fleet[vehicle].origin != NONE
        plan.scratch[vehicle] = open_trip(plan, vehicle, True) if under_way else NONE
    before = NONE
    for number in giant_tour:
        if number >= 0:
            insert(plan, number, before)
            before = number
        elif plan.scratch[~number] == NONE:
            before = head(plan, open_trip(plan, ~number, False))
        else:
            before, plan.scratch[~number] = head(plan, plan.scratch[~number]), NONE


@inline_step
def _clear_plan(plan: Plan) -> None:
    while count_visits(plan.cells):
        remove(plan, plan.cells.visited[0])
    for number in range(plan.counts.trips):
        plan.trips[number].under_way = False
        close_if_empty(plan, number)
    for totals in plan.totals:
        totals.duration = 0.0
