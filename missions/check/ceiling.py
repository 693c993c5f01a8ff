"""Check the ceiling: how far a path rises above the ground straight below it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from missions.check.fault import TOLERANCE_M, Fault, Kind
from missions.check.trace import Trace
from planner.arrays import Floats
from terrain import Ground

_ZOOMS = 4
_AROUND = np.linspace(-1, 1, 9)


def check_ceiling(
    trace: Trace, segments: NDArray[np.intp], ground: Ground, ceiling_m: float
) -> Iterator[Fault]:
    """Yield one fault for each of `segments` that is too high or over unknown ground.

    The path is sampled about four times a cell, and then ever more closely round each peak near the
    ceiling.
    """
    spacing_m = np.clip(ground.cell_m / 4, 0.1, 5)
    gaps = (np.hypot(*trace.steps[segments, :2].T) // spacing_m).astype(int) + 1
    segment, width = np.repeat(segments, gaps + 1), np.repeat(1 / gaps, gaps + 1)
    share = (np.arange(len(segment)) - np.repeat((gaps + 1).cumsum() - gaps - 1, gaps + 1)) * width
    above = _measure_agl_m(trace, ground, segment, share)

    suspects = _find_suspects(above, ceiling_m)
    segment, share, width = segment[suspects], share[suspects], width[suspects]
    for _ in range(_ZOOMS):
        nearby = np.clip(share[:, None] + width[:, None] * _AROUND, 0, 1)
        around = _measure_agl_m(trace, ground, np.repeat(segment, len(_AROUND)), nearby.ravel())
        best = around.reshape(nearby.shape).argmax(axis=1)
        share, width = nearby[np.arange(len(best)), best], width / 4
    above = _measure_agl_m(trace, ground, segment, share)

    high = np.flatnonzero(above > ceiling_m + TOLERANCE_M)
    highest_first = high[np.argsort(-above[high], kind="stable")]
    for n in highest_first[np.unique(segment[highest_first], return_index=True)[1]]:
        at = trace.path[segment[n]] + share[n] * trace.steps[segment[n]]
        if np.isfinite(above[n]):
            detail = f"{above[n]:.1f} m above the ground, where {ceiling_m:g} m is allowed"
            yield trace.fault(Kind.TOO_HIGH, int(segment[n]), at, detail)
        else:
            yield trace.fault(Kind.UNKNOWN_GROUND, int(segment[n]), at, "straight below")


def _measure_agl_m(
    trace: Trace, ground: Ground, segment: NDArray[np.intp], share: Floats
) -> Floats:
    """Return the AGL at a `share` of the way along each `segment`, or infinity if unknown."""
    points = trace.path[segment] + share[:, None] * trace.steps[segment]
    above = points[:, 2] - ground.heights(points[:, :2])
    return np.where(np.isnan(above), np.inf, above)


def _find_suspects(above: Floats, ceiling_m: float) -> NDArray[np.intp]:
    """Return the samples beside which the path could pass the ceiling, at the slopes there."""
    known = np.where(np.isfinite(above), above, 2 * ceiling_m + 1)
    change = np.pad(np.abs(np.diff(known)), 2)
    steepest = np.max([change[n : n + len(known)] for n in range(4)], axis=0)
    return np.flatnonzero(known + steepest > ceiling_m + TOLERANCE_M)
