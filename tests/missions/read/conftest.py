import numpy as np
import pyproj
import pytest
import rasterio
from shapely import Point

from missions.read.site import read_site
from missions.settings.request import Request


def write_terrain(path, lon, lat):
    """Level ground in degrees, 0.05 either way from a position, with a void to its north-east."""
    heights = np.full((100, 100), 200, "float32")
    heights[10:12, 88:90] = np.nan
    grid = rasterio.Affine(0.001, 0, lon - 0.05, 0, -0.001, lat + 0.05)
    with rasterio.open(path, "w", "GTiff", 100, 100, 1, "EPSG:4326", grid, "float32") as file:
        file.write(heights, 1)
    return path


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def site(tmp_path):
    """Reads a site whose terrain is round `centre`, with a launch site and a waypoint there."""

    def site(centre=(-103.8, 44.4), **request):
        terrain = write_terrain(tmp_path / "dem.tif", *centre)
        given = {"terrain": terrain, "launch": Point(centre), "waypoints": Point(centre)}
        return read_site(Request.of(given | request))

    return site


@pytest.fixture(scope="session")
def geod():
    return pyproj.Geod(ellps="WGS84")
