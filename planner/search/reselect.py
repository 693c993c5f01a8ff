"""Improve the choice of stops: drop a redundant stop, or replace one with a cheaper one."""

from __future__ import annotations

from math import inf

from planner.kernels.records import NONE, below, uniform
from planner.kernels.steps import inline_step, step
from planner.search.coverage import draw_uncovered_target_of, gain, loses_more
from planner.search.evaluation import LATENCY, trip_overload, trip_overtime
from planner.search.insertion import find_cheapest_position, list_one_position
from planner.search.legs import leg
from planner.search.neighbours import count_visits, find_visited
from planner.search.parameters import LOCAL_SEARCH
from planner.search.plan import Plan, close_if_empty, edit_node, insert, is_stop, remove
from planner.search.state import Chain


@step
def drop_redundant_stops(plan: Plan, anywhere: bool) -> None:
    """Drop visits that are no longer needed, the largest saving first.

    The visits tested are those near the move, and with `anywhere` others too.
    """
    count = _list_drop_candidates(plan, anywhere)
    while count > 0:
        kept, best, most = 0, NONE, 0.0
        for stop in plan.scratch[:count]:
            if _is_redundant(plan, stop):
                saving = _removal_saving(plan, stop)
                if saving >= most:
                    best, most = kept, saving
                plan.scratch[kept], kept = stop, kept + 1
        plan.meter.work += 8 * count + 10 * kept
        if best == NONE:
            return
        stop, count = plan.scratch[best], kept - 1
        plan.scratch[best] = plan.scratch[count]
        by_latency = plan.evaluator.objective == LATENCY
        if not by_latency or uniform(plan.rng) > LOCAL_SEARCH.latency_keep_rate:
            trip = plan.nodes[stop].trip
            remove(plan, stop)
            close_if_empty(plan, trip)


@inline_step
def _list_drop_candidates(plan: Plan, anywhere: bool) -> int:
    """List in `plan.scratch` the edited stops and those near new visits, and count them."""
    for saved in plan.journal[: plan.counts.edits]:
        if is_stop(plan, saved.number) and saved.trip == NONE != plan.nodes[saved.number].trip:
            found = find_visited(plan.cells, saved.number, LOCAL_SEARCH.overlapping_visits, inf, 0)
            for near in plan.cells.found[0, :found]:
                edit_node(plan, near)
    count, visits = 0, count_visits(plan.cells)
    for saved in plan.journal[: plan.counts.edits]:
        if is_stop(plan, saved.number):
            plan.scratch[count], count = saved.number, count + 1
    if anywhere:
        first = below(plan.rng, max(visits - LOCAL_SEARCH.far_drop_candidates, 0) + 1)
        for stop in plan.cells.visited[
            first : min(first + LOCAL_SEARCH.far_drop_candidates, visits)
        ]:
            if plan.nodes[stop].version != plan.counts.version:
                plan.scratch[count], count = stop, count + 1
    return count


@inline_step
def _is_redundant(plan: Plan, stop: int) -> bool:
    """Say whether a visit can be dropped without raising the shortfall.

    On a trip that breaks a limit, the shortfall may rise as far as the goal. The only visit of a
    required vehicle is never redundant.
    """
    if plan.nodes[stop].trip == NONE:
        return False
    trip, allowance = plan.trips[plan.nodes[stop].trip], 0.0
    if plan.fleet[trip.vehicle].required and plan.totals[trip.vehicle].visits == 1:
        return False
    if trip_overtime(trip) + trip_overload(plan, trip) > 0:
        allowance = max(plan.evaluator.goal_shortfall - plan.cover.quota.shortfall, 0.0)
    return not loses_more(plan.cover, stop, allowance)


@inline_step
def _removal_saving(plan: Plan, stop: int) -> float:
    """Return the duration that dropping a visit saves, which is all of a trip that then closes."""
    node = plan.nodes[stop]
    trip, before = plan.trips[node.trip], plan.nodes[node.previous]
    if trip.visits == 1 and not trip.under_way:
        return float(trip.duration)
    shortcut = leg(
        plan.legs, plan.fleet[trip.vehicle].mode, before.site, plan.nodes[node.next].site
    )
    return float(before.leg + node.service + node.leg - shortcut)


@inline_step
def replace_stops(chain: Chain) -> None:
    """Replace each stop that has a new neighbour with the cheapest that covers as much."""
    plan = chain.plan
    for saved in plan.journal[: plan.counts.edits]:
        node = plan.nodes[saved.number]
        moved = saved.trip == NONE or node.next != saved.next or node.previous != saved.previous
        if is_stop(plan, saved.number) and node.trip != NONE and moved:
            _replace_stop(chain, saved.number)


@step
def _replace_stop(chain: Chain, stop: int) -> None:
    """Put in the place of `stop` the cheapest stop that makes good its loss, which may be itself.

    Only the stops that cover one rare target of `stop` are tried.
    """
    plan, cover = chain.plan, chain.plan.cover
    before, shortfall = plan.nodes[stop].previous, cover.quota.shortfall
    remove(plan, stop)
    lost = cover.quota.shortfall - shortfall - cover.quota.tolerance
    target = _draw_rare_target(plan, stop)
    if target != NONE:
        list_one_position(plan, chain.positions, before)
        _, least = find_cheapest_position(plan, chain.positions, stop, True, inf)
        first, urgency = cover.targets[target].first, plan.nodes[stop].urgency
        for place in range(first, first + cover.targets[target].choices):
            rival = cover.coverers[place]
            plan.nodes[rival].urgency = urgency
            number, cost = find_cheapest_position(plan, chain.positions, rival, True, least)
            if number != NONE and gain(cover, rival, False) >= lost:
                stop, least = rival, cost
    insert(plan, stop, before)


@inline_step
def _draw_rare_target(plan: Plan, stop: int) -> int:
    """Draw a few uncovered targets of `stop`, and return the one that the fewest stops cover."""
    rarest, targets = NONE, plan.cover.targets
    for _ in range(3):
        target = draw_uncovered_target_of(plan.cover, stop)
        if rarest == NONE or targets[target].choices < targets[rarest].choices:
            rarest = target
    return rarest
