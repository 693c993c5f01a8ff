"""Pick a few points that stand for many."""

from __future__ import annotations

import numpy as np

from planner.arrays import Floats, Ints


def thin_on_grid(points: Floats, side_m: float) -> Ints:
    """Return the row of the first point in each square of a grid."""
    return np.unique(np.floor(points[:, :2] / side_m) @ [1, 1j], return_index=True)[1]


def spread(points: Floats, most: int) -> Ints:
    """Return the rows of at most `most` points that lie evenly among them all."""
    side_m = max(float(np.ptp(points[:, :2], axis=0).max()) / most, 1.0)
    while len(rows := thin_on_grid(points, side_m)) > most:
        side_m *= max(np.sqrt(len(rows) / most), 1.1)
    return rows
