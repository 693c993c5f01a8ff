"""Made-up photos with the tags of a DJI camera, and what they show by the check's own geometry."""

import io
from datetime import datetime, timedelta
from functools import cache
from typing import NamedTuple

import numpy as np
from PIL import ExifTags, Image

from missions.check.photos import beyond_frame_deg

SIZE = (528, 396)
_XMP = (
    '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    '<rdf:Description xmlns:drone-dji="http://www.dji.com/drone-dji/1.0/" {}/>'
    "</rdf:RDF></x:xmpmeta>"
)


class Shot(NamedTuple):
    lonlat: tuple[float, float]
    altitude_m: float
    yaw_deg: float
    pitch_deg: float
    time_s: float = 0.0
    pad_m: float = 100.0
    drone: int = 1


def shots_of(plan):
    """The plan's photos, by their ids."""
    mission = plan._mission
    return {
        p.id: Shot(
            p.lonlat, p.altitude_m, p.yaw_deg, p.pitch_deg, p.time_s, s.altitudes_m[0], p.drone
        )
        for s in mission.sorties
        for p in mission.photos_of(s)
    }


def write_photo(path, shot, *, tagged=True, exif=(), xmp=None, image=None, **dji):
    """GPS altitudes are 37 m off the terrain's. `dji` changes tags, and None removes one."""
    tags = Image.Exif()
    taken = datetime(2027, 5, 1, 9, 30) + timedelta(seconds=float(shot.time_s))
    own = {"DateTimeOriginal": f"{taken:%Y:%m:%d %H:%M:%S}", "FocalLength": 12.29}
    own |= {"FocalLengthIn35mmFilm": 24, "ExifImageWidth": 5280, "ExifImageHeight": 3956}
    for name, value in (own | dict(exif)).items():
        if value is not None and not name.startswith("GPS"):
            directory = tags if name == "Orientation" else tags.get_ifd(ExifTags.IFD.Exif)
            directory[ExifTags.Base[name]] = value
    packet = b""
    if tagged:
        lon, lat = map(float, shot.lonlat)
        gps = {"GPSLatitudeRef": "NS"[lat < 0], "GPSLatitude": _sexagesimal(lat)}
        gps |= {"GPSLongitudeRef": "EW"[lon < 0], "GPSLongitude": _sexagesimal(lon)}
        gps |= {name: value for name, value in dict(exif).items() if name.startswith("GPS")}
        tags.get_ifd(ExifTags.IFD.GPSInfo).update({ExifTags.GPS[n]: v for n, v in gps.items()})
        yaw = (shot.yaw_deg + 180) % 360 - 180
        values = {"AbsoluteAltitude": shot.altitude_m + 37, "GimbalRollDegree": 0}
        values |= {"RelativeAltitude": shot.altitude_m - shot.pad_m, "FlightYawDegree": yaw}
        values |= {"GimbalYawDegree": yaw, "GimbalPitchDegree": shot.pitch_deg} | dji
        texts = {
            n: v if isinstance(v, str) else f"{v:+.2f}" for n, v in values.items() if v is not None
        }
        packet = (
            xmp or _XMP.format(" ".join(f'drone-dji:{n}="{v}"' for n, v in texts.items()))
        ).encode()
    path.parent.mkdir(parents=True, exist_ok=True)
    if image is None:
        parts = (b"Exif\0\0" + tags.tobytes()[6:], b"http://ns.adobe.com/xap/1.0/\0" + packet)
        segments = b"".join(b"\xff\xe1" + (len(part) + 2).to_bytes(2) + part for part in parts)
        path.write_bytes(b"\xff\xd8" + segments + _grey()[2:])
    else:
        image.save(path, exif=tags, xmp=packet, quality=95)
    return path


def write_photos(folder, shots):
    for number, shot in enumerate(shots, 1):
        write_photo(folder / f"DJI_{number:04}.JPG", shot)
    return folder


def find_shown(plan, shots):
    """The ids of the targets that the shots show."""
    mission = plan._mission
    frame, settings = mission.terrain.frame, mission.settings
    ground = mission.terrain.open()[0].window(frame, mission.terrain.bounds)
    targets = [target for target in mission.targets if target.altitude_m is not None]
    xy = frame.to_local([target.lonlat for target in targets])
    points, shown = np.column_stack([xy, ground.heights(xy) + settings.target_height]), set()
    for shot in shots:
        at = frame.to_local([shot.lonlat])
        eye = np.append(at, shot.altitude_m)
        aim = np.radians([shot.yaw_deg + frame.true_north_deg(at)[0], shot.pitch_deg])
        reached = ground.reach([eye], points, settings.range, settings.min_view_angle).toarray()[0]
        framed = beyond_frame_deg(points - eye, aim, settings.aircraft[0]) <= 0
        shown |= {targets[n].id for n in np.flatnonzero(reached & framed)}
    return shown


def _sexagesimal(degrees):
    minutes, seconds = divmod(abs(degrees) * 3600, 60)
    return *divmod(minutes, 60), round(seconds, 4)


@cache
def _grey():
    saved = io.BytesIO()
    Image.new("RGB", SIZE, "grey").save(saved, "JPEG")
    return saved.getvalue()
