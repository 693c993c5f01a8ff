"""Find violated connectivity cuts by minimum cut.

A demand is a reason for the tour to reach some places: a place's own choice, or a target. For any
set S of places without the root, the legs across its border must carry twice that part of the
demand which no choice outside S meets.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from _sightroute_kernel import lean_kernel
from planner.arrays import Bools, Floats, Ints
from planner.kernels.steps import inline_step

_VIOLATION = 1e-3
_EMPTY = 1e-9


class _Graph(NamedTuple):
    """A `_Graph` lists the legs in use, each in both directions, by the place that they leave."""

    starts: Ints
    heads: Ints
    tails: Ints
    opposite: Ints
    capacity: Floats


class _Flow(NamedTuple):
    """A `_Flow` is scratch for a maximum flow from a demand's places to the root."""

    room: Floats
    supply: Floats
    came_by: Ints
    queue: Ints


def violated_cuts(
    support: sparse.csr_array, supplies: Floats, demands: Floats
) -> tuple[Ints, Bools]:
    """Return the demands whose cut is violated, worst first, and the set S of each.

    Args:
        support: Places x places, symmetric: the use of the legs in both directions together.
        supplies: Demands x places: how much of the demand is met at the place.
        demands: The size of each demand, from 0 to 1.
    """
    support.sort_indices()
    count, heads = support.shape[0], support.indices.astype(np.int64)
    tails = np.repeat(np.arange(count), np.diff(support.indptr))
    opposite = np.lexsort((tails, heads))
    graph = _Graph(support.indptr.astype(np.int64), heads, tails, opposite, support.data / 2)
    flow = _Flow(np.zeros(len(heads)), np.zeros(count), *np.zeros((2, count), np.int64))
    missing, sets = demands.copy(), np.zeros(supplies.shape, bool)
    _minimum_cuts(graph, flow, np.ascontiguousarray(supplies), missing, sets)
    worst = np.argsort(-missing, kind="stable")[: np.count_nonzero(missing > _VIOLATION)]
    return worst, sets[worst]


@lean_kernel
def _minimum_cuts(
    graph: _Graph, flow: _Flow, supplies: Floats, missing: Floats, sets: Bools
) -> None:
    """Take from each demand in `missing` all that can flow to the root (Edmonds and Karp)."""
    for demand in range(len(missing)):
        for leg in range(len(flow.room)):
            flow.room[leg] = graph.capacity[leg]
        for place in range(len(flow.supply)):
            flow.supply[place] = supplies[demand, place]
        while missing[demand] > _VIOLATION and _reaches_root(graph, flow, sets[demand]):
            missing[demand] -= _augment(graph, flow)


@inline_step
def _reaches_root(graph: _Graph, flow: _Flow, reached: Bools) -> bool:
    """Return whether a breadth-first search finds an augmenting path. Mark what it `reached`."""
    count, done = 0, 0
    for place in range(len(reached)):
        reached[place] = flow.supply[place] > _EMPTY
        flow.came_by[place], flow.queue[count] = -1, place
        count += reached[place]
    while done < count and not reached[0]:
        place = flow.queue[done]
        done += 1
        for leg in range(graph.starts[place], graph.starts[place + 1]):
            head = graph.heads[leg]
            if flow.room[leg] > _EMPTY and not reached[head]:
                reached[head], flow.came_by[head], flow.queue[count] = True, leg, head
                count += 1
    return bool(reached[0])


@inline_step
def _augment(graph: _Graph, flow: _Flow) -> float:
    """Send all that fits along the path that `_reaches_root` found, and return that amount."""
    amount, place = 1.0, 0
    while flow.came_by[place] >= 0:
        amount = min(amount, flow.room[flow.came_by[place]])
        place = graph.tails[flow.came_by[place]]
    amount = min(amount, flow.supply[place])
    flow.supply[place] -= amount
    leg = flow.came_by[0]
    while leg >= 0:
        flow.room[leg] -= amount
        flow.room[graph.opposite[leg]] += amount
        leg = flow.came_by[graph.tails[leg]]
    return amount
