"""The parts of planning that can be held against brute force."""

from itertools import combinations

import numpy as np
import pytest
import shapely
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from missions.airspace.roadmap import Roadmap
from missions.fly.occupancy import _find_least_shifts
from missions.see import camera
from missions.see.set_cover import solve_set_cover


@pytest.mark.parametrize("seed", range(10))
def test_a_way_is_as_short_as_the_full_visibility_graph_allows(seed):
    rng = np.random.default_rng(seed)
    centres = rng.uniform(100, 900, (12, 1, 2))
    hulls = shapely.convex_hull(shapely.multipoints(centres + rng.uniform(-95, 95, (12, 4, 2))))
    obstacles, ends = shapely.union_all(hulls), np.array([[0, 0], [1000, 1000.0]])
    nodes = np.vstack([ends, shapely.get_coordinates(obstacles)])
    lines = shapely.linestrings(np.stack(np.broadcast_arrays(nodes[:, None], nodes), axis=2))
    lengths = np.where(shapely.intersects(obstacles.buffer(-1e-6), lines), 0, shapely.length(lines))
    shortest = shortest_path(lengths, indices=0)[1]
    roadmap = Roadmap(obstacles)
    (turns,) = roadmap.ways(ends[:1], ends[1:])
    way = shapely.LineString([ends[0], *turns, ends[1]])
    assert not way.intersects(obstacles)
    assert way.length == pytest.approx(shortest, abs=2)
    assert roadmap.detours_m(ends, 1)[0, 1] == pytest.approx(shortest - 1000 * 2**0.5, abs=2)


@pytest.mark.parametrize("seed", range(10))
def test_the_least_cover_is_least(seed):
    sets = np.random.default_rng(seed).random((14, 25)) < 0.25
    coverable = sets.any(axis=0)

    def covers(rows):
        return (sets[list(rows)].any(axis=0) == coverable).all()

    chosen = solve_set_cover(sparse.csr_array(sets), 1e6)
    assert covers(chosen)
    assert not any(map(covers, combinations(range(14), len(chosen) - 1)))


def test_the_frame_is_where_the_angles_say():
    east_and_down = np.array([[100, 0, -100], [100, -95, -100], [100, -105, -100], [100, 0, -25.0]])
    held = camera.framed(east_and_down, np.radians(90), np.radians(-45), (70.3, 55.7))
    assert list(held) == [True, True, False, False]


def test_a_sortie_waits_in_the_air_only_if_its_battery_allows():
    flying = np.zeros((2, 30), bool)
    flying[0, 1:20] = flying[1, :5] = (
        True  # Leave now or after 20 s; go on no sooner than 5 s late.
    )
    free, busy = np.zeros((1, 30), bool), np.arange(30)[None] == 3
    assert list(_find_least_shifts(flying, free, spare_s=10, grounded=True)) == [0, 5]
    assert list(_find_least_shifts(flying, free, spare_s=4, grounded=True)) == [20, 20]
    assert list(_find_least_shifts(flying, busy, spare_s=10, grounded=True)) == [20, 20]
    assert _find_least_shifts(flying, busy, spare_s=10, grounded=False) is None
