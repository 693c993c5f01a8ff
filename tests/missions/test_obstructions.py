"""Plans among obstacles and zones with heights, measured on dense samples of their paths."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from lxml import etree
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

import missions
from missions.airspace.limits import is_flyable
from missions.airspace.window import open_airspace
from missions.check.faults import Kind, find_faults
from missions.errors import InputError
from missions.read.site import read_site
from missions.settings.request import Request
from missions.write.flights.fence import build_fences

STRIP = shapely.box(500, -1900, 700, 1900)
WIRE = shapely.LineString([(600, -1900), (600, 1900)])


def fly_east(land, height_m=40, **settings):
    return land.plan(waypoints=land.layer([(1200, 0)], height=[height_m]), **settings)


def altitudes_near(land, plan, shape, within_m):
    points = land.dense(plan)
    return points[shapely.dwithin(shape, shapely.points(points[:, :2]), within_m), 2]


def airspace_of(land, terrain=None, **request):
    corners = land.layer([(-1200, -1200), (1200, 1200)])
    given = {"terrain": terrain or land.raster(), "launch": land.launch(), "waypoints": corners}
    site = read_site(Request.of(given | request))
    return open_airspace(site)[0], site


def fault_kinds(plan, land, **request):
    """Of a plan that is held to obstacles or zones that it was not made for."""
    _, site = airspace_of(land, **request)
    added = [place for place in site.places if place.obstacle or place.zone]
    mission = replace(plan._mission, places=(*plan._mission.places, *added))
    return {fault.kind for fault in find_faults(mission)}


@pytest.mark.parametrize(("obstacle", "goes_round"), [(shapely.Point(150, 0), True), (None, False)])
def test_a_leg_goes_over_or_round_whichever_is_quicker(land, obstacle, goes_round):
    obstacle = obstacle or shapely.LineString([(150, -900), (150, 900)])
    airspace, _ = airspace_of(land, obstacles=land.layer([obstacle], height=[90]))
    leg = airspace.legs(np.array([[50.0, 0, 135]]), np.array([[250.0, 0, 135]]))[0]
    assert (np.abs(leg[:, 1]).max() > 18) == goes_round
    assert (leg[:, 2].max() >= 100 + 90 + 15 + 3) != goes_round


def test_legs_keep_clear_of_everything_and_exist_wherever_the_ground_is_open(land):
    rng = np.random.default_rng(5)
    hills = gaussian_filter(rng.normal(size=(400, 400)), 20)
    terrain = land.raster(lambda x, y: 300 + 25 * hills / hills.std())
    wires = [shapely.LineString(rng.uniform(-1000, 1000, (3, 2))) for _ in range(3)]
    masts = shapely.points(rng.uniform(-1000, 1000, (30, 2)))
    cells = shapely.buffer(shapely.points(rng.uniform(-1000, 1000, (4, 2))), 250)
    airspace, site = airspace_of(
        land,
        terrain,
        obstacles=land.layer([*wires, *masts], height=rng.uniform(20, 130, 33)),
        airspace=land.layer(
            cells,
            lower=["50 m AGL", "370 m AMSL", None, None],
            upper=[None, None, "60 m AGL", "340 m AMSL"],
        ),
    )
    xy = rng.uniform(-1100, 1100, (500, 2))
    xy = xy[airspace.in_the_open(xy)]
    floor, ceiling = airspace.limits(xy)
    points = np.c_[xy, rng.uniform(floor, ceiling)]
    starts, ends = points[:-1], points[1:]
    tracks = shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1))
    assert airspace.straight(starts, ends).flyable[airspace.open_ground.covers(tracks)].all()
    legs = airspace.legs(starts, ends)
    assert legs.flyable.sum() > 250
    flown = [legs[leg] for leg in np.flatnonzero(legs.flyable)]
    assert all(is_flyable(airspace.arrays, *a, *b) for leg in flown for a, b in pairwise(leg))

    samples = np.vstack([np.linspace(a, b, 60) for leg in flown for a, b in pairwise(leg)])
    solids = [
        np.linspace(a, b, 800)
        for place in site.places_of("obstacle")
        for tops in [np.c_[airspace.frame.to_local(place.geometry.coords), place.obstacle.tops_m]]
        for a, b in pairwise(np.vstack([tops, tops[-1]]))
    ]
    solids = np.unique(np.vstack(solids), axis=0)
    near = KDTree(samples[:, :2]).sparse_distance_matrix(
        KDTree(solids[:, :2]), 18, output_type="ndarray"
    )
    assert 18 <= (samples[near["i"], 2] - solids[near["j"], 2]).min() < 20


def test_all_the_air_under_a_wire_across_a_valley_is_closed(land):
    valley = land.raster(lambda x, y: 100 + np.minimum(np.abs(y) / 4, 50))
    wire = shapely.LineString([(600, -300), (600, 300)])
    airspace, _ = airspace_of(land, valley, obstacles=land.layer([wire], height=[20]))
    assert airspace.limits(np.array([[600.0, 0]]))[0] == pytest.approx(150 + 20 + 18, abs=0.1)


def test_a_wire_goes_into_the_plan_the_check_and_every_output(land, tmp_path):
    wire = land.layer([WIRE, (300, 120)], height=[60, 150], name=["<Line>", "Tower"])
    plan = fly_east(land, obstacles=wire, export="qgc-px4")
    assert 175 <= altitudes_near(land, plan, WIRE, 15).min() < 185
    plan.save(tmp_path / "out")
    mission = missions.load(tmp_path / "out")._mission
    assert [p.obstacle for p in mission.places] == [p.obstacle for p in plan._mission.places]
    assert mission.sorties[0].failsafe.height_m >= 75
    (fence,) = build_fences(mission).values()
    assert [place.name for place in fence.left_out] == ["<Line>"]
    assert land.frame.project(shapely.Polygon(fence.rings[0].lonlat)).contains(
        shapely.Point(300, 120)
    )
    assert "&lt;Line&gt; (60 m)" in (tmp_path / "out" / "briefing.html").read_text()
    kml = etree.parse(tmp_path / "out" / "mission.kml")
    assert kml.findtext(".//{*}LineString[{*}extrude]/{*}coordinates").endswith(",160.000")
    assert fault_kinds(fly_east(land), land, obstacles=wire) == {Kind.OBSTACLE, Kind.RETURN_HEIGHT}


@pytest.mark.parametrize(
    ("limits", "height_m", "lowest", "highest"),
    [({"ceiling_m": [50]}, 110, 130, 150), ({"upper": ["170 m AMSL"]}, 40, 170, 220)],
)
def test_a_zone_is_flown_under_or_over(land, limits, height_m, lowest, highest):
    zones = land.layer([shapely.box(1000, -1900, 1100, 1900)], **limits)
    plan = fly_east(land, height_m, airspace=zones)
    altitudes = altitudes_near(land, plan, zones.geometry[0], 10)
    assert lowest < altitudes.min() <= altitudes.max() < highest
    heedless = fly_east(land, height_m)
    assert fault_kinds(heedless, land, airspace=zones) == {Kind.AIRSPACE, Kind.RETURN_FLAG}


def test_a_zone_far_overhead_changes_nothing(land):
    shelf = land.layer([shapely.box(-1900, -1900, 1900, 1900)], lower=["1500 m AGL"])
    assert np.array_equal(land.paths(fly_east(land, airspace=shelf)), land.paths(fly_east(land)))


def test_the_briefing_lists_an_authorised_zone_and_a_replan_keeps_it(land, tmp_path):
    zones = land.layer([STRIP], name=["Port"], restriction=["REQ_AUTHORISATION"])
    plan = fly_east(land, airspace=zones, authorised="Port", export="litchi")
    assert land.tracks(plan).intersects(STRIP)
    plan.save(tmp_path / "out")
    assert "carry your authorisation" in (tmp_path / "out" / "briefing.html").read_text()
    again = missions.replan(tmp_path / "out", obstacles=land.layer([WIRE], height=[60]))
    assert altitudes_near(land, again, WIRE, 15).min() >= 175


def test_a_zone_that_comes_into_force_during_the_flight_is_kept(land):
    block = shapely.box(500, -100, 700, 100)
    zones = land.layer([block], start=["2027-05-01T10:02Z"])
    early, late = (
        fly_east(land, airspace=zones, date=f"2027-05-01T{at}Z", date_span=1)
        for at in ("09:00", "10:00")
    )
    assert land.tracks(early).intersects(block)
    assert land.tracks(late).distance(block) >= 10


def test_raised_targets_and_corridors_are_obstacles(land):
    line = shapely.LineString([(300, -200), (300, 200)])
    plan = land.plan([(700, 0)], corridor=land.layer([line]), width=20, target_height=70)
    assert plan.targets.seen.all()
    for shape in (line, shapely.Point(700, 0)):
        assert altitudes_near(land, plan, shape, 15).min(initial=185) >= 185


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"obstacles": {"height": [20]}}, "too near the obstacle 'It'"),
        ({"airspace": {"upper": ["40 m AGL"]}}, r"too near 'It' \(restricted, ground to 40 m"),
        ({"airspace": {"CEILING": [100]}}, "'It'.*no room over a --min-clearance of 30 m"),
        ({"no_fly": {"lower": ["900 m AGL"]}}, "'It'.*limits in its file are ignored"),
    ],
)
def test_a_refused_launch_names_the_cause(land, request_, cause):
    ((flag, columns),) = request_.items()
    with pytest.raises(InputError, match=cause):
        fly_east(land, **{flag: land.layer([shapely.box(5, -20, 40, 20)], name=["It"], **columns)})


@pytest.mark.parametrize(
    ("name", "lonlat", "launch", "cause"),
    [
        ("ed318/sweden_lfv_uas_zones_ED318.json", (20.05, 63.85), (-500, 0), "Stornorrforsen"),
        ("ed269/geo-awareness-che-1.json", (7.67807, 46.612893), (-1000, -500), "Reichenbach"),
        ("layouts/dronezoner-dk.json", (12.2, 55.5), (0, 500), "Politistation"),
        ("layouts/eans-ee.json", (28.01, 58.5), (-1000, 0), "Outside Estonia"),
        ("openair/2026_03_Airspace_Germany_OA1.txt", (13.376, 52.519), (-5000, 2500), "EDR146"),
        ("kml/pt.kmz", (-6.7686111, 41.8025), (-1000, -500), "Bragan"),
        ("kml/mp1.kmz", (4.35, 52.1), (1000, -1500), "Helaas"),
        ("faa/uasfm_new_york_cells.csv", (-73.872, 40.777), (3500, 0), "local ceiling"),
        ("faa/11-DC.Dat", (-77.03524, 38.88947), (0, 500), "monument"),
    ],
)
def test_a_plan_keeps_out_of_what_a_published_file_closes(
    data, land_at, name, lonlat, launch, cause
):
    land, flag = land_at(*lonlat), "obstacles" if name.endswith(".Dat") else "airspace"
    plan = land.plan(
        terrain=land.raster(half_m=6000, cell_m=100),
        launch=land.launch(*launch),
        waypoints=land.layer([(0, 0), launch]),
        **{flag: data / "airspace" / name},
    )
    inside, outside = plan._mission.places_of("waypoint")
    assert cause in inside.reason
    assert outside.reason is None


def read_obstacle(land, terrain=None, shape=(300, 0), **columns):
    layer = land.layer([shape], **{name: [value] for name, value in columns.items()})
    _, site = airspace_of(land, terrain, obstacles=layer)
    (place,) = site.places_of("obstacle")
    return place, " ".join(site.warnings)


def test_an_obstacle_given_by_its_top_has_the_height_that_this_implies(land):
    place, _ = read_obstacle(land, amsl=180, vertical_accuracy=3)
    assert (place.obstacle.tops_m, place.height_m) == ((183,), 83)
    assert "at or below the ground" in read_obstacle(land, amsl=60)[1]


def test_a_top_above_the_sea_is_not_trusted_on_ellipsoidal_terrain(land):
    terrain = land.raster(name="ellipsoid.tif")
    with rasterio.open(terrain, "r+") as file:
        file.crs = pyproj.CRS(32632).to_3d().to_wkt()
        east, north = pyproj.Proj(32632)(11, 47)
        file.transform = rasterio.Affine(10, 0, east - 2000, 0, -10, north + 2000)
    place, said = read_obstacle(land, terrain, amsl=130)
    assert place.obstacle.tops_m == (240,) and "raised by 110 m" in said
    assert read_obstacle(land, terrain, amsl=170, height=40)[0].obstacle.tops_m == (140,)


def test_a_building_that_is_partly_on_unknown_ground_is_named(land):
    terrain = land.raster(lambda x, y: np.where((x > 340) & (x < 400) & (abs(y) < 50), np.nan, 100))
    _, said = read_obstacle(land, terrain, shapely.box(300, -20, 360, 20), height=40)
    assert "some of its ground is unknown" in said
