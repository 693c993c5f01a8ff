"""A structure is a solid target: a mast or a prism, with the walls and cells that judge it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import ceil
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import Geod

from planner.arrays import Bools, Floats, Ints
from terrain import Ground

FOOT_M = 0.25
"""A mast's foot is sighted this far above the ground, and a roof this far above its top."""
CELL_M, _MOST_ROWS = 1.0, 60
_STAND_OFF_M = 0.1
"""A cell lies this far outside its wall, so that the wall itself does not hide it."""
_WGS84 = Geod(ellps="WGS84")


class Pose(NamedTuple):
    """A `Pose` gives a photo's place, its camera's aim, its field of view and its pixel's angle."""

    lon: float
    lat: float
    altitude_m: float
    yaw_deg: float
    pitch_deg: float
    across_deg: float
    up_deg: float
    pixel_rad: float


class Wall(NamedTuple):
    """A `Wall` is one edge of a footprint, from ground to top. The outside is on its right."""

    start: tuple[float, float]
    end: tuple[float, float]
    length_m: float
    facing_deg: float
    """`facing_deg` is the bearing of the outward normal, clockwise from true north."""
    share: float = 0.0
    """Photos show this share of the wall's area."""
    reason: str | None = None
    """`reason` says why most of the rest of the wall is not shown."""

    @property
    def side(self) -> str:
        """Return the point of the compass that the wall faces."""
        return ("N", "NE", "E", "SE", "S", "SW", "W", "NW")[round(self.facing_deg / 45) % 8]


class Cells(NamedTuple):
    """`Cells` cuts a prism's walls into columns and rows of about a metre, in the local frame."""

    points: Floats
    """`points` has the cells' middles, (columns, rows, 3), with the lowest row first."""
    normals: Floats
    """`normals` has each column's level, outward unit vector, (columns, 2)."""
    walls: Ints
    """`walls` has the index of each column's wall."""
    areas_m2: Floats
    """`areas_m2` has the area of one cell of each column."""

    def sum_by_wall(self, shown: Bools) -> Floats:
        """Return the share of each wall that the `shown` cells hold."""
        held = np.bincount(self.walls, shown.mean(axis=1) * self.areas_m2)
        return np.asarray(held / np.bincount(self.walls, self.areas_m2))


@dataclass(frozen=True)
class Structure:
    """A `Structure` is a prism with a footprint, or a mast with a radius round its target."""

    height_m: float
    radius_m: float = 0.0
    footprint: shapely.Geometry | None = None
    top_m: float | None = None
    """`top_m` is the altitude of the flat top, over the highest ground; None if that is unknown."""

    @cached_property
    def walls(self) -> tuple[Wall, ...]:
        """Return the walls of the footprint's outlines and courtyards, with no share shown."""
        polygons = shapely.get_parts(shapely.orient_polygons(self.footprint or shapely.Polygon()))
        edges = [
            (start, end, *_WGS84.inv(*start, *end))
            for ring in shapely.get_rings(polygons)
            for start, end in pairwise(ring.coords)
            if start != end
        ]
        return tuple(
            Wall(start, end, length_m, (bearing_deg + 90) % 360)
            for start, end, bearing_deg, _, length_m in edges
        )

    def cut_cells(self, ground: Ground) -> Cells:
        """Cut the walls into cells. A column on unknown ground has NaN for its altitudes."""
        starts = ground.frame.to_local([wall.start for wall in self.walls])
        ends = ground.frame.to_local([wall.end for wall in self.walls])
        lengths_m = np.array([wall.length_m for wall in self.walls])
        counts = np.ceil(lengths_m / CELL_M).astype(np.int64)
        walls = np.repeat(np.arange(len(counts)), counts)
        along = (np.arange(len(walls)) - (counts.cumsum() - counts)[walls] + 0.5) / counts[walls]
        steps = (ends - starts)[walls]
        normals = steps[:, ::-1] * (1, -1) / np.hypot(*steps.T)[:, None]
        xy = starts[walls] + along[:, None] * steps + _STAND_OFF_M * normals
        feet_m, rows = ground.heights(xy), min(ceil(self.height_m / CELL_M), _MOST_ROWS)
        rises_m = np.maximum(np.float64(self.top_m) - feet_m, FOOT_M) / rows
        altitudes_m = feet_m[:, None] + rises_m[:, None] * (np.arange(rows) + 0.5)
        points = np.dstack([np.repeat(xy[:, None], rows, axis=1), altitudes_m])
        areas_m2 = (lengths_m / counts)[walls] * np.nan_to_num(rises_m, nan=self.height_m / rows)
        return Cells(points, normals, walls, areas_m2)
