"""Work out how a crew gets from one launch site to another."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra, minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree
from scipy.spatial.distance import cdist

from missions.mission import Drive, Place, positions
from planner.arrays import Floats, Ints
from terrain import Frame

CIRCUITY = 1.3
"""Where no roads are given, a drive is taken to be this many times the straight distance."""
WALKING_KM_H = 4.0
_NODE_SPACING_M = 20.0
_SNAP_M = 30.0
"""A gap this short, between roads or from a road to a site, is only loose drawing."""


class _Roads(NamedTuple):
    """`_Roads` are a graph of (n, 2) nodes, with the time of each edge and the metres walked."""

    nodes: Floats
    seconds: sparse.csr_array
    walked_m: sparse.csr_array


class Driving:
    """`Driving` finds the quickest drives among the launch sites of `places`, along their roads."""

    def __init__(self, places: Sequence[Place], frame: Frame, speed_km_h: float | None) -> None:
        self._sites = [place for place in places if place.kind == "launch"]
        self._numbers = {place.name: number for number, place in enumerate(self._sites)}
        self._lines = [place.geometry for place in places if place.kind == "road"]
        self._frame, self._speed = frame, (speed_km_h or np.nan) / 3.6

    def seconds(self, origins: Sequence[str | None], sites: Sequence[str]) -> Floats:
        """Return the driving times as origins x sites.

        An origin of None is wherever the crew likes, so the drive from it takes no time.
        """
        times_s = np.zeros((len(origins), len(sites)))
        for row, origin in enumerate(origins):
            if origin is not None and set(sites) != {origin}:
                columns = [self._numbers[site] for site in sites]
                times_s[row] = self._times_s[self._numbers[origin], columns]
        return times_s

    def drive(self, origin: str | None, site: str) -> Drive | None:
        """Return the drive from `origin` to `site`, or None if the crew is there already."""
        if origin is None or origin == site:
            return None
        ends = [self._numbers[origin], self._numbers[site]]
        path, duration_s = self._xy[ends], float(self._times_s[*ends])
        if not self._lines:
            return Drive(origin, self._frame.to_lonlat(path), duration_s * self._speed, duration_s)
        spurs_m, (first, last) = self._join_roads(path)
        previous = dijkstra(self._roads.seconds, indices=last, return_predecessors=True)[1]
        nodes = [first]
        while nodes[-1] != last:
            nodes.append(previous[nodes[-1]])
        walked_m = spurs_m[spurs_m > _SNAP_M].sum()
        if len(nodes) > 1:
            walked_m += self._roads.walked_m[nodes[:-1], nodes[1:]].sum()
        line = shapely.LineString([path[0], *self._roads.nodes[nodes], path[1]])
        lonlat = self._frame.to_lonlat(shapely.get_coordinates(line.simplify(0.1)))
        return Drive(origin, lonlat, line.length, duration_s, float(walked_m))

    def time_walks_s(self, xy: Floats) -> Floats:
        """Return how long a crew walks to each place from the largest network of roads."""
        if not self._lines or np.isnan(self._speed):
            return np.zeros(len(xy))
        _, seconds, walked_m = self._roads
        labels = connected_components(seconds > walked_m.sign() * seconds)[1]
        graph = walked_m + 1e-9 * seconds
        gaps_m = dijkstra(graph, indices=np.argmax(labels == np.bincount(labels).argmax()))
        spurs_m, nodes = self._join_roads(xy)
        return np.asarray((gaps_m[nodes] + spurs_m * (spurs_m > _SNAP_M)) * 3.6 / WALKING_KM_H)

    @cached_property
    def _xy(self) -> Floats:
        return self._frame.to_local(positions(self._sites))

    @cached_property
    def _times_s(self) -> Floats:
        if not self._lines:
            return np.asarray(CIRCUITY * cdist(self._xy, self._xy) / self._speed)
        spurs_m, nodes = self._join_roads(self._xy)
        spurs_s = self._time_gaps_s(spurs_m)
        times_s = np.array([dijkstra(self._roads.seconds, indices=node)[nodes] for node in nodes])
        return np.asarray((times_s + spurs_s + spurs_s[:, None]) * ~np.eye(len(nodes), dtype=bool))

    def _join_roads(self, xy: Floats) -> tuple[Floats, Ints]:
        """Return the distance from each place to the nearest node of the roads, and that node."""
        spurs_m, nodes = KDTree(self._roads.nodes).query(xy)
        return spurs_m, nodes

    def _time_gaps_s(self, gaps_m: Floats) -> Floats:
        walking = min(WALKING_KM_H / 3.6, self._speed)
        return np.asarray(gaps_m / np.where(gaps_m > _SNAP_M, walking, self._speed))

    @cached_property
    def _roads(self) -> _Roads:
        """Return the graph of the roads, which meet wherever they cross and all run both ways."""
        lines = shapely.get_parts(shapely.union_all(self._frame.project(self._lines)))
        xy, line = shapely.get_coordinates(
            shapely.segmentize(lines, _NODE_SPACING_M), return_index=True
        )
        nodes, number = np.unique(xy, axis=0, return_inverse=True)
        edges = np.column_stack([number[:-1], number[1:]])[line[:-1] == line[1:]]
        gaps = _bridge_gaps(nodes, edges)
        pairs, first = np.unique(np.sort(np.vstack([edges, gaps])), axis=0, return_index=True)
        lengths_m, is_gap = np.hypot(*np.subtract(*nodes[pairs.T]).T), first >= len(edges)
        seconds = np.where(is_gap, self._time_gaps_s(lengths_m), lengths_m / self._speed)
        walked_m = lengths_m * (is_gap & (lengths_m > _SNAP_M))
        tables = (_as_graph(values, pairs, len(nodes)) for values in (seconds, walked_m))
        return _Roads(nodes, *tables)


def _bridge_gaps(nodes: Floats, edges: Ints) -> Ints:
    """Return links from dead ends to the nodes beside them, and the shortest to join the rest."""
    ends = np.flatnonzero(np.bincount(edges.ravel(), minlength=len(nodes)) == 1)
    beside = KDTree(nodes).query_ball_point(nodes[ends], _SNAP_M)
    pairs = [(end, node) for end, near in zip(ends, beside, strict=True) for node in near]
    snaps = np.array([pair for pair in pairs if pair[0] != pair[1]], np.int64).reshape(-1, 2)
    joined = np.vstack([edges, snaps])
    count, labels = connected_components(_as_graph(np.ones(len(joined)), joined, len(nodes)))
    if count == 1:
        return snaps
    triangles = Delaunay(nodes, qhull_options="QJ").simplices
    sides = np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    sides = sides[labels[sides[:, 0]] != labels[sides[:, 1]]]
    candidates = np.vstack([joined, sides])
    costs = np.r_[np.full(len(joined), 1e-9), np.hypot(*np.subtract(*nodes[sides.T]).T)]
    tree = minimum_spanning_tree(_as_graph(costs, candidates, len(nodes)))
    links = np.column_stack(tree.nonzero())
    return np.vstack([snaps, links[labels[links[:, 0]] != labels[links[:, 1]]]])


def _as_graph(values: Floats, pairs: Ints, count: int) -> sparse.csr_array:
    graph = sparse.csr_array((values, tuple(pairs.T.astype(np.int32))), (count, count))
    return graph.maximum(graph.T)
