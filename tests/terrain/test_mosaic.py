import numpy as np
import pytest
from affine import Affine

from terrain import Frame, Terrain, TerrainError

CELLS = np.random.default_rng(0).uniform(100, 200, (20, 20))


def grid(column=0, row=0, cell=10):
    return Affine(cell, 0, 500_000 + 10 * column, 0, -cell, 5_000_000 - 10 * row)


def everything(terrain):
    return terrain.window(Frame(9, 45.153), (-999, -999, 999, 999))


def test_a_folder_of_tiles_is_the_same_ground_as_one_file(write_raster, tmp_path):
    for row, column in [(10, 10), (0, 0), (0, 10), (10, 0)]:
        tile = CELLS[row : row + 10, column : column + 10]
        write_raster(tile, f"tiles/{9 - row}/{column}.TIF", transform=grid(column, row))
    (tmp_path / "tiles" / "._0.TIF").write_bytes(b"\0\5\26\7")
    (tmp_path / "tiles" / "readme.txt").write_text("tiles")
    tiles, whole = Terrain.open(tmp_path / "tiles"), Terrain.open(write_raster(CELLS))
    assert everything(tiles).checksum == everything(whole).checksum
    assert everything(tiles).heights([50, 0]) == pytest.approx(everything(whole).heights([50, 0]))
    assert tiles.footprint.area == pytest.approx(whole.footprint.area)


def test_the_higher_tile_stands_and_a_missing_one_is_unknown(write_raster):
    paths = [
        write_raster(np.full((10, 10), z), f"{z}.tif", transform=grid(at, at))
        for z, at in [(7, 0), (5, 5)]
    ]
    terrain, frame = Terrain.open(paths), Frame(*Terrain.open(paths[0]).footprint.bounds[::3])
    lonlat = frame.to_lonlat([[75, -75], [125, -125], [125, -25]])
    assert terrain.heights(lonlat) == pytest.approx([7, 5, np.nan], nan_ok=True)
    assert terrain.contains(lonlat).tolist() == [True, True, False]


def test_tiles_join_across_the_antimeridian(write_raster):
    paths = [
        write_raster(
            np.full((10, 10), z), f"{z}.tif", 4326, Affine(0.001, 0, west, 0, -0.001, 0.005)
        )
        for z, west in [(10, 179.99), (30, -180)]
    ]
    ground = Terrain.open(paths).window(Frame(180, 0), (-900, -99, 900, 99))
    assert ground.heights([[-500, 0], [0, 0], [500, 0]]) == pytest.approx([10, 20, 30], abs=1e-3)


@pytest.mark.parametrize(
    "other", [{"crs": 32633}, {"transform": grid(20.5)}, {"transform": grid(20, cell=5)}]
)
def test_tiles_of_different_grids_are_refused(write_raster, other):
    with pytest.raises(TerrainError, match=r"b\.tif.*a\.tif.*gdalwarp"):
        Terrain.open([write_raster(CELLS, "a.tif"), write_raster(CELLS, "b.tif", **other)])
