"""Poses from tables and from autopilots' logs, for cameras that write no tags."""

import struct
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import missions
from missions import InputError
from tests.missions.matching.made_up import write_photo

TIMES_S = (0, 7, 10, 21, 23, 40)


@pytest.fixture
def shots(ring, tmp_path):
    """The card holds them with no tags but their times, and the third is not on it."""
    made = [ring.shot(800, 10 * n, 100, 90, -45, at_s) for n, at_s in enumerate(TIMES_S)]
    for number in (0, 1, 3, 4, 5):
        write_photo(tmp_path / f"card/{number}.jpg", made[number], tagged=False)
    return made


def assert_posed(ring, shots, poses, **options):
    matches = missions.match(ring.plan, poses.parent / "card", poses=poses, **options)
    photos, kept = matches.photos, np.delete([shot.lonlat for shot in shots], 2, axis=0)
    assert photos.get_coordinates().to_numpy() == pytest.approx(kept, abs=1e-6)
    figures = photos[["altitude_m", "yaw_deg", "pitch_deg", "roll_deg"]].to_numpy()
    assert figures == pytest.approx(np.tile([200, 90, -45, 0], (5, 1)), abs=0.02)
    assert matches.targets.photos[0] == 5
    return matches


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("file,lat,lon,altitude,yaw,pitch", "{n}.jpg,{lat},{lon},200,90,-45"),
        ("Image;Latitude;Longitude;AGL (ft);Heading;Tilt", "{n};{lat};{lon};328.08;90°;-45°"),
        (
            "SourceFile,GPSLatitude,GPSLongitude,RelativeAltitude,GimbalYawDegree,GimbalPitchDegree",
            "D:\\card\\{n}.JPG,{lat},{lon},+100,90,-45",
        ),
    ],
)
def test_a_table_gives_the_poses(ring, shots, tmp_path, header, row):
    rows = [row.format(n=n, lon=s.lonlat[0], lat=s.lonlat[1]) for n, s in enumerate(shots)]
    (tmp_path / "poses.csv").write_text("\n".join([header, *rows]), "utf-8")
    matches = assert_posed(ring, shots, tmp_path / "poses.csv")
    assert any("no photo that was read has this name" in text for text in matches.warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon,altitude\n47,11,200", "does not name the photos"),
        ("file,lat,lon,height\n0.jpg,47,11,200", "what its heights are measured from"),
        ("file,lat,lon,agl\n0.jpg,47,11,high", "'agl' cannot be used"),
        ("file,lat,lon,agl\n0.jpg,47,11,50\n0.jpg,47,11,60", "has another pose"),
    ],
)
def test_a_table_that_is_unclear_is_refused(ring, shots, tmp_path, text, message):
    (tmp_path / "poses.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        missions.match(ring.plan, tmp_path / "card", poses=tmp_path / "poses.csv")


def write_dataflash(path, shots, with_mount):
    def describe(number, name, kinds, layout, columns):
        size, texts = 3 + struct.calcsize(layout), (name, kinds, columns)
        return b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", number, size, *map(str.encode, texts))

    log = describe(128, "FMT", "BBnNZ", "<BB4s16s64s", "Type,Length,Name,Format,Columns")
    log += describe(1, "CAM", "QBLLeeccC", "<QBiiiihhH", "TimeUS,I,Lat,Lng,Alt,RelAlt,R,P,Y")
    log += describe(2, "MNT", "QBffff", "<QBffff", "TimeUS,I,Roll,Pitch,YawB,YawE")
    for shot in shots:
        time_us, (lon, lat) = int(1e6 * (shot.time_s + 300.4)), np.multiply(shot.lonlat, 1e7)
        place = round(lat), round(lon), 20000, 10000
        log += b"\xa3\x95\x01" + struct.pack("<QBiiiihhH", time_us, 0, *place, 0, 0, 9000)
        if with_mount:
            log += b"\xa3\x95\x02" + struct.pack("<QBffff", time_us, 0, 0, -45, 0, np.nan)
    path.write_bytes(log)
    return path


def write_ulog(path, shots):
    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    log = b"ULog\x01\x12\x35\x01" + bytes(8)
    fields = b"uint64_t timestamp;double lat;double lon;float alt;float[4] q;int8_t result;"
    log += message("F", b"camera_capture:" + fields)
    log += message("F", b"home_position:uint64_t timestamp;float alt;")
    log += message("A", b"\0\0\0camera_capture") + message("A", b"\0\1\0home_position")
    log += message("D", struct.pack("<HQf", 1, 1, 104))
    turn = Rotation.from_euler("ZYX", [90, -45, 0], degrees=True).as_quat(scalar_first=True)
    for shot in shots:
        values = int(1e6 * (shot.time_s + 60)), *shot.lonlat[::-1], 204, *turn, 1
        log += message("D", struct.pack("<HQddf4fb", 0, *values))
    path.write_bytes(log)
    return path


def test_ardupilot_s_log_is_paired_by_time_though_a_photo_is_lost(ring, shots, tmp_path):
    matches = assert_posed(ring, shots, write_dataflash(tmp_path / "1.BIN", shots, True))
    assert any("no photo was found for 1 trigger" in text for text in matches.warnings)


def test_a_camera_with_no_gimbal_needs_its_pitch(ring, shots, tmp_path):
    log = write_dataflash(tmp_path / "1.bin", shots, False)
    assert_posed(ring, shots, log, camera_pitch=-45)
    without = missions.match(ring.plan, tmp_path / "card", poses=log)
    assert all("--camera-pitch" in text for text in without.photos.remarks)
    assert not without.summary["shown"]


def test_px4_s_log_gives_the_poses(ring, shots, tmp_path):
    assert_posed(ring, shots, write_ulog(tmp_path / "1.ulg", shots))


def test_a_log_that_cannot_be_used_is_refused(ring, shots, tmp_path, monkeypatch):
    def refuses(log, message):
        with pytest.raises(InputError, match=message):
            missions.match(ring.plan, tmp_path / "card", poses=log)

    other_flight = [shot._replace(time_s=100 * n) for n, shot in enumerate(shots)]
    refuses(write_ulog(tmp_path / "other.ulg", other_flight), "do not tell which is which")
    refuses(write_dataflash(tmp_path / "none.bin", [], True), "holds no camera record")
    (tmp_path / "text.ulg").write_text("no log at all, but long enough for one")
    refuses(tmp_path / "text.ulg", "cannot be read as a flight log")
    monkeypatch.setitem(sys.modules, "pyulog", None)
    refuses(tmp_path / "other.ulg", r"sightroute\[logs\]")
