"""Putting stops in, until the quotas are met or nothing more fits."""

from __future__ import annotations

from math import inf

import numpy as np

from planner.search.cells import any_near, any_visited, visit_count
from planner.search.chain import Chain
from planner.search.compiled import NONE, below, uniform
from planner.search.cover import any_wanted_target, gain, wanted_target_of
from planner.search.gaps import cheapest_gap, fill_gap, list_gaps
from planner.search.legs import leg
from planner.search.pricing import LATENCY, time_visits
from planner.search.steps import inline_step, step

_MOST_CANDIDATES = 32
"""How many of a target's stops are weighed."""
_MOST_SCOUTS = 8
"""How many other targets may compete with it, where there is a choice of targets."""
_SCOUTING_REACH = 12
_MOST_MISSES = 2


@inline_step
def draw_style(chain: Chain) -> None:
    """Choose how this step weighs cost against gain, so that no bias lasts."""
    plan, style = chain.plan, chain.style
    style.noise = uniform(plan.meter)
    style.appetite = 0.5 + 1.5 * uniform(plan.meter)
    choosy = plan.cover.balance.optional or plan.prices.aim > plan.cover.balance.tolerance
    style.scouts = below(plan.meter, _MOST_SCOUTS + 1) if choosy else 0


@inline_step
def sort_removed(chain: Chain) -> None:
    """Order the removed stops: at random, by demand, or by distance from a start."""
    plan = chain.plan
    rule, vehicle = uniform(plan.meter), plan.fleet[below(plan.meter, len(plan.fleet))]
    for count in range(chain.style.removed):
        stop, key = chain.removed[count], uniform(plan.meter)
        if rule < 0.25 and chain.climate.mean_demand > 0:
            key = -plan.nodes[stop].demand
        elif rule > 0.7 and vehicle.start != NONE:
            key = leg(plan.legs, vehicle.mode, vehicle.start, stop) * (1 if rule > 0.9 else -1)
        place = count
        while place > 0 and chain.keys[place - 1] > key:
            chain.keys[place], chain.removed[place] = (
                chain.keys[place - 1],
                chain.removed[place - 1],
            )
            place -= 1
        chain.keys[place], chain.removed[place] = key, stop


@inline_step
def cover_again(chain: Chain) -> None:
    """Cover the targets of the removed stops, and then others while any are wanted."""
    cover, done, misses = chain.plan.cover, 0, 0
    while cover.balance.shortfall > cover.balance.tolerance and misses < _MOST_MISSES:
        if done < chain.style.removed:
            target = wanted_target_of(cover, chain.removed[done])
        else:
            target = any_wanted_target(cover)
        if target == NONE or not _cover_target(chain, target):
            misses += done >= chain.style.removed
            done += 1


@inline_step
def _cover_target(chain: Chain, target: int) -> bool:
    """Insert the stop of least cost for its gain, among those of `target` and of its rivals."""
    plan, offer = chain.plan, chain.offer
    if plan.prices.objective == LATENCY:
        time_visits(plan)
    offer.stop, offer.rate = NONE, inf
    for attempt in range(1 + chain.style.scouts):
        if attempt > 0:
            target = _scout(chain)
        if target != NONE:
            _weigh_stops(chain, target)
    if offer.stop == NONE:
        return False
    fill_gap(plan, offer.stop, offer.before, offer.vehicle)
    chain.style.focus = offer.stop
    return True


@inline_step
def _scout(chain: Chain) -> int:
    """A wanted target beside the latest insertion, beside any visit, or anywhere."""
    plan, draw = chain.plan, uniform(chain.plan.meter)
    if draw < 0.7 and visit_count(plan.cells) > 0:
        centre = chain.style.focus if draw < 0.45 else any_visited(plan.cells)
        for _ in range(4):
            target = wanted_target_of(plan.cover, any_near(plan.cells, centre, _SCOUTING_REACH))
            if target != NONE:
                return target
    return any_wanted_target(plan.cover)


@step
def _weigh_stops(chain: Chain, target_number: int) -> None:
    """Let a sample of the stops that cover a target bid against `chain.offer`."""
    plan, offer, style = chain.plan, chain.offer, chain.style
    target, balance = plan.cover.targets[target_number], plan.cover.balance
    bend = balance.shortfall > plan.prices.aim + balance.tolerance
    stride = max(target.choices / _MOST_CANDIDATES, 1.0)
    list_gaps(
        plan,
        chain.gaps,
        np.int64(plan.cover.coverers[target.first + below(plan.meter, target.choices)]),
    )
    for sample in range(min(target.choices, _MOST_CANDIDATES)):
        stop = np.int64(
            plan.cover.coverers[target.first + int((sample + uniform(plan.meter)) * stride)]
        )
        if stop == style.tabu and target.choices > 1:
            continue
        node, gained = plan.nodes[stop], gain(plan.cover, stop)
        worth = gained**style.appetite * (1 + style.noise * uniform(plan.meter))
        plan.meter.work += 20
        if node.service * plan.prices.duration > offer.rate * worth > 0:
            continue
        if plan.cover.balance.overlaps or node.urgency == 0:
            node.urgency = gained * chain.climate.urgency_rate
        number, price = cheapest_gap(plan, chain.gaps, stop, bend)
        rate = (price + 0.01 * chain.climate.scale) / worth
        if rate < offer.rate:
            gap = chain.gaps.gaps[number]
            offer.stop, offer.rate, offer.before, offer.vehicle = (
                stop,
                rate,
                gap.before,
                gap.vehicle,
            )


@step
def force_in(chain: Chain, stop: int) -> None:
    """Visit `stop` whatever it covers: it may displace others, or be a way past a forbidden leg."""
    plan = chain.plan
    if plan.nodes[stop].trip == NONE:
        list_gaps(plan, chain.gaps, stop)
        number, _ = cheapest_gap(plan, chain.gaps, stop, True)
        if number != NONE:
            fill_gap(plan, stop, chain.gaps.gaps[number].before, chain.gaps.gaps[number].vehicle)
