"""Second thoughts on the stops that a step has touched: drop one, or trade it for a better."""

from __future__ import annotations

from math import inf

import numpy as np

from planner.search.cells import find_visited
from planner.search.chain import Chain
from planner.search.compiled import NONE, uniform
from planner.search.cover import gain, loses_more, wanted_target_of
from planner.search.gaps import cheapest_gap, fill_gap, list_gaps, note_scar
from planner.search.legs import leg
from planner.search.plan import Plan, close_if_empty, edit, is_stop, remove
from planner.search.pricing import LATENCY, overload_of, overtime_of, time_visits
from planner.search.steps import inline_step, step

_OVERLAPPING_VISITS = 7


@step
def drop_redundant_stops(plan: Plan) -> None:
    """Drop what the new stops have made needless, the largest saving first."""
    count = 0
    for saved in plan.journal[: plan.ledger.edits]:
        if is_stop(plan, saved.number) and saved.trip == NONE != plan.nodes[saved.number].trip:
            found = find_visited(plan.cells, saved.number, _OVERLAPPING_VISITS, inf, 0)
            for near in plan.cells.found[0, :found]:
                edit(plan, near)
    for saved in plan.journal[: plan.ledger.edits]:
        if is_stop(plan, saved.number) and _is_redundant(plan, saved.number):
            plan.row[count] = saved.number
            count += 1
    while count > 0:
        best, most = 0, -inf
        for place in range(count):
            saving = _saving(plan, plan.row[place])
            if saving > most:
                best, most = place, saving
        stop, count = plan.row[best], count - 1
        plan.row[best] = plan.row[count]
        plan.meter.work += 10 * count
        # A stop that covers nothing of its own may still be the first to cover something.
        spared = plan.prices.objective == LATENCY and uniform(plan.meter) < 0.3
        if most >= 0 and not spared and _is_redundant(plan, stop):
            trip = plan.nodes[stop].trip
            remove(plan, stop)
            close_if_empty(plan, trip)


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
    trip, before = plan.nodes[stop].trip, plan.nodes[stop].previous
    vehicle, owed = NONE, -cover.balance.shortfall - cover.balance.tolerance
    remove(plan, stop)
    owed += cover.balance.shortfall
    best, least, target = stop, inf, _rare_target(plan, stop)
    if target != NONE and cover.targets[target].choices > 1:
        if plan.prices.objective == LATENCY:
            time_visits(plan)
        note_scar(chain.gaps, before)
        list_gaps(plan, chain.gaps, stop)
        first = cover.targets[target].first
        for place in range(first, first + cover.targets[target].choices):
            rival = np.int64(cover.coverers[place])
            if gain(cover, rival) >= owed:
                plan.nodes[rival].urgency = plan.nodes[stop].urgency
                number, price = cheapest_gap(plan, chain.gaps, rival, True)
                if price < least:
                    gap = chain.gaps.gaps[number]
                    best, least, before, vehicle = rival, price, gap.before, gap.vehicle
    fill_gap(plan, best, before, vehicle)
    close_if_empty(plan, trip)


@inline_step
def _rare_target(plan: Plan, stop: int) -> int:
    """Of a few targets that wait for `stop`, the one with the fewest stops to choose from."""
    rarest, targets = NONE, plan.cover.targets
    for _ in range(3):
        target = wanted_target_of(plan.cover, stop)
        if rarest == NONE or targets[target].choices < targets[rarest].choices:
            rarest = target
    return rarest
