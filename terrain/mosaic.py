"""Tiles laid side by side on one grid, and read by window."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from rasterio.windows import Window

from terrain.arrays import Flags, Floats, Heights, Ints
from terrain.errors import TerrainError
from terrain.frame import nearest_turn
from terrain.georeference import Georeference, apply
from terrain.tile import Tile, same_crs

_MISFIT_CELLS = 0.02


class Cells(NamedTuple):
    """A block of the grid. The right and bottom are excluded."""

    left: int
    top: int
    right: int
    bottom: int

    @property
    def shape(self) -> tuple[int, int]:
        return max(self.bottom - self.top, 0), max(self.right - self.left, 0)

    def grown(self, by: int) -> Cells:
        return Cells(self.left - by, self.top - by, self.right + by, self.bottom + by)

    def within(self, other: Cells) -> Cells:
        return Cells(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))

    @classmethod
    def around(cls, pixels: Floats) -> Cells:
        """The cells whose centres shape the ground at these pixels."""
        first, last = np.floor(pixels.min(axis=0) - 0.5), np.floor(pixels.max(axis=0) + 1.5)
        return cls(*map(int, first), *map(int, last))


class Mosaic:
    """The grid is the first tile's. Where tiles overlap, the higher value stands."""

    def __init__(self, tiles: Sequence[Tile]) -> None:
        self.tiles = list(tiles)
        self.georeference = Georeference(tiles[0].crs, tiles[0].transform)
        self.places: Ints = np.array([self._place(tile) for tile in tiles])
        first, last = self.places[:, :2].min(axis=0), self.places[:, 2:].max(axis=0)
        self.extent = Cells(*first.tolist(), *last.tolist())
        self.middle: Floats = (first + last) / 2
        period = self.georeference.period
        whole = abs(period - round(period)) < _MISFIT_CELLS and self.extent.shape[1] > period - 1
        self._turn = round(period) if whole else 0
        self.readable = self.extent._replace(
            left=self.extent.left - self._turn, right=self.extent.right + self._turn
        )
        """The extent, continued across the seam if the grid goes right round the earth."""

    def _place(self, tile: Tile) -> Cells:
        first, period = self.tiles[0], self.georeference.period
        remedy = "join them into one GeoTIFF with gdalwarp -r max"
        if not same_crs(tile.crs, first.crs):
            raise TerrainError(
                f"{tile.path} is in {tile.crs.name} but {first.path} in {first.crs.name}: {remedy}"
            )
        own = np.array([[0, 0], [tile.columns, 0], [0, tile.rows]], float)
        corners = apply(~first.transform, apply(tile.transform, own))
        if period:
            corners[:, 0] += nearest_turn(corners[:1, 0], 0, period) - corners[0, 0]
        left, top = np.round(corners[0]).astype(int).tolist()
        if np.abs(corners - own - (left, top)).max() > _MISFIT_CELLS:
            raise TerrainError(
                f"{tile.path} and {first.path} differ in cell size or alignment: {remedy}"
            )
        return Cells(left, top, left + tile.columns, top + tile.rows)

    def to_pixels(self, lonlat: Floats) -> Floats:
        return self.georeference.to_pixels(lonlat, self.middle[0])

    def contains(self, pixels: Floats) -> Flags:
        column, row = pixels.T
        inside = np.zeros(len(pixels), np.bool_)
        for left, top, right, bottom in self.places:
            inside |= (left <= column) & (column <= right) & (top <= row) & (row <= bottom)
        return inside

    def read(self, cells: Cells, step: int = 1) -> tuple[Heights, list[str]]:
        """Metres, NaN where unknown, at about every `step`th cell; and warnings about them."""
        out = np.full([math.ceil(size / step) for size in cells.shape], np.nan, np.float32)
        warnings = []
        for tile, place in self._tiles_over(cells):
            shared = cells.within(place)
            left, top, right, bottom = np.ceil(np.subtract(shared, cells[:2] * 2) / step).astype(
                int
            )
            part = out[top:bottom, left:right]
            window = Window(shared.left - place.left, shared.top - place.top, *shared.shape[::-1])
            if part.size and (untagged := tile.read_into(part, window)):
                warnings.append(
                    f"{tile.path.name}: {untagged:,} cells that are not tagged as nodata hold a "
                    "void mark such as -9999 or an impossible height, and count as unknown ground"
                )
        return out, warnings

    def _tiles_over(self, cells: Cells) -> Iterator[tuple[Tile, Cells]]:
        for shift in {-self._turn, 0, self._turn}:
            places = self.places + np.array([shift, 0, shift, 0])
            over = ((places[:, :2] < cells[2:]) & (places[:, 2:] > cells[:2])).all(axis=1)
            yield from ((self.tiles[i], Cells(*places[i].tolist())) for i in np.flatnonzero(over))
