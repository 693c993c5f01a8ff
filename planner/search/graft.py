"""Crossing a plan with other good plans, one stretch at a time.

Two good plans mostly differ in patches, and each is the better in some. A graft replaces the
stretch between two stops with the way that a donor plan goes between them, as in the iterative
partial transcription of Möbius and others (1999). Recreating then mends what that disturbs.
"""

from __future__ import annotations

from planner.search.compiled import NONE, below, uniform
from planner.search.plan import Plan, insert
from planner.search.ruin import take_out
from planner.search.state import Chain
from planner.steps import inline_step, step

_LONGEST = 100.0
_LOOKAHEAD = 60
"""How far along a donor to look for a leg that the plan lacks."""


@step
def graft(chain: Chain) -> bool:
    """Graft a random stretch of `chain.donors`, if one is found that the plan lacks."""
    plan, donors = chain.plan, chain.donors[: chain.climate.donors_length]
    first = below(plan.meter, len(donors))
    way = 1 if uniform(plan.meter) < 0.5 else -1
    for _ in range(_LOOKAHEAD):
        plan.meter.work += 5
        if not 0 <= first + way < len(donors):
            break
        if _parts_ways(plan, donors[first], donors[first + way]):
            _transplant(chain, first, _stretch_end(chain, first, way), way)
            return True
        first += way
    return False


@inline_step
def _parts_ways(plan: Plan, stop: int, following: int) -> bool:
    if min(stop, following) < 0 or plan.nodes[stop].trip == NONE:
        return False
    node = plan.nodes[stop]
    return following not in (node.next, node.previous)


@inline_step
def _stretch_end(chain: Chain, first: int, way: int) -> int:
    """A random way along the donor's trip, then on to where the plan goes alike, or to its end."""
    plan, donors, last = chain.plan, chain.donors[: chain.climate.donors_length], first + way
    least = int(_LONGEST ** uniform(plan.meter))
    while 0 <= last + way < len(donors) and donors[last + way] >= 0:
        visited = plan.nodes[donors[last]].trip != NONE
        alike = visited and not _parts_ways(plan, donors[last], donors[last + way])
        if abs(last - first) >= (least if alike else 2 * least + 10):
            break
        last += way
    return last


@inline_step
def _transplant(chain: Chain, first: int, last: int, way: int) -> None:
    plan, anchor = chain.plan, chain.donors[first]
    root, tip = plan.nodes[anchor], plan.nodes[chain.donors[last]]
    forwards = tip.rank > root.rank if tip.trip == root.trip else uniform(plan.meter) < 0.5
    if tip.trip == root.trip:
        _clear_between(chain, anchor, chain.donors[last], forwards, 2 * abs(last - first) + 10)
    for place in range(first + way, last + way, way):
        stop = chain.donors[place]
        if plan.allowed[plan.trips[root.trip].vehicle, stop]:
            if plan.nodes[stop].trip != NONE:
                take_out(chain, stop)
            insert(plan, stop, anchor if forwards else plan.nodes[anchor].previous)
            anchor = stop
    chain.style.focus = anchor


@inline_step
def _clear_between(chain: Chain, root: int, tip: int, forwards: bool, most: int) -> None:
    """Take out the stops between two of one trip, unless there are more than `most`."""
    plan = chain.plan
    first, last = (root, tip) if forwards else (tip, root)
    node = first
    for _ in range(most):
        node = plan.nodes[node].next
        if node == last:
            while plan.nodes[first].next != last:
                take_out(chain, plan.nodes[first].next)
            return
