"""Read the generalized covering files of Shaelaie, Salari and Naji-Azimi (2014)."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from scipy import sparse

from planner.errors import ProblemError
from planner.instances.distances import Distance, travel_by
from planner.instances.instance import Instance
from planner.instances.lines import Lines
from planner.problem import Problem


def generalized_covering(path: Path, *, distance: Distance = "exact") -> Instance:
    """Read the depot, which is vertex 0, the facilities, and then the customers that they cover.

    The published files end with a list of the customers that nobody covers, which is not needed.
    """
    lines = Lines(path)
    lines.whole("the feasibility flag", 0, 1)
    vertices = lines.whole("the number of vertices", 1)
    facilities = lines.whole("the number of facilities")
    customers = lines.whole("the number of customers")
    if 1 + facilities + customers != vertices:
        raise lines.fault(
            f"{vertices} vertices are not a depot, {facilities} facilities and {customers} others"
        )
    demand = lines.real("the demand to cover", 0)
    points = []
    for vertex in range(vertices):
        lines.expect("vertex", vertex)
        points.append((lines.real("a coordinate"), lines.real("a coordinate")))
    covers = sparse.lil_array((1 + facilities, customers), dtype=bool)
    for facility in range(1, 1 + facilities):
        lines.expect("facility", facility)
        for _ in range(lines.whole("the number of customers covered", 0, customers)):
            customer = lines.whole("a customer's number", 1 + facilities, vertices - 1)
            covers[facility, customer - 1 - facilities] = True
    if demand > (covered := np.count_nonzero(covers.sum(axis=0))):
        raise ProblemError(
            f"{path}: the demand is {demand:g}, but the facilities cover only {covered} customers; "
            "lower the demand"
        )
    rule = "exact" if distance == "tsplib" else distance
    travel = travel_by(rule, np.array(points[: 1 + facilities]))
    return Instance(Problem(travel, covers=covers, quotas=[demand]), np.arange(1 + facilities))
