"""Faults reported against other planners."""

import numpy as np
import pytest
import shapely

from missions import InputError, load


def ridge(x, at_m, height_m=85):
    return 100 + height_m * np.exp(-(((x - at_m) / 40) ** 2))


def lowest_above(land, plan, height):
    x, y, z = land.dense(plan).T
    return (z - height(x, y)).min()


def test_a_ridge_just_after_take_off(land):
    def height(x, y):
        return ridge(x, 90)

    plan = land.plan([(1200, 0)], terrain=land.raster(height, cell_m=5))
    assert plan.targets.seen.all()
    assert lowest_above(land, plan, height) >= 30


def test_a_ridge_that_only_the_way_home_crosses(land):
    def height(x, y):
        return 100 + 150 * np.exp(-(((x - 700) / 150) ** 2) - ((y - 700) / 150) ** 2)

    corners = land.layer([(1400, 0), (1400, 1400)], height=[40, 40])
    plan = land.plan(waypoints=corners, terrain=land.raster(height))
    assert land.tracks(plan).distance(shapely.Point(700, 700)) < 150
    assert lowest_above(land, plan, height) >= 30


def test_a_thin_zone_between_two_waypoints(land):
    fence = shapely.box(499.9, -600, 500.1, 600)
    plan = land.plan(waypoints=land.layer([(400, 0), (600, 0)]), no_fly=land.layer([fence]))
    assert land.tracks(plan).distance(fence) >= 10
    assert land.tracks(plan).distance(shapely.Point(600, 0)) < 0.01


def test_a_nodata_hole_under_a_leg(land):
    def height(x, y):
        return np.where(np.hypot(x - 600, y) < 80, np.nan, 100.0)

    plan = land.plan(waypoints=land.layer([(1200, 0)]), terrain=land.raster(height))
    assert 80 + 10 <= land.tracks(plan).distance(shapely.Point(600, 0)) < 80 + 60


def test_a_launch_site_far_above_its_targets(land):
    def height(x, y):
        return 700 - 0.3 * np.hypot(x, y)

    plan = land.plan([(1600, 0), (1500, 400)], terrain=land.raster(height))
    x, y, z = land.dense(plan).T
    assert plan.targets.seen.all()
    assert (z - height(x, y)).max() <= 120.1
    assert plan.photos.altitude_m.max() < 700 - 250


def test_a_wall_too_tall_to_cross_is_flown_round(land):
    def height(x, y):
        return 100 + 200.0 * ((abs(x - 600) < 30) & (abs(y) < 400))

    plan = land.plan(waypoints=land.layer([(1200, 0)]), terrain=land.raster(height))
    assert land.tracks(plan).distance(shapely.box(570, -400, 630, 400)) > 5


def test_the_ceiling_follows_the_terrain_and_the_floor_the_surface(land):
    def canopy(x, y):
        return 100 + 60.0 * (abs(x - 600) < 100)

    surface = land.raster(canopy, name="dsm.tif")
    plan = land.plan([(1300, 0), (600, 0)], surface=surface)
    x, _, z = land.dense(plan).T
    assert z[abs(x - 600) < 100].min() >= 190
    assert z.max() <= 220
    assert list(plan.targets.reason.fillna("")) == ["", "hidden"]
    assert any("under a roof or canopy" in warning for warning in plan.warnings)


def test_the_failsafe_height_clears_the_hill_that_the_route_goes_round(land):
    def height(x, y):
        return 100 + 300.0 * (np.hypot(x - 700, y) < 150)

    plan = land.plan(waypoints=land.layer([(1400, 0)]), terrain=land.raster(height))
    (sortie,) = plan._mission.sorties
    assert sortie.failsafe.height_m == 330
    assert sortie.failsafe.above_ceiling
    assert sortie.lost_link_s
    assert any("failsafe" in warning for warning in plan.warnings)


def test_open_flat_ground_raises_no_alarm(land):
    plan = land.plan([(900, 300)])
    (sortie,) = plan._mission.sorties
    assert (sortie.failsafe, sortie.lost_link_s) == ((30, False, False, False), ())
    assert plan.warnings == ()


def test_a_surface_below_the_terrain_never_lowers_the_floor(land):
    def height(x, y):
        return ridge(x, 600, 60)

    terrain, flat = land.raster(height), land.raster(name="flat.tif")
    plan = land.plan(waypoints=land.layer([(1200, 0)], height=[31]), terrain=terrain, surface=flat)
    assert lowest_above(land, plan, height) >= 30
    sunken = land.raster(lambda x, y: height(x, y) - 47, name="sunken.tif")
    with pytest.raises(InputError, match="47 m below the --terrain"):
        land.plan([(1200, 0)], terrain=terrain, surface=sunken)


def test_check_holds_the_floor_against_both_rasters(land, tmp_path):
    flat = land.raster(name="flat.tif")
    land.plan(waypoints=land.layer([(1200, 0)], height=[31]), surface=flat).save(tmp_path / "out")
    hilly = land.raster(lambda x, y: ridge(x, 600, 20), name="hilly.tif")
    with pytest.warns(UserWarning, match="heights differ"):
        assert any("too low" in fault for fault in load(tmp_path / "out", terrain=hilly).check())


@pytest.mark.parametrize("seed", range(3))
def test_no_stop_is_put_on_a_mesa_that_no_leg_can_climb(land, seed):
    mesa = land.raster(lambda x, y: 100 + 130.0 * ((abs(x - 450) < 80) & (abs(y) < 250)))
    targets = list(np.random.default_rng(seed).uniform((150, -400), (750, 400), (25, 2)))
    plan = land.plan(targets, terrain=mesa, effort=0.2)
    assert not land.tracks(plan).intersects(shapely.box(380, -240, 520, 240))
    assert plan.summary["seen"] >= 15


def test_drones_stay_apart_though_their_flight_files_halt_at_every_bend(land):
    zones = land.layer([shapely.Point(x, 0).buffer(200) for x in (-600, 600)])
    both = {"waypoints": land.layer([(1200, 0), (-1200, 0)]), "no_fly": zones, "drones": 2}
    exports = ("waypoints", "waypoints,litchi")
    usual, halting = (land.plan(export=names, **both).sorties for names in exports)
    gaps_s = [np.ptp(s.start_s + s.duration_s) for s in (usual, halting)]
    assert gaps_s[1] > gaps_s[0] + 8


def test_targets_above_an_escarpment_are_reached_by_a_long_climb(land):
    terrain = land.raster(lambda x, y: 100 + 400 / (1 + np.exp(-np.clip((x - 300) / 25, -50, 50))))
    assert land.plan([(900, 0), (1000, 200), (-600, 0)], terrain=terrain).targets.seen.all()
