"""Write a mission as RFC 7946 GeoJSON. The same mission gives the same bytes."""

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
    """Return the text of the plan file that is to lie in `folder`, with a line for each feature."""
    record = mission.terrain
    head = {
        "format": FORMAT,
        "settings": mission.settings.model_dump(mode="json"),
        "terrain": {
            "paths": [_make_relative(path, folder) for path in record.paths],
            "surface_paths": [_make_relative(path, folder) for path in record.surface_paths],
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
    lines = ",\n".join(_to_json(feature) for feature in features(mission))
    return (
        f'{{"type": "FeatureCollection",\n"sightroute": {_to_json(head, indent=1)},\n'
        f'"features": [\n{lines}\n]}}\n'
    )


def features(mission: Mission) -> Iterator[Json]:
    """Yield the plan's GeoJSON features: sorties, drives, photos, targets and then places."""
    yield from map(_encode_sortie, mission.sorties)
    yield from (_encode_drive(sortie, sortie.drive) for sortie in mission.sorties if sortie.drive)
    yield from map(_encode_photo, mission.photos)
    yield from map(_encode_target, mission.targets)
    yield from map(_encode_place, mission.places)


def _encode_sortie(sortie: Sortie) -> Json:
    return _make_feature(
        {"type": "LineString", "coordinates": _round(sortie.lonlat, _DEGREE_DIGITS)},
        kind="sortie",
        drone=sortie.drone,
        sortie=sortie.number,
        launch=sortie.launch,
        charge=sortie.charge,
        altitudes_m=_round(sortie.altitudes_m),
        times_s=_round(sortie.times_s),
        speeds_m_s=None if sortie.speeds is None else _round_or_null(sortie.speeds),
        lanes=[lane._asdict() for lane in sortie.lanes] or None,
        failsafe=sortie.failsafe and sortie.failsafe._asdict(),
        lost_link_s=_round(sortie.lost_link_s),
    )


def _encode_drive(sortie: Sortie, drive: Drive) -> Json:
    return _make_feature(
        {"type": "LineString", "coordinates": _round(drive.lonlat, _DEGREE_DIGITS)},
        kind="drive",
        drone=sortie.drone,
        sortie=sortie.number,
        origin=drive.origin,
        launch=sortie.launch,
        distance_m=_round(drive.distance_m),
        duration_s=_round(drive.duration_s),
        off_road_m=_round(drive.off_road_m),
    )


def _encode_photo(photo: Photo) -> Json:
    return _make_feature(
        _encode_point(photo.lonlat),
        kind="photo",
        id=photo.id,
        drone=photo.drone,
        sortie=photo.sortie,
        time_s=_round(photo.time_s),
        altitude_m=_round(photo.altitude_m),
        yaw_deg=_round(photo.yaw_deg) % 360,
        pitch_deg=_round(photo.pitch_deg),
        fov_deg=_round(photo.fov_deg),
        targets=list(photo.targets),
        on_the_move=photo.on_the_move or None,
    )


def _encode_target(target: Target) -> Json:
    return _make_feature(
        target.lonlat and _encode_point(target.lonlat),
        kind="target",
        id=target.id,
        seen=target.seen,
        reason=target.reason,
        seen_earlier=target.seen_earlier or None,
        weight=target.weight,
        needs=list(target.needs) or None,
        altitude_m=_round(target.altitude_m),
        gsd_cm=target.gsd_cm,
        max_gsd_cm=target.max_gsd_cm,
        **(_encode_structure(target.structure) if target.structure else {}),
        views_deg=list(target.views_deg) or None,
        walls=[_encode_wall(wall) for wall in target.walls] or None,
        earlier=[pose._asdict() for pose in target.earlier] or None,
        attributes=dict(target.attributes),
    )


def _encode_structure(structure: Structure) -> Json:
    footprint = structure.footprint and json.loads(shapely.to_geojson(structure.footprint))
    outline = {"footprint": footprint} if footprint else {"radius_m": structure.radius_m}
    return {"height_m": structure.height_m, "top_m": structure.top_m, **outline}


def _encode_wall(wall: Wall) -> Json:
    return wall._asdict() | {name: _round(getattr(wall, name), 1) for name in _WALL_MEASURES}


def _encode_place(place: Place) -> Json:
    return _make_feature(
        _encode_geometry(shapely.orient_polygons(place.geometry)),
        kind=place.kind,
        name=place.name,
        altitude_m=_round(place.altitude_m),
        height_m=place.height_m,
        weight=place.weight if place.kind == "area" else None,
        centre_line=None if place.centre_line is None else _encode_geometry(place.centre_line),
        reason=place.reason,
        obstacle=place.obstacle and adapt(Obstacle).dump_python(place.obstacle, mode="json"),
        zone=place.zone and adapt(Zone).dump_python(place.zone, mode="json"),
    )


def _encode_geometry(shape: shapely.Geometry) -> Json:
    rounded = shapely.transform(shape, lambda lonlat: lonlat.round(_DEGREE_DIGITS + 1))
    return dict(json.loads(shapely.to_geojson(rounded)))


@cache
def adapt(record: type) -> TypeAdapter[Any]:
    """Return the adapter that turns one kind of dataclass into JSON values, and back."""
    return TypeAdapter(record)


def _make_feature(geometry: Json | None, **properties: Any) -> Json:
    given = {name: value for name, value in properties.items() if value is not None}
    return {"type": "Feature", "properties": given, "geometry": geometry}


def _encode_point(lonlat: LonLat) -> Json:
    return {"type": "Point", "coordinates": _round(lonlat, _DEGREE_DIGITS)}


def _round(values: ArrayLike | None, digits: int = 3) -> Any:
    """Return numbers rounded and in lists. Adding 0.0 turns -0.0 into 0.0."""
    return None if values is None else (np.asarray(values, float).round(digits) + 0.0).tolist()


def _round_or_null(values: ArrayLike) -> list[float | None]:
    return [None if np.isnan(value) else value for value in _round(values)]


def _make_relative(path: Path, folder: str | os.PathLike[str]) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), Path(folder).resolve())).as_posix()
    except ValueError:  # On Windows, no relative path leads to another drive.
        return path.resolve().as_posix()


def _to_json(value: Json, indent: int | None = None) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False, indent=indent)
