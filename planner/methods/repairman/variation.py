"""How a child is made and improved: order crossover, swaps and 2-opt."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_inline_kernel, lean_kernel
from planner.arrays import Bools, Floats, Ints
from planner.dense.cycle import reverse
from planner.methods.repairman.latency import Calls, latency
from planner.rng import Rng, below
from planner.steps import inline_step, step

_TOLERANCE = 1e-12


class Child(NamedTuple):
    """A route, with running sums by slot that price any reversal in constant time.

    The latency is the sum over legs of cost x the urgency still waiting when the leg is flown.
    """

    route: Ints
    inherited: Bools
    """By node."""
    waiting: Floats
    """The urgency from this slot to the end."""
    delay: Floats
    """Cost x waiting, summed over the legs up to this slot."""
    back: Floats
    """The costs of those legs, flown backwards."""
    back_delay: Floats
    """Those backward costs x waiting."""


def new_child(nodes: int) -> Child:
    sums = (np.zeros(nodes + 1) for _ in range(4))
    return Child(np.zeros(nodes + 1, np.int64), np.zeros(nodes, bool), *sums)


@inline_step
def _two_slots(route: Ints, rng: Rng) -> tuple[int, int]:
    one, other = 1 + below(rng, len(route) - 2), 1 + below(rng, len(route) - 2)
    return min(one, other), max(one, other)


@step
def order_crossover(child: Child, mother: Ints, father: Ints, rng: Rng) -> None:
    """Keep a stretch of `mother` in place, and fill the rest in the order of `father`."""
    first, last = _two_slots(mother, rng)
    for slot in range(1, len(mother) - 1):
        child.route[slot] = mother[slot]
        child.inherited[mother[slot]] = first <= slot <= last
    slot = 1
    for index in range(1, len(father) - 1):
        if not child.inherited[father[index]]:
            if slot == first:
                slot = last + 1
            child.route[slot] = father[index]
            slot += 1


@step
def try_swaps(calls: Calls, route: Ints, cost: float, trials: int, rng: Rng) -> float:
    """Exchange two stops at random, keep that if it lowers `cost`, and return the new cost."""
    for _ in range(trials):
        one, other = _two_slots(route, rng)
        route[one], route[other] = route[other], route[one]
        swapped = latency(calls, route)
        if swapped < cost:
            cost = swapped
        else:
            route[one], route[other] = route[other], route[one]
    return cost


@step
def try_reversals(calls: Calls, child: Child, trials: int, rng: Rng) -> float:
    """Reverse a stretch at random, keep that if it lowers the latency, and return the latency."""
    route = child.route
    _add_up(calls, child)
    for _ in range(trials):
        first, last = _two_slots(route, rng)
        if _reversal_saving(calls, child, first, last) > _TOLERANCE * child.delay[-1]:
            reverse(route, first, last)
            _add_up(calls, child)
    return float(child.delay[-1])


@lean_inline_kernel
def _reversal_saving(calls: Calls, child: Child, first: int, last: int) -> float:
    route, before, after = child.route, child.waiting[first], child.waiting[last + 1]
    inside = (before + after) * (child.back[last] - child.back[first])
    inside -= child.back_delay[last] - child.back_delay[first]
    entering = before * calls.costs[route[first - 1], route[last]]
    leaving = after * calls.costs[route[first], route[last + 1]]
    return float(child.delay[last + 1] - child.delay[first - 1] - entering - inside - leaving)


@lean_kernel
def _add_up(calls: Calls, child: Child) -> None:
    route, waiting = child.route, 0.0
    for slot in range(len(route) - 1, 0, -1):
        waiting += calls.urgency[route[slot]]
        child.waiting[slot] = waiting
    delay = back = back_delay = 0.0
    for slot in range(1, len(route)):
        backwards = calls.costs[route[slot], route[slot - 1]]
        delay += calls.costs[route[slot - 1], route[slot]] * child.waiting[slot]
        back += backwards
        back_delay += backwards * child.waiting[slot]
        child.delay[slot], child.back[slot], child.back_delay[slot] = delay, back, back_delay
