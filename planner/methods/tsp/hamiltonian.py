"""Find the cheapest Hamiltonian circuit of a sparse graph, by depth-first search."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Bools, Floats, Ints
from planner.kernels.steps import inline_step
from planner.slices import Steps

_MOVES_A_STEP = 100_000


class _Walk(NamedTuple):
    """A `_Walk` is a depth-first search that can be paused and resumed.

    The arcs out of node i are `first[i]:first[i + 1]`.
    """

    first: Ints
    heads: Ints
    costs: Floats
    path: Ints
    """`path`, `next_arc` and `length` have an entry for each depth of the search."""
    next_arc: Ints
    length: Floats
    visited: Bools
    entrances: Ints
    """`entrances` counts for each node the arcs into it from nodes that are not on the path."""
    successor: Ints


def find_cheapest_circuit(costs: Floats, arcs: Bools, successor: Ints, moves: int) -> Steps:
    """Write the cheapest circuit along `arcs` that `moves` moves can find into `successor`."""
    size, (tails, heads) = len(costs), np.nonzero(arcs)
    walk = _Walk(
        first=tails.searchsorted(np.arange(size + 1)),
        heads=heads.copy(),
        costs=costs[tails, heads],
        path=np.zeros(size, np.int64),
        next_arc=np.zeros(size, np.int64),
        length=np.zeros(size),
        visited=np.zeros(size, bool),
        entrances=np.bincount(heads[tails != 0], minlength=size),
        successor=successor,
    )
    depth, best = 0, inf
    for made in range(0, moves, _MOVES_A_STEP):
        depth, best = _search(walk, depth, best, min(_MOVES_A_STEP, moves - made))
        if depth < 0:
            return
        yield made / moves


@lean_kernel
def _search(walk: _Walk, depth: int, best: float, moves: int) -> tuple[int, float]:
    """Make up to `moves` moves. Return the depth, -1 once all is searched, and the best length."""
    for _ in range(moves):
        node, arc = walk.path[depth], walk.next_arc[depth]
        if arc == walk.first[node + 1]:
            if depth == 0:
                return -1, best
            _mark(walk, node, False)
            depth -= 1
            continue
        walk.next_arc[depth] += 1
        head, length = walk.heads[arc], walk.length[depth] + walk.costs[arc]
        complete = depth == len(walk.path) - 1
        if length >= best or walk.visited[head] or complete != (head == 0):
            continue
        if complete:
            best = length
            for slot in range(depth + 1):
                walk.successor[walk.path[slot]] = walk.path[slot + 1] if slot < depth else 0
        elif not _strands_a_node(walk, node, head):
            depth += 1
            walk.path[depth], walk.next_arc[depth] = head, walk.first[head]
            walk.length[depth] = length
            _mark(walk, head, True)
    return depth, best


@inline_step
def _mark(walk: _Walk, node: int, visited: bool) -> None:
    walk.visited[node] = visited
    for arc in range(walk.first[node], walk.first[node + 1]):
        walk.entrances[walk.heads[arc]] += -1 if visited else 1


@inline_step
def _strands_a_node(walk: _Walk, node: int, chosen: int) -> bool:
    """Say whether going on to `chosen` passes up the last way into another node."""
    for arc in range(walk.first[node], walk.first[node + 1]):
        head = walk.heads[arc]
        if head != chosen and not walk.visited[head] and walk.entrances[head] == 0:
            return True
    return False
