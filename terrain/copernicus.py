"""Download a window of Copernicus GLO-30, stitched from blocks of its cloud-optimised tiles."""

from __future__ import annotations

import hashlib
import itertools
import math
import os
import re
import tempfile
from collections.abc import Callable, Sequence
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
from affine import Affine
from rasterio.errors import RasterioError
from rasterio.windows import Window

from terrain.arrays import Heights
from terrain.download import AbsentError, RemoteFile, fetch, find_cache, forget_spans, write_whole
from terrain.errors import TerrainError
from terrain.files import open_raster
from terrain.georeference import apply
from terrain.mosaic import Cells, Mosaic
from terrain.tile import describe_tile

URL = "https://copernicus-dem-30m.s3.amazonaws.com"
NOTICE = (
    "Produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and © Airbus Defence and Space "
    "GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved. "
    "The organisations in charge of the Copernicus programme by law or by delegation do not incur "
    "any liability for any use of the Copernicus WorldDEM-30."
)
"""Article 6 (b) and (c) of the licence prescribes these words."""
FILE_NAME = "terrain.tif"
MAX_SQUARE_DEGREES = 4.0

_SOFTWARE = "Sightroute"
_CRS = "EPSG:4326+3855"
_ROWS = 3600
_COLUMNS_BELOW_LATITUDE = {50: 3600, 60: 2400, 70: 1800, 80: 1200, 85: 720, 90: 360}
_WITHHELD = range(43, 51), range(38, 42)
"""Land in these longitudes and latitudes, round Armenia and Azerbaijan, has no public tiles."""
_TILES_IN_THE_WORLD = 26_000
_SHORE_M = 5.0
_TILE_NAME = re.compile(r"Copernicus_DSM_COG_10_[NS]\d\d_00_[EW]\d{3}_00_DEM")

Advance = Callable[[float], None]


class Download(NamedTuple):
    """A `Download` is a window of heights on disk, with warnings about the tiles that it lacks."""

    path: Path
    """`path` names a GeoTIFF in the cache."""
    warnings: list[str]


class _Absence(Enum):
    """An `_Absence` is a reason why the server has no tile, in the words of the warning."""

    SEA = "it is open sea"
    OFF_A_SHORE = (
        "it is taken for sea, as it lies off a shore at sea level, but the server's list of tiles "
        "is incomplete; make sure that there is no land"
    )
    WITHHELD = "that land is withheld from the public, so it counts as unknown ground"
    UNEXPLAINED = "it is not known to be sea, so it counts as unknown ground"


class _Square(NamedTuple):
    """A `_Square` is the degree of longitude and latitude that one tile covers.

    Past the antimeridian, `west` passes 180.
    """

    west: int
    south: int

    @property
    def name(self) -> str:
        west = (self.west + 180) % 360 - 180
        lat, lon = f"{'NS'[self.south < 0]}{abs(self.south):02}", f"{'EW'[west < 0]}{abs(west):03}"
        return f"Copernicus_DSM_COG_10_{lat}_00_{lon}_00_DEM"

    @property
    def columns(self) -> int:
        latitude = abs(self.south + 0.5)
        return next(count for below, count in _COLUMNS_BELOW_LATITUDE.items() if latitude < below)

    def place(self, left: int = 0, top: int = 0) -> Affine:
        """Return the transform of the grid that starts at column `left` and row `top` of the tile.

        The tile's first cell is centred on its north-west corner.
        """
        west, north = self.west + (left - 0.5) / self.columns, self.south + 1 - (top - 0.5) / _ROWS
        return Affine(1 / self.columns, 0, west, 0, -1 / _ROWS, north)

    def find_cells(self, bounds: Sequence[float]) -> Cells:
        corners = apply(~self.place(), np.reshape(bounds, (2, 2)))
        return Cells.around(corners).within(Cells(0, 0, self.columns, _ROWS))


def download_window(bounds: Sequence[float], advance: Advance = lambda share: None) -> Download:
    """Return the heights within west, south, east and north, in degrees, through the cache."""
    west, south, east, north = bounds
    if (east - west) * (north - south) * math.cos(math.radians(south)) > MAX_SQUARE_DEGREES:
        raise TerrainError(
            f"--terrain copernicus: the mission spans {east - west:.1f} by {north - south:.1f} "
            "degrees, which is too much for one download. Plan it in parts"
        )
    squares = itertools.product(
        range(math.floor(west - 0.01), math.ceil(east + 0.01)),
        range(max(math.floor(south - 0.01), -90), min(math.ceil(north + 0.01), 90)),
    )
    wanted = {
        square: cells
        for square in itertools.starmap(_Square, squares)
        if all((cells := square.find_cells(bounds)).shape)
    }
    service, land = _Service(), {}
    for done, (square, cells) in enumerate(wanted.items()):
        within = _scale_progress(advance, done / len(wanted), (done + 1) / len(wanted))
        heights = service.read_tile(square, cells, within)
        if heights is not None:
            land[square] = heights
    pieces, warnings = dict(land), []
    for square in (square for square in wanted if square not in land):
        absence = service.explain_absence(square, land)
        at_sea = absence in (_Absence.SEA, _Absence.OFF_A_SHORE)
        pieces[square] = np.full(wanted[square].shape, 0 if at_sea else np.nan, np.float32)
        if absence is not _Absence.SEA:
            warnings.append(f"Copernicus GLO-30 has no tile {square.name} here: {absence.value}")
    if not land:
        raise TerrainError(
            f"Copernicus GLO-30 has no tile at latitude {(south + north) / 2:.3f}, longitude "
            f"{(west + east) / 2:.3f}, which is {'not covered' if warnings else 'open sea'}. Check "
            "that --launch gives the latitude first, or give a raster with --terrain"
        )
    content = _stitch(wanted, pieces)
    path = service.cache / "windows" / hashlib.sha256(content).hexdigest()[:16] / FILE_NAME
    if not path.is_file() or path.read_bytes() != content:
        write_whole(path, content)
    return Download(path, warnings)


def is_download(path: Path) -> bool:
    """Say whether a file was made by `download_window`, wherever it has been copied since."""
    if path.name != FILE_NAME:
        return False
    try:
        with open_raster(path) as dataset:
            return bool(dataset.tags().get("TIFFTAG_SOFTWARE") == _SOFTWARE)
    except TerrainError:
        return False


def _scale_progress(advance: Advance, first: float, last: float) -> Advance:
    return lambda share: advance(first + share * (last - first))


class _Service:
    """A `_Service` reads tiles from the server, through the cache."""

    def __init__(self) -> None:
        self._url = (os.environ.get("SIGHTROUTE_COPERNICUS_URL") or URL).rstrip("/")
        if not re.match(r"https?://", self._url):
            raise TerrainError(f"SIGHTROUTE_COPERNICUS_URL is {self._url!r}: give an http(s) URL")
        self.cache = find_cache() / "copernicus"

    def read_tile(self, square: _Square, cells: Cells, advance: Advance) -> Heights | None:
        """Return the heights, or None if there is no such tile. Bad bytes are fetched once more."""
        folder, url = self.cache / square.name, f"{self._url}/{square.name}/{square.name}.tif"
        if self._recall_absence(square):
            return None
        for _ in range(2):
            try:
                return _read_blocks(RemoteFile(url, folder), square, cells, advance)
            except AbsentError:
                return None
            except TerrainError:
                raise
            except (RasterioError, ValueError) as error:
                cause = error.__cause__ or error
                forget_spans(folder)
        raise TerrainError(
            f"{url} arrives damaged ({cause}). Try again later, or give a raster with --terrain"
        )

    def explain_absence(self, square: _Square, land: dict[_Square, Heights]) -> _Absence:
        """Say why there is no tile. What is settled is remembered, for a run with no network."""
        if recalled := self._recall_absence(square):
            return recalled
        if (absence := self._judge_absence(square, land)) is not _Absence.UNEXPLAINED:
            write_whole(self.cache / square.name / absence.name, b"")
        return absence

    def _recall_absence(self, square: _Square) -> _Absence | None:
        folder = self.cache / square.name
        return next((absence for absence in _Absence if (folder / absence.name).exists()), None)

    def _judge_absence(self, square: _Square, land: dict[_Square, Heights]) -> _Absence:
        """Return why a tile is absent, judging by the server's list of tiles.

        A mirror may list only its own tiles, so a short list is no proof of sea.
        """
        if square.west in _WITHHELD[0] and square.south in _WITHHELD[1]:
            return _Absence.WITHHELD
        if not self._listed or square.name in self._listed:
            return _Absence.UNEXPLAINED
        if len(self._listed) >= _TILES_IN_THE_WORLD:
            return _Absence.SEA
        return _Absence.OFF_A_SHORE if _lies_off_a_shore(square, land) else _Absence.UNEXPLAINED

    @cached_property
    def _listed(self) -> set[str]:
        try:
            text = fetch(f"{self._url}/tileList.txt").content.decode("latin-1")
        except AbsentError:
            return set()
        return set(_TILE_NAME.findall(text))


def _lies_off_a_shore(square: _Square, land: dict[_Square, Heights]) -> bool:
    """Say whether the square touches land tiles, whose facing cells are all at sea level."""
    facing: dict[int, Any] = {1: 0, 0: slice(None), -1: -1}
    edges = [
        heights[facing[square.south - other.south], facing[other.west - square.west]]
        for other, heights in land.items()
        if np.abs(np.subtract(square, other)).max() == 1
    ]
    return bool(edges) and all(np.abs(edge).max() <= _SHORE_M for edge in edges)


def _read_blocks(file: RemoteFile, square: _Square, cells: Cells, advance: Advance) -> Heights:
    """Read `cells`. A block is cached once it decodes, so an interrupted download resumes."""
    out = np.full(cells.shape, np.nan, np.float32)
    try:
        with (
            rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_NUM_THREADS="1"),
            rasterio.open(square.name, driver="GTiff", opener=file.open) as dataset,
        ):
            held = _place_dataset(dataset, square)
            rows, columns = dataset.block_shapes[0]
            shared = cells.within(held)
            lefts = range(shared.left - (shared.left - held.left) % columns, shared.right, columns)
            tops = range(shared.top - (shared.top - held.top) % rows, shared.bottom, rows)
            blocks = list(itertools.product(lefts, tops)) if all(shared.shape) else []
            for done, (left, top) in enumerate(blocks):
                advance(done / len(blocks))
                part = Cells(left, top, left + columns, top + rows).within(shared)
                window = Window.from_slices(*part.slices_in(held))
                heights = dataset.read(1, window=window, masked=True).astype(np.float32)
                out[part.slices_in(cells)] = heights.filled(np.nan)
                file.keep()
    finally:
        file.raise_failure()
    return out


def _place_dataset(dataset: Any, square: _Square) -> Cells:
    """Return the cells of the square that a file holds, which on a mirror may be only some."""
    own = np.array([[0, 0], [dataset.width, 0], [0, dataset.height]])
    square = square._replace(west=(square.west + 180) % 360 - 180)
    corners = apply(~square.place(), apply(dataset.transform, own))
    left, top = np.round(corners[0]).astype(int).tolist()
    if not np.allclose(corners, own + np.array([left, top]), rtol=0, atol=0.01):
        raise ValueError("it does not lie on the grid of GLO-30")
    return Cells(left, top, left + dataset.width, top + dataset.height)


def _stitch(places: dict[_Square, Cells], pieces: dict[_Square, Heights]) -> bytes:
    """Return one GeoTIFF, on the finer grid where the tiles change their width."""
    with tempfile.TemporaryDirectory() as scratch:
        tiles = []
        for square, cells in places.items():
            path = Path(scratch, f"{square.name}.tif")
            path.write_bytes(_encode(pieces[square], square.place(*cells[:2])))
            tiles.append(describe_tile(path, None, None, None))
        mosaic = Mosaic(tiles)
        grid = mosaic.georeference.transform
        ((west, north),) = apply(grid, np.array([mosaic.extent[:2]]))
        return _encode(mosaic.read(mosaic.extent)[0], Affine(grid.a, 0, west, 0, grid.e, north))


def _encode(heights: Heights, transform: Affine) -> bytes:
    layout = {"width": heights.shape[1], "height": len(heights), "count": 1, "dtype": "float32"}
    packing = {"nodata": np.nan, "tiled": True, "compress": "deflate", "predictor": 3}
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", crs=_CRS, transform=transform, **layout, **packing) as dataset:
            dataset.descriptions = ["Copernicus GLO-30 surface model"]
            dataset.update_tags(TIFFTAG_COPYRIGHT=NOTICE, TIFFTAG_SOFTWARE=_SOFTWARE)
            dataset.write(heights, 1)
        return bytes(memory.read())
