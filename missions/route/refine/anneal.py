"""Run simulated annealing over windows of the sorties."""

from __future__ import annotations

from math import log

from _sightroute_kernel import lean_kernel
from missions.route.refine.cover import settle_photos
from missions.route.refine.moves import (
    drop_photo,
    insert_corner,
    insert_photo,
    merge_corners,
    refill_photo,
    remove_corner,
    reseat_riders,
    shift_corner,
    shift_leg,
    slide_photo,
)
from missions.route.refine.state import State, undo_transfers
from missions.route.refine.window import (
    has_room,
    keep_trial,
    legs_are_flyable,
    load_trial,
    open_window,
    price_trial,
    set_window_clock,
)
from planner.arrays import Floats
from planner.kernels.records import uniform
from planner.kernels.reference import by_reference
from planner.kernels.steps import inline_step

_TRIES = 4
"""A window is opened once for this many moves, or until one is accepted."""
SHIFT, SHIFT_LEG, INSERT, REMOVE, MERGE, SLIDE, DROP, REFILL, ADD = range(9)
"""The first five moves change the path, and the rest change a photo."""


@lean_kernel
def anneal(whole_state: State, mix: Floats, steps: int, hot_s: float, cold_s: float) -> None:
    """Try `steps` moves, drawn by the running sums `mix`, while cooling geometrically."""
    state, done = by_reference(whole_state), 0
    while done < steps:
        open_window(state)
        load_trial(state)
        present = price_trial(state)
        weight = state.sorties[state.window.sortie].second_price + state.window.waiting
        if state.urgent:
            weight += set_window_clock(state)
            present = price_trial(state)
        sortie, present_s = state.sorties[state.window.sortie], state.window.seconds
        temperature = weight * hot_s * (cold_s / hot_s) ** (done / steps)
        for _ in range(_TRIES):
            done += 1
            draw, move = uniform(state.rng), 0
            while draw >= mix[move]:
                move += 1
            threshold = present - temperature * log(1 - uniform(state.rng))
            if has_room(state) and _try_move(state, move, threshold):
                spare_s = sortie.spare_s + present_s - state.window.seconds
                if spare_s >= 0 or sortie.spare_s < 0:
                    sortie.spare_s = spare_s
                    keep_trial(state)
                    break
            undo_transfers(state, 0)
            load_trial(state)


@inline_step
def _try_move(state: State, move: int, threshold: float) -> bool:
    """Make a move on the trial, and tell whether it is valid and costs at most `threshold`.

    The quickest tests come first.
    """
    if not _propose(state, move):
        return False
    if move <= MERGE:
        if not reseat_riders(state):
            return False
        # A removal may leave photos without a duty, so its price is not known yet.
        if move < REMOVE and price_trial(state) > threshold:
            return False
    if not settle_photos(state, False) or (move <= MERGE and not legs_are_flyable(state)):
        return False
    return settle_photos(state, True) and price_trial(state) <= threshold


@inline_step
def _propose(state: State, move: int) -> bool:
    if move == SHIFT:
        return shift_corner(state)
    if move == SHIFT_LEG:
        return shift_leg(state)
    if move == INSERT:
        return insert_corner(state)
    if move == REMOVE:
        return remove_corner(state)
    if move == MERGE:
        return merge_corners(state)
    if move == SLIDE:
        return slide_photo(state)
    if move == DROP:
        return drop_photo(state)
    return refill_photo(state) if move == REFILL else insert_photo(state)
