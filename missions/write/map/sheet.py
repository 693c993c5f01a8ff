"""Define the flat surface that the map is drawn on, and the part of it that a plan fills."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import Geod

from missions.mission import LonLat, Mission, Reason
from planner.arrays import Floats
from terrain import Frame

_MERCATOR_RADIUS_M = 6_378_137.0
_POLAR_DEG = 84.0  # Web maps end at 85.05, and a plan reaches beyond its origin.
_LEAST_SIDE_M = 300.0
_WGS84 = Geod(ellps="WGS84")


class Extent(NamedTuple):
    """An `Extent` is a rectangle in metres, on the sheet or in a plan's frame."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, xy: Floats) -> Extent:
        return cls(*xy.min(axis=0).tolist(), *xy.max(axis=0).tolist())

    @property
    def width(self) -> float:
        return self.east - self.west

    @property
    def height(self) -> float:
        return self.north - self.south

    def padded(self, by: float) -> Extent:
        return Extent(self.west - by, self.south - by, self.east + by, self.north + by)

    def at_least(self, width: float, height: float) -> Extent:
        """Return the extent grown about its centre to at least this width and height."""
        x, y = max(width - self.width, 0) / 2, max(height - self.height, 0) / 2
        return Extent(self.west - x, self.south - y, self.east + x, self.north + y)


@dataclass(frozen=True)
class Sheet:
    """A `Sheet` is the map's projection: Web Mercator, in true metres from the plan's origin.

    Web Mercator lets online base maps fit, and measuring from the origin leaves no seam at the
    antimeridian. Near a pole, where there is no Web Mercator, the sheet is the plan's own frame,
    which Leaflet is told lies on the equator.
    """

    origin: LonLat

    @property
    def polar(self) -> bool:
        return abs(self.origin[1]) > _POLAR_DEG

    @property
    def anchor(self) -> LonLat:
        """Return the longitude and latitude at which the origin lies on Leaflet's map."""
        return (0.0, 0.0) if self.polar else self.origin

    def project(self, lonlat: ArrayLike) -> Floats:
        points = np.asarray(lonlat, float).reshape(-1, 2)
        if self.polar:
            return Frame(*self.origin).to_local(points)
        east = np.radians((points[:, 0] - self.origin[0] + 180) % 360 - 180)
        north = _northing(points[:, 1].clip(-89.9, 89.9)) - _northing(self.origin[1])
        return np.column_stack([east, north]) * self._radius_m

    def unproject(self, xy: Floats) -> Floats:
        if self.polar:
            return Frame(*self.origin).to_lonlat(xy)
        lon, lat = self.on_leaflet(xy).T
        return np.column_stack([(lon + 180) % 360 - 180, lat])

    def on_leaflet(self, xy: Floats) -> Floats:
        """Return longitudes and latitudes as Leaflet needs them. Longitudes may run past 180."""
        lon, lat = self.anchor
        east, north = xy.T / self._radius_m
        return np.column_stack(
            [lon + np.degrees(east), np.degrees(np.arctan(np.sinh(north + _northing(lat))))]
        )

    def turn_bearings(self, lonlat: ArrayLike, bearings_deg: ArrayLike) -> Floats:
        """Return true bearings at those positions as angles clockwise from the top of the sheet."""
        points = np.asarray(lonlat, float).reshape(-1, 2)
        lon, lat = points.T
        ahead = _WGS84.fwd(lon, lat, np.asarray(bearings_deg, float), np.ones(len(points)))
        east, north = (self.project(np.column_stack(ahead[:2])) - self.project(points)).T
        return np.asarray(np.degrees(np.arctan2(east, north)) % 360)

    def shape(self, geometry: Any) -> Any:
        """Project a shapely geometry, or a list of them, onto the sheet."""
        return shapely.transform(geometry, self.project)

    def extent(self, mission: Mission) -> Extent:
        """Return the extent that the map opens on.

        A stray target, far off the terrain, does not stretch it.
        """
        parts = [sortie.lonlat for sortie in mission.sorties]
        parts += [sortie.drive.lonlat for sortie in mission.sorties if sortie.drive]
        parts += [
            shapely.get_coordinates(place.geometry)
            for place in mission.places
            if place.kind in ("launch", "waypoint", "area", "ground_route") and not place.reason
        ]
        placed = [target for target in mission.targets if target.lonlat]
        targets = self.project([target.lonlat for target in placed if target.lonlat])
        on_terrain = np.array([target.reason != Reason.OFF_TERRAIN for target in placed], bool)
        xy = np.vstack([*map(self.project, parts), targets[on_terrain]])
        if not len(xy):
            xy = np.zeros((1, 2))
        inner = Extent.around(xy).at_least(_LEAST_SIDE_M, _LEAST_SIDE_M)
        reach = inner.padded(max(inner.width, inner.height) / 4)
        near = ((targets >= reach[:2]) & (targets <= reach[2:])).all(axis=1)
        return Extent.around(np.vstack([inner[:2], inner[2:], targets[near]]))

    @property
    def _radius_m(self) -> float:
        return _MERCATOR_RADIUS_M * float(np.cos(np.radians(self.anchor[1])))


def _northing(lat: ArrayLike) -> Floats:
    """Return Mercator's northing of latitudes in degrees, on a sphere of radius 1."""
    return np.asarray(np.arcsinh(np.tan(np.radians(lat))))
