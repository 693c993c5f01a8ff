"""Measure latency on a matrix, as the sum of urgency x the time until each stop is served."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_inline_kernel
from planner.arrays import Floats, Ints
from planner.dense.forbidden import penalise_forbidden
from planner.errors import UnsupportedError
from planner.methods.circuit import circuit_costs, free_stops, refuse_idle_vehicles
from planner.problem import Problem
from planner.scope import refuse_all_but

_LEAST_URGENCY = 1e-6


class LatencyTable(NamedTuple):
    """A `LatencyTable` has node 0 as both start and end, and a node for each other stop.

    A route has node 0 at both ends.
    """

    costs: Floats
    """`costs[i, j]` is the time from the end of service at i to that at j, or to the trip's end."""
    urgency: Floats
    """`urgency` has the shape (nodes,). The urgency of node 0 is that of the return."""


def build_latency_table(problem: Problem, method: str) -> LatencyTable:
    if problem.objective != "latency":
        raise UnsupportedError(
            f"{method} minimises latency, and cannot honour the {problem.objective} objective; "
            "choose latency, or use the method 'search'"
        )
    refuse_all_but(
        problem, method, "the latency objective", "open routes", "an end away from the start"
    )
    refuse_idle_vehicles(problem)
    vehicle, stops = problem.vehicles[0], free_stops(problem)
    costs = circuit_costs(problem, vehicle, stops)
    costs[:, 1:] += problem.service[stops]
    costs[0] += vehicle.ready + vehicle.trip_cost
    costs[0, 0] = 0
    urgency = (problem.covers @ problem.urgency)[stops]
    return LatencyTable(costs, np.append(problem.return_urgency, urgency))


def penalise_forbidden_legs(table: LatencyTable) -> LatencyTable:
    """Return finite costs, in which a route without a forbidden leg beats any with one."""
    allowed = np.isfinite(table.costs)
    if allowed.all():
        return table
    # The return gets some urgency, or a leg after the last urgent stop would cost nothing.
    urgency = table.urgency.copy()
    urgency[0] += _LEAST_URGENCY * (urgency.sum() or 1)
    return LatencyTable(
        np.where(allowed, table.costs, 2 * penalise_forbidden(table.costs) / _LEAST_URGENCY),
        urgency,
    )


@lean_inline_kernel
def latency(table: LatencyTable, route: Ints) -> float:
    clock = total = 0.0
    for slot in range(1, len(route)):
        clock += table.costs[route[slot - 1], route[slot]]
        total += clock * table.urgency[route[slot]]
    return total
