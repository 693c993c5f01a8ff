"""Write report.html: the map and a crop of every target, as one file that needs no network."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import shapely
from jinja2.utils import htmlsafe_json_dumps

from missions.matching.findings import Findings
from missions.matching.pictures import Picture
from missions.matching.summary import summarise_match
from missions.mission import Photo
from missions.wording import as_text, counted
from missions.write.fingerprint import fingerprint
from missions.write.map import assets, style
from missions.write.map.base import make_base_map
from missions.write.map.footprints import outline_photos
from missions.write.map.relief import shade_relief
from missions.write.map.sheet import Extent, Sheet
from missions.write.templates import load_templates

_WEB = Path(__file__).with_name("web")
_RELIEF_PIXELS = 1_500_000
_TEMPLATES = load_templates(_WEB)

Json = dict[str, Any]


def render(
    findings: Findings, folder: Path, crops: Mapping[int, str], warnings: Sequence[str]
) -> str:
    """Return the page that is to lie in `folder`, from where it links to the pictures."""
    mission, sheet = findings.mission, Sheet(findings.mission.terrain.origin)
    surface, _ = mission.terrain.open()
    cameras = sheet.project([picture.lonlat for picture in findings.pictures])
    extent = Extent.around(np.vstack([np.reshape(sheet.extent(mission), (2, 2)), cameras]))
    side_m = max(extent.width, extent.height)
    around = extent.at_least(side_m, 1.3 * side_m).padded(0.15 * side_m + 100)
    columns = list(dict.fromkeys(name for each in mission.targets for name in each.attributes))
    outlines = outline_photos(mission, list(map(_as_photo, findings.pictures)))
    frame = mission.terrain.frame
    data = {
        "key": fingerprint(mission)[:16],
        "bounds": sheet.on_leaflet(np.reshape(extent, (2, 2)))[:, ::-1].tolist(),
        "columns": columns,
        "targets": [
            _describe_target(findings, sheet, number, columns) | {"crop": crops.get(number)}
            for number in range(len(mission.targets))
        ],
        "photos": [
            _describe_picture(picture, folder)
            | {"at": _place(sheet, picture.lonlat)[0], "outline": _place(sheet, outline)}
            for picture, outline in zip(findings.pictures, outlines, strict=True)
        ],
        "areas": _list_rings(sheet, [place.geometry for place in mission.places_of("area")]),
        "gaps": _list_rings(sheet, [frame.unproject(findings.gaps)]),
    }
    return _TEMPLATES.get_template("report.html").render(
        findings=findings,
        summary=summarise_match(findings),
        warnings=warnings,
        base=make_base_map(sheet, shade_relief(surface, sheet, around, _RELIEF_PIXELS)),
        data=htmlsafe_json_dumps(data, separators=(",", ":"), allow_nan=False),
        modules=assets.import_map(report=_WEB),
        assets=assets,
        style=style,
        counted=counted,
    )


def _describe_target(findings: Findings, sheet: Sheet, number: int, columns: list[str]) -> Json:
    target, outcome = findings.mission.targets[number], findings.outcomes[number]
    described = {
        "id": target.id,
        "status": outcome.status,
        "reason": outcome.reason,
        "photos": outcome.photos,
        "at": target.lonlat and _place(sheet, target.lonlat)[0],
        # The values are text, since JavaScript would round a long whole number.
        "values": [as_text(target.attributes.get(column)) for column in columns],
    }
    if (best := outcome.best) is None:
        return described
    sightings = findings.sightings
    return described | {
        "photo": int(sightings.pictures[best]),
        "pixel": sightings.pixels[best].round().tolist(),
        "gsd_cm": round(float(sightings.gsd_cm[best]), 1),
        "distance_m": round(float(sightings.distances_m[best])),
    }


def _describe_picture(picture: Picture, folder: Path) -> Json:
    try:
        relative = Path(os.path.relpath(picture.record.path, folder.resolve()))
        link = "./" + quote(os.fsencode(relative.as_posix()))
    except ValueError:  # On Windows, no relative path leads to another drive.
        link = picture.record.path.as_uri()
    return {
        "name": picture.name,
        "link": link,
        "size": picture.lens.size,
        "planned": picture.planned and picture.planned.id,
        "doubts": picture.doubts,
    }


def _as_photo(picture: Picture) -> Photo:
    """Return a picture as a planned photo, to be outlined. Any slight roll is ignored."""
    aim = picture.aim.attitude
    pitch = aim.pitch if abs(aim.roll) <= 90 else -180 - aim.pitch
    return Photo(
        0, 0, 0, picture.lonlat, picture.altitude_m, aim.heading, pitch, picture.lens.fov_deg
    )


def _list_rings(sheet: Sheet, shapes: Sequence[shapely.Geometry]) -> list[Any]:
    polygons = shapely.get_parts([shapely.Polygon(), *shapes])
    rings = (shapely.get_rings(polygon) for polygon in polygons if not polygon.is_empty)
    return [[_place(sheet, ring.coords) for ring in each] for each in rings]


def _place(sheet: Sheet, lonlat: Any) -> Any:
    """Return WGS 84 positions as Leaflet takes them: a list of latitude and longitude pairs."""
    return sheet.on_leaflet(sheet.project(lonlat))[:, ::-1].round(6).tolist()
