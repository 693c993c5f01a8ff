"""Putting stops in, until the quotas are met or nothing more fits."""

from __future__ import annotations

from math import inf

from planner.search.cells import any_near, any_visited, visit_count
from planner.search.compiled import NONE, below, uniform
from planner.search.cover import any_wanted_target, gain, wanted_target_of
from planner.search.gaps import cheapest_gap, fill_gap, list_gaps, list_new_trips, shortlist_gaps
from planner.search.legs import leg
from planner.search.plan import Plan
from planner.search.pricing import LATENCY, time_visits
from planner.search.state import Chain
from planner.steps import inline_step, step

_MOST_SCOUTS = 6
"""How many other targets may compete with the one in hand, where there is a choice of targets."""
_BESIDE_LATEST = 0.45
_BESIDE_ANY = 0.25
_SCOUTING_REACH = 12
_ROAMING_SHARE = 0.3
"""Of the targets, those whose gaps are sought near any of their stops, not near the worthiest."""
_MOST_CAUTION = 3.0
_FRUGAL_SHARE = 0.1
_GREEDY_SHARE = 0.3
"""Of the steps, those that go by cost alone, and those that go by the square of the gain."""
_LEAST_WORTH = 0.25
"""A stop is not priced if it is worth less than this share of the worthiest, times the noise."""


@inline_step
def draw_style(chain: Chain) -> None:
    """Choose how this step weighs cost against gain, so that no bias lasts."""
    plan, style = chain.plan, chain.style
    plan.prices.caution = _MOST_CAUTION ** uniform(plan.meter)
    style.noise = uniform(plan.meter)
    draw = uniform(plan.meter)
    style.appetite = 0 if draw < _FRUGAL_SHARE else 1 if draw < 1 - _GREEDY_SHARE else 2
    style.scouts = (
        int((_MOST_SCOUTS + 2) ** uniform(plan.meter)) - 1 if has_choice_of_targets(plan) else 0
    )


@inline_step
def has_choice_of_targets(plan: Plan) -> bool:
    return bool(plan.cover.balance.optional or plan.prices.aim > plan.cover.balance.tolerance)


@inline_step
def sort_removed(chain: Chain) -> None:
    """Order the removed stops: at random, by demand, or by distance from a start."""
    plan = chain.plan
    rule, vehicle = uniform(plan.meter), plan.fleet[below(plan.meter, len(plan.fleet))]
    count = 0
    for stop in chain.removed[: chain.style.removed]:
        if plan.nodes[stop].trip != NONE:
            continue
        key = uniform(plan.meter)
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
        count += 1
    chain.style.removed = count


@inline_step
def cover_again(chain: Chain) -> None:
    """Cover the targets of the removed stops, and then others while any are wanted."""
    cover, done, misses = chain.plan.cover, 0, 0
    while cover.balance.shortfall > cover.balance.tolerance and misses < chain.style.patience:
        if done < chain.style.removed:
            target = wanted_target_of(cover, chain.removed[done])
        else:
            target = any_wanted_target(cover)
        if target != NONE and _cover_target(chain, target):
            misses = 0
        else:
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
    if draw < _BESIDE_LATEST + _BESIDE_ANY and visit_count(plan.cells) > 0:
        centre = chain.style.focus if draw < _BESIDE_LATEST else any_visited(plan.cells)
        for _ in range(4):
            target = wanted_target_of(plan.cover, any_near(plan.cells, centre, _SCOUTING_REACH))
            if target != NONE:
                return target
    return any_wanted_target(plan.cover)


@step
def _weigh_stops(chain: Chain, target_number: int) -> None:
    """Let a sample of the stops that cover a target bid against `chain.offer`."""
    plan, offer, gaps = chain.plan, chain.offer, chain.gaps
    bend = plan.cover.balance.shortfall > plan.prices.aim + plan.cover.balance.tolerance
    count, worthiest = _sample_stops(chain, target_number)
    favourite = chain.bids[worthiest]
    probe = favourite.stop
    if count > 1 and uniform(plan.meter) < _ROAMING_SHARE:
        probe = chain.bids[below(plan.meter, count)].stop
    list_gaps(plan, gaps, probe)
    if count > 2:
        shortlist_gaps(plan, gaps, probe, bend)
    # A small fee keeps the gain in play among stops that cost nothing.
    fee = 0.01 * chain.climate.scale
    for bid in chain.bids[:count]:
        if bid.worth < _LEAST_WORTH * chain.style.noise * favourite.worth and offer.stop != NONE:
            continue
        number, price = cheapest_gap(plan, gaps, bid.stop, bend, offer.rate * bid.worth - fee)
        if number != NONE:
            offer.stop, offer.rate = bid.stop, (price + fee) / bid.worth
            offer.before, offer.vehicle = gaps.gaps[number].before, gaps.gaps[number].vehicle


@inline_step
def _sample_stops(chain: Chain, target_number: int) -> tuple[int, int]:
    """Fill `chain.bids` with stops that cover a target. Return their number and the worthiest."""
    plan, style, target = chain.plan, chain.style, chain.plan.cover.targets[target_number]
    count, favourite = min(target.choices, len(chain.bids)), 0
    for number in range(count):
        bid = chain.bids[number]
        place = int((number + uniform(plan.meter)) * target.choices / count)
        bid.stop = plan.cover.coverers[target.first + place]
        gained = gain(plan.cover, bid.stop, True)
        bid.worth = gained**style.appetite * (1 + style.noise * uniform(plan.meter))
        if bid.stop == style.tabu and count > 1:
            bid.worth *= 1e-3
        if bid.worth > chain.bids[favourite].worth:
            favourite = number
        if plan.cover.balance.overlaps or plan.nodes[bid.stop].urgency == 0:
            plan.nodes[bid.stop].urgency = gained * chain.climate.urgency_rate
    plan.meter.work += 15 * count
    return count, favourite


@inline_step
def begin_trip(chain: Chain, stop: int) -> None:
    """Give `stop` a new trip, which cheapest insertion would seldom pay for."""
    plan, gaps = chain.plan, chain.gaps
    if plan.nodes[stop].trip == NONE:
        list_new_trips(plan, gaps)
        number, _ = cheapest_gap(plan, gaps, stop, True, inf)
        if number != NONE:
            fill_gap(plan, stop, NONE, gaps.gaps[number].vehicle)


@step
def force_in(chain: Chain, stop: int) -> None:
    """Visit `stop` whatever it covers: it may displace others, or be a way past a forbidden leg."""
    plan, gaps = chain.plan, chain.gaps
    if plan.nodes[stop].trip != NONE:
        return
    list_gaps(plan, gaps, stop)
    if plan.prices.objective == LATENCY and gaps.tally.gaps and uniform(plan.meter) < 0.5:
        # Which targets it would be the first to cover is not known, so prices may mislead.
        gaps.gaps[0], gaps.tally.gaps = gaps.gaps[below(plan.meter, gaps.tally.gaps)], 1
    number, _ = cheapest_gap(plan, gaps, stop, True, inf)
    if number != NONE:
        fill_gap(plan, stop, gaps.gaps[number].before, gaps.gaps[number].vehicle)
