"""Choosing hubs, by the default search and by the published bee colony."""

from itertools import combinations, pairwise, permutations

import numpy as np
import pytest

from benchmarks import reference
from planner import Hubs, Problem, Travel, Vehicle, solve
from planner.errors import ProblemError, UnsupportedError
from planner.run import Run
from planner.search import lockstep
from planner.search.hubs import search_hubs
from planner.solution import Trip
from planner.validator import evaluate


def search(problem, **terms):
    solution = search_hubs(problem, Run(**terms))
    truth = evaluate(problem, solution.trips)
    assert (truth.faults, truth.shortfall) == ((), 0)
    assert solution.cost == pytest.approx(truth.cost)
    return solution


def colony(problem, **terms):
    small = {"employed": 15, "onlookers": 15, "scout_limit": 5}
    return solve(problem, "bee-colony", parameters=small, **terms)


both = pytest.mark.parametrize("method", [search, colony])


def sites(seed, size, count, candidates, spares, capacity=np.inf, demands=None):
    """Asymmetric costs, with a link of its own. The first `spares` stops cover nothing."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (size, 2))
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    costs, link = (apart * rng.uniform(1, 1.5, (size, size)) for _ in range(2))
    return Problem(
        costs,
        [Vehicle(None, capacity=capacity, trip_cost=3)] * count,
        covers=np.eye(size)[:, spares:],
        service=rng.uniform(0, 9, size),
        demands=np.arange(size) >= spares if demands is None else demands,
        hubs=Hubs(np.arange(candidates), Travel(link / 2)),
    )


def optimum(problem):
    needed, count = set(problem.covers.nonzero()[0]), len(problem.vehicles)
    best = np.inf
    for hubs in permutations(problem.hubs.candidates, count):
        rest = needed - set(hubs)
        for order in permutations(rest) if hubs[0] == min(hubs) else ():
            for bars in combinations(range(len(rest) + count - 1), count - 1):
                cuts = [0, *(bar - index for index, bar in enumerate(bars)), len(rest)]
                parts = (order[a:b] for a, b in pairwise(cuts))
                result = evaluate(problem, [Trip(n, (hubs[n], *p)) for n, p in enumerate(parts)])
                best = best if result.faults else min(best, result.cost)
    return best


@both
@pytest.mark.parametrize(
    "problem",
    [
        pytest.param(sites(1, 8, 2, 4, 4, capacity=2), id="spare candidates"),
        pytest.param(sites(2, 7, 1, 3, 3), id="one hub"),
        pytest.param(sites(3, 6, 3, 6, 0, capacity=2), id="every stop a candidate"),
        pytest.param(sites(4, 7, 3, 4, 2, capacity=3), id="some candidates cover"),
        pytest.param(sites(5, 4, 3, 4, 4), id="nothing to cover"),
        pytest.param(sites(6, 6, 2, 2, 2, 7, [0, 0, 5, 4, 3, 2]), id="unequal demands"),
        pytest.param(sites(7, 1, 1, 1, 0), id="one stop"),
    ],
)
def test_finds_the_optimum(method, problem):
    assert method(problem).cost == pytest.approx(optimum(problem))


@both
def test_keeps_its_books_on_a_larger_site(method):
    problem = sites(8, 90, 9, 25, 15, capacity=9)
    assert method(problem, effort=0.1).trips == method(problem, effort=0.1).trips
    assert method(problem, time_limit=1e-9).shortfall == 0


def test_the_answer_does_not_depend_on_the_cores(monkeypatch):
    answers = set()
    for cores in (1, 3):
        monkeypatch.setattr(lockstep, "usable_cores", lambda cores=cores: cores)
        answers.add(search(sites(9, 60, 4, 10, 10, capacity=14), effort=0.2).trips)
    assert len(answers) == 1


def test_ctrl_c_gives_the_best_so_far():
    def interrupt(share):
        raise KeyboardInterrupt

    assert search(sites(9, 60, 4, 10, 10), progress=interrupt).interrupted


@both
def test_refuses_what_it_cannot_do(method):
    costs = np.ones((4, 4))
    hubs, free = Hubs(np.arange(2), Travel(costs)), Vehicle(None)
    with pytest.raises(UnsupportedError, match="a limit on a trip's length"):
        method(Problem(costs, [Vehicle(None, limit=9)], hubs=hubs))
    with pytest.raises(UnsupportedError, match="a target that several stops cover"):
        method(Problem(costs, [free], covers=np.ones((4, 1)), hubs=hubs))
    with pytest.raises(ProblemError, match="cannot hold a demand of 6"):
        method(sites(1, 8, 2, 2, 2, capacity=2))
    with pytest.raises(ProblemError, match="fit every stop"):
        method(sites(1, 5, 2, 2, 2, 3, [0, 0, 2, 2, 2]))
    with pytest.raises(ProblemError, match="forbidden legs"):
        method(Problem(np.where(np.arange(4) == 3, np.inf, costs), [free], hubs=hubs))


def test_reaches_the_confirmed_published_values(data):
    for case in reference.interconnected():
        if case.name.startswith("burma14"):
            problem = case.load().problem
            assert search(problem).cost == case.best
            assert 0 <= case.gap(solve(problem, "bee-colony").cost) < 2
        elif case.name == "att48-ST":
            assert search(case.load().problem).cost == case.best
