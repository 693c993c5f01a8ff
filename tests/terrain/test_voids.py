import numpy as np
import pytest

from terrain import Frame, Terrain


def test_only_small_enclosed_voids_are_filled_whatever_the_window(write_raster):
    cells = np.full((100, 100), 10.0)
    cells[10:12, 10:35] = cells[50:52, 10:45] = cells[80:82, :3] = np.nan
    cells[9, 35] = 42
    terrain = Terrain.open(write_raster(cells), fill_gaps=True)
    frame = Frame(*terrain.footprint.bounds[::3])
    xy = [[120, -110], [120, -510], [15, -810]]
    assert terrain.heights(frame.to_lonlat(xy)) == pytest.approx([42, np.nan, np.nan], nan_ok=True)
    corner = terrain.window(frame, (110, -120, 130, -100))
    assert corner.heights(xy[0]) == pytest.approx(42)
    assert "--fill-gaps" in corner.warnings[0]
