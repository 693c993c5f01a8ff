"""Vet a virtual raster, list the files that it reads, and make its holes unknown ground."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from lxml import etree

from terrain.errors import TerrainError

MAX_VRT_BYTES = 64 * 2**20

REMOTE = re.compile(r"://|^\s*/vsi", re.IGNORECASE)
_NOT_A_PATH = re.compile(r"^[^/\\]{2,}:|^[/\\]{2}|^\s|\s$|<|^$")
_WKT = re.compile(r"\s*[A-Z_]+\[")
_SOURCES = {"sourcefilename", "sourcedataset"}
_REFUSED = {"rpctransformer", "geoloctransformer", "verticalshiftgrids", "pixelfunctioncode"}
_REFUSED_VALUES = {"root_path", "vrtprocesseddataset", "vrtpansharpeneddataset"}


class Vrt:
    """A `Vrt` is a virtual raster that only joins local files. Any other XML is refused."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._root = _parse(path)
        self.sources: list[Path] = []
        for element in self._root.iter(etree.Element):
            self._check(element)
            if _local_name(element.tag) in _SOURCES:
                self.sources.append(self._make_absolute(element))

    def as_xml(self) -> str:
        """Return the text for GDAL. A band with no nodata value gets one, or holes would read 0."""
        for band in self._root.iterfind("VRTRasterBand"):
            etree.strip_elements(band, "HideNoDataValue")
            if band.find("NoDataValue") is not None:
                continue
            if band.get("subClass") != "VRTWarpedRasterBand":
                band.set("dataType", "Float64")
                etree.SubElement(band, "NoDataValue").text = "nan"
            elif self._root.find(".//DstAlphaBand") is None:
                raise TerrainError(
                    f"{self._path} has no nodata value, so ground beyond its source would read "
                    "as 0: give the source itself, or make it again with gdalwarp -dstnodata"
                )
        return str(etree.tostring(self._root, encoding="unicode"))

    def _check(self, element: Any) -> None:
        """Refuse what is not local. GDAL ignores case, and takes an attribute for an element."""
        if _local_name(element.tag) == "mdi":
            return
        for name, value in [(element.tag, element.text or ""), *element.attrib.items()]:
            remote = REMOTE.search(value) and not _WKT.match(value)
            hidden_source = name != element.tag and _local_name(name) in _SOURCES
            refused = _local_name(name) in _REFUSED or value.lower() in _REFUSED_VALUES
            if remote or hidden_source or refused:
                raise self._refusal(value.strip() or name)

    def _make_absolute(self, element: Any) -> Path:
        name = element.text or ""
        flags = [
            value for key, value in element.attrib.items() if _local_name(key) == "relativetovrt"
        ]
        plain = flags in ([], ["0"], ["1"]) and not len(element)
        if not plain or _NOT_A_PATH.search(name) or REMOTE.search(name):
            raise self._refusal(name)
        source = (self._path.resolve().parent if flags == ["1"] else Path.cwd()) / name
        element.text = str(source)
        return source

    def _refusal(self, what: str) -> TerrainError:
        return TerrainError(
            f"{self._path} uses {what[:200]!r}, but a VRT may only join local raster files: save "
            "the terrain as a GeoTIFF with gdal_translate"
        )


def _parse(path: Path) -> Any:
    if path.stat().st_size > MAX_VRT_BYTES:
        raise TerrainError(f"{path} exceeds the limit of {MAX_VRT_BYTES >> 20} MB on a VRT")
    parser = etree.XMLParser(resolve_entities=False, no_network=True)
    try:
        root = etree.fromstring(path.read_bytes(), parser)
    except etree.XMLSyntaxError as error:
        raise TerrainError(f"{path} is neither a raster nor a whole VRT: {error.msg}") from error
    if root.tag != "VRTDataset" or root.getroottree().docinfo.doctype:
        raise TerrainError(
            f"{path} is XML but not a plain VRT, and web services are never read: give the "
            "terrain as a GeoTIFF"
        )
    return root


def _local_name(name: str) -> str:
    return name.rpartition("}")[2].lower()
