"""Run Little's branch and bound (Tovya 1983, section 2.3.2.5) as far as its first tour."""

from __future__ import annotations

from math import inf

import numpy as np

from planner.arrays import Floats, Ints
from planner.slices import Steps

Arc = tuple[int, int]


def reduce(costs: Floats) -> bool:
    """Subtract each row's least cost, then each column's. Return False if one has no arc at all."""
    for axis in (1, 0):
        least = costs.min(axis, keepdims=True)
        if least.max() == inf:
            return False
        costs -= least
    return True


def find_first_tour(costs: Floats, successor: Ints, retreats: int) -> Steps:
    """Fill in `successor` by taking, each time, the arc that it would cost most to do without.

    Only forbidden legs lead to a dead end. The latest arc that had an alternative is then banned,
    up to `retreats` times. The thesis goes back to the least bound instead, which suits a proof
    but is seldom near a tour.
    """
    branches: list[tuple[tuple[Arc, ...], tuple[Arc, ...]]] = [((), ())]
    for _ in range(retreats + 1):
        taken, banned = branches.pop()
        rows, columns, rest = _restrict_matrix(costs, successor, taken, banned)
        while len(rest) > 1 and reduce(rest):
            row, column, penalty = _choose_branching_arc(rest)
            arc = int(rows[row]), int(columns[column])
            if penalty < inf:
                branches.append((taken, (*banned, arc)))
            taken, successor[arc[0]] = (*taken, arc), arc[1]
            rows, columns = np.delete(rows, row), np.delete(columns, column)
            rest = np.delete(np.delete(rest, row, 0), column, 1)
            if len(rest) > 1:
                first, last = _find_path_ends(successor, taken, arc)
                rest[rows.searchsorted(last), columns.searchsorted(first)] = inf
            yield len(taken) / len(costs)
        if len(rest) == 1 and rest[0, 0] < inf:
            successor[rows[0]] = columns[0]
            return
        if not branches:
            return
        yield len(taken) / len(costs)


def _restrict_matrix(
    costs: Floats, successor: Ints, taken: tuple[Arc, ...], banned: tuple[Arc, ...]
) -> tuple[Ints, Ints, Floats]:
    """Return the rows, columns and costs still open, with no arc that would close a subtour."""
    successor.fill(-1)
    rest = costs.copy()
    for tail, head in taken:
        successor[tail] = head
    for arc in banned:
        rest[arc] = inf
    rows, columns = np.flatnonzero(successor < 0), np.setdiff1d(np.arange(len(costs)), successor)
    for first in columns:
        rest[_find_last_node(successor, first), first] = inf
    return rows, columns, rest[np.ix_(rows, columns)]


def _choose_branching_arc(reduced: Floats) -> tuple[int, int, float]:
    """Return the zero of largest penalty: the next least costs of its row and column, summed."""
    rows, columns = np.nonzero(reduced == 0)
    penalties = np.partition(reduced, 1, 1)[rows, 1] + np.partition(reduced, 1, 0)[1, columns]
    best = penalties.argmax()
    return int(rows[best]), int(columns[best]), float(penalties[best])


def _find_path_ends(successor: Ints, taken: tuple[Arc, ...], arc: Arc) -> tuple[int, int]:
    """Return the first and last node of the path through `arc`."""
    predecessor = {head: tail for tail, head in taken}
    first = arc[0]
    while first in predecessor:
        first = predecessor[first]
    return first, _find_last_node(successor, arc[1])


def _find_last_node(successor: Ints, node: int) -> int:
    while successor[node] >= 0:
        node = int(successor[node])
    return node
