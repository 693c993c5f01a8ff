"""Algorithm II of Tovya (1983, section 3.2): assignments, cut until they form one tour."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from math import inf

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Floats, Ints
from planner.methods.frames.circuit import solve_circuit
from planner.methods.tsp.assignment import (
    Assignment,
    adopt_change,
    cheapest_change,
    new_assignment,
    reduced_cost,
)
from planner.problem import Problem
from planner.run import Run
from planner.slices import Steps
from planner.solution import Solution


@dataclass(frozen=True)
class AssignmentCuts:
    cuts_per_node: int = 20
    """A limit that the thesis, which ran up to 20 nodes, does not have."""


def assignment_cuts(
    problem: Problem, run: Run, parameters: AssignmentCuts = AssignmentCuts()
) -> Solution:
    """Solve the assignment problem, and cut its subtours one node at a time.

    A cut bans a node's arcs into its own subtour. The cheapest cut is adopted; penalties, which
    bound what each costs, order the trials and end them early. The penalty's first term ranges over
    the nodes outside the subtour, where the thesis prints inside. Its rule for letting banned arcs
    back in is incomplete, so an adopted ban stays for good.

    If time or the cuts run out, the subtours of the last assignment are patched together.
    """
    algorithm = partial(cut_subtours, parameters=parameters)
    return solve_circuit(problem, run, "the assignment method", algorithm)


def cut_subtours(costs: Floats, successor: Ints, parameters: AssignmentCuts) -> Steps:
    state = new_assignment(costs)._replace(column_of=successor)
    for row in range(len(costs)):
        if (end := cheapest_change(state, row, inf)) < 0:
            return
        adopt_change(state, row, end)
        yield 0.0
    penalties = np.zeros(len(costs))
    at_first = _label_subtours(successor, state.subtour)
    for _ in range(parameters.cuts_per_node * len(costs)):
        if (subtours := _label_subtours(successor, state.subtour)) == 1:
            return
        _find_penalties(state, penalties)
        row, least = -1, inf
        for trial in np.argsort(penalties, kind="stable").tolist():
            if penalties[trial] >= least:
                break
            if (end := cheapest_change(state, trial, least)) >= 0:
                row, least = trial, state.distance[end]
        if row < 0:
            return
        state.costs[row, state.subtour == state.subtour[row]] = inf
        adopt_change(state, row, cheapest_change(state, row, inf))
        yield 1 - subtours / at_first


@lean_kernel
def _label_subtours(successor: Ints, labels: Ints) -> int:
    """Number the subtours, and return how many there are."""
    for node in range(len(labels)):
        labels[node] = -1
    count = 0
    for first in range(len(labels)):
        if labels[first] < 0:
            node = first
            while labels[node] < 0:
                labels[node], node = count, successor[node]
            count += 1
    return count


@lean_kernel
def _find_penalties(state: Assignment, penalties: Floats) -> None:
    """For each node: its cheapest arc out of its subtour, plus the next best into its successor."""
    size = len(state.subtour)
    for node in range(size):
        leaving = entering = inf
        for other in range(size):
            if state.subtour[other] != state.subtour[node]:
                leaving = min(leaving, reduced_cost(state, node, other))
            if other != node:
                entering = min(entering, reduced_cost(state, other, state.column_of[node]))
        penalties[node] = leaving + entering
