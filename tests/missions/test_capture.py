"""Photos on the move, the errors kept in hand, and what the user is told about both."""

import itertools

import numpy as np
import pytest
import shapely

import missions
from missions.see import camera

SCATTER = np.random.default_rng(3).uniform(-900, 900, (40, 2)).tolist()


def margins_deg(land, plan):
    """For each photo, how far inside the left or right edge of its frame its targets keep."""
    at = dict(zip(plan.targets.id, np.c_[SCATTER, np.full(len(SCATTER), 101)], strict=True))
    eyes = np.c_[
        land.frame.to_local(shapely.get_coordinates(plan.photos.geometry)), plan.photos.altitude_m
    ]
    for eye, photo in zip(eyes, plan.photos.itertuples(), strict=True):
        axes = camera.axes(*np.radians([photo.yaw_deg, photo.pitch_deg]))
        right, _, forward = axes @ (np.array([at[name] for name in photo.targets]) - eye).T
        across = np.degrees(np.arctan2(right, forward))
        yield photo.fov_deg[0] / 2 + across.min(), photo.fov_deg[0] / 2 - across.max()


def test_moving_is_the_default_and_much_quicker_than_hovering(land):
    moving, hovering = (
        land.plan(SCATTER, effort=0.2),
        land.plan(SCATTER, effort=0.2, capture="hover"),
    )
    assert moving.targets.seen.all()
    assert all(photo.on_the_move for photo in moving._mission.photos)
    assert not any(photo.on_the_move for photo in hovering._mission.photos)
    assert moving.summary["total_s"] < 0.9 * hovering.summary["total_s"]
    assert np.diff(moving.photos.time_s).min() >= 2 - 0.01


def test_targets_along_a_line_need_no_waypoints_of_their_own(land):
    row = [(x, 150 * (-1) ** k) for k, x in enumerate(range(400, 1700, 200))]
    (sortie,) = land.plan(row, effort=0.3)._mission.sorties
    assert np.isfinite(sortie.speeds).sum() <= 5


def test_photos_are_centred_and_keep_the_heading_error_in_hand(land):
    left, right = np.array(list(margins_deg(land, land.plan(SCATTER, heading_error=10)))).T
    assert min(left.min(), right.min()) >= 10 - 0.05
    assert np.median(abs(left - right)) < 0.5


def test_the_position_error_is_kept_at_the_floor_and_the_ceiling(land):
    def height(x, y):
        return 100 + 70 * np.sin(x / 200) * np.cos(y / 300)

    x, y, z = land.dense(land.plan(SCATTER, terrain=land.raster(height), position_error=8)).T
    assert (z - height(x, y)).min() >= 38 - 0.1
    assert (z - height(x, y)).max() <= 112 + 0.1


def test_a_sight_line_that_grazes_a_wall_is_not_relied_on(land):
    terrain = land.raster(lambda x, y: 100 + 48.0 * (abs(x - 700) < 4), half_m=1000, cell_m=2)
    sight = {"viewpoints": land.layer([(600, 0)], height=[100]), "terrain": terrain}
    assert land.plan([(800, 0)], position_error=0, **sight).targets.seen.all()
    assert not land.plan([(800, 0)], position_error=3, **sight).targets.seen.any()


def test_a_slow_shutter_slows_the_photos(land):
    plan = land.plan(SCATTER[:8], exposure=0.01, effort=0.2)
    (sortie,), (path,) = plan._mission.sorties, land.paths(plan)
    speeds = np.linalg.norm(np.diff(path, axis=0), axis=1) / np.diff(sortie.times_s)
    before = speeds[sortie.times_s.searchsorted(plan.photos.time_s - 0.01) - 1]
    assert plan.targets.seen.all()
    assert before.max() <= 300 * 17.3 / 5280 / 12.29 / 0.01


def test_a_format_that_halts_makes_the_plan_hover_and_says_what_that_costs(land):
    plan = land.plan(SCATTER, export="waypoints,litchi")
    assert (plan.settings["capture"], plan.settings["autopilot"]) == ("hover", "ardupilot")
    assert any("litchi must halt for each photo, which costs about" in w for w in plan.warnings)


def test_moving_beside_a_format_that_halts_keeps_the_battery_for_both(land, tmp_path):
    plan = land.plan(SCATTER, export="waypoints,litchi", capture="moving", endurance=8)
    assert plan.targets.seen.all()
    assert any("longer than the plan's clock" in warning for warning in plan.warnings)
    assert plan.sorties.duration_s.max() < 0.9 * 8 * 60 * 0.8


def test_the_yardstick_has_the_plans_own_capture(land):
    moving, hovering = (land.plan(SCATTER, capture=c).summary for c in ("moving", "hover"))
    assert moving["total_s"] < moving["overfly_s"] < hovering["overfly_s"] - 40 * 2


def test_a_wind_that_leaves_little_headway_is_warned_of(land):
    assert any("0.1 m/s of headway" in w for w in land.plan([(200, 0)], wind=(11.9, 270)).warnings)
    assert not land.plan([(200, 0)], wind=(6, 270)).warnings


def test_a_waypoint_on_the_ceiling_is_flown_inside_it_with_a_warning(land):
    plan = land.plan(waypoints=land.layer([(500, 0)], height=[120], name=["top"]))
    assert land.paths(plan)[0][:, 2].max() == pytest.approx(217, abs=0.1)
    assert any("3 m inside it" in warning and "top" in warning for warning in plan.warnings)


def test_no_drone_is_over_the_pad_while_another_lands(land):
    plan = land.plan(SCATTER, drones=3)
    flights = list(zip(land.paths(plan), map(np.array, plan.sorties.times_s), strict=True))
    landings = sorted((t[np.hypot(*p[:, :2].T) > 0.01][-1], t[-1]) for p, t in flights)
    assert len(landings) == 3
    for (_, landed_s), (arrives_s, _) in itertools.pairwise(landings):
        assert arrives_s > landed_s + 20 - 8


def test_a_drone_in_the_air_just_under_the_ceiling_can_be_replanned(land):
    lat, lon = land.launch(500, 0)
    rest = missions.replan(land.plan(SCATTER[:5]), at=f"1={lat},{lon},119.5,90%")
    assert land.paths(rest)[0][0, 2] == pytest.approx(219.5)
    assert rest.targets.seen.all()
