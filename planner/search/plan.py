"""A plan under change: trips as linked lists, with a journal that can undo every edit.

Node s is stop s. Trip t runs from a head node to a tail node, which follow the stops in `nodes`.
A vehicle makes its trips in the order of their numbers. A free cycle has no start: its tail
stands wherever its first stop does.
"""

from __future__ import annotations

from typing import NamedTuple

from planner.arrays import Bools, Floats, Ints
from planner.search.cells import Cells, mark_unvisited, mark_visited
from planner.search.compiled import NONE, Record, Records, layout
from planner.search.cover import Cover, add_cover, drop_cover
from planner.search.legs import Legs, leg
from planner.steps import inline_step, step

NODE = layout(
    number=int,
    next=int,
    previous=int,
    trip=int,  # NONE when on no trip
    site=int,  # the stop where the node stands; NONE at an open end
    leg=float,  # the cost of going on to `next`
    rank=float,  # rises along the trip, from 0 to 1
    edition=int,  # when the journal last saved this node
    listed=int,  # when the gap after this node was last listed
    service=float,
    demand=float,
    urgency=float,  # of the targets that this node is the first to cover
    clock=float,  # when its service ends
    waiting=float,  # the urgency that its vehicle serves later
)
TRIP = layout(vehicle=int, size=int, duration=float, load=float, limit=float, under_way=bool)
DUTY = layout(trips=int, visits=int, busy=float)
VEHICLE = layout(
    start=int,
    end=int,
    origin=int,
    trips=int,
    mode=int,
    twin=int,  # the last vehicle before this one that is just like it
    earlier=int,  # so many vehicles before this one are the same one at other depots
    later=int,  # and so many after it
    limit=float,
    origin_limit=float,
    capacity=float,
    trip_cost=float,
    turnaround=float,
    ready=float,
    required=bool,
    clock=float,  # this and the next are running sums, for timing the trips
    waiting=float,
    deferred=float,  # the urgency that it serves from later depots
)
LEDGER = layout(stops=int, trips=int, edition=int, edits=int)
"""`trips` counts the trip numbers that have ever been in use, and `edits` the journal's entries."""


class Plan(NamedTuple):
    legs: Legs
    cells: Cells
    cover: Cover
    fleet: Records
    allowed: Bools
    """Vehicles x stops."""
    transfers: Floats
    """Vehicles x the most depots before one: the time to move from each of those."""
    nodes: Records
    journal: Records
    """The nodes changed since the last `commit`, as they then were."""
    trips: Records
    kept_trips: Records
    duties: Records
    """What each vehicle's trips add up to."""
    kept_duties: Records
    row: Ints
    """Room for a sequence of nodes."""
    ledger: Record
    prices: Record
    meter: Record


@inline_step
def head(plan: Plan, trip: int) -> int:
    return int(plan.ledger.stops + 2 * trip)


@inline_step
def tail(plan: Plan, trip: int) -> int:
    return head(plan, trip) + 1


@inline_step
def is_stop(plan: Plan, node: int) -> bool:
    return bool(node < plan.ledger.stops)


@inline_step
def vehicle_of(plan: Plan, node: int) -> Record:
    return plan.fleet[plan.trips[plan.nodes[node].trip].vehicle]


@inline_step
def depots_of(plan: Plan, number: int) -> range:
    """Return the numbers that one vehicle has at all of its depots."""
    return range(number - plan.fleet[number].earlier, number + plan.fleet[number].later + 1)


@inline_step
def has_trip_left(plan: Plan, number: int) -> bool:
    made = 0
    for depot in depots_of(plan, number):
        made += plan.duties[depot].trips
    return bool(made < plan.fleet[number].trips)


@inline_step
def edit(plan: Plan, number: int) -> Record:
    """A node, saved in the journal so that it may be changed."""
    node = plan.nodes[number]
    if node.edition != plan.ledger.edition:
        node.number, node.edition = number, plan.ledger.edition
        plan.journal[plan.ledger.edits] = node
        plan.ledger.edits += 1
    return node


@inline_step
def _lengthen(plan: Plan, trip: Record, duration: float) -> None:
    trip.duration += duration
    plan.duties[trip.vehicle].busy += duration


@inline_step
def link(plan: Plan, first: int, second: int) -> None:
    """Make `second` follow `first`, in place of the leg that left `first`."""
    node, follower = edit(plan, first), edit(plan, second)
    node.next, follower.previous = second, first
    trip = plan.trips[node.trip]
    cost = leg(plan.legs, plan.fleet[trip.vehicle].mode, node.site, follower.site)
    _lengthen(plan, trip, cost - node.leg)
    node.leg = cost


@inline_step
def _move_tail(plan: Plan, before: int) -> None:
    """If `before` is the head of a free cycle, bring the tail to the stop that now follows it."""
    node = plan.nodes[before]
    if node.site == NONE:
        last = edit(plan, tail(plan, node.trip))
        last.site = node.next if is_stop(plan, node.next) else NONE
        link(plan, last.previous, last.number)


@step
def insert(plan: Plan, stop: int, before: int) -> None:
    """Visit `stop` straight after the node `before`."""
    node, after = edit(plan, stop), plan.nodes[before].next
    node.trip, node.leg = plan.nodes[before].trip, 0.0
    node.rank = (plan.nodes[before].rank + plan.nodes[after].rank) / 2
    link(plan, before, stop)
    link(plan, stop, after)
    _move_tail(plan, before)
    _count(plan, node, 1)
    add_cover(plan.cover, stop)
    mark_visited(plan.cells, stop)
    if node.rank - plan.nodes[before].rank < 1e-14:
        _spread_ranks(plan, node.trip)


@step
def remove(plan: Plan, stop: int) -> None:
    """Take `stop` off its trip, which stays open even if it is now empty."""
    node = edit(plan, stop)
    link(plan, node.previous, node.next)
    _move_tail(plan, node.previous)
    _lengthen(plan, plan.trips[node.trip], -node.leg)
    _count(plan, node, -1)
    node.trip = NONE
    drop_cover(plan.cover, stop)
    mark_unvisited(plan.cells, stop)


@inline_step
def _count(plan: Plan, node: Record, visits: int) -> None:
    trip = plan.trips[node.trip]
    trip.size += visits
    trip.load += visits * node.demand
    plan.duties[trip.vehicle].visits += visits
    _lengthen(plan, trip, visits * node.service)
    plan.meter.work += 50


@inline_step
def _spread_ranks(plan: Plan, trip: int) -> None:
    number, size = head(plan, trip), plan.trips[trip].size
    for place in range(1, size + 1):
        number = plan.nodes[number].next
        edit(plan, number).rank = place / (size + 1)
    plan.meter.work += 10 * size


@step
def open_trip(plan: Plan, vehicle_number: int, under_way: bool) -> int:
    """Give a vehicle an empty trip, with the lowest number that is free."""
    number = 0
    while number < plan.ledger.trips and plan.trips[number].vehicle != NONE:
        number += 1
    plan.ledger.trips = max(plan.ledger.trips, number + 1)
    vehicle, trip = plan.fleet[vehicle_number], plan.trips[number]
    trip.vehicle, trip.under_way = vehicle_number, under_way
    trip.size, trip.duration, trip.load = 0, 0.0, 0.0
    trip.limit = vehicle.origin_limit if under_way else vehicle.limit
    first, last = edit(plan, head(plan, number)), edit(plan, tail(plan, number))
    first.trip, first.rank, first.leg = number, 0.0, 0.0
    last.trip, last.rank = number, 1.0
    first.site, last.site = vehicle.origin if under_way else vehicle.start, vehicle.end
    link(plan, first.number, last.number)
    _lengthen(plan, trip, vehicle.trip_cost)
    plan.duties[vehicle_number].trips += 1
    return number


@inline_step
def close_if_empty(plan: Plan, number: int) -> None:
    trip = plan.trips[number]
    if trip.size == 0 and trip.vehicle != NONE and not trip.under_way:
        _lengthen(plan, trip, -trip.duration)
        plan.duties[trip.vehicle].trips -= 1
        trip.vehicle = NONE
        edit(plan, head(plan, number)).trip = NONE


@step
def recount(plan: Plan) -> None:
    """Add up each trip's duration and load afresh."""
    for duty in plan.duties:
        duty.busy = 0.0
    for number in range(plan.ledger.trips):
        trip, node = plan.trips[number], plan.nodes[head(plan, number)]
        if trip.vehicle != NONE:
            trip.duration, trip.load = plan.fleet[trip.vehicle].trip_cost + node.leg, 0.0
            for _ in range(trip.size):
                node = plan.nodes[node.next]
                trip.duration += node.service + node.leg
                trip.load += node.demand
            plan.duties[trip.vehicle].busy += trip.duration
            plan.meter.work += 3 * trip.size


@step
def commit(plan: Plan) -> None:
    """Keep the edits made so far."""
    _copy(plan.trips, plan.kept_trips, plan.ledger.trips)
    _copy(plan.duties, plan.kept_duties, len(plan.duties))
    plan.ledger.edition += 1
    plan.ledger.edits = 0


@step
def undo(plan: Plan) -> None:
    """Go back to the plan as it was at the last `commit`."""
    for saved in plan.journal[: plan.ledger.edits]:
        number = saved.number
        visited = plan.nodes[number].trip != NONE
        if is_stop(plan, number) and visited and saved.trip == NONE:
            drop_cover(plan.cover, number)
            mark_unvisited(plan.cells, number)
        elif is_stop(plan, number) and not visited and saved.trip != NONE:
            add_cover(plan.cover, number)
            mark_visited(plan.cells, number)
        plan.nodes[number] = saved
    plan.meter.work += 8 * plan.ledger.edits
    _copy(plan.kept_trips, plan.trips, plan.ledger.trips)
    _copy(plan.kept_duties, plan.duties, len(plan.duties))
    plan.ledger.edition += 1
    plan.ledger.edits = 0


@inline_step
def _copy(source: Records, destination: Records, count: int) -> None:
    for number in range(count):
        destination[number] = source[number]
