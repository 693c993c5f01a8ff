"""Change a plan's large structure at random, in ways that moving single stops never would."""

from __future__ import annotations

from math import inf

from planner.kernels.records import NONE, below, uniform
from planner.kernels.steps import inline_step, step
from planner.search.neighbours import draw_visited, find_visited
from planner.search.parameters import PERTURBATION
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


@step
def perturb(chain: Chain, stop: int) -> None:
    """Make one random large change to the trip of `stop`."""
    plan, draw = chain.plan, uniform(chain.plan.rng)
    if draw < PERTURBATION.swap_trips_rate and (len(plan.fleet) > 1 or plan.counts.trips > 1):
        _swap_trips(chain, plan.nodes[stop].trip)
        return
    found = 0
    if draw < PERTURBATION.near_rate:
        found = find_visited(plan.cells, stop, PERTURBATION.near_visits, inf, 0)
    near = plan.cells.found[0, below(plan.rng, found)] if found else draw_visited(plan.cells)
    first, second = plan.nodes[stop], plan.nodes[near]
    if first.trip != second.trip:
        _exchange_tails(chain, stop, near)
    elif first.rank < second.rank:
        _reorder_segment(chain, stop, near)
    else:
        _reorder_segment(chain, near, stop)


@step
def _extract_segment(plan: Plan, before: int, last: int, place: int) -> int:
    """Remove the visits after `before`, up to and including `last`, or else to the trip's end.

    Write them to `plan.scratch` from the index `place`, and return the index after them.
    """
    while is_stop(plan, plan.nodes[before].next):
        stop = plan.nodes[before].next
        remove(plan, stop)
        plan.scratch[place], place = stop, place + 1
        if stop == last:
            break
    return place


@step
def _insert_segment(chain: Chain, before: int, first: int, last: int, backwards: bool) -> None:
    """Visit `plan.scratch[first:last]` after `before`, less the stops barred to the vehicle."""
    plan = chain.plan
    vehicle = plan.trips[plan.nodes[before].trip].vehicle
    for stop in plan.scratch[first:last]:
        if plan.allowed[vehicle, stop]:
            insert(plan, stop, before)
            before = before if backwards else stop


@inline_step
def _exchange_tails(chain: Chain, stop: int, near: int) -> None:
    """Make a 2-opt* move: after `stop` comes `near`, then what followed it or what came before."""
    plan = chain.plan
    own, other = plan.nodes[stop].trip, plan.nodes[near].trip
    backwards = uniform(plan.rng) < 0.5
    before = head(plan, other) if backwards else plan.nodes[near].previous
    middle = _extract_segment(plan, stop, NONE, 0)
    end = _extract_segment(plan, before, near if backwards else NONE, middle)
    _insert_segment(chain, stop, middle, end, backwards)
    _insert_segment(chain, before, 0, middle, backwards)
    close_if_empty(plan, own)
    close_if_empty(plan, other)


@inline_step
def _reorder_segment(chain: Chain, first: int, last: int) -> None:
    """Reverse the segment between two stops (2-opt), or swap its two parts (a double bridge)."""
    plan = chain.plan
    before, draw = plan.nodes[first].previous, uniform(plan.rng)
    if draw < PERTURBATION.from_start_rate:
        before = head(plan, plan.nodes[first].trip)
    elif draw < 2 * PERTURBATION.from_start_rate:
        last = NONE
    end = _extract_segment(plan, before, last, 0)
    middle = below(plan.rng, end) if uniform(plan.rng) < 0.5 else 0
    _insert_segment(chain, before, 0, middle, uniform(plan.rng) < PERTURBATION.reverse_rate)
    _insert_segment(chain, before, middle, end, middle == 0)


@inline_step
def _swap_trips(chain: Chain, own: int) -> None:
    """Swap the stops of a trip with those of another, which may be a new one."""
    plan = chain.plan
    vehicle, other = below(plan.rng, len(plan.fleet)), below(plan.rng, plan.counts.trips)
    if has_trip_left(plan, vehicle) and uniform(plan.rng) < 0.5:
        other = open_trip(plan, vehicle, False)
    if plan.trips[other].vehicle == NONE:
        return
    middle = _extract_segment(plan, head(plan, own), NONE, 0)
    end = _extract_segment(plan, head(plan, other), NONE, middle)
    backwards = uniform(plan.rng) < PERTURBATION.reverse_rate
    _insert_segment(chain, head(plan, other), 0, middle, backwards)
    _insert_segment(chain, head(plan, own), middle, end, False)
    close_if_empty(plan, own)
    close_if_empty(plan, other)
