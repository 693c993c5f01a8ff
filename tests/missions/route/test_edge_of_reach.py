"""At the edge of a battery's reach, a viewpoint has time for only some of its photos."""

import numpy as np

from missions.route.router import Router


def test_only_targets_that_no_sortie_can_show_are_beyond_the_battery(land):
    xy = np.random.default_rng(0).uniform((1100, -300), (1550, 300), (300, 2))
    plan = land.plan(xy.tolist(), endurance=6, range=150)
    away_m, seen = np.hypot(*xy.T), plan.targets.seen.to_numpy()
    assert set(plan.targets.reason[~seen]) == {"beyond the battery"}
    assert away_m[~seen].min() > away_m[seen].max() - 5
    assert plan.summary["overfly_s"] > plan.summary["total_s"]


def test_a_target_behind_a_ridge_is_seen_with_any_battery_that_can_reach_it(land):
    ridge = land.raster(
        lambda x, y: 100 + 150 * np.exp(-(((x - 600) / 150) ** 2)) + 20 * np.sin(x / 60), cell_m=20
    )
    settings = {"terrain": ridge, "effort": 0.3, "reserve": 0}
    needed_s = land.plan([(1400, 0)], **settings).summary["total_s"]
    assert land.plan([(1400, 0)], endurance=1.03 * needed_s / 60, **settings).targets.seen.all()


def test_a_fleet_shares_the_sorties_to_targets_that_the_search_left_out(land, monkeypatch):
    monkeypatch.setattr(Router, "search", lambda *arguments, **terms: [])
    ring = 1000 * np.exp(2j * np.pi * np.arange(8) / 8)
    plan = land.plan(np.column_stack([ring.real, ring.imag]).tolist(), drones=4)
    assert plan.targets.seen.all()
    assert sorted(plan.sorties.drone) == [1, 1, 2, 2, 3, 3, 4, 4]
