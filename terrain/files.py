"""Open raster files without letting them reach the network.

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
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

from terrain import archive
from terrain.errors import TerrainError
from terrain.metadata import find_companions
from terrain.rgb import parse_web_tile
from terrain.vrt import REMOTE, Vrt

PathLike = str | os.PathLike[str]

MAX_TILES = 20_000
MAX_VRT_DEPTH = 8

_DRIVERS = (
    "GTiff VRT AAIGrid GRASSASCIIGrid SRTMHGT DTED USGSDEM HFA AIG GSAG GSBG GS7BG SAGA RST BT HF2 "
    "SIGDEM netCDF GPKG JP2OpenJPEG PNG WEBP JPEG EHdr ENVI XYZ"
)
_TILE_SUFFIXES = (
    ".tif .tiff .asc .hgt .hgt.zip .dt0 .dt1 .dt2 .dem .img .bil .flt .sdat .grd .bt .xyz"
)
_SIDECARS = (".ovr", ".OVR", ".msk", ".MSK")
_OPTIONS = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
    "GDAL_CACHEMAX": 64 * 2**20,
    "GDAL_NUM_THREADS": "ALL_CPUS",
    # Sidecars are then looked up by their exact names, which are the ones vetted.
    "GDAL_DISABLE_READDIR_ON_OPEN": "TRUE",
}
_XML = re.compile(rb"\A(\xef\xbb\xbf)?\s*<[^\x00-\x08]*\Z|<(VRTDataset|GDAL_W|GDALTile|WCS_GDAL)")


def find_rasters(paths: Iterable[PathLike]) -> tuple[list[Path], list[str]]:
    """Return the vetted files that `paths` name, and warnings. A folder or zip gives its tiles."""
    found: list[Path] = []
    cautions = []
    for name in paths:
        if REMOTE.search(os.fspath(name)):
            raise TerrainError(f"{name} is not a local file: download it and give its path")
        path = Path(name).expanduser().absolute()
        if holder := archive.find_archive(path):
            raise TerrainError(f"{path} is inside an archive: give {holder} whole, or unzip it")
        tiles = _list_tiles(path) if path.is_dir() or archive.is_archive(path) else [path]
        if not tiles:
            raise TerrainError(f"{path} holds no terrain tiles ({_TILE_SUFFIXES}): name the file")
        if companions := set(find_companions(tiles)):
            cautions.append(
                f"{path.name}: {len(companions):,} of its rasters, such as {min(companions).name}, "
                "are left out, as their names say that they do not hold heights"
            )
        found += [tile for tile in tiles if tile not in companions]
    if not found:
        raise TerrainError("no terrain was given: name a raster with --terrain")
    if len(found) > MAX_TILES:
        raise TerrainError(f"{len(found):,} tiles exceed the limit of {MAX_TILES:,}: give fewer")
    vetted: set[Path] = set()
    for path in found:
        _vet(path, vetted, depth=0)
    return list(dict.fromkeys(found)), cautions


@contextmanager
def open_raster(path: Path) -> Iterator[Any]:
    """Yield a rasterio dataset of a vetted file. Faults in reading it become a TerrainError."""
    source = Vrt(path).as_xml() if _is_xml(path) else archive.name_for_gdal(path)
    try:
        with rasterio.Env(**_OPTIONS):
            with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                dataset = rasterio.DatasetReader(source, driver=_DRIVERS.split(), sharing=False)
            with dataset:
                yield dataset
    except (RasterioError, CRSError, UnicodeError) as error:
        raise TerrainError(
            f"{path} cannot be read as terrain ({error.__cause__ or error}). Give a whole, local "
            "raster of heights, such as a GeoTIFF, an ASCII grid or an SRTM .hgt file"
        ) from error


def sources_of(path: Path) -> list[Path]:
    """Return the files that a VRT reads; none for any other raster."""
    return Vrt(path).sources if _is_xml(path) else []


def _list_tiles(holder: Path) -> list[Path]:
    """List the rasters in a folder or an archive.

    If it has none, list its web tiles of the deepest zoom, or else the rasters in its archives.
    """
    if archive.is_file(holder / "hdr.adf"):
        return [holder / "hdr.adf"]
    files = sorted(
        path
        for path in (holder.rglob("*") if holder.is_dir() else archive.list_members(holder))
        if not any(part.startswith(".") for part in path.relative_to(holder).parts)
        and not path.is_dir()
    )
    zooms = {path: place[0] for path in files if (place := parse_web_tile(path))}
    deepest = max(zooms.values(), default=0)
    chosen = (
        [path for path in files if path.name.lower().endswith(tuple(_TILE_SUFFIXES.split()))]
        or [path for path in files if path.name == "hdr.adf"]
        or [path for path, zoom in zooms.items() if zoom == deepest]
        or list(filter(archive.is_archive, files))
    )
    return [
        t for path in chosen for t in (_list_tiles(path) if archive.is_archive(path) else [path])
    ]


def _vet(path: Path, vetted: set[Path], depth: int) -> None:
    """Refuse a raster if it, or any file that it brings with it, could reach the network."""
    if depth > MAX_VRT_DEPTH:
        raise TerrainError(
            f"{path} is nested more than {MAX_VRT_DEPTH} files deep, or refers to itself: "
            "give the tiles themselves"
        )
    if path in vetted:
        return
    sources = sources_of(path)
    sidecars = (Path(f"{path}{suffix}") for suffix in _SIDECARS)
    overviews = [file for file in sidecars if file.exists() or archive.is_file(file)]
    aux_files = [
        name for stem in (path, path.with_suffix("")) for name in _find_xml_aux_files(stem)
    ]
    for file in [*sources, *overviews, *aux_files]:
        _vet(file, vetted, depth + 1)
    with open_raster(path) as dataset:
        if "OVERVIEW_FILE" in map(str.upper, dataset.tags(ns="OVERVIEWS")):
            raise TerrainError(
                f"{path} takes its overviews from another file: remove OVERVIEW_FILE from its "
                "metadata or its .aux.xml"
            )
    vetted.add(path)


def _find_xml_aux_files(stem: Path) -> list[Path]:
    """Return the ERDAS .aux files that are really XML. GDAL reads a true one in place."""
    files = (Path(f"{stem}.aux"), Path(f"{stem}.AUX"))
    return [file for file in files if archive.is_file(file) and _is_xml(file)]


def _is_xml(path: Path) -> bool:
    if not archive.is_file(path):
        raise TerrainError(f"{path} does not exist, or is not a file: check the path")
    with archive.open_bytes(path) as file:
        is_xml = bool(_XML.search(file.read(1024)))
    if is_xml and archive.find_archive(path):
        raise TerrainError(f"{path} is XML, which is not read inside an archive: unzip it")
    return is_xml
