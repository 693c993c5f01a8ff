"""Second thoughts on the stops that a step has touched: drop one, or trade it for a better."""

from __future__ import annotations

from math import inf

from planner.search.cells import find_visited, visit_count
from planner.search.compiled import NONE, below, uniform
from planner.search.cover import gain, loses_more, wanted_target_of
from planner.search.gaps import cheapest_gap, list_one_gap
from planner.search.legs import leg
from planner.search.plan import Plan, close_if_empty, edit, insert, is_stop, remove
from planner.search.pricing import LATENCY, overload_of, overtime_of
from planner.search.state import Chain
from planner.steps import inline_step, step

_OVERLAPPING_VISITS = 7
_FAR_SUSPECTS = 500
_SPARED_SHARE = 0.5


@step
def drop_redundant_stops(plan: Plan, anywhere: bool) -> None:
    """Drop stops that are no longer needed, the largest saving first."""
    count = _suspects(plan, anywhere)
    while count > 0:
        kept, best, most = 0, NONE, 0.0
        for stop in plan.row[:count]:
            if _is_redundant(plan, stop):
                saving = _saving(plan, stop)
                if saving >= most:
                    best, most = kept, saving
                plan.row[kept], kept = stop, kept + 1
        plan.meter.work += 8 * count + 10 * kept
        if best == NONE:
            return
        stop, count = plan.row[best], kept - 1
        plan.row[best] = plan.row[count]
        # A stop that covers nothing of its own may still be the first to cover something.
        if plan.prices.objective != LATENCY or uniform(plan.meter) > _SPARED_SHARE:
            trip = plan.nodes[stop].trip
            remove(plan, stop)
            close_if_empty(plan, trip)


@inline_step
def _suspects(plan: Plan, anywhere: bool) -> int:
    """Put in `plan.row` the stops that have been edited, and those near new ones or anywhere."""
    for saved in plan.journal[: plan.ledger.edits]:
        if is_stop(plan, saved.number) and saved.trip == NONE != plan.nodes[saved.number].trip:
            found = find_visited(plan.cells, saved.number, _OVERLAPPING_VISITS, inf, 0)
            for near in plan.cells.found[0, :found]:
                edit(plan, near)
    count, visits = 0, visit_count(plan.cells)
    for saved in plan.journal[: plan.ledger.edits]:
        if is_stop(plan, saved.number):
            plan.row[count], count = saved.number, count + 1
    if anywhere:
        first = below(plan.meter, max(visits - _FAR_SUSPECTS, 0) + 1)
        for stop in plan.cells.roster[first : min(first + _FAR_SUSPECTS, visits)]:
            if plan.nodes[stop].edition != plan.ledger.edition:
                plan.row[count], count = stop, count + 1
    return count


@inline_step
def _is_redundant(plan: Plan, stop: int) -> bool:
    """A trip that breaks a limit may also give up whatever is covered beyond the aim."""
    if plan.nodes[stop].trip == NONE:
        return False
    trip, allowance = plan.trips[plan.nodes[stop].trip], 0.0
    if plan.fleet[trip.vehicle].required and plan.duties[trip.vehicle].visits == 1:
        return False
    if overtime_of(trip) + overload_of(plan, trip) > 0:
        allowance = max(plan.prices.aim - plan.cover.balance.shortfall, 0.0)
    return not loses_more(plan.cover, stop, allowance)


@inline_step
def _saving(plan: Plan, stop: int) -> float:
    node = plan.nodes[stop]
    trip, before = plan.trips[node.trip], plan.nodes[node.previous]
    if trip.size == 1 and not trip.under_way:
        return float(trip.duration)
    shortcut = leg(
        plan.legs, plan.fleet[trip.vehicle].mode, before.site, plan.nodes[node.next].site
    )
    return float(before.leg + node.service + node.leg - shortcut)


@inline_step
def trade_stops(chain: Chain) -> None:
    """Trade each stop that has a new neighbour for the cheapest that does its work."""
    plan = chain.plan
    for saved in plan.journal[: plan.ledger.edits]:
        node = plan.nodes[saved.number]
        moved = saved.trip == NONE or node.next != saved.next or node.previous != saved.previous
        if is_stop(plan, saved.number) and node.trip != NONE and moved:
            _trade(chain, saved.number)


@step
def _trade(chain: Chain, stop: int) -> None:
    plan, cover = chain.plan, chain.plan.cover
    before, shortfall = plan.nodes[stop].previous, cover.balance.shortfall
    remove(plan, stop)
    owed = cover.balance.shortfall - shortfall - cover.balance.tolerance
    target = _rare_target(plan, stop)
    if target != NONE:
        list_one_gap(plan, chain.gaps, before)
        _, least = cheapest_gap(plan, chain.gaps, stop, True, inf)
        first, urgency = cover.targets[target].first, plan.nodes[stop].urgency
        for place in range(first, first + cover.targets[target].choices):
            rival = cover.coverers[place]
            plan.nodes[rival].urgency = urgency
            number, price = cheapest_gap(plan, chain.gaps, rival, True, least)
            if number != NONE and gain(cover, rival, False) >= owed:
                stop, least = rival, price
    insert(plan, stop, before)


@inline_step
def _rare_target(plan: Plan, stop: int) -> int:
    """Of a few targets that wait for `stop`, the one with the fewest stops to choose from."""
    rarest, targets = NONE, plan.cover.targets
    for _ in range(3):
        target = wanted_target_of(plan.cover, stop)
        if rarest == NONE or targets[target].choices < targets[rarest].choices:
            rarest = target
    return rarest
