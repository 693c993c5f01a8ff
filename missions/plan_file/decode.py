"""Read a plan file back. It may have been edited by hand, so nothing in it is taken on trust."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np
import shapely

from missions.errors import InputError
from missions.mission import (
    Drive,
    Failsafe,
    Lane,
    LonLat,
    Mission,
    Obstacle,
    Photo,
    Place,
    PlaceKind,
    Sortie,
    Target,
    TerrainRecord,
    Window,
)
from missions.plan_file.encode import FILE_NAME, FORMAT, Json, adapt
from missions.settings.model import Settings
from missions.structure import Pose, Structure, Wall
from missions.wording import Remark
from missions.zone import Zone
from planner.arrays import Floats

Paths = Sequence[str | os.PathLike[str]]
_FORMAT_1_CLOCK = {
    "autopilot": "ideal",
    "capture": "hover",
    "position_error": 0,
    "heading_error": 0,
    "exposure": 0,
}
"""Format 1 lacks these settings, and its plans were made with these values."""
_DAMAGE = (
    ArithmeticError, AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError
)  # fmt: skip
"""Decoding raises one of these errors at a value that is missing or of the wrong kind."""


def load(path: str | os.PathLike[str], terrain: Paths = (), surface: Paths = ()) -> Mission:
    """Read a plan file, or the one in a folder.

    `terrain` and `surface` replace the recorded paths of rasters that have moved.
    """
    file = Path(path, FILE_NAME) if Path(path).is_dir() else Path(path)
    head, features = _read_document(file)
    parts: dict[str, list[Any]] = {part: [] for part in _DECODERS}
    where = "its `sightroute` member"
    try:
        settings = Settings.of((_FORMAT_1_CLOCK if head["format"] == 1 else {}) | head["settings"])
        record = _decode_terrain(head["terrain"], file.parent, terrain, surface)
        warnings, summary = _decode_warnings(head), dict(head["summary"])
        for number, feature in enumerate(features, 1):
            where = f"feature {number}"
            kind = feature["properties"]["kind"]
            part = "place" if kind in get_args(PlaceKind) else kind
            if part not in parts:
                raise ValueError(f"the kind {kind!r} is unknown")
            parts[part].append(_DECODERS[part](feature["properties"], feature["geometry"]))
        where = "a drive"
        sorties = _attach_drives(parts["sortie"], parts["drive"])
    except _DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{file}: {where} is damaged: {cause}. Mend it, or plan again") from None
    photos, targets, places = (tuple(parts[part]) for part in ("photo", "target", "place"))
    return Mission(settings, record, sorties, photos, targets, places, warnings, summary)


def _read_document(file: Path) -> tuple[Json, list[Json]]:
    """Return a plan file's `sightroute` member and its features, and refuse any other file."""
    try:
        document = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}; give the path of a {FILE_NAME}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not JSON ({error}); give the path of a {FILE_NAME}") from None
    head = document.get("sightroute") if isinstance(document, dict) else None
    if not isinstance(head, dict) or not isinstance(document.get("features"), list):
        raise InputError(f"{file} is not a Sightroute plan; give the path of a {FILE_NAME}")
    if head.get("format") not in range(1, FORMAT + 1):
        raise InputError(
            f"{file} is a plan of format {head.get('format')}, and this Sightroute reads "
            f"formats 1 to {FORMAT}; upgrade Sightroute to read a newer format"
        )
    return head, document["features"]


def _decode_warnings(head: Json) -> tuple[str, ...]:
    remarks = set(map(str, head.get("remarks", ())))
    texts = map(str, head.get("warnings", ()))
    return tuple(Remark(text) if text in remarks else text for text in texts)


def _decode_terrain(record: Json, folder: Path, terrain: Paths, surface: Paths) -> TerrainRecord:
    def found(moved: Paths, recorded: list[str]) -> tuple[Path, ...]:
        paths = moved or [folder.resolve() / path for path in recorded]
        return tuple(Path(path).resolve() for path in paths)

    def window(entry: Json) -> Window:
        west, south, east, north = _as_numbers(entry["bounds"]).tolist()
        return Window(
            _as_position(entry["origin"]), (west, south, east, north), str(entry["checksum"])
        )

    return TerrainRecord(
        paths=found(terrain, record["paths"]),
        surface_paths=found(surface, record["surface_paths"]),
        reading=_decode_reading(record["reading"]),
        description=str(record.get("description", "")),
        notice=str(record.get("notice", "")),
        sectors=tuple(map(window, record.get("sectors", ()))),
        **window(record)._asdict(),
    )


def _decode_reading(given: Json) -> Json:
    """Return the keywords with which `Terrain.open` read the rasters."""
    optional = {"water_level": _as_optional, "void_zeros": bool, "is_surface": bool}
    reading = {key: given[key] for key in ("crs", "band", "height_unit", "fill_gaps")}
    return reading | {key: read(given[key]) for key, read in optional.items() if key in given}


def _decode_sortie(properties: Json, geometry: Json) -> Sortie:
    lonlat = np.array([_as_position(position) for position in geometry["coordinates"]])
    altitudes, times = _as_numbers(properties["altitudes_m"]), _as_numbers(properties["times_s"])
    if len(lonlat) < 2 or not altitudes.shape == times.shape == (len(lonlat),):
        raise ValueError("a sortie needs an altitude and a time for each of two or more vertices")
    lanes = tuple(
        Lane(int(lane["first"]), int(lane["last"]), _as_number(lane["spacing_m"]))
        for lane in properties.get("lanes") or ()
    )
    if not all(0 <= first < last < len(lonlat) and spacing > 0 for first, last, spacing in lanes):
        raise ValueError("a lane does not lie between two of the sortie's vertices")
    failsafe, speeds = properties.get("failsafe"), properties.get("speeds_m_s")
    if speeds is not None:
        speeds = np.array([_as_optional(speed) for speed in speeds], float)
        if len(speeds) != len(lonlat) or (speeds <= 0).any():
            raise ValueError("a sortie needs a speed above 0, or null, for each of its vertices")
    return Sortie(
        drone=int(properties["drone"]),
        number=int(properties["sortie"]),
        lonlat=lonlat,
        altitudes_m=altitudes,
        times_s=times,
        launch=str(properties.get("launch", "")),
        lanes=lanes,
        charge=_as_optional(properties.get("charge")),
        failsafe=None if failsafe is None else _decode_failsafe(failsafe),
        lost_link_s=tuple(
            (_as_number(a), _as_number(b)) for a, b in properties.get("lost_link_s") or ()
        ),
        speeds=speeds,
    )


def _decode_failsafe(members: Json) -> Failsafe:
    return Failsafe(**{**members, "height_m": _as_number(members["height_m"])})


def _decode_drive(properties: Json, geometry: Json) -> tuple[str, Drive]:
    """Return a drive with the name of the sortie that it leads to."""
    lonlat = np.array([_as_position(position) for position in geometry["coordinates"]])
    if len(lonlat) < 2:
        raise ValueError("a drive needs two or more vertices")
    figures = (_as_number(properties[name]) for name in ("distance_m", "duration_s", "off_road_m"))
    name = f"{int(properties['drone'])}/{int(properties['sortie'])}"
    return name, Drive(str(properties["origin"]), lonlat, *figures)


def _attach_drives(sorties: list[Sortie], drives: list[tuple[str, Drive]]) -> tuple[Sortie, ...]:
    by_sortie = dict(drives)
    if len(by_sortie) < len(drives) or by_sortie.keys() - {sortie.name for sortie in sorties}:
        raise ValueError("each must lead to a sortie of its own")
    return tuple(replace(sortie, drive=by_sortie.get(sortie.name)) for sortie in sorties)


def _decode_photo(properties: Json, geometry: Json) -> Photo:
    across, up = _as_numbers(properties["fov_deg"]).tolist()
    return Photo(
        drone=int(properties["drone"]),
        sortie=int(properties["sortie"]),
        time_s=_as_number(properties["time_s"]),
        lonlat=_as_position(geometry["coordinates"]),
        altitude_m=_as_number(properties["altitude_m"]),
        yaw_deg=_as_number(properties["yaw_deg"]),
        pitch_deg=_as_number(properties["pitch_deg"]),
        fov_deg=(across, up),
        targets=tuple(map(str, properties["targets"])),
        on_the_move=bool(properties.get("on_the_move")),
        id=str(properties.get("id") or ""),
    )


def _decode_target(properties: Json, geometry: Json | None) -> Target:
    structure = None if properties.get("height_m") is None else _decode_structure(properties)
    return Target(
        id=str(properties["id"]),
        lonlat=None if geometry is None else _as_position(geometry["coordinates"]),
        attributes=dict(properties.get("attributes") or {}),
        weight=_as_number(properties.get("weight", 1)),
        needs=tuple(map(str, properties.get("needs") or ())),
        altitude_m=_as_optional(properties.get("altitude_m")),
        seen=bool(properties["seen"]),
        reason=properties.get("reason"),
        seen_earlier=bool(properties.get("seen_earlier")),
        structure=structure,
        max_gsd_cm=_as_optional(properties.get("max_gsd_cm")),
        gsd_cm=_as_optional(properties.get("gsd_cm")),
        views_deg=tuple(map(_as_number, properties.get("views_deg") or ())),
        walls=_decode_walls(properties["walls"], structure) if properties.get("walls") else (),
        earlier=tuple(map(_decode_pose, properties.get("earlier") or ())),
    )


def _decode_structure(properties: Json) -> Structure:
    height_m, radius_m = (
        _as_number(properties["height_m"]),
        _as_number(properties.get("radius_m", 0)),
    )
    footprint = properties.get("footprint") and shapely.geometry.shape(properties["footprint"])
    if footprint is not None:
        for corner in shapely.get_coordinates(footprint).tolist():
            _as_position(corner)
        if not 0 < footprint.area < 1 or footprint.has_z:
            raise ValueError("a structure's footprint must be a flat polygon")
    if height_m <= 0 or radius_m < 0:
        raise ValueError("a structure needs a height above 0, and a radius of 0 or more")
    return Structure(height_m, radius_m, footprint, _as_optional(properties.get("top_m")))


def _decode_walls(stated: Sequence[Json], structure: Structure | None) -> tuple[Wall, ...]:
    """Read only what is shown of each wall, since the footprint says where the walls are."""
    if structure is None or len(stated) != len(structure.walls):
        raise ValueError("a target's walls are not those of its footprint")
    return tuple(
        wall._replace(
            share=_as_number(own["share"]), reason=own.get("reason") and str(own["reason"])
        )
        for wall, own in zip(structure.walls, stated, strict=True)
    )


def _decode_pose(stated: Json) -> Pose:
    pose = Pose(*(_as_number(stated[name]) for name in Pose._fields))
    _as_position(pose)
    return pose


def _decode_place(properties: Json, geometry: Json) -> Place:
    shape = shapely.force_2d(shapely.geometry.shape(geometry))
    needed = {"launch": 0, "waypoint": 0, "viewpoint": 0, "ground_route": 1, "road": 1}
    obstacle = _decode_obstacle(properties, shape) if properties["kind"] == "obstacle" else None
    is_zone = properties["kind"] == "airspace"
    if not obstacle and shapely.get_dimensions(shape) != needed.get(properties["kind"], 2):
        raise ValueError(f"a {shape.geom_type} cannot be a {properties['kind']}")
    if not shape.is_valid:
        shape = shapely.make_valid(shape, method="structure")
    return Place(
        kind=properties["kind"],
        name=str(properties.get("name", "")),
        geometry=shape,
        altitude_m=_as_optional(properties.get("altitude_m")),
        height_m=_as_optional(properties.get("height_m")),
        weight=_as_number(properties.get("weight", 1)),
        reason=properties.get("reason"),
        obstacle=obstacle,
        zone=adapt(Zone).validate_python(properties["zone"]) if is_zone else None,
        centre_line=_decode_centre_line(properties.get("centre_line")),
    )


def _decode_centre_line(geometry: Json | None) -> shapely.Geometry | None:
    line = None if geometry is None else shapely.force_2d(shapely.geometry.shape(geometry))
    if line is not None and (line.is_empty or shapely.get_dimensions(line) != 1):
        raise ValueError("its centre_line is not a line")
    return line


def _decode_obstacle(properties: Json, shape: shapely.Geometry) -> Obstacle:
    obstacle: Obstacle = adapt(Obstacle).validate_python(properties["obstacle"])
    tops = len(shape.coords) if isinstance(shape, shapely.LineString) else 1
    if len(obstacle.tops_m) != tops or obstacle.radius_m < 0 or shape.is_empty:
        raise ValueError("an obstacle needs a radius of 0 or more, and a top; a wire, one a vertex")
    return obstacle


_DECODERS: dict[str, Callable[[Json, Any], Any]] = {
    "sortie": _decode_sortie,
    "drive": _decode_drive,
    "photo": _decode_photo,
    "target": _decode_target,
    "place": _decode_place,
}


def _as_numbers(values: Any) -> Floats:
    numbers = np.array(values, float)
    if not np.isfinite(numbers).all():
        raise ValueError("a number is missing or not finite")
    return numbers


def _as_number(value: Any) -> float:
    return float(_as_numbers(value))


def _as_optional(value: Any) -> float | None:
    """Return a finite number, or None for JSON's null."""
    return None if value is None else _as_number(value)


def _as_position(values: Any) -> LonLat:
    lon, lat = _as_numbers(values[:2]).tolist()
    if abs(lon) > 360 or abs(lat) > 90:
        raise ValueError(f"{lon}, {lat} is no longitude and latitude")
    return lon, lat
