"""`start_from`. Each plan here is checked, so an old path that broke a new limit would fail."""

import numpy as np
import pytest
import shapely

from tests.missions.conftest import Land

TARGETS = np.random.default_rng(3).uniform(-900, 900, (14, 2))


@pytest.fixture(scope="module")
def land(tmp_path_factory):
    return Land(tmp_path_factory.mktemp("land"))


@pytest.fixture(scope="module")
def plan(land):
    hills = land.raster(lambda x, y: 200 + 30 * np.sin(x / 200) * np.cos(y / 300), 1600, 20)
    return lambda targets=TARGETS, **settings: land.plan(
        None if targets is None else list(targets), **{"terrain": hills, "drones": 2} | settings
    )


@pytest.fixture(scope="module")
def earlier(plan):
    return plan(effort=0.3)


def test_an_unchanged_mission_loses_nothing(plan, earlier):
    # With next to no effort, only the earlier plan itself can be so good.
    again = plan(start_from=earlier, effort=1e-4).summary
    assert (again["warm_start"], again["seen"]) == (True, 14)
    assert again["total_s"] == pytest.approx(earlier.summary["total_s"], rel=0.002)


def test_a_moved_target_is_photographed_where_it_now_is(plan, earlier, tmp_path):
    earlier.save(tmp_path)
    moved = plan([*TARGETS[1:], (1200, 0)], start_from=tmp_path).summary
    assert (moved["warm_start"], moved["seen"]) == (True, 14)


def test_a_new_zone_on_the_old_path_is_kept_out_of(land, plan, earlier):
    zone = land.tracks(earlier).interpolate(0.2, normalized=True).buffer(60)
    avoided = plan(start_from=earlier, no_fly=land.layer([zone]))
    assert (avoided.summary["warm_start"], avoided.summary["seen"]) == (True, 14)
    assert land.tracks(avoided).distance(zone) >= 10


@pytest.mark.parametrize(
    "change",
    [
        {"max_height": 110},
        {"endurance": 6},
        {"endurance": 8, "batteries": 1},
        {"capture": "hover", "objective": "latency"},
        {"drones": 3, "wind": (6, 90)},
    ],
    ids=str,
)
def test_new_limits_bind_the_old_sorties(plan, earlier, change):
    changed = plan(start_from=earlier, **change)
    assert changed.summary["warm_start"]
    assert changed.summary["seen"] >= plan(**change).summary["seen"] - ("batteries" in change)


def test_lanes_and_waypoints_keep_their_order(land, plan):
    work = {
        "area": land.layer([shapely.box(200, 200, 600, 500)]),
        "pattern": "grid",
        "waypoints": land.layer([(-300, 100), (0, -400)]),
    }
    first = plan(TARGETS[:2], **work)
    again = plan(TARGETS[:2], start_from=first, effort=1e-4, **work).summary
    assert (again["warm_start"], again["photos"]) == (True, first.summary["photos"])
    assert again["makespan_s"] <= first.summary["makespan_s"] + 0.5


def test_a_plan_of_other_work_or_a_published_method_starts_afresh(plan, earlier):
    for other in ({"targets": [(1400, 1400), (-1400, 1400)]}, {"method": "greedy"}):
        assert plan(start_from=earlier, **other).summary == plan(**other).summary
