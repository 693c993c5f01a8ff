"""Convert between WGS 84 and a local frame in which distances and bearings are true."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike

from terrain.arrays import Floats, as_points
from terrain.errors import TerrainError


@dataclass(frozen=True)
class Frame:
    """A `Frame` measures metres east and north of a WGS 84 position.

    Its projection is the azimuthal equidistant.
    """

    lon: float
    lat: float

    def __post_init__(self) -> None:
        if not (abs(self.lon) <= 360 and abs(self.lat) <= 90):
            raise TerrainError(f"longitude {self.lon}, latitude {self.lat} is not on the earth")

    @classmethod
    def around(cls, lonlat: ArrayLike) -> Frame:
        """Return the frame at the middle of some positions, which may straddle the antimeridian."""
        lon, lat = np.radians(as_points(lonlat, 2)).T
        x, y = np.mean(np.cos(lat) * np.cos(lon)), np.mean(np.cos(lat) * np.sin(lon))
        middle = np.arctan2([y, np.mean(np.sin(lat))], [x, np.hypot(x, y)])
        return cls(*np.degrees(middle).tolist())

    @cached_property
    def crs(self) -> pyproj.CRS:
        return pyproj.CRS(proj="aeqd", lon_0=float(self.lon), lat_0=float(self.lat), datum="WGS84")

    @cached_property
    def _projection(self) -> pyproj.Proj:
        return pyproj.Proj(self.crs)

    def to_local(self, lonlat: ArrayLike) -> Floats:
        """Return (n, 2) metres east and north, given longitudes and latitudes in degrees."""
        return np.column_stack(self._projection(*as_points(lonlat, 2).T))

    def to_lonlat(self, xy: ArrayLike) -> Floats:
        """Return (n, 2) longitudes and latitudes in degrees, given metres east and north."""
        x, y = as_points(xy, 2).T
        return np.column_stack(self._projection(x, y, inverse=True))

    def project(self, geometry: Any) -> Any:
        """Bring a shapely geometry in degrees, or an array of them, into this frame."""
        return shapely.transform(geometry, self.to_local)

    def unproject(self, geometry: Any) -> Any:
        """Bring a shapely geometry in this frame, or an array of them, back into degrees.

        A shape across the antimeridian stays whole, so its longitudes pass 180.
        """
        wrapped = shapely.transform(geometry, self.to_lonlat)
        bounds = shapely.bounds(wrapped)
        torn = bounds[..., 2] - bounds[..., 0] > 180
        if not torn.any():
            return wrapped
        whole = shapely.transform(wrapped, self._near_origin)
        return np.where(torn, whole, wrapped) if torn.ndim else whole

    def true_north_deg(self, xy: ArrayLike) -> Floats:
        """Return the frame bearing of true north at each point; subtract it to get a true one."""
        lonlat = self.to_lonlat(xy)
        south, north = (
            self.to_local(np.c_[lonlat[:, 0], np.clip(lonlat[:, 1] + step, -90, 90)])
            for step in (-1e-4, 1e-4)
        )
        bearings: Floats = np.degrees(np.arctan2(*(north - south).T))
        return bearings

    def _near_origin(self, lonlat: Floats) -> Floats:
        return np.column_stack([nearest_turn(lonlat[:, 0], self.lon, 360), lonlat[:, 1]])


def nearest_turn(values: Floats, reference: float, period: float) -> Floats:
    """Return `values` moved by whole periods to lie nearest to `reference`."""
    return values - period * np.round((values - reference) / period)
