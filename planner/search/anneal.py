"""One chain of simulated annealing: change the plan, then keep the change or undo it."""

from __future__ import annotations

from math import inf, log

from _sightroute_kernel import lean_kernel
from planner.search.change import begin_change, make_whole, unsettle
from planner.search.climate import adapt_strictness, reset_strictness, set_climate
from planner.search.compiled import uniform
from planner.search.listing import read_listing, write_listing
from planner.search.plan import commit, recount, undo
from planner.search.pricing import Score, energy, is_feasible, measure
from planner.search.reference import by_reference
from planner.search.ruin import trim_to_limits
from planner.search.state import Chain
from planner.steps import inline_step, step

_STEPS_PER_CLIMATE = 16
_PATIENCE = 2
_FIRST_PATIENCE = 300


@lean_kernel
def anneal(whole_chain: Chain, work: int, first_phase: float, last_phase: float) -> None:
    """Do about `work` of work, while the phase of cooling (0 to 1) moves between two values."""
    chain = by_reference(whole_chain)
    plan, began = chain.plan, chain.plan.meter.work
    if chain.climate.restart:
        _restart(chain)
    while plan.meter.work - began < work:
        done = (plan.meter.work - began) / work
        set_climate(chain, first_phase + (last_phase - first_phase) * done)
        current = measure(plan)
        for _ in range(_STEPS_PER_CLIMATE):
            leeway = -chain.climate.temperature * log(1 - uniform(plan.meter))
            bar = energy(plan.prices, current) + leeway
            begin_change(chain, _PATIENCE)
            unsettle(chain)
            make_whole(chain, bar)
            current = _judge(chain, current, bar)
            adapt_strictness(chain, current)


@inline_step
def _restart(chain: Chain) -> None:
    """Begin from `chain.start`, completed and, unless the chain has an aim, cut to its limits."""
    plan = chain.plan
    chain.climate.restart = chain.record.found = False
    read_listing(plan, chain.start[: chain.climate.start_length])
    commit(plan)
    _keep_if_best(chain, measure(plan))
    reset_strictness(chain)
    set_climate(chain, 0.0)
    begin_change(chain, _FIRST_PATIENCE)
    if plan.prices.aim == inf:
        trim_to_limits(chain)
    make_whole(chain, inf)
    commit(plan)
    score = measure(plan)
    _keep_if_best(chain, score)
    if is_feasible(score):
        plan.prices.aim = min(plan.prices.aim, max(score.shortfall, 0.0))


@inline_step
def _judge(chain: Chain, current: Score, bar: float) -> Score:
    """Keep the change or undo it, and return the score of the plan that stands."""
    plan, prices, tolerance = chain.plan, chain.plan.prices, chain.plan.cover.balance.tolerance
    trial = measure(plan)
    _keep_if_best(chain, trial)
    chain.climate.steps += 1
    plan.meter.work += 150
    if is_feasible(trial) and trial.shortfall < prices.aim - tolerance:
        prices.aim = max(trial.shortfall, 0.0)
    elif trial.shortfall > prices.aim + tolerance or energy(prices, trial) > bar:
        undo(plan)
        return current
    commit(plan)
    return trial


@step
def _keep_if_best(chain: Chain, score: Score) -> None:
    if not _is_best(chain, score):
        return
    recount(chain.plan)  # Running sums drift, and a limit must hold exactly.
    record, score = chain.record, measure(chain.plan)
    if _is_best(chain, score):
        record.shortfall, record.cost, record.total = score.shortfall, score.cost, score.total
        record.found, record.length = True, write_listing(chain.plan, chain.best)


@inline_step
def _is_best(chain: Chain, score: Score) -> bool:
    record, tolerance = chain.record, chain.plan.cover.balance.tolerance
    if not is_feasible(score) or not record.found:
        return is_feasible(score)
    if abs(score.shortfall - record.shortfall) > tolerance:
        return bool(score.shortfall < record.shortfall)
    tied = score.cost <= record.cost * (1 + 1e-12) and score.total < record.total * (1 - 1e-10)
    return bool(tied or score.cost < record.cost * (1 - 1e-10))
