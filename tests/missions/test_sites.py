"""Real terrain, judged by the outside audit."""

import geopandas
import numpy as np
import pytest
import shapely

import missions
from benchmarks import sites


def audited(audit, site, **settings):
    settings = {**site, **settings}
    flags = {
        k: v
        for k, v in settings.items()
        if k in ("terrain", "launch", "targets", "area", "no_fly", "drones", "wind", "endurance")
    }
    if "height_unit" in settings:
        flags["z_scale"] = 1200 / 3937
    if settings.get("pattern") == "grid":
        flags["on_the_move"] = True
    report = audit(missions.plan(**{"effort": 0.1, **settings}), **flags)
    assert report["faults"] == {}
    return report


@pytest.mark.parametrize(("site", "targets"), [(sites.spearfish, 90), (sites.muncie, 682)])
def test_three_drones_see_every_target(audit, site, targets):
    assert audited(audit, site(), drones=3, endurance=1000)["seen"] == targets


def test_spearfish_with_zones_batteries_and_wind(audit):
    report = audited(audit, sites.spearfish(), no_fly=sites.restricted(), drones=3, wind=(5, 270))
    assert report["seen"] >= 66
    assert report["sorties"] > 3


def test_hampstead_among_buildings_and_ponds(audit, tmp_path):
    xy = np.random.default_rng(1).uniform((526_050, 186_050), (528_950, 187_950), (300, 2))
    geopandas.GeoSeries(shapely.points(xy), crs=27700).to_file(tmp_path / "targets.gpkg")
    report = audited(
        audit, sites.hampstead(), targets=tmp_path / "targets.gpkg", drones=3, wind=(5, 270)
    )
    assert report["seen"] >= 290


@pytest.mark.parametrize("pattern", ["stops", "grid"])
def test_the_flood_areas_of_muncie(audit, pattern):
    assert audited(audit, sites.muncie_areas(), pattern=pattern)["area_share"] >= 0.99


@pytest.mark.parametrize(
    "method",
    [
        {"method": "greedy"},
        {"method": "bee-colony"},
        {"method": "genetic"},
        {"method": "bee-colony", "coverage": "80%"},
        {"assign": "relative-distance"},
    ],
    ids=str,
)
def test_published_methods_plan_spearfish(audit, method):
    report = audited(audit, sites.spearfish(), drones=3, endurance=1000, time_limit=2, **method)
    assert report["seen"] >= (72 if "coverage" in method else 90)


def test_the_exact_solver_plans_a_part_of_muncie(audit, tmp_path):
    geopandas.read_file(sites.muncie()["targets"])[::40].to_file(tmp_path / "part.gpkg")
    part = {"targets": tmp_path / "part.gpkg", "method": "exact", "time_limit": 5}
    assert audited(audit, sites.muncie(), **part)["seen"] == 18


def test_hampsteads_ascii_tiles_serve_as_one_terrain(audit):
    site = sites.hampstead()
    xy = np.random.default_rng(2).uniform((526_050, 186_050), (528_950, 187_950), (20, 2))
    targets = geopandas.GeoSeries(shapely.points(xy), crs=27700)
    tiles = {"terrain": site["terrain"].parent / "tiles", "terrain_crs": "EPSG:27700"}
    report = audit(missions.plan(**site | tiles, targets=targets, effort=0.05), **site)
    assert report["faults"] == {}
    assert report["seen"] >= 18
