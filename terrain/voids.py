"""Fill each small void at the height of the highest cell on its rim."""

from __future__ import annotations

import itertools

import numpy as np

from terrain.arrays import Heights

MAX_VOID_M = 300.0


def count_widest_void(cell_m: float) -> int:
    """Return the most cells that a small void spans in either direction."""
    return int(np.clip(round(MAX_VOID_M / cell_m), 3, 1000))


def fill_small_voids(heights: Heights, widest: int) -> None:
    """Fill in place each void that is small and has a rim all round."""
    from scipy import ndimage  # slow to import, and needed by few runs

    labels, count = ndimage.label(np.isnan(heights), np.ones((3, 3)))
    small = np.zeros(count + 1, np.bool_)
    for label, spans in enumerate(ndimage.find_objects(labels), start=1):
        small[label] = all(
            span.start > 0 and span.stop < size and span.stop - span.start <= widest
            for span, size in zip(spans, heights.shape, strict=True)
        )
    rows, columns = np.nonzero(small[labels])
    voids, rims = labels[rows, columns], np.full(count + 1, -np.inf, np.float32)
    for down, across in itertools.product((-1, 0, 1), repeat=2):
        np.fmax.at(rims, voids, heights[rows + down, columns + across])
    heights[rows, columns] = rims[voids]
