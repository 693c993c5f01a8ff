"""A sparse subgraph of cheap arcs that may hold a tour (Tovya 1983, section 3.1, steps 2 and 3)."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from planner.arrays import Bools, Floats

_NO_NODE = -1


class Subgraph:
    """The arcs of cost 0 in a reduced matrix, which is reduced further to admit more of them."""

    def __init__(self, reduced: Floats) -> None:
        self.reduced = reduced
        self.arcs = np.argwhere(reduced == 0)

    def connect(self) -> Iterator[float]:
        """Let every node reach all others, and yield each amount subtracted (pi).

        An amount of 0 marks a node that is done, and infinity proves that there is no tour.
        """
        forward = self._graph(_NO_NODE)
        for node in range(len(self.reduced)):
            while not (reached := _reach(forward, node)).all():
                yield self._admit([reached], _NO_NODE)
                forward = self._graph(_NO_NODE)
            yield 0.0

    def connect_without(self, absent: int) -> Iterator[float]:
        """Of any two nodes, let one reach the other without `absent`. Yield each amount (mu)."""
        unchecked = np.arange(len(self.reduced)) != absent
        forward = self._graph(absent)
        backward = forward.T.tocsr()
        while unchecked.any():
            node = int(unchecked.argmax())
            reached, reaching = _reach(forward, node), _reach(backward, node)
            strangers = np.flatnonzero(unchecked & ~reached & ~reaching)
            if len(strangers):
                yield self._admit([reached, _reach(forward, strangers[0])], absent)
                forward = self._graph(absent)
                backward = forward.T.tocsr()
            else:
                # Nodes that reach each other have the same strangers, and arcs are never lost.
                unchecked &= ~(reached & reaching)
        yield 0.0

    def _admit(self, sets: list[Bools], absent: int) -> float:
        """Subtract the least cost of the arcs that leave `sets` from each of them, once."""
        present = np.arange(len(self.reduced)) != absent
        blocks = [(np.flatnonzero(inside), np.flatnonzero(present & ~inside)) for inside in sets]
        before = [self.reduced[np.ix_(*block)] for block in blocks]
        least = float(min(costs.min() for costs in before))
        if least < inf:
            for (tails, heads), costs in zip(blocks, before, strict=True):
                self.reduced[np.ix_(tails, heads)] = costs - least
                rows, columns = np.nonzero(costs == least)
                self.arcs = np.vstack([self.arcs, np.column_stack([tails[rows], heads[columns]])])
        return least

    def _graph(self, absent: int) -> sparse.csr_array:
        tails, heads = self.arcs[(self.arcs != absent).all(axis=1)].T
        return sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=self.reduced.shape)


def _reach(graph: sparse.csr_array, node: int) -> Bools:
    reached = np.zeros(graph.shape[0], bool)
    reached[breadth_first_order(graph, node, return_predecessors=False)] = True
    return reached
