"""Read a JPEG's or a TIFF's size and tags, without decoding its pixels."""

from __future__ import annotations

import mmap
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from lxml import etree
from PIL import ExifTags, ImageFile, JpegImagePlugin, TiffImagePlugin

from missions.read.photos.record import Cause, UnusableError

_READERS: dict[tuple[bytes, ...], type[ImageFile.ImageFile]] = {
    (b"\xff\xd8",): JpegImagePlugin.JpegImageFile,
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): TiffImagePlugin.TiffImageFile,
}
_END_OF_IMAGE = b"\xff\xd9"
_TAIL_BYTES = 4096
_GDAL_METADATA = 42112
_TIFF_DATA = ((273, 279), (324, 325))
"""These tags hold the offsets and the lengths of strips, then of tiles."""
_QUARTER_TURNS = (5, 6, 7, 8)
_GDAL_NAMES = {"PixelXDimension": "ExifImageWidth", "PixelYDimension": "ExifImageHeight"}
_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"


class Header(NamedTuple):
    """A `Header` holds one picture's size, and its EXIF and XMP tags."""

    size: tuple[int, int]
    """The size is the width and the height in pixels, as the picture is displayed."""
    exif: dict[str, Any]
    """The EXIF tags go by Pillow's names."""
    xmp: dict[str, str]
    """XMP names are in lower case with no namespace. A structure's field follows its name."""


def read_header(path: Path) -> Header:
    """Read a header, or raise an `UnusableError` if the file is damaged or cut short."""
    with open_picture(path) as (picture, file):
        _require_whole(picture, file)
        exif, (width, height) = _read_exif(picture), picture.size
        # Pillow turns a TIFF's size itself.
        if picture.format != "TIFF" and exif.get("Orientation") in _QUARTER_TURNS:
            width, height = height, width
        return Header((width, height), exif, _read_xmp(picture.info.get("xmp", b"")))


@contextmanager
def open_picture(path: Path) -> Iterator[tuple[ImageFile.ImageFile, BinaryIO]]:
    """Open a JPEG or a TIFF, and yield it with its file.

    Whatever goes wrong with the picture, within the block too, is raised as an `UnusableError`.
    """
    try:
        file = path.open("rb")
    except OSError as error:
        raise UnusableError(Cause.UNREADABLE, str(error.strerror).lower()) from None
    with file:
        try:
            start = file.read(4)
            file.seek(0)
            if not start:
                raise UnusableError(Cause.CUT_SHORT, "the file is empty")
            reader = next((r for magic, r in _READERS.items() if start.startswith(magic)), None)
            if reader is None:
                raise UnusableError(Cause.UNREADABLE, "it is neither a JPEG nor a TIFF")
            yield reader(file), file
        except UnusableError:
            raise
        except Exception as error:  # Pillow raises errors of many kinds at damaged files.
            if file.closed or not file.read(1):
                raise UnusableError(Cause.CUT_SHORT, "the file ends too soon") from error
            raise UnusableError(Cause.UNREADABLE, "the file is damaged") from error


@contextmanager
def quiet_pillow() -> Iterator[None]:
    """Silence Pillow's warning of each odd tag that it skips.

    What a photo then lacks is reported for that photo.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"PIL\.")
        yield


def _require_whole(picture: ImageFile.ImageFile, file: BinaryIO) -> None:
    length = os.fstat(file.fileno()).st_size
    if isinstance(picture, TiffImagePlugin.TiffImageFile):
        tags = picture.tag_v2
        parts = (zip(tags.get(at, ()), tags.get(n, ()), strict=False) for at, n in _TIFF_DATA)
        is_whole = all(start + count <= length for part in parts for start, count in part)
    else:
        # The marker cannot occur within the pixels. Some cameras put more data after it.
        pixels_start = file.tell()
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            starts = max(length - _TAIL_BYTES, pixels_start), pixels_start
            is_whole = any(content.find(_END_OF_IMAGE, start) >= 0 for start in starts)
    if not is_whole:
        raise UnusableError(Cause.CUT_SHORT, "the file ends before the picture does")


def _read_exif(picture: ImageFile.ImageFile) -> dict[str, Any]:
    main = picture.getexif()
    tags = dict(_read_gdal_items(main.get(_GDAL_METADATA, "")))
    for names, directory in (
        (ExifTags.TAGS, main),
        (ExifTags.TAGS, main.get_ifd(ExifTags.IFD.Exif)),
        (ExifTags.GPSTAGS, main.get_ifd(ExifTags.IFD.GPSInfo)),
    ):
        tags |= {names[number]: value for number, value in directory.items() if number in names}
    return tags


def _read_gdal_items(text: str) -> Iterator[tuple[str, Any]]:
    """Yield the EXIF tags of a TIFF that GDAL made from a JPEG.

    GDAL keeps them as text, with fractions in brackets.
    """
    for name, value in re.findall(r'<Item name="EXIF_(\w+)"[^>]*>([^<]*)<', str(text)):
        fractions = re.findall(r"\(([^)]*)\)", value)
        yield _GDAL_NAMES.get(name, name), fractions if fractions[1:] else (*fractions, value)[0]


def _read_xmp(packet: bytes | str) -> dict[str, str]:
    packet = packet.encode() if isinstance(packet, str) else bytes(packet)
    start = re.search(rb"<\w+:(xmpmeta|RDF)", packet)
    parser = etree.XMLParser(resolve_entities=False, no_network=True, recover=True)
    root = etree.fromstring(packet[start.start() :].replace(b"\0", b""), parser) if start else None
    return {} if root is None else dict(_flatten(root, ""))


def _flatten(element: Any, path: str) -> Iterator[tuple[str, str]]:
    """Yield each XMP name and value, whether it is written as an attribute or as an element."""
    for name, value in element.items():
        yield path + _strip_namespace(name), value.strip()
    if text := (element.text or "").strip():
        yield path, text
    for child in element.iterchildren(etree.Element):
        is_syntax = child.tag.startswith((_RDF, "rdf:"))
        yield from _flatten(child, path if is_syntax else path + _strip_namespace(child.tag))


def _strip_namespace(name: str) -> str:
    return name.rpartition("}")[2].rpartition(":")[2].lower()
