"""Reduce the matrix until its zeros may hold a tour (Tovya 1983, section 3.1, Algorithm I)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from math import inf

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from planner.arrays import Bools, Floats, Ints
from planner.methods.circuit import solve_circuit
from planner.methods.tsp.hamiltonian import find_cheapest_circuit
from planner.methods.tsp.little import find_first_tour, reduce
from planner.problem import Problem
from planner.run import Run
from planner.slices import Steps
from planner.solution import Solution

_NO_NODE = -1


@dataclass(frozen=True)
class MatrixReduction:
    """`MatrixReduction` limits the two searches that are exponential at worst.

    The thesis has no such limits.
    """

    circuit_moves: int = 5_000_000
    """The depth-first search for a circuit among the zeros makes at most this many moves."""
    retreats: int = 1000
    """Little's method backtracks at most this often from the dead ends of forbidden legs."""


def matrix_reduction(
    problem: Problem, run: Run, parameters: MatrixReduction = MatrixReduction()
) -> Solution:
    """Take the cheapest circuit among the zeros, or else the first tour of Little's method.

    The zeros of the reduced matrix are made strongly connected, and then unilaterally connected
    without each node in turn. Where the thesis says to choose a node, the lowest is taken. An arc
    that leaves both reachable sets of step 3 is reduced once, since twice could make it negative.

    If time runs out first, the arcs chosen so far and the other nodes are patched together.
    """
    algorithm = partial(reduce_and_search, parameters=parameters)
    return solve_circuit(problem, run, "matrix reduction", algorithm)


def reduce_and_search(costs: Floats, successor: Ints, parameters: MatrixReduction) -> Steps:
    """Fill in `successor` by Algorithm I, as `matrix_reduction` describes."""
    reduced = costs.copy()
    if not reduce(reduced):
        return
    subgraph, size, checked = Subgraph(reduced), len(costs), 0
    for amount in chain(subgraph.connect(), *map(subgraph.connect_without, range(size))):
        if amount == inf:
            return
        checked += amount == 0
        yield 0.5 * checked / (2 * size)
    for share in find_cheapest_circuit(costs, reduced == 0, successor, parameters.circuit_moves):
        yield 0.5 + 0.1 * share
    if successor[0] < 0:
        for share in find_first_tour(reduced, successor, parameters.retreats):
            yield 0.6 + 0.4 * share


class Subgraph:
    """A `Subgraph` holds a reduced matrix's arcs of cost 0, and reduces it further to admit more.

    Its two ways of connecting the nodes are steps 2 and 3 of Algorithm I.
    """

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
        """Let one of any two nodes reach the other without `absent`. Yield each amount (mu)."""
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
