from itertools import combinations_with_replacement, permutations

import numpy as np
import pytest

from planner import Motion, Problem, Travel, Trip, UnsupportedError, Vehicle, evaluate, solve


def scattered(stops, salesmen):
    travel = Travel(motion=Motion(np.random.default_rng(2).random((stops + 1, 2))))
    return Problem(travel, [Vehicle(0, None, required=True)] * salesmen)


@pytest.mark.parametrize("objective", ["total", "makespan"])
@pytest.mark.parametrize("seed", range(3))
def test_brute_force_equals_listing_every_solution(seed, objective):
    rng = np.random.default_rng(seed)
    fleet = [
        Vehicle(0, None, required=True),
        Vehicle(0, trip_cost=4, ready=9),
        Vehicle(0, origin=1),
    ]
    problem = Problem(rng.uniform(1, 30, (6, 6)), fleet, service=rng.random(6), objective=objective)
    listed = []
    for order in permutations(range(2, 6)):
        for i, j in combinations_with_replacement(range(1, 5), 2):
            trips = [Trip(0, order[:i]), Trip(1, order[i:j]), Trip(2, order[j:])]
            verdict = evaluate(problem, [trip for trip in trips if trip != (1, ())])
            listed.append((round(verdict.cost, 9), sum(verdict.durations)))
    solution = solve(problem, "brute-force")
    assert solution.optimal
    assert (solution.cost, sum(evaluate(problem, solution.trips).durations)) == pytest.approx(
        min(listed)
    )
    assert solve(problem, "relative-distance").cost >= solution.cost - 1e-9


def test_skipping_unbalanced_splits_can_miss_the_optimum():
    places = np.arange(10)
    problem = Problem(abs(places[:, None] - places), [Vehicle(0, None)] * 3)
    balanced = solve(problem, "brute-force", parameters={"balanced": True})
    assert (solve(problem, "brute-force").cost, balanced.cost, balanced.optimal) == (9, 12, False)


def test_partial_brute_force_keeps_the_split_and_orders_it_exactly():
    problem = scattered(20, 5)
    first, exact = solve(problem, "relative-distance"), solve(problem, "partial-brute-force")
    assert [set(trip.stops) for trip in first.trips] == [set(trip.stops) for trip in exact.trips]
    for trip, duration in zip(exact.trips, evaluate(problem, exact.trips).durations, strict=True):
        alone = Problem(problem.travel.matrix([0, *sorted(trip.stops)]), [Vehicle(0, None)])
        assert duration == pytest.approx(solve(alone, "brute-force").cost)


@pytest.mark.parametrize(("method", "stops"), [("brute-force", 19), ("partial-brute-force", 40)])
def test_sizes_that_cannot_be_finished_are_refused(method, stops):
    with pytest.raises(UnsupportedError, match="more than 18 stops"):
        solve(scattered(stops, 2), method)


def test_a_run_that_is_cut_short_claims_no_optimum():
    solution = solve(scattered(16, 3), "brute-force", time_limit=1e-9)
    assert (solution.optimal, solution.bound, solution.shortfall) == (False, None, 0)
