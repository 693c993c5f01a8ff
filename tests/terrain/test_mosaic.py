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
    "other", [{"crs": 32633}, {"transform": Affine(8, 6, 500_200, 6, -8, 5_000_000)}]
)
def test_tiles_of_different_systems_or_bearings_are_refused(write_raster, other):
    with pytest.raises(TerrainError, match=r"b\.tif.*a\.tif.*gdalwarp"):
        Terrain.open([write_raster(CELLS, "a.tif"), write_raster(CELLS, "b.tif", **other)])


@pytest.mark.parametrize(
    "transform",
    [
        grid(20.4, 0.3),
        grid(20, cell=20),
        grid(20, cell=30),
        Affine(17, 0, 500_203, 0, -41, 5_000_000),
        Affine(25, 0, 500_200, 0, 25, 4_999_600),
    ],
)
def test_a_tile_of_another_grid_is_nowhere_lowered(write_raster, transform):
    other = write_raster(CELLS, "b.tif", transform=transform)
    alone, joined = Terrain.open(other), Terrain.open([write_raster(CELLS, "a.tif"), other])
    west, south, east, north = alone.footprint.bounds
    lonlat = np.random.default_rng(0).uniform((west, south), (east, north), (20_000, 2))
    lonlat = lonlat[np.isfinite(joined.heights(lonlat) - alone.heights(lonlat))]
    raised = joined.heights(lonlat) - alone.heights(lonlat)
    assert len(raised) > 18_000 and raised[lonlat[:, 0] > west + 2e-4].min() > -1e-3
    assert np.median(raised) < np.ptp(CELLS) / 4
    one_by_one = [joined.heights(point)[0] for point in lonlat[:20]]
    assert one_by_one == pytest.approx(joined.heights(lonlat)[:20], abs=1e-4)
    assert "no peak lowered" in joined.warnings[0]


def test_the_finest_tile_gives_the_grid_and_a_slope_stays_exact(write_raster):
    slope = np.add.outer(np.arange(20.0), 3 * np.arange(20.0))
    coarse = write_raster(slope, "b.tif", transform=grid(20, cell=25))
    terrain = Terrain.open([coarse, write_raster(CELLS, "a.tif")])
    lonlat = Frame(*Terrain.open(coarse).footprint.centroid.coords[0]).to_lonlat(
        [[7, 3], [-90, 61]]
    )
    assert terrain.heights(lonlat) == pytest.approx(Terrain.open(coarse).heights(lonlat), abs=1e-4)
    assert (terrain.cell_m, *terrain.coarsest_cell_m) == pytest.approx((10, 25, 25), rel=1e-3)
    assert terrain.overview(Frame(9, 45.153), (0, -999, 999, 999), 200).heights([400, -200]) > 0


def test_real_tiles_of_30_and_90_m_join_with_no_height_changed(data):
    paths = [data / "terrain/glo30" / name for name in ("glo_90_right.tif", "glo_30_left.tif")]
    lonlat = np.random.default_rng(0).uniform((42.951, 40.451), (43.049, 40.549), (2000, 2))
    lonlat = lonlat[np.abs(lonlat[:, 0] - 43) > 1e-3]
    apart = np.fmax(*(Terrain.open(path).heights(lonlat) for path in paths))
    assert Terrain.open(paths).heights(lonlat) == pytest.approx(apart, abs=1e-2)


def test_tiles_in_unlike_vertical_datums_are_not_joined_in_silence(write_raster):
    def join(*systems):
        return Terrain.open(
            write_raster(CELLS, f"{i}.tif", crs, Affine(0.001, 0, 9 + 0.02 * i, 0, -0.001, 45))
            for i, crs in enumerate(systems)
        )

    assert not join("EPSG:4326+5703", "EPSG:4326+6360").warnings  # one datum, in two units
    assert "EGM96 geoid and 1.tif" in join("EPSG:4326+5773", "EPSG:4326+3855").warnings[0]
    assert "not declared" in join("EPSG:4326+5773", 4326).metadata.vertical_datum
    with pytest.raises(TerrainError, match=r"the ellipsoid.*one vertical datum"):
        join("EPSG:4326+5773", 4979)


def test_the_by_products_in_a_folder_are_left_out_with_a_warning(write_raster, tmp_path):
    for name, value in {"N45_dem": 7, "N45_num": 30, "N45_dem_hillshade": 180}.items():
        write_raster(np.full((9, 9), value), f"tiles/{name}.tif")
    terrain = Terrain.open(tmp_path / "tiles")
    assert terrain.heights(terrain.footprint.centroid.coords[0]) == 7
    assert "2 of its rasters" in terrain.warnings[0]
