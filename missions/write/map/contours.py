"""Draw contour lines, which keep the lie of the land legible where shading alone is a blur."""

from __future__ import annotations

from math import ceil, floor, log10, sqrt
from typing import NamedTuple

import numpy as np
import shapely
from contourpy import LineType, contour_generator
from numpy.typing import NDArray

from missions.write.map.sheet import Extent
from planner.arrays import Floats

_MOST_SAMPLES = 400_000
_FEWEST_LEVELS = 6
_MOST_LEVELS = 24
_MOST_CROSSINGS = 0.11  # Per pair of neighbouring samples. More is noise, as of trees and roofs.
_SHORTEST_SAMPLES = 16


class Contours(NamedTuple):
    """`Contours` holds a map's contour lines, and the difference in altitude between them."""

    interval_m: float
    lines: list[Floats]
    """Each line is (n, 2) positions on the sheet."""

    @property
    def label(self) -> str:
        return f"Contours, {self.interval_m:g} m"


def trace_contours(
    heights: NDArray[np.float32], extent: Extent, span_m: tuple[float, float]
) -> Contours | None:
    """Return the contours of `heights`, or None if the ground is too rough or too flat.

    `heights` holds the pixels of `extent`, north first. `span_m` holds the low and the high
    altitude between which the levels are counted.
    """
    step = ceil(sqrt(heights.size / _MOST_SAMPLES))
    rows, columns = ((np.arange(count)[::step] + 0.5) / count for count in heights.shape)
    samples = heights[::step, ::step]
    interval_m = _choose_interval_m(samples, span_m[1] - span_m[0])
    if interval_m is None or min(samples.shape) < 2:
        return None
    x, y = extent.west + columns * extent.width, extent.north - rows * extent.height
    tracer = contour_generator(x, y, samples, line_type=LineType.Separate)
    # Levels lie just off round numbers, so that level water or whole-metre heights draw no maze.
    levels = np.arange(ceil(np.nanmin(samples) / interval_m), np.nanmax(samples) / interval_m)
    lines = [
        shapely.LineString(line)
        for level in levels
        for line in tracer.lines((level + 0.001) * interval_m)
        if len(line) >= _SHORTEST_SAMPLES
    ]
    simple = shapely.simplify(lines, (x[1] - x[0]) / 10, preserve_topology=False)
    return Contours(interval_m, list(map(shapely.get_coordinates, simple))) if lines else None


def _choose_interval_m(samples: NDArray[np.float32], rise_m: float) -> float | None:
    """Return the finest round interval that does not crowd the map, if it leaves enough levels."""
    slopes = np.abs(np.diff(samples, axis=1))
    if not np.isfinite(slopes).any():
        return None
    least_m = max(rise_m / _MOST_LEVELS, float(np.nanmean(slopes)) / _MOST_CROSSINGS)
    power = 10.0 ** floor(log10(least_m))
    interval_m = next(power * each for each in (1, 2, 5, 10) if power * each >= least_m)
    return interval_m if _FEWEST_LEVELS * interval_m <= rise_m else None
