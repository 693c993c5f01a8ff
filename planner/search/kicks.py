"""Changes of a plan's large structure, which moving stops one by one would never make."""

from __future__ import annotations

from math import inf

from planner.search.cells import any_visited, find_visited
from planner.search.compiled import NONE, below, uniform
from planner.search.plan import (
    Plan,
    close_if_empty,
    has_trip_left,
    head,
    insert,
    is_stop,
    open_trip,
    remove,
)
from planner.search.state import Chain
from planner.steps import inline_step, step

_REACH = 10


@step
def kick(chain: Chain, stop: int) -> None:
    """Make one random large change to the trip of `stop`."""
    plan, draw = chain.plan, uniform(chain.plan.meter)
    if draw < 0.2 and (len(plan.fleet) > 1 or plan.ledger.trips > 1):
        _hand_over(chain, plan.nodes[stop].trip)
        return
    found = find_visited(plan.cells, stop, _REACH, inf, 0) if draw < 0.9 else 0
    near = plan.cells.found[0, below(plan.meter, found)] if found else any_visited(plan.cells)
    first, second = plan.nodes[stop], plan.nodes[near]
    if first.trip != second.trip:
        _swap_tails(chain, stop, near)
    elif first.rank < second.rank:
        _shuffle_stretch(chain, stop, near)
    else:
        _shuffle_stretch(chain, near, stop)


@step
def _lift(plan: Plan, before: int, last: int, place: int) -> int:
    """Move the stops after `before`, up to `last` or the trip's end, to `plan.row[place:]`."""
    while is_stop(plan, plan.nodes[before].next):
        stop = plan.nodes[before].next
        remove(plan, stop)
        plan.row[place], place = stop, place + 1
        if stop == last:
            break
    return place


@step
def _lay(chain: Chain, before: int, first: int, last: int, backwards: bool) -> None:
    """Visit `plan.row[first:last]` after `before`. What the vehicle may not visit stays out."""
    plan = chain.plan
    vehicle = plan.trips[plan.nodes[before].trip].vehicle
    for stop in plan.row[first:last]:
        if plan.allowed[vehicle, stop]:
            insert(plan, stop, before)
            before = before if backwards else stop


@inline_step
def _swap_tails(chain: Chain, stop: int, near: int) -> None:
    """Cross two trips: after `stop` comes `near`, then what followed it or what came before."""
    plan = chain.plan
    own, other = plan.nodes[stop].trip, plan.nodes[near].trip
    backwards = uniform(plan.meter) < 0.5
    before = head(plan, other) if backwards else plan.nodes[near].previous
    middle = _lift(plan, stop, NONE, 0)
    end = _lift(plan, before, near if backwards else NONE, middle)
    _lay(chain, stop, middle, end, backwards)
    _lay(chain, before, 0, middle, backwards)
    close_if_empty(plan, own)
    close_if_empty(plan, other)


@inline_step
def _shuffle_stretch(chain: Chain, first: int, last: int) -> None:
    """Reverse the stretch between two stops (or to an end of their trip), or swap its parts."""
    plan = chain.plan
    before, draw = plan.nodes[first].previous, uniform(plan.meter)
    if draw < 0.1:
        before = head(plan, plan.nodes[first].trip)
    elif draw < 0.2:
        last = NONE
    end = _lift(plan, before, last, 0)
    middle = below(plan.meter, end) if uniform(plan.meter) < 0.5 else 0
    _lay(chain, before, 0, middle, uniform(plan.meter) < 0.3)
    _lay(chain, before, middle, end, middle == 0)


@inline_step
def _hand_over(chain: Chain, own: int) -> None:
    """Swap the stops of a trip with those of another, which may be a new one."""
    plan = chain.plan
    vehicle, other = below(plan.meter, len(plan.fleet)), below(plan.meter, plan.ledger.trips)
    if has_trip_left(plan, vehicle) and uniform(plan.meter) < 0.5:
        other = open_trip(plan, vehicle, False)
    if plan.trips[other].vehicle == NONE:
        return
    middle = _lift(plan, head(plan, own), NONE, 0)
    end = _lift(plan, head(plan, other), NONE, middle)
    _lay(chain, head(plan, other), 0, middle, uniform(plan.meter) < 0.3)
    _lay(chain, head(plan, own), middle, end, False)
    close_if_empty(plan, own)
    close_if_empty(plan, other)
