"""List the positions at which a stop could be inserted, and price it at each."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

from planner.arrays import Ints
from planner.kernels.records import NONE, Record, Records, layout, uniform
from planner.kernels.steps import inline_step, step
from planner.search.evaluation import (
    LIMIT_TOLERANCE,
    finish_time,
    finish_time_up_to,
    price_excess,
    price_finish,
)
from planner.search.legs import leg
from planner.search.neighbours import find_visited
from planner.search.parameters import RECREATE
from planner.search.plan import Plan, has_trip_left, head, insert, open_trip, tail

POSITION = layout(
    before=int,  # the node that the stop would follow; NONE for a new trip
    vehicle=int,
    mode=int,
    origin=int,  # this and the next are the stops at the ends of the leg
    destination=int,
    overhead=float,  # what lengthens the trip besides the stop's service and two legs
    spare_time=float,  # this and the next are negative on a trip beyond its limits
    spare_load=float,
    finish=float,  # the vehicle's finish time, before the trip is lengthened
    fixed_cost=float,  # the part of the cost that is the same for every stop
    clock=float,  # when the vehicle leaves `origin`
    waiting=float,  # the urgency that a longer trip would hold up
    cost=float,  # of inserting the stop that the shortlist is made for
)
"""A position is a leg or a new trip, with all that is needed to price any stop there."""
TALLY = layout(positions=int, ruined=int, stamp=int)
"""A tally holds the lengths of the lists in `Positions`, and the stamp of the nodes just listed."""


class Positions(NamedTuple):
    """`Positions` holds the positions that are being tried for a stop."""

    listed: Records
    """The first `tally.positions` records are in use. The last is room for swapping two."""
    ruined: Ints
    """The move in hand removed visits after these nodes.

    The leg that is left may pass a stop far from both its ends, where no near visit leads to it.
    """
    tally: Record


@inline_step
def note_ruined_leg(positions: Positions, node: int) -> None:
    """Note that the leg after `node` is worth trying. Only the latest few are remembered."""
    positions.ruined[positions.tally.ruined % RECREATE.most_ruined_legs] = node
    positions.tally.ruined += 1


@step
def list_positions(plan: Plan, positions: Positions, stop: int) -> None:
    """List the positions worth trying for `stop`, which also suit the stops around it."""
    list_new_trips(plan, positions)
    positions.tally.stamp += 1
    count = _gather_nodes(plan, positions, stop)
    for before in plan.scratch[:count]:
        node = plan.nodes[before]
        if node.listed_stamp == positions.tally.stamp or node.trip == NONE:
            continue
        node.listed_stamp = positions.tally.stamp
        # The position after a free cycle's head is the same as the one before its tail.
        repeated = node.site == NONE and plan.trips[node.trip].visits > 0
        if not repeated and uniform(plan.rng) > RECREATE.blink_rate:
            _list_leg(plan, positions, before)
    plan.meter.work += 20 + 4 * count + 8 * positions.tally.positions


@step
def list_new_trips(plan: Plan, positions: Positions) -> None:
    """Begin the list afresh, with a new trip for each vehicle that may make one.

    Of several identical vehicles that are idle, only the first is listed.
    """
    positions.tally.positions = 0
    for number in range(len(plan.fleet)):
        vehicle, made = plan.fleet[number], plan.totals[number].trips
        twin_idle = vehicle.twin != NONE and plan.totals[vehicle.twin].trips == 0
        if has_trip_left(plan, number) and (made > 0 or not twin_idle):
            _list_new_trip(plan, positions, number)
    plan.meter.work += 2 * len(plan.fleet)


@inline_step
def _gather_nodes(plan: Plan, positions: Positions, stop: int) -> int:
    """Put in `plan.scratch` the nodes whose legs are worth trying, and return their number."""
    count = min(int(positions.tally.ruined), RECREATE.most_ruined_legs)
    for place in range(count):
        plan.scratch[place] = positions.ruined[place]
    found = find_visited(plan.cells, stop, RECREATE.near_visits, inf, 0)
    with_room, any_allowed, last_trip = 0, False, NONE
    for near in plan.cells.found[0, :found]:
        node = plan.nodes[near]
        plan.scratch[count], plan.scratch[count + 1] = near, node.previous
        count += 2
        with_room += _has_room(plan, plan.trips[node.trip], stop)
        any_allowed |= plan.allowed[plan.trips[node.trip].vehicle, stop]
        if node.trip != last_trip:
            count, last_trip = _gather_ends(plan, node.trip, count), node.trip
    # A trip with no visit near may still pass by on its way out or home.
    for number in range(plan.counts.trips):
        trip = plan.trips[number]
        if trip.vehicle != NONE and plan.allowed[trip.vehicle, stop]:
            crowded = 2 * with_room < RECREATE.near_visits
            needed = not any_allowed or (crowded and _has_room(plan, trip, stop))
            if needed or trip.visits <= 1:
                count = _gather_ends(plan, number, count)
    return count


@inline_step
def _has_room(plan: Plan, trip: Record, stop: int) -> bool:
    """Say whether a trip may visit `stop`, and has room for its demand and service, legs aside."""
    node, capacity = plan.nodes[stop], plan.fleet[trip.vehicle].capacity
    fits = trip.load + node.demand <= capacity and trip.duration + node.service < trip.limit
    return bool(fits and plan.allowed[trip.vehicle, stop])


@inline_step
def _gather_ends(plan: Plan, trip: int, count: int) -> int:
    """Add the nodes that a trip's first and last legs leave, and return the new count."""
    plan.scratch[count] = head(plan, trip)
    plan.scratch[count + 1] = plan.nodes[tail(plan, trip)].previous
    return count + 2


@inline_step
def _list_leg(plan: Plan, positions: Positions, before: int) -> None:
    node = plan.nodes[before]
    trip = plan.trips[node.trip]
    position, vehicle = _add_position(plan, positions, trip.vehicle), plan.fleet[trip.vehicle]
    position.before = before
    position.origin, position.destination = node.site, plan.nodes[node.next].site
    position.overhead = -node.leg
    position.spare_time = trip.limit - trip.duration
    position.spare_load = vehicle.capacity - trip.load
    position.clock, position.waiting = node.clock, node.waiting


@inline_step
def _list_new_trip(plan: Plan, positions: Positions, number: int) -> None:
    position, vehicle = _add_position(plan, positions, number), plan.fleet[number]
    position.before, position.origin, position.destination = NONE, vehicle.start, vehicle.end
    position.overhead = vehicle.trip_cost
    position.spare_time, position.spare_load = vehicle.limit, vehicle.capacity
    finish = finish_time_up_to(plan, number + vehicle.later, number)
    position.fixed_cost += vehicle.deferred * (finish - position.finish)
    position.finish, position.waiting = finish, vehicle.deferred
    departure = finish_time_up_to(plan, number, number) if vehicle.later else finish
    position.clock = departure + vehicle.trip_cost


@inline_step
def _add_position(plan: Plan, positions: Positions, vehicle: int) -> Record:
    """Append a position on `vehicle`, fill in what the vehicle alone decides, and return it."""
    position = positions.listed[positions.tally.positions]
    positions.tally.positions += 1
    position.vehicle, position.mode = vehicle, plan.fleet[vehicle].mode
    position.finish = finish_time(plan, vehicle)
    position.fixed_cost = -price_finish(plan.evaluator, position.finish)
    if plan.fleet[vehicle].required and plan.totals[vehicle].visits == 0:
        position.fixed_cost -= plan.evaluator.idle_penalty
    return position


@inline_step
def list_one_position(plan: Plan, positions: Positions, before: int) -> None:
    """List only the position after the node `before`."""
    positions.tally.positions = 0
    _list_leg(plan, positions, before)


@step
def shortlist_positions(plan: Plan, positions: Positions, stop: int, may_violate: bool) -> None:
    """Keep only the few positions that are best for `stop`, which will suit its neighbours too."""
    listed = positions.listed[: positions.tally.positions]
    for position in listed:
        position.cost = _price_insertion(plan, position, stop, may_violate, inf)
    for place in range(min(RECREATE.shortlist, len(listed))):
        best = place
        for number in range(place + 1, len(listed)):
            if listed[number].cost < listed[best].cost:
                best = number
        positions.listed[-1] = listed[best]
        listed[best] = listed[place]
        listed[place] = positions.listed[-1]
    positions.tally.positions = min(RECREATE.shortlist, len(listed))
    plan.meter.work += 30 + 15 * len(listed)


@inline_step
def find_cheapest_position(
    plan: Plan, positions: Positions, stop: int, may_violate: bool, bound: float
) -> tuple[int, float]:
    """Return the index and cost of the best position for `stop`; `NONE` if none beats `bound`."""
    best = NONE
    for number in range(positions.tally.positions):
        cost = _price_insertion(plan, positions.listed[number], stop, may_violate, bound)
        if cost < bound:
            best, bound = number, cost
    plan.meter.work += 8 * positions.tally.positions
    return best, bound


@inline_step
def _price_insertion(
    plan: Plan, position: Record, stop: int, may_violate: bool, bound: float
) -> float:
    """Return the rise in penalised cost from visiting `stop` at `position`.

    A rise of `bound` or more may be returned as infinity. Without `may_violate`, the stop fits only
    where it adds nothing to overtime or overload.
    """
    node, evaluator = plan.nodes[stop], plan.evaluator
    if not plan.allowed[position.vehicle, stop]:
        return inf
    arrival = leg(plan.legs, position.mode, position.origin, stop) + node.service
    longer = arrival + leg(plan.legs, position.mode, stop, position.destination) + position.overhead
    cost = position.fixed_cost + (evaluator.duration_rate + position.waiting) * longer
    cost += node.urgency * (position.clock + arrival)
    cost += price_finish(evaluator, position.finish + longer)
    if cost >= bound and position.spare_time >= 0:
        return inf
    overtime = max(longer - position.spare_time, 0.0) - max(-position.spare_time, 0.0)
    overload = max(node.demand - position.spare_load, 0.0) - max(-position.spare_load, 0.0)
    if not may_violate and max(overtime, overload) > LIMIT_TOLERANCE:
        return inf
    return float(cost + evaluator.penalty_factor * price_excess(evaluator, overtime, overload))


@inline_step
def insert_at_position(plan: Plan, stop: int, before: int, vehicle: int) -> None:
    """Visit `stop` after the node `before`, or on a new trip of `vehicle` if that is `NONE`."""
    insert(plan, stop, head(plan, open_trip(plan, vehicle, False)) if before == NONE else before)
