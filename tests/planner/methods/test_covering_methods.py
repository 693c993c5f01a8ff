"""The exact solver against brute force, and the covering heuristics against the exact solver."""

import signal
from itertools import combinations, permutations
from math import inf

import numpy as np
import pytest

from benchmarks import reference
from planner import (
    Motion,
    Problem,
    ProblemError,
    Travel,
    Trip,
    UnsupportedError,
    Vehicle,
    evaluate,
    solve,
)
from planner.dense.single_tour import build_single_tour
from planner.methods.exact.solver import prove
from planner.methods.photo.generator import FAMILIES, generate
from planner.run import Run

COLONIES = [("bee-colony", "covering"), ("bee-colony", "generalized-covering")]
STOCHASTIC = [*COLONIES, ("genetic", "covering")]
HEURISTICS = [*STOCHASTIC, ("greedy", "photo")]
EVERY = [*HEURISTICS, ("exact", "covering")]


def mission(seed, stops=40, targets=12, share=1.0, limit=inf, **more):
    """Viewpoints in wind, which are not the targets, with service and weights."""
    rng = np.random.default_rng(seed)
    points, ground = rng.uniform(0, [900, 900, 100], (stops, 3)), rng.uniform(0, 900, (targets, 2))
    covers = np.linalg.norm(points[:, None, :2] - ground, axis=2) < 220
    covers[rng.integers(1, stops, targets), np.arange(targets)] = True
    covers[0] = False
    weights = rng.uniform(0.1, 3, targets)
    return Problem(
        Travel(motion=Motion(points, 12, (4, 1), 15, 4, 3)),
        [Vehicle(trip_cost=20, limit=limit)],
        covers=covers,
        service=rng.uniform(4, 9, stops),
        weights=weights,
        quotas=[share * weights.sum()],
        **more,
    )


def tiny(seed):
    """Seven stops on costs that break the triangle inequality, with every feature now and then."""
    rng = np.random.default_rng(seed)
    table = rng.integers(0, 30, (7, 7)) + rng.random((7, 7)) * (seed % 2)
    table[rng.random((7, 7)) < 0.2 * (seed % 5 == 0)] = inf
    table = table if rng.random() < 0.5 else np.minimum(table, table.T)
    np.fill_diagonal(table, 0)
    places = rng.integers(0, 5, 7) if seed % 3 == 0 else None
    start, end = [(0, "start"), (0, "start"), (None, "start"), (0, None), (0, 1)][rng.integers(5)]
    covers = rng.random((7, 6)) < 0.25
    covers[rng.integers(2, 7, 6), np.arange(6)] = True
    covers[[stop for stop in (start, end) if isinstance(stop, int)]] = False
    weights = rng.integers(1, 5, 6)
    return Problem(
        Travel(table, places),
        [Vehicle(start, end, trip_cost=3)],
        covers=covers,
        service=rng.integers(0, 3, 7) * 4,
        weights=weights,
        quotas=[weights.sum() * (1 if start is None else rng.choice([0.5, 0.8, 1]))],
    )


def brute_force(problem):
    vehicle, costs, covers = problem.vehicles[0], problem.travel.matrix(), problem.covers.toarray()
    free, best = np.flatnonzero(~problem.terminals).tolist(), inf
    for stops in (s for size in range(len(free)) for s in combinations(free, size + 1)):
        if problem.weights @ covers[list(stops)].any(axis=0) >= problem.quotas[0] - 1e-9:
            orders = np.array(list(permutations(stops)))
            travel = costs[orders[:, :-1], orders[:, 1:]].sum(axis=1)
            travel += costs[orders[:, -1] if vehicle.start is None else vehicle.start, orders[:, 0]]
            travel += 0 if vehicle.last is None else costs[orders[:, -1], vehicle.last]
            best = min(best, travel.min() + problem.service[list(stops)].sum() + vehicle.trip_cost)
    return best


def proved_unaided(problem):
    """The exact solver with no first tour, so that it must find the optimum itself."""
    honoured = ("a tour with no start", "a quota", "weighted targets")
    return prove(build_single_tour(problem, "the test", *honoured), Run(), None)


@pytest.mark.parametrize("seed", range(120))
def test_exact_agrees_with_brute_force(seed):
    problem = tiny(seed)
    if (best := brute_force(problem)) == inf:
        pytest.skip("this draw has no tour")
    solution = proved_unaided(problem)
    truth = evaluate(problem, solution.trips)
    assert solution.optimal and not truth.faults and truth.shortfall == 0
    assert truth.cost == pytest.approx(best) == solution.bound


@pytest.mark.parametrize("family", FAMILIES)
def test_photo_bound_optimum_and_greedy_come_in_that_order(family):
    problem = generate(family, 4).problem
    greedy, optimum = solve(problem, "greedy"), brute_force(problem)
    assert proved_unaided(problem).cost == pytest.approx(optimum)
    assert 0 < greedy.bound <= optimum + 1e-6 <= greedy.cost + 2e-6
    assert not greedy.optimal


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_exact_does_not_depend_on_the_unit_of_cost(unit):
    table = np.random.default_rng(0).random((25, 25))
    optimum = proved_unaided(Problem(table)).cost
    assert proved_unaided(Problem(table * unit)).cost / unit == pytest.approx(optimum)


def test_exact_says_when_forbidden_legs_leave_no_tour():
    star = np.full((3, 3), inf)
    star[0] = star[:, 0] = 1
    with pytest.raises(ProblemError, match="forbidden leg"):
        proved_unaided(Problem(star))


def test_exact_stopped_early_gives_a_true_bound_and_no_proof(monkeypatch):
    monkeypatch.setattr("planner.slices._SLICE_S", 0)
    problem = mission(3, stops=60, targets=20)
    optimum, table = solve(problem, "exact"), []

    def stop_soon(share):
        table.append(share)
        if len(table) == 6:
            raise KeyboardInterrupt

    early = solve(problem, "exact", progress=stop_soon)
    assert optimum.optimal and early.interrupted and not early.optimal
    assert 20 < early.bound < optimum.cost <= early.cost + 1e-6


@pytest.mark.parametrize(("method", "kind"), STOCHASTIC)
def test_stochastic_methods_reach_the_optimum_of_a_small_mission(method, kind):
    problem = mission(1, stops=30, targets=8)
    assert solve(problem, method, kind=kind).cost == pytest.approx(proved_unaided(problem).cost)


def test_generalized_colony_reaches_the_optimum_under_a_weighted_quota():
    problem = mission(2, stops=30, share=0.6)
    solution = solve(problem, "bee-colony")
    assert solution.shortfall == 0
    assert solution.cost == pytest.approx(proved_unaided(problem).cost)


@pytest.mark.parametrize(("method", "kind"), HEURISTICS)
def test_heuristics_keep_every_rule_of_awkward_problems(method, kind):
    brief = {
        "genetic": {"population": 20, "idle_generations": 50},
        "bee-colony": {"employed": 5, "onlookers": 5, "iterations": 5},
    }.get(method)
    solved = 0
    for seed in (seed for seed in range(60) if seed % 5):
        problem = tiny(seed)
        try:
            answer = solve(problem, method, kind=kind, parameters=brief)
        except UnsupportedError:
            continue
        assert answer.shortfall == 0 and answer.cost >= brute_force(problem) - 1e-9
        solved += 1
    assert solved >= 10


@pytest.mark.parametrize(("method", "kind"), EVERY)
def test_targets_out_of_reach_are_a_shortfall(method, kind):
    table = np.array([[0, 1, 2, inf], [1, 0, 2, inf], [2, 2, 0, inf], [inf, inf, inf, 0]])
    problem = Problem(table, [Vehicle(allowed=np.array([True, True, False, True]))])
    solution = solve(problem, method, kind=kind)
    assert (solution.trips, solution.cost, solution.shortfall) == ((Trip(0, (1,)),), 2, 2)


@pytest.mark.parametrize(("method", "kind"), EVERY)
def test_nothing_to_cover_needs_no_trip(method, kind):
    assert solve(Problem([[0]]), method, kind=kind).trips == ()


@pytest.mark.parametrize(("method", "kind"), EVERY)
def test_what_cannot_be_honoured_is_named(method, kind):
    with pytest.raises(UnsupportedError, match="a limit on a trip's length"):
        solve(mission(0, limit=100), method, kind=kind)
    with pytest.raises(UnsupportedError, match="the latency objective"):
        solve(mission(0, objective="latency"), method, kind=kind)


@pytest.mark.parametrize(("method", "kind"), STOCHASTIC)
def test_a_seed_repeats_and_matters(method, kind):
    brief = (
        {"population": 8, "idle_generations": 3}
        if method == "genetic"
        else {"employed": 2, "onlookers": 0, "rate_from": 0.2, "iterations": 1}
    )
    problem = mission(4, stops=400, targets=80)
    first, again, *others = (
        solve(problem, method, kind=kind, seed=seed, parameters=brief).trips
        for seed in (1, 1, 2, 3, 4, 5)
    )
    assert first == again and set(others) != {first}


@pytest.mark.parametrize(("method", "kind"), HEURISTICS)
def test_ctrl_c_and_the_clock_leave_a_whole_answer(method, kind):
    problem, shares = mission(5), []
    stopped = solve(
        problem, method, kind=kind, progress=lambda _: signal.raise_signal(signal.SIGINT)
    )
    hurried = solve(problem, method, kind=kind, time_limit=1e-9, progress=shares.append)
    assert stopped.interrupted and not hurried.interrupted and shares == [1]
    assert stopped.shortfall == hurried.shortfall == 0


@pytest.mark.parametrize(
    ("cases", "name", "methods"),
    [
        (reference.covering, "eil51-7", ["bee-colony", "genetic", "exact"]),
        (reference.generalized_covering, "S3", ["bee-colony", "exact"]),
        (reference.tsp, "att48", ["exact"]),
        (reference.tsp, "ftv33", ["exact"]),
    ],
)
def test_published_optima_are_reached(data, cases, name, methods):
    case = next(case for case in cases() if case.name == name)
    for method in methods:
        solution = solve(case.load().problem, method, kind=case.kind)
        assert solution.cost == pytest.approx(case.best, abs=0.005)
        assert solution.optimal == (method == "exact")
