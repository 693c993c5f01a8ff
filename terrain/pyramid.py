"""Build and read the pyramid of maxima, which lets a ray or a leg skip open air.

Level k, from 1, holds the greatest height in each block of 2^k by 2^k patches, and infinity where
any of the block is unknown.
"""

from __future__ import annotations

import math

import numpy as np

from _sightroute_kernel import lean_inline_kernel, lean_kernel
from terrain.arrays import Heights, Ints
from terrain.surface import Surface, grid_box, in_bounds, sweep_from


def build_pyramid(heights: Heights) -> tuple[Heights, Ints]:
    """Return the levels end to end, and where each starts."""
    rows, columns = heights.shape
    levels = range(1, max(rows, columns).bit_length() + 1)
    shapes = [((rows >> level) + 1, (columns >> level) + 1) for level in levels]
    starts = np.cumsum([0, 0, *map(math.prod, shapes)], dtype=np.int64)
    maxima, below = np.empty(starts[-1], np.float32), heights
    for level, shape in zip(levels, shapes, strict=True):
        above = maxima[starts[level] : starts[level + 1]].reshape(shape)
        _pool(below, above, int(level == 1))
        below = above
    return maxima, starts[:-1]


@lean_kernel
def _pool(below: Heights, above: Heights, overlap: int) -> None:
    """Halve a level. Neighbouring patches share cell centres, so the first level overlaps by 1."""
    last_row, last_column = below.shape[0] - 1, below.shape[1] - 1
    for i in range(above.shape[0]):
        maxima = above[i]
        maxima[:] = -math.inf
        for row in range(max(2 * i - overlap, 0), min(2 * i + 1, last_row) + 1):
            heights = below[row]
            for j in range(min(len(maxima), (last_column + overlap) // 2 + 1)):
                a, b = heights[max(2 * j - overlap, 0)], heights[min(2 * j, last_column)]
                c = heights[min(2 * j + 1, last_column)]
                unknown = math.isnan(a) | math.isnan(b) | math.isnan(c)
                maxima[j] = math.inf if unknown else max(maxima[j], a, b, c)


@lean_inline_kernel
def block_maximum(surface: Surface, level: int, column: int, row: int) -> float:
    width = (surface.heights.shape[1] >> level) + 1
    return float(surface.maxima[surface.level_starts[level] + row * width + column])


@lean_kernel
def rough_peak(surface: Surface, x: float, y: float, dx: float, dy: float, radius: float) -> float:
    """Return a quick, loose bound on `surface.peak`; infinity if any ground may be unknown."""
    if not (in_bounds(surface, x, y, radius) & in_bounds(surface, x + dx, y + dy, radius)):
        return math.inf
    least_u, least_v, most_u, most_v = grid_box(sweep_from(surface, x, y, dx, dy, radius))
    rows, columns = surface.heights.shape
    if (min(least_u, least_v) < 0.5) | (most_u > columns + 0.5) | (most_v > rows + 0.5):
        return math.inf
    level = 1
    while (2 << level) < max(most_u - least_u, most_v - least_v):
        level += 1
    most = -math.inf
    for row in range(int(least_v) >> level, (int(most_v) >> level) + 1):
        for column in range(int(least_u) >> level, (int(most_u) >> level) + 1):
            most = max(most, block_maximum(surface, level, column, row))
    return most
