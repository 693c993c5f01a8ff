"""Read poses from a table with a row for each picture, for cameras that write no tags."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from pathlib import PurePosixPath

import shapely

from missions.attitude import Attitude
from missions.errors import InputError
from missions.read.columns import find_length_unit, split_words
from missions.read.layer import Feature, Layer, cell_text
from missions.read.numbers import METRES_PER, parse_length_m, parse_number
from missions.read.photos.record import Fix, Record, is_position

_FILE = ("file", "filename", "image", "imagename", "photo", "picture", "sourcefile", "path")
_COLUMNS = {
    "file": (*_FILE, "label", "name"),
    "above_takeoff_m": ("relativealtitude", "relalt", "abovetakeoff", "heightabovetakeoff"),
    "above_ground_m": ("agl", "aboveground", "heightaboveground", "heightagl", "altitudeagl"),
    "altitude_m": ("altitude", "alt", "z", "elevation", "altitudeamsl", "amsl"),
    "gps_altitude_m": ("absolutealtitude", "gpsaltitude", "gpsalt"),
    "yaw": ("gimbalyaw", "camerayaw", "yaw", "heading", "bearing", "azimuth"),
    "pitch": ("gimbalpitch", "camerapitch", "pitch", "tilt"),
    "roll": ("gimbalroll", "cameraroll", "roll"),
}
_HEIGHTS = [name for name in _COLUMNS if name.endswith("_m")]
_UNITS = {"deg", "degree", "degrees", "in", *METRES_PER}
_SHALLOW_DEG = -15
"""A table in which every pitch is above this gets a warning that no photo looks down."""


def read_pose_table(layer: Layer, records: Sequence[Record]) -> tuple[dict[str, Fix], list[str]]:
    """Return the fixes by the names of their pictures, and warnings."""
    if not layer.features:
        raise InputError(f"{layer.name} holds no pose; export it again")
    columns, index = _find_columns(layer), _index_pictures(records)
    fixes: dict[str, Fix] = {}
    strangers, unplaced = [], []
    for feature in layer.features:
        written = cell_text(feature.attributes.get(columns["file"]))
        names = next((index[key] for key in _list_keys(written) if key in index), [])
        if len(names) > 1:
            raise layer.error(
                feature, f"{written!r} may be {names[0]} or {names[1]}; write it with its folder"
            )
        if not names:
            strangers.append(feature)
        elif (fix := _read_fix(layer, feature, columns)) is None:
            unplaced.append(feature)
        elif fixes.setdefault(names[0], fix) != fix:
            raise layer.error(feature, f"{written!r} has another pose above; keep one of the two")
    warnings = [
        *layer.notes,
        *layer.about(strangers, "no photo that was read has this name"),
        *layer.about(unplaced, "it has no position, so it is not used"),
    ]
    pitches = [fix.camera.pitch for fix in fixes.values() if fix.camera]
    if pitches and min(pitches) > _SHALLOW_DEG:
        warnings.append(
            f"{layer.name}: no photo looks down; {columns['pitch']!r} must be the camera's own, "
            "with 0 level and -90 straight down"
        )
    return fixes, warnings


def _find_columns(layer: Layer) -> dict[str, str]:
    keys = {
        "".join(word for word in split_words(column) if word not in _UNITS): column
        for column in reversed(layer.columns)
    }
    columns = {
        name: keys[found[0]]
        for name, spellings in _COLUMNS.items()
        if (found := [spelling for spelling in spellings if spelling in keys])
    }
    if "file" not in columns:
        raise InputError(f"{layer.name} does not name the photos; head their column `file`")
    if not columns.keys() & _HEIGHTS:
        raise InputError(
            f"{layer.name} does not say what its heights are measured from; head their column "
            "`altitude` (as the terrain's), `relative_altitude` (above the take-off) or `agl`"
        )
    return columns


def _index_pictures(records: Sequence[Record]) -> dict[str, list[str]]:
    index = defaultdict(list)
    for record in records:
        for key in _list_keys(record.name):
            index[key].append(record.name)
    return index


def _list_keys(name: str) -> list[str]:
    """Return the ways to name a file: with fewer and fewer folders, and then with no suffix."""
    path = PurePosixPath(name.replace("\\", "/").casefold())
    tails = ["/".join(path.parts[first:]) for first in range(len(path.parts))]
    return list(dict.fromkeys([*tails, path.stem]))


def _read_fix(layer: Layer, feature: Feature, columns: dict[str, str]) -> Fix | None:
    def read(name: str) -> float | None:
        column = columns.get(name)
        if column is None or not cell_text(cell := feature.attributes.get(column)):
            return None
        try:
            if name in _HEIGHTS:
                return parse_length_m(cell, find_length_unit(column), layer.decimal)
            return parse_number(cell.rstrip("°") if isinstance(cell, str) else cell, layer.decimal)
        except ValueError as error:
            raise layer.error(
                feature, f"{column!r} cannot be used, as {error}; give a plain number"
            ) from None

    point = feature.geometry
    if not isinstance(point, shapely.Point) or not is_position(point.x, point.y):
        return None
    yaw, pitch, roll = map(read, Attitude._fields)
    return Fix(
        (point.x, point.y),
        above_takeoff_m=read("above_takeoff_m"),
        above_ground_m=read("above_ground_m"),
        gps_altitude_m=read("gps_altitude_m"),
        altitude_m=read("altitude_m"),
        camera=None if yaw is None or pitch is None else Attitude(yaw, pitch, roll or 0.0),
        heading=yaw,
    )
