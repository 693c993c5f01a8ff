"""Cut an assignment's subtours until one tour is left (Tovya 1983, section 3.2, Algorithm II)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Bools, Floats, Ints
from planner.kernels.steps import inline_step
from planner.methods.circuit import solve_circuit
from planner.problem import Problem
from planner.run import Run
from planner.slices import Steps
from planner.solution import Solution


@dataclass(frozen=True)
class AssignmentCuts:
    """`AssignmentCuts` limits the work of Algorithm II."""

    cuts_per_node: int = 20
    """At most this many cuts are made for each node of the problem.

    The thesis, which ran up to 20 nodes, has no limit.
    """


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
    """Fill in `successor` by Algorithm II, as `assignment_cuts` describes."""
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
    """Sum each node's cheapest arc out of its subtour and the next best arc into its successor."""
    size = len(state.subtour)
    for node in range(size):
        leaving = entering = inf
        for other in range(size):
            if state.subtour[other] != state.subtour[node]:
                leaving = min(leaving, reduced_cost(state, node, other))
            if other != node:
                entering = min(entering, reduced_cost(state, other, state.column_of[node]))
        penalties[node] = leaving + entering


class Assignment(NamedTuple):
    """An `Assignment` matches rows to columns, and gives each row and column a price.

    The prices make every matched arc's reduced cost 0.
    """

    costs: Floats
    row_prices: Floats
    column_prices: Floats
    column_of: Ints
    row_of: Ints
    subtour: Ints
    """`subtour` labels each node. A row that seeks a column may not take one with its own label."""
    distance: Floats
    """`distance`, `via` and `settled` hold the last search for an augmenting path, by column."""
    via: Ints
    settled: Bools


def new_assignment(costs: Floats) -> Assignment:
    size = len(costs)
    return Assignment(
        costs=costs.copy(),
        row_prices=np.zeros(size),
        column_prices=np.zeros(size),
        column_of=np.full(size, -1),
        row_of=np.full(size, -1),
        subtour=np.arange(size),
        distance=np.zeros(size),
        via=np.zeros(size, np.int64),
        settled=np.zeros(size, bool),
    )


@inline_step
def reduced_cost(state: Assignment, row: int, column: int) -> float:
    return float(state.costs[row, column] - state.row_prices[row] - state.column_prices[column])


@lean_kernel
def cheapest_change(state: Assignment, source: int, cutoff: float) -> int:
    """Return the column that ends the cheapest alternating path from row `source`; -1 if none does.

    The path ends at a free column or at the one that `source` gives up. Its cost, which is below
    `cutoff`, is left in `distance`. The assignment does not change.
    """
    distance, via, settled = state.distance, state.via, state.settled
    for column in range(len(via)):
        barred = state.subtour[column] == state.subtour[source]
        distance[column] = inf if barred else reduced_cost(state, source, column)
        via[column], settled[column] = source, False
    while True:
        nearest, least = -1, cutoff
        for column in range(len(via)):
            if distance[column] < least and not settled[column]:
                nearest, least = column, distance[column]
        if nearest < 0 or state.row_of[nearest] < 0 or state.row_of[nearest] == source:
            return nearest
        settled[nearest], row = True, state.row_of[nearest]
        for column in range(len(via)):
            through = least + reduced_cost(state, row, column)
            if through < distance[column] and not settled[column]:
                distance[column], via[column] = through, row


@lean_kernel
def adopt_change(state: Assignment, source: int, end: int) -> None:
    """Follow the path that `cheapest_change` has just found, and keep the prices true."""
    state.row_prices[source] += state.distance[end]
    for column in range(len(state.via)):
        if state.settled[column]:
            slack = state.distance[end] - state.distance[column]
            state.row_prices[state.row_of[column]] += slack
            state.column_prices[column] -= slack
    row = -1
    while row != source:
        row = state.via[end]
        state.row_of[end] = row
        state.column_of[row], end = end, state.column_of[row]
