"""Hold and edit a plan: its trips are linked lists, and a journal can undo every edit.

Node s is stop s. Trip t runs from a head node to a tail node, which follow the stops in `nodes`.
A vehicle makes its trips in the order of their numbers. A free cycle has no start: its tail
stands wherever its first stop does.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.kernels.records import NONE, Record, Records, layout
from planner.kernels.steps import inline_step, step
from planner.search.coverage import Cover, add_cover, drop_cover
from planner.search.legs import Legs, leg
from planner.search.neighbours import Cells, mark_unvisited, mark_visited

NODE = layout(
    number=int,  # its own index in `nodes`, by which the journal puts it back
    next=int,
    previous=int,
    trip=int,  # NONE when on no trip
    site=int,  # the stop where the node stands; NONE at an open end
    leg=float,  # the cost of going on to `next`
    rank=float,  # rises along the trip, from 0 to 1
    version=int,  # the version in which the journal last saved this node
    listed_stamp=int,  # when the position after this node was last listed
    service=float,
    demand=float,
    urgency=float,  # of the targets that this node is the first to cover
    clock=float,  # when its service ends
    waiting=float,  # the urgency that its vehicle serves later
)
"""A node is a stop, or the head or tail of a trip. The last three fields serve the latency."""
TRIP = layout(vehicle=int, visits=int, duration=float, load=float, limit=float, under_way=bool)
"""A trip record holds its vehicle, its limit and the running totals of its visits."""
VEHICLE_TOTALS = layout(trips=int, visits=int, duration=float)
VEHICLE = layout(
    start=int,
    end=int,
    origin=int,
    trips=int,
    mode=int,  # the index of its travel costs in `Legs.modes`
    twin=int,  # the last vehicle before this one that is just like it
    earlier=int,  # this many vehicles before this one are the same one at other depots
    later=int,  # and this many after it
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
"""A vehicle record holds a `Vehicle` at one depot, with `NONE` for a missing terminal."""
COUNTS = layout(stops=int, trips=int, version=int, edits=int)
"""`trips` counts the trip numbers that have ever been in use, and `edits` the journal's entries.

`version` rises at each commit or undo.
"""
METER = layout(work=np.int64)
"""A chain counts its work in units of a nanosecond or two, so that a budget repeats exactly."""


class Plan(NamedTuple):
    """A `Plan` holds a chain's trips, the problem's data, and indexes that follow every edit."""

    legs: Legs
    cells: Cells
    cover: Cover
    fleet: Records
    """`fleet`, (vehicles,), holds records of `VEHICLE`."""
    allowed: Bools
    """`allowed`, (vehicles, stops), says whether a vehicle may visit a stop."""
    transfers: Floats
    """`transfers`, (vehicles, most depots), holds the time to a depot from each earlier one."""
    nodes: Records
    """`nodes`, (stops + 2 x trips,), holds records of `NODE`."""
    journal: Records
    """The journal holds the nodes changed since the last `commit`, as they then were."""
    trips: Records
    """`trips`, (trips,), holds records of `TRIP`. A trip not in use has the vehicle `NONE`."""
    committed_trips: Records
    totals: Records
    """`totals`, (vehicles,), holds what each vehicle's trips add up to."""
    committed_totals: Records
    scratch: Ints
    """Any step may use this as room for a sequence of nodes."""
    counts: Record
    evaluator: Record
    rng: Record
    meter: Record


@inline_step
def head(plan: Plan, trip: int) -> int:
    """Return the number of the node at which a trip starts."""
    return int(plan.counts.stops + 2 * trip)


@inline_step
def tail(plan: Plan, trip: int) -> int:
    """Return the number of the node at which a trip ends."""
    return head(plan, trip) + 1


@inline_step
def is_stop(plan: Plan, node: int) -> bool:
    return bool(node < plan.counts.stops)


@inline_step
def vehicle_of(plan: Plan, node: int) -> Record:
    """Return the record of the vehicle whose trip has `node`."""
    return plan.fleet[plan.trips[plan.nodes[node].trip].vehicle]


@inline_step
def depots_of(plan: Plan, number: int) -> range:
    """Return the numbers that one vehicle has at all of its depots."""
    return range(number - plan.fleet[number].earlier, number + plan.fleet[number].later + 1)


@inline_step
def has_trip_left(plan: Plan, number: int) -> bool:
    """Say whether the vehicle `number` may make another trip, counting those at all its depots."""
    made = 0
    for depot in depots_of(plan, number):
        made += plan.totals[depot].trips
    return bool(made < plan.fleet[number].trips)


@inline_step
def edit_node(plan: Plan, number: int) -> Record:
    """Return a node that may be changed, having saved it in the journal."""
    node = plan.nodes[number]
    if node.version != plan.counts.version:
        node.number, node.version = number, plan.counts.version
        plan.journal[plan.counts.edits] = node
        plan.counts.edits += 1
    return node


@inline_step
def _add_duration(plan: Plan, trip: Record, duration: float) -> None:
    trip.duration += duration
    plan.totals[trip.vehicle].duration += duration


@inline_step
def link(plan: Plan, first: int, second: int) -> None:
    """Make `second` follow `first`, in place of the leg that left `first`."""
    node, follower = edit_node(plan, first), edit_node(plan, second)
    node.next, follower.previous = second, first
    trip = plan.trips[node.trip]
    cost = leg(plan.legs, plan.fleet[trip.vehicle].mode, node.site, follower.site)
    _add_duration(plan, trip, cost - node.leg)
    node.leg = cost


@inline_step
def _move_tail(plan: Plan, before: int) -> None:
    """If `before` is the head of a free cycle, bring the tail to the stop that now follows it."""
    node = plan.nodes[before]
    if node.site == NONE:
        last = edit_node(plan, tail(plan, node.trip))
        last.site = node.next if is_stop(plan, node.next) else NONE
        link(plan, last.previous, last.number)


@step
def insert(plan: Plan, stop: int, before: int) -> None:
    """Visit `stop` straight after the node `before`."""
    node, after = edit_node(plan, stop), plan.nodes[before].next
    node.trip, node.leg = plan.nodes[before].trip, 0.0
    node.rank = (plan.nodes[before].rank + plan.nodes[after].rank) / 2
    link(plan, before, stop)
    link(plan, stop, after)
    _move_tail(plan, before)
    _count_visit(plan, node, 1)
    add_cover(plan.cover, stop)
    mark_visited(plan.cells, stop)
    if node.rank - plan.nodes[before].rank < 1e-14:
        _spread_ranks(plan, node.trip)


@step
def remove(plan: Plan, stop: int) -> None:
    """Take `stop` off its trip, which stays open even if it is now empty."""
    node = edit_node(plan, stop)
    link(plan, node.previous, node.next)
    _move_tail(plan, node.previous)
    _add_duration(plan, plan.trips[node.trip], -node.leg)
    _count_visit(plan, node, -1)
    node.trip = NONE
    drop_cover(plan.cover, stop)
    mark_unvisited(plan.cells, stop)


@inline_step
def _count_visit(plan: Plan, node: Record, visits: int) -> None:
    """Add a node's visit to its trip's totals, or take it away if `visits` is -1."""
    trip = plan.trips[node.trip]
    trip.visits += visits
    trip.load += visits * node.demand
    plan.totals[trip.vehicle].visits += visits
    _add_duration(plan, trip, visits * node.service)
    plan.meter.work += 50


@inline_step
def _spread_ranks(plan: Plan, trip: int) -> None:
    """Space a trip's ranks evenly, since halving has left no room between two of them."""
    number, size = head(plan, trip), plan.trips[trip].visits
    for place in range(1, size + 1):
        number = plan.nodes[number].next
        edit_node(plan, number).rank = place / (size + 1)
    plan.meter.work += 10 * size


@step
def open_trip(plan: Plan, vehicle_number: int, under_way: bool) -> int:
    """Give a vehicle an empty trip with the lowest number that is free, and return that number."""
    number = 0
    while number < plan.counts.trips and plan.trips[number].vehicle != NONE:
        number += 1
    plan.counts.trips = max(plan.counts.trips, number + 1)
    vehicle, trip = plan.fleet[vehicle_number], plan.trips[number]
    trip.vehicle, trip.under_way = vehicle_number, under_way
    trip.visits, trip.duration, trip.load = 0, 0.0, 0.0
    trip.limit = vehicle.origin_limit if under_way else vehicle.limit
    first, last = edit_node(plan, head(plan, number)), edit_node(plan, tail(plan, number))
    first.trip, first.rank, first.leg = number, 0.0, 0.0
    last.trip, last.rank = number, 1.0
    first.site, last.site = vehicle.origin if under_way else vehicle.start, vehicle.end
    link(plan, first.number, last.number)
    _add_duration(plan, trip, vehicle.trip_cost)
    plan.totals[vehicle_number].trips += 1
    return number


@inline_step
def close_if_empty(plan: Plan, number: int) -> None:
    """Free the trip `number` if it has no visit, unless its vehicle is under way on it."""
    trip = plan.trips[number]
    if trip.visits == 0 and trip.vehicle != NONE and not trip.under_way:
        _add_duration(plan, trip, -trip.duration)
        plan.totals[trip.vehicle].trips -= 1
        trip.vehicle = NONE
        edit_node(plan, head(plan, number)).trip = NONE


@step
def recompute_totals(plan: Plan) -> None:
    """Add up each trip's duration and load afresh."""
    for totals in plan.totals:
        totals.duration = 0.0
    for number in range(plan.counts.trips):
        trip, node = plan.trips[number], plan.nodes[head(plan, number)]
        if trip.vehicle != NONE:
            trip.duration, trip.load = plan.fleet[trip.vehicle].trip_cost + node.leg, 0.0
            for _ in range(trip.visits):
                node = plan.nodes[node.next]
                trip.duration += node.service + node.leg
                trip.load += node.demand
            plan.totals[trip.vehicle].duration += trip.duration
            plan.meter.work += 3 * trip.visits


@step
def commit(plan: Plan) -> None:
    """Keep the edits made so far."""
    _copy_records(plan.trips, plan.committed_trips, plan.counts.trips)
    _copy_records(plan.totals, plan.committed_totals, len(plan.totals))
    plan.counts.version += 1
    plan.counts.edits = 0


@step
def undo(plan: Plan) -> None:
    """Go back to the plan as it was at the last `commit`."""
    for saved in plan.journal[: plan.counts.edits]:
        number = saved.number
        visited = plan.nodes[number].trip != NONE
        if is_stop(plan, number) and visited and saved.trip == NONE:
            drop_cover(plan.cover, number)
            mark_unvisited(plan.cells, number)
        elif is_stop(plan, number) and not visited and saved.trip != NONE:
            add_cover(plan.cover, number)
            mark_visited(plan.cells, number)
        plan.nodes[number] = saved
    plan.meter.work += 8 * plan.counts.edits
    _copy_records(plan.committed_trips, plan.trips, plan.counts.trips)
    _copy_records(plan.committed_totals, plan.totals, len(plan.totals))
    plan.counts.version += 1
    plan.counts.edits = 0


@inline_step
def _copy_records(source: Records, destination: Records, count: int) -> None:
    for number in range(count):
        destination[number] = source[number]
