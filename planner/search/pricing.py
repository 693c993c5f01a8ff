"""What a plan is worth: exactly, to rank plans, and as the smooth energy that annealing lowers.

The energy puts a price on overtime and overload, so that a chain can pass through plans that
break a limit. In place of the makespan, which is blind to all vehicles but one, it charges each
vehicle the square of its lateness against a deadline just short of the best makespan so far.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from planner.search.compiled import NONE, Record, layout, lowest_bit, without_lowest
from planner.search.cover import blocks_of
from planner.search.plan import Plan, head, tail
from planner.steps import inline_step, step

TOTAL, MAKESPAN, LATENCY = range(3)
SLACK = 2e-7
"""Rounding error that is no breach of a limit. The validator allows five times as much."""

PRICES = layout(
    objective=int,
    duration=float,  # for each unit of the trips' durations
    finish=float,  # for each unit of a used vehicle's last clock
    deadline=float,
    lateness=float,  # for each squared unit of a clock past the deadline
    overtime=float,
    overload=float,
    caution=float,  # a factor on those two, when choosing where to insert
    idleness=float,  # for each required vehicle with no stop
    aim=float,  # the shortfall that a plan may have; limits bend only to get down to it
)


class Score(NamedTuple):
    shortfall: float
    cost: float
    """The objective's value."""
    total: float
    base: float
    """The energy without its penalties."""
    overtime: float
    overload: float
    idle: int


@inline_step
def energy(prices: Record, score: Score) -> float:
    excess = prices.overtime * score.overtime + prices.overload * score.overload
    return float(score.base + excess + prices.idleness * score.idle)


@inline_step
def is_feasible(score: Score) -> bool:
    return score.overtime == 0 and score.overload == 0 and score.idle == 0


@inline_step
def finish_of(plan: Plan, number: int) -> float:
    """The clock when a vehicle ends its last trip, or 0 if it makes none."""
    return clock_after(plan, number + plan.fleet[number].later, NONE)


@step
def clock_after(plan: Plan, number: int, extra: int) -> float:
    """Return the clock when a vehicle is done at its depots up to `number`, or 0 if it is idle.

    From the depot `extra`, it makes one more trip, which takes no time.
    """
    first, clock, last = number - plan.fleet[number].earlier, 0.0, NONE
    for depot in range(first, number + 1):
        vehicle, duty = plan.fleet[depot], plan.duties[depot]
        trips = duty.trips + (depot == extra)
        if trips:
            if last == NONE:
                clock = vehicle.ready
            else:
                clock += vehicle.turnaround + plan.transfers[depot, last - first]
            clock, last = clock + duty.busy + (trips - 1) * vehicle.turnaround, depot
    plan.meter.work += number - first
    return clock


@inline_step
def finish_price(prices: Record, finish: float) -> float:
    late = max(finish - prices.deadline, 0.0)
    return float(prices.finish * finish + prices.lateness * late * late)


@inline_step
def overtime_of(trip: Record) -> float:
    return float(trip.duration - trip.limit) if trip.duration > trip.limit + SLACK else 0.0


@inline_step
def overload_of(plan: Plan, trip: Record) -> float:
    excess = trip.load - plan.fleet[trip.vehicle].capacity
    return float(excess) if excess > SLACK else 0.0


@step
def measure(plan: Plan) -> Score:
    prices = plan.prices
    total = overtime = overload = makespan = base = 0.0
    for trip in plan.trips[: plan.ledger.trips]:
        if trip.vehicle != NONE:
            total += trip.duration
            overtime += overtime_of(trip)
            overload += overload_of(plan, trip)
    idle = 0
    for number in range(len(plan.fleet)):
        if plan.fleet[number].later == 0:
            finish = finish_of(plan, number)
            makespan = max(makespan, finish)
            base += finish_price(prices, finish)
        idle += plan.fleet[number].required and plan.duties[number].visits == 0
    cost = makespan if prices.objective == MAKESPAN else total
    if prices.objective == LATENCY:
        cost = base = base + _latency(plan)
    base += prices.duration * total
    plan.meter.work += 20 + 4 * (plan.ledger.trips + len(plan.fleet))
    return Score(plan.cover.balance.shortfall, cost, total, base, overtime, overload, idle)


@step
def time_visits(plan: Plan) -> None:
    """Set each node's `clock`, then its `waiting`."""
    for number, vehicle in enumerate(plan.fleet):
        vehicle.clock, vehicle.waiting, duty = vehicle.ready, 0.0, plan.duties[number]
        if vehicle.earlier:
            vehicle.clock = clock_after(plan, number, number) - duty.busy
            vehicle.clock -= duty.trips * vehicle.turnaround
    for number in range(plan.ledger.trips):
        trip = plan.trips[number]
        if trip.vehicle != NONE:
            vehicle, node = plan.fleet[trip.vehicle], plan.nodes[head(plan, number)]
            clock = vehicle.clock + vehicle.trip_cost
            for _ in range(trip.size + 1):
                node.clock = clock + node.service
                vehicle.waiting += node.urgency
                clock, node = node.clock + node.leg, plan.nodes[node.next]
            vehicle.clock = clock + vehicle.turnaround
            plan.meter.work += 10 + 4 * trip.size
    deferred = 0.0
    for number in range(len(plan.fleet) - 1, -1, -1):
        vehicle = plan.fleet[number]
        vehicle.deferred = deferred if vehicle.later else 0.0
        deferred, vehicle.waiting = vehicle.deferred + vehicle.waiting, vehicle.deferred
    for number in range(plan.ledger.trips - 1, -1, -1):
        trip = plan.trips[number]
        if trip.vehicle != NONE:
            vehicle, node = plan.fleet[trip.vehicle], plan.nodes[tail(plan, number)]
            for _ in range(trip.size + 1):
                node = plan.nodes[node.previous]
                node.waiting = vehicle.waiting
                vehicle.waiting += node.urgency


@step
def _latency(plan: Plan) -> float:
    """The targets' part of the latency. Each target's urgency goes to the first stop to see it."""
    time_visits(plan)
    cover, visited = plan.cover, plan.cells.roster[: plan.cells.roster[-1]]
    for stop in visited:
        plan.nodes[stop].urgency = 0.0
        for number in blocks_of(cover, stop):
            block = cover.blocks[number]
            bits = block.bits
            while bits:
                target = cover.targets[64 * np.int64(block.word) + lowest_bit(bits)]
                bits = without_lowest(bits)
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
                bits = without_lowest(bits)
                if target.first_seen == node.clock:
                    node.urgency += target.urgency
                    target.first_seen = inf
        latency += node.urgency * node.clock
    return latency
