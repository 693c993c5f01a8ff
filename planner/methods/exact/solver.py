"""Solve a problem of one vehicle exactly, with or without a choice of stops, on any costs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from planner.dense.single_tour import SingleTour, build_single_tour
from planner.errors import ProblemError, UnsupportedError
from planner.methods.exact.network import Network, build_network
from planner.methods.exact.tree import Tree
from planner.problem import Problem
from planner.run import Run
from planner.search.driver import search
from planner.slices import run_steps
from planner.solution import Solution

_SEARCH_SHARE = 0.2
"""The default search first gets this share of a time limit, and of its usual effort."""


def exact(problem: Problem, run: Run) -> Solution:
    """Improve on the search's answer until none is better. If stopped, give a bound instead."""
    vehicle = problem.vehicles[0]
    if vehicle.start is None:
        single = build_single_tour(
            problem, "the exact solver, with no start,", "a tour with no start"
        )
    else:
        single = build_single_tour(problem, "the exact solver", "a quota", "weighted targets")
    if vehicle.trips != 1:
        raise UnsupportedError("the exact solver cannot honour several trips; allow just one")
    if single.need <= 0:
        return replace(single.solution([]), optimal=True)
    start = search(problem, _limit_first_run(run))
    if start.interrupted:
        return replace(start, bound=0.0)
    return prove(single, run, _as_tour(single, start))


def prove(single: SingleTour, run: Run, tour: list[int] | None) -> Solution:
    """Search the whole tree, beginning with a feasible `tour` if one is known."""
    # HiGHS's tolerances are absolute, so very small costs are measured in a smaller unit.
    dearest = max(single.legs.max(where=np.isfinite(single.legs), initial=0), single.service.max())
    unit = dearest / 1000 if 0 < dearest < 1 else 1.0
    costs = {name: getattr(single, name) / unit for name in ("legs", "service", "overhead")}
    scaled = single if unit == 1 else replace(single, **costs)
    tree = Tree(scaled, _build_networks(scaled), tour)
    interrupted = run_steps(run, (tree.progress for _ in tree.steps()))
    if tree.tour is None:
        raise ProblemError(
            "no tour covers the targets without a forbidden leg; allow more legs"
            if tree.finished
            else "found no tour in the time given; raise the time limit"
        )
    return replace(
        single.solution(tree.tour, interrupted), bound=tree.bound * unit, optimal=tree.finished
    )


def _limit_first_run(run: Run) -> Run:
    """Return the search's share of `run`, which is never more than a short run is worth."""
    limit = None if run.time_limit is None else min(_SEARCH_SHARE * run.time_limit, 2.0)
    return replace(run, time_limit=limit, effort=_SEARCH_SHARE * run.effort, progress=Run.progress)


def _as_tour(single: SingleTour, solution: Solution) -> list[int] | None:
    """Return the solution in the stops of `single`, or None if it covers too little."""
    number = {stop: index for index, stop in enumerate(single.stops.tolist())}
    tour = [0] * single.depots + [number[stop] for trip in solution.trips for stop in trip.stops]
    covered = single.weights @ (single.covers[tour].sum(axis=0) > 0)
    return tour if covered >= single.need else None


def _build_networks(single: SingleTour) -> list[Network]:
    """Build a network for each root. A tour with no start passes a stop of the rarest target."""
    stops = np.arange(len(single.stops))
    if single.depots:
        return [build_network(single, stops)]
    roots = np.flatnonzero(single.covers[:, [np.argmin(single.covers.sum(axis=0))]].toarray())
    order = np.concatenate([roots, np.setdiff1d(stops, roots)])
    return [build_network(single, order[first:]) for first in range(len(roots))]
