"""Read one raster file, and work out what its numbers mean."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from affine import Affine
from numpy.typing import NDArray
from rasterio.enums import MaskFlags
from rasterio.windows import Window

from terrain import archive, rgb
from terrain.arrays import Heights
from terrain.errors import TerrainError
from terrain.files import open_raster, sources_of
from terrain.metadata import Metadata, find_other_quantity, guess_model, name_vertical_datum
from terrain.truncation import refuse_truncated

HEIGHT_UNITS = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937}
_UNIT_SPELLINGS = {
    r"(m|met(er|re)s?)(asl|amsl|msl|above.*)?": 1.0,
    r"(international)?(ft|foot|feet)(intl|international)?": 0.3048,
    r"us(survey)?(ft|foot|feet)|(ft|foot|feet)us|survey(foot|feet)": 1200 / 3937,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
}
_UNIT_NAMES = {
    1.0: "metres",
    0.3048: "feet",
    1200 / 3937: "US survey feet",
    0.1: "decimetres",
    0.01: "centimetres",
    0.001: "millimetres",
}
_Z_UNITS = re.compile(rb"^\s*zunits\s+(\S+)", re.IGNORECASE | re.MULTILINE)
_NO_UNIT = {"", "unknown", "unspecified", "none", "no"}
_ELEVATION = re.compile(r"elev|height|altitude|(?<![a-z])(dem|dtm|dsm|z)(?![a-z])", re.IGNORECASE)
_NOT_ELEVATION = re.compile(r"error|uncertain|std|sigma|quality|mask|accuracy", re.IGNORECASE)
_VOID_MARKS = (-999, -9999, -32767, -32768, -99999)
_NO_MASK = ([MaskFlags.all_valid], [MaskFlags.nodata])
_LOWEST_M, _HIGHEST_M = -11_000, 9_000
_STRIP_CELLS = 2**21


@dataclass(frozen=True)
class Tile:
    """A `Tile` is one raster file, with where it lies and how its values become metres."""

    path: Path
    crs: pyproj.CRS
    transform: Affine
    rows: int
    columns: int
    band: int | None  # None if the heights are packed into three colours
    scale: float  # metres = scale x value + offset
    offset: float
    metadata: Metadata
    warnings: tuple[str, ...]

    def read_into(self, out: Heights, window: Window) -> int:
        """Raise `out` to the heights in `window`, decimated to fit. Count the untagged voids."""
        refuse_truncated(self.path)
        untagged, shrink = 0, window.height / len(out)
        strip = max(_STRIP_CELLS // out.shape[1], 1)
        with open_raster(self.path) as dataset:
            for top in range(0, len(out), strip):
                part = out[top : top + strip]
                rows = Window(
                    window.col_off, window.row_off + top * shrink, window.width, len(part) * shrink
                )
                values = self._read_values(dataset, rows, part.shape)
                with np.errstate(over="ignore"):
                    metres = values * self.scale + self.offset
                untagged += _erase_voids(values, metres)
                np.fmax(part, metres, out=part)
        return untagged

    def _read_values(self, dataset: Any, window: Window, shape: tuple[int, ...]) -> NDArray[Any]:
        """Return the raw values, with NaN wherever the nodata value, mask or alpha band says so.

        GDAL's own mask heeds only one of the three.
        """
        band = self.band or 1
        if self.band is None:
            values = rgb.pack_colours(dataset.read([1, 2, 3], window=window, out_shape=(3, *shape)))
            values[dataset.dataset_mask(window=window, out_shape=shape) == 0] = np.nan
        else:
            raw = dataset.read(band, window=window, out_shape=shape)
            values = raw.astype(np.result_type(raw, np.float32), copy=False)
            if (nodata := dataset.nodatavals[band - 1]) is not None:
                with np.errstate(over="ignore"):
                    values[values == nodata] = np.nan
        if dataset.mask_flag_enums[band - 1] not in _NO_MASK:
            values[dataset.read_masks(band, window=window, out_shape=shape) == 0] = np.nan
        for index, colour in enumerate(dataset.colorinterp, start=1):
            if colour.name == "alpha" and index != self.band:
                values[dataset.read(index, window=window, out_shape=shape) == 0] = np.nan
        return values


def _erase_voids(values: NDArray[Any], metres: NDArray[Any]) -> int:
    """Set `metres` to NaN where it is impossible or `values` has a void mark, and count those."""
    void = (metres < _LOWEST_M) | (metres > _HIGHEST_M)
    if (marked := values <= max(_VOID_MARKS)).any():
        void[marked] |= np.isin(values[marked], _VOID_MARKS)
    if count := np.count_nonzero(void):
        metres[void] = np.nan
    return int(count)


def describe_tile(
    path: Path, crs: pyproj.CRS | None, band: int | None, height_unit: str | None
) -> Tile:
    """Read a file's header. What the caller gives overrides it, with a warning if they differ."""
    warnings: list[str] = []
    with open_raster(path) as dataset:
        transform, own = _locate(path, dataset)
        crs = _choose_crs(path, own, crs, warnings)
        if encoding := _choose_encoding(path, dataset, _measure_cell_m(crs, transform), band):
            band, scale, offset, description = None, encoding.step_m, encoding.base_m, ""
            size, unit = _choose_unit(path, "m", [], height_unit, warnings)
            unit = unit if height_unit else f"{encoding.name} colours (recognised)"
        else:
            band = _choose_band(path, dataset, band)
            scale, offset = dataset.scales[band - 1], dataset.offsets[band - 1]
            description = dataset.descriptions[band - 1] or ""
            declared = dataset.units[band - 1] or dataset.tags(band).get("units")
            declared = declared or _read_z_units(path)
            size, unit = _choose_unit(path, declared, [crs, own or crs], height_unit, warnings)
            if not (height_unit or declared or crs.is_vertical):
                _check_sources_in_metres(path, crs)
            warnings += _warn_of_odd_heights(path, description, dataset.dtypes[band - 1], scale)
        metadata = Metadata(
            unit=unit,
            model=guess_model(path.stem, description),
            vertical_datum=name_vertical_datum(crs) or name_vertical_datum(own or crs),
            tags_nodata=dataset.nodata is not None,
            notice=dataset.tags().get("TIFFTAG_COPYRIGHT", ""),
        )
        layout = crs.to_2d(), transform, dataset.height, dataset.width, band
    return Tile(path, *layout, scale * size, offset * size, metadata, tuple(warnings))


def _locate(path: Path, dataset: Any) -> tuple[Affine, pyproj.CRS | None]:
    if not dataset.count:
        raise TerrainError(f"{path} holds no raster or several: save the heights as a GeoTIFF")
    transform = dataset.transform
    if transform.is_identity and (place := rgb.parse_web_tile(path)):
        return rgb.place_web_tile(*place, dataset.width), pyproj.CRS(3857)
    if transform.is_identity or transform.is_degenerate or not np.isfinite(transform[:6]).all():
        raise TerrainError(
            f"{path} does not say where it lies: keep its world file (.tfw) beside it, or "
            "export it again as a georeferenced GeoTIFF"
        )
    return transform, pyproj.CRS(dataset.crs.to_wkt(version="WKT2_2019")) if dataset.crs else None


def _measure_cell_m(crs: pyproj.CRS, transform: Affine) -> float:
    """Return the width of a cell, at the scale of the equator if it is in degrees."""
    unit_m = crs.axis_info[0].unit_conversion_factor * (6_378_137 if crs.is_geographic else 1)
    return float(math.hypot(transform.a, transform.d) * unit_m)


def _choose_encoding(
    path: Path, dataset: Any, cell_m: float, band: int | None
) -> rgb.Encoding | None:
    if [colour.name for colour in dataset.colorinterp[:3]] != ["red", "green", "blue"]:
        return None
    encoding = rgb.detect_encoding(dataset, cell_m, _HIGHEST_M)
    if encoding and band is not None:
        raise TerrainError(
            f"{path} is a {encoding.name} picture, whose heights lie in all three colours: "
            "leave out --band"
        )
    return encoding


def _read_z_units(path: Path) -> str:
    """Return the `Zunits` of an ArcInfo projection file, which GDAL passes over."""
    names = ["prj.adf"] if path.name == "hdr.adf" else [f"{path.stem}.prj", f"{path.stem}.PRJ"]
    for sidecar in filter(archive.is_file, map(path.with_name, names)):
        with archive.open_bytes(sidecar) as file:
            if match := _Z_UNITS.search(file.read(2**16)):
                return match[1].decode("latin-1")
    return ""


def _warn_of_odd_heights(path: Path, description: str, dtype: str, scale: float) -> list[str]:
    if word := find_other_quantity(path, description):
        return [
            f"{path.name} is labelled {word!r}, so its values are probably not heights of the "
            "ground; do not fly this plan unless you know that they are"
        ]
    if dtype == "uint8" and scale == 1:
        return [
            f"{path.name} holds 8-bit values: check that they are true heights, and not a "
            "shaded or rescaled picture"
        ]
    return []


def _check_sources_in_metres(path: Path, crs: pyproj.CRS) -> None:
    """Refuse a VRT with a tile that is not in metres, since gdalbuildvrt drops the tiles' unit."""
    for source in sources_of(path):
        with open_raster(source) as dataset:
            declared = dataset.units[0] or _read_z_units(source)
        if _choose_unit(source, declared, [crs], None, [])[0] != 1:
            raise TerrainError(
                f"{path} declares no unit, but {source.name} is in {declared}: give "
                "--height-unit m, ft or us-ft"
            )


def _choose_band(path: Path, dataset: Any, band: int | None) -> int:
    if band is None:
        band = _guess_band(path, dataset)
    if not 1 <= band <= dataset.count:
        raise TerrainError(f"{path} has no band {band}: give --band from 1 to {dataset.count}")
    if "complex" in dataset.dtypes[band - 1]:
        raise TerrainError(f"{path} holds complex numbers, not heights: give an elevation model")
    return band


def _guess_band(path: Path, dataset: Any) -> int:
    colours = [colour.name for colour in dataset.colorinterp]
    names = {i: dataset.descriptions[i - 1] or "" for i in dataset.indexes}
    bands = [i for i in names if colours[i - 1] != "alpha"]
    described = [
        i for i in bands if _ELEVATION.search(names[i]) and not _NOT_ELEVATION.search(names[i])
    ]
    if len(described) == 1:
        return int(described[0])
    if {"red", "green", "blue"} <= set(colours) or "palette" in colours:
        raise TerrainError(
            f"{path} is a colour picture, not an elevation model, and neither Terrain-RGB nor "
            "Terrarium makes believable ground of it: give a raster of heights"
        )
    if len(bands) == 1:
        return int(bands[0])
    listed = ", ".join(f"{i} {name}".strip() for i, name in list(names.items())[:12])
    raise TerrainError(f"{path} has several bands ({listed}): say which holds heights with --band")


def _choose_crs(
    path: Path, own: pyproj.CRS | None, given: pyproj.CRS | None, warnings: list[str]
) -> pyproj.CRS:
    if own is not None and not (own.is_projected or own.is_geographic):
        own = None
    crs = given or own
    if crs is None:
        raise TerrainError(
            f"{path} has no coordinate reference system that places it on the earth: give one "
            "with --terrain-crs, such as EPSG:27700"
        )
    if given and own and not same_crs(given.to_2d(), own.to_2d()):
        warnings.append(f"{path.name} declares {own.name}, but is read as {given.name}, as asked")
    return crs


def same_crs(a: pyproj.CRS, b: pyproj.CRS) -> bool:
    return a.equals(b, ignore_axis_order=True) or (a.to_epsg() or -1) == b.to_epsg()


def _choose_unit(
    path: Path, declared: str, systems: list[pyproj.CRS], given: str | None, warnings: list[str]
) -> tuple[float, str]:
    """Return the metres in one unit of height, and the unit in words."""
    axes = [axis for crs in systems for axis in crs.axis_info]
    if any(axis.direction == "down" for axis in axes):
        raise TerrainError(f"{path} holds depths, not heights: give an elevation model")
    spelling = re.sub(r"[^a-z]", "", declared.lower())
    stated = [size for name, size in _UNIT_SPELLINGS.items() if re.fullmatch(name, spelling)]
    # ArcInfo may state the number of units in a metre. CF's "1" stands for no unit.
    counted = not spelling and re.search(r"[2-9]|10", declared)
    understood = bool(stated) or (spelling in _NO_UNIT and not counted)
    stated += [axis.unit_conversion_factor for axis in axes if axis.direction == "up"][:1]
    if given:
        if not np.allclose(stated, HEIGHT_UNITS[given], rtol=1e-4):
            warnings.append(f"{path.name} declares another unit, but is read in {given}, as asked")
        return HEIGHT_UNITS[given], f"{_UNIT_NAMES[HEIGHT_UNITS[given]]} (as given)"
    if not understood:
        doubt = f"gives its heights in {declared!r}, which is not a known unit"
    elif stated and not np.allclose(stated, stated[0], rtol=1e-4):
        doubt = f"gives its heights in {declared!r}, but its vertical CRS has another unit"
    elif not stated and systems[0].is_projected and axes[0].unit_conversion_factor != 1:
        doubt = f"has coordinates in {axes[0].unit_name} and declares no unit for its heights"
    elif stated:
        names = (name for size, name in _UNIT_NAMES.items() if math.isclose(size, stated[0]))
        return stated[0], f"{next(names, f'units of {stated[0]:g} m')} (declared)"
    else:
        return 1.0, "metres (assumed)"
    raise TerrainError(f"{path} {doubt}: give --height-unit m, ft or us-ft")
