"""Find the part of the world that is kept of a national or world-wide file."""

from __future__ import annotations

from math import cos, radians
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from missions.read.shapes import repair
from planner.arrays import Bools

METRES_PER_DEGREE = 111_320.0
_TURNS = (0, -360, 360)


class Vicinity(NamedTuple):
    """A `Vicinity` is a bounding box in degrees. Across the antimeridian it passes 180."""

    west: float
    south: float
    east: float
    north: float

    @property
    def shape(self) -> shapely.Geometry:
        """The shape is the box, with its copies 360 degrees to the west and to the east."""
        west, south, east, north = self
        return shapely.union_all([shapely.box(west + t, south, east + t, north) for t in _TURNS])

    def widened(self, by_m: float) -> Vicinity:
        up = by_m / METRES_PER_DEGREE
        south, north = max(self.south - up, -90), min(self.north + up, 90)
        across = min(up / cos(radians(max(-south, north))), 180)
        return Vicinity(self.west - across, south, self.east + across, north)

    def holds(self, lon: ArrayLike, lat: ArrayLike) -> Bools:
        across = (np.asarray(lon) - self.west) % 360 <= self.east - self.west
        return np.asarray(
            across & (self.south <= np.asarray(lat)) & (np.asarray(lat) <= self.north)
        )

    def clip(self, geometries: Any) -> Any:
        """Return an array of geometries with polygons cut to the box, and None for those outside.

        A line is kept whole, since its vertices may mean something or its ends meet. Every point is
        kept, since it may be the centre of a wide circle.
        """
        shape, kept = self.shape, geometries.copy()
        solid = shapely.get_dimensions(geometries) > 0
        far = solid & ~shapely.intersects(shape, shapely.envelope(geometries))
        cut = ~far & (shapely.get_dimensions(geometries) == 2)
        cut &= ~shapely.covers(shape, shapely.envelope(geometries))
        kept[cut] = shapely.intersection(repair(geometries[cut]), shape)
        kept[(far | shapely.is_empty(kept)) & ~shapely.is_empty(geometries)] = None
        return kept
