"""The assignment problem by shortest augmenting paths, so that one row can be solved again."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Bools, Floats, Ints
from planner.steps import inline_step


class Assignment(NamedTuple):
    """Rows matched to columns, with prices that make every matched arc's reduced cost 0."""

    costs: Floats
    row_prices: Floats
    column_prices: Floats
    column_of: Ints
    row_of: Ints
    subtour: Ints
    """A label for each node. A row that seeks a column may not take one with its own label."""
    distance: Floats
    """With `via` and `settled`: the last search, by column."""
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
    """The column that ends the cheapest alternating path from row `source`; -1 if none does.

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
