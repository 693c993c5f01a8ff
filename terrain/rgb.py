"""Decode heights that are packed into the colours of a picture, as web maps serve them."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from rasterio.windows import Window

_SAMPLED_ROWS = 16
_STEEPEST_SLOPE, _TALLEST_STEP_M = 2.0, 10.0
"""In real ground, nine steps in ten from one cell to the next stay under one of these."""
_WEB_TILE = re.compile(r"/(\d\d?)/(\d+)/(\d+)(@2x)?\.(png|pngraw|webp)$", re.IGNORECASE)
_EQUATOR_M = 2 * math.pi * 6_378_137


class Encoding(NamedTuple):
    """An `Encoding` gives metres as `base_m` + `step_m` x (65,536 red + 256 green + blue)."""

    name: str
    base_m: float
    step_m: float
    lowest_m: float
    """`lowest_m` is the least believable height. Only Terrarium tiles hold the sea floor."""


ENCODINGS = (
    Encoding("Terrain-RGB", -10_000, 0.1, -500),
    Encoding("Terrarium", -32_768, 1 / 256, -11_000),
)


def pack_colours(colours: NDArray[Any]) -> NDArray[Any]:
    """Pack (3, rows, columns) bytes into one number a pixel; NaN for black, which is filler."""
    red, green, blue = colours.astype(np.float64)
    packed = (red * 256 + green) * 256 + blue
    return np.where(packed == 0, np.nan, packed)


def detect_encoding(dataset: Any, cell_m: float, highest_m: float) -> Encoding | None:
    """Return the encoding in which a picture is believable ground; None for a photo or a map."""
    if dataset.dtypes[0] != "uint8" or dataset.driver == "JPEG" or dataset.count < 3:
        return None
    rows = np.unique(np.linspace(0, dataset.height - 1, _SAMPLED_ROWS).astype(int)).tolist()
    windows = [Window(0, row, dataset.width, 1) for row in rows]
    colours = np.hstack([dataset.read([1, 2, 3], window=window) for window in windows])
    shown = np.vstack([dataset.dataset_mask(window=window) for window in windows]) > 0
    packed = np.where(shown, pack_colours(colours), np.nan)
    steps = np.abs(np.diff(packed))
    if not np.isfinite(steps).any() or (colours == colours[0]).all():
        return None
    for encoding in ENCODINGS:
        low_m, high_m = encoding.base_m + encoding.step_m * np.nanpercentile(packed, [0.1, 99.9])
        step_m = encoding.step_m * np.nanpercentile(steps, 90)
        smooth = step_m <= max(_STEEPEST_SLOPE * cell_m, _TALLEST_STEP_M)
        if smooth and encoding.lowest_m <= low_m and high_m <= highest_m:
            return encoding
    return None


def parse_web_tile(path: Path) -> tuple[int, int, int] | None:
    """Return the zoom, column and row of a file that lies at `ZOOM/X/Y.png`."""
    if not (match := _WEB_TILE.search(path.as_posix())):
        return None
    zoom, column, row = map(int, match.groups()[:3])
    return (zoom, column, row) if max(column, row) < 2**zoom else None


def place_web_tile(zoom: int, column: int, row: int, pixels: int) -> Affine:
    """Return the tile's transform in Web Mercator."""
    side_m = _EQUATOR_M / 2**zoom
    west, north = column * side_m - _EQUATOR_M / 2, _EQUATOR_M / 2 - row * side_m
    return Affine(side_m / pixels, 0, west, 0, -side_m / pixels, north)
