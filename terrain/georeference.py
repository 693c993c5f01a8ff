"""Convert between WGS 84 and the pixels of a raster."""

from __future__ import annotations

import warnings
from contextlib import suppress
from functools import cached_property

import numpy as np
import pyproj
from affine import Affine
from pyproj.transformer import AreaOfInterest, TransformerGroup

from terrain.arrays import Floats
from terrain.frame import nearest_turn

_UNKNOWN_SHIFT_M = 200.0
"""A shift of unstated accuracy is taken to be this far out, as a classical datum's offset is."""


class Georeference:
    """A `Georeference` places a raster's pixels on the earth.

    Pixels are (column, row) from the raster's outer corner, so a cell's centre is at a half.
    """

    def __init__(self, crs: pyproj.CRS, transform: Affine) -> None:
        self.crs, self.transform = crs, transform

    def __reduce__(self) -> tuple[type[Georeference], tuple[pyproj.CRS, Affine]]:
        return Georeference, (self.crs, self.transform)

    @cached_property
    def _from_lonlat(self) -> pyproj.Transformer:
        _stay_offline()
        return pyproj.Transformer.from_crs(4326, self.crs, always_xy=True)

    @cached_property
    def period(self) -> float:
        """Return the columns in one turn round the earth if the grid repeats, and otherwise 0."""
        if self.transform.b or self.transform.d:
            return 0.0
        if self.crs.is_geographic:
            turn = 2 * np.pi / self.crs.axis_info[0].unit_conversion_factor
            return float(turn / abs(self.transform.a))
        operation = self.crs.coordinate_operation
        method = operation.method_name if operation else ""
        if not method.startswith(("Mercator", "Popular Visualisation", "Equidistant Cylindrical")):
            return 0.0
        eastings, _ = pyproj.Proj(self.crs)([0, 1, 2, 3], [0, 0, 0, 0])
        return float(360 * np.median(np.diff(eastings)) / abs(self.transform.a))

    def to_pixels(self, lonlat: Floats, near_column: float) -> Floats:
        """Return (n, 2) pixels, or NaN off the CRS. A repeating grid answers near `near_column`."""
        native = np.column_stack(self._from_lonlat.transform(*lonlat.T))
        native[~np.isfinite(native).all(axis=1)] = np.nan
        pixels = apply(~self.transform, native)
        if self.period:
            pixels[:, 0] = nearest_turn(pixels[:, 0], near_column, self.period)
        return pixels

    def to_lonlat(self, pixels: Floats) -> Floats:
        x, y = apply(self.transform, pixels).T
        return np.column_stack(self._from_lonlat.transform(x, y, direction="INVERSE"))

    def skips_datum_shift(self, lonlat: Floats) -> bool:
        """Say whether PROJ leaves out a shift that is likely to be needed at any position.

        It chooses an operation for each position, and outside the areas of all that it knows it
        takes the datum for WGS 84.
        """
        shape = self.crs.ellipsoid
        if shape is None or not shape.inverse_flattening or shape.semi_major_metre == 6_378_137:
            return False
        for lon, lat in lonlat[np.isfinite(lonlat).all(axis=1)].tolist():
            used = self._from_lonlat
            used.transform((lon + 180) % 360 - 180, lat)
            with suppress(pyproj.exceptions.ProjError):  # It had no choice to make.
                used = used.get_last_used_operation()
            if "ballpark" in used.description.lower():
                return True
        return False

    def datum_error_m(self, lon: float, lat: float) -> float:
        """Return the accuracy of PROJ's shift here if it lacks a better one's grid, or else 0."""
        _stay_offline()
        lon = (lon + 180) % 360 - 180
        with warnings.catch_warnings(action="ignore"):
            here = AreaOfInterest(lon, lat, lon, lat)
            group = TransformerGroup(4326, self.crs, always_xy=True, area_of_interest=here)
        if not group.unavailable_operations:
            return 0.0
        stated = [shift.accuracy for shift in group.transformers if shift.accuracy >= 0]
        usable = min(stated, default=_UNKNOWN_SHIFT_M)
        better = any(0 <= shift.accuracy < usable for shift in group.unavailable_operations)
        return float(usable) if better else 0.0


def _stay_offline() -> None:
    """Keep PROJ from fetching datum grids, as it would if PROJ_NETWORK were set."""
    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]


def apply(transform: Affine, points: Floats) -> Floats:
    a, b, c, d, e, f = transform[:6]
    x, y = points.T
    return np.column_stack([a * x + b * y + c, d * x + e * y + f])
