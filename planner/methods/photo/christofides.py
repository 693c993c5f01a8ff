"""Build Christofides' tour by short cuts along a spanning tree and a perfect matching."""

from __future__ import annotations

import numpy as np
import rustworkx as rx
from scipy.sparse import csgraph

from planner.arrays import Floats, Ints

_STEPS = 2**48
"""The matching takes whole numbers, so costs are measured in this many steps of the dearest."""


def christofides(costs: Floats) -> list[int]:
    """Return a cycle from node 0, built on the mean of each leg's two costs.

    Of the cycle's two directions, the cheaper is returned.
    """
    mean = (costs + costs.T) / 2
    mean /= mean.max() or 1
    tree = csgraph.minimum_spanning_tree(np.triu(mean + 1, 1))  # To scipy, 0 would be no edge.
    edges = np.argwhere(tree.toarray()).tolist()
    odd = np.flatnonzero(np.bincount(np.ravel(edges).astype(int)) % 2)
    edges += odd[_perfect_matching(mean[np.ix_(odd, odd)])].tolist()
    tour = list(dict.fromkeys(_euler_circuit(len(costs), edges)))
    return min(tour, [0, *tour[:0:-1]], key=lambda way: costs[way, np.roll(way, -1)].sum())


def _perfect_matching(costs: Floats) -> Ints:
    """Return the cheapest pairing of all nodes, by the blossom algorithm."""
    graph = rx.PyGraph.from_adjacency_matrix(np.triu(np.round((2 - costs) * _STEPS), 1))
    pairs = rx.max_weight_matching(graph, max_cardinality=True, weight_fn=int)
    return np.array(sorted(map(sorted, pairs)), np.int64).reshape(-1, 2)


def _euler_circuit(count: int, edges: list[list[int]]) -> list[int]:
    """Return an Euler circuit from node 0, by Hierholzer's algorithm."""
    onward: list[list[int]] = [[] for _ in range(count)]
    for first, second in edges:
        onward[first].append(second)
        onward[second].append(first)
    circuit, path = [], [0]
    while path:
        if onward[path[-1]]:
            path.append(onward[path[-1]].pop())
            onward[path[-1]].remove(path[-2])
        else:
            circuit.append(path.pop())
    return circuit
