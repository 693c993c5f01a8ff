"""Cross the plan over with other good plans, the donors, one segment at a time.

Two good plans mostly differ in patches, and each is the better in some. Crossover replaces the
segment between two stops with the way that a donor plan goes between them, as in the iterative
partial transcription of Möbius and others (1999). Recreating then repairs what that disturbs.
"""

from __future__ import annotations

from planner.kernels.records import NONE, below, uniform
from planner.kernels.steps import inline_step, step
from planner.search.parameters import RUIN
from planner.search.plan import Plan, insert
from planner.search.ruin import remove_visit
from planner.search.state import Chain


@step
def cross_over(chain: Chain) -> bool:
    """Copy a random segment of `chain.donors` that the plan lacks, and say if there was one."""
    plan, donors = chain.plan, chain.donors[: chain.schedule.donors_length]
    first = below(plan.rng, len(donors))
    direction = 1 if uniform(plan.rng) < 0.5 else -1
    for _ in range(RUIN.donor_lookahead):
        plan.meter.work += 5
        if not 0 <= first + direction < len(donors):
            break
        if _lacks_leg(plan, donors[first], donors[first + direction]):
            _copy_segment(chain, first, _draw_segment_end(chain, first, direction), direction)
            return True
        first += direction
    return False


@inline_step
def _lacks_leg(plan: Plan, stop: int, following: int) -> bool:
    """Say whether the plan visits `stop` with no leg to or from `following`."""
    if min(stop, following) < 0 or plan.nodes[stop].trip == NONE:
        return False
    node = plan.nodes[stop]
    return following not in (node.next, node.previous)


@inline_step
def _draw_segment_end(chain: Chain, first: int, direction: int) -> int:
    """Draw the index in `chain.donors` at which the segment from `first` ends.

    The segment runs a random length along the donor's trip, and then on until the plan shares a leg
    with the donor. It ends sooner at the end of the trip, or at about twice that length.
    """
    plan, donors, last = chain.plan, chain.donors[: chain.schedule.donors_length], first + direction
    least = int(RUIN.longest_donor_segment ** uniform(plan.rng))
    while 0 <= last + direction < len(donors) and donors[last + direction] >= 0:
        visited = plan.nodes[donors[last]].trip != NONE
        alike = visited and not _lacks_leg(plan, donors[last], donors[last + direction])
        if abs(last - first) >= (least if alike else 2 * least + 10):
            break
        last += direction
    return last


@inline_step
def _copy_segment(chain: Chain, first: int, last: int, direction: int) -> None:
    """Visit the donor's stops from index `first` to `last`, in place of the plan's between them."""
    plan, anchor = chain.plan, chain.donors[first]
    start, end = plan.nodes[anchor], plan.nodes[chain.donors[last]]
    forwards = end.rank > start.rank if end.trip == start.trip else uniform(plan.rng) < 0.5
    if end.trip == start.trip:
        _remove_between(chain, anchor, chain.donors[last], forwards, 2 * abs(last - first) + 10)
    for place in range(first + direction, last + direction, direction):
        stop = chain.donors[place]
        if plan.allowed[plan.trips[start.trip].vehicle, stop]:
            if plan.nodes[stop].trip != NONE:
                remove_visit(chain, stop)
            insert(plan, stop, anchor if forwards else plan.nodes[anchor].previous)
            anchor = stop
    chain.move.focus = anchor


@inline_step
def _remove_between(chain: Chain, start: int, end: int, forwards: bool, most: int) -> None:
    """Remove the visits between two stops of one trip, unless there are more than `most`."""
    plan = chain.plan
    first, last = (start, end) if forwards else (end, start)
    node = first
    for _ in range(most):
        node = plan.nodes[node].next
        if node == last:
            while plan.nodes[first].next != last:
                remove_visit(chain, plan.nodes[first].next)
            return
