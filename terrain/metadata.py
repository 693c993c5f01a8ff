"""Read what a raster says about its heights: in its header, in its sidecars and in its name."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import pyproj

from terrain.errors import TerrainError

Model = Literal["surface", "bare earth"]

ELLIPSOID = "the ellipsoid"

_MODELS: dict[Model, str] = {
    "surface": r"dsm|dom\d*|mns|mds|surface model|copernicus|glo ?[39]0|aw3d30",
    "bare earth": r"dtm|dgm\d*|mnt|mdt|bare ?earth|terrain model|fabdem",
}
_NEVER_HEIGHTS = r"hill ?shade\w*|shaded ?relief|ndsm|chm|canopy height|ndvi|ortho(photo|mosaic)"
_DERIVED = r"slope|aspect|curvature|roughness|shade|shaded|intensity|depth"
"""These words name products of heights, but occur in the names of places and their files too."""
_QUALITY_LAYERS = r"num|msk|stk|edm|flm|hem|wbm|mask"
"""ASTER, ALOS and Copernicus give these names to the rasters that they pack beside the heights."""


class Metadata(NamedTuple):
    """`Metadata` holds what is known of the heights of a tile, or of all the tiles of a terrain."""

    unit: str
    """`unit` names the unit or the encoding, and how it is known, as in "metres (assumed)"."""
    model: Model | None
    """`model` says whether the heights include trees and buildings (a DSM) or not (a DTM)."""
    vertical_datum: str | None
    tags_nodata: bool
    notice: str
    """`notice` is the copyright notice that goes with the heights."""

    @property
    def is_ellipsoidal(self) -> bool:
        return ELLIPSOID in (self.vertical_datum or "")


def merge_metadata(tiles: Sequence[Metadata]) -> Metadata:
    def join(values: Iterable[str], separator: str) -> str:
        return separator.join(filter(None, dict.fromkeys(values)))

    models, datums = {tile.model for tile in tiles}, [tile.vertical_datum for tile in tiles]
    return Metadata(
        unit=join((tile.unit for tile in tiles), " and "),
        model=models.pop() if len(models) == 1 else None,
        vertical_datum=join((datum or "one not declared" for datum in datums), " and ")
        if any(datums)
        else None,
        tags_nodata=all(tile.tags_nodata for tile in tiles),
        notice=join((tile.notice for tile in tiles), " "),
    )


def name_vertical_datum(crs: pyproj.CRS) -> str | None:
    for part in crs.sub_crs_list or [crs]:
        part = part.source_crs if part.is_bound and part.source_crs else part
        if any("ellipsoid" in axis.name.lower() for axis in part.axis_info):
            return ELLIPSOID
        if part.is_vertical and part.datum:
            name = part.datum.name
            if "ellipsoid" in f"{part.name} {name}".lower():
                return ELLIPSOID
            return None if name.lower().startswith("unknown") else name
    return None


def compare_datums(named: Iterable[tuple[object, str | None]]) -> list[str]:
    """Return a warning if the named rasters are in unlike vertical datums.

    Sea levels differ little. The ellipsoid differs much, so mixing it with another is refused.
    """
    rasters = {datum: name for name, datum in named if datum}
    if len(rasters) < 2:
        return []
    each = " and ".join(f"{name} counts from {datum}" for datum, name in rasters.items())
    if any(ELLIPSOID in datum for datum in rasters):
        raise TerrainError(
            f"{each}, which lie up to 100 m apart: convert them to one vertical datum with gdalwarp"
        )
    return [f"{each}; these vertical datums are used as one, though they may lie metres apart"]


def guess_model(*labels: str) -> Model | None:
    found = [model for model, words in _MODELS.items() if _find_word(words, " ".join(labels))]
    return found[0] if len(found) == 1 else None


def find_other_quantity(path: Path, description: str) -> str | None:
    """Return the word by which a band or its file says that it holds no altitudes, if any."""
    in_band = _find_word(f"{_NEVER_HEIGHTS}|{_DERIVED}", description)
    return in_band or _find_word(_NEVER_HEIGHTS, path.stem)


def find_companions(paths: Sequence[Path]) -> list[Path]:
    """Return the files named as by-products of another, as `a_slope.tif` is of `a_dem.tif`."""
    last_word = rf"(?<![a-z])({_NEVER_HEIGHTS}|{_DERIVED}|{_QUALITY_LAYERS})$"
    matches = {path: re.search(last_word, path.stem.lower()) for path in paths}
    stems = [path.stem.lower() for path, match in matches.items() if not match]
    return [
        path
        for path, match in matches.items()
        if match
        for prefix in [match.string[: match.start()].rstrip("_-. ")]
        if any(stem.startswith(prefix) for stem in stems)
    ]


def _find_word(words: str, text: str) -> str | None:
    match = re.search(rf"(?<![a-z])({words})(?![a-z])", re.sub(r"[_.-]", " ", text.lower()))
    return match[0] if match else None
