"""Price a plan exactly, to rank plans, and by the penalised cost that annealing lowers.

The penalised cost charges for overtime and overload, so that a chain can pass through plans that
break a limit. In place of the makespan, which is blind to all vehicles but one, it charges each
vehicle the square of its lateness against a deadline just short of the best makespan so far.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from planner.kernels.records import NONE, Record, layout
from planner.kernels.steps import inline_step, step
from planner.search.bits import clear_lowest_bit, lowest_bit
from planner.search.coverage import blocks_of
from planner.search.plan import Plan, head, tail

TOTAL, MAKESPAN, LATENCY = range(3)
LIMIT_TOLERANCE = 2e-7
"""This much rounding error is no breach of a limit. The validator allows five times as much."""

EVALUATOR = layout(
    objective=int,
    duration_rate=float,  # the cost of a unit of the trips' durations
    finish_rate=float,  # the cost of a unit of a used vehicle's finish time
    deadline=float,
    lateness_rate=float,  # the cost of a squared unit of a finish time past the deadline
    overtime_penalty=float,
    overload_penalty=float,
    penalty_factor=float,  # multiplies those two while an insertion is chosen
    idle_penalty=float,  # for each required vehicle with no stop
    goal_shortfall=float,  # the most that a plan may have; limits are broken only to get down to it
)
"""An evaluator holds the rates and penalties of the penalised cost. `cooling` sets them."""


class Score(NamedTuple):
    """A `Score` holds a plan's costs, and how far it misses its quotas and breaks its limits."""

    shortfall: float
    cost: float
    """`cost` is the value of the problem's objective."""
    total: float
    """`total` is the sum of the trips' durations, which breaks ties."""
    unpenalised: float
    """`unpenalised` is the cost that annealing lowers, without its penalties."""
    overtime: float
    """The trips last this much longer than their limits, in all."""
    overload: float
    """The trips serve this much more demand than their capacities, in all."""
    idle: int
    """This many required vehicles have no stop."""


@inline_step
def penalised_cost(evaluator: Record, score: Score) -> float:
    penalty = price_excess(evaluator, score.overtime, score.overload)
    return float(score.unpenalised + penalty + evaluator.idle_penalty * score.idle)


@inline_step
def price_excess(evaluator: Record, overtime: float, overload: float) -> float:
    """Return the penalty for going so far beyond the limits on duration and load."""
    return float(evaluator.overtime_penalty * overtime + evaluator.overload_penalty * overload)


@inline_step
def misses_goal(plan: Plan, shortfall: float) -> bool:
    """Say whether `shortfall` is more than the chain allows a plan to have."""
    return bool(shortfall > plan.evaluator.goal_shortfall + plan.cover.quota.tolerance)


@inline_step
def is_feasible(score: Score) -> bool:
    """Say whether a plan keeps every limit and uses each required vehicle, whatever it covers."""
    return score.overtime == 0 and score.overload == 0 and score.idle == 0


@inline_step
def finish_time(plan: Plan, number: int) -> float:
    """Return the clock when a vehicle ends its last trip, or 0 if it makes none."""
    return finish_time_up_to(plan, number + plan.fleet[number].later, NONE)


@step
def finish_time_up_to(plan: Plan, number: int, extra: int) -> float:
    """Return the clock when a vehicle is done at its depots up to `number`, or 0 if it is idle.

    Unless `extra` is `NONE`, the vehicle makes one more trip from that depot, which takes no time.
    """
    first, clock, last = number - plan.fleet[number].earlier, 0.0, NONE
    for depot in range(first, number + 1):
        vehicle, totals = plan.fleet[depot], plan.totals[depot]
        trips = totals.trips + (depot == extra)
        if trips:
            if last == NONE:
                clock = vehicle.ready
            else:
                clock += vehicle.turnaround + plan.transfers[depot, last - first]
            clock, last = clock + totals.duration + (trips - 1) * vehicle.turnaround, depot
    plan.meter.work += number - first
    return clock


@inline_step
def price_finish(evaluator: Record, finish: float) -> float:
    """Return what a vehicle's finish time adds to the penalised cost."""
    late = max(finish - evaluator.deadline, 0.0)
    return float(evaluator.finish_rate * finish + evaluator.lateness_rate * late * late)


@inline_step
def trip_overtime(trip: Record) -> float:
    over = trip.duration > trip.limit + LIMIT_TOLERANCE
    return float(trip.duration - trip.limit) if over else 0.0


@inline_step
def trip_overload(plan: Plan, trip: Record) -> float:
    excess = trip.load - plan.fleet[trip.vehicle].capacity
    return float(excess) if excess > LIMIT_TOLERANCE else 0.0


@step
def score_plan(plan: Plan) -> Score:
    evaluator = plan.evaluator
    total = overtime = overload = makespan = unpenalised = 0.0
    for trip in plan.trips[: plan.counts.trips]:
        if trip.vehicle != NONE:
            total += trip.duration
            overtime += trip_overtime(trip)
            overload += trip_overload(plan, trip)
    idle = 0
    for number in range(len(plan.fleet)):
        if plan.fleet[number].later == 0:
            finish = finish_time(plan, number)
            makespan = max(makespan, finish)
            unpenalised += price_finish(evaluator, finish)
        idle += plan.fleet[number].required and plan.totals[number].visits == 0
    cost = makespan if evaluator.objective == MAKESPAN else total
    if evaluator.objective == LATENCY:
        cost = unpenalised = unpenalised + _sum_latency(plan)
    unpenalised += evaluator.duration_rate * total
    plan.meter.work += 20 + 4 * (plan.counts.trips + len(plan.fleet))
    return Score(plan.cover.quota.shortfall, cost, total, unpenalised, overtime, overload, idle)


@step
def time_visits(plan: Plan) -> None:
    """Set each node's `clock` in a pass forwards, and then its `waiting` in a pass backwards."""
    for number, vehicle in enumerate(plan.fleet):
        vehicle.clock, vehicle.waiting, totals = vehicle.ready, 0.0, plan.totals[number]
        if vehicle.earlier:
            vehicle.clock = finish_time_up_to(plan, number, number) - totals.duration
            vehicle.clock -= totals.trips * vehicle.turnaround
    for number in range(plan.counts.trips):
        trip = plan.trips[number]
        if trip.vehicle != NONE:
            vehicle, node = plan.fleet[trip.vehicle], plan.nodes[head(plan, number)]
            clock = vehicle.clock + vehicle.trip_cost
            for _ in range(trip.visits + 1):
                node.clock = clock + node.service
                vehicle.waiting += node.urgency
                clock, node = node.clock + node.leg, plan.nodes[node.next]
            vehicle.clock = clock + vehicle.turnaround
            plan.meter.work += 10 + 4 * trip.visits
    deferred = 0.0
    for number in range(len(plan.fleet) - 1, -1, -1):
        vehicle = plan.fleet[number]
        vehicle.deferred = deferred if vehicle.later else 0.0
        deferred, vehicle.waiting = vehicle.deferred + vehicle.waiting, vehicle.deferred
    for number in range(plan.counts.trips - 1, -1, -1):
        trip = plan.trips[number]
        if trip.vehicle != NONE:
            vehicle, node = plan.fleet[trip.vehicle], plan.nodes[tail(plan, number)]
            for _ in range(trip.visits + 1):
                node = plan.nodes[node.previous]
                node.waiting = vehicle.waiting
                vehicle.waiting += node.urgency


@step
def _sum_latency(plan: Plan) -> float:
    """Return the targets' part of the latency, and set each visit's `urgency`.

    A target's urgency goes to the first visit that covers it.
    """
    time_visits(plan)
    cover, visited = plan.cover, plan.cells.visited[: plan.cells.visited[-1]]
    for stop in visited:
        plan.nodes[stop].urgency = 0.0
        for number in blocks_of(cover, stop):
            block = cover.blocks[number]
            bits = block.bits
            while bits:
                target = cover.targets[64 * np.int64(block.word) + lowest_bit(bits)]
                bits = clear_lowest_bit(bits)
                target.first_seen = min(target.first_seen, plan.nodes[stop].clock)
                plan.meter.work += 5
    latency = 0.0
    for stop in visited:
        node = plan.nodes[stop]
        for number in blocks_of(cover, stop):
            block = cover.blocks[number]
            bits = block.bits
            while bits:
                target = cover.targets[64 * np.int64(block.word) + lowest_bit(bits)]
                bits = clear_lowest_bit(bits)
                if target.first_seen == node.clock:
                    node.urgency += target.urgency
                    target.first_seen = inf
        latency += node.urgency * node.clock
    return latency
