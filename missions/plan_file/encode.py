"""A mission as RFC 7946 GeoJSON. The same mission gives the same bytes."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pydantic import TypeAdapter

from missions.mission import Drive, LonLat, Mission, Obstacle, Photo, Place, Sortie, Target
from missions.structure import Structure, Wall
from missions.wording import Remark
from missions.zone import Zone

FILE_NAME = "mission.geojson"
FORMAT = 2
_DEGREE_DIGITS = 8  # about a millimetre
_WALL_MEASURES = ("length_m", "facing_deg")

Json = dict[str, Any]


def dumps(mission: Mission, folder: str | os.PathLike[str]) -> str:
    """The text of the plan file that is to lie in `folder`, with a line for each feature."""
    record = mission.terrain
    head = {
        "format": FORMAT,
        "settings": mission.settings.model_dump(mode="json"),
        "terrain": {
            "paths": [_relative(path, folder) for path in record.paths],
            "surface_paths": [_relative(path, folder) for path in record.surface_paths],
            "reading": dict(record.reading),
            "origin": record.origin,
            "bounds": record.bounds,
            "checksum": record.checksum,
            "sectors": [window._asdict() for window in record.sectors],
            "description": record.description,
            "notice": record.notice,
        },
        "summary": dict(mission.summary),
        "warnings": mission.warnings,
        "remarks": [text for text in mission.warnings if isinstance(text, Remark)],
    }
    lines = ",\n".join(_text(feature) for feature in features(mission))
    return (
        f'{{"type": "FeatureCollection",\n"sightroute": {_text(head, indent=1)},\n'
        f'"features": [\n{lines}\n]}}\n'
    )


def features(mission: Mission) -> Iterator[Json]:
    yield from map(_sortie, mission.sorties)
    yield from (_drive(sortie, sortie.drive) for sortie in mission.sorties if sortie.drive)
    yield from map(_photo, mission.photos)
    yield from map(_target, mission.targets)
    yield from map(_place, mission.places)


def _sortie(sortie: Sortie) -> Json:
    return _feature(
        {"type": "LineString", "coordinates": _rounded(sortie.lonlat, _DEGREE_DIGITS)},
        kind="sortie",
        drone=sortie.drone,
        sortie=sortie.number,
        launch=sortie.launch,
        charge=sortie.charge,
        altitudes_m=_rounded(sortie.altitudes_m),
        times_s=_rounded(sortie.times_s),
        speeds_m_s=None if sortie.speeds is None else _rounded_or_null(sortie.speeds),
        lanes=[lane._asdict() for lane in sortie.lanes] or None,
        failsafe=sortie.failsafe and sortie.failsafe._asdict(),
        lost_link_s=_rounded(sortie.lost_link_s),
    )


def _drive(sortie: Sortie, drive: Drive) -> Json:
    return _feature(
        {"type": "LineString", "coordinates": _rounded(drive.lonlat, _DEGREE_DIGITS)},
        kind="drive",
        drone=sortie.drone,
        sortie=sortie.number,
        origin=drive.origin,
        launch=sortie.launch,
        distance_m=_rounded(drive.distance_m),
        duration_s=_rounded(drive.duration_s),
        off_road_m=_rounded(drive.off_road_m),
    )


def _photo(photo: Photo) -> Json:
    return _feature(
        _point(photo.lonlat),
        kind="photo",
        id=photo.id,
        drone=photo.drone,
        sortie=photo.sortie,
        time_s=_rounded(photo.time_s),
        altitude_m=_rounded(photo.altitude_m),
        yaw_deg=_rounded(photo.yaw_deg) % 360,
        pitch_deg=_rounded(photo.pitch_deg),
        fov_deg=_rounded(photo.fov_deg),
        targets=list(photo.targets),
        on_the_move=photo.on_the_move or None,
    )


def _target(target: Target) -> Json:
    return _feature(
        target.lonlat and _point(target.lonlat),
        kind="target",
        id=target.id,
        seen=target.seen,
        reason=target.reason,
        seen_earlier=target.seen_earlier or None,
        weight=target.weight,
        needs=list(target.needs) or None,
        altitude_m=_rounded(target.altitude_m),
        gsd_cm=target.gsd_cm,
        max_gsd_cm=target.max_gsd_cm,
        **(_structure(target.structure) if target.structure else {}),
        views_deg=list(target.views_deg) or None,
        walls=[_wall(wall) for wall in target.walls] or None,
        earlier=[pose._asdict() for pose in target.earlier] or None,
        attributes=dict(target.attributes),
    )


def _structure(structure: Structure) -> Json:
    footprint = structure.footprint and json.loads(shapely.to_geojson(structure.footprint))
    outline = {"footprint": footprint} if footprint else {"radius_m": structure.radius_m}
    return {"height_m": structure.height_m, "top_m": structure.top_m, **outline}


def _wall(wall: Wall) -> Json:
    return wall._asdict() | {name: _rounded(getattr(wall, name), 1) for name in _WALL_MEASURES}


def _place(place: Place) -> Json:
    return _feature(
        _geometry(shapely.orient_polygons(place.geometry)),
        kind=place.kind,
        name=place.name,
        altitude_m=_rounded(place.altitude_m),
        height_m=place.height_m,
        weight=place.weight if place.kind == "area" else None,
        centre_line=None if place.centre_line is None else _geometry(place.centre_line),
        reason=place.reason,
        obstacle=place.obstacle and adapt(Obstacle).dump_python(place.obstacle, mode="json"),
        zone=place.zone and adapt(Zone).dump_python(place.zone, mode="json"),
    )


def _geometry(shape: shapely.Geometry) -> Json:
    rounded = shapely.transform(shape, lambda lonlat: lonlat.round(_DEGREE_DIGITS + 1))
    return dict(json.loads(shapely.to_geojson(rounded)))


@cache
def adapt(record: type) -> TypeAdapter[Any]:
    """What turns one kind of dataclass into JSON values, and back."""
    return TypeAdapter(record)


def _feature(geometry: Json | None, **properties: Any) -> Json:
    given = {name: value for name, value in properties.items() if value is not None}
    return {"type": "Feature", "properties": given, "geometry": geometry}


def _point(lonlat: LonLat) -> Json:
    return {"type": "Point", "coordinates": _rounded(lonlat, _DEGREE_DIGITS)}


def _rounded(values: ArrayLike | None, digits: int = 3) -> Any:
    return None if values is None else (np.asarray(values, float).round(digits) + 0.0).tolist()


def _rounded_or_null(values: ArrayLike) -> list[float | None]:
    return [None if np.isnan(value) else value for value in _rounded(values)]


def _relative(path: Path, folder: str | os.PathLike[str]) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), Path(folder).resolve())).as_posix()
    except ValueError:  # On Windows, no relative path leads to another drive.
        return path.resolve().as_posix()


def _text(value: Json, indent: int | None = None) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False, indent=indent)
