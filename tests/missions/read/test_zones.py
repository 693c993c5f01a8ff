"""Zones and obstacles as their publishers write them."""

import gzip
import json
import re
from contextlib import suppress
from datetime import datetime
from zipfile import ZipFile

import geopandas
import pytest
import shapely
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from shapely import LineString, Point

from missions.errors import InputError
from missions.read.formats import faa
from missions.read.layers import read_layer
from missions.read.obstacles import read_obstacles
from missions.read.vicinity import Vicinity
from missions.read.zones import read_zones
from missions.zone import Datum, Effect, Level, Restriction, Span
from terrain import Frame, Terrain
from tests.missions.read.conftest import write_terrain

FRAME = Frame(-103.8, 44.4)
EAST = FRAME.to_lonlat([1500, 0])[0].tolist()
BLOCK = FRAME.unproject(shapely.box(1000, -200, 1400, 200))
RING = [list(corner) for corner in BLOCK.exterior.coords]
AGL, AMSL = Datum.GROUND, Datum.SEA

OPENAIR = """* A comment
AC R
AN Range
AL 1000ft AGL
AH FL65
AA 2027-05-01T10:00Z/2027-05-01T12:00Z
V X=44:24:00 N 103:46:00 W
DP 44:24:00 N 103:46:00 W
V D=-
DA 0.5,90,0
AC P
AN Depot
AL GND
AH 2000 ft MSL
V X=44:25.0N 103:48.0W
DC 0.25
"""
ED_269 = {
    "data": {
        "UASZoneList": [
            {
                "identifier": "Z1",
                "name": "Prison",
                "restriction": "REQ_AUTHORISATION",
                "zoneAuthority": [{"name": "The governor", "phone": "555 0100"}],
                "geometry": [
                    {
                        "uomDimensions": "FT",
                        "lowerLimit": "200",
                        "lowerVerticalReference": "AGL",
                        "upperLimit": 99999,
                        "upperVerticalReference": "AMSL",
                        "horizontalProjection": {"type": "Circle", "center": EAST, "radius": 300},
                    }
                ],
            }
        ]
    }
}
ED_318 = {
    "type": "Feature",
    "properties": {
        "identifier": "Z2",
        "name": [{"text": "Hamn", "lang": "sv"}, {"text": "Harbour", "lang": "en-GB"}],
        "type": "CONDITIONAL",
    },
    "geometry": {
        "type": "GeometryCollection",
        "geometries": [
            {
                "type": "Point",
                "coordinates": EAST,
                "extent": {"subType": "Circle", "radius": 600},
                "layer": {"lower": 60, "lowerReference": "AGL"},
            },
            {
                "type": "Polygon",
                "coordinates": [RING],
                "layer": {"upper": 60, "upperReference": "AGL"},
            },
        ],
    },
}
FENCE = {
    "fileType": "Plan",
    "geoFence": {
        "polygons": [{"inclusion": False, "polygon": [corner[::-1] for corner in RING[:-1]]}],
        "circles": [{"inclusion": True, "circle": {"center": [44.4, -103.8], "radius": 2000}}],
    },
}
POLY = "#saved by Mission Planner 1.3\n" + "".join(f"{lat} {lon}\n" for lon, lat in RING)


def dof_record(number, position, accuracy="4 D"):
    start = f"46-{number:06} O US SD {'NOWHERE':16} {position} {'TOWER':18} 1 00200 00856 R"
    return f"{start} {accuracy} N 2000AGL00001OE C 2018107 \n"


DOF = "  CURRENCY DATE = 01/01/27\n" + dof_record(1, "44 24 00.00N 103 47 00.00W")
DOF += dof_record(2, "40 00 00.00N 090 00 00.00W")
DOF_CSV = (
    "OAS,STATE,LATDEC,LONDEC,TYPE,AGL,AMSL,ACCURACY,ACTION\n"
    "46-000001,SD,44.4,-103.78333333,TOWER,00200,00856, 4D,C\n"
    "46-000002,SD,40,-90,TOWER,00200,00856, 4D,C\n"
)
SAMPLES = {
    "a.txt": OPENAIR,
    "269.json": json.dumps(ED_269),
    "318.json": json.dumps(ED_318),
    "a.plan": json.dumps(FENCE),
    "a.poly": POLY,
    "a.dat": DOF,
    "dof.csv": DOF_CSV,
}


def layer(*shapes, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=4326)


def local(place):
    return FRAME.project(place.geometry)


def reach_m(place, centre):
    return local(place).boundary.distance(FRAME.project(Point(centre)))


def zone_of(site, **columns):
    found = site(airspace=layer(BLOCK, **{name: [cell] for name, cell in columns.items()}))
    return found.places_of("airspace")[0].zone, " ".join(found.warnings)


def test_ed_269_in_any_wrapper(site, write):
    (place,) = site(airspace=write("z.json", "\ufeff" + json.dumps(ED_269))).places_of("airspace")
    assert 300 <= reach_m(place, EAST) < 302
    assert place.zone.names == ("Z1", "Prison")
    assert place.zone.restriction is Restriction.AUTHORISATION
    assert place.zone.lower == Level(60.96, AGL)
    assert place.zone.note == "Ask The governor, 555 0100."


@pytest.mark.parametrize("flag", [{}, {"no_fly_radius": 50}])
def test_each_layer_of_ed_318_has_its_own_heights_and_radius(site, write, flag):
    circle, block = site(airspace=write("z.json", json.dumps(ED_318)), **flag).places_of("airspace")
    assert 600 <= reach_m(circle, EAST) < 603
    assert (circle.name, circle.zone.effect) == ("Harbour", Effect.FLOWN_UNDER)
    assert (block.zone.heights, block.zone.effect) == ("ground to 60 m AGL", Effect.FLOWN_OVER)


@pytest.mark.parametrize("newline", ["\n", "\r"])
def test_openair_arcs_circles_levels_and_times(site, write, newline):
    file = write("z.txt", OPENAIR.replace("\n", newline))
    sector, circle = site(airspace=file).places_of("airspace")
    assert local(sector).area == pytest.approx(3.1416 * 926**2 / 4, rel=0.003)
    assert sector.geometry.contains(Point(-103.764, 44.402))
    assert sector.zone.heights == "305 m AGL to FL65"
    assert sector.zone.times == "from 2027-05-01 10:00 UTC until 2027-05-01 12:00 UTC"
    assert 463 <= reach_m(circle, (-103.8, 44 + 25 / 60)) < 465
    assert (circle.zone.upper, circle.zone.effect) == (Level(609.6, AMSL), Effect.KEPT_OUT)


def test_a_bad_line_of_openair_names_its_zone(site, write):
    with pytest.raises(InputError, match=r"line 16: 'DC wide' of 'Depot'"):
        site(no_fly=write("z.txt", OPENAIR.replace("DC 0.25", "DC wide")))


def test_a_fence_means_what_it_says_under_either_flag(site, write):
    fence = write("fence.plan", json.dumps(FENCE))
    block, outside = site(no_fly=fence).places_of("no_fly")
    assert block.geometry.covers(BLOCK.buffer(-1e-9))
    assert 1995 < local(outside).distance(Point(0, 0)) <= 2000
    kept_in = site(keep_in=fence)
    assert [len(kept_in.places_of(kind)) for kind in ("keep_in", "no_fly")] == [1, 1]


def test_a_boundary_keeps_its_cells_ceilings(site):
    (cell,) = site(keep_in=layer(BLOCK, CEILING=[200])).places_of("airspace")
    assert (cell.zone.lower, cell.zone.effect) == (Level(60.96, AGL), Effect.FLOWN_UNDER)


def test_a_polygon_of_mission_planner(site, write):
    (zone,) = site(no_fly=write("zone.txt", POLY)).places_of("no_fly")
    assert local(zone).area == pytest.approx(160_000, rel=1e-4)


@pytest.mark.parametrize(
    ("columns", "lower", "upper", "doubt"),
    [
        ({"lower": "SFC", "upper": "UNL"}, None, None, ""),
        ({"lower": "500 ft AGL", "upper": "2500MSL", "uom": "ft"}, (152.4, AGL), (762, AMSL), ""),
        ({"LOWER_VAL": 1200, "LOWER_UOM": "FT", "LOWER_CODE": "MSL"}, (365.76, AMSL), None, ""),
        ({"floor_agl_m": 50, "ceiling_agl_m": 90}, (50, AGL), (90, AGL), ""),
        ({"lower": 100, "upper": 400}, (30.48, AMSL), (400, AGL), "which forbids more"),
        ({"lower": "by NOTAM", "upper": "60 m AGL"}, None, (60, AGL), "is no height"),
        ({"lower_agl_m": 90, "upper_agl_m": 50}, None, None, "every height is closed"),
        ({"ceiling_m": 60}, (60, AGL), None, ""),
        ({"CEILING": 200, "UNIT": "Feet"}, (60.96, AGL), None, "needs an authorisation"),
        ({"ceiling_m": 60, "restriction": "PROHIBITED"}, None, None, "every height is closed"),
        ({"max_height": 50}, None, None, "'max_height' is not used"),
    ],
)
def test_limits_in_doubt_forbid_more_and_say_so(site, columns, lower, upper, doubt):
    zone, warnings = zone_of(site, **columns)
    assert (zone.lower, zone.upper) == (lower and Level(*lower), upper and Level(*upper))
    assert doubt in warnings
    assert bool(doubt) == bool(warnings)


@pytest.mark.parametrize(
    ("columns", "effect"),
    [
        ({"lower": "120 m AGL"}, Effect.ABOVE),
        ({"lower": "320 m AMSL"}, Effect.ABOVE),
        ({"lower": "300 m AMSL"}, Effect.FLOWN_UNDER),
        ({"lower": "FL25"}, Effect.KEPT_OUT),
        ({"upper": "280 m AMSL"}, Effect.FLOWN_OVER),
        ({"upper": "120 m AGL"}, Effect.KEPT_OUT),
        ({"lower": "20 m AGL", "upper": "60 m AGL"}, Effect.FLOWN_OVER),
        ({"CEILING": 100}, Effect.KEPT_OUT),
        ({"type": "NO_RESTRICTION"}, Effect.NO_RESTRICTION),
    ],
)
def test_what_a_zone_does_to_a_flight_over_ground_at_200_m(site, columns, effect):
    assert zone_of(site, **columns)[0].effect is effect


NIGHTS = {"schedule": [{"day": ["SUN"], "startTime": "22:00+02:00", "endTime": "03:00+02:00"}]}


@pytest.mark.parametrize(
    ("period", "moment", "in_force"),
    [
        (NIGHTS, "2027-05-02T19:59Z", False),
        (NIGHTS, "2027-05-02T20:01Z", True),
        (NIGHTS, "2027-05-03T00:59Z", True),
        (NIGHTS, "2027-05-03T01:01Z", False),
        (NIGHTS | {"endDateTime": "2027-05-01T00:00Z"}, "2027-05-02T21:00Z", False),
        ({"endDateTime": "2027-05-01"}, "2027-05-02T06:00Z", True),
        ({"startDateTime": "Sat, 01 May 2027 06:00:00 GMT"}, "2027-05-01T05:00Z", False),
        ({"schedule": [{"day": ["MON"], "startEvent": "SS"}]}, "2027-05-04T04:00Z", True),
        ({"endDateTime": "01/02/2020"}, "2027-05-01T05:00Z", True),
    ],
)
def test_times(site, period, moment, in_force):
    zone, _ = zone_of(site, applicability=json.dumps([period]))
    instant = datetime.fromisoformat(moment)
    assert (zone.find_exemption((), Span(instant, instant)) is None) == in_force


@pytest.mark.parametrize(
    ("date", "effect"),
    [
        (None, Effect.KEPT_OUT),
        ("2027-05-01T08:00Z", Effect.NOT_IN_FORCE),
        ("2027-05-01T14:30Z", Effect.KEPT_OUT),
        ("2027-05-01T09:30", Effect.KEPT_OUT),
        ("2027-05-01", Effect.KEPT_OUT),
        ("2027-05-02", Effect.NOT_IN_FORCE),
    ],
)
def test_a_date_with_no_offset_may_be_on_the_local_clock(site, date, effect):
    zones = layer(BLOCK, start=["2027-05-01T15:00Z"], end=["2027-05-01T17:00Z"])
    assert site(airspace=zones, date=date).places_of("airspace")[0].zone.effect is effect


def test_an_authorisation_is_by_id_or_name_and_never_opens_a_no_fly_zone(site, write):
    file = write("z.json", json.dumps(ED_269))
    for name in ("z1", "Prison"):
        (place,) = site(airspace=file, authorised=name).places_of("airspace")
        assert place.zone.effect is Effect.AUTHORISED
    with pytest.raises(InputError, match=r"no --airspace zone here is called 'Prison'"):
        site(no_fly=file, authorised="Prison")
    assert "heights and times are ignored" in " ".join(site(no_fly=file).warnings)


@pytest.mark.parametrize(
    ("columns", "radius_m"),
    [
        ({"radius": [0.25], "unit": ["NM"]}, 463),
        ({"Bufferzone": ["400 m"]}, 400),
        ({"radius_m": [100], "buffer_km": [0.3]}, 300),
    ],
)
def test_a_radius_has_its_own_unit_and_beats_the_flag(site, columns, radius_m):
    (zone,) = site(no_fly=layer(Point(EAST), **columns), no_fly_radius=20).places_of("no_fly")
    assert radius_m <= reach_m(zone, EAST) < 1.01 * radius_m


def test_a_polygon_is_widened_unless_it_is_its_own_circle(site):
    circle = FRAME.unproject(Point(1500, 0).buffer(300))
    block, same = site(no_fly=layer(BLOCK, circle, buffer_m=[300, 300])).places_of("no_fly")
    assert local(block).bounds == pytest.approx((700, -500, 1700, 500), abs=2)
    assert local(same).area == pytest.approx(FRAME.project(circle).area)


@pytest.mark.parametrize(
    ("flag", "kind"), [("no_fly", "no_fly"), ("keep_in", "keep_in"), ("area", "area")]
)
def test_a_closed_line_is_an_outline(site, flag, kind):
    (place,) = site(**{flag: LineString(RING)}).places_of(kind)
    assert local(place).area == pytest.approx(160_000, rel=1e-4)


def test_a_closed_line_with_a_radius_is_still_filled(site):
    (zone,) = site(no_fly=LineString(RING), no_fly_radius=50).places_of("no_fly")
    assert local(zone).covers(shapely.box(960, -200, 1440, 200))


def test_a_label_is_no_zone_but_a_mast_under_a_high_shelf_is(site):
    pinned = layer(BLOCK, BLOCK.centroid, name=["Heliport", "Heliport"])
    assert len(site(no_fly=pinned).places_of("no_fly")) == 1
    shelf = layer(BLOCK, BLOCK.centroid, name=["Shelf", "Mast"], lower=["900 m AGL", None])
    with pytest.raises(InputError, match=r"'Mast'.*needs a radius"):
        site(airspace=shelf)


def test_a_world_wide_zone_is_clipped(site):
    abroad = shapely.box(-180, -90, 180, 90) - shapely.box(-110, 40, -103.78, 50)
    (zone,) = site(airspace=abroad).places_of("airspace")
    assert zone.geometry.contains(Point(-103.77, 44.4))
    assert not zone.geometry.contains(Point(-103.79, 44.4))
    assert zone.geometry.area < 0.1


@pytest.mark.parametrize(
    "member", [{"properties": {"exceededTransferLimit": True}}, {"numberMatched": 2}]
)
def test_a_file_that_was_cut_short_stops_the_run(site, write, member):
    file = write("z.json", json.dumps({"features": [ED_318], **member}))
    with pytest.raises(InputError, match="cut it short"):
        site(airspace=file)


def test_a_picture_overlay_and_merged_folders_are_named(site, write):
    mark = "<Placemark><Point><coordinates>-103.79,44.4</coordinates></Point></Placemark>"
    folders = "".join(f"<Folder><name>{name}</name>{mark}</Folder>" for name in ("Work", "No fly"))
    kml = f"<kml>{folders}<GroundOverlay><name>Shut</name></GroundOverlay></kml>"
    warnings = " ".join(site(targets=write("site.kml", kml)).warnings)
    assert "overlay 'Shut' is left out" in warnings
    assert "'Work', 'No fly' are all read as one layer" in warnings


@pytest.mark.parametrize(
    "text",
    [
        "LATDEC,LONDEC\n44.41,-103.79\n",
        "GPSLatitude,GPSLongitude,GPSLongitudeRef\n44.41,103.79,West\n",
        "X [m],Y [m],xcoord,ycoord\n596300,4918100,-103.79,44.41\n",
    ],
)
def test_headers_of_other_programs(site, write, text):
    assert site(targets=write("t.csv", text)).targets[0].lonlat == (-103.79, 44.41)


def test_parts_that_lie_apart_are_each_a_target(site):
    parts = [shapely.box(x, 0, x + side, side) for x, side in ((0, 40), (50, 10), (900, 20))]
    targets = site(targets=[FRAME.unproject(shapely.MultiPolygon(parts))]).targets
    assert FRAME.to_local([t.lonlat for t in targets])[:, 0] == pytest.approx([20, 910], abs=0.1)


@pytest.mark.parametrize(
    ("member", "mode", "height_m"),
    [("template.kml", "relativeToStartPoint", None), ("waylines.wpml", "aboveGroundLevel", 100)],
)
def test_the_height_of_a_dji_waypoint_is_used_or_named(site, tmp_path, member, mode, height_m):
    mark = "<Point><coordinates>-103.79,44.4</coordinates></Point><w:height>100</w:height>"
    folder = f"<w:executeHeightMode>{mode}</w:executeHeightMode><Placemark>{mark}</Placemark>"
    with ZipFile(tmp_path / "route.kmz", "w") as kmz:
        kmz.writestr(f"wpmz/{member}", f"<kml xmlns:w='w'><Folder>{folder}</Folder></kml>")
    found = site(waypoints=tmp_path / "route.kmz")
    assert found.places_of("waypoint")[0].height_m == height_m
    assert ("'DJI route height' is not used" in " ".join(found.warnings)) == (height_m is None)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.dat", DOF),
        ("a.txt", DOF.replace("\n", "\r")),
        ("a.gz", gzip.compress(DOF.encode())),
        ("a.csv", DOF_CSV),
    ],
)
def test_the_faas_obstacles_are_in_feet_and_widened_by_their_accuracy(site, write, name, content):
    (tower,) = site(obstacles=write(name, content)).places_of("obstacle")
    assert tower.name == "tower 46-000001"
    assert tower.geometry.distance(Point(-103 - 47 / 60, 44.4)) < 1e-8
    assert tower.obstacle.radius_m == 76.2
    assert tower.obstacle.tops_m == pytest.approx([200 + 250 * 0.3048], abs=0.02)


def test_an_faa_obstacle_off_the_earth_is_not_taken_for_a_distant_one(site, write):
    with pytest.raises(InputError, match=r"line 3: an obstacle cannot be read"):
        site(obstacles=write("a.csv", DOF_CSV.replace(",40,-90,", ",444.1,-103.79,")))


def test_a_cut_or_oversized_obstacle_file_is_refused(site, write, monkeypatch):
    with pytest.raises(InputError, match=r"line 3: .* not a whole record"):
        site(obstacles=write("a.dat", DOF[:-60]))
    monkeypatch.setattr(faa, "MAX_OBSTACLE_ROWS", 2)
    with pytest.raises(InputError, match="more than 2 lines"):
        site(obstacles=write("a.dat", DOF))


def test_an_obstacle_needs_a_height_and_a_wire_keeps_its_vertices(site):
    wire = FRAME.unproject(LineString([(500, 0), (500, 2000)]))
    obstacles = layer(wire, BLOCK, name=["Line", "Silo"], height_ft=[None, 100])
    with pytest.raises(InputError, match=r"'Line'.*--obstacle-height"):
        site(obstacles=obstacles)
    line, silo = site(obstacles=obstacles, obstacle_height=25).places_of("obstacle")
    assert line.obstacle.tops_m == (225, 225)
    assert silo.obstacle.tops_m == pytest.approx([230.48], abs=0.02)


def test_an_obstacle_on_unknown_ground_has_no_top(site):
    found = site(obstacles=layer(Point(-103.761, 44.439), height=[20]))
    assert found.places_of("obstacle")[0].obstacle.tops_m == (None,)
    assert "every height is closed" in found.warnings[0]


SCRAPS = ["", "-1", "0", "1e999", "nan", "null", "[]", "{}", "true", '"x"', "\n", "9" * 30, "[[1]]"]


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=30, derandomize=True, suppress_health_check=list(HealthCheck), deadline=None)
@given(edits=st.lists(st.tuples(st.integers(0, 10**6), st.sampled_from(SCRAPS)), max_size=3))
def test_a_damaged_file_is_read_or_refused_without_a_traceback(write, name, edits):
    pieces = re.split(r'("[^"]*"|[\w.+-]+)', SAMPLES[name])
    for at, scrap in edits:
        pieces[1 + 2 * (at % (len(pieces) // 2))] = scrap
    near = Vicinity(-104, 44, -103, 45)
    with suppress(InputError):
        found = read_layer(write(name, "".join(pieces)), near=near)
        places = read_zones(found, "airspace", 50, near).places
        if "dof" in name or "dat" in name:
            terrain = Terrain.open(write_terrain(write("dem.tif", b""), -103.8, 44.4))
            places += read_obstacles(found, terrain, near).places
        assert all(place.geometry.is_valid and not place.geometry.is_empty for place in places)
