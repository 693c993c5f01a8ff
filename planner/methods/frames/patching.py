"""One tour from the paths and subtours that an unfinished method leaves behind."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from planner.arrays import Floats, Ints
from planner.dense.forbidden import penalised


def patched_tour(costs: Floats, successor: Ints) -> Ints:
    """The nodes in order from node 0. A `successor` of -1 ends a path.

    Each path is closed into a subtour. From the largest down, the subtours are then merged by the
    cheapest exchange of two arcs (Karp's patching), which for a lone node is cheapest insertion.
    """
    pieces = sorted(_pieces(successor), key=len, reverse=True)
    if not pieces:
        return np.zeros(0, np.int64)
    tour = pieces[0]
    if len(pieces) > 1:
        costs = penalised(costs)
    for piece in pieces[1:]:
        onward, around = np.roll(tour, -1), np.roll(piece, -1)
        added = costs[np.ix_(tour, around)] + costs[np.ix_(piece, onward)].T
        added -= costs[tour, onward][:, None] + costs[piece, around]
        slot, turn = divmod(int(added.argmin()), len(piece))
        tour = np.insert(tour, slot + 1, np.roll(around, -turn))
    return np.roll(tour, -tour.argmin())


def set_successors(successor: Ints, tour: Ints) -> None:
    """Write the closed `tour` into `successor`."""
    successor[tour] = np.roll(tour, -1)


def _pieces(successor: Ints) -> Iterator[Ints]:
    nodes = np.arange(len(successor))
    seen = np.zeros(len(successor), bool)
    for node in [*np.setdiff1d(nodes, successor), *nodes]:
        piece = []
        while node >= 0 and not seen[node]:
            seen[node] = True
            piece.append(node)
            node = successor[node]
        if piece:
            yield np.array(piece)
