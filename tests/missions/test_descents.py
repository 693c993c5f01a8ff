"""Some PX4 firmware loses a leg's height at its start, and the floor must hold even so."""

import numpy as np
import pytest

from tests.missions.write.flights.replay import mavlink_items


def test_px4_keeps_the_floor_even_if_it_descends_before_it_flies_on(land, tmp_path):
    def height(x, y):
        return 100 + np.clip(0.3 * (x - 300), 0, 200) + 0 * y

    plan = land.plan([(1200, 0)], terrain=land.raster(height), range=100, export="qgc-px4")
    plan.export(tmp_path / "out", "qgc-px4")
    (file,) = (tmp_path / "out" / "flights" / "qgc-px4").iterdir()
    items = [p for command, _, p in mavlink_items("qgc-px4", file.read_bytes()) if command == 16]
    lat, lon, heights_m = np.array(items)[:, 4:].T.astype(float)
    x, y = land.frame.to_local(np.c_[lon, lat]).T
    highest_m = height(np.maximum(x[:-1], x[1:]) + 10, y[1:])
    falls = np.diff(heights_m) < 0
    assert (100 + heights_m[1:] - highest_m)[falls].min() >= 30 - 0.1
    assert -np.diff(heights_m)[falls].sum() > 100
    assert len(items) < 30


def test_a_plan_that_was_not_made_for_px4_is_exported_with_a_warning(land, tmp_path):
    with pytest.warns(UserWarning) as caught:
        land.plan([(300, 0)]).export(tmp_path / "out", "qgc-px4")
    assert any("may descend early" in str(warning.message) for warning in caught)
