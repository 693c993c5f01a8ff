"""Rasters that are not the ground are refused, avoided or named. Sound ones raise no alarm."""

import numpy as np
import pytest
import rasterio
import shapely

import missions
from missions import InputError
from missions.airspace.filler import avoid_filler
from missions.airspace.window import open_airspace
from missions.fly.ground_doubts import doubt_ground
from missions.mission import Mission, Sortie
from missions.read.site import read_site
from missions.settings.request import Request
from terrain import Frame


def sea_floor(x, y):
    return np.clip(5 - x / 10, -40, 5)


def collar(height_m):
    return lambda x, y: np.where(x > 300, 0, height_m)


def grove(x, y):
    return 100 + 25 * (np.hypot(x, y) < 15)


def untagged(path):
    with rasterio.open(path, "r+") as file:
        file.nodata = None
    return path


def said(plan):
    return " ".join(plan.warnings)


def reloaded(plan, folder):
    """The plan as its file has it, once it is known to pass its check on the same heights."""
    (folder / "mission.geojson").write_text(missions.plan_file.dumps(plan._mission, folder))
    loaded = missions.load(folder)
    assert not loaded.check() and not loaded._mission.terrain.changed()
    return loaded


def lowest_offshore_m(land, plan):
    x, _, altitudes_m = land.dense(plan).T
    return altitudes_m[x > 50].min()


def test_a_sea_floor_is_named_and_a_water_level_lifts_the_flight(land):
    request = {"targets": [(800, 0)], "terrain": land.raster(sea_floor), "range": 60}
    assert "40 m below sea level" in land.plan(**request).warnings[0]
    plan = reloaded(land.plan(**request, water_level=1.5), land.folder)
    assert plan.summary["seen"] == 1 and lowest_offshore_m(land, plan) >= 31.5
    assert "sea level" not in said(plan) and "water at 1.5 m" in plan.terrain
    assert lowest_offshore_m(land, missions.replan(plan, water_level=20)) >= 50


@pytest.mark.parametrize(
    ("lonlat", "height"),
    [
        ((35.45, 31.5), lambda x, y: np.maximum(-380 - x / 10, -430)),
        ((4.6, 52.0), lambda x, y: np.where(x < 50, 2, -6.7)),
        ((11, 47), lambda x, y: np.clip(20 - x / 5, 0, 20)),
        ((11, 47), lambda x, y: 0 * x),
    ],
    ids=["Dead Sea", "polder", "coast", "all at 0"],
)
def test_land_at_or_below_sea_level_raises_no_alarm(land_at, lonlat, height):
    land = land_at(*lonlat)
    plan = land.plan([(800, 0)], terrain=untagged(land.raster(height)), min_clearance=15)
    assert plan.summary["seen"] == 1 and not plan.warnings


@pytest.mark.parametrize(("height_m", "settings"), [(80, {}), (1733, {"water_level": 0})])
def test_a_collar_of_zeros_is_unknown_ground(land, height_m, settings):
    terrain = untagged(land.raster(collar(height_m)))
    plan = reloaded(land.plan([(100, 300), (900, 0)], terrain=terrain, **settings), land.folder)
    assert plan.targets.seen.tolist() == [True, False] and "nodata" in plan.targets.reason[1]
    assert land.dense(plan)[:, 0].max() < 290 and "taken for filler" in said(plan)


def test_zeros_that_may_be_meant_are_flown_over_with_a_warning_and_a_remedy(land):
    request = {"targets": [(900, 0)], "terrain": land.raster(collar(60))}
    plan = land.plan(**request)
    assert plan.summary["seen"] == 1 and "exactly 0 beside ground 60 m high" in plan.warnings[0]
    assert not land.plan(**request, void_zeros=True).summary["seen"]


def test_a_sea_of_nodata_is_named_and_can_be_crossed(land):
    terrain = land.raster(lambda x, y: np.where((x > 100) & (x < 700), np.nan, 5))
    plan = land.plan([(900, 0)], terrain=terrain)
    assert not plan.summary["seen"] and "nodata in the terrain cuts off 1 target" in said(plan)
    crossed = reloaded(land.plan([(900, 0)], terrain=terrain, water_level=0), land.folder)
    assert crossed.summary["seen"] == 1


def test_coarse_cells_are_refused_or_named(land):
    with pytest.raises(InputError, match="cells of 5 km, too coarse"):
        land.plan([(900, 0)], terrain=land.raster(half_m=20_000, cell_m=5000))
    assert "small for cells of 250 m" in said(
        land.plan([(900, 0)], terrain=land.raster(cell_m=250))
    )
    ridges = land.raster(lambda x, y: 500 + 25 * np.cos((x - 50) * np.pi / 100), cell_m=100)
    assert "m of rock on the ridges" in said(land.plan([(900, 0)], terrain=ridges))
    assert "small for" not in said(land.plan([(900, 0)], terrain=ridges, min_clearance=50))


@pytest.mark.parametrize(
    ("name", "is_shade"),
    [("tud-dtm-5m-hill-WGS84.tif", True), ("tud-dtm-5m.tif", False), ("tud-dsm-5m.tif", False)],
)
def test_delfts_hillshade_is_told_from_its_polders(data, name, is_shade):
    plan = missions.plan(
        terrain=data / "terrain/odd" / name,
        targets=[shapely.Point(4.385, 51.996)],
        launch=(51.9945, 4.379),
        effort=0.02,
    )
    assert plan.summary["seen"] == 1 and ("looks like a hillshade" in said(plan)) == is_shade
    assert not any(word in said(plan) for word in ("sea level", "exactly 0"))


@pytest.mark.parametrize(
    ("terrain", "launch", "reading"),
    [
        ("andorra/N42E001.hgt", (42.53417, 1.58), {}),
        ("ecuador/ta.tif", (-3.98477, -79.07691), {}),
        ("hampstead/dsm_2m.tif", (51.56153, -0.16092), {}),
        (
            "muncie/Terrain30ft.muncie_clip_clip_30ft.tif",
            (40.20141, -85.38968),
            {"height_unit": "us-ft"},
        ),
        ("porto_alegre/poa_elevation.tif", (-30.038, -51.2161), {}),
        ("red_butte/red_butte_dem.tif", (40.78245, -111.80233), {}),
        ("spearfish/sfdem.tif", (44.39888, -103.785), {}),
        ("westminster/tq3080_DSM_2M.asc", (51.50435, -0.11864), {"terrain_crs": "EPSG:27700"}),
    ],
)
def test_no_sample_site_is_taken_for_false_ground(data, terrain, launch, reading):
    """A flight is drawn, not planned: a spiral of up to 100 cells round the launch site."""
    turns = np.linspace(0, 1, 200)
    spiral = (turns * np.exp(6j * np.pi * turns)).view(float).reshape(-1, 2)
    frame = Frame(*launch[::-1])
    request = {"terrain": data / "sites" / terrain, "launch": launch, **reading}
    site = read_site(Request.of(request | {"targets": [shapely.Point(launch[::-1])]}))
    lonlat = frame.to_lonlat(spiral * min(100 * site.ground.cell_m, 3000))
    lonlat = lonlat[np.isfinite(site.ground.heights(lonlat))]
    site = read_site(Request.of(request | {"targets": list(shapely.points(lonlat))}))
    assert avoid_filler(site) is site
    airspace, record = open_airspace(site)
    sortie = Sortie(1, 1, lonlat, site.ground.heights(lonlat) + 60, 10.0 * np.arange(len(lonlat)))
    mission = Mission(site.settings, record, (sortie,), (), site.targets, site.places)
    doubts = " ".join(doubt_ground(site, mission, airspace))
    assert not any(alarm in doubts for alarm in ("hillshade", "sea level", "exactly 0")), doubts


def test_a_wooded_town_180_m_up_is_no_hillshade(data, land):
    with rasterio.open(data / "sites/hampstead/dsm_2m.tif") as real:
        cells = real.read(1, window=((300, 700), (600, 1000)), masked=True).filled(90)
    terrain = land.raster(lambda x, y: cells - np.median(cells) + 180, 400, 2)
    assert "hillshade" not in said(land.plan([(100, 0)], terrain=terrain))


def test_a_pad_under_trees_is_named_and_can_be_put_on_the_ground(land):
    request = {"targets": [(400, 0)], "surface": land.raster(grove, name="dsm.tif")}
    assert "25 m above the terrain at launch 1" in land.plan(**request).warnings[0]
    plan = reloaded(land.plan(**request, launch_height=0), land.folder)
    assert land.paths(plan)[0][[0, -1], 2].tolist() == [100, 100]
    assert plan._mission.places_of("launch")[0].altitude_m == 100
    assert "only if the sky is open" in said(plan)
    assert "--launch-height (-25 on the ground)" in said(land.plan(**request, terrain=()))


def test_a_pad_on_a_roof_that_no_raster_shows(land):
    plan = reloaded(land.plan([(400, 0)], launch_height=40), land.folder)
    (path,) = land.paths(plan)
    assert path[0, 2] == 140 and path[np.hypot(*path[:, :2].T) < 0.01, 2].max() >= 170
    with pytest.raises(InputError, match="no room to take off"):
        land.plan([(400, 0)], launch_height=119)


def test_a_surface_in_another_datum_is_refused_but_an_unbroken_canopy_is_not(land):
    shifted = land.raster(lambda x, y: grove(x - 200, y) + 11, name="dsm.tif")
    with pytest.raises(InputError, match=r"11 m above the --terrain everywhere.*vertical datum"):
        land.plan([(400, 0)], surface=shifted)
    forest = land.raster(lambda x, y: 120 + 5 * np.sin(x / 30) * np.sin(y / 40), name="dsm.tif")
    assert land.plan([(400, 0)], surface=forest, target_height=30).summary["seen"] == 1


def test_the_terrain_is_stated_and_ellipsoid_heights_are_named(land):
    assert land.plan([(400, 0)]).terrain == (
        "cells of 10 m; not known to hold trees or buildings; heights in metres (assumed); "
        "vertical datum not declared"
    )
    with rasterio.open(terrain := land.raster(), "r+") as file:
        file.crs, file.transform = 4979, rasterio.Affine(1e-4, 0, 10.98, 0, -1e-4, 47.02)
    plan = land.plan([(400, 0)], terrain=terrain)
    assert "the ellipsoid" in plan.terrain and "are not above sea level" in said(plan)


def test_a_ceiling_over_roofs_is_named_before_any_remark_on_ids(land):
    town = land.raster(lambda x, y: 100 + 60 * (np.abs(x - 150) < 15), 600, 4, "town.tif")
    targets = land.layer([(450, 0), (450, 20)], name=["dock", "dock"])
    over_the_roof = land.layer([(150, 0)], height=[100])
    plan = land.plan(targets, terrain=(), surface=town, waypoints=over_the_roof)
    assert "measured from roofs" in plan.terrain and "measured from roofs" in plan.warnings[0]
    assert "repeats an id" in plan.warnings[-1]


def test_a_thin_band_on_a_slope(land):
    request = {
        "targets": [(0, 300)],
        "terrain": land.raster(lambda x, y: 900 + 0.35 * x, cell_m=80),
    }
    plan = reloaded(land.plan(**request, max_height=35), land.folder)
    assert plan.summary["seen"] == 1 and plan.settings["position_error"] == 3
    assert plan.settings["height_allowance"] == 0.3 and "room for only 0.3 m" in said(plan)
    again, higher = missions.replan(plan), missions.replan(plan, max_height=60)
    assert again.summary["seen"] == 1 and again.settings["height_allowance"] == 0.3
    assert higher.settings["height_allowance"] is None
    with pytest.raises(InputError, match="raise --max-height to 41 m"):
        land.plan(**request, max_height=31)
    assert land.plan(**request, max_height=41).settings["height_allowance"] is None
