"""Fetch byte ranges from a web server, and keep them in a cache. Nothing else goes online."""

from __future__ import annotations

import hashlib
import http.client
import io
import os
import re
import tempfile
import time
import urllib.error
import urllib.request
from pathlib import Path
from typing import Any, NamedTuple

import platformdirs

from terrain.errors import TerrainError

PAUSES_S = (0.5, 1.0, 2.0)
"""One of these pauses comes before each further attempt."""
STALL_S = 12.0
"""A server may keep silent for at most this long."""
SLOWEST_BYTES_PER_S = 2_000
MAX_REPLY_BYTES = 128 * 2**20

_LEAST_BYTES = 2**14
"""A TIFF's header is read in many small steps, which one request then serves."""
_PASSING = (408, 425, 429)


class AbsentError(TerrainError):
    """The server says that it has no such file."""


class Span(NamedTuple):
    """A `Span` holds some of a file's bytes, from the offset `start`."""

    start: int
    content: bytes
    file_bytes: int
    version: str
    """`version` differs once the file on the server has changed."""


def fetch(url: str, start: int = 0, count: int | None = None) -> Span:
    """Fetch at least `count` bytes from `start`, as far as the file goes.

    With no `count`, the whole file is fetched.
    """
    headers = {} if count is None else {"Range": f"bytes={start}-{start + count - 1}"}
    request = urllib.request.Request(url, headers={"User-Agent": "sightroute", **headers})
    for pause_s in (0.0, *PAUSES_S):
        time.sleep(pause_s)
        try:
            with urllib.request.urlopen(request, timeout=STALL_S) as reply:
                return _read_reply(reply, start, count)
        except urllib.error.HTTPError as error:
            error.close()
            cause = f"the server answers {error.code}"
            if error.code == 404:
                raise AbsentError(f"{url} is not on the server") from None
            if error.code < 500 and error.code not in _PASSING:
                break
        except (OSError, ValueError, http.client.HTTPException) as error:
            cause = str(getattr(error, "reason", error))
    raise TerrainError(
        f"{url} could not be downloaded ({cause}). Run the same command where there is a network, "
        "after which it needs none, or give a raster with --terrain"
    )


def _read_reply(reply: Any, start: int, count: int | None) -> Span:
    content, began_s = bytearray(), time.monotonic()
    while chunk := reply.read1(2**16):
        content += chunk
        if len(content) > MAX_REPLY_BYTES:
            raise ValueError(f"the reply exceeds {MAX_REPLY_BYTES >> 20} MiB")
        if time.monotonic() - began_s > STALL_S + len(content) / SLOWEST_BYTES_PER_S:
            raise TimeoutError("the reply is too slow")
    if reply.status == 206:
        match = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", reply.headers.get("Content-Range", ""))
        if not match or int(match[1]) != start:
            raise ValueError("the reply holds another range than was asked for")
        first, file_bytes = start, int(match[2])
    else:  # A plain file server ignores the range.
        first, file_bytes = 0, int(reply.headers.get("Content-Length", len(content)))
    needed = min(start + count, file_bytes) if count and reply.status == 206 else file_bytes
    if first + len(content) < needed:
        raise ValueError("the reply is cut short")
    version = _digest(f"{file_bytes} {reply.headers.get('ETag')}".encode())
    return Span(first, bytes(content), file_bytes, version)


class RemoteFile:
    """A `RemoteFile` serves rasterio's `opener`, and downloads only the spans that are read.

    New spans stay in memory until `keep` is called, so that the reader can first make sure that
    they decode. A span's file name holds its digest, so one that rots on the disk is fetched again.
    """

    def __init__(self, url: str, folder: Path) -> None:
        self._url, self._folder = url, folder
        self._spans = list(filter(None, map(_load_span, sorted(folder.glob("*.span")))))
        self._new: list[Span] = []
        self._failure: BaseException | None = None
        self.read(0, 1)

    @property
    def size(self) -> int:
        return self._spans[0].file_bytes

    def read(self, start: int, count: int) -> bytes:
        end = min(start + count, self.size) if self._spans else start + count
        for span in self._spans:
            if end <= start or span.start <= start < end <= span.start + len(span.content):
                break
        else:
            span = fetch(self._url, start, max(count, _LEAST_BYTES))
            if self._spans and span.version != self._spans[0].version:
                raise ValueError("it has changed on the server")
            self._spans.append(span)
            self._new.append(span)
        return span.content[start - span.start : end - span.start]

    def open(self, name: str, mode: str = "rb") -> io.RawIOBase:
        if name != self._folder.name:
            raise FileNotFoundError(name)
        return _Cursor(self)

    def raise_failure(self) -> None:
        """Raise what went wrong in a read by GDAL, through which no exception can pass."""
        if self._failure:
            raise self._failure

    def keep(self) -> None:
        """Write the new spans to the cache, unless a read has failed."""
        self.raise_failure()
        while self._new:
            start, content, file_bytes, version = self._new.pop(0)
            name = f"{start}-{file_bytes}-{version}-{_digest(content)}.span"
            write_whole(self._folder / name, content)


class _Cursor(io.RawIOBase):
    """A `_Cursor` is the file object through which GDAL reads a `RemoteFile`."""

    def __init__(self, file: RemoteFile) -> None:
        self._file, self._at = file, 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = offset + (0, self._at, self._file.size)[whence]
        return self._at

    def read(self, size: int = -1) -> bytes:
        file = self._file
        try:
            content = b"" if file._failure else file.read(self._at, file.size if size < 0 else size)
        except BaseException as failure:  # Ctrl-C too
            file._failure, content = failure, b""
        self._at += len(content)
        return content


def forget_spans(folder: Path) -> None:
    for path in folder.glob("*.span"):
        path.unlink(missing_ok=True)


def find_cache() -> Path:
    home = os.environ.get("SIGHTROUTE_CACHE") or platformdirs.user_cache_dir("sightroute")
    return Path(home).expanduser().absolute()


def write_whole(path: Path, content: bytes) -> None:
    """Write a file of the cache so that no other run can ever find half of it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as stage:
            Path(stage, path.name).write_bytes(content)
            Path(stage, path.name).replace(path)
    except OSError as error:
        raise TerrainError(
            f"the cache {path.parent} cannot be written ({error.strerror}): name another folder "
            "in SIGHTROUTE_CACHE"
        ) from error


def _load_span(path: Path) -> Span | None:
    match, content = re.fullmatch(r"(\d+)-(\d+)-(\w+)-(\w+)", path.stem), path.read_bytes()
    if not match or match[4] != _digest(content):
        return None
    return Span(int(match[1]), content, int(match[2]), match[3])


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
