"""Read a layer from a file or a Python object. Every vector input comes in by `read_layer`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from math import isfinite
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from missions.errors import InputError
from missions.read.columns import make_unique
from missions.read.crs import parse_crs, parse_given_crs
from missions.read.files import FileReader
from missions.read.formats.table import (
    HEAD_ROWS,
    choose_header,
    make_row,
    no_header_error,
    read_table,
)
from missions.read.layer import Feature, Layer, json_value
from missions.read.locate import locate
from missions.read.paths import find_file
from missions.read.vicinity import Vicinity
from terrain import Terrain


def read_layer(
    source: Any,
    crs: Any = None,
    layer: str | None = None,
    *,
    flag: str = "--targets",
    crs_flag: str = "--targets-crs",
    encoding: str | None = None,
    terrain: Terrain | None = None,
    as_points: bool = False,
    near: Vicinity | None = None,
    straight: bool = False,
) -> Layer:
    """Return every feature of `source`, with its geometry 2D, valid and in lon/lat, or None.

    `source` is a path, `FILE:LAYER`, a GeoDataFrame, a GeoSeries, a table with position columns,
    shapely geometries in lon/lat, or pairs of latitude and longitude. `crs` is for a source that
    has none. With a `terrain`, swapped axes are noticed. With `as_points`, a GPX track is its
    points. Shapes that are not `near` may be cut or left out. With `straight`, lines gain no
    vertices. The two flags are for messages.
    """
    given = parse_given_crs(crs, crs_flag)
    if isinstance(source, Iterator):
        source = list(source)
    if isinstance(source, str | os.PathLike):
        if not (name := os.fsdecode(source)).strip():
            raise InputError(f"{flag} is empty; give the path of a file")
        path, within = find_file(name)
        name = name.removesuffix(f":{within}")
        if Path(name).is_absolute():  # Warnings travel with a plan, to other machines.
            name = path.name
        found = FileReader(encoding, as_points, near).read(path, name, layer or within)
    elif hasattr(source, "geom_type") and hasattr(source, "isna"):
        found = _from_geopandas(source, flag)
    elif isinstance(source, pd.DataFrame):
        found = _from_table(source, flag)
    elif positions := _list_positions(source):
        found, given = _from_positions(positions, flag), None
    else:
        found = _from_shapely(source, flag)
        given = given if given and given.is_projected else None  # their degrees are WGS 84's
    return locate(found, given, crs_flag, terrain, near, straight)


def _from_geopandas(source: Any, name: str) -> Layer:
    table = source if hasattr(source, "columns") else source.to_frame("geometry")
    columns, rows = _list_cells(table.select_dtypes(exclude="geometry"))
    features = [
        Feature(f"row {n}", geometry, dict(zip(columns, row, strict=True)))
        for n, (geometry, row) in enumerate(zip(table.geometry, rows, strict=True), 1)
    ]
    return Layer(name, features, parse_crs(source.crs, name) if source.crs else None)


def _from_table(table: pd.DataFrame, name: str) -> Layer:
    """Return a data frame as a layer, with its position columns found as in a CSV."""
    columns, cells = _list_cells(table)
    rows = [row for n, each in enumerate(cells, 1) if (row := make_row(n, each)).cells]
    if (found := choose_header(make_row(0, columns), rows[:HEAD_ROWS])) is None:
        raise no_header_error(name)
    return read_table(name, found[1], rows, "row")


def _list_cells(table: pd.DataFrame) -> tuple[list[str], list[list[Any]]]:
    """Return the names of the columns, and each row's JSON values."""
    if any(table.index.names):  # such as the ids, after set_index
        table = table.reset_index(allow_duplicates=True)
    rows = table.astype(object).where(table.notna(), None).to_numpy()
    return make_unique(list(map(str, table.columns))), [list(map(json_value, row)) for row in rows]


def _list_positions(source: Any) -> list[Any]:
    """Return the rows of `source` if it is a row of numbers or begins with one, or else none."""
    if not isinstance(source, list | tuple | np.ndarray | pd.Series) or not (items := list(source)):
        return []
    if isinstance(items[0], Real):
        return [items]
    return items if isinstance(items[0], list | tuple | np.ndarray) else []


def _from_positions(positions: list[Any], name: str) -> Layer:
    features = []
    for number, position in enumerate(positions, 1):
        try:
            lat, lon = map(float, position)
        except (TypeError, ValueError):
            raise InputError(
                f"{name}, position {number}: {position!r:.60} is not (latitude, longitude); "
                "give further columns in a table"
            ) from None
        point = shapely.Point(lon, lat) if isfinite(lat + lon) else None
        features.append(Feature(f"position {number}", point, {}, "it is not two finite numbers"))
    return Layer(name, features, says_degrees=True)


def _from_shapely(source: Any, name: str) -> Layer:
    geometries = list(source) if isinstance(source, Iterable) else [source]
    if not all(item is None or isinstance(item, shapely.Geometry) for item in geometries):
        raise InputError(
            f"{name} cannot use this {type(source).__name__}; "
            "give one path, a GeoDataFrame, a table with position columns, (latitude, longitude) "
            "pairs, or shapely geometries in longitude and latitude"
        )
    features = [Feature(f"geometry {n}", item, {}) for n, item in enumerate(geometries, 1)]
    return Layer(name, features, says_degrees=True)
