"""Name the array types, and put points into the one layout that the kernels are compiled for."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from terrain.errors import TerrainError

Floats = NDArray[np.float64]
Heights = NDArray[np.float32]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Bounds = tuple[float, float, float, float]
"""A box is given as its west, south, east and north."""


def as_points(points: ArrayLike, width: int) -> Floats:
    """Return a contiguous (n, width) array. One point may stand alone, and xyz serves as xy."""
    array = np.asarray(points, np.float64)
    if array.size == 0:
        return np.empty((0, width))
    if array.ndim == 1:
        array = array[None]
    if array.ndim != 2 or not width <= array.shape[1] <= 3:
        raise TerrainError(f"expected points of shape (n, {width}), not {array.shape}")
    array = np.ascontiguousarray(array[:, :width])
    return array if array.flags.writeable else array.copy()


def as_pairs(first: ArrayLike, second: ArrayLike) -> tuple[Floats, Floats]:
    """Return two (n, 3) arrays of equal length. A single point is paired with each other one."""
    a, b = as_points(first, 3), as_points(second, 3)
    if len(a) == len(b):
        return a, b
    if len(a) == 1:
        return a.repeat(len(b), axis=0), b
    if len(b) == 1:
        return a, b.repeat(len(a), axis=0)
    raise TerrainError(f"cannot pair {len(a)} points with {len(b)}")


def lattice_points(xs: ArrayLike, ys: ArrayLike) -> Floats:
    """Return every (x, y), row by row, as an (n, 2) array."""
    return np.stack(np.meshgrid(np.asarray(xs, float), np.asarray(ys, float)), -1).reshape(-1, 2)
