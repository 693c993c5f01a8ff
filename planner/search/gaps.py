"""The places where a stop could go, and what it would cost there."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

from planner.arrays import Ints
from planner.search.cells import find_visited
from planner.search.compiled import NONE, Record, Records, layout, uniform
from planner.search.legs import leg
from planner.search.plan import Plan, has_trip_left, head, insert, open_trip, tail
from planner.search.pricing import SLACK, clock_after, finish_of, finish_price
from planner.steps import inline_step, step

_NEAR_VISITS = 6
_SHORTLIST = 3
_BLINK = 0.01
"""The chance of overlooking a gap (Christiaens and Vanden Berghe, 2020)."""
MOST_SCARS = 6

GAP = layout(
    before=int,  # the node that the stop would follow; NONE for a new trip
    vehicle=int,
    mode=int,
    origin=int,
    destination=int,
    overhead=float,  # what the trip gains besides the stop's service and two legs
    spare_time=float,
    spare_load=float,
    finish=float,  # the vehicle's last clock, but for the trip's gain
    toll=float,  # the part of the price that is the same for every stop
    clock=float,
    waiting=float,
    price=float,
)
TALLY = layout(gaps=int, scars=int, listing=int)


class Gaps(NamedTuple):
    gaps: Records
    scars: Ints
    """Nodes after which this step took stops out. A long leg passes far from both its ends."""
    tally: Record


@inline_step
def note_scar(gaps: Gaps, node: int) -> None:
    gaps.scars[gaps.tally.scars % MOST_SCARS] = node
    gaps.tally.scars += 1


@step
def list_gaps(plan: Plan, gaps: Gaps, stop: int) -> None:
    """List the gaps that suit `stop`, and so the stops around it."""
    list_new_trips(plan, gaps)
    gaps.tally.listing += 1
    count = _gather_nodes(plan, gaps, stop)
    for before in plan.row[:count]:
        node = plan.nodes[before]
        if node.listed == gaps.tally.listing or node.trip == NONE:
            continue
        node.listed = gaps.tally.listing
        # The gap after a free cycle's head is the same as the one before its tail.
        repeated = node.site == NONE and plan.trips[node.trip].size > 0
        if not repeated and uniform(plan.meter) > _BLINK:
            _list_leg(plan, gaps, before)
    plan.meter.work += 20 + 4 * count + 8 * gaps.tally.gaps


@step
def list_new_trips(plan: Plan, gaps: Gaps) -> None:
    """List a new trip for each vehicle that may make one, but only once for idle twins."""
    gaps.tally.gaps = 0
    for number in range(len(plan.fleet)):
        vehicle, made = plan.fleet[number], plan.duties[number].trips
        twin_idle = vehicle.twin != NONE and plan.duties[vehicle.twin].trips == 0
        if has_trip_left(plan, number) and (made > 0 or not twin_idle):
            _list_new_trip(plan, gaps, number)
    plan.meter.work += 2 * len(plan.fleet)


@inline_step
def _gather_nodes(plan: Plan, gaps: Gaps, stop: int) -> int:
    """Put in `plan.row` the nodes whose legs are worth a look, and count them."""
    count = min(int(gaps.tally.scars), MOST_SCARS)
    for place in range(count):
        plan.row[place] = gaps.scars[place]
    found = find_visited(plan.cells, stop, _NEAR_VISITS, inf, 0)
    roomy, welcome, last_trip = 0, False, NONE
    for near in plan.cells.found[0, :found]:
        node = plan.nodes[near]
        plan.row[count], plan.row[count + 1] = near, node.previous
        count += 2
        roomy += _has_room(plan, plan.trips[node.trip], stop)
        welcome |= plan.allowed[plan.trips[node.trip].vehicle, stop]
        if node.trip != last_trip:
            count, last_trip = _gather_ends(plan, node.trip, count), node.trip
    # A trip with no visit near may still pass by on its way out or home.
    for number in range(plan.ledger.trips):
        trip = plan.trips[number]
        if trip.vehicle != NONE and plan.allowed[trip.vehicle, stop]:
            needed = not welcome or (2 * roomy < _NEAR_VISITS and _has_room(plan, trip, stop))
            if needed or trip.size <= 1:
                count = _gather_ends(plan, number, count)
    return count


@inline_step
def _has_room(plan: Plan, trip: Record, stop: int) -> bool:
    node, capacity = plan.nodes[stop], plan.fleet[trip.vehicle].capacity
    fits = trip.load + node.demand <= capacity and trip.duration + node.service < trip.limit
    return bool(fits and plan.allowed[trip.vehicle, stop])


@inline_step
def _gather_ends(plan: Plan, trip: int, count: int) -> int:
    plan.row[count], plan.row[count + 1] = head(plan, trip), plan.nodes[tail(plan, trip)].previous
    return count + 2


@inline_step
def _list_leg(plan: Plan, gaps: Gaps, before: int) -> None:
    node = plan.nodes[before]
    trip = plan.trips[node.trip]
    gap, vehicle = _next_gap(plan, gaps, trip.vehicle), plan.fleet[trip.vehicle]
    gap.before, gap.origin, gap.destination = before, node.site, plan.nodes[node.next].site
    gap.overhead = -node.leg
    gap.spare_time, gap.spare_load = trip.limit - trip.duration, vehicle.capacity - trip.load
    gap.clock, gap.waiting = node.clock, node.waiting


@inline_step
def _list_new_trip(plan: Plan, gaps: Gaps, number: int) -> None:
    gap, vehicle = _next_gap(plan, gaps, number), plan.fleet[number]
    gap.before, gap.origin, gap.destination = NONE, vehicle.start, vehicle.end
    gap.overhead = vehicle.trip_cost
    gap.spare_time, gap.spare_load = vehicle.limit, vehicle.capacity
    finish = clock_after(plan, number + vehicle.later, number)
    gap.toll += vehicle.deferred * (finish - gap.finish)
    gap.finish, gap.waiting = finish, vehicle.deferred
    gap.clock = (clock_after(plan, number, number) if vehicle.later else finish) + vehicle.trip_cost


@inline_step
def _next_gap(plan: Plan, gaps: Gaps, vehicle: int) -> Record:
    gap = gaps.gaps[gaps.tally.gaps]
    gaps.tally.gaps += 1
    gap.vehicle, gap.mode = vehicle, plan.fleet[vehicle].mode
    gap.finish = finish_of(plan, vehicle)
    gap.toll = -finish_price(plan.prices, gap.finish)
    if plan.fleet[vehicle].required and plan.duties[vehicle].visits == 0:
        gap.toll -= plan.prices.idleness
    return gap


@inline_step
def list_one_gap(plan: Plan, gaps: Gaps, before: int) -> None:
    gaps.tally.gaps = 0
    _list_leg(plan, gaps, before)


@step
def shortlist_gaps(plan: Plan, gaps: Gaps, stop: int, bend: bool) -> None:
    """Keep only the few gaps that are best for `stop`, which its neighbours will like too."""
    listed = gaps.gaps[: gaps.tally.gaps]
    for gap in listed:
        gap.price = _price(plan, gap, stop, bend, inf)
    for place in range(min(_SHORTLIST, len(listed))):
        best = place
        for number in range(place + 1, len(listed)):
            if listed[number].price < listed[best].price:
                best = number
        gaps.gaps[-1] = listed[best]
        listed[best] = listed[place]
        listed[place] = gaps.gaps[-1]
    gaps.tally.gaps = min(_SHORTLIST, len(listed))
    plan.meter.work += 30 + 15 * len(listed)


@inline_step
def cheapest_gap(plan: Plan, gaps: Gaps, stop: int, bend: bool, bound: float) -> tuple[int, float]:
    """The listed gap where `stop` costs least, with that price; or `NONE` if none beats `bound`."""
    best = NONE
    for number in range(gaps.tally.gaps):
        price = _price(plan, gaps.gaps[number], stop, bend, bound)
        if price < bound:
            best, bound = number, price
    plan.meter.work += 8 * gaps.tally.gaps
    return best, bound


@inline_step
def _price(plan: Plan, gap: Record, stop: int, bend: bool, bound: float) -> float:
    """The rise in energy from visiting `stop` in `gap`. It may be infinite once above `bound`.

    Without `bend`, the stop fits only where it adds nothing to overtime or overload.
    """
    node, prices = plan.nodes[stop], plan.prices
    if not plan.allowed[gap.vehicle, stop]:
        return inf
    arrival = leg(plan.legs, gap.mode, gap.origin, stop) + node.service
    longer = arrival + leg(plan.legs, gap.mode, stop, gap.destination) + gap.overhead
    price = (
        gap.toll + (prices.duration + gap.waiting) * longer + node.urgency * (gap.clock + arrival)
    )
    price += finish_price(prices, gap.finish + longer)
    if price >= bound and gap.spare_time >= 0:
        return inf
    overtime = max(longer - gap.spare_time, 0.0) - max(-gap.spare_time, 0.0)
    overload = max(node.demand - gap.spare_load, 0.0) - max(-gap.spare_load, 0.0)
    if not bend and max(overtime, overload) > SLACK:
        return inf
    return float(price + prices.caution * (prices.overtime * overtime + prices.overload * overload))


@inline_step
def fill_gap(plan: Plan, stop: int, before: int, vehicle: int) -> None:
    insert(plan, stop, head(plan, open_trip(plan, vehicle, False)) if before == NONE else before)
