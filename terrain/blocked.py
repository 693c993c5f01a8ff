"""Where the band is closed or unknown, found by quartering squares until each is decided."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from _sightroute_kernel import lean_kernel
from terrain.arrays import Floats, Ints, lattice_points
from terrain.corridor import CEILING_LOSS_M, Limits
from terrain.ground import Ground
from terrain.outline import outline
from terrain.surface import DISC_EXCESS, Surface, grid_box, in_bounds, peak, sweep_from
from terrain.threads import even_parts, in_threads

_OPEN, _DOUBTFUL, _UNKNOWN = range(3)
_QUARTERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
_FIRST_SQUARE_CELLS = 64
_LARGEST_LEAF_M = 5.0
_MOST_SQUARES = 4_000_000
"""Quartering stops short of this many squares, and the doubtful ones count as blocked."""
_BORDER_M = 1000.0


class _Squares(NamedTuple):
    centres: Floats
    radius_m: float  # from a centre to a corner
    step_m: float  # the longest between the stations of a corridor
    one_grid: bool  # the surface is the ground
    coarse: bool  # and its cells are so wide that slopes bound a pinch better than peaks do


class _Survey(NamedTuple):
    """Bounds on the ground round a point. `highest` is infinite if any is unknown."""

    lowest: float
    highest: float
    empty: bool


def blocked_region(surface: Ground, ground: Ground, limits: Limits, step_m: float) -> Any:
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
        verdicts = _judge(surface.arrays, ground.arrays, limits, squares)
        clear[size], corners = corners[verdicts == _OPEN], corners[verdicts == _DOUBTFUL]
        if size == 1 or 4 * len(corners) > _MOST_SQUARES:
            break
        size //= 2
        corners = (corners[:, None] + size * _QUARTERS).reshape(-1, 2)
    free = shapely.transform(outline(clear), lambda xy: corner + xy * leaf_m)
    window = shapely.box(*(corner - _BORDER_M), *(corner + extent + _BORDER_M))
    return _simple_cover(window.difference(free), 1.05 * size * leaf_m)


def _simple_cover(region: Any, tolerance_m: float) -> Any:
    """The buffer gives back what simplifying takes, and the union makes sure of it."""
    simple = shapely.simplify(shapely.get_parts(region), tolerance_m)
    grown = shapely.buffer(simple, 1.02 * tolerance_m, join_style="mitre", mitre_limit=1.5)
    return shapely.multipolygons(shapely.get_parts(shapely.union_all(grown).union(region)))


def _judge(surface: Surface, ground: Surface, limits: Limits, squares: _Squares) -> Ints:
    verdicts = np.empty(len(squares.centres), np.int64)

    def judge(part: slice) -> None:
        some = squares._replace(centres=squares.centres[part])
        _fill_verdicts(surface, ground, limits, some, verdicts[part])

    in_threads(judge, even_parts(len(verdicts), 2048))
    return verdicts


@lean_kernel
def _fill_verdicts(
    surface: Surface, ground: Surface, limits: Limits, squares: _Squares, verdicts: Ints
) -> None:
    """A station meets floors and ceilings from one step either way, so two steps apart at most."""
    depth = limits.max_height_m - limits.min_clearance_m - CEILING_LOSS_M
    margin, apart, radius = limits.margin_m * DISC_EXCESS, 2 * squares.step_m, squares.radius_m
    for i in range(len(verdicts)):
        x, y = squares.centres[i, 0], squares.centres[i, 1]
        above = _survey(surface, x, y, radius + max(margin, apart))
        below = above if squares.one_grid else _survey(ground, x, y, radius + apart)
        if above.empty | below.empty:
            verdicts[i] = _UNKNOWN
            continue
        relief = above.highest - below.lowest if below.highest < math.inf else math.inf
        if squares.one_grid & (depth < relief < math.inf):
            relief = min(relief, _bound_by_slope(surface, x, y, radius, margin, squares.step_m))
        rough = (relief == math.inf) | (not squares.coarse)
        if (relief > depth) & rough & (radius < 2 * (margin + apart)):
            relief = peak(surface, x, y, 0.0, 0.0, radius + margin, 1.0)
            if relief < math.inf:
                relief += peak(ground, x, y, 0.0, 0.0, radius + apart, -1.0)
        verdicts[i] = _OPEN if relief <= depth else _DOUBTFUL


@lean_kernel
def _survey(surface: Surface, x: float, y: float, radius: float) -> _Survey:
    """Scan the cell centres that shape the ground within `radius` of a point."""
    if not in_bounds(surface, x, y, -radius):
        return _Survey(math.inf, math.inf, True)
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
    return _Survey(lowest, highest if known else math.inf, lowest == math.inf)


@lean_kernel
def _bound_by_slope(
    ground: Surface, x: float, y: float, radius: float, margin: float, step: float
) -> float:
    """The most of the band that the ground can take at a station within `radius` of a point.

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
