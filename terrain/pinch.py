"""Where barriers pinch the band shut, found by quartering squares until each is decided."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from _sightroute_kernel import lean_kernel
from terrain.air import Air
from terrain.arrays import Flags, Floats, lattice_points
from terrain.barriers import Barrier
from terrain.corridor import CEILING_LOSS_M
from terrain.outline import outline
from terrain.surface import Surface, peak
from terrain.threads import even_parts, in_threads

_QUARTERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
_LEAF_M = 4.0
_FIRST_SIZE = 64
_MOST_SQUARES = 200_000
"""Quartering stops short of this many squares, and the doubtful ones count as shut."""


def find_pinches(air: Air, barriers: Sequence[Barrier], step_m: float) -> Any:
    """Polygons that hold every place where `barriers` leave a leg's corridor no room.

    A station meets floors and ceilings from one step either way, so two steps apart at most.
    """
    if not barriers:
        return shapely.Polygon()
    ground, size, shut = air.ground, _FIRST_SIZE, {}
    origin = np.array([ground.west, ground.south])
    extent = np.ceil(((ground.east, ground.north) - origin) / _LEAF_M).astype(int)
    corners = lattice_points(*(range(0, end, size) for end in extent)).astype(np.int64)
    judge = _Judge(air, barriers, 2 * step_m)
    while True:
        is_open, is_shut = judge.decide(origin + (corners + size / 2) * _LEAF_M, size * _LEAF_M / 2)
        doubtful = ~(is_open | is_shut)
        if size == 1 or 4 * doubtful.sum() > _MOST_SQUARES:
            shut[size] = corners[~is_open]
            break
        shut[size], size = corners[is_shut], size // 2
        corners = (corners[doubtful, None] + size * _QUARTERS).reshape(-1, 2)
    squares = shapely.transform(outline(shut), lambda xy: origin + xy * _LEAF_M)
    # A leg that keeps off every barrier meets none, so the steps of the squares can be trimmed.
    tolerance_m = size * _LEAF_M
    smooth = squares.simplify(tolerance_m).buffer(1.1 * tolerance_m, join_style="mitre")
    met = judge.tree.geometries[judge.tree.query(squares, "intersects")]
    return shapely.union_all(met).intersection(smooth.union(squares)).buffer(0)


class _Judge:
    def __init__(self, air: Air, barriers: Sequence[Barrier], apart_m: float) -> None:
        self._air, self._apart_m = air, apart_m
        self.tree = shapely.STRtree([barrier.shape for barrier in barriers])
        shapely.prepare(self.tree.geometries)
        self._levels_m, self._is_ceiling, self._follows_ground, self._gradients = (
            np.array(field) for field in list(zip(*barriers, strict=True))[1:]
        )

    def decide(self, centres: Floats, half_m: float) -> tuple[Flags, Flags]:
        """Whether each square is surely open, and whether it is surely shut."""
        half_m += self._apart_m
        boxes = shapely.box(*(centres - half_m).T, *(centres + half_m).T)
        square, barrier = self.tree.query(boxes)
        meets = shapely.intersects(self.tree.geometries[barrier], boxes[square])
        met, square = np.unique(square[meets], return_inverse=True)
        barrier, centres = barrier[meets], centres[met]
        covers = shapely.covers(self.tree.geometries[barrier], boxes[met[square]])

        min_clearance_m, max_height_m, margin_m = self._air.limits
        radius_m = half_m * math.sqrt(2)
        highest = _find_peaks(self._air.ground, centres, radius_m + margin_m, 1.0)
        lowest = -_find_peaks(self._air.ground, centres, radius_m, -1.0)
        canopy = highest
        if self._air.two_grids:
            canopy = np.maximum(
                _find_peaks(self._air.surface, centres, radius_m + margin_m, 1.0), highest
            )
        level = self._levels_m[barrier] + (self._gradients[barrier] * centres[square]).sum(axis=1)
        tilt = half_m * np.abs(self._gradients[barrier]).sum(axis=1)
        follows, is_ceiling = self._follows_ground[barrier], self._is_ceiling[barrier]
        most = level + tilt + np.where(follows, highest[square], 0)
        least = level - tilt + np.where(follows, lowest[square], 0)

        floor, ceiling = canopy + min_clearance_m, lowest + max_height_m
        np.maximum.at(floor, square[~is_ceiling], most[~is_ceiling])
        np.minimum.at(ceiling, square[is_ceiling], least[is_ceiling])
        closes = np.where(
            is_ceiling,
            most < lowest[square] + min_clearance_m,
            least > highest[square] + max_height_m,
        )
        is_open, is_shut = np.ones(len(boxes), bool), np.zeros(len(boxes), bool)
        is_open[met] = floor <= ceiling - CEILING_LOSS_M
        is_shut[met[square[closes & covers]]] = True
        is_shut[met[np.isinf(canopy) & (half_m < margin_m + 2 * self._apart_m)]] = True
        return is_open, is_shut


def _find_peaks(surface: Surface, xy: Floats, radius_m: float, sign: float) -> Floats:
    out = np.empty(len(xy))
    in_threads(
        lambda part: _fill_peaks(surface, xy[part], radius_m, sign, out[part]),
        even_parts(len(xy), 4096),
    )
    return out


@lean_kernel
def _fill_peaks(surface: Surface, xy: Floats, radius: float, sign: float, out: Floats) -> None:
    for i in range(len(xy)):
        out[i] = peak(surface, xy[i, 0], xy[i, 1], 0.0, 0.0, radius, sign)
