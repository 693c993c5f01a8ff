"""What `match` finds in tagged photos."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from PIL import Image

import missions
from benchmarks.matching import measure_tag_errors
from missions import InputError
from tests.missions.matching.conftest import IDS
from tests.missions.matching.made_up import SIZE, shots_of, write_photo, write_photos

FOCAL_PX = SIZE[0] * 12.29 / 17.3
MIDDLE = np.divide(SIZE, 2)


def match_one(ring, folder, shot, options=(), **tags):
    return missions.match(ring.plan, write_photo(folder / "a.jpg", shot, **tags), **dict(options))


def pixel_in(matches):
    (pixel,) = matches.sightings[["x_px", "y_px"]].to_numpy()
    return pixel


def test_a_flight_as_planned_shows_every_target(ring, tmp_path):
    matches = missions.match(ring.folder, write_photos(tmp_path, ring.shots.values()))
    assert list(matches.targets.status) == ["shown"] * 6
    assert list(matches.photos.planned) == list(ring.shots)
    assert matches.missing.empty and not matches.summary["doubtful"]


def test_a_photo_by_hand_has_its_target_at_the_right_pixel(ring, tmp_path):
    matches = match_one(ring, tmp_path, ring.shot(880, -10, 101), {"takeoff": 100})
    (row,) = matches.sightings.itertuples()
    assert (row.file, row.target, row.counted) == ("a.jpg", "east", True)
    assert pixel_in(matches) == pytest.approx(MIDDLE + FOCAL_PX * np.array([0.2, -0.1]), abs=0.2)
    assert row.gsd_cm == pytest.approx(100 * np.linalg.norm([20, 10, 100]) / FOCAL_PX, abs=0.02)
    assert matches.summary["off_plan"] == 1


@pytest.mark.parametrize(
    ("pose", "options", "reason"),
    [
        ((800, 0, 100, 270, -45), {}, "in no photo's frame"),
        ((900, -300, 120, 0, -20), {}, "too far away in every photo of it"),
        ((900, -300, 120, 0, -20), {"range": 350}, None),
        ((900, -100, 100, 0, -45), {"gsd": 3}, "too far away in every photo of it"),
        ((900, -200, 40, 0, -10), {}, "seen only at too shallow an angle"),
        ((900, -200, 40, 0, -10), {"min_view_angle": 5}, None),
        ((1100, 0, 100, 270, -30), {}, "hidden in every photo of it"),
    ],
)
def test_a_missing_target_has_its_reason(ring, tmp_path, pose, options, reason):
    missing = match_one(ring, tmp_path, ring.shot(*pose), options).missing
    assert dict(zip(missing.id, missing.reason, strict=True)).get("east") == reason


def test_files_that_cannot_be_matched_are_listed_and_none_is_touched(ring, tmp_path):
    card, shot = tmp_path / "card", ring.shot(900, 0)
    good = write_photo(card / "100/good.JPG", shot).read_bytes()
    for name, content in {
        "101/good - Copy.JPG": good,
        "cut.jpg": good[:-500],
        "empty.jpg": b"",
        "text.jpg": b"no picture at all",
        "raw.dng": good,
        "notes.txt": b"windy",
        "._good.JPG": b"litter",
    }.items():
        (card / name).parent.mkdir(exist_ok=True)
        (card / name).write_bytes(content)
    write_photo(card / "bare.jpg", shot, tagged=False)
    write_photo(card / "abroad.jpg", shot._replace(lonlat=(-70.0, -33.0)))
    write_photo(card / "cellar.jpg", ring.shot(0, 300, -20))

    def list_card():
        return {p: (p.stat().st_mtime_ns, p.is_file() and p.read_bytes()) for p in card.rglob("*")}

    before, matches = list_card(), missions.match(ring.plan, card, takeoff=100)
    matches.save(tmp_path / "out")
    assert dict(zip(matches.photos.file, matches.photos.status, strict=True)) == {
        "100/good.JPG": "matched",
        "101/good - Copy.JPG": "duplicate",
        "abroad.jpg": "from elsewhere",
        "bare.jpg": "untagged",
        "cellar.jpg": "below the ground",
        "cut.jpg": "cut short",
        "empty.jpg": "cut short",
        "raw.dng": "unreadable",
        "text.jpg": "unreadable",
    }
    assert list(matches.sightings.target) == ["east"]
    assert list_card() == before


def test_damage_anywhere_in_the_tags_spoils_only_that_photo(ring, tmp_path):
    whole = write_photo(tmp_path / "whole.jpg", ring.shot(900, 0)).read_bytes()
    rng = np.random.default_rng(0)
    for number in range(200):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[rng.integers(0, 1000, 3)] = rng.integers(0, 256, 3)
        (tmp_path / f"damaged {number}.jpg").write_bytes(damaged.tobytes())
    matches = missions.match(ring.plan, tmp_path)
    assert len(matches.photos) == 201
    assert matches.targets.status[0] == "shown"


def test_a_card_with_nothing_usable_still_gets_its_report(ring, tmp_path):
    matches = match_one(ring, tmp_path, ring.shot(900, 0), tagged=False)
    assert len(matches.save(tmp_path / "out")) == 4
    assert list(matches.missing.id) == IDS


def test_a_gimbal_that_disagrees_with_its_aircraft_proves_only_what_both_would_show(ring, tmp_path):
    ahead = match_one(ring, tmp_path, ring.shot(900, -100, 100, 0, -45), FlightYawDegree=25)
    assert "25° off the aircraft's" in ahead.photos.remarks[0]
    assert ahead.targets.status[0] == "shown"
    at_edge = ring.shot(900, -100, 100, 40, -45)
    doubted = match_one(ring, tmp_path, at_edge, FlightYawDegree=65)
    assert doubted.targets.reason[0] == "only in doubtful photos"
    assert not doubted.sightings.counted[0]
    trusted = match_one(ring, tmp_path, at_edge, {"trust_doubtful": True}, FlightYawDegree=65)
    assert trusted.targets.status[0] == "shown"


@pytest.mark.parametrize("yaw", [0, 180])
def test_a_roll_of_180_degrees_at_the_nadir_does_not_turn_the_picture_over(ring, tmp_path, yaw):
    shot = ring.shot(880, 0, 101)
    matches = match_one(ring, tmp_path, shot, GimbalRollDegree=180, GimbalYawDegree=yaw)
    assert pixel_in(matches) == pytest.approx(MIDDLE + np.array([0.2 * FOCAL_PX, 0]), abs=0.2)
    assert "roll is 180°" in matches.photos.remarks[0]


@pytest.mark.parametrize(
    ("tags", "options", "altitude_m", "doubt"),
    [
        ({}, {}, 200, "GPS puts it about 40 m higher"),
        ({"AbsoluteAltitude": 203}, {}, 200, None),
        ({}, {"takeoff": "110"}, 210, None),
        ({}, {"gps_offset": -30}, 207, None),
        ({"RelativeAltitude": None}, {}, 237, "its altitude is a GPS one"),
    ],
)
def test_a_height_above_the_take_off_is_trusted_first(
    ring, tmp_path, tags, options, altitude_m, doubt
):
    (photo,) = match_one(ring, tmp_path, ring.shot(900, 0), options, **tags).photos.itertuples()
    assert photo.altitude_m == altitude_m
    assert doubt in photo.remarks if doubt else photo.status == "matched"


def test_planned_photos_vouch_for_the_take_off_of_others_on_their_flight(ring, tmp_path):
    write_photos(tmp_path, [next(iter(ring.shots.values())), ring.shot(0, 300)])
    assert list(missions.match(ring.plan, tmp_path).photos.status) == ["matched"] * 2


@pytest.mark.parametrize(
    ("exif", "options", "across_deg", "is_doubted"),
    [
        ({"FocalLength": 29.9, "FocalLengthIn35mmFilm": 162}, {}, 12.2, False),
        ({"FocalLength": 20, "FocalPlaneXResolution": 5280 * 25.4 / 40}, {}, 90, False),
        ({"FocalLength": None, "FocalLengthIn35mmFilm": None}, {}, 70.3, True),
        ({}, {"lens": "10,7.5,5,528,396"}, 90, False),
    ],
)
def test_the_lens_is_the_photo_s_own(ring, tmp_path, exif, options, across_deg, is_doubted):
    options = {"takeoff": 100, **options}
    photos = match_one(ring, tmp_path, ring.shot(900, 0), options, exif=exif).photos
    assert photos.across_deg[0] == pytest.approx(across_deg, abs=0.1)
    assert (photos.status[0] == "doubtful") == is_doubted


def test_other_makers_tags_are_read(ring, tmp_path):
    xmp = (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/" xmlns:c="http://pix4d.com/camera/1.0/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description>'
        "<c:Yaw>90</c:Yaw><c:Pitch>450/10</c:Pitch></rdf:Description></rdf:RDF></x:xmpmeta>"
    )
    tags = {"xmp": xmp, "exif": {"GPSAltitude": 201.0}}
    matches = match_one(ring, tmp_path, ring.shot(800, 0), {"gps_offset": 0}, **tags)
    assert pixel_in(matches) == pytest.approx(MIDDLE, abs=0.2)


def test_a_tiff_is_read_as_a_jpeg_is(ring, tmp_path):
    path = write_photo(tmp_path / "a.jpg", ring.shot(900, 0))
    with Image.open(path) as jpeg:
        tags = jpeg.getexif()
        tags[700] = jpeg.info["xmp"]
        Image.new("I;16", SIZE).save(tmp_path / "b.tif", exif=tags)
    (tmp_path / "c.tif").write_bytes((tmp_path / "b.tif").read_bytes()[:-100])
    path.unlink()
    matches = missions.match(ring.plan, tmp_path, takeoff=100)
    assert list(matches.photos.status) == ["matched", "cut short"]
    assert pixel_in(matches) == pytest.approx(MIDDLE, abs=0.2)
    assert "data:image/jpeg" in matches.save(tmp_path / "out")[-1].read_text("utf-8")


def test_a_target_that_needs_a_sensor_is_not_proved_by_another_drone(ring, tmp_path):
    mission = ring.plan._mission
    fleet = {"fleet": [{"sensors": ["thermal"]}, {}]}
    settings = type(mission.settings).of(mission.settings.model_dump() | fleet)
    targets = tuple(replace(target, needs=("thermal",)) for target in mission.targets)
    plan = missions.Plan(replace(mission, settings=settings, targets=targets))
    missing = missions.match(plan, write_photos(tmp_path, ring.shots.values())).missing
    assert set(missing.id) == set(plan.photos.query("drone == 2").targets.explode())
    assert set(missing.reason) == {"photographed without the sensor that it needs"}


def test_ground_that_no_photo_shows_is_missing(land, tmp_path):
    plan = land.plan(area=land.layer([shapely.box(-100, -100, 100, 100)]))
    shot = next(iter(shots_of(plan).values()))
    down = shot._replace(lonlat=land.launch()[::-1], altitude_m=201, yaw_deg=0, pitch_deg=-90)
    matches = missions.match(plan, write_photo(tmp_path / "a.jpg", down))
    shown_m2 = np.prod(100 * np.divide(SIZE, FOCAL_PX))
    assert matches.summary["area_share"] == pytest.approx(shown_m2 / 200**2, abs=0.01)
    (gap,) = matches.missing.to_crs(land.frame.crs).itertuples()
    assert (gap.kind, gap.geometry.area) == ("ground", pytest.approx(200**2 - shown_m2, rel=0.02))


def test_bad_input_is_refused(ring, tmp_path):
    photo = write_photo(tmp_path / "card/a.jpg", ring.shot(900, 0))
    (tmp_path / "bare").mkdir()
    for source, options, message in [
        (tmp_path / "bare", {}, "holds no JPEG or TIFF"),
        (tmp_path / "absent", {}, "absent"),
        ([], {}, "there are no photos"),
        (photo, {"takeoff": "here"}, "--takeoff"),
        (photo, {"takeoff": (0.5, 0.5)}, "no known ground"),
        (photo, {"range": 100, "gsd": 2}, "give only one"),
    ]:
        with pytest.raises(InputError, match=message):
            missions.match(ring.plan, source, **options)


def test_real_tags_put_the_ground_where_solved_poses_do(data):
    errors = measure_tag_errors(data / "photos/tuniu_oblique")
    assert errors.groupby(level=0).size().gt(200).sum() == 4
    assert errors.max() < 3


def test_all_of_a_real_card_is_read(data, land_at):
    land = land_at(-91.9941, 46.8427)
    plan = land.plan([(0, 0), (400, 0)], terrain=land.raster(lambda x, y: 0 * x + 160, 800))
    matches = missions.match(plan, data / "photos/brighton_beach")
    assert list(matches.photos.altitude_m) == pytest.approx([200] * 18, abs=0.5)
    assert list(matches.targets.status) == ["shown", "missing"]


def test_a_target_is_held_to_the_pixel_size_of_its_own_row(ring, tmp_path):
    land = ring.land
    targets = land.layer([(300, 0), (-300, 0)], id=["fine", "coarse"], cm=[2, 8])
    plan = land.plan(targets, terrain=land.folder / "dem.tif", gsd="cm")
    assert missions.match(plan, write_photos(tmp_path, shots_of(plan).values())).missing.empty
    card = write_photos(tmp_path / "high", [ring.shot(x, 0, height_m=115) for x in (300, -300)])
    (missing,) = missions.match(plan, card).missing.itertuples()
    assert (missing.id, missing.reason) == ("fine", "too far away in every photo of it")
    assert missions.match(plan, card, gsd=4).missing.empty


def test_a_structure_off_the_terrain_is_missing_and_the_rest_are_matched(ring, tmp_path):
    terrain = ring.land.folder / "dem.tif"
    plan = ring.land.plan([(300, 0), (90_000, 0)], terrain=terrain, structure_height=25)
    matches = missions.match(plan, write_photos(tmp_path, shots_of(plan).values()))
    assert list(matches.targets.status) == ["shown", "missing"]
    assert list(matches.missing.reason) == ["not in the plan: off the terrain"]
