"""Read files inside zip archives in place, by paths such as `dem.zip/tiles/a.tif`."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import IO

from terrain.errors import TerrainError

MAX_MEMBER_BYTES = 16 * 2**30

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)


def is_archive(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and path.is_file()


def find_archive(path: Path) -> Path | None:
    """Return the archive that `path` leads into, if any."""
    return next(filter(is_archive, path.parents), None)


def list_members(archive: Path) -> dict[Path, zipfile.ZipInfo]:
    status = archive.stat()
    return _read_index(archive, status.st_size, status.st_mtime_ns)


def name_for_gdal(path: Path) -> str:
    archive = find_archive(path)
    return f"/vsizip/{{{archive}}}/{path.relative_to(archive).as_posix()}" if archive else str(path)


def is_file(path: Path) -> bool:
    archive = find_archive(path)
    return path in list_members(archive) if archive else path.is_file()


def count_bytes(path: Path) -> int:
    archive = find_archive(path)
    return list_members(archive)[path].file_size if archive else path.stat().st_size


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """Open a file, be it in an archive or not. Faults in reading it become a TerrainError."""
    archive = find_archive(path)
    with _plain_errors(archive or path):
        if archive is None:
            with path.open("rb") as file:
                yield file
        else:
            entry = list_members(archive)[path]
            with zipfile.ZipFile(archive) as zipped, zipped.open(entry) as member:
                yield member


@lru_cache(maxsize=64)
def _read_index(archive: Path, size: int, modified_ns: int) -> dict[Path, zipfile.ZipInfo]:
    """Return the vetted members of an archive.

    `size` and `modified_ns` only key the cache, so that a changed archive is read again.
    """
    with _plain_errors(archive), zipfile.ZipFile(archive) as zipped:
        entries = [entry for entry in zipped.infolist() if not entry.is_dir()]
    index: dict[Path, zipfile.ZipInfo] = {}
    for entry in entries:
        path = archive / entry.filename.replace("\\", "/")
        if path in index or ".." in path.parts[len(archive.parts) :] or archive not in path.parents:
            fault = f"holds a file named {entry.filename!r}, twice or outside itself"
        elif entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            fault = "is not compressed in the usual way"
        elif entry.file_size > MAX_MEMBER_BYTES:
            fault = f"holds a file above the limit of {MAX_MEMBER_BYTES >> 30} GiB"
        else:
            index[path] = entry
            continue
        raise TerrainError(f"{archive} {fault}: unzip it, and give the raster or the folder")
    return index


@contextmanager
def _plain_errors(path: Path) -> Iterator[None]:
    """Turn a fault in reading `path` into a `TerrainError` that names the cause."""
    try:
        yield
    except _DAMAGE as error:
        cause = "needs a password" if "password" in str(error) else f"is damaged or cut ({error})"
        raise TerrainError(f"{path} {cause}: unzip it yourself, or fetch it again") from error
    except OSError as error:
        raise TerrainError(f"{path} cannot be read: {error.strerror}") from error
