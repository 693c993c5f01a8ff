"""Read what a picture's EXIF and XMP say of its position, its attitude, its lens and its time."""

from __future__ import annotations

import re
from datetime import UTC, datetime
from math import isclose, isfinite
from pathlib import Path
from typing import Any

from missions.attitude import Attitude
from missions.mission import LonLat
from missions.read.photos.header import Header, read_header
from missions.read.photos.record import Fix, LensTags, Record, is_position

_CAMERA_ANGLES = ("gimbal{}degree", "camera{}degree", "cameraorientationned{}")
"""DJI and Autel, Parrot, and Skydio name a camera's angles in XMP by these three patterns."""
_PLANE_UNIT_MM = {2: 25.4, 3: 10.0, 4: 1.0, 5: 0.001}


def read_record(path: Path, name: str) -> Record:
    header = read_header(path)
    return Record(
        name, path, header.size, _read_time(header), _read_lens(header), _read_fix(header)
    )


def _read_fix(header: Header) -> Fix | None:
    _, exif, xmp = header
    if (lonlat := _read_position(header)) is None:
        return None
    altitude_m = _read_first(xmp, "absolutealtitude")
    if altitude_m is None and (altitude_m := _parse_number(exif.get("GPSAltitude"))) is not None:
        altitude_m *= -1 if exif.get("GPSAltitudeRef") in (1, b"\x01", "0x01") else 1
    camera = next(filter(None, (_read_attitude(xmp, names) for names in _CAMERA_ANGLES)), None)
    if camera is None and (level := _read_attitude(xmp, "{}")):
        camera = level.tilted(-90)  # In Pix4D's Camera tags, a pitch of 0 is straight down.
    heading = _parse_number(exif.get("GPSImgDirection"))
    magnetic = camera is None and heading is not None and exif.get("GPSImgDirectionRef") == "M"
    return Fix(
        lonlat,
        above_takeoff_m=_read_first(xmp, "relativealtitude"),
        gps_altitude_m=altitude_m,
        camera=camera,
        airframe=_read_attitude(xmp, "flight{}degree", level_pitch=0.0),
        heading=heading,
        doubts=("its heading is magnetic, and was taken as true",) * magnetic,
    )


def _read_position(header: Header) -> LonLat | None:
    _, exif, xmp = header
    candidates = [
        # DJI's older firmware misspells the longitude.
        (_read_first(xmp, "gpslongitude", "gpslongtitude"), _read_first(xmp, "gpslatitude")),
        (_read_degrees(exif, "GPSLongitude", "W"), _read_degrees(exif, "GPSLatitude", "S")),
        (_read_first(xmp, "longitude"), _read_first(xmp, "latitude")),
    ]
    for lon, lat in candidates:
        if lon is not None and lat is not None and is_position(lon, lat):
            return lon, lat
    return None


def _read_degrees(exif: dict[str, Any], name: str, negative: str) -> float | None:
    given = exif.get(name)
    parts = [
        _parse_number(part) for part in (given if isinstance(given, tuple | list) else [given])
    ]
    if not parts or parts[0] is None:
        return None
    degrees = sum((part or 0) / 60**place for place, part in enumerate(parts))
    return -degrees if negative in str(exif.get(f"{name}Ref", "")).upper() else degrees


def _read_attitude(
    xmp: dict[str, str], names: str, level_pitch: float | None = None
) -> Attitude | None:
    """Return the attitude under the pattern `names`, with `level_pitch` if it has no pitch."""
    yaw, pitch, roll = (_read_first(xmp, names.format(angle)) for angle in Attitude._fields)
    pitch = level_pitch if pitch is None else pitch
    return None if yaw is None or pitch is None else Attitude(yaw, pitch, roll or 0.0)


def _read_lens(header: Header) -> LensTags:
    size, exif, xmp = header
    sides = [_parse_positive(exif.get(name)) or 0 for name in ("ExifImageWidth", "ExifImageHeight")]
    saved_px = round(max(sides)) or None
    focal_mm, zoom = (
        _parse_positive(exif.get("FocalLength")),
        _parse_positive(exif.get("DigitalZoomRatio")),
    )
    focal_px = _parse_positive(xmp.get("calibratedfocallength"))
    dewarp = [
        _parse_number(part) for part in xmp.get("dewarpdata", "").rpartition(";")[2].split(",")
    ]
    shift_px, distortion = (0.0, 0.0), tuple[float, ...]()
    if len(known := [part for part in dewarp if part is not None]) == 9 and min(known[:2]) > 0:
        focal_px = (known[0] + known[1]) / 2
        # A camera that has dewarped a picture sets the flag.
        if not _read_first(xmp, "dewarpflag"):
            shift_px, distortion = (known[2], known[3]), tuple(known[4:])
    # An editor that shrinks a picture may rewrite its EXIF size, but not its calibration.
    middle_px = _parse_positive(xmp.get("calibratedopticalcenterx"))
    if focal_px and middle_px and not isclose(2 * middle_px, saved_px or 0, rel_tol=0.1):
        saved_px = round(2 * middle_px)
    density = _parse_positive(exif.get("FocalPlaneXResolution"))
    unit_mm = _PLANE_UNIT_MM.get(int(_parse_number(exif.get("FocalPlaneResolutionUnit")) or 2))
    if not focal_px and focal_mm and density and unit_mm:
        focal_px = focal_mm * density / unit_mm
    return LensTags(
        saved_px=saved_px or (max(size) if focal_px else None),
        focal_px=focal_px,
        shift_px=shift_px,
        distortion=distortion,
        focal_mm=focal_mm,
        focal_35_mm=_parse_positive(exif.get("FocalLengthIn35mmFilm")),
        zoom=max(zoom or 1.0, 1.0),
    )


def _read_time(header: Header) -> float | None:
    text = str(header.exif.get("DateTimeOriginal") or header.exif.get("DateTime"))
    fraction = re.match(r"\d*", str(header.exif.get("SubsecTimeOriginal", "")))
    try:
        year, month, day, hour, minute, second = map(int, re.findall(r"\d+", text)[:6])
        moment = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
    except (ValueError, OverflowError):
        return None
    return moment.timestamp() + float(f"0.{fraction[0] if fraction else ''}")


def _read_first(xmp: dict[str, str], *names: str) -> float | None:
    return next(
        (n for n in (_parse_number(xmp.get(name)) for name in names) if n is not None), None
    )


def _parse_positive(value: Any) -> float | None:
    number = _parse_number(value)
    return number if number and number > 0 else None


def _parse_number(value: Any) -> float | None:
    """Return a tag as a number, or None if it is not a plausible one.

    XMP may write a number as a fraction. Cameras write 0/0 for what they do not know.
    """
    try:
        above, _, below = value.partition("/") if isinstance(value, str) else (value, "", "")
        number = float(above) / float(below or 1)
    except (TypeError, ValueError, ZeroDivisionError):
        return None
    return number if isfinite(number) and abs(number) < 1e9 else None
