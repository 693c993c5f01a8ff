"""Refuse a raster that is cut short, in the formats where GDAL does not notice.

GDAL reads the missing part of an ENVI, netCDF or GeoPackage file as zeros. In a text grid it
searches for a missing row in a time that doubles with each one before it.
"""

from __future__ import annotations

import re
import struct
import warnings
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from terrain.archive import count_bytes, find_archive, open_bytes
from terrain.errors import TerrainError
from terrain.files import open_raster, sources_of

_CHUNK_BYTES = 2**22
_TEXT_HEADER = re.compile(rb"(\s*(?!nan\b|null\b|inf\b)[a-z][^\r\n]*)*", re.IGNORECASE)
_SURFER_HEADER_VALUES = 8


def refuse_truncated(path: Path) -> None:
    """Refuse a raster, or a source of a VRT, that is cut short.

    A file is examined once, until it changes.
    """
    status = (find_archive(path) or path).stat()
    _examine(path, status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=2**15)
def _examine(path: Path, size: int, modified_ns: int) -> None:
    """Do the work of `refuse_truncated`. `size` and `modified_ns` only key the cache."""
    for source in sources_of(path):
        refuse_truncated(source)
    with open_raster(path) as dataset:
        is_whole = _CHECKS.get(dataset.driver)
        if is_whole and not is_whole(path, dataset):
            raise TerrainError(
                f"{path} cannot be read as terrain, as it is cut short: it holds less than the "
                f"{dataset.height:,} rows of {dataset.width:,} cells that its header promises. "
                "Fetch or copy it again"
            )


def _text_is_whole(path: Path, dataset: Any) -> bool:
    missing = dataset.height * dataset.width + _SURFER_HEADER_VALUES * (dataset.driver == "GSAG")
    with open_bytes(path) as file:
        chunk, last = _TEXT_HEADER.sub(b"", file.read(_CHUNK_BYTES), count=1), b" "
        while chunk and missing > 0:
            printed = np.frombuffer(last + chunk, np.uint8) > ord(" ")
            missing -= np.count_nonzero(printed[1:] & ~printed[:-1])
            chunk, last = file.read(_CHUNK_BYTES), chunk[-1:]
    return bool(missing <= 0)


def _raw_is_whole(path: Path, dataset: Any) -> bool:
    header = dataset.tags(ns="ENVI")
    cell_bytes = sum(np.dtype(dtype).itemsize for dtype in dataset.dtypes)
    needed = int(header.get("header_offset", 0)) + dataset.height * dataset.width * cell_bytes
    return header.get("file_compression") == "1" or bool(count_bytes(path) >= needed)


def _netcdf_is_whole(path: Path, dataset: Any) -> bool:
    from scipy.io import netcdf_file  # slow to import, and needed by few runs

    with open_bytes(path) as file:
        signature = file.read(4)
    if signature not in (b"CDF\1", b"CDF\2"):  # HDF5 notices for itself.
        return not signature.startswith(b"CDF") or _raw_is_whole(path, dataset)
    try:
        with warnings.catch_warnings(action="ignore"), netcdf_file(path, mmap=True):
            return True
    except (ValueError, IndexError):
        return False


def _database_is_whole(path: Path, dataset: Any) -> bool:
    with open_bytes(path) as file:
        page_bytes, pages = struct.unpack(">16xH10xI", file.read(32))
    return bool(count_bytes(path) >= pages * (65536 if page_bytes == 1 else page_bytes))


_CHECKS: dict[str, Callable[[Path, Any], bool]] = {
    "AAIGrid": _text_is_whole,
    "GRASSASCIIGrid": _text_is_whole,
    "GSAG": _text_is_whole,
    "ENVI": _raw_is_whole,
    "netCDF": _netcdf_is_whole,
    "GPKG": _database_is_whole,
}
