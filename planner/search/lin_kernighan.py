"""Shorten a trip by sequential exchanges of legs, after Lin and Kernighan (1973).

Cut a leg; join its loose end to a near stop; cut one of that stop's legs; and so on while the
cuts outweigh the joins. Whenever closing the circuit would gain, see whether the pieces form one
trip. Up to four cuts are tried, which takes in 2-opt and Or-opt.
"""

from __future__ import annotations

from planner.kernels.records import NONE, Record
from planner.kernels.steps import inline_step, step
from planner.search.evaluation import LATENCY
from planner.search.legs import leg
from planner.search.neighbours import find_visited
from planner.search.parameters import LOCAL_SEARCH
from planner.search.plan import Plan, edit_node, link, tail, vehicle_of
from planner.search.state import Chain

_PARTNERS, _NODES = range(2)
"""The two rows of `Chain.joints` hold, for each loose end, the end that it joins and its node."""


@inline_step
def improve_order(chain: Chain) -> None:
    """Try an exchange from each leg that is new since the last commit.

    The legs that an exchange adds are tried in their turn.
    """
    plan, done = chain.plan, 0
    while done < plan.counts.edits:
        saved = plan.journal[done]
        node = plan.nodes[saved.number]
        known = saved.trip != NONE and node.next in (saved.next, saved.previous)
        fixed = node.trip == NONE or saved.number == tail(plan, node.trip) or node.site == NONE
        if known or fixed or not _try_exchange(chain, saved.number):
            done += 1


@step
def _try_exchange(chain: Chain, left: int) -> bool:
    """Make the first gainful exchange that cuts the leg after `left`, and say if there was one."""
    plan, cuts, right = chain.plan, chain.cuts, chain.plan.nodes[left].next
    trip, mode = plan.nodes[left].trip, vehicle_of(plan, left).mode
    cuts[0].left, cuts[0].gain = left, _undirected_cost(plan, mode, left, right)
    by_latency = plan.evaluator.objective == LATENCY
    depth = LOCAL_SEARCH.latency_depth if by_latency else LOCAL_SEARCH.depth
    least_gain = 1e-9 * cuts[0].gain + 1e-15 * plan.legs.forbidden
    for loose_end in range(2):
        cuts[0].entry, cuts[0].exit = (left, right) if loose_end else (right, left)
        level = 0
        _find_options(plan, cuts[0], 0)
        while level >= 0:
            if cuts[level].tried == cuts[level].options:
                level -= 1
            elif _try_next_cut(chain, level, trip, mode):
                cut = cuts[level + 1]
                gain = cut.gain - _undirected_cost(plan, mode, cut.exit, cuts[0].entry)
                if gain > least_gain and _reconnect(chain, level + 2):
                    return True
                if level + 2 < depth:
                    level += 1
                    _find_options(plan, cut, level)
    return False


@inline_step
def _undirected_cost(plan: Plan, mode: int, first: int, second: int) -> float:
    """Return the mean cost of both directions between two nodes, as the leg may run either way."""
    here, there = plan.nodes[first].site, plan.nodes[second].site
    plan.meter.work += 10
    if plan.legs.modes[mode].symmetric:
        return leg(plan.legs, mode, here, there)
    return (leg(plan.legs, mode, here, there) + leg(plan.legs, mode, there, here)) / 2


@inline_step
def _find_options(plan: Plan, cut: Record, level: int) -> None:
    """Find the visits near a cut's loose end. Each gives two options: its legs in and out."""
    site, most = plan.nodes[cut.exit].site, LOCAL_SEARCH.breadths[level]
    found = 0 if site == NONE else find_visited(plan.cells, site, most, cut.gain, 2 + level)
    cut.tried, cut.options = 0, 2 * found


@inline_step
def _try_next_cut(chain: Chain, level: int, trip: int, mode: int) -> bool:
    """Fill in the cut after `level` with its next option, and say whether that is promising."""
    plan, last, cut = chain.plan, chain.cuts[level], chain.cuts[level + 1]
    cut.entry = plan.cells.found[2 + level, last.tried // 2]
    node, loose = plan.nodes[cut.entry], plan.nodes[last.exit]
    cut.exit, cut.left = (
        (node.next, cut.entry) if last.tried % 2 else (node.previous, node.previous)
    )
    last.tried += 1
    if node.trip != trip or cut.entry in (last.exit, loose.next, loose.previous):
        return False
    for earlier in range(level + 1):
        if chain.cuts[earlier].left == cut.left:
            return False
    gain = last.gain - _undirected_cost(plan, mode, last.exit, cut.entry)
    if gain <= 0 or plan.nodes[cut.left].site == NONE:
        return False
    cut.gain = gain + _undirected_cost(plan, mode, cut.entry, cut.exit)
    return True


@step
def _reconnect(chain: Chain, count: int) -> bool:
    """Make the exchange of `count` cuts if it leaves one trip that is better, and say if it did."""
    plan, ends = chain.plan, chain.joints[_NODES]
    _pair_ends(chain, count)
    pieces, end = 0, chain.joints[_PARTNERS, 0]
    while end != 2 * count - 1:
        pieces, end = pieces + 1, chain.joints[_PARTNERS, _far_end(end)]
    if pieces < count - 1:
        return False
    length = _list_new_order(chain, count)
    symmetric = plan.legs.modes[vehicle_of(plan, ends[0]).mode].symmetric
    if (not symmetric or plan.evaluator.objective == LATENCY) and not _is_better(plan, length):
        return False
    _relink(plan, length)
    return True


@inline_step
def _pair_ends(chain: Chain, count: int) -> None:
    """Number the loose ends along the trip, and note which the new legs join."""
    nodes, cuts = chain.plan.nodes, chain.cuts[:count]
    for cut in cuts:
        cut.order = 0
        for other in cuts:
            cut.order += nodes[other.left].rank < nodes[cut.left].rank
        chain.joints[_NODES, 2 * cut.order] = cut.left
        chain.joints[_NODES, 2 * cut.order + 1] = nodes[cut.left].next
    for number in range(count):
        cut, following = cuts[number], cuts[(number + 1) % count]
        first = 2 * cut.order + (cut.exit != cut.left)
        second = 2 * following.order + (following.entry != following.left)
        chain.joints[_PARTNERS, first], chain.joints[_PARTNERS, second] = second, first
    chain.plan.meter.work += 40


@inline_step
def _far_end(end: int) -> int:
    """Return the other end of the piece of trip that has the loose end `end`."""
    return end + 1 if end % 2 else end - 1


@inline_step
def _list_new_order(chain: Chain, count: int) -> int:
    """List in `plan.scratch` the nodes from the first cut to the last, and return their number."""
    plan, ends = chain.plan, chain.joints[_NODES]
    plan.scratch[0], length, end = ends[0], 1, chain.joints[_PARTNERS, 0]
    while end != 2 * count - 1:
        node = ends[end]
        while plan.scratch[length - 1] != ends[_far_end(end)]:
            plan.scratch[length], length = node, length + 1
            node = plan.nodes[node].next if end % 2 else plan.nodes[node].previous
        end = chain.joints[_PARTNERS, _far_end(end)]
    plan.scratch[length] = ends[end]
    plan.meter.work += 3 * length
    return length + 1


@inline_step
def _is_better(plan: Plan, length: int) -> bool:
    """Say whether `plan.scratch` beats the present order, counting directions and waits."""
    mode, old = vehicle_of(plan, plan.scratch[0]).mode, plan.nodes[plan.scratch[0]]
    old_clock = new_clock = old_wait = new_wait = 0.0
    for place in range(1, length):
        last, new = plan.nodes[plan.scratch[place - 1]], plan.nodes[plan.scratch[place]]
        new_clock += leg(plan.legs, mode, last.site, new.site) + new.service
        new_wait += new.urgency * new_clock
        old_clock, old = old_clock + old.leg + plan.nodes[old.next].service, plan.nodes[old.next]
        old_wait += old.urgency * old_clock
    plan.meter.work += 7 * length
    shorter = new_clock < old_clock * (1 - 1e-12)
    return shorter and new_wait - old_wait <= old.waiting * (old_clock - new_clock)


@step
def _relink(plan: Plan, length: int) -> None:
    """Relink a segment of one trip in the order of `plan.scratch`, which has the same two ends."""
    low, high = plan.nodes[plan.scratch[0]].rank, plan.nodes[plan.scratch[length - 1]].rank
    for place in range(1, length):
        link(plan, plan.scratch[place - 1], plan.scratch[place])
        if place < length - 1:
            edit_node(plan, plan.scratch[place]).rank = low + (high - low) * place / (length - 1)
    plan.meter.work += 15 * length
