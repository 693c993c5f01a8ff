"""Read Shapefile, GeoPackage, FlatGeobuf and file geodatabase, through GDAL.

GDAL picks a driver by what a file holds, and some drivers fetch what a file names. So it is shown
only files that begin as these formats do, under names that are chosen here.
"""

from __future__ import annotations

import re
import shutil
import sqlite3
import struct
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyogrio
import shapely

from missions.errors import InputError
from missions.read.crs import parse_crs
from missions.read.layer import Feature, Layer, choose_layer, json_value
from missions.read.limits import MAX_FEATURES, refuse_above
from missions.read.text import decode

SHAPEFILE_MAGIC = b"\x00\x00\x27\x0a"
DATABASE_SUFFIXES = {
    b"SQLite format 3\x00": ".gpkg",
    b"fgb\x03fgb\x00": ".fgb",
    b"fgb\x03fgb\x01": ".fgb",
}

_HEADER_BYTES = 100
_LANGUAGE_BYTE = 29
_DEFAULT_LANGUAGES = (b"", b"\x00", b"\x57")


def read_database(path: Path, name: str, wanted: str | None, suffix: str) -> Layer:
    """Read a file or a folder of layers, in the format that `suffix` stands for."""
    with TemporaryDirectory() as folder, _explain_errors(name):
        copy = Path(folder, "layers" + suffix)
        if (log := path.with_name(path.name + "-wal")).exists():  # edits not yet folded in
            shutil.copyfile(path, copy)
            shutil.copyfile(log, f"{copy}-wal")
        else:
            _link(path, copy)
        if suffix == ".gpkg":
            _refuse_virtual_tables(copy, name)
        spatial = [str(layer) for layer, kind in pyogrio.list_layers(copy) if kind is not None]
        return _read(copy, name, layer=choose_layer(spatial, wanted, name))


def read_shapefile(path: Path, name: str, encoding: str | None) -> Layer:
    """Read a shapefile, whose side files may be in any case, or missing."""
    sides = {
        file.suffix.lower(): file
        for file in sorted(path.parent.iterdir(), key=lambda file: file.stem == path.stem)
        if file.stem.lower() == path.stem.lower()
    }
    if 2 * int.from_bytes(_read_head(path)[24:28]) > path.stat().st_size:
        raise InputError(f"{name} is cut short; copy or export it again")
    wkt = decode(_read_head(sides[".prj"]), name).text.strip() if ".prj" in sides else ""
    with TemporaryDirectory() as folder, _explain_errors(name):
        copy = _link(path, Path(folder, "layer.shp"))
        # GDAL matches it to an EPSG code, as for rasters, and so passes over a stale TOWGS84.
        copy.with_suffix(".prj").write_text(wkt, encoding="utf-8")
        for suffix in sides.keys() & {".shx", ".dbf"}:
            _link(sides[suffix], copy.with_suffix(suffix))
        if ".shx" not in sides:
            copy.with_suffix(".shx").write_bytes(_build_index(copy))
        shapes = (copy.with_suffix(".shx").stat().st_size - _HEADER_BYTES) // 8
        layer = _read_attributes(copy, name, sides, encoding)
    if ".dbf" not in sides:
        layer = layer.warned(f"{name} has no .dbf beside it, so it has no attributes")
    else:
        _require_every_row(sides[".dbf"], shapes, name)
    if layer.crs is not None or not wkt:
        return layer
    return replace(layer, crs=parse_crs(wkt, f"the .prj of {name}"))


def _refuse_virtual_tables(path: Path, name: str) -> None:
    """Refuse SpatiaLite's tables that stand for other files or network addresses."""
    with closing(sqlite3.connect(path)) as database:
        query = "SELECT sql FROM sqlite_master WHERE type = 'table' AND rootpage < 1"
        tables = [str(sql) for (sql,) in database.execute(query)]
    if any(re.search(r"(?i)virtual(ogr|shape|text|dbf|xl|geojson|postgres)", t) for t in tables):
        raise InputError(f"{name} has tables that stand for other files; save it as a GeoPackage")


def _require_every_row(dbf: Path, shapes: int, name: str) -> None:
    """Refuse a .dbf that lacks rows, since GDAL drops their shapes in silence."""
    rows, start, width = struct.unpack("<4xIHH", _read_head(dbf)[:12].ljust(12))
    if rows != shapes or dbf.stat().st_size < start + rows * width:
        raise InputError(f"{name} and its .dbf do not match row for row; copy or export it again")


def _read_attributes(copy: Path, name: str, sides: dict[str, Path], encoding: str | None) -> Layer:
    """Read a shapefile with its text decoded.

    The code page is the one that its .cpg or its .dbf declares, though `encoding` overrides the
    .dbf. With none, the text is read as bytes, and then decoded as any other text is.
    """
    declared = _read_code_page(sides[".cpg"]) if ".cpg" in sides else None
    language = _read_head(sides[".dbf"])[_LANGUAGE_BYTE:][:1] if ".dbf" in sides else b""
    if declared is None and encoding is None and language not in _DEFAULT_LANGUAGES:
        return _read(copy, name)
    layer = _read(copy, name, encoding="ISO-8859-1")
    values = (value for feature in layer.features for value in feature.attributes.values())
    texts = list({text: None for text in (*layer.columns, *values) if isinstance(text, str)})
    raw = [text.encode("latin-1") for text in texts]
    if declared is None:
        joined, guessed = decode(b"\n\x1f\n".join(raw), name, encoding)
        layer, decoded = layer.warned(*guessed), joined.split("\n\x1f\n")
    else:
        decoded = [text.decode(declared, errors="replace") for text in raw]
    proper = dict(zip(texts, decoded, strict=True))
    features = [
        feature._replace(
            attributes={proper[k]: proper.get(v, v) for k, v in feature.attributes.items()}
        )
        for feature in layer.features
    ]
    return replace(layer, features=features)


def _read_code_page(cpg: Path) -> str | None:
    """Read a .cpg, which holds a name, or a number as in "ANSI 1252" and "88591"."""
    text = decode(_read_head(cpg), cpg.name).text.strip().upper().removeprefix("ANSI").strip()
    name = re.sub(r"^(?=\d)", "cp", re.sub("^8859-?", "ISO-8859-", text))
    try:
        b"text".decode(name, errors="replace")
    except (LookupError, ValueError):
        return None
    return name


def _build_index(shp: Path) -> bytes:
    """Return the .shx that is missing. GDAL would restore it too, but by a process-wide option."""
    entries: list[bytes] = []
    with shp.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        at, end = _HEADER_BYTES, 2 * int.from_bytes(header[24:28])
        while at + 8 <= end and len(entries) <= MAX_FEATURES:
            file.seek(at + 4)
            length = file.read(4)
            entries.append((at // 2).to_bytes(4) + length)
            at += 8 + 2 * int.from_bytes(length)
    words = (_HEADER_BYTES // 2 + 4 * len(entries)).to_bytes(4)
    return header[:24] + words + header[28:] + b"".join(entries)


def _read(path: Path, name: str, **options: Any) -> Layer:
    meta, _, wkb, fields = pyogrio.raw.read(
        path, max_features=MAX_FEATURES + 1, datetime_as_string=True, **options
    )
    if wkb is None:
        raise ValueError("the layer has no geometry")
    refuse_above(MAX_FEATURES, len(wkb), "features", name)
    columns = {
        str(column): _convert_values(values, dtype)
        for column, values, dtype in zip(meta["fields"], fields, meta["dtypes"], strict=True)
    }
    features = [
        Feature(f"feature {n + 1}", geometry, {key: values[n] for key, values in columns.items()})
        for n, geometry in enumerate(shapely.from_wkb(wkb, on_invalid="fix"))
    ]
    return Layer(name, features, parse_crs(meta["crs"], name) if meta["crs"] else None)


def _convert_values(values: np.ndarray[Any, Any], dtype: str) -> list[Any]:
    """Return a column's values. GDAL gives integers and booleans as floats if one is null."""
    cast = bool if dtype == "bool" else int if dtype.startswith("int") else None
    cells = [json_value(value) for value in values]
    return [cell if cast is None or cell is None else cast(cell) for cell in cells]


def _link(source: Path, link: Path) -> Path:
    try:
        link.symlink_to(source.absolute(), source.is_dir())
    except OSError:  # Windows, without the privilege
        (shutil.copytree if source.is_dir() else shutil.copyfile)(source, link)
    return link


def _read_head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(2**16)


@contextmanager
def _explain_errors(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about measures and ring order
            yield
    except InputError:
        raise
    except pyogrio.errors.CRSError:
        raise InputError(
            f"{name} has a CRS that cannot be read; mend it, or remove its .prj and name the CRS"
        ) from None
    except (RuntimeError, ValueError, sqlite3.Error, shapely.errors.ShapelyError):
        raise InputError(f"{name} is damaged or not a GIS layer; export it again") from None
