"""Real terrain, judged by the outside audit."""

import geopandas
import numpy as np
import pytest
import shapely

import missions
from benchmarks import sites

pytestmark = pytest.mark.usefixtures("data")


def audit_flags(settings):
    flags = {
        k: v
        for k, v in settings.items()
        if k in ("terrain", "launch", "targets", "area", "no_fly", "drones", "wind", "endurance")
    }
    if "height_unit" in settings:
        flags["z_scale"] = 1200 / 3937
    if settings.get("pattern") == "grid":
        flags["on_the_move"] = True
    return flags


def audited(audit, site, **settings):
    settings = {**site, **settings}
    report = audit(missions.plan(**{"effort": 0.1, **settings}), **audit_flags(settings))
    assert report["faults"] == {}
    return report


@pytest.mark.parametrize(("site", "targets"), [(sites.spearfish, 90), (sites.muncie, 682)])
def test_three_drones_see_every_target(audit, site, targets):
    assert audited(audit, site(), drones=3, endurance=1000)["seen"] == targets


@pytest.mark.parametrize(
    ("site", "most_s"),
    [
        (sites.muncie, 550),
        (sites.ecuador, 1480),
        (sites.spearfish, 4520),
        (sites.muncie_areas, 720),
    ],
)
def test_one_drone_sees_everything_in_good_time_and_flies_as_planned(audit, replay, site, most_s):
    plan = missions.plan(**site(), endurance=1000, export="waypoints", effort=0.3)
    points = "targets" in site()
    flags = audit_flags(site()) | {"endurance": 1000, "yaw_rate": 60} | {"shake": [True] * points}
    report, flown = audit(plan, **flags), replay(plan)
    assert (report["faults"], flown["faults"]) == ({}, [])
    assert flown["flown_s"] <= most_s
    assert report["seen"] == report["targets"]
    assert report["missed_share"] <= 0.003 if points else report["area_share"] >= 0.99


CASES = ["demo", "demo-grid", "muncie", "muncie-3", "ecuador", "spearfish-wind"]


@pytest.mark.parametrize(
    ("case", "capture"),
    [*((case, "moving") for case in CASES), *((case, "hover") for case in CASES[:3])],
)
def test_copter_flies_the_recorded_cases_as_planned_again(replay, case, capture):
    settings = sites.flight_cases()[case] | {"export": "waypoints", "capture": capture}
    flown = replay(missions.plan(**settings, effort=0.05))
    assert flown["faults"] == []
    assert all(
        row["flown_s"] == pytest.approx(row["planned_s"], rel=0.015) for row in flown["sorties"]
    )


@pytest.mark.parametrize(
    ("site", "release_s"), [(sites.muncie, 597), (sites.ecuador, 1665), (sites.spearfish, 4670)]
)
def test_the_ideal_clock_hovers_no_longer_than_the_first_release(site, release_s):
    ideal = {"autopilot": "ideal", "position_error": 0, "heading_error": 0, "stop_time": 4}
    plan = missions.plan(**site(), **ideal, capture="hover", endurance=1000, effort=0.3)
    assert plan.targets.seen.all()
    assert plan.summary["total_s"] <= 1.01 * release_s


def test_spearfish_with_zones_batteries_and_wind(audit):
    report = audited(audit, sites.spearfish(), no_fly=sites.restricted(), drones=3, wind=(5, 270))
    assert report["seen"] >= 66
    assert report["sorties"] > 3


@pytest.mark.parametrize(
    ("site", "least_seen", "most_sites"),
    [(sites.spearfish_by_road, 88, 16), (sites.andorra_by_road, 105, 6)],
)
def test_driving_crews_see_nearly_everything_in_link(audit, site, least_seen, most_sites):
    plan = missions.plan(**site(), effort=0.05)
    flags = {k: v for k, v in site().items() if k in ("terrain", "targets", "max_distance")}
    report = audit(plan, **flags, keep_link=True, yaw_rate=60)
    assert report["faults"] == {}
    assert report["seen"] >= least_seen
    assert plan.sorties.launch.nunique() <= most_sites


def test_hampstead_among_buildings_and_ponds(audit, tmp_path):
    xy = np.random.default_rng(1).uniform((526_050, 186_050), (528_950, 187_950), (300, 2))
    geopandas.GeoSeries(shapely.points(xy), crs=27700).to_file(tmp_path / "targets.gpkg")
    report = audited(
        audit, sites.hampstead(), targets=tmp_path / "targets.gpkg", drones=3, wind=(5, 270)
    )
    assert report["seen"] >= 290


def test_a_grid_over_the_flood_areas_of_muncie(audit):
    assert audited(audit, sites.muncie_areas(), pattern="grid")["area_share"] >= 0.99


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
    report = audited(audit, sites.spearfish(), drones=3, endurance=1000, time_limit=1, **method)
    assert report["seen"] >= (72 if "coverage" in method else 90)


def test_the_exact_solver_plans_a_part_of_muncie(audit, tmp_path):
    geopandas.read_file(sites.muncie()["targets"])[::40].to_file(tmp_path / "part.gpkg")
    part = {"targets": tmp_path / "part.gpkg", "method": "exact", "time_limit": 3}
    assert audited(audit, sites.muncie(), **part)["seen"] == 18


def test_hampsteads_ascii_tiles_serve_as_one_terrain(audit):
    site = sites.hampstead()
    xy = np.random.default_rng(2).uniform((526_050, 186_050), (528_950, 187_950), (20, 2))
    targets = geopandas.GeoSeries(shapely.points(xy), crs=27700)
    tiles = {"terrain": site["terrain"].parent / "tiles", "terrain_crs": "EPSG:27700"}
    report = audit(missions.plan(**site | tiles, targets=targets, effort=0.05), **site)
    assert report["faults"] == {}
    assert report["seen"] >= 18
