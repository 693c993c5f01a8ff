"""Build in HiGHS the columns and rows that every model of a network shares.

The first columns are the network's choices, then one for each target: whether it counts as covered.
"""

from __future__ import annotations

from math import inf

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from planner.methods.exact.network import Network


def new_highs(**options: float | str) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def add_columns(
    highs: highspy.Highs,
    costs: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    entries: sparse.sparray | None = None,
) -> None:
    """Add a column for each cost. `entries` has the shape (rows, new columns)."""
    costs, lower, upper = np.array(np.broadcast_arrays(costs, lower, upper), float)
    table = sparse.csc_array((1, len(costs)) if entries is None else entries, dtype=float)
    highs.addCols(
        len(costs), costs, lower, upper, table.nnz, table.indptr, table.indices, table.data
    )


def add_rows(
    highs: highspy.Highs, entries: sparse.sparray | ArrayLike, lower: float, upper: float = inf
) -> None:
    table = sparse.csr_array(entries, dtype=float)
    count = table.shape[0]
    bounds = np.full(count, float(lower)), np.full(count, float(upper))
    highs.addRows(count, *bounds, table.nnz, table.indptr, table.indices, table.data)


def make_integer(highs: highspy.Highs) -> None:
    count = highs.getNumCol()
    highs.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))


def choice_model(net: Network, degree_rows: int, **options: float | str) -> highspy.Highs:
    """Return a model with no leg columns, whose first rows ask for two legs at each entered place.

    `degree_rows` is the number of those rows for each place. With 1, a leg counts at both its ends.
    With 2, row p counts the legs out of place p, and row p + places those into it.
    """
    highs, places = new_highs(**options), net.place_count
    targets, choices = net.covers.shape
    add_columns(highs, net.prices, np.arange(choices) == net.choice_of[0], 1)
    add_columns(highs, np.zeros(targets), net.covers_all, 1)
    highs.changeObjectiveOffset(net.overhead)
    choice = sparse.eye_array(choices, format="csr")
    for _ in range(degree_rows):
        add_rows(highs, choice[:places] * (-2 / degree_rows), 0, 0)
    away = places + np.flatnonzero(net.place_of[places:] > 0)
    add_rows(highs, choice[net.place_of[away]] - choice[away], 0)
    add_rows(highs, sparse.hstack([net.covers, -sparse.eye_array(targets)]), 0)
    if not net.covers_all:
        unit = net.weights.min()
        add_rows(highs, [np.concatenate([np.zeros(choices), net.weights / unit])], net.need / unit)
    return highs
