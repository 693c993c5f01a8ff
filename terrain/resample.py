"""Resample a tile's surface on to another grid, nowhere lower than it is on its own.

Along one axis the surface is straight between cell centres. Sampling it at new centres would cut
the corner at each summit between two of them, so both are raised by what was cut. Slopes stay
exact. Doing so along the rows and then along the columns bounds the whole bilinear surface.
"""

from __future__ import annotations

import numpy as np

from terrain.arrays import Floats, Heights

_COINCIDENT = 1e-6


def resample_above(heights: Heights, columns: Floats, rows: Floats) -> Heights:
    """Return the heights at evenly spaced `columns` and `rows`, counted from the first centre."""
    return _resample_rows(_resample_rows(heights.T, columns).T, rows)


def _resample_rows(heights: Heights, at: Floats) -> Heights:
    if at[0] > at[-1]:
        return _resample_rows(heights, at[::-1])[::-1]
    at = np.where(np.abs(at - at.round()) < _COINCIDENT, at.round(), at)
    sampled = _interpolate(heights, at.clip(0, len(heights) - 1))
    between = np.setdiff1d(np.arange(len(heights)), at)
    between = between[(at[0] < between) & (between < at[-1])]
    places = np.interp(between, at, np.arange(len(at)))
    cut, lift = heights[between] - _interpolate(sampled, places), np.zeros_like(sampled)
    with np.errstate(invalid="ignore"):  # Unknown ground spreads to both ends, as it should.
        for end in (np.floor(places), np.ceil(places)):
            np.maximum.at(lift, end.astype(int), cut)
    return sampled + lift


def _interpolate(heights: Heights, at: Floats) -> Heights:
    before, after = heights[np.floor(at).astype(int)], heights[np.ceil(at).astype(int)]
    return np.asarray(before + (after - before) * (at % 1)[:, None], np.float32)
