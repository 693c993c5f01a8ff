"""One change of a plan: unsettle it in one of a few ways, then make it whole again."""

from __future__ import annotations

from planner.search.cells import any_near, any_visited, visit_count
from planner.search.compiled import NONE, below, uniform
from planner.search.exchange import shorten_trips
from planner.search.graft import graft
from planner.search.kicks import kick
from planner.search.pricing import LATENCY, energy, measure
from planner.search.recreate import (
    begin_trip,
    cover_again,
    draw_style,
    force_in,
    has_choice_of_targets,
    sort_removed,
)
from planner.search.reselect import drop_redundant_stops, trade_stops
from planner.search.ruin import remove_strings
from planner.search.state import Chain
from planner.steps import inline_step, step

_OVERFILL_SHARE = 0.2
_GRAFT_SHARE = 0.5
_KICK_SHARE = 0.05
_NEW_TRIP_SHARE = 0.1
_FORCE_SHARE = 0.2
_TABU_SHARE = 0.5
_NEAR_SHARE = 0.7
"""Of the stops that are forced in, those that lie near the plan rather than anywhere."""
_MOST_EXTRA = 20
_REACH = 12
"""In cells."""
_HOPE = 1.0
"""How many typical visits above the bar a plan may be and still always be polished."""
_HOPELESS_TRADES = 0.1
_HOPELESS_EXCHANGES = 0.5


@step
def begin_change(chain: Chain, patience: int) -> None:
    """Forget the last change. Recreating will give up after `patience` misses in a row."""
    style = chain.style
    style.removed = chain.gaps.tally.scars = 0
    style.focus, style.tabu = below(chain.plan.meter, chain.plan.ledger.stops), NONE
    style.forced, style.overfull, style.patience = True, False, patience
    draw_style(chain)


@inline_step
def unsettle(chain: Chain) -> None:
    meter = chain.plan.meter
    if has_choice_of_targets(chain.plan) and uniform(meter) < _OVERFILL_SHARE:
        _overfill(chain)
    elif not (chain.climate.donors_length and uniform(meter) < _GRAFT_SHARE and graft(chain)):
        _ruin(chain)
    sort_removed(chain)


@inline_step
def _overfill(chain: Chain) -> None:
    """Visit a few stops more than the quotas need, so that the dearest visits can be dropped."""
    plan, stop = chain.plan, chain.style.focus
    if visit_count(plan.cells) and uniform(plan.meter) < _NEAR_SHARE:
        stop = any_visited(plan.cells)
    for _ in range(int(_MOST_EXTRA ** uniform(plan.meter))):
        stop = any_near(plan.cells, stop, _REACH)
        force_in(chain, stop)
    chain.style.overfull = True


@inline_step
def _ruin(chain: Chain) -> None:
    """Remove strings around one visit, and now and then steer what takes their place."""
    plan, style, stranger = chain.plan, chain.style, chain.style.focus
    if visit_count(plan.cells):
        style.focus = any_visited(plan.cells)
        if uniform(plan.meter) < _KICK_SHARE:
            kick(chain, style.focus)
        remove_strings(chain, style.focus)
        if uniform(plan.meter) < _TABU_SHARE:
            style.tabu = style.focus
    if style.removed and uniform(plan.meter) < _NEW_TRIP_SHARE:
        begin_trip(chain, chain.removed[below(plan.meter, style.removed)])
    style.forced = uniform(plan.meter) < _FORCE_SHARE
    if style.forced:
        near = uniform(plan.meter) < _NEAR_SHARE
        force_in(chain, any_near(plan.cells, style.focus, _REACH) if near else stranger)


@step
def make_whole(chain: Chain, bar: float) -> None:
    """Complete the plan and polish it; less often if its energy is far above `bar`."""
    plan, balance = chain.plan, chain.plan.cover.balance
    cover_again(chain)
    if balance.overlaps or balance.optional or chain.style.forced:
        drop_redundant_stops(plan, chain.style.overfull)
    # Measuring latency takes longer than the polish that it might save.
    hopeful = plan.prices.objective == LATENCY or (
        energy(plan.prices, measure(plan)) < bar + _HOPE * chain.climate.scale
    )
    if balance.overlaps and (hopeful or uniform(plan.meter) < _HOPELESS_TRADES):
        trade_stops(chain)
        drop_redundant_stops(plan, False)
    if hopeful or uniform(plan.meter) < _HOPELESS_EXCHANGES:
        shorten_trips(chain)
