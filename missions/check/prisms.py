"""Find what the prisms among a plan's targets hide, from where rays cross their walls."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from missions.check.fault import TOLERANCE_M
from missions.mission import Place
from planner.arrays import Bools, Floats
from terrain import Frame

_SHAVED_M = 0.02
"""A ray may graze a corner by this much, which is put down to rounding."""
_RAYS_AT_ONCE = 5000


class Prisms:
    """`Prisms` holds the structures that block sight, each a footprint with a level roof.

    Positions are metres in `frame`, and altitudes are in the terrain's datum.
    """

    def __init__(self, places: Sequence[Place], frame: Frame) -> None:
        prisms = [(place.geometry, place.roof_m) for place in places if place.roof_m is not None]
        shapes = frame.project(np.array([shape for shape, _ in prisms], object))
        shapes = shapely.buffer(shapes, -_SHAVED_M, join_style="mitre")
        self._roofs_m = np.array([roof_m for _, roof_m in prisms], float) - TOLERANCE_M
        self._footprints = shapely.STRtree(shapes)
        polygons, prism = shapely.get_parts(shapes, return_index=True)
        rings, polygon = shapely.get_rings(polygons, return_index=True)
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        starts = np.flatnonzero(ring[1:] == ring[:-1])
        edges = np.stack([corners[starts], corners[starts + 1]], axis=1)
        self._edges, self._tops_m = edges @ [1, 1j], self._roofs_m[prism[polygon[ring[starts]]]]
        self._walls = shapely.STRtree(shapely.linestrings(edges))

    def hide(self, eyes: Floats, points: Floats) -> Bools:
        """Return whether a prism stands between each of the (n, 3) `eyes` and its point."""
        return np.asarray(points[:, 2] < self.find_shadows_m(eyes, points))

    def find_roofs_m(self, xy: Floats, beside_m: float = 0.0) -> Floats:
        """Return the altitude of the highest roof over each place or so far beside it, or -inf."""
        roofs_m = np.full(len(xy), -np.inf)
        if len(self._roofs_m):
            place, prism = self._footprints.query(shapely.points(xy), "dwithin", beside_m)
            np.maximum.at(roofs_m, place, self._roofs_m[prism])
        return roofs_m

    def find_shadows_m(self, eyes: Floats, points: Floats) -> Floats:
        """Return the altitude up to which each point's vertical is hidden from its eye."""
        shadows_m = self.find_roofs_m(points[:, :2])
        for first in range(0, len(points) if len(self._tops_m) else 0, _RAYS_AT_ONCE):
            part = slice(first, first + _RAYS_AT_ONCE)
            self._raise_shadows(shadows_m[part], eyes[part], points[part])
        return shadows_m

    def _raise_shadows(self, shadows_m: Floats, eyes: Floats, points: Floats) -> None:
        points = np.nan_to_num(points, nan=self._tops_m.max())
        steps, to_top_m = eyes - points, self._tops_m.max() - points[:, 2]
        # Nothing hides the part of a ray that is above the highest roof.
        low = np.where(steps[:, 2] > 0, to_top_m / np.maximum(steps[:, 2], 1e-9), 1).clip(0, 1)
        ends = points[:, :2] + low[:, None] * steps[:, :2]
        ray, wall = self._walls.query(shapely.linestrings(np.stack([points[:, :2], ends], axis=1)))
        step, start = steps[ray, :2] @ [1, 1j], self._edges[wall, 0] - points[ray, :2] @ [1, 1j]
        edge = self._edges[wall, 1] - self._edges[wall, 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            on_ray, on_edge = (
                (start.conj() * v).imag / (step.conj() * edge).imag for v in (edge, step)
            )
            lowest_m = (self._tops_m[wall] - on_ray * eyes[ray, 2]) / (1 - on_ray)
        crosses = (on_ray > 0) & (on_ray < 1) & (on_edge >= 0) & (on_edge <= 1)
        np.maximum.at(shadows_m, ray[crosses], lowest_m[crosses])
