from itertools import combinations, product

import numpy as np
import pytest

from benchmarks.reference import worked_examples
from planner import Motion, Problem, ProblemError, Travel, Trip, Vehicle, evaluate, solve
from planner.methods.mtsp.construction import _price_insertion, assign_cities, new_partial_paths
from planner.methods.mtsp.network import build_network, leg_cost

CONSTRUCTION = {"improve": False}


def example(name):
    return next(item for item in worked_examples()["examples"] if item["id"] == name)


def open_paths(points, starts):
    travel = Travel(motion=Motion(np.array(list(points), float)))
    return Problem(travel, [Vehicle(start, None, required=True) for start in starts])


@pytest.mark.parametrize("name", ["erguven-4.2", "erguven-4.5"])
def test_the_lettered_examples(data, name):
    letters, expected = list(example(name)["coordinates"]), example(name)["recomputed"]
    problem = open_paths(example(name)["coordinates"].values(), range(3))
    solution = solve(problem, "relative-distance", parameters=CONSTRUCTION)
    routes = ["".join(letters[stop] for stop in (k, *stops)) for k, stops in solution.trips]
    assert routes == expected["routes"]
    assert solution.cost == pytest.approx(expected["total"], abs=1e-4)


@pytest.mark.parametrize("name", ["erguven-4.2", "erguven-4.5"])
def test_the_printed_scores_and_the_order_of_assignment(data, name):
    cities, printed = list(example(name)["coordinates"])[3:], example(name)["thesis"]
    problem = open_paths(example(name)["coordinates"].values(), range(3))
    partial = new_partial_paths(problem, network := build_network(problem))

    def check(scores):
        for (salesman, letter), score in scores.items():
            k, city = int(salesman) - 1, cities.index(letter)
            _price_insertion(network, partial, k, city)
            root = np.sqrt(partial.insertion[k, city] * (5**0.5 + partial.lengths[k]))
            assert partial.remoteness[city] / root == pytest.approx(score, abs=0.02)

    check(printed["coefficients_at_start"])
    order = []
    for _ in assign_cities(network, partial, 5**0.5):
        order += {cities[i] for i in np.flatnonzero(partial.following[: len(cities)] >= 0)} - {
            *order
        }
        if len(order) == 1:
            check(printed.get("coefficients_after_first", {}))
    assert order == [letter for _, letter in example(name)["recomputed"]["assignment_order"]]


@pytest.mark.parametrize("number", range(7))
def test_ulysses16(data, number):
    scenario = example("erguven-ulysses16")["scenarios"][number]
    starts = [start - 1 for start in scenario["starts"]]
    problem = open_paths(example("erguven-ulysses16")["coordinates"], starts)
    built = solve(problem, "relative-distance", parameters=CONSTRUCTION).cost
    optimum = scenario["optimum"]["total"]
    assert built == pytest.approx(scenario["construction_only"]["total"], abs=1e-4)
    assert solve(problem, "brute-force").cost == pytest.approx(optimum, abs=1e-4)
    assert solve(problem, "relative-distance").cost < 1.01 * optimum


@pytest.mark.parametrize("closed", [False, True])
def test_the_construction_equals_rescoring_every_pair_each_time(closed):
    costs = np.random.default_rng(3).uniform(10, 19, (40, 40))
    np.fill_diagonal(costs, 0)
    paths, free = [[0], [1], [2]], set(range(3, 40))

    def length(path):
        return costs[path[:-1], path[1:]].sum() + closed * costs[path[-1], path[0]]

    def offer(k, city):
        path = paths[k]
        longer = min(([*path[:i], city, *path[i:]] for i in range(1, len(path) + 1)), key=length)
        root = (length(longer) - length(path)) * (costs[costs > 0].min() + length(path))
        return costs[:3, city].sum() / root**0.5, k, city, longer

    while free:
        _, k, city, paths[k] = max(offer(k, city) for k in range(3) for city in free)
        free.remove(city)
    problem = Problem(costs, [Vehicle(k, "start" if closed else None) for k in range(3)])
    solution = solve(problem, "relative-distance", parameters=CONSTRUCTION)
    assert [[k, *stops] for k, stops in solution.trips] == paths


@pytest.mark.parametrize("objective", ["total", "makespan"])
@pytest.mark.parametrize("end", ["start", None])
def test_no_reversal_or_handover_is_left_that_pays(objective, end):
    rng = np.random.default_rng(4)
    fleet = [Vehicle(start, end, required=True, trip_cost=5) for start in (0, 0, 1)]
    problem = Problem(
        rng.uniform(1, 99, (18, 18)), fleet, service=rng.random(18), objective=objective
    )
    solution = solve(problem, "relative-distance")
    routes, changes = dict(solution.trips), []
    for k, stops in routes.items():
        for i, j in combinations(range(len(stops) + 1), 2):
            changes.append({k: stops[:i] + stops[i:j][::-1] + stops[j:]})
            for other, slot in product(set(routes) - {k}, range(16)):
                if j - i < min(len(stops), 10):
                    grown = routes[other][:slot] + stops[i:j] + routes[other][slot:]
                    changes.append({k: stops[:i] + stops[j:], other: grown})
    costs = [evaluate(problem, map(Trip._make, (routes | c).items())).cost for c in changes]
    assert min(costs) > solution.cost - 1e-6


@pytest.mark.parametrize("rounding", ["exact", "nearest", "floor", "ceil"])
@pytest.mark.parametrize("air", [{}, {"drift": (3, -4), "climb_rate": 2, "descent_rate": 1}])
def test_compiled_legs_cost_what_travel_says(rounding, air):
    rng = np.random.default_rng(0)
    motion = Motion(rng.random((9, 3)) * [900, 900, 90], 12, top_speed=14, rounding=rounding, **air)
    travel = Travel(rng.random((3, 3)), rng.integers(3, size=9), motion)
    network = build_network(Problem(travel))
    for one, other in product(range(8), repeat=2):
        if one != other:
            assert leg_cost(network, one, other) == pytest.approx(
                travel.between(one + 1, other + 1)
            )


def test_a_required_salesman_gets_a_city_however_far_he_is():
    problem = open_paths([[0, 0], [1e6, 0], [1, 0], [2, 0], [3, 0]], [0, 1])
    assert solve(problem, "relative-distance").trips == (Trip(0, (2, 3)), Trip(1, (4,)))


def test_a_construction_cut_short_still_gives_fair_paths():
    problem = open_paths(np.random.default_rng(0).random((300, 2)), [0] * 4)
    hurried = solve(problem, "relative-distance", time_limit=1e-9)
    assert (len(hurried.trips), hurried.shortfall) == (4, 0)
    assert hurried.cost < 1.5 * solve(problem, "relative-distance").cost


def test_more_required_salesmen_than_cities_is_an_error():
    with pytest.raises(ProblemError, match="3 vehicles must each visit a stop"):
        solve(open_paths([[0, 0], [1, 0], [2, 0]], [0, 0, 0]), "relative-distance")
