"""Opening raster files without letting them reach the network.

GDAL follows whatever a file points to, with any of its drivers. So only drivers of plain local
formats are used, and all that a file brings with it (a VRT's sources, masks, overviews) is vetted
in the same way before any cell is read.
"""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import rasterio
from lxml import etree
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from terrain.errors import TerrainError

PathLike = str | os.PathLike[str]

MAX_TILES = 20_000
MAX_VRT_DEPTH = 8
MAX_VRT_BYTES = 64 * 2**20

_DRIVERS = (
    "GTiff VRT AAIGrid GRASSASCIIGrid SRTMHGT DTED USGSDEM HFA AIG GSAG GSBG GS7BG SAGA RST BT HF2 "
    "SIGDEM netCDF GPKG JP2OpenJPEG PNG JPEG EHdr ENVI XYZ"
)
_TILE_SUFFIXES = (
    ".tif .tiff .asc .hgt .hgt.zip .dt0 .dt1 .dt2 .dem .img .bil .flt .sdat .grd .bt .xyz"
)
_SIDECARS = (".ovr", ".OVR", ".msk", ".MSK")
_OPTIONS = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
    "GDAL_CACHEMAX": 64 * 2**20,
    # Sidecars are then looked up by their exact names, which are the ones vetted.
    "GDAL_DISABLE_READDIR_ON_OPEN": "TRUE",
}
_REMOTE = re.compile(r"://|^\s*/vsi|^\s*[/\\]{2}", re.IGNORECASE)
_CONNECTION_STRING = re.compile(r"^[^/\\]{2,}:|<")
_VRT_SOURCES = {"sourcefilename", "sourcedataset"}
_VRT_REFUSED = {"rpctransformer", "geoloctransformer", "verticalshiftgrids", "pixelfunctioncode"}
_VRT_REFUSED_VALUES = {"root_path", "vrtprocesseddataset", "vrtpansharpeneddataset"}


def find_rasters(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """The vetted files that `paths` name. A folder stands for the tiles in it and below it."""
    found: list[Path] = []
    for name in [paths] if isinstance(paths, str | os.PathLike) else paths:
        if _REMOTE.search(os.fspath(name)) and not os.fspath(name).startswith("\\\\"):
            raise TerrainError(f"{name} is not a local file: download it and give its path")
        path = Path(name).expanduser().absolute()
        found += _tiles_in(path) if path.is_dir() else [path]
    if not found:
        raise TerrainError("no terrain was given: name a raster with --terrain")
    if len(found) > MAX_TILES:
        raise TerrainError(f"{len(found):,} tiles exceed the limit of {MAX_TILES:,}: give fewer")
    vetted: set[Path] = set()
    for path in found:
        _vet(path, vetted, depth=0)
    return list(dict.fromkeys(found))


@contextmanager
def open_raster(path: Path) -> Iterator[Any]:
    """A rasterio dataset of a vetted file. Faults in reading it become a TerrainError."""
    try:
        with rasterio.Env(**_OPTIONS):
            with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                dataset = rasterio.DatasetReader(str(path), driver=_DRIVERS.split(), sharing=False)
            with dataset:
                yield dataset
    except (RasterioError, UnicodeError) as error:
        raise TerrainError(
            f"{path} cannot be read as terrain ({error.__cause__ or error}). Give a whole, local "
            "raster of heights, such as a GeoTIFF, an ASCII grid or an SRTM .hgt file"
        ) from error


def _tiles_in(folder: Path) -> list[Path]:
    if (folder / "hdr.adf").is_file():
        return [folder / "hdr.adf"]
    tiles = sorted(
        path
        for path in folder.rglob("*")
        if path.name.lower().endswith(tuple(_TILE_SUFFIXES.split()))
        and path.is_file()
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    )
    if not tiles:
        raise TerrainError(f"{folder} holds no terrain tiles ({_TILE_SUFFIXES}): name the file")
    return tiles


def _vet(path: Path, vetted: set[Path], depth: int) -> None:
    if depth > MAX_VRT_DEPTH:
        raise TerrainError(
            f"{path} is nested more than {MAX_VRT_DEPTH} files deep, or refers to itself: "
            "give the tiles themselves"
        )
    if path in vetted:
        return
    brought = [file for suffix in _SIDECARS if (file := Path(f"{path}{suffix}")).exists()]
    if b"<" in _head(path).partition(b"\0")[0].replace(b"\x89", b"\0").partition(b"\0")[0]:
        brought += _vrt_sources(path)
    for file in brought:
        _vet(file, vetted, depth + 1)
    with open_raster(path) as dataset:
        if "OVERVIEW_FILE" in map(str.upper, dataset.tags(ns="OVERVIEWS")):
            raise TerrainError(
                f"{path} takes its overviews from another file: remove OVERVIEW_FILE from its "
                "metadata or its .aux.xml"
            )
    vetted.add(path)


def _head(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise TerrainError(f"{path} does not exist, or is not a file: check the path")
        with path.open("rb") as file:
            return file.read(1024)
    except OSError as error:
        raise TerrainError(f"{path} cannot be read: {error.strerror}") from error


def _vrt_sources(path: Path) -> Iterator[Path]:
    """The files that a VRT reads. GDAL ignores case, and takes an attribute for an element."""
    for element in _parse_vrt(path).iter(etree.Element):
        attributes = {_plain(name): value for name, value in element.attrib.items()}
        if _plain(element.tag) == "mdi":
            continue
        for name, value in [(_plain(element.tag), element.text or ""), *attributes.items()]:
            refused = name in _VRT_REFUSED or value.lower() in _VRT_REFUSED_VALUES
            if name in _VRT_SOURCES:
                refused = bool(_CONNECTION_STRING.search(value)) or name in attributes
            if refused or (_REMOTE.search(value) and "[" not in value.partition("://")[0][:20]):
                raise TerrainError(
                    f"{path} uses {value.strip()[:200] or name}, but a VRT may only join local "
                    "raster files: save the terrain as a GeoTIFF with gdal_translate"
                )
            if name in _VRT_SOURCES:
                relative = attributes.get("relativetovrt", "0")
                if relative not in ("0", "1") or _REMOTE.search(value):
                    raise TerrainError(f"{path} does not name {value} as a plain local file")
                yield (path.resolve().parent / value if relative == "1" else Path(value)).absolute()


def _parse_vrt(path: Path) -> Any:
    if path.stat().st_size > MAX_VRT_BYTES:
        raise TerrainError(f"{path} exceeds the limit of {MAX_VRT_BYTES >> 20} MB on a VRT")
    parser = etree.XMLParser(resolve_entities=False, no_network=True)
    try:
        root = etree.fromstring(path.read_bytes(), parser)
    except etree.XMLSyntaxError as error:
        raise TerrainError(f"{path} is neither a raster nor a whole VRT: {error.msg}") from error
    if root.tag != "VRTDataset" or root.getroottree().docinfo.doctype:
        raise TerrainError(
            f"{path} is XML but not a plain VRT. Web services are never read: download the "
            "terrain as a GeoTIFF"
        )
    return root


def _plain(name: str) -> str:
    return name.rpartition("}")[2].lower()
