"""Find ways round what a straight leg must climb over or dive under."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from missions.airspace.roadmap import STAND_OFF_M
from planner.arrays import Floats


class Bypasses:
    """`Bypasses` finds a leg's two ways round the convex hull of the humps that its track crosses.

    A hump is the footprint of an obstruction that raises the floor or lowers the ceiling.
    """

    def __init__(self, humps: shapely.Geometry) -> None:
        self._tree = shapely.STRtree(shapely.get_parts(humps))
        hulls = shapely.convex_hull(self._tree.geometries)
        self._hulls = shapely.buffer(hulls, STAND_OFF_M, join_style="mitre", mitre_limit=2)

    def find(self, starts: Floats, ends: Floats, longest_m: Floats) -> Iterator[tuple[int, Floats]]:
        """Yield a leg's index and (k, 2) corners, for each way shorter than its `longest_m`."""
        tracks = shapely.linestrings(np.stack([starts, ends], axis=1))
        legs, humps = self._tree.query(tracks, "intersects")
        hulls = self._hulls[humps]
        apart = ~shapely.intersects_xy(hulls, *starts[legs].T)
        apart &= ~shapely.intersects_xy(hulls, *ends[legs].T)
        legs, firsts = np.unique(legs[apart], return_index=True)
        for leg, crossed in zip(legs.tolist(), np.split(hulls[apart], firsts[1:]), strict=False):
            hull = shapely.GeometryCollection([tracks[leg], *crossed]).convex_hull
            ring = shapely.get_coordinates(hull)[:-1]
            at_start, at_end = ((ring == end[leg]).all(axis=1) for end in (starts, ends))
            if not (at_start.any() and at_end.any()):
                continue
            for turn in (1, -1):
                order = (at_start.argmax() + turn * np.arange(len(ring))) % len(ring)
                way = ring[order[: at_end[order].argmax() + 1]]
                if np.hypot(*np.diff(way, axis=0).T).sum() < longest_m[leg]:
                    yield leg, way[1:-1]
