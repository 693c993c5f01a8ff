"""A real camera's geometry, which must be the planner's when the camera is an ideal one."""

import numpy as np
import pytest

from missions.attitude import Attitude
from missions.matching.lens import Lens
from missions.see import camera

IDEAL = Lens((400, 300), 200)


@pytest.mark.parametrize(
    ("attitude", "offset", "pixel"),
    [
        ((0, -90), (10, 20, -100), (220, 110)),
        ((90, -90), (10, 20, -100), (160, 130)),
        ((90, -45), (100, 0, -100), (200, 150)),
        ((0, 0), (50, 100, -25), (300, 200)),
        ((0, 0, 90), (0, 100, -25), (250, 150)),
    ],
)
def test_a_direction_has_its_pixel(attitude, offset, pixel):
    assert IDEAL.project(np.array([offset], float), Attitude(*attitude))[0] == pytest.approx(pixel)


def test_an_ideal_lens_frames_what_the_planner_does():
    rng = np.random.default_rng(0)
    offsets = rng.normal(size=(2000, 3))
    for yaw, pitch in rng.uniform((0, -90), (360, 30), (10, 2)):
        framed = np.isfinite(IDEAL.project(offsets, Attitude(yaw, pitch))[:, 0])
        assert (framed == camera.framed(offsets, *np.radians([yaw, pitch]), IDEAL.fov_deg)).all()
        assert framed.any()


def test_distortion_does_not_fold_what_is_beside_the_camera_into_its_picture():
    lens = Lens((400, 300), 200, distortion=(-0.25, 0, 0, 0, 0))
    near, beside = lens.project(np.array([[0.5, 1, 0], [2, 1, 0]]), Attitude(0, 0))
    assert near == pytest.approx((200 + 100 * (1 - 0.25 / 4), 150))
    assert np.isnan(beside).all()


def test_a_fixed_camera_leans_with_its_airframe():
    assert Attitude(30, -10).tilted(-45) == pytest.approx((30, -55, 0))
    banked_right = Attitude(0, 0, 20).tilted(-90)
    assert banked_right[:2] == pytest.approx((270, -70))
    assert (banked_right.heading + 1) % 360 == pytest.approx(1)
