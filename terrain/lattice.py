"""Tabulate the mapping from a frame to a raster's grid, so that compiled code can use it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from terrain.arrays import Bounds, Floats, lattice_points

_TOLERANCE_M = 0.005
_MOST_STEPS = 512


class Lattice(NamedTuple):
    """A `Lattice` maps a frame to a raster's pixels, by interpolation between tabulated points."""

    pixels: Floats  # (column, row) at evenly spaced points, south to north by west to east
    error_m: float  # of bilinear interpolation between them
    straight_m: float  # the longest line of the frame that stays within tolerance of a grid line


def fit_lattice(to_pixels: Callable[[Floats], Floats], bounds: Bounds, cell_m: float) -> Lattice:
    """Return a lattice of `to_pixels` over `bounds`.

    The spacing is halved until interpolation is within tolerance, or there are `_MOST_STEPS` steps.
    """
    west, south, east, north = bounds
    steps = 4
    while True:
        xy = lattice_points(
            np.linspace(west, east, steps + 1), np.linspace(south, north, steps + 1)
        )
        pixels = to_pixels(xy).reshape(steps + 1, steps + 1, 2)
        across, up, twist = (
            float(np.linalg.norm(change, axis=-1).max()) * cell_m
            for change in (
                np.diff(pixels, 2, axis=1),
                np.diff(pixels, 2, axis=0),
                np.diff(np.diff(pixels, axis=0), axis=1),
            )
        )
        error_m = (across + up) / 8
        if not error_m > _TOLERANCE_M or steps == _MOST_STEPS:
            break
        steps *= 2
    dx, dy = (east - west) / steps, (north - south) / steps
    curvature = max(across / dx**2, up / dy**2) + twist / (dx * dy)
    straight_m = max(float(np.sqrt(8 * _TOLERANCE_M / max(curvature, 1e-15))), 10.0)
    return Lattice(pixels, error_m, straight_m)
