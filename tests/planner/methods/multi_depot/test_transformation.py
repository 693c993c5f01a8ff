from math import inf

import numpy as np
import pytest

from benchmarks.reference import worked_examples
from planner import Motion, Problem, Travel, Trip, UnsupportedError, Vehicle, evaluate, solve
from planner.methods.multi_depot.transformation import repair_routes, transform_costs

METHODS = ["matrix-reduction", "assignment-cuts", "longest-path", "height-insertion"]


def matrix(rows):
    return np.nan_to_num(np.array(rows, float), nan=inf)


@pytest.fixture
def example(data):
    def load(name):
        examples = worked_examples()["examples"] + worked_examples()["derived_examples"]
        found = next(item for item in examples if item["id"] == name)
        fleet = [Vehicle(int(depot) - 1) for depot in found["vehicles"]]
        return Problem(matrix(found["matrix"]), fleet), matrix(found["transformed_matrix"])

    return load


@pytest.mark.parametrize("name", ["tovya-5", "tovya-B3", "mdvrp-three-vehicles"])
def test_the_transformation_gives_the_printed_matrix(example, name):
    problem, printed = example(name)
    assert np.array_equal(transform_costs(problem), printed)


@pytest.mark.parametrize(
    ("name", "method", "cost"),
    [
        ("tovya-5", "matrix-reduction", 371),
        ("tovya-5", "assignment-cuts", 359),
        ("tovya-5", "longest-path", 371),
        ("tovya-B3", "matrix-reduction", 313),
        ("tovya-B3", "longest-path", 284),
        ("mdvrp-three-vehicles", "matrix-reduction", 22),
        ("mdvrp-three-vehicles", "assignment-cuts", 22),
    ],
)
def test_worked_examples(example, name, method, cost):
    assert solve(example(name)[0], method).cost == cost


@pytest.mark.parametrize("seed", range(10))
def test_with_metric_costs_the_repair_adds_nothing(seed):
    rng = np.random.default_rng(seed)
    travel = Travel(motion=Motion(rng.random((17, 2))))
    problem = Problem(travel, [Vehicle(depot) for depot in range(5)])
    routes, arrivals = np.array_split(np.arange(5, 17), 5), rng.permutation(5).tolist()
    paths = [[depot, *routes[depot], arrivals[depot]] for depot in range(5)]
    astray = sum(travel.between(path[:-1], path[1:]).sum() for path in paths)
    repaired = enumerate(repair_routes(problem, routes, arrivals))
    verdict = evaluate(problem, [Trip(k, tuple(stops)) for k, stops in repaired if len(stops)])
    assert (verdict.faults, verdict.shortfall) == ((), 0)
    assert verdict.cost <= astray + 1e-9


@pytest.mark.parametrize("method", METHODS)
def test_each_depot_serves_its_own_cluster(method):
    depots = np.array([[0, 0], [100, 0], [0, 100]])
    stops = np.repeat(depots, 4, axis=0) + np.random.default_rng(0).random((12, 2))
    travel = Travel(motion=Motion(np.vstack([depots, stops])))
    solution = solve(Problem(travel, [Vehicle(0), Vehicle(1), Vehicle(2)]), method)
    served = {vehicle: sorted(stops) for vehicle, stops in solution.trips}
    assert served == {0: [3, 4, 5, 6], 1: [7, 8, 9, 10], 2: [11, 12, 13, 14]}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limits", [{"limit": 50}, {"capacity": 1}])
def test_limits_are_refused_and_the_flag_that_lifts_them_is_named(method, limits):
    problem = Problem(np.ones((5, 5)), [Vehicle(0, **limits), Vehicle(1)], demands=np.ones(5))
    with pytest.raises(UnsupportedError, match="--no-limits"):
        solve(problem, method)
