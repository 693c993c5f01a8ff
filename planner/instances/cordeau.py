"""Read Cordeau's multi-depot files."""

from __future__ import annotations

from math import inf
from pathlib import Path

import numpy as np

from planner.errors import ProblemError
from planner.instances.distances import Distance, travel_by
from planner.instances.instance import Instance
from planner.instances.lines import Lines
from planner.problem import Problem, Vehicle


def multi_depot(path: Path, *, no_limits: bool = False, distance: Distance = "exact") -> Instance:
    """Read a Cordeau file, which lists the customers and then the depots.

    `no_limits` lifts the limits on length and load. Service counts towards a route's limit, but not
    towards the benchmark's cost.
    """
    lines = Lines(path)
    lines.row("the type and the numbers of vehicles a depot, customers and depots", 4, 4)
    lines.expect("the multi-depot type", 2)
    fleet_size = lines.whole("the number of vehicles", 1)
    customers = lines.whole("the number of customers", 1)
    depots = lines.whole("the number of depots", 1)
    fleet = []
    for depot in range(customers, customers + depots):
        lines.row("a depot's length limit and capacity", 2, 2)
        limit, capacity = lines.real("a length limit", 0) or inf, lines.real("a capacity", 0) or inf
        vehicle = Vehicle(depot) if no_limits else Vehicle(depot, limit=limit, capacity=capacity)
        fleet += [vehicle] * min(fleet_size, customers)
    heaviest = max(vehicle.capacity for vehicle in fleet)
    rows = [_read_node(lines, node, node <= customers) for node in range(1, customers + depots + 1)]
    if lines:
        raise lines.fault(f"found {lines.line('data')[:40]!r} after the last depot")
    table = np.array(rows)
    service, demands = table[:, 2], table[:, 3]
    if demands.max() > heaviest or demands.sum() > sum(vehicle.capacity for vehicle in fleet):
        raise ProblemError(f"{path}: the vehicles cannot carry the demand; raise their capacity")
    travel = travel_by("exact" if distance == "tsplib" else distance, table[:, :2])
    problem = Problem(travel, fleet, service=service, demands=demands)
    return Instance(problem, np.arange(1, len(rows) + 1), unpriced=float(service.sum()))


def _read_node(lines: Lines, node: int, customer: bool) -> tuple[float, float, float, float]:
    """Return the node's x, y, service and demand."""
    if customer:
        lines.row(f"customer {node}: number, x, y, service and demand", 5)
    else:
        lines.row(f"depot {node}: number, x and y", 3)
    lines.expect("node", node)
    x, y = lines.real("a coordinate"), lines.real("a coordinate")
    load = (lines.real("a service time", 0), lines.real("a demand", 0)) if customer else (0.0, 0.0)
    lines.end_row()
    return x, y, *load
