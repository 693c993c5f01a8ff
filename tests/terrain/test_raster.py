import json
import pickle
import tracemalloc

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from affine import Affine
from rasterio.windows import Window

from terrain import Band, Frame, Terrain, TerrainError

SECOND = 1 / 3600
GRIDS = {
    "utm": (32632, Affine(300, 0, 500_000, 0, -300, 5_000_000)),
    "across a utm boundary": (32632, Affine(300, 0, 705_000, 0, -300, 5_000_000)),
    "degrees": (4326, Affine(0.003, 0, -51, 0, -0.003, -30)),
    "rotated": (32632, Affine(260, 150, 500_000, 150, -260, 5_000_000)),
    "south up": (32632, Affine(300, 0, 500_000, 0, 300, 5_000_000)),
    "web mercator": (3857, Affine(600, 0, 1_000_000, 0, -600, 8_400_000)),
    "another datum": (27700, Affine(300, 0, 420_000, 0, -300, 290_000)),
    "degrees past 180": (4326, Affine(0.003, 0, 179.7, 0, -0.003, -16)),
    "degrees from 0 to 360": (4326, Affine(0.003, 0, 250, 0, -0.003, 40)),
    "mercator past 180": (3857, Affine(300, 0, 20_010_000, 0, -300, -1_900_000)),
    "utm across 180": (32760, Affine(300, 0, 790_000, 0, -300, 8_150_000)),
    "high latitude": (4326, Affine(0.02, 0, 15, 0, -0.003, 82)),
    "the pole": (3031, Affine(300, 0, -30_000, 0, -300, 30_000)),
}


def lonlat_of(crs, transform, pixels):
    x, y = (np.reshape(transform[:6], (2, 3)) @ np.c_[pixels, np.ones(len(pixels))].T).tolist()
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    return np.c_[(np.array(lon) + 180) % 360 - 180, lat]


@pytest.mark.parametrize("name", GRIDS)
def test_positions_reach_the_right_pixel_to_a_centimetre_over_60_km(write_raster, name):
    """Heights rise 1 m a column and 2 m a row of about 300 m, so 1e-4 m in height is 1 cm."""
    crs, transform = GRIDS[name]
    rows, columns = np.indices((200, 200))
    terrain = Terrain.open(write_raster(columns + 2 * rows, crs=crs, transform=transform))
    pixels = np.random.default_rng(0).uniform(0.5, 199.5, (300, 2))
    lonlat, expected = lonlat_of(crs, transform, pixels), (pixels - 0.5) @ [1, 2]
    ground = terrain.window(Frame(*lonlat[0]), (-1e5, -1e5, 1e5, 1e5))
    assert terrain.heights(lonlat) == pytest.approx(expected, abs=1e-4)
    assert ground.heights(ground.frame.to_local(lonlat)) == pytest.approx(expected, abs=1e-4)
    assert terrain.contains(lonlat).all() and 250 < terrain.cell_m < 330
    assert ground.bounds[2] - ground.bounds[0] < 95_000 and not ground.warnings
    turns = [shapely.points(lonlat + np.array([turn, 0])) for turn in (-360, 0, 360)]
    assert terrain.footprint.intersects(turns).any(axis=0).all()
    outside = lonlat_of(crs, transform, np.array([[-0.01, 50], [50, 200.01]]))
    assert not terrain.contains(outside).any() and np.isnan(terrain.heights(outside)).all()
    assert np.isnan(ground.heights(ground.frame.to_local(outside))).all()


def test_a_long_ray_bends_with_a_grid_in_degrees(write_raster):
    """The straight line between two points of a parallel passes 110 m poleward of its middle."""
    cells = np.zeros((40, 1001))
    cells[16, 500] = 3000
    grid = Affine(3.6 * SECOND, 0, 9.4995, 0, -SECOND, 60 + 20 * SECOND)
    terrain, frame = Terrain.open(write_raster(cells, crs=4326, transform=grid)), Frame(10, 60)
    ground = terrain.window(frame, (-3e4, -500, 3e4, 500))
    ends = np.c_[frame.to_local([[9.5, 60], [10.5, 60]]), [500, 500]]
    assert ground.heights([0, 0]) == 0
    assert not ground.visible(*ends)[0]


def test_the_band_holds_on_a_rotated_grid_of_oblong_cells(write_raster, landscape):
    grid = Affine(8, 10, 500_000, 6, -20, 5_000_000)
    terrain = Terrain.open(write_raster(landscape(0, 10).cells, transform=grid))
    ground = terrain.window(Frame(*terrain.footprint.centroid.coords[0]), (-400, -400, 400, 400))
    xy = np.random.default_rng(0).uniform(-380, 380, (400, 2))
    turns = np.exp(2j * np.pi * np.arange(40) / 40)
    disc = np.outer([3, 7, 10], turns).ravel()
    around = (xy[:, None] + np.c_[disc.real, disc.imag]).reshape(-1, 2)
    sampled = terrain.heights(ground.frame.to_lonlat(around)).reshape(400, -1).max(axis=1)
    floor, _ = Band(ground, ground, 30, 120, 10).limits(xy)
    known = ~np.isnan(floor)
    assert known.sum() > 150 and (floor[known] >= sampled[known] + 30 - 0.01).all()
    assert np.median((floor - sampled)[known]) < 30.3


def test_a_grid_right_round_the_earth_is_read_across_its_seam(write_raster):
    cells = np.zeros((10, 3600))
    cells[:, 0], cells[:, -1] = 30, 10
    path = write_raster(cells, crs=4326, transform=Affine(0.1, 0, -180, 0, -0.1, 0.5))
    ground = Terrain.open(path).window(Frame(180, 0), (-9000, -100, 9000, 100))
    lonlat = [[179.95, 0], [180, 0], [-179.975, 0]]
    assert ground.heights(ground.frame.to_local(lonlat)) == pytest.approx([10, 20, 25], abs=1e-3)
    assert Terrain.open(path).heights(lonlat) == pytest.approx([10, 20, 25])


def test_degrees_round_a_pole_are_refused(write_raster):
    path = write_raster(np.ones((100, 360)), crs=4326, transform=Affine(1, 0, -180, 0, -0.001, 90))
    with pytest.raises(TerrainError, match="near a pole"):
        Terrain.open(path).window(Frame(0, 89.999), (-900, -900, 900, 900))


def test_a_huge_raster_is_read_only_by_window(tmp_path):
    path, grid = tmp_path / "huge.tif", Affine(1, 0, 485_000, 0, -1, 15_000)
    options = {"tiled": True, "sparse_ok": True, "nodata": -9999}
    with rasterio.open(
        path, "w", "GTiff", 30_000, 30_000, 1, 32631, grid, "float32", **options
    ) as f:
        f.write(np.full((1, 512, 512), 7, "float32"), window=Window(14_848, 14_848, 512, 512))
    terrain = Terrain.open(path)
    terrain.window(Frame(3, 0), (0, 0, 1, 1))
    tracemalloc.start()
    ground = terrain.window(Frame(3, 0), (-500, -500, 500, 500))
    heights = terrain.heights([[3, 0], [2.9, 0.1], [3.1, -0.1]])
    with pytest.raises(TerrainError, match=r"huge\.tif.*900,000,000 cells.*limit"):
        terrain.window(Frame(3, 0), (-2e4, -2e4, 2e4, 2e4))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 60e6
    assert ground.heights([0, 0]) == 7
    assert heights == pytest.approx([7, np.nan, np.nan], nan_ok=True)


def test_a_window_off_the_terrain_says_where_the_terrain_is(write_raster):
    with pytest.raises(TerrainError, match=r"dem\.tif covers latitudes 45\.15"):
        Terrain.open(write_raster(np.ones((9, 9)))).window(Frame(9.1, 45), (-99, -99, 99, 99))


def test_reading_and_pickling_give_the_same_terrain(write_raster):
    path = write_raster([np.ones((9, 9)), np.full((9, 9), 100)], crs=None)
    terrain = Terrain.open(path, pyproj.CRS(32632), 2, "ft", fill_gaps=True)
    middle = terrain.footprint.centroid.coords[0]
    assert list(terrain.reading) == ["crs", "band", "height_unit", "fill_gaps"]
    again = Terrain.open(terrain.paths, **json.loads(json.dumps(terrain.reading)))
    for copy in (again, pickle.loads(pickle.dumps(terrain))):
        assert copy.heights(middle) == pytest.approx(30.48)


def test_datum_error_is_stated_only_where_a_better_grid_is_missing(write_raster):
    assert Terrain.open(write_raster(np.ones((9, 9)))).datum_error_m == 0
    grid = Affine(30, 0, 590_000, 0, -30, 4_920_000)
    nad27 = Terrain.open(write_raster(np.ones((9, 9)), crs=26713, transform=grid))
    shift = pyproj.Transformer.from_crs(4326, 26713, always_xy=True)
    shift.transform(*nad27.footprint.centroid.coords[0])
    used = shift.get_last_used_operation()
    assert nad27.datum_error_m == (0 if "grid" in used.definition else used.accuracy)


def test_a_datum_with_no_known_shift_gets_a_warning(write_raster):
    path = write_raster(np.ones((9, 9)), crs="+proj=utm +zone=32 +ellps=bessel")
    assert "no shift from its datum" in Terrain.open(path).warnings[0]


@pytest.mark.parametrize(("north_m", "warned"), [(2_326_000, True), (1_700_000, False)])
def test_a_datum_whose_shifts_do_not_reach_the_raster_gets_a_warning(write_raster, north_m, warned):
    """PROJ shifts Indian 1960 in the middle of Vietnam, but not at Hanoi."""
    grid = Affine(30, 0, 588_000 if warned else 830_000, 0, -30, north_m)
    terrain = Terrain.open(write_raster(np.ones((9, 9)), crs=3148, transform=grid))
    assert any("no shift from its datum" in warning for warning in terrain.warnings) == warned


def test_an_overview_is_the_same_ground_with_fewer_cells(write_raster):
    rows, columns = np.indices((600, 900))
    terrain = Terrain.open(write_raster(rows + 2 * columns))
    area = Frame(*terrain.footprint.centroid.coords[0]), (-9000, -9000, 9000, 9000)
    coarse, fine = terrain.overview(*area, most_cells=5400), terrain.window(*area)
    xy = np.random.default_rng(0).uniform(-2900, 2900, (100, 2))
    assert coarse.cell_m == pytest.approx(100, rel=0.01) and coarse.bounds == fine.bounds
    assert coarse.heights(xy) == pytest.approx(fine.heights(xy), abs=2)
    assert terrain.overview(*area).checksum == fine.checksum


@pytest.mark.parametrize(
    ("name", "reading", "launch", "height_m"),
    [
        ("spearfish/sfdem.tif", {}, (-103.785, 44.39888), 1635.0),
        ("hampstead/tiles", {"crs": "EPSG:27700"}, (-0.16092, 51.56153), 89.2),
        ("porto_alegre/poa_elevation.tif", {}, (-51.2161, -30.038), 17.7),
    ],
)
def test_real_sites(data, name, reading, launch, height_m):
    terrain = Terrain.open(data / "sites" / name, **reading)
    ground = terrain.window(Frame(*launch), (-300, -300, 300, 300))
    assert ground.heights([0, 0]) == pytest.approx(height_m, abs=0.05)
