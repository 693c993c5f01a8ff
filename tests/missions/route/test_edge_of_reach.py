"""At the edge of a battery's reach, a viewpoint has time for only some of its photos."""

import numpy as np

from missions.route.router import _within_reach
from planner import Motion, Travel, Vehicle


def test_only_targets_that_no_sortie_can_show_are_beyond_the_battery(land):
    xy = np.random.default_rng(0).uniform((1400, -300), (1850, 300), (300, 2))
    plan = land.plan(xy.tolist(), endurance=6, range=150)
    away_m, seen = np.hypot(*xy.T), plan.targets.seen.to_numpy()
    assert set(plan.targets.reason[~seen]) == {"beyond the battery"}
    assert away_m[~seen].min() > away_m[seen].max() - 5
    assert plan.summary["overfly_s"] > plan.summary["total_s"]


def test_the_search_is_not_offered_a_stop_that_no_trip_can_make():
    travel = Travel(motion=Motion([(0, 0), (3, 0), (4, 0), (4, 0), (1, 0)]))
    vehicle = Vehicle(limit=10, trip_cost=1, travel=travel, allowed=np.arange(5) < 4)
    allowed = _within_reach(vehicle, np.array([0, 1, 1, 2, 1])).allowed
    assert allowed.tolist() == [True, True, True, False, False]
