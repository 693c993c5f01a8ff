"""How a sweep shares a region among its launch sites."""

import numpy as np
import pytest
import shapely

import missions
from missions.airspace.window import frame_of
from missions.read.site import read_site
from missions.region.sectors import split
from missions.settings.request import Request
from terrain.mosaic import Mosaic


def site_of(land, launches, **request):
    request = {"launch": [land.launch(*xy) for xy in launches], **request}
    return read_site(
        Request.of(request if "terrain" in request else request | {"terrain": land.raster()})
    )


def targets_by_sector(site):
    return [[target.id for target in s.site.targets] for s in split(site, frame_of(site))]


def areas_by_sector(site):
    frame = frame_of(site)
    return [frame.project(s.site.places_of("area")[0].geometry) for s in split(site, frame)]


def test_a_sweep_lands_with_the_plan_though_one_site_is_nearest_to_everything(land):
    targets = np.random.default_rng(0).uniform((-600, -1500), (1800, 1500), (60, 2))
    flags = {"terrain": land.raster(), "targets": land.layer(targets.tolist()), "effort": 0.05}
    flags["launch"] = [land.launch(-700, 0), land.launch(-1200, 0)]
    swept, planned = missions.sweep(**flags), missions.plan(**flags)
    assert swept.targets.seen.all()
    assert swept.summary["makespan_s"] < 1.1 * planned.summary["makespan_s"]


@pytest.mark.parametrize("barrier", ["zone", "nodata", "ridge"])
def test_work_behind_a_barrier_goes_to_the_site_on_its_side(land, barrier):
    across = {"zone": 0, "nodata": np.nan, "ridge": 1500}[barrier]
    terrain = land.raster(lambda x, y: np.where(abs(x + 500) < 200, 100 + across, 100))
    zones = {"no_fly": land.layer([shapely.box(-510, -9000, -490, 9000)])} if across == 0 else {}
    targets = land.layer([(-1500, 0), (0, 0)])
    flags = {"fleet": [{"launch": 1}, {"launch": 2}]} if barrier == "ridge" else zones
    site = site_of(land, [(-900, 0), (1700, 0)], terrain=terrain, targets=targets, **flags)
    assert targets_by_sector(site) == [["1"], ["2"]]


def test_a_target_goes_to_the_sensor_that_it_needs(land):
    targets = land.layer([(-900, 300), (-900, -300), (9e5, 0)], sensor=["", "thermal", "thermal"])
    fleet = [{"launch": 1}, {"launch": 2, "sensors": "thermal"}]
    site = site_of(land, [(-900, 0), (0, -300)], targets=targets, needs="sensor", fleet=fleet)
    assert targets_by_sector(site) == [["1"], ["2", "3"]]


@pytest.mark.parametrize(("pattern", "reach_m"), [("stops", 1500), ("grid", 500)])
def test_an_area_is_cut_whole_and_by_the_number_of_drones(land, pattern, reach_m):
    area, fleet = (
        shapely.box(-reach_m, -reach_m, reach_m, reach_m),
        [{"launch": 1}, {"launch": 2, "count": 2}],
    )
    flags = {"area": land.layer([area]), "fleet": fleet, "pattern": pattern}
    site = site_of(land, [(-500, 0), (500, 0)], **flags)
    one, two = areas_by_sector(site)
    assert one.area + two.area == pytest.approx(area.area, rel=1e-4)
    assert one.union(two).area == pytest.approx(area.area, rel=1e-4)
    assert one.area / area.area == pytest.approx(1 / 3, abs=0.05)
    assert one.convex_hull.area < 1.05 * one.area
    assert areas_by_sector(site) == [one, two]


def test_the_region_is_not_read_at_full_resolution(land, monkeypatch):
    site = site_of(land, [(-500, 0), (500, 0)], area=land.layer([shapely.Point(0, 0).buffer(1900)]))
    read, sizes = Mosaic.read, []

    def counted(*arguments):
        heights, warnings = read(*arguments)
        sizes.append(heights.size)
        return heights, warnings

    monkeypatch.setattr(Mosaic, "read", counted)
    assert len(areas_by_sector(site)) == 2
    assert 0 < max(sizes) <= 400**2 / 4
