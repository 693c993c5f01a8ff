"""Write the demo's input files: the elevation model that matplotlib ships, and made-up targets."""

from __future__ import annotations

from pathlib import Path

import geopandas
import matplotlib
import numpy as np
import rasterio
import shapely

from missions.errors import InputError
from terrain import Frame

_LAUNCH = (36.6020, -84.2145)
_SITES = [
    ("landslide", -500, 950, 14, 130),
    ("washed-out road", 1400, 1500, 10, 260),
    ("cut-off hamlet", 550, 900, 22, 220),
    ("flooded farm", -450, -1250, 12, 240),
    ("fallen power line", 750, -600, 10, 200),
    ("storm damage", 100, 0, 16, 420),
]
"""A cluster of targets is a kind, metres east and north of the launch site, a count and a spread.

The spread is a standard deviation in metres.
"""
_ZONE = (-900, -150, 260)
_CONTROLLED_FROM_M, _CONTROLLED_RADIUS_M = 428, 8000

_MISSION = """\
# A mission to copy. Every flag of `sightroute plan` is also a key here.
# Paths start from this file. Run it with: sightroute plan mission.toml --out DIR

terrain = "jacksboro.tif"         # real: the elevation model in matplotlib's sample data
targets = "made_up_targets.shp"
no-fly = "made_up_zone.geojson"
airspace = "made_up_airspace.geojson"
launch = "{}, {}"       # latitude, longitude

drones = 3
keep-link = true                  # each drone stays in sight of the launch site
wind = [4, 250]                   # m/s, and the bearing that it blows from
endurance = 35                    # minutes
effort = 0.5                      # half the usual search, to be quick
# export = ["qgc-px4", "litchi"]  # flight files, one for each sortie
"""


def write_demo_inputs(folder: Path) -> Path:
    """Write the demo's inputs into `folder`, and return the path of the mission TOML.

    Files that are there already are kept, as the user may have edited them.
    """
    writers = {
        "jacksboro.tif": _write_terrain,
        "made_up_targets.shp": _write_targets,
        "made_up_zone.geojson": _write_zone,
        "made_up_airspace.geojson": _write_airspace,
        "mission.toml": _write_mission,
    }
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, write in writers.items():
            if not (folder / name).exists():
                write(folder / name)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror or error}; give another --out") from None
    return folder / "mission.toml"


def _write_mission(path: Path) -> None:
    path.write_text(_MISSION.format(*_LAUNCH), encoding="utf-8")


def _write_terrain(path: Path) -> None:
    sample = np.load(Path(matplotlib.get_data_path(), "sample_data", "jacksboro_fault_dem.npz"))
    heights = sample["elevation"]
    # The sample names no CRS. It is in WGS 84, and what it calls ymin is its north edge.
    west, north, dx, dy = (float(sample[key]) for key in ("xmin", "ymin", "dx", "dy"))
    layout = {"height": heights.shape[0], "width": heights.shape[1], "count": 1, "crs": "EPSG:4326"}
    transform = rasterio.Affine(dx, 0, west, 0, -dy, north)
    with rasterio.open(path, "w", dtype=heights.dtype, transform=transform, **layout) as raster:
        raster.write(heights, 1)
        raster.units = ("metre",)


def _write_targets(path: Path) -> None:
    rng = np.random.default_rng(1)
    xy = np.vstack([rng.normal((x, y), spread, (count, 2)) for _, x, y, count, spread in _SITES])
    kinds = [kind for kind, _, _, count, _ in _SITES for _ in range(count)]
    columns = {
        "id": [f"T{number:02}" for number in range(1, len(xy) + 1)],
        "kind": kinds,
        "priority": rng.integers(1, 4, len(xy)),
        "note": "made up for the demo",
    }
    points = shapely.points(Frame(*_LAUNCH[::-1]).to_lonlat(xy))
    geopandas.GeoDataFrame(columns, geometry=points, crs=4326).to_file(path)


def _write_zone(path: Path) -> None:
    x, y, radius = _ZONE
    zone = Frame(*_LAUNCH[::-1]).unproject(shapely.Point(x, y).buffer(radius))
    geopandas.GeoDataFrame({"name": ["made-up helipad"]}, geometry=[zone], crs=4326).to_file(path)


def _write_airspace(path: Path) -> None:
    shape = Frame(*_LAUNCH[::-1]).unproject(shapely.Point(0, 0).buffer(_CONTROLLED_RADIUS_M))
    columns = {
        "name": ["made-up control area"],
        "lower": [f"{_CONTROLLED_FROM_M} m AMSL"],
        "upper": ["FL95"],
    }
    geopandas.GeoDataFrame(columns, geometry=[shape], crs=4326).to_file(path)
