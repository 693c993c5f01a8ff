"""Maximum scatter, by the default search and by the published iterated local search."""

from itertools import permutations

import numpy as np
import pytest

from benchmarks import reference
from planner import Problem, Vehicle, solve
from planner.errors import ProblemError, UnsupportedError
from planner.methods.max_scatter.iterated_local_search import H_1, H_2, improve, new_tour
from planner.run import Run
from planner.search import lockstep
from planner.search.scatter import may_hold_tour, search_scatter
from planner.solution import Trip
from planner.validator import evaluate

PROVED = (
    *("burma14", "ulysses16", "ulysses22", "gr17", "gr21", "gr24", "fri26", "bayg29", "bays29"),
    *("dantzig42", "att48", "eil51", "berlin52"),
)


def search(problem, **terms):
    solution = search_scatter(problem, Run(**terms))
    truth = evaluate(problem, solution.trips)
    assert (truth.faults, truth.shortfall, truth.cost) == ((), 0, solution.cost)
    return solution


def local_search(problem, **terms):
    return solve(problem, "iterated-local-search", **terms)


both = pytest.mark.parametrize("method", [search, local_search])


def windy(seed, size):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (size, 2))
    return np.linalg.norm(points[:, None] - points, axis=2) * rng.uniform(1, 1.5, (size, size))


def patrol(costs, vehicle=None, **options):
    return Problem(costs, [vehicle or Vehicle(trip_cost=5)], objective="scatter", **options)


@both
@pytest.mark.parametrize("vehicle", [Vehicle(0), Vehicle(1, None), Vehicle(1, 0), Vehicle(None)])
@pytest.mark.parametrize("size", [2, 3, 4, 6])
def test_finds_the_optimum(method, vehicle, size):
    problem = patrol(windy(size, size), vehicle)
    orders = permutations(np.flatnonzero(~problem.terminals))
    best = max(evaluate(problem, [Trip(0, order)] if order else []).cost for order in orders)
    assert method(problem).cost == best


@both
def test_avoids_forbidden_legs_or_says_that_it_could_not(method):
    costs = windy(1, 12)
    assert method(patrol(np.where(costs > 90, np.inf, costs))).cost <= 90
    star = np.full((4, 4), np.inf)
    star[0] = star[:, 0] = 1
    with pytest.raises(ProblemError, match="forbidden legs"):
        method(patrol(star))


@both
def test_refuses_by_name(method):
    with pytest.raises(UnsupportedError, match="several vehicles"):
        method(Problem(windy(1, 5), [Vehicle()] * 2, objective="scatter"))
    with pytest.raises(UnsupportedError, match="the total objective"):
        method(Problem(windy(1, 5)))


def test_the_search_is_no_worse_than_the_published_method_on_any_cores(monkeypatch):
    problem, answers = patrol(windy(2, 80)), []
    for cores in (1, 3):
        monkeypatch.setattr(lockstep, "usable_cores", lambda cores=cores: cores)
        answers.append(search(problem))
    assert answers[0] == answers[1]
    assert answers[0].cost >= local_search(problem).cost


@pytest.mark.parametrize("symmetric", [False, True])
def test_the_proof_never_rules_out_a_tour_that_exists(symmetric):
    rng, ruled_out = np.random.default_rng(3), 0
    tours = np.array([(0, *order) for order in permutations(range(1, 6))])
    for _ in range(60):
        usable = rng.random((6, 6)) < 0.4
        usable |= usable.T & symmetric
        if not may_hold_tour(usable):
            ruled_out += 1
            assert not usable[tours, np.roll(tours, -1, axis=1)].all(axis=1).any()
    assert 0 < ruled_out < 60


@pytest.mark.parametrize("move", [H_1, H_2])
@pytest.mark.parametrize("seed", range(5))
def test_a_published_move_is_the_best_of_its_kind(move, seed):
    costs, tour = windy(seed, 9), new_tour(9)

    def shortest(stops):
        return costs[stops, np.roll(stops, -1)].min()

    path = np.roll(tour.stops, -1 - costs[tour.stops, np.roll(tour.stops, -1)].argmin()).tolist()
    moved = [[*path[:at], *path[at + 1 :], path[at]] for at in range(1, 8)]
    turned = [[*path[at::-1], *path[at + 1 :]] for at in range(1, 8)]
    improve(costs, tour, move)
    assert shortest(tour.stops) == max(map(shortest, [path, *(moved if move == H_1 else turned)]))


def test_reaches_the_proved_published_optima(data):
    for case in reference.max_scatter():
        if case.name in PROVED:
            problem = case.load().problem
            assert search(problem).cost == local_search(problem).cost == case.best, case.name
            assert local_search(problem, parameters={"moves": "h1"}).cost <= case.best
