"""A plan as one row of numbers: for each trip, the complement of its vehicle, then its stops."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

import numpy as np

from planner.arrays import Ints
from planner.search.cells import visit_count
from planner.search.compiled import NONE
from planner.search.plan import Plan, close_if_empty, head, insert, open_trip, remove
from planner.solution import Trip
from planner.steps import inline_step, step


def to_listing(plan: Plan, trips: Iterable[Trip]) -> Ints:
    """Leaves out each repeated or forbidden visit, and each trip beyond a vehicle's number."""
    vehicles, stop_count = plan.allowed.shape
    listing: list[int] = []
    visited: set[int] = set()
    made = Counter(np.flatnonzero(plan.fleet["origin"] != NONE).tolist())
    for vehicle, stops in trips:
        if not 0 <= vehicle < vehicles:
            continue
        first = vehicle - plan.fleet["earlier"][vehicle]
        under_way = plan.fleet["origin"][vehicle] != NONE and ~vehicle not in listing
        if made[first] == plan.fleet["trips"][vehicle] and not under_way:
            continue
        new = [s for s in dict.fromkeys(stops) if 0 <= s < stop_count and s not in visited]
        new = [stop for stop in new if plan.allowed[vehicle, stop]]
        if new or under_way:
            listing += [~vehicle, *new]
            visited.update(new)
            made[first] += not under_way
    return np.array(listing, np.int64)


def to_trips(listing: Ints) -> tuple[Trip, ...]:
    parts = np.split(listing, np.flatnonzero(listing < 0))[1:]
    trips = (Trip(~int(part[0]), tuple(part[1:].tolist())) for part in parts)
    return tuple(sorted(trips, key=lambda trip: trip.vehicle))


@step
def write_listing(plan: Plan, listing: Ints) -> int:
    """Returns the listing's length."""
    length = 0
    for number in range(plan.ledger.trips):
        trip, node = plan.trips[number], head(plan, number)
        if trip.vehicle != NONE:
            listing[length] = ~trip.vehicle
            for place in range(trip.size):
                node = plan.nodes[node].next
                listing[length + 1 + place] = node
            length += 1 + trip.size
    plan.meter.work += 3 * length
    return length


@step
def read_listing(plan: Plan, listing: Ints) -> None:
    """Make `plan` the one listed. Trips under way take the lowest numbers, listed or not."""
    _clear(plan)
    for vehicle in range(len(plan.fleet)):
        under_way = plan.fleet[vehicle].origin != NONE
        plan.row[vehicle] = open_trip(plan, vehicle, True) if under_way else NONE
    before = NONE
    for number in listing:
        if number >= 0:
            insert(plan, number, before)
            before = number
        elif plan.row[~number] == NONE:
            before = head(plan, open_trip(plan, ~number, False))
        else:
            before, plan.row[~number] = head(plan, plan.row[~number]), NONE


@inline_step
def _clear(plan: Plan) -> None:
    while visit_count(plan.cells):
        remove(plan, plan.cells.roster[0])
    for number in range(plan.ledger.trips):
        plan.trips[number].under_way = False
        close_if_empty(plan, number)
    for duty in plan.duties:
        duty.busy = 0.0
