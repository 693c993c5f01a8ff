"""Restate a problem with one vehicle as the dense arrays that a covering tour needs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from math import frexp

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from planner.arrays import Floats, Ints
from planner.dense import check_size
from planner.dense.forbidden import check_avoided
from planner.errors import UnsupportedError
from planner.problem import Problem
from planner.scope import Feature, refuse_all_but
from planner.solution import Solution, Trip


@dataclass(frozen=True, eq=False)
class SingleTour:
    """A `SingleTour` holds the stops that the vehicle can use and their targets, renumbered."""

    stops: Ints
    """`stops`, (stops,), holds the problem's own number for each stop."""
    depots: int
    """`depots` is 1 if stop 0 is the start, and 0 for a free cycle.

    A leg into the start stands for the leg that ends the trip, wherever that is.
    """
    legs: Floats
    """`legs`, (stops, stops), holds the cost of each leg, or infinity where it is forbidden."""
    service: Floats
    covers: sparse.csr_array
    weights: Floats
    """`weights`, (targets,), are above 0, and rounded so that every sum of them is exact."""
    need: float
    """A tour must cover this weight: the quota, or all that can be covered if that is less."""
    overhead: float
    """Any trip costs this much besides its legs and service."""

    def cost(self, tour: Iterable[int]) -> float:
        """Return the cost of a cycle, which begins with the depot if there is one."""
        order = np.fromiter(tour, np.int64)
        if len(order) <= self.depots:
            return 0.0
        legs = self.legs[order, np.roll(order, -1)]
        return float(self.overhead + legs.sum() + self.service[order].sum())

    def solution(self, tour: Iterable[int], interrupted: bool = False) -> Solution:
        """Return the answer for a cycle, in the problem's own numbers. Refuse a forbidden leg."""
        order = list(tour)
        cost = self.cost(order)
        check_avoided(cost < np.inf)
        stops = tuple(self.stops[order[self.depots :]].tolist())
        return Solution((Trip(0, stops),) if stops else (), cost, interrupted=interrupted)

    def finite_legs(self) -> Floats:
        """Copy `legs`, with each forbidden leg dearer than any tour without one."""
        allowed = np.isfinite(self.legs)
        dearest = self.legs.max(where=allowed, initial=0) + self.service.max(initial=0)
        return np.where(allowed, self.legs, 1 + len(self.stops) * dearest)


def build_single_tour(problem: Problem, method: str, *honoured: Feature) -> SingleTour:
    """Restate `problem`, or refuse it in the name of `method`."""
    refuse_all_but(
        problem,
        method,
        "a choice of stops",
        "open routes",
        "an end away from the start",
        "stops barred to a vehicle",
        "a vehicle's own travel costs",
        "the makespan objective",
        *honoured,
    )
    check_size(problem.stop_count, method, "use the method 'search'")
    vehicle = problem.vehicles[0]
    stops, legs = _usable_stops(problem)
    depots = int(vehicle.start is not None)
    covers = problem.covers[stops]
    grain = 2.0 ** (frexp(problem.weights.sum())[1] - 52)
    weights = np.round(problem.weights / grain) * grain
    wanted = (covers.sum(axis=0) > 0) & (weights > 0)
    quota, whole = problem.quotas.sum(), problem.weights.sum()
    need = weights[wanted].sum()
    if quota < whole * (1 - 1e-9):
        need = min(need, quota - 1e-7)
    if need <= 0 and vehicle.required:
        raise UnsupportedError(f"{method} cannot use a vehicle that has nothing to cover")
    return SingleTour(
        stops=stops,
        depots=depots,
        legs=legs,
        service=np.where(np.arange(len(stops)) < depots, 0.0, problem.service[stops]),
        covers=covers[:, wanted],
        weights=weights[wanted],
        need=float(need),
        overhead=vehicle.trip_cost + (vehicle.ready if problem.objective == "makespan" else 0),
    )


def _usable_stops(problem: Problem) -> tuple[Ints, Floats]:
    """Return the start and the allowed stops that have a way there and back, with their legs."""
    vehicle = problem.vehicles[0]
    travel, free = problem.travel_of(vehicle), ~problem.terminals
    stops = np.flatnonzero(free if vehicle.allowed is None else free & vehicle.allowed)
    if vehicle.start is None:
        return stops, travel.matrix(stops)
    stops = np.insert(stops, 0, vehicle.start)
    legs = travel.matrix(stops)
    legs[1:, 0] = 0 if vehicle.last is None else travel.between(stops[1:], vehicle.last)
    if np.isfinite(legs[0]).all() and np.isfinite(legs[:, 0]).all():
        return stops, legs
    _, parts = csgraph.connected_components(np.isfinite(legs), connection="strong")
    joined = parts == parts[0]
    return stops[joined], legs[np.ix_(joined, joined)]
