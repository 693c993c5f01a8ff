"""Cool a chain, and adapt the penalties that let it pass through infeasible plans.

Cooling is geometric. Temperatures and penalties are relative to the plan's own costs, so the search
does not depend on their unit.
"""

from __future__ import annotations

from math import inf

from planner.kernels.records import NONE
from planner.kernels.steps import inline_step, step
from planner.search.evaluation import LATENCY, MAKESPAN, Score, finish_time, misses_goal
from planner.search.neighbours import count_visits
from planner.search.parameters import PENALTY
from planner.search.plan import Plan
from planner.search.state import Chain


@inline_step
def _interpolate(first: float, last: float, phase: float) -> float:
    """Return the value that lies `phase` (0 to 1) of the way between two, on a log scale."""
    return float(first * (last / first) ** phase)


@step
def update_schedule(chain: Chain, phase: float) -> None:
    """Set the temperature and the evaluator's rates for a `phase` of cooling, from 0 to 1."""
    plan, evaluator, schedule = chain.plan, chain.plan.evaluator, chain.schedule
    visit_cost, rate = _mean_visit_cost(plan), 1.0
    share = _interpolate(schedule.first_temperature, schedule.last_temperature, phase)
    evaluator.duration_rate, evaluator.deadline = 1.0, inf
    if evaluator.objective == LATENCY:
        rate = _mean_waiting_urgency(plan)
        evaluator.duration_rate = 1e-6 * rate
    elif evaluator.objective == MAKESPAN and len(plan.fleet) == 1:
        evaluator.duration_rate, evaluator.finish_rate = 1e-3, 1.0
    elif evaluator.objective == MAKESPAN:
        _set_deadline(chain, share, visit_cost)
    schedule.visit_cost = visit_cost * rate
    schedule.temperature = schedule.visit_cost * share
    cap = _penalty_cap(plan, phase)
    schedule.time_penalty = min(max(schedule.time_penalty, PENALTY.least), cap)
    schedule.load_penalty = min(max(schedule.load_penalty, PENALTY.least), cap)
    evaluator.overtime_penalty = schedule.time_penalty * rate
    mean_demand = max(schedule.mean_demand, 1e-9)
    evaluator.overload_penalty = schedule.load_penalty * schedule.visit_cost / mean_demand
    evaluator.idle_penalty = plan.legs.forbidden * rate
    plan.meter.work += 200


@inline_step
def _penalty_cap(plan: Plan, phase: float) -> float:
    """Return the highest relative penalty that is allowed at a `phase` of cooling."""
    if plan.cover.quota.tolerance < plan.evaluator.goal_shortfall < inf:
        # Hardly any plan that covers this much keeps the limits: a high penalty would freeze it.
        return _interpolate(PENALTY.first_short_cap, PENALTY.last_short_cap, phase**4)
    return _interpolate(PENALTY.initial, PENALTY.last_cap, phase)


@inline_step
def reset_penalties(chain: Chain) -> None:
    chain.schedule.time_penalty = chain.schedule.load_penalty = PENALTY.initial


@inline_step
def adapt_penalties(chain: Chain, score: Score) -> None:
    """Raise the penalty on each limit that the plan breaks, and lower that on the others."""
    chain.schedule.time_penalty *= PENALTY.increase if score.overtime > 0 else PENALTY.decrease
    chain.schedule.load_penalty *= PENALTY.increase if score.overload > 0 else PENALTY.decrease


@inline_step
def _mean_visit_cost(plan: Plan) -> float:
    """Return the mean cost of a leg with its service, or 1 until the plan has a leg."""
    total, count = 0.0, 0
    for trip in plan.trips[: plan.counts.trips]:
        if trip.vehicle != NONE:
            total += trip.duration % plan.legs.forbidden - plan.fleet[trip.vehicle].trip_cost
            count += trip.visits + 1
    return total / count if total > 1e-12 * plan.legs.forbidden else 1.0


@inline_step
def _mean_waiting_urgency(plan: Plan) -> float:
    """Estimate the urgency that a delay at a random visit holds up, or return 1 if none waits."""
    urgency = 0.0
    for stop in plan.cells.visited[: count_visits(plan.cells)]:
        urgency += plan.nodes[stop].urgency
    rate = urgency / (2 * len(plan.fleet)) + plan.evaluator.finish_rate
    return float(rate) if rate > 0 else 1.0


@inline_step
def _set_deadline(chain: Chain, share: float, visit_cost: float) -> None:
    """Set the deadline a margin before the best makespan so far.

    Lateness is charged by its square, at a rate that gives it a slope of 1 at that makespan. The
    margin shrinks with `share`, which is the temperature as a share of `visit_cost`.
    """
    plan, evaluator = chain.plan, chain.plan.evaluator
    makespan = 0.0
    for vehicle in range(len(plan.fleet)):
        makespan = max(makespan, finish_time(plan, vehicle))
    if chain.best.found and not misses_goal(plan, chain.best.shortfall):
        makespan = chain.best.cost
    margin = max(makespan, visit_cost) * PENALTY.deadline_margin * share
    evaluator.duration_rate = PENALTY.duration_cost
    if chain.schedule.total_only:
        margin, evaluator.duration_rate = 1e-9 * max(makespan, visit_cost), 1.0
    evaluator.deadline, evaluator.lateness_rate = makespan - margin, 0.5 / margin
