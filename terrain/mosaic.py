"""Lay tiles side by side on one grid, and read them by window."""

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
from terrain.resample import resample_above
from terrain.tile import Tile, same_crs

_MISFIT_CELLS = 0.02


class Cells(NamedTuple):
    """A `Cells` is a rectangular block of the grid. Its `right` and `bottom` are excluded."""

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

    def slices_in(self, outer: Cells) -> tuple[slice, slice]:
        """Return the rows and columns of these cells in an array of the `outer` ones."""
        left, top, right, bottom = np.subtract(self, outer[:2] * 2).tolist()
        return slice(top, bottom), slice(left, right)

    @classmethod
    def around(cls, pixels: Floats) -> Cells:
        """Return the cells whose centres shape the ground at these pixels."""
        first, last = np.floor(pixels.min(axis=0) - 0.5), np.floor(pixels.max(axis=0) + 1.5)
        return cls(*map(int, first), *map(int, last))


class Mosaic:
    """A `Mosaic` joins tiles on the grid of the first of the finest.

    Where tiles overlap, the greater height stands.
    """

    def __init__(self, tiles: Sequence[Tile]) -> None:
        self.tiles = list(tiles)
        areas = np.array([abs(tile.transform.determinant) for tile in tiles])
        self.finest = tiles[int(np.argmax(areas < 1.001 * areas.min()))]
        self.coarsest = tiles[int(np.argmax(areas > 0.999 * areas.max()))]
        self.georeference = Georeference(self.finest.crs, self.finest.transform)
        self._spans: Floats = np.array([self._place(tile) for tile in tiles])
        """`_spans` holds where each tile's first corner lies on the grid, and then its last."""
        sizes = [(tile.columns, tile.rows) for tile in tiles]
        misfits = np.hstack([self._spans[:, :2], self._spans[:, 2:] - sizes])
        misfits -= np.tile(self._spans[:, :2].round(), 2)
        self.resampled: Flags = np.abs(misfits).max(axis=1) > _MISFIT_CELLS
        """`resampled` says of each tile whether its cells differ from the grid's."""
        corners = np.sort(self._spans.reshape(-1, 2, 2), axis=1)
        self.places: Ints = np.hstack(
            [np.floor(corners[:, 0] + _MISFIT_CELLS), np.ceil(corners[:, 1] - _MISFIT_CELLS)]
        ).astype(np.int64)
        first, last = self.places[:, :2].min(axis=0), self.places[:, 2:].max(axis=0)
        self.extent = Cells(*first.tolist(), *last.tolist())
        self.middle: Floats = (first + last) / 2
        period = self.georeference.period
        whole = abs(period - round(period)) < _MISFIT_CELLS and self.extent.shape[1] > period - 1
        self._turn = round(period) if whole else 0
        self.readable = self.extent._replace(
            left=self.extent.left - self._turn, right=self.extent.right + self._turn
        )
        """`readable` is the extent, continued across the seam of a grid that circles the earth."""

    def _place(self, tile: Tile) -> Floats:
        """Return a tile's left, top, right and bottom on the grid. Refuse one that cannot fit."""
        finest, period = self.finest, self.georeference.period
        remedy = "join them into one GeoTIFF with gdalwarp -r max"
        if not same_crs(tile.crs, finest.crs):
            raise TerrainError(
                f"{tile.path} is in {tile.crs.name} but {finest.path} in {finest.crs.name}: "
                f"{remedy}"
            )
        own = np.array([[0, 0], [tile.columns, 0], [0, tile.rows]], float)
        corners = apply(~finest.transform, apply(tile.transform, own))
        if period:
            corners[:, 0] += nearest_turn(corners[:1, 0], 0, period) - corners[0, 0]
        (left, top), (right, right_top), (bottom_left, bottom) = corners
        if max(abs(right_top - top), abs(bottom_left - left)) > _MISFIT_CELLS:
            raise TerrainError(f"{tile.path} is turned against the grid of {finest.path}: {remedy}")
        return np.array([left, top, right, bottom])

    def to_pixels(self, lonlat: Floats) -> Floats:
        return self.georeference.to_pixels(lonlat, self.middle[0])

    def contains(self, pixels: Floats) -> Flags:
        column, row = pixels.T
        inside = np.zeros(len(pixels), np.bool_)
        for left, top, right, bottom in self.places:
            inside |= (left <= column) & (column <= right) & (top <= row) & (row <= bottom)
        return inside

    def read(self, cells: Cells, step: int = 1) -> tuple[Heights, list[str]]:
        """Return metres at about every `step`th cell, with NaN where unknown; and warnings."""
        out = np.full([math.ceil(size / step) for size in cells.shape], np.nan, np.float32)
        warnings = []
        for index, place in self._tiles_over(cells):
            tile, shared = self.tiles[index], cells.within(place)
            left, top, right, bottom = -(np.subtract(cells[:2] * 2, shared) // step)
            part = out[top:bottom, left:right]
            if not part.size:
                continue
            if self.resampled[index]:
                untagged = self._resample_into(part, index, shared.slices_in(place))
            else:
                untagged = tile.read_into(part, Window.from_slices(*shared.slices_in(place)))
            if untagged:
                warnings.append(
                    f"{tile.path.name}: {untagged:,} cells that are not tagged as nodata hold a "
                    "void mark such as -9999 or an impossible height, and count as unknown ground"
                )
        return out, warnings

    def covers(self, cells: Cells) -> Flags:
        """Say whether each of the cells is on a tile."""
        covered = np.zeros(cells.shape, np.bool_)
        for _, place in self._tiles_over(cells):
            covered[cells.within(place).slices_in(cells)] = True
        return covered

    def _resample_into(self, out: Heights, index: int, spans: tuple[slice, slice]) -> int:
        """Do as `Tile.read_into` does, for the rows and columns `spans` of the tile's place."""
        tile, centres, needed = self.tiles[index], [], []
        for axis, span, count in zip((1, 0), spans, out.shape, strict=True):
            size, (first, last) = (tile.columns, tile.rows)[axis], self._spans[index, axis::2]
            # One more at each end, so that a height does not depend on where the window ends.
            along = span.start + (np.arange(-1, count + 1) + 0.5) * (span.stop - span.start) / count
            at = (self.places[index, axis] + along - first) / (last - first) * size - 0.5
            low, high = np.clip([np.floor(at.min()), np.ceil(at.max())], 0, size - 1).astype(int)
            centres.append(at - low)
            needed.append(slice(low, high + 1))
        own = np.full([span.stop - span.start for span in needed], np.nan, np.float32)
        untagged = tile.read_into(own, Window.from_slices(*needed))
        np.fmax(out, resample_above(own, centres[1], centres[0])[1:-1, 1:-1], out=out)
        return untagged

    def _tiles_over(self, cells: Cells) -> Iterator[tuple[int, Cells]]:
        for shift in {-self._turn, 0, self._turn}:
            places = self.places + np.array([shift, 0, shift, 0])
            over = ((places[:, :2] < cells[2:]) & (places[:, 2:] > cells[:2])).all(axis=1)
            yield from ((int(i), Cells(*places[i].tolist())) for i in np.flatnonzero(over))
