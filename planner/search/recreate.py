"""Recreate a ruined plan by greedy insertion, until the quotas are met or nothing fits."""

from __future__ import annotations

from math import inf

from planner.kernels.records import NONE, below, uniform
from planner.kernels.steps import inline_step, step
from planner.search.coverage import draw_uncovered_target, draw_uncovered_target_of, gain
from planner.search.evaluation import LATENCY, misses_goal, time_visits
from planner.search.insertion import (
    find_cheapest_position,
    insert_at_position,
    list_new_trips,
    list_positions,
    shortlist_positions,
)
from planner.search.legs import leg
from planner.search.neighbours import count_visits, draw_near, draw_visited
from planner.search.parameters import RECREATE
from planner.search.plan import Plan
from planner.search.state import Chain


@inline_step
def draw_insertion_rule(chain: Chain) -> None:
    """Draw how this iteration weighs cost against gain, so that no bias lasts."""
    plan, move = chain.plan, chain.move
    plan.evaluator.penalty_factor = RECREATE.most_penalty_factor ** uniform(plan.rng)
    move.noise = uniform(plan.rng)
    draw = uniform(plan.rng)
    move.gain_exponent = 1
    if draw < RECREATE.cost_only_rate:
        move.gain_exponent = 0
    elif draw >= 1 - RECREATE.squared_gain_rate:
        move.gain_exponent = 2
    move.rivals = 0
    if has_choice_of_targets(plan):
        move.rivals = int((RECREATE.most_rivals + 2) ** uniform(plan.rng)) - 1


@inline_step
def has_choice_of_targets(plan: Plan) -> bool:
    """Say whether a plan may leave some targets uncovered, by its quotas or by its limits."""
    quota = plan.cover.quota
    return bool(quota.optional or plan.evaluator.goal_shortfall > quota.tolerance)


@inline_step
def sort_removed(chain: Chain) -> None:
    """Order the removed stops at random, by demand, or by distance from a start.

    Those that are already back on a trip are left out.
    """
    plan = chain.plan
    rule, vehicle = uniform(plan.rng), plan.fleet[below(plan.rng, len(plan.fleet))]
    count = 0
    for stop in chain.removed[: chain.move.removed_count]:
        if plan.nodes[stop].trip != NONE:
            continue
        key = uniform(plan.rng)
        if rule < RECREATE.by_demand_rate and chain.schedule.mean_demand > 0:
            key = -plan.nodes[stop].demand
        elif rule > 1 - RECREATE.by_distance_rate and vehicle.start != NONE:
            sign = 1 if rule > 1 - RECREATE.nearest_first_rate else -1
            key = sign * leg(plan.legs, vehicle.mode, vehicle.start, stop)
        place = count
        while place > 0 and chain.keys[place - 1] > key:
            chain.keys[place] = chain.keys[place - 1]
            chain.removed[place] = chain.removed[place - 1]
            place -= 1
        chain.keys[place], chain.removed[place] = key, stop
        count += 1
    chain.move.removed_count = count


@inline_step
def recreate(chain: Chain) -> None:
    """Cover the targets of the removed stops, and then others while a quota is not met."""
    cover, done, failures = chain.plan.cover, 0, 0
    while cover.quota.shortfall > cover.quota.tolerance and failures < chain.move.patience:
        if done < chain.move.removed_count:
            target = draw_uncovered_target_of(cover, chain.removed[done])
        else:
            target = draw_uncovered_target(cover)
        if target != NONE and _cover_target(chain, target):
            failures = 0
        else:
            failures += done >= chain.move.removed_count
            done += 1


@inline_step
def _cover_target(chain: Chain, target: int) -> bool:
    """Insert the stop of least cost for its gain, among those of `target` and of its rivals.

    Return whether any of them fitted.
    """
    plan, choice = chain.plan, chain.choice
    if plan.evaluator.objective == LATENCY:
        time_visits(plan)
    choice.stop, choice.cost_per_gain = NONE, inf
    for attempt in range(1 + chain.move.rivals):
        if attempt > 0:
            target = _draw_rival_target(chain)
        if target != NONE:
            _price_candidates(chain, target)
    if choice.stop == NONE:
        return False
    insert_at_position(plan, choice.stop, choice.before, choice.vehicle)
    chain.move.focus = choice.stop
    return True


@inline_step
def _draw_rival_target(chain: Chain) -> int:
    """Draw an uncovered target near the latest insertion, near any visit, or anywhere."""
    plan, draw = chain.plan, uniform(chain.plan.rng)
    near_latest, near_any = RECREATE.rival_near_latest_rate, RECREATE.rival_near_any_rate
    if draw < near_latest + near_any and count_visits(plan.cells) > 0:
        centre = chain.move.focus if draw < near_latest else draw_visited(plan.cells)
        for _ in range(4):
            target = draw_uncovered_target_of(plan.cover, draw_near(plan.cells, centre))
            if target != NONE:
                return target
    return draw_uncovered_target(plan.cover)


@step
def _price_candidates(chain: Chain, target_number: int) -> None:
    """Price a sample of the stops that cover a target, and keep any that beats `chain.choice`."""
    plan, choice, positions = chain.plan, chain.choice, chain.positions
    may_violate = misses_goal(plan, plan.cover.quota.shortfall)
    count, best = _sample_candidates(chain, target_number)
    leader = chain.candidates[best]
    probe = leader.stop
    if count > 1 and uniform(plan.rng) < RECREATE.random_probe_rate:
        probe = chain.candidates[below(plan.rng, count)].stop
    list_positions(plan, positions, probe)
    if count > 2:
        shortlist_positions(plan, positions, probe, may_violate)
    base_cost = RECREATE.base_cost * chain.schedule.visit_cost
    least_gain = RECREATE.least_gain_share * chain.move.noise * leader.gain
    for candidate in chain.candidates[:count]:
        if candidate.gain < least_gain and choice.stop != NONE:
            continue
        bound = choice.cost_per_gain * candidate.gain - base_cost
        number, cost = find_cheapest_position(plan, positions, candidate.stop, may_violate, bound)
        if number != NONE:
            choice.stop, choice.cost_per_gain = candidate.stop, (cost + base_cost) / candidate.gain
            position = positions.listed[number]
            choice.before, choice.vehicle = position.before, position.vehicle


@inline_step
def _sample_candidates(chain: Chain, target_number: int) -> tuple[int, int]:
    """Fill `chain.candidates` with stops that cover a target, each with a noisy gain.

    Return their number, and the index of the one of most gain.
    """
    plan, move, target = chain.plan, chain.move, chain.plan.cover.targets[target_number]
    count, leader = min(target.choices, len(chain.candidates)), 0
    for number in range(count):
        candidate = chain.candidates[number]
        place = int((number + uniform(plan.rng)) * target.choices / count)
        candidate.stop = plan.cover.coverers[target.first + place]
        gained = gain(plan.cover, candidate.stop, True)
        candidate.gain = gained**move.gain_exponent * (1 + move.noise * uniform(plan.rng))
        if candidate.stop == move.tabu and count > 1:
            candidate.gain *= RECREATE.tabu_gain_share
        if candidate.gain > chain.candidates[leader].gain:
            leader = number
        if plan.cover.quota.overlaps or plan.nodes[candidate.stop].urgency == 0:
            plan.nodes[candidate.stop].urgency = gained * chain.schedule.urgency_rate
    plan.meter.work += 15 * count
    return count, leader


@inline_step
def force_new_trip(chain: Chain, stop: int) -> None:
    """Give `stop` a new trip, which cheapest insertion would seldom pay for."""
    plan, positions = chain.plan, chain.positions
    if plan.nodes[stop].trip == NONE:
        list_new_trips(plan, positions)
        number, _ = find_cheapest_position(plan, positions, stop, True, inf)
        if number != NONE:
            insert_at_position(plan, stop, NONE, positions.listed[number].vehicle)


@step
def force_visit(chain: Chain, stop: int) -> None:
    """Visit `stop` whatever it covers: it may displace others, or be a way past a forbidden leg."""
    plan, positions = chain.plan, chain.positions
    if plan.nodes[stop].trip != NONE:
        return
    list_positions(plan, positions, stop)
    count = positions.tally.positions
    if plan.evaluator.objective == LATENCY and count and uniform(plan.rng) < 0.5:
        # Which targets it would be the first to cover is not known, so costs may mislead.
        positions.listed[0] = positions.listed[below(plan.rng, count)]
        positions.tally.positions = 1
    number, _ = find_cheapest_position(plan, positions, stop, True, inf)
    if number != NONE:
        position = positions.listed[number]
        insert_at_position(plan, stop, position.before, position.vehicle)
