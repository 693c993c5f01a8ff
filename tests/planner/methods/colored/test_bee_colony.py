from itertools import permutations

import numpy as np
import pytest

from benchmarks import reference
from planner import Problem, Travel, Vehicle, solve
from planner.errors import ProblemError, UnsupportedError
from planner.solution import Trip
from planner.validator import evaluate

QUICK = {"employed": 10, "onlookers": 10, "scout_limit": 5}


def colony(problem, parameters=QUICK, **options):
    return solve(problem, "bee-colony", kind="colored", parameters=parameters, **options)


def costs(seed, size=7):
    return np.random.default_rng(seed).uniform(10, 50, (size, size))


@pytest.mark.parametrize("random_start", [False, True])
def test_finds_the_optimum_for_unlike_vehicles(random_start):
    fleet = [
        Vehicle(0, allowed=np.arange(7) != 2, trip_cost=9),
        Vehicle(1, allowed=np.arange(7) < 5, trip_cost=4, travel=Travel(costs(2))),
    ]
    problem = Problem(costs(1), fleet, service=np.arange(7) + 1)
    shares = (
        evaluate(problem, [Trip(0, order[:cut]), Trip(1, order[cut:])])
        for order in permutations(range(2, 7))
        for cut in range(1, 5)
    )
    best = min(share.cost for share in shares if not share.faults)
    assert colony(problem, QUICK | {"random_start": random_start}).cost == pytest.approx(best)


def test_a_vehicle_that_is_not_worth_its_trip_stays():
    problem = Problem(costs(3), [Vehicle(trip_cost=1000), Vehicle(trip_cost=1)])
    assert [trip.vehicle for trip in colony(problem).trips] == [1]


def test_a_dear_vehicle_that_stays_hides_no_forbidden_leg():
    cut_off = np.where(np.arange(7) == 3, np.inf, costs(6))
    with pytest.raises(ProblemError, match="forbidden legs"):
        colony(Problem(cut_off, [Vehicle(trip_cost=1e6), Vehicle()]))


def test_the_allowed_stops_may_be_a_list():
    assert colony(Problem(costs(4), [Vehicle(allowed=[True] * 6 + [False])] * 2)).shortfall == 1


def test_a_stop_that_nobody_may_visit_is_a_shortfall():
    assert colony(Problem(costs(4), [Vehicle(allowed=np.arange(7) != 3)] * 2)).shortfall == 1


def test_a_seed_repeats():
    problem = Problem(costs(5, 30), [Vehicle()] * 3)
    assert colony(problem, seed=2).trips == colony(problem, seed=2).trips


def test_refuses_what_it_cannot_do():
    with pytest.raises(UnsupportedError, match="the makespan objective"):
        colony(Problem(costs(6), [Vehicle()] * 2, objective="makespan"))
    cut_off = np.where(np.arange(7) == 3, np.inf, costs(6))
    with pytest.raises(ProblemError, match="forbidden legs"):
        colony(Problem(cut_off, [Vehicle()] * 2))


def test_reaches_the_confirmed_published_values(data):
    for case in reference.colored():
        if case.size <= 41:
            assert round(colony(case.load().problem, None).cost, 2) == case.best, case.name
