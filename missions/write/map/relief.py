"""Draw the terrain as a shaded image, sampled at the centre of each of its pixels on the sheet."""

from __future__ import annotations

from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor
from scipy.interpolate import RectBivariateSpline
from scipy.ndimage import gaussian_filter

from missions.write.map.contours import Contours, trace_contours
from missions.write.map.sheet import Extent, Sheet
from missions.write.map.style import NO_DATA, PAPER
from planner.arrays import Floats
from terrain import Frame, Terrain

TINTS = ("#cfdcc3", "#e2e7cf", "#f0ead5", "#eadcc6", "#f4eee8")
"""The tints run from the lowest ground to the highest."""

_SHADOW = "#4a5568"
_SUN_ALTITUDE = np.radians(45)  # The sun is in the north-west, as readers of maps expect.
_PIXELS_A_CELL = 6
_MOST_CELLS = 4_000_000  # A window of more cells is read decimated.
_LATTICE_SIDE = 17
_LEAST_RISE_M = 20.0  # Flatter land than this does not get the whole range of tints.
_MOST_EXAGGERATION = 6.0
_STEEP = 0.55  # The steepest twentieth of the land is exaggerated towards this slope.

Singles = NDArray[np.float32]


class Relief(NamedTuple):
    """A `Relief` is a tinted hillshade of the terrain on the sheet, with its contours."""

    image: Image.Image
    extent: Extent
    """The extent is that of the image's outer edges."""
    span_m: tuple[float, float] | None
    """`span_m` holds the altitudes at the ends of `TINTS`, or is None if no ground is known."""
    has_unknown: bool
    contours: Contours | None


def shade_relief(terrain: Terrain, sheet: Sheet, extent: Extent, most_pixels: int) -> Relief:
    pixel_m = max(sqrt(extent.width * extent.height / most_pixels), terrain.cell_m / _PIXELS_A_CELL)
    pixel_m = min(pixel_m, max(extent.width, extent.height) / 256)
    shape = ceil(extent.height / pixel_m), ceil(extent.width / pixel_m)
    heights = sample_heights(terrain, sheet, extent, shape)
    known = np.isfinite(heights)
    if not known.any():
        return Relief(Image.new("RGB", (1, 1), NO_DATA), extent, None, True, None)

    low, high = np.percentile(_subsample(heights[known]), [0.5, 99.5]).tolist()
    spare = max(_LEAST_RISE_M - (high - low), 0) / 2
    span_m = low - spare, high + spare
    colours = _mix_palette()[_tint_levels(heights, span_m), _shade_hills(heights, pixel_m, terrain)]
    colours[~known] = ImageColor.getrgb(NO_DATA)
    lines = trace_contours(heights, extent, span_m)
    return Relief(Image.fromarray(colours), extent, span_m, not known.all(), lines)


def fade_edges(image: Image.Image) -> Image.Image:
    """Fade the edges into the paper, so that they are not taken for the terrain's own."""
    width, height = image.size
    ramps = [np.minimum(np.arange(n), np.arange(n)[::-1]) for n in (height, width)]
    rows, columns = ((ramp * 255 / (0.04 * min(image.size))).clip(0, 255) for ramp in ramps)
    mask = Image.fromarray(np.minimum.outer(rows.astype(np.uint8), columns.astype(np.uint8)))
    return Image.composite(image, Image.new("RGB", image.size, PAPER), mask)


def sample_heights(
    terrain: Terrain, sheet: Sheet, extent: Extent, shape: tuple[int, int]
) -> Singles:
    """Return the altitudes at the pixels' centres, north first, with NaN where unknown."""
    frame = Frame(*sheet.origin)
    xy = _locate_pixels(sheet, frame, extent, shape)
    edge = np.concatenate([xy[0], xy[-1], xy[:, 0], xy[:, -1]])
    ground = terrain.overview(frame, Extent.around(edge), _MOST_CELLS)
    return ground.heights(xy.reshape(-1, 2)).reshape(shape).astype(np.float32)


def _locate_pixels(sheet: Sheet, frame: Frame, extent: Extent, shape: tuple[int, int]) -> Floats:
    """Return (rows, columns, 2) positions in `frame`, by splines through a few exact ones."""
    knots = np.linspace(0, 1, _LATTICE_SIDE)
    x, y = np.meshgrid(extent.west + knots * extent.width, extent.north - knots * extent.height)
    exact = frame.to_local(sheet.unproject(np.column_stack([x.ravel(), y.ravel()])))
    rows, columns = ((np.arange(count) + 0.5) / count for count in shape)
    splines = (RectBivariateSpline(knots, knots, axis.reshape(x.shape)) for axis in exact.T)
    return np.stack([spline(rows, columns) for spline in splines], axis=2)


def _tint_levels(heights: Singles, span_m: tuple[float, float]) -> NDArray[np.uint8]:
    """Return where each height lies in `span_m`, from 0 to 255."""
    low, high = span_m
    return _quantise((heights - low) / (high - low))


def _shade_hills(heights: Singles, pixel_m: float, terrain: Terrain) -> NDArray[np.uint8]:
    """Return the hillshade: how squarely the sun strikes, from 0 to 255."""
    # The bilinear surface has creases, which a blur of a third of a cell hides.
    blur = min(terrain.cell_m / pixel_m / 3, 12)
    southward, eastward = (
        gaussian_filter(np.nan_to_num(slope, copy=False), blur, truncate=2.5)
        for slope in np.gradient(heights, np.float32(pixel_m))
    )
    steep = np.percentile(np.hypot(_subsample(southward), _subsample(eastward)), 95)
    stretch = np.float32(np.clip(_STEEP / max(steep, 1e-6), 0.5, _MOST_EXAGGERATION))
    facing = (southward + eastward) * (stretch * np.float32(np.cos(_SUN_ALTITUDE) / sqrt(2)))
    normal = np.sqrt(1 + stretch**2 * (southward**2 + eastward**2))
    return _quantise((facing + np.float32(np.sin(_SUN_ALTITUDE))) / normal)


def _mix_palette() -> NDArray[np.uint8]:
    """Return the RGB colours by tint level and light level. Level ground has the plain tint."""
    levels = np.linspace(0, 1, 256)
    stops = np.array([ImageColor.getrgb(tint) for tint in TINTS])
    tints = np.column_stack([np.interp(levels, np.linspace(0, 1, len(TINTS)), c) for c in stops.T])
    level_ground = np.sin(_SUN_ALTITUDE)
    shadow = np.interp(levels, [0, level_ground], [0.62, 0])[:, None]
    glare = np.interp(levels, [level_ground, 1], [0, 0.7])[:, None]
    colours = tints[:, None] * (1 - shadow - glare) + shadow * ImageColor.getrgb(_SHADOW)
    return np.asarray(colours + glare * 255).round().astype(np.uint8)


def _quantise(shares: Singles) -> NDArray[np.uint8]:
    return np.asarray(np.nan_to_num(shares).clip(0, 1) * 255, np.uint8)


def _subsample(values: Singles) -> Singles:
    """Return enough of the values for a percentile."""
    return values.ravel()[:: max(values.size // 50_000, 1)]
