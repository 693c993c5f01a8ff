"""Find the shortest ways round obstacles in the plane."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from planner.arrays import Bools, Floats, Ints

STAND_OFF_M = 0.25
"""A way turns this far outside an obstacle, so that rounding never puts it inside."""
_TESTED_TANGENTS = 400_000
"""Beyond this many candidate edges, each point is tried against its nearest corners alone."""
_ROWS_AT_ONCE = 256


class Roadmap:
    """A `Roadmap` is the reduced visibility graph of some polygons.

    A shortest way turns only at convex corners, and leaves each along a tangent. Keeping just
    those edges leaves about four for each pair of obstacles.
    """

    def __init__(self, obstacles: shapely.Geometry) -> None:
        self.obstacles = obstacles
        shapely.prepare(obstacles)
        outline = obstacles.buffer(STAND_OFF_M, join_style="mitre", mitre_limit=2)
        self._corners, self._before, self._after = _find_convex_corners(outline)

    def clear(self, starts: Floats, ends: Floats) -> Bools:
        """Tell whether each straight line misses every obstacle."""
        lines = shapely.linestrings(np.stack([starts, ends], axis=1))
        return np.asarray(~shapely.intersects(self.obstacles, lines))

    def ways(self, starts: Floats, ends: Floats) -> list[Floats | None]:
        """Return the corners at which each way turns, or None where there is no way."""
        points, index = np.unique(np.vstack([starts, ends]), axis=0, return_inverse=True)
        origins, destinations = index.reshape(2, -1)
        graph, count = self._graph(points), len(self._corners)
        ways: list[Floats | None] = [None] * len(starts)
        direct = self.clear(starts, ends)
        for leg in np.flatnonzero(direct):
            ways[leg] = np.empty((0, 2))
        for origin in np.unique(origins[~direct]):
            previous = dijkstra(graph, indices=count + origin, return_predecessors=True)[1]
            for leg in np.flatnonzero((origins == origin) & ~direct):
                turns = [previous[count + len(points) + destinations[leg]]]
                while 0 <= turns[-1] < count:
                    turns.append(previous[turns[-1]])
                if turns[-1] >= 0:
                    ways[leg] = self._drop_needless_turns(
                        starts[leg], self._corners[turns[-2::-1]], ends[leg]
                    )
        return ways

    def detours_m(self, points: Floats, sources: int) -> Floats:
        """Return what the way adds to a straight line, from the first `sources` points to all."""
        if not self.obstacles.intersects(shapely.multipoints(points).convex_hull):
            return np.zeros((sources, len(points)))
        first, second = np.triu_indices(sources, 1, len(points))
        barred = ~self.clear(points[first], points[second])
        first, second = first[barred], second[barred]
        detours = np.zeros((len(points), len(points)))
        if barred.any():
            origins, row = np.unique(first, return_inverse=True)
            lengths = dijkstra(self._graph(points), indices=len(self._corners) + origins)
            straight = np.hypot(*(points[first] - points[second]).T)
            extra = np.maximum(lengths[row, second - len(points)] - straight, 0)
            detours[first, second] = detours[second, first] = extra
        return detours[:sources]

    def _drop_needless_turns(self, start: Floats, turns: Floats, end: Floats) -> Floats:
        """Return `turns` without those that only the pruning of the graph made necessary."""
        way, kept = np.vstack([start, turns, end]), [0]
        while kept[-1] < len(way) - 1:
            ahead = way[kept[-1] + 1 :]
            in_view = self.clear(np.broadcast_to(way[kept[-1]], ahead.shape), ahead)
            kept.append(kept[-1] + 1 + int(np.flatnonzero(in_view).max(initial=0)))
        return way[kept[1:-1]]

    def _graph(self, points: Floats) -> sparse.csr_array:
        """Return a graph of the corners, each point as an origin, then each as a destination."""
        spokes, count = self._edges(points, *self._tangents(points)), len(points)
        blocks = [
            [self._between_corners, None, spokes.T],
            [spokes, sparse.csr_array((count, count)), None],
            [None, None, sparse.csr_array((count, count))],
        ]
        return sparse.block_array(blocks, format="csr")

    @cached_property
    def _between_corners(self) -> sparse.csr_array:
        edges = self._edges(self._corners, *self._tangents(self._corners, mutual=True))
        return edges.maximum(edges.T)

    def _edges(self, points: Floats, rows: Ints, corners: Ints) -> sparse.csr_array:
        """Return points x corners: the lengths of those of the given pairs that are in view."""
        seen = self.clear(points[rows], self._corners[corners])
        rows, corners = rows[seen], corners[seen]
        lengths = np.hypot(*(points[rows] - self._corners[corners]).T) + 1e-9
        return sparse.csr_array((lengths, (rows, corners)), (len(points), len(self._corners)))

    def _tangents(self, points: Floats, mutual: bool = False) -> tuple[Ints, Ints]:
        """Return the pairs of a point and a corner whose line is a tangent at the corner.

        If `mutual`, the points are the corners themselves, and the line is a tangent at both ends.
        """
        most = max(_TESTED_TANGENTS // max(len(points), len(self._corners), 1), 48)
        pairs = [np.empty((2, 0), np.int64)]
        for first in range(0, len(points), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            lines = self._corners - points[rows, None]
            grazes = _is_tangent(lines, self._before, self._after)
            if mutual:
                grazes &= _is_tangent(lines, self._before[rows, None], self._after[rows, None])
            if len(self._corners) > most:
                lengths = np.where(grazes, cdist(points[rows], self._corners), np.inf)
                grazes &= lengths <= np.partition(lengths, most, axis=1)[:, most, None]
            pairs.append(np.array(grazes.nonzero()) + np.array([[first], [0]]))
        found, corners = np.hstack(pairs)
        return found, corners


def _find_convex_corners(outline: shapely.Geometry) -> tuple[Floats, Floats, Floats]:
    """Return each convex corner, with the unit vectors to its two neighbours."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(outline)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    found = [np.empty((3, 0, 2))]
    for first, last in pairwise(np.searchsorted(ring, np.arange(len(rings) + 1))):
        here = points[first : last - 1]
        sides = [np.roll(here, shift, axis=0) - here for shift in (1, -1)]
        before, after = (side / np.hypot(*side.T)[:, None] for side in sides)
        found.append(np.array([here, before, after])[:, _cross(after, before) > 0])
    corners, before, after = np.concatenate(found, axis=1)
    return corners, before, after


def _is_tangent(lines: Floats, before: Floats, after: Floats) -> Bools:
    """Tell whether a corner's neighbours lie on one side of the line through it, or nearly on it.

    The allowance lets a way begin between an obstacle and the outline that stands off from it.
    """
    left, right = _cross(lines, before), _cross(lines, after)
    return (left * right >= 0) | (np.minimum(abs(left), abs(right)) < 2 * STAND_OFF_M)


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
