"""Restate a problem with hubs as dense arrays, for its published method and the default search."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.dense import check_size
from planner.dense.forbidden import price_forbidden
from planner.errors import ProblemError, UnsupportedError
from planner.problem import Problem
from planner.scope import Feature, list_features

_HONOURED: set[Feature] = {
    "hubs",
    "several vehicles",
    "a tour with no start",
    "a capacity",
    "a vehicle that must be used",
    "a choice of stops",
}


class Network(NamedTuple):
    """A `Network` holds the candidates for hubs, numbered first, and the other required stops."""

    stops: Ints
    """`stops`, (stops,), holds the problem's own number for each stop."""
    costs: Floats
    """`costs`, (stops, stops), holds each leg's cost plus half the service at each of its ends.

    The diagonal therefore holds each stop's whole service.
    """
    link: Floats
    """`link`, (candidates, candidates), holds the costs along the loop."""
    required: Bools
    """`required`, (stops,), is false for a spare, a candidate that covers nothing.

    A spare is visited only as a hub.
    """
    demands: Floats
    capacity: float
    hub_count: int
    forbidden: float
    """A forbidden leg has this cost in `costs` and `link`."""


def build_network(problem: Problem) -> Network:
    """Restate `problem`, or refuse it unless its vehicles are alike and can visit every stop."""
    if problem.hubs is None:
        raise UnsupportedError("the interconnected problem needs hubs; give the problem some")
    _check_scope(problem)
    required = np.diff(problem.covers.indptr) > 0
    capacity = float(problem.vehicles[0].capacity) + 1e-9
    candidates = np.unique(np.asarray(problem.hubs.candidates, np.int64))
    candidates = candidates[problem.demands[candidates] <= capacity]
    _check_room(problem, problem.demands[required], len(candidates), capacity)
    stops = np.concatenate([candidates, np.setdiff1d(np.flatnonzero(required), candidates)])
    check_size(len(stops), "choosing hubs", "give each vehicle a start")
    costs, link = problem.travel.matrix(stops), problem.hubs.link.matrix(candidates)
    costs += problem.service[stops, None] / 2
    costs += problem.service[stops] / 2
    return Network(
        stops=stops,
        costs=costs,
        link=link,
        required=required[stops],
        demands=problem.demands[stops],
        capacity=capacity,
        hub_count=len(problem.vehicles),
        forbidden=price_forbidden(costs, link),
    )


def _check_scope(problem: Problem) -> None:
    refused: list[str] = [feature for feature in list_features(problem) if feature not in _HONOURED]
    if (problem.covers.sum(axis=0) > 1).any():
        refused.append("a target that several stops cover")
    if len({vehicle.capacity for vehicle in problem.vehicles}) > 1:
        refused.append("unequal capacities")
    if refused:
        raise UnsupportedError(
            f"choosing hubs cannot honour {' or '.join(refused)}; leave that out, "
            "or give each vehicle a start"
        )


def _check_room(problem: Problem, demands: Floats, candidates: int, capacity: float) -> None:
    """Refuse `demands` that the cycles cannot hold, or fewer `candidates` than vehicles."""
    count = len(problem.vehicles)
    if demands.sum() > count * capacity or demands.max(initial=0.0) > capacity:
        raise ProblemError(
            f"{count} cycles of capacity {problem.vehicles[0].capacity:g} cannot hold a demand of "
            f"{demands.sum():g}, with up to {demands.max():g} at one stop; raise the capacity"
        )
    if candidates < count:
        raise ProblemError(
            f"{count} hubs cannot be chosen among the {candidates} distinct candidates that fit "
            "the capacity; add candidates"
        )
