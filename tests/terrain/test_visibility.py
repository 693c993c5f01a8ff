import numpy as np
import pytest

from terrain import Frame, Terrain, TerrainError, reachability, viewshed


@pytest.fixture
def walled(write_raster):
    """A square kilometre with a 40 m wall running north through its middle, and a void."""
    cells = np.full((101, 101), 200.0)
    cells[:, 50], cells[50, 20] = 240, np.nan
    terrain = Terrain.open(write_raster(cells))
    return terrain, Frame(*terrain.footprint.centroid.coords[0])


def above_ground(frame, xy, height_m):
    return np.c_[frame.to_lonlat(xy), np.full(len(xy), height_m)]


def test_reachability_takes_degrees_and_heights_above_the_ground(walled):
    terrain, frame = walled
    viewpoints = above_ground(frame, [[-100, 0], [100, 0], [9000, 0]], 100)
    targets = above_ground(frame, [[-150, 0], [15, 0], [-300, 0], [100, 275], [100, 270]], 1)
    expected = [[1, 0, 0, 0, 0], [1, 1, 0, 0, 1], [0] * 5]
    for source in (terrain, terrain.window(frame, (-600, -600, 600, 600))):
        assert reachability(source, viewpoints, targets).toarray().tolist() == expected


def test_reachability_of_points_far_apart_or_off_the_terrain_is_empty(walled):
    terrain, frame = walled
    viewpoint = above_ground(frame, [[-450, 0]], 100)
    for xy in ([450, 0], [9000, 0]):
        matrix = reachability(terrain, viewpoint, above_ground(frame, [xy], 1))
        assert matrix.shape == (1, 1) and not matrix.nnz


def test_a_viewshed_is_reachability_to_each_of_its_cells(walled):
    terrain, frame = walled
    viewpoint = above_ground(frame, [[-103, 302]], 80)[0]
    shed = viewshed(terrain, viewpoint, 400, 5)
    rows, columns = np.indices(shed.visible.shape).reshape(2, -1) + 0.5
    grid = shed.transform
    xy = np.c_[grid.c + grid.a * columns, grid.f + grid.e * rows]
    targets = above_ground(Frame(*viewpoint[:2]), xy, 1)
    expected = reachability(terrain, viewpoint, targets, 400, 5).toarray()[0]
    assert (shed.visible.ravel() == expected).all()
    assert 0.3 < shed.visible.mean() < 0.8 and 0 < (~shed.known).sum() < 9


def test_a_viewshed_from_unknown_ground_is_refused(walled):
    terrain, frame = walled
    with pytest.raises(TerrainError, match="--fill-gaps"):
        viewshed(terrain, above_ground(frame, [[-300, 0]], 50))
