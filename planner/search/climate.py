"""How temperature and prices move as a chain cools. All are relative to the plan's own costs."""

from __future__ import annotations

from math import inf

from planner.search.cells import visit_count
from planner.search.compiled import NONE
from planner.search.plan import Plan
from planner.search.pricing import LATENCY, MAKESPAN, Score, finish_of
from planner.search.state import Chain
from planner.steps import inline_step, step

_MARGIN = 0.7
"""How far before the best makespan the deadline lies, as a share of it for each unit of heat."""
_THRIFT = 0.03
"""The price of duration under makespan. Any more, and idle vehicles are not sent far."""
_FIRST_STRICTNESS = 10.0
_TIGHTEN, _RELAX = 1.004, 0.998
"""What a step does to the price of a limit. They balance when a third of plans break it."""


@inline_step
def _between(first: float, last: float, phase: float) -> float:
    return float(first * (last / first) ** phase)


@step
def set_climate(chain: Chain, phase: float) -> None:
    plan, prices, climate = chain.plan, chain.plan.prices, chain.climate
    visit, rate = _typical_visit(plan), 1.0
    heat = _between(climate.hottest, climate.coldest, phase)
    prices.duration, prices.deadline = 1.0, inf
    if prices.objective == LATENCY:
        rate = _typical_wait(plan)
        prices.duration = 1e-6 * rate
    elif prices.objective == MAKESPAN and len(plan.fleet) == 1:
        prices.duration, prices.finish = 1e-3, 1.0
    elif prices.objective == MAKESPAN:
        _set_deadline(chain, heat, visit)
    climate.scale = visit * rate
    climate.temperature = climate.scale * heat
    strictest = _highest_strictness(plan, phase)
    climate.time_strictness = min(max(climate.time_strictness, 0.1), strictest)
    climate.load_strictness = min(max(climate.load_strictness, 0.1), strictest)
    prices.overtime = climate.time_strictness * rate
    prices.overload = climate.load_strictness * climate.scale / max(climate.mean_demand, 1e-9)
    prices.idleness = plan.legs.forbidden * rate
    plan.meter.work += 200


@inline_step
def _highest_strictness(plan: Plan, phase: float) -> float:
    if plan.cover.balance.tolerance < plan.prices.aim < inf:
        # Hardly any plan that covers this much keeps the limits: a high price would freeze it.
        return _between(0.5, 1e3, phase**4)
    return _between(_FIRST_STRICTNESS, 1e5, phase)


@inline_step
def reset_strictness(chain: Chain) -> None:
    chain.climate.time_strictness = chain.climate.load_strictness = _FIRST_STRICTNESS


@inline_step
def adapt_strictness(chain: Chain, score: Score) -> None:
    chain.climate.time_strictness *= _TIGHTEN if score.overtime > 0 else _RELAX
    chain.climate.load_strictness *= _TIGHTEN if score.overload > 0 else _RELAX


@inline_step
def _typical_visit(plan: Plan) -> float:
    """The mean cost of a leg with its service. It is 1 until there is one to go by."""
    total, count = 0.0, 0
    for trip in plan.trips[: plan.ledger.trips]:
        if trip.vehicle != NONE:
            total += trip.duration % plan.legs.forbidden - plan.fleet[trip.vehicle].trip_cost
            count += trip.size + 1
    return total / count if total > 1e-12 * plan.legs.forbidden else 1.0


@inline_step
def _typical_wait(plan: Plan) -> float:
    """The urgency that a delay holds up, on average."""
    urgency = 0.0
    for stop in plan.cells.roster[: visit_count(plan.cells)]:
        urgency += plan.nodes[stop].urgency
    rate = urgency / (2 * len(plan.fleet)) + plan.prices.finish
    return float(rate) if rate > 0 else 1.0


@inline_step
def _set_deadline(chain: Chain, heat: float, visit: float) -> None:
    """Lateness starts `margin` before the best makespan, and costs 1 a unit on reaching it."""
    plan, prices = chain.plan, chain.plan.prices
    makespan = 0.0
    for vehicle in range(len(plan.fleet)):
        makespan = max(makespan, finish_of(plan, vehicle))
    if chain.record.found and chain.record.shortfall <= prices.aim + plan.cover.balance.tolerance:
        makespan = chain.record.cost
    margin = max(makespan, visit) * _MARGIN * heat
    prices.duration = _THRIFT
    if chain.climate.tidying:
        margin, prices.duration = 1e-9 * max(makespan, visit), 1.0
    prices.deadline, prices.lateness = makespan - margin, 0.5 / margin
