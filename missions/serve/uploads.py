"""Take in the files that are dropped on the page, within limits, and tell them apart."""

from __future__ import annotations

import re
import shutil
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import shapely

from missions import plan_file
from missions.errors import InputError
from missions.progress import Progress
from missions.read.files import FileReader
from missions.read.layer import LayerChoiceError
from missions.read.vicinity import Vicinity
from missions.result import input_errors
from missions.serve.draft import Json
from missions.serve.folder import Folder
from missions.write.map.captions import without_folders
from terrain import TerrainError, archive, copernicus
from terrain.files import find_rasters, sources_of

MAX_BYTES = 2**30
MAX_FILES = 100
"""`MAX_BYTES` and `MAX_FILES` bound the files that are dropped together."""

_MOST_LAYERS = 30
_SIDE_FILES = (
    ".shx .dbf .prj .cpg .qix .sbn .sbx .qmd .qpj .xml .aux .ovr .msk .tfw .pgw .jgw .wld .hdr "
    ".stx .sgrd .rdc"
)
_NEVER_RASTERS = ".shp .fgb .geojson .json .kml .kmz .gpx .csv .tsv .xlsx"
_ONLY_RASTERS = ".tif .tiff .asc .hgt .dem .img .bil .flt .vrt .png .jpg .webp .nc"
_UNSAFE_NAME = re.compile(
    r'^[.\s]|[.\s]$|[\x00-\x1f/\\:*?"<>|]|^(con|prn|aux|nul|com\d|lpt\d)\b', re.I
)
_LONGEST_NAME = 200
_SHAPES = ("points", "lines", "polygons")


class TooLargeError(InputError):
    """A request exceeds a stated limit."""


def check_batch(names: Sequence[str], sizes: Sequence[int]) -> None:
    """Refuse an upload that is too large, or whose names are unsafe or repeated."""
    if len(names) > MAX_FILES:
        raise TooLargeError(f"at most {MAX_FILES} files are taken at once; drop a zip of them")
    if sum(sizes) > MAX_BYTES:
        raise TooLargeError(
            f"at most {MAX_BYTES >> 20:,} MiB are taken at once; name a larger file in a mission "
            "file, and serve that"
        )
    if not names or len(names) != len(sizes) or min(sizes) < 0:
        raise InputError("each file of an upload needs a name and a size")
    for name in names:
        if not name or _UNSAFE_NAME.search(name) or len(name.encode()) > _LONGEST_NAME:
            raise InputError(f"{name!r} is not a plain file name; rename the file")
    if len({name.casefold() for name in names}) < len(names):
        raise InputError("two of the files have the same name; drop them one at a time")


async def receive(
    body: AsyncIterator[bytes], names: Sequence[str], sizes: Sequence[int], staged: Path
) -> None:
    """Cut `body`, which is the files one after another, into the new folder `staged`."""
    staged.mkdir()
    pending = b""
    for name, left in zip(names, sizes, strict=True):
        with (staged / name).open("xb") as file:
            while left:
                if not (pending := pending or await anext(body, b"")):
                    raise InputError(f"{name} arrived cut short; drop it again")
                part, pending = pending[:left], pending[left:]
                left -= file.write(part)
    if pending or await anext(body, b""):
        raise TooLargeError("more arrived than the files were said to hold; drop them again")


def adopt(staged: Path, folder: Folder, encoding: str | None) -> Json:
    """Keep the files if any can be used, and return what each holds and why others cannot."""
    files = sorted(staged.iterdir())
    for file in files:
        _refuse_vrt(file)
    found: list[Json] = []
    problems = []
    for file in (file for file in files if file.suffix.lower() not in _SIDE_FILES.split()):
        try:
            found += _identify(file, encoding)
        except InputError as error:
            problems.append(without_folders(str(error).replace(f"{staged}/", "")))
    if not found:
        lone = f"{files[0].name} is only a side file; drop it together with its .shp or raster"
        raise InputError("\n".join(problems) or lone)
    kept = folder.spell(folder.keep_upload(staged, Path(found[0]["name"].partition(":")[0]).stem))
    return {
        "found": [each | {"source": f"{kept}/{each['name']}"} for each in found],
        "problems": problems,
    }


def download_terrain(folder: Folder, box: Vicinity, progress: Progress) -> Json:
    """Fetch Copernicus GLO-30 for `box`, and keep it as if it had been dropped on the page."""
    with input_errors():
        path, notes = copernicus.download_window(
            box, lambda share: progress("Fetching Copernicus GLO-30", share)
        )
    with folder.scratch() as scratch:
        (staged := scratch / "files").mkdir()
        shutil.copyfile(path, staged / path.name)
        kept = folder.keep_upload(staged, "copernicus")
    return {"source": folder.spell(kept / path.name), "notes": notes}


def _refuse_vrt(file: Path) -> None:
    """Refuse a VRT under any name. The readers themselves open none inside an archive."""
    with suppress(TerrainError):
        if sources_of(file):
            raise InputError(
                f"{file.name} is a VRT, which may name files outside the mission's folder; "
                "drop its tiles, or name it in a mission file"
            )


def _identify(file: Path, encoding: str | None) -> list[Json]:
    """Return what a file holds. One that may be a raster or a layer is tried as both."""
    suffix, faults = file.suffix.lower(), []
    if suffix == ".toml" or file.name == plan_file.FILE_NAME:
        raise InputError(
            f"{file.name} is a whole mission, not a layer; to open it, stop the server and run: "
            f"sightroute serve {file.name}"
        )
    if suffix not in _NEVER_RASTERS.split():
        try:
            find_rasters([file])
            return [{"name": file.name, "holds": "heights"}]
        except TerrainError as error:
            if suffix in _ONLY_RASTERS.split():
                raise InputError(str(error)) from None
            faults = [str(error)] if archive.is_archive(file) else []
    try:
        return list(_list_layers(file, None, encoding))
    except InputError as error:
        raise InputError("\n".join([*faults, str(error)])) from None


def _list_layers(file: Path, within: str | None, encoding: str | None) -> Iterator[Json]:
    """Yield the name, the shapes and the count of each layer in a file, or in its part `within`."""
    name = f"{file.name}:{within}" if within else file.name
    try:
        layer = FileReader(encoding).read(file, file.name, within)
    except LayerChoiceError as error:
        if len(error.names) > _MOST_LAYERS or name.count(":") > 1:
            raise
        for inner in error.names:
            yield from _list_layers(file, f"{within}:{inner}" if within else inner, encoding)
        return
    dimensions = set(shapely.get_dimensions(layer.geometries).tolist())
    shapes = " and ".join(word for at, word in enumerate(_SHAPES) if at in dimensions)
    yield {"name": name, "holds": shapes or "rows", "count": len(layer.features) + layer.far}
