"""The one way in for every layer, from a file or from Python."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

import shapely

from missions.errors import InputError
from missions.read.columns import made_unique
from missions.read.crs import given_crs, parse_crs
from missions.read.files import FileReader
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
    """Every feature of `source`, with its geometry 2D, valid and in lon/lat, or else None.

    `source` is a path, `FILE:LAYER`, a GeoDataFrame, a GeoSeries, or shapely geometries in lon/lat.
    `crs` is for a source that has none. With a `terrain`, swapped axes are noticed. With
    `as_points`, a GPX track is its points. Shapes that are not `near` may be cut or left out.
    With `straight`, lines gain no vertices. The two flags are for messages.
    """
    given = given_crs(crs, crs_flag)
    if isinstance(source, str | os.PathLike):
        if not (name := os.fsdecode(source)).strip():
            raise InputError(f"{flag} is empty; give the path of a file")
        path, within = find_file(name)
        name = name.removesuffix(f":{within}")
        found = FileReader(encoding, as_points, near).read(path, name, layer or within)
    elif hasattr(source, "geom_type") and hasattr(source, "isna"):
        found = _from_geopandas(source, flag)
    else:
        found = _from_shapely(source, flag)
        given = given if given and given.is_projected else None  # their degrees are WGS 84's
    return locate(found, given, crs_flag, terrain, near, straight)


def _from_geopandas(source: Any, name: str) -> Layer:
    table = source if hasattr(source, "columns") else source.to_frame("geometry")
    others = table.select_dtypes(exclude="geometry")
    if any(table.index.names):  # such as the ids, after set_index
        others = others.reset_index(allow_duplicates=True)
    columns = made_unique([str(column) for column in others.columns])
    rows = others.astype(object).where(others.notna(), None).to_numpy()
    features = [
        Feature(f"row {n}", geometry, dict(zip(columns, map(json_value, row), strict=True)))
        for n, (geometry, row) in enumerate(zip(table.geometry, rows, strict=True), 1)
    ]
    return Layer(name, features, parse_crs(source.crs, name) if source.crs else None)


def _from_shapely(source: Any, name: str) -> Layer:
    geometries = list(source) if isinstance(source, Iterable) else [source]
    if not all(item is None or isinstance(item, shapely.Geometry) for item in geometries):
        raise InputError(
            f"{name} cannot use this {type(source).__name__}; "
            "give one path, a GeoDataFrame, or shapely geometries in longitude and latitude"
        )
    features = [Feature(f"geometry {n}", item, {}) for n, item in enumerate(geometries, 1)]
    return Layer(name, features, says_degrees=True)
