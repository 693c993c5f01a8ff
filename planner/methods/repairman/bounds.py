"""Bound the least latency from above and below (the ant colony thesis, section 4.5.1)."""

from __future__ import annotations

from math import inf

import numpy as np

from planner.arrays import Floats, Ints
from planner.methods.repairman.latency import LatencyTable, latency


def nearest_neighbour_bound(table: LatencyTable) -> float:
    """Return an upper bound: the latency of the nearest-neighbour route."""
    route = nearest_neighbour_route(table)
    return inf if inf in table.costs[route[:-1], route[1:]] else latency(table, route)


def nearest_neighbour_route(table: LatencyTable) -> Ints:
    """Return the route that always goes to the stop that can be served soonest."""
    route, waiting = [0], np.arange(1, len(table.costs))
    while len(waiting):
        route.append(waiting[table.costs[route[-1], waiting].argmin()])
        waiting = waiting[waiting != route[-1]]
    return np.array([*route, 0])


def spanning_tree_bound(table: LatencyTable) -> float:
    """Return a lower bound: the spanning tree's edges, shortest first, times n, n - 1, ..., 1.

    This is Eq. 4.14, widened to hold for any urgency and for asymmetric costs. An edge counts in
    its cheaper direction, and delays the least urgent stops that could still be waiting.
    """
    either_way = np.minimum(table.costs, table.costs.T)
    either_way[0] = table.costs[0]
    edges = np.sort(_spanning_edges(either_way))
    if len(edges) == 0:
        return 0.0
    way_home = table.costs[1:, 0].min()
    if inf in (edges[-1], way_home):
        return inf
    waiting = np.sort(table.urgency[1:]).cumsum()[::-1] + table.urgency[0]
    return float(edges @ waiting + way_home * table.urgency[0])


def _spanning_edges(costs: Floats) -> Floats:
    """Return the tree's edge costs by Prim's method. SciPy's would take a cost of 0 for no edge."""
    outside, reach = np.arange(1, len(costs)), costs[0, 1:]
    edges = []
    while len(outside):
        nearest = reach.argmin()
        edges.append(reach[nearest])
        reach = np.delete(np.minimum(reach, costs[outside[nearest], outside]), nearest)
        outside = np.delete(outside, nearest)
    return np.array(edges)
