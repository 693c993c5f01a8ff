from dataclasses import replace

import numpy as np
import pytest

from missions.check.faults import Kind, find_faults
from missions.mission import Lane
from terrain import Frame, Ground

UNTRUE = {Kind.FALSELY_SEEN}
DOWN_DEG = np.degrees(np.arctan2(59, 60))
HALF_UP_DEG = np.degrees(np.arctan(6.5 / 12.29))


@pytest.mark.parametrize(
    ("changes", "kinds"),
    [
        ({"altitude_m": 161}, {Kind.OFF_PATH}),
        ({"time_s": 30}, {Kind.OFF_PATH, Kind.HOVER}),
        ({"time_s": 500}, {Kind.OFF_PATH, Kind.HOVER}),
        ({"sortie": 2}, {Kind.OFF_PATH} | UNTRUE),
        ({"fov_deg": (120, 90)}, {Kind.CAMERA}),
        ({"yaw_deg": 270}, {Kind.FRAME} | UNTRUE),
        ({"pitch_deg": -DOWN_DEG - HALF_UP_DEG - 0.04}, set()),
        ({"pitch_deg": -DOWN_DEG - HALF_UP_DEG - 0.1}, {Kind.FRAME} | UNTRUE),
        ({"pitch_deg": np.nan}, {Kind.MALFORMED} | UNTRUE),
        ({"targets": ("a", "b")}, {Kind.MALFORMED}),
        ({"targets": ()}, UNTRUE),
        ({"on_the_move": True, "time_s": 30}, {Kind.OFF_PATH, Kind.LANE}),
    ],
)
def test_a_spoiled_photo(scene, changes, kinds):
    scene.photos = [replace(scene.photos[0], **changes)]
    assert scene.kinds() == kinds


@pytest.mark.parametrize(
    ("settings", "kinds"),
    [
        ({"range": 84.12}, set()),
        ({"range": 84.05}, {Kind.RANGE} | UNTRUE),
        ({"gsd": 2}, {Kind.RANGE} | UNTRUE),
        ({"min_view_angle": DOWN_DEG + 0.04}, set()),
        ({"min_view_angle": DOWN_DEG + 0.1}, {Kind.SHALLOW} | UNTRUE),
        ({"target_height": 0}, set()),
        ({"stop_time": 4.1}, {Kind.HOVER}),
    ],
)
def test_tighter_settings(scene, settings, kinds):
    scene.settings = settings
    assert scene.kinds() == kinds


def test_a_second_photo_needs_a_longer_hover(scene):
    scene.photos.append(replace(scene.photos[0], time_s=61))
    scene.settings = {"stop_time": 3}
    assert scene.kinds() == {Kind.HOVER}
    scene.settings = {"stop_time": 3, "photo_time": 1}
    assert scene.faults() == []


@pytest.mark.parametrize("height", [129, np.nan])
def test_a_wall_or_a_gap_hides_a_target(scene, height):
    scene.set_cell(520, 0, height)
    assert scene.kinds() == {Kind.HIDDEN} | UNTRUE


def test_a_target_is_under_the_roof_unless_the_plan_puts_it_on_top(scene):
    bare = scene.ground()
    scene.set_cell(540, 0, 110)
    kinds = {fault.kind for fault in find_faults(scene.mission(), scene.ground(), bare)}
    assert kinds == {Kind.HIDDEN} | UNTRUE
    scene.targets = [replace(scene.targets[0], altitude_m=111)]
    assert find_faults(scene.mission(), scene.ground(), bare) == []


def test_yaw_is_from_true_north_far_from_the_origin(scene):
    scene.photos = [replace(scene.photos[0], pitch_deg=-90, yaw_deg=0)]
    edge = 59 * 8.65 / 12.29 - 0.1, 59 * 6.5 / 12.29 - 0.1
    scene.targets = [scene.target("a", 480 + edge[0], edge[1])]
    mission, far = scene.mission(), Frame(7.0, 60.0)
    mission = replace(mission, terrain=replace(mission.terrain, origin=(7.0, 60.0)))
    corner = far.to_local(scene.lonlat(0, 0))[0] - 1005
    assert find_faults(mission, Ground.from_array(scene.heights, 10, tuple(corner), far)) == []


@pytest.mark.parametrize(
    ("sensors", "kinds"), [("Thermal", set()), ("rgb", {Kind.SENSOR} | UNTRUE)]
)
def test_a_target_needs_its_sensor(scene, sensors, kinds):
    scene.settings = {"fleet": [{"sensors": sensors}]}
    scene.targets = [replace(scene.targets[0], needs=("thermal",))]
    assert scene.kinds() == kinds


@pytest.mark.parametrize(
    ("lane", "pitch_deg", "kinds"),
    [
        (Lane(1, 2, 120), -90, set()),
        (Lane(3, 4, 120), -90, {Kind.LANE}),
        (Lane(1, 2, 120), -60, {Kind.LANE}),
    ],
)
def test_photos_on_the_move_need_a_lane_and_no_hover(scene, lane, pitch_deg, kinds):
    scene.sorties = [replace(scene.sorties[0], lanes=(lane,))]
    moving = scene.photo((120, 0, 160), 25, targets=(), pitch_deg=pitch_deg, on_the_move=True)
    scene.photos.append(moving)
    assert scene.kinds() == kinds


@pytest.mark.parametrize(
    ("name", "changes", "kinds"),
    [
        ("b", {}, UNTRUE),
        ("b", {"seen_earlier": True}, set()),
        ("b", {"seen": False}, {Kind.NO_REASON}),
        ("b", {"seen": False, "reason": "hidden"}, set()),
        ("b", {"seen": False, "reason": "no position in the input", "lonlat": None}, set()),
        ("a", {}, {Kind.MALFORMED}),
    ],
)
def test_a_second_target(scene, name, changes, kinds):
    scene.targets.append(scene.target(name, 540, 5, **changes))
    assert scene.kinds() == kinds


def test_a_target_that_is_shown_must_be_marked_seen(scene):
    scene.targets = [replace(scene.targets[0], seen=False, reason="hidden")]
    assert scene.kinds() == {Kind.FALSELY_UNSEEN}
