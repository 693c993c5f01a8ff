"""List the features of a problem, so that a method can refuse those that it cannot honour."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from typing import Literal

import numpy as np

from planner.errors import UnsupportedError
from planner.problem import Problem

Feature = Literal[
    "several vehicles",
    "several starts",
    "a tour with no start",
    "open routes",
    "an end away from the start",
    "a limit on a trip's length",
    "a capacity",
    "stops barred to a vehicle",
    "a vehicle that must be used",
    "a vehicle under way",
    "a vehicle's own travel costs",
    "a vehicle that changes depot",
    "hubs",
    "a choice of stops",
    "a quota",
    "groups of targets",
    "weighted targets",
    "the makespan objective",
    "the latency objective",
    "the scatter objective",
]


def refuse_all_but(problem: Problem, method: str, *honoured: Feature) -> None:
    """Raise UnsupportedError if `problem` has a feature that is not among `honoured`.

    A problem with no feature is a travelling salesman's: one vehicle, on one closed trip from its
    start through every stop, at the least total cost. Service and trip costs may be above 0.
    """
    refused = [feature for feature in list_features(problem) if feature not in honoured]
    if refused:
        raise UnsupportedError(
            f"{method} cannot honour {' or '.join(refused)}; leave that out, "
            "or use the method 'search'"
        )


def list_features(problem: Problem) -> Iterator[Feature]:
    """Return the features that set `problem` apart from a plain travelling salesman problem."""
    fleet, free = problem.vehicles, ~problem.terminals
    covers = problem.covers
    one_each = (np.diff(covers.indptr) == free).all() and (covers.sum(axis=0) == 1).all()
    whole = np.bincount(problem.groups, problem.weights, minlength=len(problem.quotas))
    partial = (problem.quotas < whole * (1 - 1e-9)).any()
    present: dict[Feature, object] = {
        "several vehicles": len(fleet) > 1,
        "several starts": len({vehicle.start for vehicle in fleet}) > 1,
        "a tour with no start": any(vehicle.start is None for vehicle in fleet),
        "open routes": any(vehicle.end is None for vehicle in fleet),
        "an end away from the start": any(v.last not in (v.start, None) for v in fleet),
        "a limit on a trip's length": any(vehicle.limit < inf for vehicle in fleet),
        "a capacity": any(vehicle.capacity < problem.demands.sum() for vehicle in fleet),
        "stops barred to a vehicle": any(
            vehicle.allowed is not None and not np.all(vehicle.allowed[free]) for vehicle in fleet
        ),
        "a vehicle that must be used": len(fleet) > 1 and any(v.required for v in fleet),
        "a vehicle under way": any(vehicle.origin is not None for vehicle in fleet),
        "a vehicle's own travel costs": any(
            problem.travel_of(vehicle) is not problem.travel for vehicle in fleet
        ),
        "a vehicle that changes depot": any(len(vehicle.transfers) for vehicle in fleet),
        "hubs": problem.hubs is not None,
        "a choice of stops": not one_each,
        "a quota": partial,
        "groups of targets": partial and len(problem.quotas) > 1,
        "weighted targets": partial and len(np.unique(problem.weights)) > 1,
        "the makespan objective": problem.objective == "makespan",
        "the latency objective": problem.objective == "latency",
        "the scatter objective": problem.objective == "scatter",
    }
    return (feature for feature, found in present.items() if found)
