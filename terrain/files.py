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
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

from terrain.errors import TerrainError
from terrain.vrt import REMOTE, Vrt

PathLike = str | os.PathLike[str]

MAX_TILES = 20_000
MAX_VRT_DEPTH = 8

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
    "GDAL_NUM_THREADS": "ALL_CPUS",
    # Sidecars are then looked up by their exact names, which are the ones vetted.
    "GDAL_DISABLE_READDIR_ON_OPEN": "TRUE",
}
_XML = re.compile(rb"\A(\xef\xbb\xbf)?\s*<[^\x00-\x08]*\Z|<(VRTDataset|GDAL_W|GDALTile|WCS_GDAL)")


def find_rasters(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """The vetted files that `paths` name. A folder stands for the tiles in it and below it."""
    found: list[Path] = []
    for name in [paths] if isinstance(paths, str | os.PathLike) else paths:
        if REMOTE.search(os.fspath(name)):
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
    source = Vrt(path).as_xml() if _is_xml(path) else str(path)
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
    """The files that a VRT reads; none for any other raster."""
    return Vrt(path).sources if _is_xml(path) else []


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
    sources = sources_of(path)
    overviews = [file for suffix in _SIDECARS if (file := Path(f"{path}{suffix}")).exists()]
    imagine = [name for stem in (path, path.with_suffix("")) for name in _imagine_sidecars(stem)]
    for file in [*sources, *overviews, *imagine]:
        _vet(file, vetted, depth + 1)
    with open_raster(path) as dataset:
        if "OVERVIEW_FILE" in map(str.upper, dataset.tags(ns="OVERVIEWS")):
            raise TerrainError(
                f"{path} takes its overviews from another file: remove OVERVIEW_FILE from its "
                "metadata or its .aux.xml"
            )
    vetted.add(path)


def _imagine_sidecars(stem: Path) -> list[Path]:
    """Only those that pose as something else matter: GDAL reads a true one in place."""
    files = (Path(f"{stem}.aux"), Path(f"{stem}.AUX"))
    return [file for file in files if file.is_file() and _is_xml(file)]


def _is_xml(path: Path) -> bool:
    try:
        if not path.is_file():
            raise TerrainError(f"{path} does not exist, or is not a file: check the path")
        with path.open("rb") as file:
            return bool(_XML.search(file.read(1024)))
    except OSError as error:
        raise TerrainError(f"{path} cannot be read: {error.strerror}") from error
