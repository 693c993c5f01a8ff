"""One chain of simulated annealing over ruin-and-recreate steps."""

from __future__ import annotations

from math import inf, log

from _sightroute_kernel import lean_kernel
from planner.search.cells import any_near, any_visited, visit_count
from planner.search.chain import Chain
from planner.search.climate import adapt_strictness, set_climate
from planner.search.compiled import NONE, below, uniform
from planner.search.exchange import shorten_trips
from planner.search.graft import graft
from planner.search.kicks import kick
from planner.search.listing import read_listing, write_listing
from planner.search.plan import commit, undo
from planner.search.pricing import LATENCY, Score, energy, is_feasible, measure
from planner.search.recreate import (
    cover_again,
    draw_style,
    force_in,
    has_choice_of_targets,
    sort_removed,
)
from planner.search.reference import by_reference
from planner.search.reselect import drop_redundant_stops, trade_stops
from planner.search.ruin import remove_strings, trim_to_limits
from planner.search.steps import inline_step, step

_KICK_SHARE = 0.05
_FORCE_SHARE = 0.25
_TABU_SHARE = 0.5
_GRAFT_SHARE = 0.3
_HOPE = 1.0
_OVERFILL_SHARE = 0.2
_MOST_EXTRA = 20.0
_EXTRA_REACH = 8
_NEAR_SHARE = 0.7
_PATIENCE = 2
_FIRST_PATIENCE = 300
_TRADE_SHARE = 0.1
_EXCHANGE_SHARE = 0.5
_STEPS_PER_CLIMATE = 16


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
            _ruin(chain)
            leeway = -chain.climate.temperature * log(1 - uniform(plan.meter))
            bar = energy(plan.prices, current) + leeway
            _recreate(chain, bar)
            current = _judge(chain, current, bar)
            adapt_strictness(chain, current)


@inline_step
def _restart(chain: Chain) -> None:
    """Begin from `chain.start`, completed and, unless the chain has an aim, cut to its limits."""
    plan = chain.plan
    chain.climate.restart = chain.record.found = False
    chain.climate.time_strictness = chain.climate.load_strictness = 10.0
    read_listing(plan, chain.start[: chain.climate.start_length])
    commit(plan)
    _keep_if_best(chain, measure(plan))
    set_climate(chain, 0.0)
    chain.style.removed = chain.gaps.tally.scars = 0
    if plan.prices.aim > plan.cover.balance.shortfall + plan.cover.balance.tolerance:
        trim_to_limits(chain)
    chain.style.forced, chain.style.tabu, chain.style.patience = True, NONE, _FIRST_PATIENCE
    _recreate(chain, inf)
    commit(plan)
    score = measure(plan)
    _keep_if_best(chain, score)
    if is_feasible(score):
        plan.prices.aim = min(plan.prices.aim, score.shortfall)


@inline_step
def _ruin(chain: Chain) -> None:
    plan, style = chain.plan, chain.style
    style.removed = chain.gaps.tally.scars = 0
    style.focus, style.tabu = below(plan.meter, plan.ledger.stops), NONE
    anywhere = style.focus
    style.forced, style.patience = True, _PATIENCE
    style.overfull = has_choice_of_targets(plan) and uniform(plan.meter) < _OVERFILL_SHARE
    if style.overfull:
        _overfill(chain)
        return
    if chain.climate.donors_length and uniform(plan.meter) < _GRAFT_SHARE and graft(chain):
        sort_removed(chain)
        return
    if visit_count(plan.cells):
        style.focus = any_visited(plan.cells)
        if uniform(plan.meter) < _KICK_SHARE:
            kick(chain, style.focus)
        remove_strings(chain, style.focus)
        if uniform(plan.meter) < _TABU_SHARE:
            style.tabu = style.focus
    style.forced = uniform(plan.meter) < _FORCE_SHARE
    if style.forced:
        force_in(
            chain,
            any_near(plan.cells, style.focus, 16)
            if uniform(plan.meter) < _NEAR_SHARE
            else anywhere,
        )
    sort_removed(chain)


@inline_step
def _overfill(chain: Chain) -> None:
    """Visit a few stops more than the quotas need, so that the dearest visits can be dropped."""
    plan, stop = chain.plan, chain.style.focus
    if visit_count(plan.cells) and uniform(plan.meter) < _NEAR_SHARE:
        stop = any_visited(plan.cells)
    for _ in range(int(_MOST_EXTRA ** uniform(plan.meter))):
        stop = any_near(plan.cells, stop, _EXTRA_REACH)
        force_in(chain, stop)


@step
def _recreate(chain: Chain, bar: float) -> None:
    """Complete the plan, then polish it unless its energy is hopelessly far above `bar`."""
    plan = chain.plan
    draw_style(chain)
    cover_again(chain)
    choice = plan.cover.balance.overlaps or plan.cover.balance.optional
    if choice or chain.style.forced:
        drop_redundant_stops(plan, chain.style.overfull)
    hopeful = (
        plan.prices.objective == LATENCY
        or energy(plan.prices, measure(plan)) < bar + _HOPE * chain.climate.scale
    )
    if plan.cover.balance.overlaps and (hopeful or uniform(plan.meter) < _TRADE_SHARE):
        trade_stops(chain)
        drop_redundant_stops(plan, False)
    if hopeful or uniform(plan.meter) < _EXCHANGE_SHARE:
        shorten_trips(chain)


@inline_step
def _judge(chain: Chain, current: Score, bar: float) -> Score:
    """Keep the step or undo it, and return the score of the plan that stands."""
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
    record, tolerance = chain.record, chain.plan.cover.balance.tolerance
    if not is_feasible(score):
        return
    if record.found and score.shortfall > record.shortfall - tolerance:
        tied = score.cost < record.cost * (1 + 1e-12) and score.total < record.total * (1 - 1e-10)
        cheaper = score.cost < record.cost * (1 - 1e-10)
        if score.shortfall > record.shortfall + tolerance or not (cheaper or tied):
            return
    record.found = True
    record.shortfall, record.cost, record.total = score.shortfall, score.cost, score.total
    record.length = write_listing(chain.plan, chain.best)
