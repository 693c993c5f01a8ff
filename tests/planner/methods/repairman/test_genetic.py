from itertools import permutations

import numpy as np
import pytest

from benchmarks import reference
from planner import Problem, Trip, UnsupportedError, Vehicle, evaluate, solve
from planner.methods.repairman.bounds import nearest_neighbour_bound, spanning_tree_bound
from planner.methods.repairman.genetic import _new_child, _reversal_saving, _update_sums
from planner.methods.repairman.latency import build_latency_table, latency


def urgent_calls(seed, end="start"):
    rng = np.random.default_rng(seed)
    return Problem(
        rng.uniform(1, 50, (6, 6)),
        [Vehicle(0, end, trip_cost=3, ready=2)],
        service=rng.uniform(0, 9, 6),
        urgency=rng.uniform(0, 5, 5),
        return_urgency=seed % 2,
        objective="latency",
    )


def listed(name):
    return next(case for case in reference.repairman() if case.name == name).load().problem


@pytest.mark.parametrize(
    ("name", "optimum"), [("TRP-S10-R1", 1303), ("TRP-S10-R2", 1517), ("TRP-S20-R1", 3175)]
)
def test_the_optima_of_table_4_4(data, name, optimum):
    assert solve(listed(name), "genetic").cost == optimum


def test_the_printed_results_need_the_nearest_neighbour_route(data):
    problem, printed_worst = listed("TRP-S200-R2"), 102800
    assert solve(problem, "genetic").cost <= printed_worst
    at_random = solve(problem, "genetic", parameters={"nearest_neighbour": False})
    assert at_random.cost > 1.5 * printed_worst


@pytest.mark.parametrize("end", ["start", None])
@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_found_and_lies_between_the_bounds(seed, end):
    problem = urgent_calls(seed, end)
    optimum = min(evaluate(problem, [Trip(0, order)]).cost for order in permutations(range(1, 6)))
    solution, table = solve(problem, "genetic"), build_latency_table(problem, "a bound")
    assert solution.cost == pytest.approx(optimum)
    assert 0 < solution.bound == spanning_tree_bound(table) <= optimum
    assert nearest_neighbour_bound(table) >= optimum - 1e-9


def test_the_bounds_on_a_line():
    places = np.array([0, 1, -2, 4])
    problem = Problem(abs(places[:, None] - places), [Vehicle(0, None)], objective="latency")
    table = build_latency_table(problem, "a bound")
    assert spanning_tree_bound(table) == 3 * 1 + 2 * 2 + 1 * 3
    assert nearest_neighbour_bound(table) == 1 + 4 + 10


def test_every_reversal_is_priced_exactly():
    table, child = build_latency_table(urgent_calls(1), "a test"), _new_child(6)
    child.route[1:-1] = [3, 1, 5, 2, 4]
    _update_sums(table, child)
    for first in range(1, 6):
        for last in range(first, 6):
            turned = child.route.copy()
            turned[first : last + 1] = child.route[last : first - 1 : -1]
            saving = latency(table, child.route) - latency(table, turned)
            assert _reversal_saving(table, child, first, last) == pytest.approx(saving, abs=1e-9)


def test_a_forbidden_return_is_avoided_though_nobody_waits_for_it():
    costs = np.array([[0, 1, 5], [1, 0, 1], [np.inf, 1, 0]])
    assert solve(Problem(costs, objective="latency"), "genetic").trips == (Trip(0, (2, 1)),)


def test_another_objective_is_refused():
    with pytest.raises(UnsupportedError, match="total objective"):
        solve(Problem(np.ones((4, 4))), "genetic", kind="repairman")
