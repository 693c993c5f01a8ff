"""Taking stops out: neighbouring strings, after Christiaens and Vanden Berghe (2020)."""

from __future__ import annotations

from math import inf

from planner.search.cells import MOST_FOUND, find_visited
from planner.search.compiled import NONE, below, uniform
from planner.search.gaps import note_scar
from planner.search.plan import close_if_empty, is_stop, remove, tail
from planner.search.pricing import overload_of, overtime_of
from planner.search.state import Chain
from planner.steps import inline_step, step

_MOST_REMOVED = 20
_FEWEST_REMOVED = 1.5
"""The number is log-uniform between the two, so that small and large changes get equal time."""
_SPLIT_SHARE = 0.3
"""Of the strings, those that leave some stops standing in their middle."""


@step
def take_out(chain: Chain, stop: int) -> None:
    """Remove `stop`, and note that its targets may need covering again."""
    trip = chain.plan.nodes[stop].trip
    remove(chain.plan, stop)
    close_if_empty(chain.plan, trip)
    chain.removed[chain.style.removed] = stop
    chain.style.removed += 1


@inline_step
def remove_strings(chain: Chain, seed: int) -> None:
    """Remove a few strings of consecutive stops that pass near `seed`."""
    plan = chain.plan
    wanted = int(_FEWEST_REMOVED * ((_MOST_REMOVED + 1) / _FEWEST_REMOVED) ** uniform(plan.meter))
    longest = 1 + below(plan.meter, wanted)
    found = find_visited(plan.cells, seed, min(2 * wanted + 2, MOST_FOUND), inf, 1)
    for near in plan.cells.found[1, :found]:
        length = min(wanted - chain.style.removed, 1 + below(plan.meter, 2 * longest))
        if length > 0 and plan.nodes[near].trip != NONE:
            _remove_string(chain, near, length)


@inline_step
def _remove_string(chain: Chain, stop: int, length: int) -> None:
    plan = chain.plan
    for _ in range(below(plan.meter, length)):
        if is_stop(plan, plan.nodes[stop].previous):
            stop = plan.nodes[stop].previous
    note_scar(chain.gaps, plan.nodes[stop].previous)
    split = below(plan.meter, length) if uniform(plan.meter) < _SPLIT_SHARE else NONE
    for place in range(length):
        if place == split:
            for _ in range(1 + below(plan.meter, length)):
                stop = plan.nodes[stop].next if is_stop(plan, stop) else stop
        if is_stop(plan, stop):
            following = plan.nodes[stop].next
            take_out(chain, stop)
            stop = following


@inline_step
def trim_to_limits(chain: Chain) -> None:
    """Cut stops off the end of each trip until it keeps its limits."""
    plan = chain.plan
    for number in range(plan.ledger.trips):
        trip = plan.trips[number]
        while trip.size > 0 and overtime_of(trip) + overload_of(plan, trip) > 0:
            take_out(chain, plan.nodes[tail(plan, number)].previous)
