"""Improve the paths by task swapping and task reversing (Ergüven 2024, section 4.3).

Every move tried puts a node, the anchor, beside one of the cities nearest to it.
"""

from __future__ import annotations

from typing import NamedTuple

from _sightroute_kernel import lean_kernel
from planner.arrays import Bools, Ints
from planner.kernels.steps import inline_step, step
from planner.methods.mtsp.network import Network
from planner.methods.mtsp.paths import Paths, Segment, exchange, length_with
from planner.slices import Steps

_ANCHORS_A_STEP = 32
_ANCHORS_IN_ALL = 150_000
_FEWEST_ROUNDS = 10
_LONGEST_RUN = 10
_LONGEST_RUN_BACK = 3
"""A swap hands over up to `_LONGEST_RUN` cities, and takes back up to `_LONGEST_RUN_BACK`.

Either run may instead reach to the end of its path, however far that is.
"""
_TOLERANCE = 1e-10


class Rules(NamedTuple):
    """`Rules` say which moves are tried, and how they are judged."""

    near: Ints
    """`near` lists the cities nearest to each node, and is padded with -1."""
    required: Bools
    """`required` marks the salesmen who must keep a city."""
    balance: bool
    """With `balance`, the makespan comes before the total."""


class _Move(NamedTuple):
    gain: float
    one: Segment
    other: Segment


def improve(network: Network, paths: Paths, rules: Rules) -> Steps:
    """Make the best move at each anchor in turn, until a whole round finds none.

    Balancing long paths ends in many rounds of tiny gains, so large problems get few rounds.
    """
    nodes = len(network.nodes)
    for done in range(max(_ANCHORS_IN_ALL // nodes, _FEWEST_ROUNDS)):
        moved = False
        for first in range(0, nodes, _ANCHORS_A_STEP):
            moved |= _improve_at(network, paths, rules, first, min(first + _ANCHORS_A_STEP, nodes))
            yield 1 - 0.8 ** (done + first / nodes)
        if not moved:
            return


@lean_kernel
def _improve_at(network: Network, paths: Paths, rules: Rules, first: int, last: int) -> bool:
    moved = False
    for anchor in range(first, last):
        makespan = 0.0
        for length in paths.lengths:
            makespan = max(makespan, length)
        nothing = Segment(-1, 0, 0, False)
        best = _Move(_TOLERANCE * makespan, nothing, nothing)
        for city in rules.near[anchor]:
            if city < 0:
                break
            if paths.owner[city] == paths.owner[anchor]:
                best = _best_reversal(network, paths, anchor, city, best)
            else:
                best = _best_swap(network, paths, rules, anchor, city, makespan, best)
        if best.one.path >= 0:
            exchange(network, paths, best.one, best.other)
            moved = True
    return moved


@step
def _best_reversal(network: Network, paths: Paths, anchor: int, city: int, best: _Move) -> _Move:
    """Return the best reversal that puts `anchor` beside `city`, or `best` if none gains more."""
    path = paths.owner[city]
    low, high = min(paths.slot[anchor], paths.slot[city]), max(paths.slot[anchor], paths.slot[city])
    for shift in range(2):
        segment = Segment(path, low + shift, high + shift, True)
        if segment.begin >= 1 and segment.end <= paths.sizes[path] + 1:
            gain = paths.lengths[path] - length_with(network, paths, segment, segment)
            if gain > best.gain:
                best = _Move(gain, segment, segment)
    return best


@step
def _best_swap(
    network: Network,
    paths: Paths,
    rules: Rules,
    anchor: int,
    city: int,
    makespan: float,
    best: _Move,
) -> _Move:
    """Return the best swap that puts `anchor` beside `city`, or `best` if none gains more.

    The anchor's salesman takes a run that ends at `city`, for a run beside the anchor or for none.
    """
    giver, taker, slot = paths.owner[city], paths.owner[anchor], paths.slot[city]
    for reach in range(-_LONGEST_RUN, _LONGEST_RUN + 1):
        far = slot + reach
        if not 1 <= far <= paths.sizes[giver]:
            continue
        if abs(reach) == _LONGEST_RUN:
            far = 1 if reach < 0 else paths.sizes[giver]
        for choice in range(2 * (_LONGEST_RUN_BACK + 2)):
            follows, count = choice % 2 == 0, choice // 2
            run = Segment(giver, min(slot, far), max(slot, far) + 1, (far < slot) == follows)
            begin, end = _slots_beside(paths, anchor, follows, count)
            emptied = begin == end and run.end - run.begin == paths.sizes[giver]
            if begin < 1 or end > paths.sizes[taker] + 1 or (emptied and rules.required[giver]):
                continue
            for turn in range(2 if end - begin > 1 else 1):
                back = Segment(taker, begin, end, turn == 1)
                before = paths.lengths[giver], paths.lengths[taker]
                after = (
                    length_with(network, paths, run, back),
                    length_with(network, paths, back, run),
                )
                gain = _gain(before, after, makespan, rules.balance)
                if gain > best.gain:
                    best = _Move(gain, run, back)
    return best


@inline_step
def _slots_beside(paths: Paths, anchor: int, follows: bool, count: int) -> tuple[int, int]:
    """Return the `count` slots after or before `anchor`. The largest count stands for all."""
    slot, size = paths.slot[anchor], paths.sizes[paths.owner[anchor]]
    if count > _LONGEST_RUN_BACK:
        count = max(size - slot if follows else slot - 1, 0)
    return (slot + 1, slot + 1 + count) if follows else (slot - count, slot)


@inline_step
def _gain(
    before: tuple[float, float], after: tuple[float, float], makespan: float, balance: bool
) -> float:
    """Return what two paths gain by changing their lengths; 0 or less if they should not."""
    saving = before[0] + before[1] - after[0] - after[1]
    if not balance:
        return saving
    longer, was, margin = max(after[0], after[1]), max(before[0], before[1]), _TOLERANCE * makespan
    if was >= makespan - margin and longer < was - margin:
        return was - longer
    # No path may join the longest, or this and the case above could undo each other for ever.
    return saving if longer <= was or longer < makespan - margin else 0.0
