"""Read elevation rasters, and find heights, lines of sight, reachability and height profiles."""

from terrain.band import Band
from terrain.errors import TerrainError
from terrain.frame import Frame
from terrain.ground import Ground
from terrain.raster import Terrain
from terrain.visibility import Viewshed, reachability, viewshed

__all__ = [
    "Band",
    "Frame",
    "Ground",
    "Terrain",
    "TerrainError",
    "Viewshed",
    "reachability",
    "viewshed",
]
