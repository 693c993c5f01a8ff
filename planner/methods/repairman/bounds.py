"""Bounds on the least latency (the ant colony thesis, section 4.5.1)."""

from __future__ import annotations

from math import inf

import numpy as np

from planner.arrays import Floats, Ints
from planner.methods.repairman.latency import Calls, latency


def nearest_neighbour_bound(calls: Calls) -> float:
    """An upper bound: the latency of the nearest-neighbour route."""
    route = nearest_neighbour_route(calls)
    return inf if inf in calls.costs[route[:-1], route[1:]] else latency(calls, route)


def nearest_neighbour_route(calls: Calls) -> Ints:
    """Always go to the stop that can be served soonest."""
    route, waiting = [0], np.arange(1, len(calls.costs))
    while len(waiting):
        route.append(waiting[calls.costs[route[-1], waiting].argmin()])
        waiting = waiting[waiting != route[-1]]
    return np.array([*route, 0])


def spanning_tree_bound(calls: Calls) -> float:
    """A lower bound: the minimum spanning tree's edges, shortest first, times n, n - 1, ..., 1.

    This is Eq. 4.14, widened to hold for any urgency and for asymmetric costs. An edge counts in
    its cheaper direction, and delays the least urgent stops that could still be waiting.
    """
    either_way = np.minimum(calls.costs, calls.costs.T)
    either_way[0] = calls.costs[0]
    edges = np.sort(_spanning_edges(either_way))
    if len(edges) == 0:
        return 0.0
    way_home = calls.costs[1:, 0].min()
    if inf in (edges[-1], way_home):
        return inf
    waiting = np.sort(calls.urgency[1:]).cumsum()[::-1] + calls.urgency[0]
    return float(edges @ waiting + way_home * calls.urgency[0])


def _spanning_edges(costs: Floats) -> Floats:
    """Prim's method. SciPy's would take an edge of cost 0 for a missing one."""
    outside, reach = np.arange(1, len(costs)), costs[0, 1:]
    edges = []
    while len(outside):
        nearest = reach.argmin()
        edges.append(reach[nearest])
        reach = np.delete(np.minimum(reach, costs[outside[nearest], outside]), nearest)
        outside = np.delete(outside, nearest)
    return np.array(edges)
