"""Algorithm I of Tovya (1983, section 3.1): reduce the matrix until its zeros may hold a tour."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import chain
from math import inf

from planner.arrays import Floats, Ints
from planner.methods.frames.circuit import solve_circuit
from planner.methods.tsp.hamiltonian import cheapest_circuit
from planner.methods.tsp.little import first_tour, reduce
from planner.methods.tsp.subgraph import Subgraph
from planner.problem import Problem
from planner.run import Run
from planner.slices import Steps
from planner.solution import Solution


@dataclass(frozen=True)
class MatrixReduction:
    """Limits on the two searches that are exponential at worst. The thesis has none."""

    circuit_moves: int = 5_000_000
    retreats: int = 1000
    """From the dead ends that forbidden legs lead Little's method into."""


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
    reduced = costs.copy()
    if not reduce(reduced):
        return
    subgraph, size, checked = Subgraph(reduced), len(costs), 0
    for amount in chain(subgraph.connect(), *map(subgraph.connect_without, range(size))):
        if amount == inf:
            return
        checked += amount == 0
        yield 0.5 * checked / (2 * size)
    for share in cheapest_circuit(costs, reduced == 0, successor, parameters.circuit_moves):
        yield 0.5 + 0.1 * share
    if successor[0] < 0:
        for share in first_tour(reduced, successor, parameters.retreats):
            yield 0.6 + 0.4 * share
