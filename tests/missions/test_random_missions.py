"""Seeded random terrain, zones, wind and fleets. `plan` raises if its own check finds a fault, and
the limits are measured here once more, by dense sampling."""

import os

import numpy as np
import pytest
import shapely
from scipy.ndimage import gaussian_filter

from terrain import Terrain

SEEDS = range(int(os.environ.get("SIGHTROUTE_SEEDS", 12)))


def random_mission(land, rng):
    cell_m, relief_m = rng.choice([4, 10, 30]), rng.choice([0, 60, 250, 600])
    launches = rng.uniform(-700, 700, (rng.integers(1, 4), 2))
    clear = shapely.multipoints(launches).buffer(130)

    def blobs(most, radius_m):
        centres = shapely.points(rng.uniform(-1000, 1000, (rng.integers(most + 1), 2)))
        shapes = shapely.buffer(centres, rng.uniform(5, radius_m, len(centres)), quad_segs=2)
        return [shape for shape in shapes if not shape.intersects(clear)]

    def height(x, y):
        hills = gaussian_filter(rng.normal(size=x.shape), 200 / cell_m)
        ground = 500 + relief_m * hills / np.ptp(hills)
        ground[shapely.contains_xy(shapely.union_all(blobs(5, 60)), x, y)] += rng.uniform(20, 200)
        ground[shapely.contains_xy(shapely.union_all(blobs(5, 150)), x, y)] = np.nan
        return ground

    count = rng.integers(1, 40)
    columns = {"urgent": rng.integers(0, 5, count), "gear": rng.choice(["", "", "thermal"], count)}
    places = rng.uniform(-1250, 1250, (count, 2))
    # One urgent target beside each launch site makes an empty plan a failure.
    places = np.vstack([places, launches + 40])
    columns = {
        name: np.r_[values, [easy] * len(launches)]
        for (name, values), easy in zip(columns.items(), (5, ""), strict=True)
    }
    fleet = [
        {
            "speed": rng.uniform(9, 16),
            "endurance": rng.choice([4, 8, 35]),
            "sensors": ["thermal"] * rng.integers(2),
            "batteries": rng.choice([None, None, 1, 2]),
            "count": rng.integers(1, 3),
        }
        for _ in range(rng.integers(1, 4))
    ]
    walls = [shapely.LineString(rng.uniform(-1000, 1000, (2, 2))).buffer(1) for _ in range(2)]
    zones = blobs(6, 300) + [wall for wall in walls if not wall.intersects(clear)]
    settings = {
        "terrain": land.raster(height, 1200, cell_m),
        "targets": land.layer(list(places), **columns),
        "launch": [land.launch(*xy) for xy in launches],
        "no_fly": land.layer(zones) if zones else None,
        "fleet": fleet,
        "needs": "gear",
        "priority": "urgent",
        "wind": (rng.choice([0, 8]), rng.uniform(0, 360)),
        "margin": rng.choice([0, 10, 25]),
        "max_height": rng.choice([80, 120]),
        "range": rng.choice([120, 300]),
        "objective": str(rng.choice(["total", "makespan", "latency"])),
        "coverage": rng.choice([None, None, "70%"]),
        "export": rng.choice(["", "dji-fly", "waypoints", "qgc-px4,dji-pilot", "waypoints,litchi"]),
        "capture": rng.choice([None, None, "moving", "hover"]),
    }
    return settings, zones


@pytest.mark.parametrize("seed", SEEDS)
def test_no_plan_breaks_a_limit(land, seed):
    settings, zones = random_mission(land, np.random.default_rng(seed))
    plan = land.plan(**settings)
    assert plan.check() == []
    targets = plan.targets
    assert len(targets) == len(settings["targets"])
    assert (targets.seen == targets.reason.isna()).all()
    assert targets.seen.any()
    if all(entry["batteries"] is None for entry in settings["fleet"]):
        assert "no battery left for it" not in set(targets.reason)
    points = land.dense(plan)
    above = points[:, 2] - Terrain.open(settings["terrain"]).heights(
        land.frame.to_lonlat(points[:, :2])
    )
    assert above.min() >= 30 - 0.01
    assert above.max() <= settings["max_height"] + 0.01
    assert all(land.tracks(plan).distance(zone) > settings["margin"] for zone in zones)
    endurance = [entry["endurance"] for entry in settings["fleet"] for _ in range(entry["count"])]
    limits_s = np.array(endurance)[plan.sorties.drone - 1] * 60 * 0.8
    assert (plan.sorties.duration_s <= limits_s + 0.01).all()


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_no_plan_loses_the_link_or_outruns_its_crew(land, seed):
    rng = np.random.default_rng([seed, 1])
    settings, _ = random_mission(land, rng)
    settings["max_distance"] = rng.choice([None, 400, 900])
    settings["drive_speed"] = rng.choice([None, 30, 60])
    if settings["drive_speed"] and rng.integers(2):
        road = shapely.LineString(rng.uniform(-1100, 1100, (4, 2)))
        settings[rng.choice(["roads", "launch_along"])] = land.layer([road])
    plan = land.plan(**settings, keep_link=True)
    assert plan.check() == []
    assert plan.targets.seen.any()
    terrain = Terrain.open(settings["terrain"])
    for path in land.paths(plan):
        drone = np.linspace(path[:-1], path[1:], 12).reshape(-1, 3)
        rays = np.linspace(path[-1] + (0, 0, 2), drone[drone[:, 2] > path[-1, 2] + 2], 100)
        rays = rays.reshape(-1, 3)
        assert (rays[:, 2] > terrain.heights(land.frame.to_lonlat(rays[:, :2]))).all()
        assert np.hypot(*(path - path[-1])[:, :2].T).max() <= (settings["max_distance"] or np.inf)
