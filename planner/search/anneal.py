"""Run one chain of ruin and recreate (Schrimpf and others, 2000) under simulated annealing.

An iteration changes the plan in place, and undoes the change if it is rejected. The threshold of
the Metropolis rule is drawn first, so that little local search is spent on a hopeless plan.
"""

from __future__ import annotations

from math import inf, log

from _sightroute_kernel import lean_kernel
from planner.kernels.records import NONE, below, uniform
from planner.kernels.reference import by_reference
from planner.kernels.steps import inline_step, step
from planner.search.cooling import adapt_penalties, reset_penalties, update_schedule
from planner.search.crossover import cross_over
from planner.search.evaluation import (
    LATENCY,
    Score,
    is_feasible,
    misses_goal,
    penalised_cost,
    score_plan,
)
from planner.search.giant_tour import load_giant_tour, save_giant_tour
from planner.search.lin_kernighan import improve_order
from planner.search.neighbours import count_visits, draw_near, draw_visited
from planner.search.parameters import COOLING, LOCAL_SEARCH, RECREATE, RUIN
from planner.search.perturbation import perturb
from planner.search.plan import commit, recompute_totals, undo
from planner.search.recreate import (
    draw_insertion_rule,
    force_new_trip,
    force_visit,
    has_choice_of_targets,
    recreate,
    sort_removed,
)
from planner.search.reselect import drop_redundant_stops, replace_stops
from planner.search.ruin import remove_strings, trim_to_limits
from planner.search.state import Chain


@lean_kernel
def anneal(whole_chain: Chain, work: int, first_phase: float, last_phase: float) -> None:
    """Iterate for about `work` units of work, cooling from `first_phase` to `last_phase`.

    A phase runs from 0, at the chain's first temperature, to 1, at its last. Each call goes on from
    where the one before ended, unless `schedule.restart` is set.
    """
    chain = by_reference(whole_chain)
    plan, began = chain.plan, chain.plan.meter.work
    if chain.schedule.restart:
        _restart(chain)
    while plan.meter.work - began < work:
        done = (plan.meter.work - began) / work
        update_schedule(chain, first_phase + (last_phase - first_phase) * done)
        current = score_plan(plan)
        for _ in range(COOLING.iterations_per_update):
            allowance = -chain.schedule.temperature * log(1 - uniform(plan.rng))
            threshold = penalised_cost(plan.evaluator, current) + allowance
            _begin_move(chain, RECREATE.patience)
            _ruin(chain)
            _recreate_and_improve(chain, threshold)
            current = _accept_or_undo(chain, current, threshold)
            adapt_penalties(chain, current)


@inline_step
def _restart(chain: Chain) -> None:
    """Load `chain.start_tour` and complete it by recreating.

    Unless a goal shortfall is set, the trips are first cut to their limits.
    """
    plan, evaluator = chain.plan, chain.plan.evaluator
    chain.schedule.restart = chain.best.found = False
    load_giant_tour(plan, chain.start_tour[: chain.schedule.start_length])
    commit(plan)
    _keep_if_best(chain, score_plan(plan))
    reset_penalties(chain)
    update_schedule(chain, 0.0)
    _begin_move(chain, RECREATE.first_patience)
    if evaluator.goal_shortfall == inf:
        trim_to_limits(chain)
    _recreate_and_improve(chain, inf)
    commit(plan)
    score = score_plan(plan)
    _keep_if_best(chain, score)
    if is_feasible(score):
        evaluator.goal_shortfall = min(evaluator.goal_shortfall, max(score.shortfall, 0.0))


@inline_step
def _accept_or_undo(chain: Chain, current: Score, threshold: float) -> Score:
    """Keep the move or undo it, and return the score of the plan that stands.

    A feasible plan whose shortfall beats the goal is always kept, and sets the new goal. Any other
    must meet the goal, at a penalised cost of at most `threshold`.
    """
    plan, evaluator, tolerance = chain.plan, chain.plan.evaluator, chain.plan.cover.quota.tolerance
    trial = score_plan(plan)
    _keep_if_best(chain, trial)
    chain.schedule.iterations += 1
    plan.meter.work += 150
    if is_feasible(trial) and trial.shortfall < evaluator.goal_shortfall - tolerance:
        evaluator.goal_shortfall = max(trial.shortfall, 0.0)
    elif misses_goal(plan, trial.shortfall) or penalised_cost(evaluator, trial) > threshold:
        undo(plan)
        return current
    commit(plan)
    return trial


@step
def _keep_if_best(chain: Chain, score: Score) -> None:
    """Save the plan in `chain.best` and `chain.best_tour` if it is the chain's best so far."""
    if not _is_best(chain, score):
        return
    recompute_totals(chain.plan)  # Running sums drift, and a limit must hold exactly.
    best, score = chain.best, score_plan(chain.plan)
    if _is_best(chain, score):
        best.shortfall, best.cost, best.total = score.shortfall, score.cost, score.total
        best.found, best.length = True, save_giant_tour(chain.plan, chain.best_tour)


@inline_step
def _is_best(chain: Chain, score: Score) -> bool:
    """Say whether a score is feasible and beats the best: by shortfall, then cost, then total."""
    best, tolerance = chain.best, chain.plan.cover.quota.tolerance
    if not is_feasible(score) or not best.found:
        return is_feasible(score)
    if abs(score.shortfall - best.shortfall) > tolerance:
        return bool(score.shortfall < best.shortfall)
    tied = score.cost <= best.cost * (1 + 1e-12) and score.total < best.total * (1 - 1e-10)
    return bool(tied or score.cost < best.cost * (1 - 1e-10))


@step
def _begin_move(chain: Chain, patience: int) -> None:
    """Forget the last move. Recreating will give up after `patience` failures in a row."""
    move = chain.move
    move.removed_count = chain.positions.tally.ruined = 0
    move.focus, move.tabu = below(chain.plan.rng, chain.plan.counts.stops), NONE
    move.forced, move.overcovered, move.patience = True, False, patience
    draw_insertion_rule(chain)


@inline_step
def _ruin(chain: Chain) -> None:
    """Ruin the plan in one of three ways: by overcovering, by crossover or by removing strings."""
    rng, has_donors = chain.plan.rng, chain.schedule.donors_length > 0
    if has_choice_of_targets(chain.plan) and uniform(rng) < RUIN.overcover_rate:
        _overcover(chain)
    elif not (has_donors and uniform(rng) < RUIN.crossover_rate and cross_over(chain)):
        _remove_and_force(chain)
    sort_removed(chain)


@inline_step
def _overcover(chain: Chain) -> None:
    """Visit a few stops more than the quotas need, so that the dearest visits can be dropped."""
    plan, stop = chain.plan, chain.move.focus
    if count_visits(plan.cells) and uniform(plan.rng) < RUIN.near_rate:
        stop = draw_visited(plan.cells)
    for _ in range(int(RUIN.most_extra_visits ** uniform(plan.rng))):
        stop = draw_near(plan.cells, stop)
        force_visit(chain, stop)
    chain.move.overcovered = True


@inline_step
def _remove_and_force(chain: Chain) -> None:
    """Remove strings around one visit, and now and then force a new trip or a new visit."""
    plan, move, anywhere = chain.plan, chain.move, chain.move.focus
    if count_visits(plan.cells):
        move.focus = draw_visited(plan.cells)
        if uniform(plan.rng) < RUIN.perturbation_rate:
            perturb(chain, move.focus)
        remove_strings(chain, move.focus)
        if uniform(plan.rng) < RUIN.tabu_rate:
            move.tabu = move.focus
    if move.removed_count and uniform(plan.rng) < RUIN.new_trip_rate:
        force_new_trip(chain, chain.removed[below(plan.rng, move.removed_count)])
    move.forced = uniform(plan.rng) < RUIN.forced_visit_rate
    if move.forced:
        near = uniform(plan.rng) < RUIN.near_rate
        force_visit(chain, draw_near(plan.cells, move.focus) if near else anywhere)


@step
def _recreate_and_improve(chain: Chain, threshold: float) -> None:
    """Recreate the plan, and improve it by local search.

    A plan whose penalised cost is far above `threshold` gets the local search only now and then.
    """
    plan, quota = chain.plan, chain.plan.cover.quota
    recreate(chain)
    if quota.overlaps or quota.optional or chain.move.forced:
        drop_redundant_stops(plan, chain.move.overcovered)
    # Scoring a plan's latency takes longer than the local search that it might save.
    promising = plan.evaluator.objective == LATENCY or (
        penalised_cost(plan.evaluator, score_plan(plan))
        < threshold + LOCAL_SEARCH.promising_margin * chain.schedule.visit_cost
    )
    if quota.overlaps and (promising or uniform(plan.rng) < LOCAL_SEARCH.unpromising_replace_rate):
        replace_stops(chain)
        drop_redundant_stops(plan, False)
    if promising or uniform(plan.rng) < LOCAL_SEARCH.unpromising_reorder_rate:
        improve_order(chain)
