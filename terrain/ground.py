"""Hold a window of terrain in memory, and find its heights and lines of sight in a frame."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from terrain import sight
from terrain.arrays import Bounds, Flags, Floats, Heights, as_pairs, as_points
from terrain.errors import TerrainError
from terrain.frame import Frame
from terrain.lattice import Lattice, fit_lattice
from terrain.pyramid import build_pyramid
from terrain.surface import Surface, find_peaks


class Ground:
    """A `Ground` is the bilinear surface through a raster's cell centres, in the raster's own grid.

    Points are metres in `frame`, with altitudes in the raster's datum. Ground is unknown outside
    `bounds`, off the raster, and between a nodata cell's centre and its neighbours' centres.
    Make one with `Terrain.window` or `Ground.from_array`.
    """

    def __init__(
        self,
        cells: Heights,
        lattice: Lattice,
        frame: Frame,
        bounds: Bounds,
        cell_m: float,
        warnings: Sequence[str] = (),
    ) -> None:
        self.frame = frame
        self.bounds = bounds
        self.cell_m = cell_m
        self.warnings = list(warnings)
        west, south, east, north = map(float, bounds)
        grid, pyramid = lattice.pixels + 0.5, build_pyramid(cells)
        self.arrays = Surface(cells, grid, *pyramid, west, south, east, north, lattice.straight_m)
        """`arrays` holds the ground in the form that this package's compiled code reads."""

    @classmethod
    def from_array(
        cls,
        heights: ArrayLike,
        cell_m: float = 1.0,
        origin: tuple[float, float] = (0.0, 0.0),
        frame: Frame | None = None,
    ) -> Ground:
        """Make ground from rows of heights, north first, with its south-west corner at `origin`."""
        cells = np.array(heights, np.float32, order="C")
        if cells.ndim != 2 or not cells.size or not 0 < cell_m < math.inf:
            raise TerrainError("ground needs a 2D array of heights and a positive cell size")
        cells[np.isinf(cells)] = np.nan
        west, south = origin
        east, north = west + cells.shape[1] * cell_m, south + cells.shape[0] * cell_m
        bounds = (west, south, east, north)
        lattice = fit_lattice(lambda xy: (xy - (west, north)) / (cell_m, -cell_m), bounds, cell_m)
        return cls(cells, lattice, frame or Frame(0.0, 0.0), bounds, float(cell_m))

    @cached_property
    def checksum(self) -> str:
        """Return the SHA-256 of the window's heights, which are in metres."""
        cells = self.arrays.heights
        digest = hashlib.sha256(repr(cells.shape).encode())
        for row in cells:  # NaN has many bit patterns
            digest.update(np.where(np.isnan(row), np.inf, row).astype("<f4").tobytes())
        return digest.hexdigest()

    def heights(self, xy: ArrayLike) -> Floats:
        """Return the altitude of the ground at each point; NaN where it is unknown."""
        return self.highest(xy, 0.0)

    def highest(self, xy: ArrayLike, radius_m: float) -> Floats:
        """Return the highest ground within `radius_m` of each point; NaN if any of it is unknown.

        It is never too low, and it looks at most 2 % farther than the radius.
        """
        if not 0 <= radius_m < math.inf:
            raise TerrainError(f"a radius must be finite and not negative, not {radius_m}")
        peaks_m = find_peaks(self.arrays, as_points(xy, 2), radius_m, 1.0)
        peaks_m[peaks_m == math.inf] = np.nan
        return peaks_m

    def visible(self, eyes: ArrayLike, points: ArrayLike) -> Flags:
        """Say whether each eye sees its point, allowing for curvature and refraction."""
        return sight.visible(self.arrays, *as_pairs(eyes, points))

    def reach(
        self,
        eyes: ArrayLike,
        points: ArrayLike,
        max_range: float = 300.0,
        min_view_angle: float = 20.0,
    ) -> Any:
        """Return a boolean CSR array of eyes x points: visible, in slant range and steeply below.

        `min_view_angle` is in degrees below the horizontal, and -90 admits every direction.
        """
        check_view(max_range, min_view_angle)
        eyes, points = as_points(eyes, 3), as_points(points, 3)
        return sight.reach(self.arrays, eyes, points, max_range, min_view_angle)


def check_view(max_range: float, min_view_angle: float) -> None:
    """Refuse a range that is not positive, or a view angle outside -90 to 90 degrees."""
    if not max_range > 0:
        raise TerrainError(f"--range must be above 0 m, not {max_range}")
    if not -90 <= min_view_angle <= 90:
        raise TerrainError(f"--min-view-angle must be from -90 to 90 degrees, not {min_view_angle}")
