"""Choose a file's reader by what the file holds, since suffixes mislead."""

from __future__ import annotations

import gzip
import re
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import BadZipFile, ZipFile

from missions.errors import InputError
from missions.read.formats.archive import Allowance, is_litter, unpack
from missions.read.formats.delimited import read_delimited
from missions.read.formats.faa import is_obstacle_file, read_obstacle_file
from missions.read.formats.fences import is_planner_polygon, read_planner_polygon
from missions.read.formats.gdal import (
    DATABASE_SUFFIXES,
    SHAPEFILE_MAGIC,
    read_database,
    read_shapefile,
)
from missions.read.formats.geojson import read_geojson
from missions.read.formats.gpx import read_gpx
from missions.read.formats.kml import read_kml
from missions.read.formats.markup import Element, parse_xml
from missions.read.formats.openair import is_openair, read_openair
from missions.read.formats.workbook import read_workbook
from missions.read.layer import Layer, choose_layer
from missions.read.limits import MAX_TEXT_BYTES, refuse_above
from missions.read.text import decode, read_bytes
from missions.read.vicinity import Vicinity

_LAYERS = {".shp", ".gpkg", ".fgb", ".gdb", ".geojson", ".kml", ".kmz", ".gpx", ".zip"}
_LAYERS |= {".csv", ".tsv", ".xlsx"}
_PERHAPS_LAYERS = {".txt", ".json", ".dat", ".gz", ".openair", ".air", ".poly", ".plan", ".fen"}
_SIDE_FILES = {".shx", ".dbf", ".prj", ".cpg"}
_REMEDY = "save it as GeoPackage, Shapefile, GeoJSON, KML, GPX, CSV or .xlsx"


@dataclass(frozen=True)
class FileReader:
    """A `FileReader` reads one layer from a file, a folder or an archive, in any known format."""

    encoding: str | None = None
    as_points: bool = False
    """With `as_points`, a GPX route or track is read as its points."""
    near: Vicinity | None = None
    """A reader may leave out what lies outside this box."""
    allowance: Allowance = field(default_factory=Allowance)

    def read(self, path: Path, name: str, layer: str | None) -> Layer:
        """Return the layer in its own coordinates."""
        try:
            return (
                self._read_folder(path, name, layer)
                if path.is_dir()
                else self._read_file(path, name, layer)
            )
        except OSError as error:
            raise InputError(f"{name} cannot be read: {error.strerror}; check the file") from None

    def _read_file(self, path: Path, name: str, layer: str | None) -> Layer:
        if not path.is_file():
            raise InputError(f"{name} is not an ordinary file; {_REMEDY}")
        if path.suffix.lower() in _SIDE_FILES:
            raise InputError(f"{name} is a side file of a shapefile; give the .shp")
        with path.open("rb") as file:
            head = file.read(1024)
        if not head:
            raise InputError(f"{name} is empty; export it again")
        for magic, suffix in DATABASE_SUFFIXES.items():
            if head.startswith(magic):
                return read_database(path, name, layer, suffix)
        if head.startswith(SHAPEFILE_MAGIC):
            choose_layer([path.stem], layer, name)
            return read_shapefile(path, name, self.encoding)
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return self._read_archive(path, name, layer)
        if head.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{name} is an old or locked Excel file; save it as .xlsx or CSV")
        if path.suffix.lower() in (".shp", ".gpkg", ".fgb", ".zip", ".xlsx"):
            raise InputError(
                f"{name} is not the {path.suffix} file it is named as; export it again"
            )
        if head.startswith(b"\x1f\x8b"):
            return self._read_text(_gunzip(path, name), path.with_suffix(""), name, layer)
        return self._read_text(read_bytes(path, name, MAX_TEXT_BYTES), path, name, layer)

    def _read_text(self, data: bytes, path: Path, name: str, layer: str | None) -> Layer:
        head = data[:1024].replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
        if re.match(rb"\s*<[?!\w]", head):
            root, warnings = parse_xml(data, name, self.encoding)
            if root.tag == "gpx":
                return read_gpx(root, name, layer, self.as_points).warned(*warnings)
            if root.tag in ("kml", "Document", "Folder", "Placemark"):
                return read_kml({path.name: root}, name, layer).warned(*warnings)
            raise InputError(f"{name} is XML ({root.tag}), but neither KML nor GPX; {_REMEDY}")
        choose_layer([path.stem], layer, name)
        text, warnings = decode(data, name, self.encoding)
        if re.match(rb"[\s\x1e]*(\[\s*)?\{", head):
            found = read_geojson(text, name)
        elif is_obstacle_file(text):
            found = read_obstacle_file(text, name, self.near)
        elif is_openair(text):
            found = read_openair(text, name)
        elif is_planner_polygon(text, path.suffix.lower()):
            found = read_planner_polygon(text, name, path.suffix.lower())
        else:
            found = read_delimited(text, name)
        return found.warned(*warnings)

    def _read_archive(self, path: Path, name: str, layer: str | None) -> Layer:
        if _has_member(path, "[Content_Types].xml"):
            return read_workbook(read_bytes(path, name, MAX_TEXT_BYTES), name, layer)
        with TemporaryDirectory() as folder:
            unpack(path, name, Path(folder), self.allowance)
            if path.suffix.lower() == ".kmz":
                return self._read_kmz(Path(folder), name, layer)
            return self._read_folder(Path(folder), name, layer)

    def _read_kmz(self, folder: Path, name: str, layer: str | None) -> Layer:
        parsed = {
            member: parse_xml(read_bytes(file, name, MAX_TEXT_BYTES), name, self.encoding)
            for member, file in _list_files(folder, {".kml", ".wpml"}).items()
        }
        # DJI's route is in its template, and again in its waylines. DJI Fly has only the second.
        if any(_is_template(member, root) for member, (root, _) in parsed.items()):
            parsed = {member: each for member, each in parsed.items() if member[-5:] != ".wpml"}
        roots = {member: root for member, (root, _) in parsed.items()}
        warnings = [warning for _, each in parsed.values() for warning in each]
        return read_kml(roots, name, layer).warned(*warnings)

    def _read_folder(self, folder: Path, name: str, layer: str | None) -> Layer:
        if folder.suffix.lower() == ".gdb":
            return read_database(folder, name, layer, ".gdb")
        files = _list_files(folder, _LAYERS) or _list_files(folder, _PERHAPS_LAYERS)
        if not files:
            raise InputError(f"{name} holds no layer that can be read; {_REMEDY}")
        if len(files) == 1:
            ((member, file),) = files.items()
            inner = None if layer in (member, file.name, file.stem) else layer
            return self.read(file, name, inner)
        wanted, _, inner = (layer or "").partition(":")
        alike = [member for member, file in files.items() if wanted in (file.name, file.stem)]
        member = alike[0] if len(alike) == 1 else choose_layer(list(files), wanted or None, name)
        return self.read(files[member], f"{name}:{member}", inner or None)


def _list_files(folder: Path, suffixes: set[str]) -> dict[str, Path]:
    return {
        file.relative_to(folder).as_posix(): file
        for file in sorted(folder.rglob("*"))
        if file.suffix.lower() in suffixes
        and file.is_dir() == (file.suffix.lower() == ".gdb")
        and not is_litter(file.relative_to(folder))
    }


def _is_template(member: str, root: Element) -> bool:
    """Return whether a KMZ's member is a KML with placemarks, as DJI's route template is."""
    return member.lower().endswith(".kml") and root.find(".//Placemark") is not None


def _gunzip(path: Path, name: str) -> bytes:
    try:
        with gzip.open(path) as file:
            data = file.read(MAX_TEXT_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{name} is damaged or cut short; fetch it again") from None
    refuse_above(MAX_TEXT_BYTES // 2**20, len(data) / 2**20, "MiB unpacked", name)
    return data


def _has_member(archive: Path, member: str) -> bool:
    try:
        with ZipFile(archive) as opened:
            return member in opened.namelist()
    except (BadZipFile, ValueError, NotImplementedError):
        return False
