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
_MOST_SQUARES = 4_000_000
"""Quartering stops short of this many squares, and the doubtful ones count as blocked."""
_BORDER_M = 1000.0


class _Squares(NamedTuple):
    centres: Floats
    radius_m: float  # from a centre to a corner
    step_m: float  # the longest between the stations of a corridor
    one_grid: bool  # the surface is the ground


class _Survey(NamedTuple):
    """Bounds on the ground round a point. `highest` and `slope` are infinite if any is unknown."""

    lowest: float
    highest: float
    slope: float
    empty: bool


def blocked_region(surface: Ground, ground: Ground, limits: Limits, step_m: float) -> Any:
    corner = np.maximum(surface.bounds[:2], ground.bounds[:2])
    extent = np.maximum(np.minimum(surface.bounds[2:], ground.bounds[2:]) - corner, 0)
    cell_m = min(surface.cell_m, ground.cell_m)
    leaf_m = max(min(cell_m / 8, step_m), 1.5)
    size = 1 << max(round(math.log2(_FIRST_SQUARE_CELLS * cell_m / leaf_m)), 0)
    columns, rows = (np.ceil(extent / (size * leaf_m)).astype(int) * size).tolist()
    corners = lattice_points(range(0, columns, size), range(0, rows, size)).astype(np.int64)
    clear = {}
    while True:
        centres = corner + (corners + size / 2) * leaf_m
        squares = _Squares(centres, size * leaf_m / math.sqrt(2), step_m, surface is ground)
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
        if squares.one_grid:
            relief = min(relief, above.slope * (margin + apart))
        if (relief > depth) & (radius < 2 * (margin + apart)):
            relief = peak(surface, x, y, 0.0, 0.0, radius + margin, 1.0)
            if relief < math.inf:
                relief += peak(ground, x, y, 0.0, 0.0, radius + apart, -1.0)
        verdicts[i] = _OPEN if relief <= depth else _DOUBTFUL


@lean_kernel
def _survey(surface: Surface, x: float, y: float, radius: float) -> _Survey:
    """Scan the cell centres that shape the ground within `radius` of a point."""
    if not in_bounds(surface, x, y, -radius):
        return _Survey(math.inf, math.inf, math.inf, True)
    heights, sweep = surface.heights, sweep_from(surface, x, y, 0.0, 0.0, radius)
    rows, columns = heights.shape
    least_u, least_v, most_u, most_v = grid_box(sweep)
    known = in_bounds(surface, x, y, radius) & (min(least_u, least_v) >= 0.5)
    known &= (most_u <= columns + 0.5) & (most_v <= rows + 0.5)
    top, left = max(int(least_v) - 1, 0), max(int(least_u) - 1, 0)
    lowest, highest, along, down = math.inf, -math.inf, 0.0, 0.0
    for row in range(top, min(int(most_v) + 1, rows)):
        for column in range(left, min(int(most_u) + 1, columns)):
            height = heights[row, column]
            if math.isnan(height):
                known = False
                continue
            lowest, highest = min(lowest, height), max(highest, height)
            along = max(along, abs(height - heights[row, max(column - 1, left)]))
            down = max(down, abs(height - heights[max(row - 1, top), column]))
    if not known:
        return _Survey(lowest, math.inf, math.inf, lowest == math.inf)
    east = along * abs(sweep.u_by_x) + down * abs(sweep.v_by_x)
    north = along * abs(sweep.u_by_y) + down * abs(sweep.v_by_y)
    return _Survey(lowest, highest, math.sqrt(east * east + north * north), False)
