"""Ruin a plan by adjacent string removal (Christiaens and Vanden Berghe, 2020)."""

from __future__ import annotations

from math import inf

from planner.kernels.records import NONE, below, uniform
from planner.kernels.steps import inline_step, step
from planner.search.evaluation import trip_overload, trip_overtime
from planner.search.insertion import note_ruined_leg
from planner.search.neighbours import MOST_FOUND, find_visited
from planner.search.parameters import RUIN
from planner.search.plan import close_if_empty, is_stop, remove, tail
from planner.search.state import Chain


@step
def remove_visit(chain: Chain, stop: int) -> None:
    """Remove `stop`, and note that its targets may need covering again."""
    trip = chain.plan.nodes[stop].trip
    remove(chain.plan, stop)
    close_if_empty(chain.plan, trip)
    chain.removed[chain.move.removed_count] = stop
    chain.move.removed_count += 1


@inline_step
def remove_strings(chain: Chain, seed: int) -> None:
    """Remove a few strings of consecutive visits that pass near the stop `seed`."""
    plan = chain.plan
    ratio = (RUIN.most_removed + 1) / RUIN.fewest_removed
    wanted = int(RUIN.fewest_removed * ratio ** uniform(plan.rng))
    longest = 1 + below(plan.rng, wanted)
    found = find_visited(plan.cells, seed, min(2 * wanted + 2, MOST_FOUND), inf, 1)
    for near in plan.cells.found[1, :found]:
        length = min(wanted - chain.move.removed_count, 1 + below(plan.rng, 2 * longest))
        if length > 0 and plan.nodes[near].trip != NONE:
            _remove_string(chain, near, length)


@inline_step
def _remove_string(chain: Chain, stop: int, length: int) -> None:
    """Remove up to `length` consecutive visits around `stop`.

    Now and then the string is split: some visits in its middle stay, and it reaches that much
    further.
    """
    plan = chain.plan
    for _ in range(below(plan.rng, length)):
        if is_stop(plan, plan.nodes[stop].previous):
            stop = plan.nodes[stop].previous
    note_ruined_leg(chain.positions, plan.nodes[stop].previous)
    split = below(plan.rng, length) if uniform(plan.rng) < RUIN.split_rate else NONE
    for place in range(length):
        if place == split:
            for _ in range(1 + below(plan.rng, length)):
                stop = plan.nodes[stop].next if is_stop(plan, stop) else stop
        if is_stop(plan, stop):
            following = plan.nodes[stop].next
            remove_visit(chain, stop)
            stop = following


@inline_step
def trim_to_limits(chain: Chain) -> None:
    """Cut stops off the end of each trip until it keeps its limits."""
    plan = chain.plan
    for number in range(plan.counts.trips):
        trip = plan.trips[number]
        while trip.visits > 0 and trip_overtime(trip) + trip_overload(plan, trip) > 0:
            remove_visit(chain, plan.nodes[tail(plan, number)].previous)
