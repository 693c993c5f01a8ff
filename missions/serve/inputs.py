"""Read a draft's files for the page to show, by the same readers as for a plan."""

from __future__ import annotations

import io
import json
import re
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import shapely

from missions.errors import InputError
from missions.read.cells import Cells
from missions.read.launch import peek_launch_sites, read_launch_sites
from missions.read.layer import Feature, Layer
from missions.read.layers import read_layer
from missions.read.numbers import parse_number
from missions.read.paths import split_layer
from missions.read.rasters import describe_rasters, open_rasters
from missions.read.site import LIMITS, POINTS
from missions.read.vicinity import Vicinity
from missions.result import input_errors
from missions.serve.draft import RASTERS, Draft, Json, as_the_page_holds
from missions.serve.folder import Folder
from missions.serve.form import READING, Unfinished
from missions.settings.fields import flag
from missions.settings.request import COPERNICUS, Reading, Request
from missions.write.map.captions import format_warning
from missions.write.map.relief import shade_relief
from missions.write.map.sheet import Extent, Sheet
from terrain import Terrain

MOST_EDITED = 50_000
"""A file with more features, or with ten times as many vertices, is shown but not edited."""

_RELIEF_PIXELS = 2_000_000
_AROUND_M = 20_000.0
_STRAIGHT_DEG = 1e-8
"""The readers cut long edges into pieces. A vertex this near to its edge is one of those cuts."""
_TWO_READINGS = re.compile(r"\s*([+-]?[1-9]\d{0,2}[.,]\d{3})(\s*[A-Za-z ]*)")


class Viewer:
    """A `Viewer` reads a draft's terrain and layers. The terrain stays open between requests."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._opened: tuple[str, tuple[Terrain, Terrain]] | None = None

    def describe_terrain(self, draft: Draft) -> Json | None:
        if (rasters := self._open_terrain(draft)) is None:
            return None
        surface, ground = rasters
        return {
            "bounds": surface.footprint.bounds,
            "cell_m": surface.cell_m,
            "description": describe_rasters(surface, ground),
            "notes": list(
                map(format_warning, dict.fromkeys([*ground.warnings, *surface.warnings]))
            ),
        }

    def draw_relief(self, draft: Draft, box: Vicinity) -> bytes:
        """Return a WebP image of `box`, in Web Mercator."""
        if (rasters := self._open_terrain(draft)) is None:
            raise InputError("there is no terrain to show")
        sheet = Sheet((((box.west + box.east) / 2 + 180) % 360 - 180, (box.south + box.north) / 2))
        if sheet.polar:
            raise InputError("the page's map does not reach so near to a pole")
        extent = Extent.around(sheet.project(np.reshape(box, (2, 2))))
        file = io.BytesIO()
        with input_errors():
            image = shade_relief(rasters[0], sheet, extent, _RELIEF_PIXELS).image
        image.save(file, "WEBP", quality=92, method=0)
        return file.getvalue()

    def describe_layer(self, draft: Draft, role: str, source: str) -> Json:
        """Return a source's `features`, the reader's `notes`, and why it is `locked` if it is."""
        located, terrain = self._folder.locate(source), None
        with suppress(InputError):
            terrain = (self._open_terrain(draft) or [None])[-1]
        if role == "launch" and located == source and not split_layer(source):
            return _describe_position(source, terrain)
        layer, is_whole = _read(located, role, _settle_reading(draft), terrain)
        locked = _find_lock(layer, role, is_whole)
        features = _to_geojson(layer, role)
        return {
            "features": features,
            "notes": list(map(format_warning, layer.notes)),
            "locked": locked,
        }

    def _open_terrain(self, draft: Draft) -> tuple[Terrain, Terrain] | None:
        """Return the surface and the ground, or None if the draft has no raster file.

        Terrain that is downloaded for each plan has nothing to show yet.
        """
        located = {role: list(map(self._folder.locate, draft.sources(role))) for role in RASTERS}
        files = {role: [s for s in each if s != COPERNICUS] for role, each in located.items()}
        if not any(files.values()):
            return None
        reading = _settle_reading(draft)
        stamps = [self._folder.stamp(source) for role in RASTERS for source in draft.sources(role)]
        key, opened = json.dumps([files, stamps, reading.model_dump(mode="json")]), self._opened
        if opened is None or opened[0] != key:
            with input_errors():
                opened = self._opened = key, open_rasters(reading.model_copy(update=files))
        return opened[1]


def _settle_reading(draft: Draft) -> Request:
    """Return a request with only the settings that bear on reading files.

    A mistake in any other setting then hides no layer.
    """
    return Unfinished.of({key: draft.settings[key] for key in READING & draft.settings.keys()})


def _describe_position(text: str, terrain: Terrain | None) -> Json:
    """Describe a launch site that was typed as a position, as a layer of one point."""
    (lonlat,) = peek_launch_sites([text], None, None).tolist()
    notes: list[str] = []
    if terrain is not None:
        with suppress(InputError):  # A site off the terrain is shown, so that it can be moved.
            (place,), notes = read_launch_sites([text], [terrain], read_layer)
            lonlat = place.geometry.coords[0]
    point = {"properties": {}, "geometry": {"type": "Point", "coordinates": lonlat}}
    return {"features": [point], "notes": notes, "locked": None}


def _read(path: str, role: str, reading: Reading, terrain: Terrain | None) -> tuple[Layer, bool]:
    """Return the layer, and whether it is whole. A national file is cut to the terrain."""
    crs = "no_fly_crs" if role in LIMITS else "targets_crs"

    def read(near: Vicinity | None) -> Layer:
        with input_errors():
            return read_layer(
                path,
                getattr(reading, crs),
                flag=flag(role),
                crs_flag=flag(crs),
                encoding=reading.encoding,
                terrain=terrain,
                as_points=role in POINTS,
                near=near,
                straight=role in ("obstacles", "corridor"),
            )

    if terrain is None or role not in LIMITS:
        return read(None), True
    with suppress(InputError):
        if role != "airspace" and not _is_large(layer := read(None)):
            return layer, True
    near = Vicinity(*terrain.footprint.bounds).widened(_AROUND_M)
    layer = read(near)
    kept = shapely.intersects(near.shape, layer.geometries)
    return replace(layer, features=list(compress(layer.features, kept))), False


def _is_large(layer: Layer) -> bool:
    vertices = shapely.get_num_coordinates(layer.geometries).sum()
    return bool(len(layer.features) > MOST_EDITED or vertices > 10 * MOST_EDITED)


def _find_lock(layer: Layer, role: str, is_whole: bool) -> str | None:
    """Return why a layer cannot be edited, or None if it can.

    An edit turns a file into a drawing, so a layer is locked if that would lose something.
    """
    if role == "airspace":
        return "An authority's zones are not edited here."
    if not is_whole or _is_large(layer):
        return "It is too large to edit here."
    if layer.unread:
        return "Part of it cannot be read, so it is not edited here."
    if layer.decimal is None and any(map(_holds_doubtful_number, layer.features)):
        return "Its decimal mark is in doubt, so it is not edited here."
    return None


def _holds_doubtful_number(feature: Feature) -> bool:
    """Tell whether a cell such as 1.500 may be read in two ways. Coordinates are read already."""
    position = shapely.get_coordinates(feature.geometry)[:1]
    numbers = (_TWO_READINGS.fullmatch(str(cell)) for cell in feature.attributes.values())
    return any(number and float(number[1].replace(",", ".")) not in position for number in numbers)


def _to_geojson(layer: Layer, role: str) -> list[Json]:
    shapes = layer.geometries
    if role not in ("obstacles", "corridor"):
        shapes = shapely.simplify(shapes, _STRAIGHT_DEG)
    cells, features = Cells(layer), []
    for feature, shape in zip(layer.features, shapely.to_geojson(shapes), strict=True):
        properties = {
            key: _use_decimal_point(cell, layer) for key, cell in feature.attributes.items()
        }
        features.append({"properties": properties, "geometry": shape and json.loads(shape)})
        if role in LIMITS and (radius_m := _find_radius_m(cells, feature)):
            features[-1]["radius_m"] = radius_m
    return list(as_the_page_holds(features))


def _find_radius_m(cells: Cells, feature: Feature) -> float | None:
    """Return a feature's radius, or None if it has none that can be read.

    Such a radius is not drawn. Planning then says what is wrong with it.
    """
    with suppress(InputError):
        return cells.radius_m(feature, "")
    return None


def _use_decimal_point(cell: Any, layer: Layer) -> Any:
    """Return a cell such as 1,500 with a decimal point, so that it means the same in GeoJSON."""
    if layer.decimal == "," and isinstance(cell, str) and (number := _TWO_READINGS.fullmatch(cell)):
        return f"{parse_number(number[1], ','):.10g}{number[2]}"
    return cell
