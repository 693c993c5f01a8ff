"""The KML, the GeoPackage and the briefing."""

import re

import numpy as np
import pyogrio
import pytest
import shapely
from lxml import etree, html

from missions import Plan
from missions.mission import Failsafe, Target
from missions.wording import clock
from missions.write.flights.formats import FORMATS
from missions.write.folder import export
from tests.missions.write.handmade import GROUND_M, Route, lonlat, place, valley
from tests.missions.write.map import made_up

KML = {"k": "http://www.opengis.net/kml/2.2"}
TEXT = "=1+1 </script><img src=x> ]]> & `{{ 7*7 }}` $[name] ../Łódź"


def awkward():
    attributes = {TEXT: TEXT, "fid": "007", "ID": 1, "id": 2.5, "tags": ["a"], "bell": "\x07"}
    zone = shapely.box(0, 1000, 400, 1400) - shapely.box(100, 1100, 200, 1200)
    return valley(
        targets=[
            Target(TEXT, lonlat(5, 5), attributes, reason="hidden"),
            Target("a", lonlat(620, 200), altitude_m=1330.0, seen=True),
            Target("lost", None, reason="no position in the input"),
        ],
        places=[
            place("no_fly", TEXT, zone | shapely.box(-90, -90, -50, -50)),
            place("ground_route", "road", shapely.LineString([(0, 0), (9, 9)])),
        ],
        settings={"title": TEXT, "fleet": [{"name": TEXT}]},
        warnings=[TEXT],
        launch=TEXT,
    )


def kml_of(mission, folder):
    return etree.parse(export(mission, folder, ["kml"])[0])


def briefing_of(mission, folder, formats=FORMATS):
    export(mission, folder, formats)
    return html.parse(folder / "briefing.html").getroot()


def words(element):
    return " ".join(element.text_content().split())


def lines_of(document, name):
    lines = document.xpath("//k:Placemark[k:name=$name]//k:LineString", name=name, namespaces=KML)
    assert {line.findtext("k:altitudeMode", namespaces=KML) for line in lines} == {"absolute"}
    tuples = [line.findtext("k:coordinates", namespaces=KML).split() for line in lines]
    return np.array([[position.split(",") for position in line] for line in tuples], float)


def test_the_kml_holds_the_path_and_the_sight_lines_in_3d(tmp_path):
    mission = valley()
    document, sortie = kml_of(mission, tmp_path), mission.sorties[0]
    (path,) = lines_of(document, "Path 1/1")
    assert np.abs(path - np.c_[sortie.lonlat, sortie.altitudes_m]).max() < 1e-8
    sights = lines_of(document, "Sight lines 1/1")
    assert (sights[:, :, 2] - GROUND_M).tolist() == [[-80, -170], [-80, -170], [-150, -240]]
    assert np.abs(sights[0, 1, :2] - lonlat(620, 200)).max() < 1e-8


def test_a_sortie_of_a_drone_outside_the_fleet_is_still_shown(tmp_path):
    mission = valley(Route(drone=2).to(0, 0, 48).home(), settings={"drones": 1})
    assert len(lines_of(kml_of(mission, tmp_path), "Path 2/1")) == 1
    (path,) = export(mission, tmp_path, ["gpkg"])
    assert pyogrio.read_dataframe(path, layer="sorties").drone.tolist() == [2]


def test_the_kml_validates_against_the_schema(tmp_path, data):
    schema = etree.XMLSchema(file=data / "formats/kml-2.2/ogckml22.xsd")
    assert schema.validate(kml_of(awkward(), tmp_path)), schema.error_log


def test_text_stays_text_in_the_kml_and_its_balloons(tmp_path):
    document = kml_of(awkward(), tmp_path)
    target, zone = document.xpath("//k:Placemark[k:name=$name]", name=TEXT, namespaces=KML)
    markup = target.findtext("k:description", namespaces=KML)
    balloon = html.fromstring(markup)
    assert "$[" not in markup and not balloon.xpath("//img")
    assert [cell.text for cell in balloon.xpath("//tr[1]/*")] == [TEXT, TEXT]
    assert len(zone.xpath(".//k:Polygon | .//k:innerBoundaryIs", namespaces=KML)) == 3


def test_the_geopackage_holds_3d_layers(tmp_path):
    mission = valley()
    (path,) = export(mission, tmp_path, ["gpkg"])
    layers = dict(pyogrio.list_layers(path).tolist())
    assert [layers[name] for name in ("sorties", "photos", "sight_lines", "targets", "no_fly")] == [
        *("LineString Z", "Point Z", "LineString Z", "Point Z", "Polygon")
    ]
    flown = pyogrio.read_dataframe(path, layer="sorties").get_coordinates(include_z=True)
    assert np.allclose(flown, np.c_[mission.sorties[0].lonlat, mission.sorties[0].altitudes_m])
    photos = pyogrio.read_dataframe(path, layer="photos")
    assert photos.pitch_deg.tolist() == [-45, -30, -90]
    assert (photos.geometry.z - GROUND_M).tolist() == [-80, -80, -150]


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    return made_up.write_terrain(tmp_path_factory.mktemp("hills") / "hills.tif")


@pytest.fixture(scope="module")
def moving(hills):
    return made_up.moving(hills)


def test_the_geopackage_holds_pixel_sizes_and_walls(hills, tmp_path):
    (path,) = export(made_up.inspected(hills), tmp_path, ["gpkg"])
    targets = pyogrio.read_dataframe(path, layer="targets")
    assert targets[["gsd_cm", "height_m"]].values.tolist() == [[3.456, 25], [2.1, 40]]
    walls = pyogrio.read_dataframe(path, layer="walls").round({"facing_deg": 0})
    assert dict(zip(walls.facing_deg % 360, walls.share, strict=True)) == {
        0: 0, 90: 0.5, 180: 1, 270: 0
    }  # fmt: skip


def test_the_kml_stands_structures_up_as_solids(hills, tmp_path):
    document = kml_of(made_up.inspected(hills), tmp_path)
    mast = document.xpath("//k:Placemark[k:name='target mast']/k:Polygon", namespaces=KML)[0]
    assert mast.findtext("k:extrude", namespaces=KML) == "1"
    rim = np.array([each.split(",") for each in mast.findtext(".//{*}coordinates").split()], float)
    assert np.hypot(*(hills.frame.to_local(rim[:, :2]) - (300, 100)).T) == pytest.approx(
        5, abs=0.01
    )
    assert rim[:, 2] == pytest.approx(made_up.hills(300, 100) + 40, abs=0.001)
    styles = document.xpath("//k:Folder[k:name='Walls']//k:styleUrl/text()", namespaces=KML)
    assert sorted(styles) == ["#wall_partly_seen", "#wall_seen", "#wall_unseen", "#wall_unseen"]


def test_every_document_holds_the_drive(hills, tmp_path):
    mission = made_up.driven(hills)
    landing_s = mission.sorties[0].times_s[-1]
    page = briefing_of(mission, tmp_path, ["waypoints", "kml", "gpkg"])
    stand, first, drive, second = map(words, page.xpath("//div[@class='crew']//li"))
    assert stand.startswith("Stand at Base:") and "fly drone-1-sortie-1.waypoints" in first
    assert drive.startswith(f"{clock(landing_s)} Drive from Base to Col:")
    assert drive.endswith(f"1.2 km, 40 m of it on foot. Arrive at {clock(landing_s + 240)}.")
    assert second.startswith("10:00 Launch sortie 1/2 on a fresh battery")
    assert len(page.xpath("//*[@id='sketch']/*[@class='drive']")) == 1
    document = etree.parse(tmp_path / "mission.kml")
    road = document.xpath("//k:Placemark[k:name='Drive to Col']//k:coordinates", namespaces=KML)
    assert len(road[0].text.split()) == 3
    drives = pyogrio.read_dataframe(tmp_path / "mission.gpkg", layer="drives")
    assert drives[["origin", "launch", "end_s"]].values.tolist() == [
        ["Base", "Col", landing_s + 240]
    ]


def test_the_geopackage_tells_waypoints_from_the_vertices_between(moving, tmp_path):
    (path,) = export(moving, tmp_path, ["gpkg"])
    counts = ["waypoints", "hovers", "photos", "photos_in_passing"]
    assert pyogrio.read_dataframe(path, layer="sorties")[counts].values.tolist() == [[4, 1, 13, 12]]
    waypoints = pyogrio.read_dataframe(path, layer="flight_waypoints")
    corners = moving.terrain.frame.to_local(waypoints.get_coordinates().to_numpy())
    assert np.allclose(corners, [(0, 0), (900, 0), (900, 500), (0, 0)], atol=0.01)
    assert waypoints.hover_s.tolist() == [0, 0, 1.5, 0]
    assert waypoints.speed_m_s.tolist() == [12, 12, 12, 3]


def test_a_footprint_in_the_geopackage_holds_its_photo_s_target(moving, tmp_path):
    (path,) = export(moving, tmp_path, ["gpkg"])
    footprints = pyogrio.read_dataframe(path, layer="footprints").set_index("photo").geometry
    places = {target.id: shapely.Point(target.lonlat) for target in moving.targets}
    for photo in moving.photos:
        assert footprints[photo.id].contains(places[photo.targets[0]])
        assert not footprints[photo.id].contains(shapely.Point(photo.lonlat))
    with pytest.warns(UserWarning, match="GeoPackage has no footprints"):
        Plan(valley()).export(tmp_path / "moved", "gpkg")


def test_the_kml_gives_each_aimed_photo_its_place_and_direction(moving, tmp_path):
    document = kml_of(moving, tmp_path)
    for name, ends in [("Photo 3", [(300, 0), (0, 1)]), ("Stop 1", [(900, 500), (0.707, 0.707)])]:
        eye, tip = moving.terrain.frame.to_local(lines_of(document, name)[0, :, :2])
        assert np.allclose([eye, (tip - eye) / np.hypot(*(tip - eye))], ends, atol=0.01)
    assert (
        len(document.xpath("//k:Folder[k:name='Photos in passing']/*/k:name", namespaces=KML)) == 12
    )


def test_the_data_frames_hold_speeds_and_photos_in_passing(moving):
    plan = Plan(moving)
    assert [speed for speed in plan.sorties.speeds_m_s[0] if speed] == [12, 12, 12, 12, 3]
    assert plan.photos.on_the_move.tolist() == [True] * 12 + [False]


def test_the_geopackage_keeps_every_attribute_and_invents_no_height(tmp_path):
    targets = pyogrio.read_dataframe(export(awkward(), tmp_path, ["gpkg"])[0], layer="targets")
    first = targets.iloc[0]
    assert [first[name] for name in ("id", TEXT, "fid_", "ID_", "id__", "tags")] == [
        *(TEXT, TEXT, "007", 1, 2.5, '["a"]')
    ]
    assert not first.geometry.has_z or np.isnan(first.geometry.z)
    assert targets.geometry[1].z == 1330 and targets.geometry[2] is None


def test_text_stays_text_in_the_briefing_and_reaches_no_file_name(tmp_path):
    page = briefing_of(awkward(), tmp_path)
    assert not page.xpath("//img | //script")
    for path in ("//h1", "//*[@id='warnings']//li", "//*[@class='crew']/h3", "//*[@id='unseen']"):
        assert TEXT in words(page.xpath(path)[0])
    assert {path.stem for path in tmp_path.glob("flights/*/*")} == {"drone-1-sortie-1"}


def test_the_briefing_gives_the_timetable_and_the_failsafe(tmp_path):
    first = Route(start_s=30).to(0, 0, 48).to(1200, 0, -24).stop((0, -90)).home(48)
    second = Route(number=2, start_s=500).to(0, 0, 48).to(0, 0, 0)
    facts = {"failsafe": Failsafe(140.2, True, True, False), "lost_link_s": ((100, 161),)}
    page = briefing_of(valley(first, second, **facts), tmp_path)
    site, sortie, _ = map(words, page.xpath("//*[@class='crew']//li"))
    assert site == "Stand at Base: 44.400000, -103.800000, elevation 1500.0 m."
    assert sortie.startswith(
        "0:30 Launch sortie 1/1, and fly drone-1-sortie-1. It lands at 4:24 with 1 photo. "
        "RTH height 141 m. The route is -24 to 48 m above take-off. "
        "Out of sight for 27% of the flight, up to 1:01 at a time: 1:40 to 2:41. "
        "If the link is lost: carry on only. A straight failsafe return could fly above the"
    )
    text = words(page)
    assert "dialect is unofficial" in text
    assert text.count("holds no fence. Mind these yourself: Quarry") == 4


def test_the_briefing_allows_a_return_only_where_the_battery_holds(tmp_path):
    routes = [Route(drone=n).to(0, 0, 48).to(600 * n**2, 0, 48).home(48) for n in (1, 2)]
    high = Failsafe(400, False, False, False)
    page = briefing_of(valley(*routes, failsafe=high, settings={"endurance": 10}), tmp_path)
    near, far = map(words, page.xpath("//p[contains(@class, 'link')]"))
    assert near == "If the link is lost: carry on, or RTH."
    assert far == (
        "If the link is lost: carry on only. A straight failsafe return could empty the battery. "
        "Do not fly it with an aircraft that always returns."
    )
    assert "some aircraft fly straight home whatever the file says" in words(page)


def test_the_briefing_owns_up_to_an_unchecked_return_height(tmp_path):
    mission = valley(*(Route(number=n).to(0, 0, 48).to(0, 0, 0) for n in (1, 2)), failsafe=None)
    text = words(briefing_of(mission, tmp_path))
    assert text.count("carry on only. A straight return is not checked") == 2


def test_the_briefing_has_a_name_a_date_and_the_unseen_targets(tmp_path):
    mission = valley(Route(start_s=90).to(0, 0, 48).home(), settings={"date": "2027-05-01T10:00Z"})
    page = briefing_of(mission, tmp_path, ["briefing"])
    assert words(page.find(".//h1")) == "Photo mission at 44.400°N, 103.800°W"
    assert words(page.get_element_by_id("date")) == "Saturday 1 May 2027, 10:00 UTC"
    assert words(page.xpath("//li[@class='sortie']/time")[0]) == "1:30 10:01:30"
    assert words(page.get_element_by_id("unseen")) == "1 target, no position in the input: c"


def test_the_briefing_says_how_to_begin_in_the_air(tmp_path):
    zones = [place("no_fly", "Fire", shapely.box(-20, 480, 20, 520))]
    mission = valley(Route(start=(0, 500, 70)).home(), charge=0.55, places=zones)
    text = words(briefing_of(mission, tmp_path, ["qgc-px4"]))
    assert "55% of a battery and no take-off. Hover at 44.404500, -103.800000 and 70 m" in text
    assert "could not hold all of: Fire" in text


def test_the_briefing_gives_the_real_time_of_a_format_and_what_it_puts_at_risk(tmp_path):
    winding = Route().to(0, 0, 40)
    for bend in range(10):
        winding.to(120 * (bend % 2 + 1), bend, 40)
    routes = winding.home(), Route(drone=2).to(0, 0, 40).home()
    text = words(briefing_of(valley(*routes, settings={"endurance": 3.5}), tmp_path, ["litchi"]))
    real_s = float(re.search(r"1/1 takes \S+ \((\d+) s\), not 2:23", text)[1])
    # Each of its 11 legs loses 7.5 s from rest to rest, and the take-off and the landing 26 s.
    assert real_s == pytest.approx(143.3 + 11 * 7.5 + 26, abs=1)
    assert "reserve in 1/1," in text and "separation is not assured" in text


def test_the_briefing_says_which_forms_are_unflown(tmp_path):
    route = Route().to(0, 0, 40).to(900, 0, -30).past((0.5, 90, -40)).home()
    sections = briefing_of(valley(route), tmp_path).xpath("//section")
    advice = {words(section[0]).removeprefix("flights/"): words(section) for section in sections}
    unflown = {name for name, text in advice.items() if "Unflown" in text}
    assert unflown == {"qgc-px4", "dji-pilot", "dji-fly", "litchi"}
    assert "by gates" in advice["qgc-px4"] and "passing waypoints" in advice["dji-pilot"]
    assert "Alt Warn below -30 m" in advice["waypoints"]
    assert "FENCE_TYPE 4" in advice["qgc-ardupilot"]
