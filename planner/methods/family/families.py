"""Restate a family problem as dense arrays. The k-TSP is its case of one family.

A solution is a row that holds every stop once: the tour from stop 0, then the unvisited stops.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.dense.single_tour import SingleTour, build_single_tour
from planner.problem import Problem
from planner.scope import Feature, refuse_all_but

_HONOURED: tuple[Feature, ...] = (
    "a quota",
    "open routes",
    "an end away from the start",
    "stops barred to a vehicle",
    "a vehicle's own travel costs",
    "the makespan objective",
)


class Families(NamedTuple):
    """`Families` holds the costs, each stop's family, and the visits that each family needs."""

    costs: Floats
    """`costs` has the shape (stops, stops). A leg's cost includes the service at its end."""
    family: Ints
    visits: Ints
    """The tour takes this many stops of each family."""
    size: int
    """A whole tour has this many stops, the start included."""
    noise: float
    """A gain below this may be rounding, and taking it could go round in circles."""


def build_families(problem: Problem, method: str, *also: Feature) -> tuple[SingleTour, Families]:
    """Restate `problem`, or refuse it unless one vehicle chooses among stops of one target each.

    A family with too few stops that the vehicle can reach gives all that it has.
    """
    refuse_all_but(problem, method, *_HONOURED, *also)
    single = build_single_tour(problem, method, *_HONOURED, *also)
    costs = single.finite_legs() + single.service
    np.fill_diagonal(costs, 0)
    family, count = problem.groups[problem.covers[single.stops].indices], len(problem.quotas)
    weight = np.bincount(problem.groups, problem.weights, count)
    wanted = np.bincount(problem.groups, None, count) * problem.quotas / np.where(weight, weight, 1)
    visits = np.minimum(np.ceil(wanted - 1e-9), np.bincount(family, None, count)).astype(np.int64)
    size = 1 + int(visits.sum())
    return single, Families(
        costs, np.insert(family, 0, 0), visits, size, 1e-14 * size * costs.max()
    )


def count_steps(families: Families, work: float) -> int:
    """Return how many steps fit in `work`, if each may try every stop on every leg."""
    return int(max(work / (families.size * len(families.costs) + 1e4), 15 * families.size))
