"""Read the FAA's Digital Obstacle File, as fixed-width text or as its daily CSV.

The national file has three times as many rows as a layer may, so only those nearby are parsed.
"""

from __future__ import annotations

import csv
import re
from dataclasses import replace

import numpy as np
import shapely

from missions.errors import InputError
from missions.read.formats.table import (
    HEAD_ROWS,
    find_header,
    make_row,
    no_header_error,
    read_table,
)
from missions.read.layer import WGS84, Feature, Layer
from missions.read.limits import MAX_FEATURES, MAX_OBSTACLE_ROWS, refuse_above
from missions.read.numbers import quoted
from missions.read.vicinity import Vicinity
from planner.arrays import Bools, Floats

_RECORD = re.compile(r"(?m)^\w\w-\w{6} .{25}\d\d \d\d \d\d\.\d\d[NS] ")
_TITLE = re.compile(r"\s*($|CURRENCY DATE|LATITUDE +LONGITUDE|OAS#|-{20})")
_CSV_HEADER = re.compile(r"OAS,[^\n\r]*,LATDEC,LONDEC,")
_POSITION = slice(35, 61)
_POSITION_FORM = np.frombuffer(b"00 00 00.00N 000 00 00.00E", np.uint8)
_COLUMNS = {
    "OAS": slice(0, 9),
    "TYPE": slice(62, 80),
    "AGL": slice(83, 88),
    "AMSL": slice(89, 94),
    "ACCURACY": slice(97, 100),
}
_LEAST_WIDTH = 94


def is_obstacle_file(text: str) -> bool:
    return bool(_RECORD.search(text[:2000].replace("\r", "\n")) or _CSV_HEADER.match(text))


def read_obstacle_file(text: str, name: str, near: Vicinity | None) -> Layer:
    """Read the obstacles that are `near`, and count the others in the layer's `far`."""
    lines = text.splitlines()
    refuse_above(MAX_OBSTACLE_ROWS, len(lines), "lines", name)
    return (_read_csv if _CSV_HEADER.match(text) else _read_fixed_width)(lines, name, near)


def _read_fixed_width(lines: list[str], name: str, near: Vicinity | None) -> Layer:
    numbers = [
        n for n, line in enumerate(lines) if line[2:3] == "-" != line[0] or not _TITLE.match(line)
    ]
    text = "".join(
        lines[n][_POSITION] if len(lines[n]) >= _LEAST_WIDTH else " " * 26 for n in numbers
    )
    lon, lat = _parse_positions(text)
    if np.isnan(lon).any():
        n = numbers[np.isnan(lon).argmax()]
        raise InputError(
            f"{name}, line {n + 1}: {quoted(lines[n])} is not a whole record of the FAA's obstacle "
            "file; fetch the file again"
        )
    kept = np.flatnonzero(_are_near(lon, lat, near))
    refuse_above(MAX_FEATURES, len(kept), "obstacles near the mission", name)
    features = [
        Feature(
            f"line {numbers[row] + 1}",
            point,
            {title: lines[numbers[row]][span].strip() for title, span in _COLUMNS.items()},
        )
        for row, point in zip(kept, shapely.points(lon[kept], lat[kept]), strict=True)
    ]
    return Layer(name, features, WGS84, all_text=True, far=len(numbers) - len(kept))


def _parse_positions(text: str) -> tuple[Floats, Floats]:
    """Parse positions like 38 47 33.64N 077 02 16.86W, end to end. A bad one gives NaN."""
    letters = np.frombuffer(text.encode("ascii", "replace"), np.uint8).reshape(-1, 26)
    digits, north, east = letters - np.uint8(ord("0")), letters[:, 11], letters[:, 25]
    sound = (digits[:, ord("0") == _POSITION_FORM] < 10).all(axis=1)
    sound &= np.isin(north, [*b"NS"]) & np.isin(east, [*b"EW"])
    degrees = np.array([10, 1, 0, 10 / 60, 1 / 60, 0, *(np.array([10, 1, 0, 0.1, 0.01]) / 3600)])
    lat = digits[:, :11] @ degrees * np.where(north == ord("S"), -1, 1)
    lon = digits[:, 13:25] @ np.r_[100, degrees] * np.where(east == ord("W"), -1, 1)
    return np.where(sound & (abs(lon) <= 180) & (abs(lat) <= 90), lon, np.nan), lat


def _read_csv(lines: list[str], name: str, near: Vicinity | None) -> Layer:
    """Read the nearby rows, and those whose position is not plain, for `read_table` to judge."""
    column = lines[0].split(",").index("LATDEC")
    lat, lon = np.array([_find_position(line, column) for line in lines]).T
    kept = np.flatnonzero(np.isnan(lon + lat) | _are_near(lon, lat, near)).tolist()
    refuse_above(MAX_FEATURES, len(kept), "obstacles near the mission", name)
    try:
        rows = [make_row(n + 1, next(csv.reader([lines[n]]), [])) for n in kept]
    except csv.Error:
        raise InputError(f"{name} is not a sound CSV file; fetch it again") from None
    rows = [row for row in rows if row.cells]
    if (found := find_header(rows[:HEAD_ROWS])) is None:
        raise no_header_error(name)
    return replace(read_table(name, found[1], rows), all_text=True, far=len(lines) - len(kept))


def _find_position(line: str, column: int) -> tuple[float, float]:
    try:
        lat, lon = map(float, line.split(",", column + 2)[column:-1])
    except ValueError:
        return np.nan, np.nan
    return (lat, lon) if abs(lat) <= 90 and abs(lon) <= 180 else (np.nan, np.nan)


def _are_near(lon: Floats, lat: Floats, near: Vicinity | None) -> Bools:
    return np.ones(len(lon), bool) if near is None else near.holds(lon, lat)
