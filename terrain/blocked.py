"""Find where the band is closed or unknown, by splitting a quadtree until each square is decided.

A station of a corridor meets floors and ceilings from one step either way, so the limits that close
it may lie two steps apart.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from _sightroute_kernel import lean_kernel
from terrain.air import Air
from terrain.arrays import Flags, Floats, Ints, lattice_points
from terrain.barriers import Barrier
from terrain.corridor import CEILING_LOSS_M, Limits
from terrain.ground import Ground
from terrain.outline import outline_squares
from terrain.surface import DISC_EXCESS, Surface, find_peaks, grid_box, in_bounds, peak, sweep_from
from terrain.threads import even_parts, in_threads

_OPEN, _DOUBTFUL, _UNKNOWN = range(3)
_QUARTERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
_FIRST_SQUARE_CELLS = 64
_LARGEST_LEAF_M = 5.0
_MOST_SQUARES = 4_000_000
"""Quartering stops short of this many squares, and the doubtful ones count as blocked."""
_BORDER_M = 1000.0
_PINCH_LEAF_M = 4.0
_FIRST_PINCH_LEAVES = 64
_MOST_PINCH_SQUARES = 200_000
"""Quartering stops short of this many squares, and the doubtful ones count as shut."""


class _Squares(NamedTuple):
    """`_Squares` holds the squares of one level of the quadtree, and what their test needs."""

    centres: Floats
    radius_m: float  # from a centre to a corner
    step_m: float  # the longest between the stations of a corridor
    one_grid: bool  # the surface is the ground
    coarse: bool  # and its cells are so wide that slopes bound a pinch better than peaks do


class _HeightRange(NamedTuple):
    """A `_HeightRange` bounds the ground round a point.

    `highest` is infinite if any of that ground is unknown, and `empty` is true if all of it is.
    """

    lowest: float
    highest: float
    empty: bool


def find_blocked_region(surface: Ground, ground: Ground, limits: Limits, step_m: float) -> Any:
    """Return a MultiPolygon over where the terrain alone closes the band or is unknown."""
    corner = np.maximum(surface.bounds[:2], ground.bounds[:2])
    extent = np.maximum(np.minimum(surface.bounds[2:], ground.bounds[2:]) - corner, 0)
    cell_m = min(surface.cell_m, ground.cell_m)
    leaf_m = max(min(cell_m / 8, _LARGEST_LEAF_M), 1.5)
    coarse = surface is ground and cell_m > 2 * (limits.margin_m + 2 * step_m)
    size = 1 << max(round(math.log2(_FIRST_SQUARE_CELLS * cell_m / leaf_m)), 0)
    columns, rows = (np.ceil(extent / (size * leaf_m)).astype(int) * size).tolist()
    corners = lattice_points(range(0, columns, size), range(0, rows, size)).astype(np.int64)
    clear = {}
    while True:
        centres = corner + (corners + size / 2) * leaf_m
        squares = _Squares(centres, size * leaf_m / math.sqrt(2), step_m, surface is ground, coarse)
        classes = _classify_squares(surface.arrays, ground.arrays, limits, squares)
        clear[size], corners = corners[classes == _OPEN], corners[classes == _DOUBTFUL]
        if size == 1 or 4 * len(corners) > _MOST_SQUARES:
            break
        size //= 2
        corners = (corners[:, None] + size * _QUARTERS).reshape(-1, 2)
    free = shapely.transform(outline_squares(clear), lambda xy: corner + xy * leaf_m)
    window = shapely.box(*(corner - _BORDER_M), *(corner + extent + _BORDER_M))
    return _simplify_outwards(window.difference(free), 1.05 * size * leaf_m)


def _simplify_outwards(region: Any, tolerance_m: float) -> Any:
    """Return a region with fewer corners that contains `region`.

    The buffer gives back what simplifying takes, and the union makes sure of it.
    """
    simple = shapely.simplify(shapely.get_parts(region), tolerance_m)
    grown = shapely.buffer(simple, 1.02 * tolerance_m, join_style="mitre", mitre_limit=1.5)
    return shapely.multipolygons(shapely.get_parts(shapely.union_all(grown).union(region)))


def _classify_squares(surface: Surface, ground: Surface, limits: Limits, squares: _Squares) -> Ints:
    classes = np.empty(len(squares.centres), np.int64)

    def classify(part: slice) -> None:
        some = squares._replace(centres=squares.centres[part])
        _fill_classes(surface, ground, limits, some, classes[part])

    in_threads(classify, even_parts(len(classes), 2048))
    return classes


@lean_kernel
def _fill_classes(
    surface: Surface, ground: Surface, limits: Limits, squares: _Squares, classes: Ints
) -> None:
    """Class each square as open, doubtful or unknown, by ever dearer bounds on its relief."""
    depth = limits.max_height_m - limits.min_clearance_m - CEILING_LOSS_M
    margin, apart, radius = limits.margin_m * DISC_EXCESS, 2 * squares.step_m, squares.radius_m
    for i in range(len(classes)):
        x, y = squares.centres[i, 0], squares.centres[i, 1]
        above = _bound_heights(surface, x, y, radius + max(margin, apart))
        below = above if squares.one_grid else _bound_heights(ground, x, y, radius + apart)
        if above.empty | below.empty:
            classes[i] = _UNKNOWN
            continue
        relief = above.highest - below.lowest if below.highest < math.inf else math.inf
        if squares.one_grid & (depth < relief < math.inf):
            relief = min(relief, _bound_by_slope(surface, x, y, radius, margin, squares.step_m))
        rough = (relief == math.inf) | (not squares.coarse)
        if (relief > depth) & rough & (radius < 2 * (margin + apart)):
            relief = peak(surface, x, y, 0.0, 0.0, radius + margin, 1.0)
            if relief < math.inf:
                relief += peak(ground, x, y, 0.0, 0.0, radius + apart, -1.0)
        classes[i] = _OPEN if relief <= depth else _DOUBTFUL


@lean_kernel
def _bound_heights(surface: Surface, x: float, y: float, radius: float) -> _HeightRange:
    """Return the range of the cells that shape the ground within `radius` of a point."""
    if not in_bounds(surface, x, y, -radius):
        return _HeightRange(math.inf, math.inf, True)
    heights, sweep = surface.heights, sweep_from(surface, x, y, 0.0, 0.0, radius)
    rows, columns = heights.shape
    least_u, least_v, most_u, most_v = grid_box(sweep)
    known = in_bounds(surface, x, y, radius) & (min(least_u, least_v) >= 0.5)
    known &= (most_u <= columns + 0.5) & (most_v <= rows + 0.5)
    top, left = max(int(least_v) - 1, 0), max(int(least_u) - 1, 0)
    lowest, highest = math.inf, -math.inf
    for row in range(top, min(int(most_v) + 1, rows)):
        for column in range(left, min(int(most_u) + 1, columns)):
            height = heights[row, column]
            if math.isnan(height):
                known = False
                continue
            lowest, highest = min(lowest, height), max(highest, height)
    return _HeightRange(lowest, highest if known else math.inf, lowest == math.inf)


@lean_kernel
def _bound_by_slope(
    ground: Surface, x: float, y: float, radius: float, margin: float, step: float
) -> float:
    """Return the most of the band that the ground can take at a station within `radius` of a point.

    The floor rises with the slope over the margin and a step. The ceiling falls by the dip of the
    ground under a step's chord, or with the slope where that is over `CEILING_LOSS_M`, which the
    caller has set aside. The gradient in a patch is linear, so it is greatest at a corner.
    """
    heights, sweep = ground.heights, sweep_from(ground, x, y, 0.0, 0.0, radius + margin + step)
    rows, columns = heights.shape
    least_u, least_v, most_u, most_v = grid_box(sweep)
    steepest, west, east, south, north = 0.0, math.inf, -math.inf, math.inf, -math.inf
    for row in range(max(int(least_v), 0), min(int(most_v), rows) + 1):
        for column in range(max(int(least_u), 0), min(int(most_u), columns) + 1):
            top, bottom = max(row - 1, 0), min(row, rows - 1)
            left, right = max(column - 1, 0), min(column, columns - 1)
            corner = np.float64(heights[top, left])
            along, down = heights[top, right] - corner, heights[bottom, left] - corner
            twist = heights[bottom, right] - corner - along - down
            if math.isnan(twist):
                return math.inf
            for end in range(4):
                p = min(most_u - column, 1.0) if end & 1 else max(least_u - column, 0.0)
                q = min(most_v - row, 1.0) if end & 2 else max(least_v - row, 0.0)
                by_u, by_v = along + twist * q, down + twist * p
                by_x = by_u * sweep.u_by_x + by_v * sweep.v_by_x
                by_y = by_u * sweep.u_by_y + by_v * sweep.v_by_y
                steepest = max(steepest, by_x * by_x + by_y * by_y)
                west, east = min(west, by_x), max(east, by_x)
                south, north = min(south, by_y), max(north, by_y)
    slope, dip = (
        math.sqrt(steepest),
        math.sqrt((east - west) ** 2 + (north - south) ** 2) * step / 4,
    )
    loss = dip if dip <= CEILING_LOSS_M else max(slope * step, CEILING_LOSS_M)
    return slope * (margin + step) + loss - CEILING_LOSS_M


def find_pinches(air: Air, barriers: Sequence[Barrier], step_m: float) -> Any:
    """Return polygons that hold every place where `barriers` leave a leg's corridor no room."""
    if not barriers:
        return shapely.Polygon()
    ground, size, shut = air.ground, _FIRST_PINCH_LEAVES, {}
    origin = np.array([ground.west, ground.south])
    extent = np.ceil(((ground.east, ground.north) - origin) / _PINCH_LEAF_M).astype(int)
    corners = lattice_points(*(range(0, end, size) for end in extent)).astype(np.int64)
    test = _BarrierTest(air, barriers, 2 * step_m)
    while True:
        is_open, is_shut = test.classify(
            origin + (corners + size / 2) * _PINCH_LEAF_M, size * _PINCH_LEAF_M / 2
        )
        doubtful = ~(is_open | is_shut)
        if size == 1 or 4 * doubtful.sum() > _MOST_PINCH_SQUARES:
            shut[size] = corners[~is_open]
            break
        shut[size], size = corners[is_shut], size // 2
        corners = (corners[doubtful, None] + size * _QUARTERS).reshape(-1, 2)
    squares = shapely.transform(outline_squares(shut), lambda xy: origin + xy * _PINCH_LEAF_M)
    # A leg that keeps off every barrier meets none, so the steps of the squares can be trimmed.
    tolerance_m = size * _PINCH_LEAF_M
    smooth = squares.simplify(tolerance_m).buffer(1.1 * tolerance_m, join_style="mitre")
    met = test.tree.geometries[test.tree.query(squares, "intersects")]
    return shapely.union_all(met).intersection(smooth.union(squares)).buffer(0)


class _BarrierTest:
    """A `_BarrierTest` judges squares by the barriers that meet them, and the ground below."""

    def __init__(self, air: Air, barriers: Sequence[Barrier], apart_m: float) -> None:
        self._air, self._apart_m = air, apart_m
        self.tree = shapely.STRtree([barrier.shape for barrier in barriers])
        shapely.prepare(self.tree.geometries)
        self._levels_m, self._is_ceiling, self._follows_ground, self._gradients = (
            np.array(field) for field in list(zip(*barriers, strict=True))[1:]
        )

    def classify(self, centres: Floats, half_m: float) -> tuple[Flags, Flags]:
        """Say whether each square is surely open, and whether it is surely shut."""
        half_m += self._apart_m
        boxes = shapely.box(*(centres - half_m).T, *(centres + half_m).T)
        square, barrier = self.tree.query(boxes)
        meets = shapely.intersects(self.tree.geometries[barrier], boxes[square])
        met, square = np.unique(square[meets], return_inverse=True)
        barrier, centres = barrier[meets], centres[met]
        covers = shapely.covers(self.tree.geometries[barrier], boxes[met[square]])

        min_clearance_m, max_height_m, margin_m = self._air.limits
        radius_m = half_m * math.sqrt(2)
        highest = find_peaks(self._air.ground, centres, radius_m + margin_m, 1.0)
        lowest = -find_peaks(self._air.ground, centres, radius_m, -1.0)
        canopy = highest
        if self._air.two_grids:
            canopy = np.maximum(
                find_peaks(self._air.surface, centres, radius_m + margin_m, 1.0), highest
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
