import re

import numpy as np
import pytest
import shapely

from missions import InputError
from missions.see import camera

FIELD = shapely.box(300, -400, 1300, 400)


def share_in_some_frame(land, plan, area, height=lambda x, y: 0 * x + 100):
    """Of fresh random points; for ground that hides nothing from a steep enough view."""
    xy = shapely.get_coordinates(land.layer([area]).sample_points(2000, rng=3))
    points, shown = np.column_stack([xy, height(*xy.T) + 1]), np.zeros(len(xy), bool)
    for photo in plan.photos.itertuples():
        eye = np.append(land.frame.to_local(photo.geometry.coords), photo.altitude_m)
        offsets = points - eye
        slant = np.linalg.norm(offsets, axis=1)
        in_view = (slant <= 300) & (-offsets[:, 2] >= slant * np.sin(np.radians(20)))
        angles = np.radians([photo.yaw_deg, photo.pitch_deg])
        shown |= in_view & camera.framed(offsets, *angles, photo.fov_deg)
    return shown.mean()


def test_an_area_is_photographed_whole_and_its_share_is_true(land):
    plan = land.plan(area=land.layer([FIELD]))
    measured = share_in_some_frame(land, plan, FIELD)
    assert measured > 0.99
    assert plan.summary["area_share"] == pytest.approx(measured, abs=0.005)


def test_both_faces_of_a_ridge_get_viewpoints(land):
    terrain = land.raster(lambda x, y: 100 + np.maximum(180 - 0.8 * abs(x - 800), 0))
    plan = land.plan(area=land.layer([FIELD]), terrain=terrain)
    east = land.frame.to_local(shapely.get_coordinates(plan.photos.geometry))[:, 0]
    assert east.min() < 700 < 900 < east.max()
    assert plan.summary["area_share"] > 0.99


def test_ground_deep_in_a_zone_is_a_gap(land):
    area, zone = shapely.box(200, -700, 1600, 700), shapely.box(400, -500, 1400, 500)
    plan = land.plan(area=land.layer([area]), no_fly=land.layer([zone]))
    gap = plan.gaps.to_crs(land.frame.crs).union_all()
    assert gap.contains(zone.buffer(-290))
    assert gap.area / area.area == pytest.approx(1 - plan.summary["area_share"], abs=0.005)
    assert gap.area < 1.5 * zone.buffer(-270).area


def test_a_corridor_mixes_with_targets(land):
    line = shapely.LineString([(200, 0), (1200, 300), (1500, 1500)])
    plan = land.plan([(-900, 0)], corridor=land.layer([line]), width=40)
    assert plan.targets.seen.all()
    assert share_in_some_frame(land, plan, line.buffer(20, cap_style="flat")) > 0.99


def test_one_battery_goes_to_the_area_of_higher_priority(land):
    areas = land.layer(
        [shapely.box(x - 200, -200, x + 200, 200) for x in (-1300, 1300)], rank=[1, 5]
    )
    plan = land.plan(area=areas, priority="rank", batteries=1, endurance=6)
    assert share_in_some_frame(land, plan, areas.geometry[1]) > 0.98
    assert share_in_some_frame(land, plan, areas.geometry[0]) == 0


@pytest.mark.parametrize("pattern", ["stops", "grid"])
def test_too_large_an_area_is_refused_with_an_estimate(land, pattern):
    terrain = land.raster(half_m=15_000, cell_m=100)
    with pytest.raises(InputError, match=r"km² would take about [\d,]+ .* `sightroute sweep`"):
        land.plan(
            area=land.layer([shapely.box(-14e3, -14e3, 14e3, 14e3)]),
            terrain=terrain,
            pattern=pattern,
        )


def test_grid_lanes_run_the_long_way_with_the_overlaps_asked_for(land):
    strip = shapely.affinity.rotate(shapely.box(200, -100, 1400, 100), 30, origin=(0, 0))
    plan = land.plan(area=land.layer([strip]), pattern="grid", front_overlap=0.8, side_overlap=0.6)
    photos, (sortie,) = plan.photos, plan._mission.sorties
    assert (photos.pitch_deg == -90).all()
    assert (photos.yaw_deg % 180).to_numpy() == pytest.approx(60, abs=0.1)
    height_m = photos.altitude_m.min() - 101
    across_m, along_m = 2 * height_m * np.tan(np.radians(photos.fov_deg[0]) / 2)
    xy = land.frame.to_local(shapely.get_coordinates(photos.geometry))
    lanes_m = np.diff(np.unique((xy @ [-np.sin(np.pi / 6), np.cos(np.pi / 6)]).round()))
    assert 0.6 <= 1 - lanes_m.max() / across_m < 0.64
    assert 0.8 <= 1 - sortie.lanes[0].spacing_m / along_m < 0.82
    assert np.diff(photos.time_s).min() >= 2 - 0.01
    assert plan.summary["area_share"] == 1


def test_a_grid_follows_hills_round_a_zone_with_a_fleet_and_exports(land, tmp_path):
    def height(x, y):
        return 100 + 25 * np.sin(x / 150) + 0.05 * y

    zone = shapely.Point(800, 0).buffer(60)
    plan = land.plan(
        [(-700, 0)],
        area=land.layer([FIELD]),
        pattern="grid",
        terrain=land.raster(height),
        no_fly=land.layer([zone]),
        drones=2,
        endurance=10,
        export="qgc-px4,dji-pilot,litchi",
    )
    photos = plan.photos[plan.photos.pitch_deg == -90]
    x, y = land.frame.to_local(shapely.get_coordinates(photos.geometry)).T
    assert (photos.altitude_m - height(x, y)).between(109, 117).all()
    assert plan.targets.seen.all()
    assert plan.summary["area_share"] > 0.99
    assert set(plan.sorties.drone) == {1, 2}
    assert len(plan.sorties) > 2
    files = plan.save(tmp_path / "out")
    assert sum(file.parent.parent.name == "flights" for file in files) == 3 * len(plan.sorties)


@pytest.mark.parametrize("pattern", ["stops", "grid"])
def test_a_warning_says_why_ground_is_not_shown(land, pattern):
    plan = land.plan(area=land.layer([shapely.box(1700, 0, 2300, 300)]), pattern=pattern)
    assert any(
        re.search(r"not photographed: about (4[89]|5[012])\.\d% off the terrain", w)
        for w in plan.warnings
    )


def test_a_share_of_an_area_is_met(land):
    assert 0.5 <= land.plan(area=land.layer([FIELD]), coverage="50%").summary["area_share"] < 0.7
