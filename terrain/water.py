"""Find which nodata is water. A void is sea only where the nearest known ground is a shore."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

from terrain.arrays import Flags, Heights
from terrain.mosaic import Cells

_BLOCK = 512
_BANK_M, _BANK_SLOPE, _HIGHEST_BANK_M = 10.0, 0.5, 60.0
"""A shore's last cell may stand above the water by a bank plus half its own width, up to a cap."""

Reader = Callable[[Cells, int], Heights]
"""A reader gives the heights of some cells, at about every nth of them."""


class Sea:
    """A `Sea` tells water from other voids in a grid.

    It judges fixed blocks, so that no verdict depends on the window that asks for it.
    """

    def __init__(self, level_m: float, cell_m: float, extent: Cells) -> None:
        self.level_m = level_m
        self._shore_m = level_m + min(_BANK_M + _BANK_SLOPE * cell_m, _HIGHEST_BANK_M)
        self._extent = extent
        self._blocks: dict[Cells, Flags] = {}

    def find_water(self, cells: Cells, voids: Flags, read: Reader) -> Flags:
        """Return those of the `voids` among `cells` that lie off a shore."""
        water = np.zeros_like(voids)
        lefts = range(cells.left // _BLOCK * _BLOCK, cells.right, _BLOCK)
        tops = range(cells.top // _BLOCK * _BLOCK, cells.bottom, _BLOCK)
        for left, top in itertools.product(lefts, tops):
            block = Cells(left, top, left + _BLOCK, top + _BLOCK).within(self._extent)
            shared = block.within(cells)
            if voids[shared.slices_in(cells)].any():
                if block not in self._blocks:
                    self._blocks[block] = self._judge_block(block, read)
                water[shared.slices_in(cells)] = self._blocks[block][shared.slices_in(block)]
        return water & voids

    def _judge_block(self, block: Cells, read: Reader) -> Flags:
        """Say of each cell in a block whether the known ground nearest to it is a shore.

        The search looks ever farther and more coarsely, until that ground is found for every cell.
        """
        from scipy import ndimage  # slow to import, and needed by few runs

        nearest_m, step = np.full(block.shape, np.nan), 1
        while True:
            reach = step * _BLOCK // 2
            around = block.grown(reach).within(self._extent)
            heights = read(around, step)
            if not (unknown := np.isnan(heights)).all():
                own = np.ix_(*(np.r_[span] // step for span in block.slices_in(around)))
                apart, nearest = ndimage.distance_transform_edt(unknown, return_indices=True)
                sure = (apart[own] * step <= reach) | (around == self._extent)
                found = sure & np.isnan(nearest_m)
                nearest_m[found] = heights[tuple(nearest)][own][found]
            if around == self._extent or not np.isnan(nearest_m).any():
                return nearest_m <= self._shore_m
            step *= 4
