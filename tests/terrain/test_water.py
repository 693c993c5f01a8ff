import numpy as np
import pytest

from terrain import Frame, Terrain


def heights_at(terrain, cells):
    """At the centres of (column, row) cells of 10 m, each read by itself and then in one window."""
    frame = Frame(9, terrain.footprint.bounds[3])
    xy = (np.array(cells) + 0.5) * (10.004, -10.004)
    alone = [terrain.heights(frame.to_lonlat(point))[0] for point in xy]
    together = terrain.window(frame, (0, -1e5, 1e5, 0)).heights(xy)
    assert alone == pytest.approx(together, nan_ok=True, abs=0.01)
    return alone


def test_water_covers_the_sea_floor_and_the_voids_off_a_shore_but_none_in_the_hills(write_raster):
    cells = np.tile(np.interp(np.arange(100), [0, 40, 50, 60], [400, 400, 3, -40]), (40, 1))
    cells[:, 80:] = cells[10:20, 10:20] = cells[30:, :] = np.nan
    terrain = Terrain.open(write_raster(cells), water_level=1.5)
    found = heights_at(terrain, [(5, 5), (70, 5), (90, 5), (15, 15), (20, 35), (70, 35)])
    assert found == pytest.approx([400, 1.5, 1.5, np.nan, np.nan, 1.5], nan_ok=True)


def test_a_wide_void_is_judged_by_its_nearest_rim_however_far(write_raster):
    cells = np.full((8, 3000), np.nan)
    cells[:, :10], cells[:, -10:] = 2, 300
    terrain = Terrain.open(write_raster(cells), water_level=0)
    found = heights_at(terrain, [(20, 4), (1400, 4), (1600, 4), (2900, 4)])
    assert found == pytest.approx([0, 0, np.nan, np.nan], nan_ok=True)


def test_zeros_are_ground_unless_they_are_called_void(write_raster):
    path = write_raster(np.tile(np.repeat([0, 80], 10), (9, 1)))
    assert heights_at(Terrain.open(path), [(3, 4), (15, 4)]) == [0, 80]
    voided = Terrain.open(path, void_zeros=True)
    assert heights_at(voided, [(3, 4), (15, 4)]) == pytest.approx([np.nan, 80], nan_ok=True)
    assert Terrain.open(path, **voided.reading).reading["void_zeros"]
