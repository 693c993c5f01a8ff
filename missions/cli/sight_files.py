"""Write the files of `sightroute sight`: a reachability matrix, or a viewshed."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from rasterio.io import MemoryFile

from missions.airspace.filler import is_walled, measure_rim
from missions.errors import InputError
from missions.read.layers import read_layer
from missions.read.places import read_points
from missions.read.positions import parse_position
from missions.read.targets import read_targets
from missions.settings.model import Settings
from missions.wording import as_cell, listed
from missions.write.swap import swap
from terrain import Frame, Terrain, reachability, viewshed

_MOST_CSV_CELLS = 50_000_000
_UNKNOWN = 255

Source = tuple[str, str | None]
"""A `Source` is a layer's file, and the CRS to use if the file has none."""


@dataclass(frozen=True)
class View:
    """A `View` holds the heights above the ground, the range and the angle that limit sight."""

    height_m: float
    target_height_m: float
    range_m: float
    min_view_angle_deg: float

    def __post_init__(self) -> None:
        lengths = {
            "--height": self.height_m,
            "--target-height": self.target_height_m,
            "--range": self.range_m,
        }
        for flag, metres in lengths.items():
            if not 0 <= metres < math.inf:
                raise InputError(f"{flag} must be a finite number of metres, 0 or more: {metres}")


class Points(NamedTuple):
    names: list[str]
    positions: NDArray[np.float64]  # longitude, latitude, metres above the ground


class Ends(NamedTuple):
    """`Ends` holds both ends of the sight lines, and the warnings from reading them."""

    viewpoints: Points
    targets: Points
    warnings: list[str]


class Result(NamedTuple):
    """A `Result` holds a file's bytes, and what to report of it as a line of text and as JSON."""

    content: bytes
    line: str
    summary: dict[str, float]
    warnings: list[str]


def read_ends(
    terrain: Terrain,
    viewpoints: Source,
    targets: Source,
    view: View,
    id_column: str | None,
    encoding: str | None,
) -> Ends:
    """Read the viewpoints and the targets. A target with no position has NaN for it."""
    eye_layer, target_layer = (
        read_layer(
            *source, flag=flag, crs_flag=f"{flag}-crs", encoding=encoding, terrain=terrain,
            as_points=True,
        )
        for source, flag in ((viewpoints, "--viewpoints"), (targets, "--targets"))
    )  # fmt: skip
    places, eye_warnings = read_points(eye_layer, "viewpoint")
    found, target_warnings = read_targets(target_layer, Settings(), id_column)
    heights_m = [view.height_m if place.height_m is None else place.height_m for place in places]
    eyes = np.column_stack([[place.geometry.coords[0] for place in places], heights_m])
    points = [(*(target.lonlat or (math.nan,) * 2), view.target_height_m) for target in found]
    notes = [note for layer in (eye_layer, target_layer) for note in layer.notes]
    return Ends(
        Points([place.name for place in places], eyes),
        Points([target.id for target in found], np.array(points, float)),
        [*notes, *eye_warnings, *target_warnings],
    )


def matrix_file(terrain: Terrain, ends: Ends, view: View, out: Path) -> Result:
    """Work out which viewpoints see which targets, in the format that `out` ends in."""
    viewpoints, targets, warnings = ends
    encode = {".npz": _as_npz, ".csv": _as_csv}.get(out.suffix.lower())
    if encode is None:
        raise InputError(f"--out {out} must end in .npz or .csv for a matrix")
    matrix = reachability(
        terrain, viewpoints.positions, targets.positions, view.range_m, view.min_view_angle_deg
    )
    for kind, (names, positions) in (("viewpoints", viewpoints), ("targets", targets)):
        if lost := [names[i] for i in np.flatnonzero(np.isnan(terrain.heights(positions)))]:
            warnings = [*warnings, f"{kind} off the terrain or on unknown ground: {listed(lost)}"]
    ends_lonlat = np.vstack([viewpoints.positions, targets.positions])[:, :2]
    warnings = [*warnings, *_doubt_zeros(terrain, ends_lonlat, 0.0)]
    summary: dict[str, float] = {
        "targets": len(targets.names),
        "seen": len(np.unique(matrix.indices)),
        "viewpoints": len(viewpoints.names),
        "sight_lines": int(matrix.nnz),
    }
    line = (
        "{seen:,} of {targets:,} targets are seen from {viewpoints:,} viewpoints, "
        "by {sight_lines:,} sight lines."
    ).format(**summary)
    return Result(encode(matrix, viewpoints.names, targets.names), line, summary, warnings)


def viewshed_file(terrain: Terrain, position: str, view: View, out: Path) -> Result:
    """Work out a viewshed as a GeoTIFF, whose cells are 1 if seen, 0 if not and 255 if unknown."""
    if out.suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"--out {out} must end in .tif for a viewshed")
    try:
        lon, lat = parse_position(position)
    except ValueError as error:
        raise InputError(f"--viewpoint {position} cannot be read: {error}") from error
    warnings = []
    if not terrain.contains([lon, lat])[0] and terrain.contains([lat, lon])[0]:
        lon, lat = lat, lon
        warnings.append(f"--viewpoint {position} is read as LON,LAT, which lies on the terrain")
    shed = viewshed(
        terrain,
        [lon, lat, view.height_m],
        view.range_m,
        view.min_view_angle_deg,
        view.target_height_m,
    )
    warnings += _doubt_zeros(terrain, np.array([[lon, lat]]), view.range_m)
    rows, columns = shed.visible.shape
    with MemoryFile() as file:
        grid = (columns, rows, 1, shed.crs, shed.transform, "uint8", _UNKNOWN)
        with file.open("GTiff", *grid, compress="deflate") as dataset:
            dataset.write(np.where(shed.known, shed.visible, np.uint8(_UNKNOWN)), 1)
        content = file.read()
    hectares = shed.visible.sum() * shed.transform.a**2 / 10_000
    return Result(content, f"{hectares:,.1f} ha are seen.", {"seen_ha": float(hectares)}, warnings)


def save(content: bytes, out: Path, inputs: Iterable[str | Path | None]) -> None:
    """Write `out` whole or not at all, and never over an input."""
    try:
        if out.is_dir() or any(out.resolve() == Path(path).resolve() for path in inputs if path):
            raise InputError(f"--out {out} is a folder or one of the inputs: name a new file")
        swap(out.parent, [out.name] if out.exists() else [], {out.name: content})
    except OSError as error:
        raise InputError(f"--out {out} cannot be written: {error.strerror}") from error


def _doubt_zeros(terrain: Terrain, lonlat: NDArray[np.float64], reach_m: float) -> list[str]:
    """Warn if cells of exactly 0, within `reach_m` of the places' bounds, look like filler."""
    lonlat = lonlat[np.isfinite(terrain.heights(lonlat))]
    if not len(lonlat) or terrain.reading.get("void_zeros"):
        return []
    frame = Frame(*lonlat[0])
    xy, border_m = frame.to_local(lonlat), reach_m + 2 * terrain.cell_m
    rim_m = measure_rim(terrain, frame, [*xy.min(axis=0) - border_m, *xy.max(axis=0) + border_m])
    doubt = (
        "cells of exactly 0 are walled in by high ground. Unless they are sea under cliffs they "
        "are filler, and the real ground may block sight; --void-zeros takes them for unknown"
    )
    return [doubt] * is_walled(rim_m)


def _as_npz(matrix: Any, viewpoints: list[str], targets: list[str]) -> bytes:
    """Return what `scipy.sparse.load_npz` reads, with the names of the rows and columns."""
    bare, named = io.BytesIO(), io.BytesIO()
    scipy.sparse.save_npz(bare, matrix, compressed=False)
    bare.seek(0)
    np.savez_compressed(named, **np.load(bare), viewpoints=viewpoints, targets=targets)
    return named.getvalue()


def _as_csv(matrix: Any, viewpoints: list[str], targets: list[str]) -> bytes:
    if math.prod(matrix.shape) > _MOST_CSV_CELLS:
        raise InputError(f"a CSV matrix may have {_MOST_CSV_CELLS:,} cells: end --out in .npz")
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(["viewpoint", *map(as_cell, targets)])
    for name, row in zip(viewpoints, matrix.toarray().view(np.uint8), strict=True):
        table.writerow([as_cell(name), *row.tolist()])
    return text.getvalue().encode()
