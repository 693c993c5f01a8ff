"""Grow a tour by labelling longest paths from a root (Tovya 1983, section 3.3, Algorithm III)."""

from __future__ import annotations

from math import inf

import numpy as np

from _sightroute_kernel import kernel
from planner.arrays import Bools, Floats, Ints
from planner.methods.circuit import set_successors, solve_circuit
from planner.problem import Problem
from planner.run import Run
from planner.slices import Steps
from planner.solution import Solution


def longest_path(problem: Problem, run: Run) -> Solution:
    """Keep one path from the start to each node, and lengthen them all by an arc at each stage.

    The thesis seeks the longest paths under the costs L - c. All paths of a stage have as many
    arcs, so L cancels and these are the cheapest paths under c. Ties go to the lower node. Its
    Example 3.3 mistakes one predecessor and claims 56; the recursion gives 59.

    The method takes O(n^3) time. If time runs out, or no path can go on, the other nodes are
    patched into the best path.
    """
    return solve_circuit(problem, run, "the longest-path method", grow_paths)


def grow_paths(costs: Floats, successor: Ints) -> Steps:
    """Fill in `successor` by Algorithm III, as `longest_path` describes."""
    size = len(costs)
    labels, holds = costs[0], np.eye(size, dtype=bool)
    holds[:, 0] = True
    paths = np.zeros((size, size), np.int64)
    paths[:, 1] = np.arange(size)
    for stage in range(2, size):
        longer, parents = np.full(size, inf), np.zeros(size, np.int64)
        _extend(costs, labels, holds, longer, parents)
        if longer.min() == inf:
            return
        labels, holds, paths = longer, holds[parents], paths[parents]
        np.fill_diagonal(holds, True)
        paths[:, stage] = np.arange(size)
        closed = labels + costs[:, 0]
        successor.fill(-1)
        set_successors(
            successor, paths[(closed if closed.min() < inf else labels).argmin(), : stage + 1]
        )
        yield stage / size


@kernel
def _extend(costs: Floats, labels: Floats, holds: Bools, longer: Floats, parents: Ints) -> None:
    """Find for each node the cheapest of the paths that do not hold it yet, with an arc to it."""
    for end in range(len(costs)):
        for node in range(len(costs)):
            label = labels[end] + costs[end, node]
            if label < longer[node] and not holds[end, node]:
                longer[node], parents[node] = label, end
