"""Every layer of the public sites, as saved, in a plan that the outside audit passes."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from scipy.ndimage import map_coordinates

import missions
from missions.read.layers import read_layer
from terrain import Terrain

SITES = {
    "spearfish": ("sfdem.tif", (44.39888, -103.785)),
    "muncie": ("Terrain30ft.muncie_clip_clip_30ft.tif", (40.20141, -85.38968)),
    "porto_alegre": ("poa_elevation.tif", (-30.038, -51.2161)),
}


@pytest.mark.parametrize(
    ("name", "layers"),
    [
        ("spearfish", {"targets": "bugsites.shp", "no_fly": "restricted.shp"}),
        ("spearfish", {"targets": "archsites.shp", "corridor": "roads.shp"}),
        ("spearfish", {"corridor": "streams.shp"}),
        ("muncie", {"targets": "Muncie-SI_CRS2965.shp", "area": "ImpactAreas.shp"}),
        (
            "porto_alegre",
            {
                "targets": "poa_points_of_interest.csv",
                "no_fly": "airfields.kml",
                "corridor": "main_roads.gpkg",
            },
        ),
    ],
)
def test_a_plan_from_the_layers_audits_clean(data, audit, name, layers):
    folder, (raster, launch) = data / "sites" / name, SITES[name]
    paths = {flag: folder / file for flag, file in layers.items()}
    # A short battery keeps the work near the launch site, and the test quick.
    shared = {"terrain": folder / raster, "launch": launch, "endurance": 4}
    width = 20 if "corridor" in layers else None
    unit, metres = ("us-ft", 1200 / 3937) if name == "muncie" else (None, 1)
    plan = missions.plan(**shared, **paths, width=width, height_unit=unit, effort=0.05)
    paths.pop("corridor", None)
    report = audit(plan, **shared, **paths, z_scale=metres)
    assert report["faults"] == {}
    assert report["photos"] > 0


def test_a_layer_lands_on_the_cells_that_its_own_coordinates_name(data):
    """The .prj of these layers carries a datum shift of its own, 14 m from the raster's."""
    folder = data / "sites" / "spearfish"
    native = gpd.read_file(folder / "bugsites.shp").get_coordinates().to_numpy()
    lonlat = [(f.geometry.x, f.geometry.y) for f in read_layer(folder / "bugsites.shp").features]
    with rasterio.open(folder / "sfdem.tif") as raster:
        columns, rows = (np.abs(native - (raster.bounds.left, raster.bounds.top)) / raster.res).T
        expected = map_coordinates(raster.read(1), [rows - 0.5, columns - 0.5], order=1)
    assert np.abs(Terrain.open(folder / "sfdem.tif").heights(lonlat) - expected).max() < 0.01
