from itertools import combinations

import numpy as np
import pytest

from benchmarks.reference import tsplib_file
from planner import Motion, PlannerError, Problem, Travel, read_instance, solve
from planner.methods.tsp.ant_colony import AntColony

ASYMMETRIC = np.random.default_rng(1).uniform(1, 100, (12, 12))


def length(tour):
    return ASYMMETRIC[tour, np.roll(tour, -1)].sum()


@pytest.mark.parametrize(
    ("name", "recomputed"), [("berlin52", 7904), ("st70", 742), ("eil101", 706), ("kroA200", 32070)]
)
def test_the_colony_agrees_with_an_independent_implementation(data, name, recomputed):
    problem = read_instance(tsplib_file(name), "tsp", distance="exact").problem
    assert solve(problem, "ant-colony").cost == pytest.approx(recomputed, abs=0.51)


def test_2opt_leaves_no_reversal_that_pays():
    tour = [0, *solve(Problem(ASYMMETRIC), "ant-colony-2opt").trips[0].stops]
    for i, j in combinations(range(1, 13), 2):
        assert length(tour[:i] + tour[i:j][::-1] + tour[j:]) > length(tour) - 1e-9


def test_3opt_leaves_no_reconnection_that_pays():
    poor_start = {"beta": 0, "iterations": 1}
    solution = solve(Problem(ASYMMETRIC), "ant-colony-3opt", parameters=poor_start)
    tour = [0, *solution.trips[0].stops]
    for i, j, k in combinations(range(1, 13), 3):
        for one in (tour[i:j], tour[i:j][::-1]):
            for other in (tour[j:k], tour[j:k][::-1]):
                for middle in (one + other, other + one):
                    assert length(tour[:i] + middle + tour[k:]) > solution.cost - 1e-9


def test_sampling_ants_learn_from_the_pheromone():
    problem = Problem(Travel(motion=Motion(np.random.default_rng(0).random((30, 2)))))
    learning, blind = (
        solve(
            problem, "ant-colony", parameters={"alpha": alpha, "iterations": 60, "sampling": True}
        ).cost
        for alpha in (2, 0)
    )
    assert learning < 0.8 * blind


def test_an_evaporation_of_1_is_refused():
    with pytest.raises(PlannerError, match="evaporation"):
        AntColony(evaporation=1)
