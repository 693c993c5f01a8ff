"""Open terrain on disk, as one raster or many tiles, and read it only by window."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike

from terrain.arrays import Bounds, Flags, Floats, Heights, as_points, lattice_points
from terrain.errors import TerrainError
from terrain.files import PathLike, find_rasters
from terrain.frame import Frame, nearest_turn
from terrain.georeference import apply
from terrain.ground import Ground
from terrain.lattice import Lattice, fit_lattice
from terrain.metadata import compare_datums, merge_metadata
from terrain.mosaic import Cells, Mosaic
from terrain.tile import HEIGHT_UNITS, Tile, describe_tile
from terrain.voids import count_widest_void, fill_small_voids
from terrain.water import Sea

MAX_WINDOW_CELLS = 250_000_000
_EDGE_M = np.array([-0.01, -0.01, 0.01, 0.01])
"""This margin keeps a point on the edge of a window inside it, whatever the rounding."""
_POINT_BLOCK = 1024
"""Scattered points are read in groups that share a block of this many cells a side."""
_SAMPLE_BLOCK, _SAMPLES_A_SIDE = 1024, 4


class Terrain:
    """A `Terrain` is a set of elevation rasters, addressed in WGS 84.

    It holds no open file, and can be pickled.
    """

    def __init__(
        self, mosaic: Mosaic, paths: list[Path], reading: dict[str, Any], warnings: Sequence[str]
    ) -> None:
        self._mosaic = mosaic
        self.paths = paths
        self.reading = reading
        """`reading` holds the keywords with which `open` reads these paths the same way again."""
        self.crs = mosaic.georeference.crs
        sides_m = sorted(self._cell_sides_m(mosaic.middle))
        self.cell_m = sides_m[0]
        """`cell_m` is the shorter side of a cell at the middle of the terrain."""
        self.coarsest_cell_m = self._cell_sides_m(mosaic.middle, mosaic.coarsest)
        """`coarsest_cell_m` holds both sides of a cell of the coarsest tile, at the same middle."""
        self.metadata = merge_metadata([tile.metadata for tile in mosaic.tiles])
        """`metadata` gives the known `unit`, `model`, `vertical_datum` and `notice` of heights."""
        if reading.get("is_surface"):
            self.metadata = self.metadata._replace(model="surface")
        self.warnings = [*warnings, *self._warn_of_tiles()]
        level_m = reading.get("water_level")
        self._sea = None if level_m is None else Sea(level_m, sides_m[1], mosaic.readable)

    @classmethod
    def open(
        cls,
        paths: PathLike | Iterable[PathLike],
        crs: Any = None,
        band: int | None = None,
        height_unit: str | None = None,
        fill_gaps: bool = False,
        *,
        water_level: float | None = None,
        void_zeros: bool = False,
        is_surface: bool = False,
    ) -> Terrain:
        """Open a file, several tiles, a folder or a zip of them, or a VRT, without reading it all.

        `crs`, `band` (from 1) and `height_unit` (m, ft or us-ft) override what the files say.
        `fill_gaps` closes small voids at the height of their highest rim. `water_level`, in
        metres, covers all lower ground, and the nodata that lies off a shore. `void_zeros` takes
        heights of exactly 0 for nodata. `is_surface` says that they include trees and buildings.
        """
        if height_unit is not None and height_unit not in HEIGHT_UNITS:
            raise TerrainError(f"--height-unit must be m, ft or us-ft, not {height_unit!r}")
        if water_level is not None and not math.isfinite(water_level):
            raise TerrainError(f"--water-level must be a number of metres, not {water_level}")
        names = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
        given = None if crs is None else _parse_crs(crs)
        rasters, warnings = find_rasters(names)
        mosaic = Mosaic([describe_tile(path, given, band, height_unit) for path in rasters])
        reading: dict[str, Any] = {
            "crs": crs if given is None or isinstance(crs, str) else given.to_string(),
            "band": None if band is None else int(band),
            "height_unit": height_unit and str(height_unit),
            "fill_gaps": bool(fill_gaps),
        }
        if water_level is not None:
            reading["water_level"] = float(water_level)
        switches = {"void_zeros": void_zeros, "is_surface": is_surface}
        reading |= {name: True for name, is_on in switches.items() if is_on}
        whole_paths = [Path(name).expanduser().absolute() for name in names]
        return cls(mosaic, whole_paths, reading, warnings)

    def __str__(self) -> str:
        """Return the file's name without its folder, since warnings travel with a plan."""
        name, others = self.paths[0].name, len(self.paths) - 1
        return f"{name} and {others} more" if others else name

    @cached_property
    def datum_error_m(self) -> float:
        """Return the accuracy of the datum shift if PROJ lacks a better one's grid, or else 0."""
        georeference = self._mosaic.georeference
        return georeference.datum_error_m(*georeference.to_lonlat(self._mosaic.middle[None])[0])

    @cached_property
    def footprint(self) -> Any:
        """Return the outline of the tiles, as a shapely geometry in degrees.

        An outline across the antimeridian stays whole, so its longitudes pass 180.
        """
        mosaic = self._mosaic
        cover = shapely.union_all(shapely.box(*mosaic.places.T)).simplify(0)
        cover = cover.segmentize(max(mosaic.extent.shape) / 32)
        middle = mosaic.georeference.to_lonlat(mosaic.middle[None])[:, 0]

        def to_lonlat(pixels: Floats) -> Floats:
            lon, lat = mosaic.georeference.to_lonlat(pixels).T
            lon = nearest_turn(lon, middle[0], 360) + nearest_turn(middle, 0, 360) - middle
            return np.column_stack([lon, lat])

        outline = shapely.transform(cover, to_lonlat)
        for pole in (-90.0, 90.0):
            if self.crs.is_projected and self.contains([0, pole])[0]:
                _, south, _, north = outline.bounds
                return shapely.box(-180, min(south, pole), 180, max(north, pole))
        return outline

    def contains(self, lonlat: ArrayLike) -> Flags:
        """Say whether each position is on a tile, be its height known or not."""
        return self._mosaic.contains(self._mosaic.to_pixels(as_points(lonlat, 2)))

    def heights(self, lonlat: ArrayLike) -> Floats:
        """Return the ground's altitude in metres at each position, or NaN where it is unknown."""
        pixels = self._mosaic.to_pixels(as_points(lonlat, 2))
        out, inside = np.full(len(pixels), np.nan), np.flatnonzero(self._mosaic.contains(pixels))
        blocks = (pixels[inside] // _POINT_BLOCK) @ [1, 2**26]
        for block in np.unique(blocks):
            group = inside[blocks == block]
            cells = Cells.around(pixels[group]).within(self._mosaic.readable)
            out[group] = _interpolate(self._read(cells)[0], pixels[group] - cells[:2])
        return out

    def window(self, frame: Frame, bounds_xy: Sequence[float] | Floats) -> Ground:
        """Read the ground within (west, south, east, north) of `frame`, clipped to the raster."""
        cells, bounds = self._clip(frame, bounds_xy)
        if math.prod(cells.shape) > MAX_WINDOW_CELLS:
            raise TerrainError(
                f"{self}: the area takes {math.prod(cells.shape):,} cells, above the limit of "
                f"{MAX_WINDOW_CELLS:,} for one window. Split it with `sightroute sweep`, or "
                "coarsen the raster with gdalwarp -r max"
            )
        lattice, cell_m = self._fit(frame, bounds, cells)
        heights, warnings = self._read(cells)
        if lattice.error_m > 0.05:
            warnings.append(
                f"{self}: positions on the raster may be {4 * lattice.error_m:.1f} m out in "
                "places, as its projection or datum shift is not smooth over this area"
            )
        return Ground(heights, lattice, frame, bounds, cell_m, warnings)

    def overview(
        self, frame: Frame, bounds_xy: Sequence[float] | Floats, most_cells: int = 2**22
    ) -> Ground:
        """Read a `window` of any size, thinned to about `most_cells` cells.

        Thinning skips peaks, so the result is only for maps.
        """
        cells, bounds = self._clip(frame, bounds_xy)
        step = math.ceil(math.sqrt(math.prod(cells.shape) / most_cells))
        lattice, cell_m = self._fit(frame, bounds, cells)
        heights = self._read(cells)[0] if step == 1 else self._read_tiles(cells, step)[0]
        if self._sea:
            heights = np.maximum(heights, self._sea.level_m)
        shrink = np.divide(heights.shape, cells.shape)[::-1]
        lattice = lattice._replace(pixels=lattice.pixels * shrink)
        return Ground(heights, lattice, frame, bounds, cell_m * step)

    def sample_cells(self, frame: Frame, bounds_xy: Sequence[float] | Floats) -> Iterator[Heights]:
        """Yield blocks of a `window`'s cells, as the tiles hold them.

        The blocks cover a small window. Of a large one, at most 16 are read, spread over it.
        """
        cells, _ = self._clip(frame, bounds_xy)
        starts = []
        for first, last in (cells[::2], cells[1::2]):
            count = min(math.ceil((last - first) / _SAMPLE_BLOCK), _SAMPLES_A_SIDE)
            starts.append(np.linspace(first, max(last - _SAMPLE_BLOCK, first), count, dtype=int))
        for left, top in itertools.product(*(along.tolist() for along in starts)):
            block = Cells(left, top, left + _SAMPLE_BLOCK, top + _SAMPLE_BLOCK)
            yield self._mosaic.read(block.within(cells))[0]

    def _warn_of_tiles(self) -> Iterator[str]:
        mosaic = self._mosaic
        for tile in mosaic.tiles:
            yield from tile.warnings
        yield from compare_datums((t.path.name, t.metadata.vertical_datum) for t in mosaic.tiles)
        if others := list(itertools.compress(mosaic.tiles, mosaic.resampled)):
            yield (
                f"tiles such as {others[0].path.name} differ from {mosaic.finest.path.name} in "
                "cell size or alignment, and are put on its grid, with no peak lowered"
            )
        probes = mosaic.georeference.to_lonlat(_spread_points(mosaic.extent, 5))
        if mosaic.georeference.skips_datum_shift(probes):
            yield (
                f"{self}: no shift from its datum to WGS 84 is known for some or all of it, so it "
                "may lie hundreds of metres out. Check its system, and give that with --terrain-crs"
            )

    def _clip(self, frame: Frame, bounds_xy: Sequence[float] | Floats) -> tuple[Cells, Bounds]:
        """Return the cells under a rectangle of the frame, and as much of it as they fill."""
        asked = np.add(bounds_xy, _EDGE_M)
        if not (np.isfinite(asked).all() and (asked[:2] < asked[2:]).all()):
            raise TerrainError(f"a window needs finite west, south, east, north, not {bounds_xy}")
        georeference = self._mosaic.georeference
        column, _ = self._mosaic.to_pixels(frame.to_lonlat((asked[:2] + asked[2:]) / 2))[0]
        pixels = georeference.to_pixels(frame.to_lonlat(_spread_points(asked)), column)
        pixels = pixels[np.isfinite(pixels).all(axis=1)]
        if not len(pixels):
            raise self._off_terrain_error()
        cells = Cells.around(pixels).grown(2).within(self._mosaic.readable)
        held = frame.to_local(georeference.to_lonlat(_spread_points(cells)))
        west, south = np.fmax(asked[:2], held.min(axis=0) + _EDGE_M[:2]).tolist()
        east, north = np.fmin(asked[2:], held.max(axis=0) + _EDGE_M[2:]).tolist()
        if not (all(cells.shape) and west < east and south < north):
            raise self._off_terrain_error()
        return cells, (west, south, east, north)

    def _fit(self, frame: Frame, bounds: Bounds, cells: Cells) -> tuple[Lattice, float]:
        """Return the mapping from the frame to `cells`, and the shorter side of one of them."""
        middle = np.add(cells[:2], cells[2:]) / 2
        shorter_m, longer_m = sorted(self._cell_sides_m(middle))

        def to_pixels(xy: Floats) -> Floats:
            return self._mosaic.georeference.to_pixels(frame.to_lonlat(xy), middle[0]) - cells[:2]

        lattice = fit_lattice(to_pixels, bounds, longer_m)
        if not lattice.error_m < longer_m:
            raise TerrainError(
                f"{self}: {self.crs.name} is too distorted over this area, as near a pole. "
                "Reproject the raster to a local CRS with gdalwarp -r max"
            )
        return lattice, shorter_m

    def _off_terrain_error(self) -> TerrainError:
        west, south, east, north = self.footprint.bounds
        return TerrainError(
            f"the area lies off the terrain: {self} covers latitudes {south:.5f} to {north:.5f} "
            f"and longitudes {west:.5f} to {east:.5f}. Check the positions, and --terrain-crs"
        )

    def _read(self, cells: Cells) -> tuple[Heights, list[str]]:
        """Return the heights with all that `reading` asks for, and warnings.

        No height depends on the window that it is read in.
        """
        heights, warnings = self._read_land(cells)
        if self._sea is None:
            return heights, warnings
        voids = np.isnan(heights) & self._mosaic.covers(cells)
        water = self._sea.find_water(cells, voids, lambda *part: self._read_tiles(*part)[0])
        heights[water | (heights < self._sea.level_m)] = self._sea.level_m
        if voids.any():
            warnings.append(
                f"{self}: --water-level takes {water.sum():,} cells of nodata for water; "
                f"{(voids & ~water).sum():,} lie nearer to high ground than to a shore, and stay "
                "unknown"
            )
        return heights, warnings

    def _read_land(self, cells: Cells) -> tuple[Heights, list[str]]:
        """Return the heights and warnings, with small voids filled if `reading` asks for that."""
        if not self.reading["fill_gaps"]:
            return self._read_tiles(cells)
        # Read past the widest gap, so that what is filled does not depend on the window.
        widest = count_widest_void(self.cell_m)
        wider = cells.grown(widest + 1).within(self._mosaic.readable)
        heights, warnings = self._read_tiles(wider)
        wanted = heights[cells.slices_in(wider)]
        before = np.isnan(wanted).sum()
        fill_small_voids(heights, widest)
        if filled := before - np.isnan(wanted).sum():
            warnings.append(
                f"{self}: --fill-gaps set {filled:,} unknown cells to the height of their rim"
            )
        return np.ascontiguousarray(wanted), warnings

    def _read_tiles(self, cells: Cells, step: int = 1) -> tuple[Heights, list[str]]:
        heights, warnings = self._mosaic.read(cells, step)
        if self.reading.get("void_zeros") and (zeros := heights == 0).any():
            heights[zeros] = np.nan
            warnings.append(
                f"{self}: {zeros.sum():,} cells of exactly 0 beside much higher ground are taken "
                "for filler, and count as unknown ground. Only if you know them to be sea under "
                "cliffs, give --water-level 0"
            )
        return heights, warnings

    def _cell_sides_m(self, pixel: Floats, tile: Tile | None = None) -> list[float]:
        """Return the width and height of a cell of the grid, or of `tile`, if it lay at `pixel`."""
        georeference, steps = self._mosaic.georeference, np.array([[0, 0], [1, 0], [0, 1]]) / 4
        if tile is not None:
            steps = apply(~georeference.transform, apply(tile.transform, steps))
        lonlat = georeference.to_lonlat(pixel + steps - steps[0])
        _, _, metres = pyproj.Geod(ellps="WGS84").inv(*lonlat[[0, 0]].T, *lonlat[1:].T)
        if not (metres > 0).all():
            raise TerrainError(
                f"{self}: its coordinates are not on the earth in {self.crs.name}. Give its true "
                "coordinate reference system with --terrain-crs"
            )
        return [4 * float(side) for side in metres]


def _parse_crs(crs: Any) -> pyproj.CRS:
    try:
        parsed = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise TerrainError(
            f"--terrain-crs {crs} is not a known system: give a code such as EPSG:27700"
        ) from error
    if not (parsed.is_projected or parsed.is_geographic):
        raise TerrainError(f"--terrain-crs {crs} is not a map projection, nor in degrees")
    return parsed


def _spread_points(bounds: Sequence[float] | Floats, a_side: int = 33) -> Floats:
    """Return points across a rectangle, close enough together to stand for it in another CRS."""
    return lattice_points(*np.linspace(bounds[:2], bounds[2:], a_side).T)


def _interpolate(heights: Heights, pixels: Floats) -> Floats:
    """Return the bilinear surface in numpy, so that a few heights need no compilation."""
    first, share = np.divmod(pixels - 0.5, 1)
    last = np.array(heights.shape[::-1]) - 1
    (left, top), (right, bottom) = (np.clip(first + i, 0, last).astype(int).T for i in (0, 1))
    p, q = share.T
    upper = (1 - p) * heights[top, left] + p * heights[top, right]
    lower = (1 - p) * heights[bottom, left] + p * heights[bottom, right]
    return np.asarray((1 - q) * upper + q * lower)
