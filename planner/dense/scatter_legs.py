"""Restate a scatter problem as a dense table, for its published method and the default search."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints
from planner.dense import check_size
from planner.dense.forbidden import check_avoided
from planner.dense.single_tour import build_single_tour
from planner.errors import UnsupportedError
from planner.problem import Problem
from planner.scope import Feature, list_features
from planner.solution import Solution, Trip

_HONOURED: set[Feature] = {
    "the scatter objective",
    "a tour with no start",
    "open routes",
    "an end away from the start",
    "stops barred to a vehicle",
    "a vehicle's own travel costs",
}


@dataclass(frozen=True, eq=False)
class Legs:
    """`Legs` holds the costs of the legs among `stops`, for a cycle through all of them."""

    stops: Ints
    costs: Floats
    """`costs`, (stops, stops), gives a forbidden leg -1, which makes it the shortest of all."""
    has_start: bool
    """`has_start` is true if the first of `stops` is the vehicle's start."""

    def solution(self, tour: Ints, interrupted: bool = False, optimal: bool = False) -> Solution:
        """Return the answer for `tour`, a cycle that may begin anywhere."""
        if len(tour) == self.has_start:
            return Solution((), 0.0, optimal=optimal)
        shortest = float(self.costs[tour, np.roll(tour, -1)].min())
        check_avoided(shortest >= 0)
        stops = self.stops[np.roll(tour, -tour.argmin())][int(self.has_start) :]
        trip = Trip(0, tuple(stops.tolist()))
        return Solution((trip,), shortest, optimal=optimal, interrupted=interrupted)


def build_scatter_legs(problem: Problem) -> Legs:
    """Restate `problem`, or refuse it unless it asks for the scatter of one tour of every stop."""
    if problem.objective != "scatter":
        raise UnsupportedError(
            f"a scatter method cannot honour the {problem.objective} objective; "
            "set the objective to scatter, or use the method 'search'"
        )
    if refused := [feature for feature in list_features(problem) if feature not in _HONOURED]:
        raise UnsupportedError(
            f"the scatter objective is for one tour of every stop, and cannot honour "
            f"{' or '.join(refused)}; leave that out, or choose another objective"
        )
    check_size(problem.stop_count, "the scatter objective", "choose another objective")
    single = build_single_tour(problem, "a scatter method", *_HONOURED)
    costs = np.where(np.isinf(single.legs), -1.0, single.legs)
    if problem.vehicles[0].end is None:
        costs[:, 0] = np.finfo(float).max  # Never flown, so never the shortest.
    return Legs(single.stops, costs, bool(single.depots))
