import numpy as np
import pytest
import shapely

import missions
from missions import plan_file
from missions.region import workers

SITES = [(-900, -900), (900, -900), (-900, 900), (900, 900)]


@pytest.fixture
def region(land):
    return {
        "terrain": land.raster(lambda x, y: 100 + 30 * np.sin(x / 300) * np.cos(y / 400)),
        "area": land.layer([shapely.box(-700, -700, 700, 700)]),
        "targets": land.layer([(-1500, -1500), (1500, 1500), (9000, 0)]),
        "launch": [land.launch(*site) for site in SITES],
        "effort": 0.05,
        "separation": 150,
    }


def text(plan):
    return plan_file.dumps(plan._mission, ".")


def test_sectors_join_into_one_plan_with_the_drones_apart(region, tmp_path):
    plan = missions.sweep(**region)
    assert sorted(plan.sorties.drone) == [1, 2, 3, 4]
    assert plan.sorties.launch.nunique() == 4
    assert list(plan.targets.seen) == [True, True, False]
    assert plan.summary["area_share"] > 0.99
    assert plan.photos.drone.value_counts().max() < 0.4 * len(plan.photos)
    plan.save(tmp_path / "out")
    loaded = missions.load(tmp_path / "out")
    assert loaded.check() == []
    assert not loaded._mission.terrain.changed()


def test_separation_holds_across_a_sector_boundary(land):
    mirror = {"launch": [land.launch(-600, 0), land.launch(600, 0)], "terrain": land.raster()}
    waypoints = land.layer([(-5, 0), (5, 0)], height=[50, 50])
    apart, careless = (missions.sweep(waypoints=waypoints, separation=m, **mirror) for m in (15, 0))
    assert apart.summary["makespan_s"] > careless.summary["makespan_s"] + 20


def test_a_failed_sector_loses_no_other_and_a_second_run_plans_only_it(
    region, tmp_path, monkeypatch
):
    whole, plan_site, planned, failing = missions.sweep(**region), workers.plan_site, [], True

    def watched(site, progress):
        planned.append(site)
        if failing and site.targets and site.targets[0].id == "1":
            raise MemoryError(f"out of memory in {region['terrain']}, or '/a/b/x y.tif'")
        return plan_site(site, progress)

    monkeypatch.setattr(workers, "plan_site", watched)
    broken = missions.sweep(sectors=tmp_path / "sectors", **region)
    assert broken.targets.reason[0] == "its sector could not be planned"
    (lost,) = [site for site in planned if site.targets and site.targets[0].id == "1"]
    lost_share = (
        lost.places_of("area")[0].geometry.area / region["area"].to_crs(4326).union_all().area
    )
    assert broken.summary["area_share"] == pytest.approx(1 - lost_share, abs=0.01)
    assert broken.warnings[0].endswith("MemoryError: out of memory in dem.tif, or 'x y.tif'")
    assert (broken.summary["failed_sectors"], whole.summary["failed_sectors"]) == (["launch 1"], [])
    failing = False
    assert text(missions.sweep(sectors=tmp_path / "sectors", **region)) == text(whole)
    assert len(planned) == 5
    missions.sweep(sectors=tmp_path / "sectors", **region, max_height=110)
    assert len(planned) == 9
    assert len(list((tmp_path / "sectors").iterdir())) == 4
