from itertools import permutations

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from planner import solve
from planner.instances.photo import photo_instance
from planner.methods.photo.christofides import _perfect_matching, christofides
from planner.methods.photo.generator import generate


def length(costs, tour):
    return costs[tour, np.roll(tour, -1)].sum()


@pytest.mark.parametrize("seed", range(10))
def test_christofides_is_within_half_of_the_optimum(seed):
    points = np.random.default_rng(seed).integers(0, 6, (7, 2))
    costs = cdist(points, points)
    tour = christofides(costs)
    assert tour[0] == 0 and sorted(tour) == list(range(7))
    best = min(length(costs, (0, *order)) for order in permutations(range(1, 7)))
    assert length(costs, tour) <= 1.5 * best + 1e-9


def test_christofides_flies_the_cheaper_way_round():
    costs = np.array([[0, 9, 1], [1, 0, 9], [9, 1, 0]], float)
    assert christofides(costs) == [0, 2, 1]
    assert christofides(costs.T) == [0, 1, 2]


def test_the_matching_is_exact_where_nearest_first_is_not():
    line = np.array([[0], [2], [3], [5]])
    assert _perfect_matching(cdist(line, line) / 5).tolist() == [[0, 1], [2, 3]]


def test_a_ban_undoes_a_cheap_photo_that_lies_far_away():
    instance = photo_instance([[0, 0], [10, 0], [100, 0]], [500, 6, 5], [[], [2], [1]])
    solution = solve(instance.problem, "greedy")
    assert (instance.routes(solution), instance.photos(solution)) == ([[0, 1]], [1])
    assert solution.cost == 26


def test_a_photo_at_the_start_needs_no_travel():
    instance = photo_instance([[0, 0], [10, 0], [0, 10]], [1, 50, 50], [[1, 2], [], []])
    for method in ("greedy", "exact"):
        solution = solve(instance.problem, method)
        assert (solution.cost, instance.routes(solution), instance.photos(solution)) == (
            1,
            [[0]],
            [0],
        )


def test_the_generator_follows_table_1():
    problem = generate("4B", 40, seed=3).problem
    points, prices = problem.travel.motion.points[:40, :2], problem.service[40:]
    low, high = (points <= 100).all(axis=1), (points >= 900).all(axis=1)
    assert low.sum() == high.sum() == 20
    assert 250 <= prices.min() < prices.max() <= 750
    sees = problem.covers.toarray()[40:]
    assert sees[low][:, low[1:]].mean() > 0.6 and not sees[low][:, high[1:]].any()
    assert (generate("4B", 40, seed=3).problem.service == problem.service).all()
