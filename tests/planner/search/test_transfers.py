"""Vehicles that move from depot to depot between their trips."""

from itertools import permutations, product

import numpy as np
import pytest

from planner import Motion, Problem, ProblemError, Travel, Trip, Vehicle, evaluate, solve


def on_a_line(objective="makespan", transfer=5.0, **terms):
    points = np.array([[0, 0], [100, 0], [10, 0], [90, 0]])
    fleet = [
        Vehicle(0, turnaround=1, **terms),
        Vehicle(1, turnaround=1, transfers=[transfer], **terms),
    ]
    return Problem(Travel(motion=Motion(points)), fleet, objective=objective)


def test_a_transfer_is_on_the_clock():
    trips = [Trip(1, (3,)), Trip(0, (2,))]
    assert evaluate(on_a_line(trips=2), trips).cost == 20 + 1 + 5 + 20
    assert evaluate(on_a_line("latency", trips=2), trips).cost == 10 + 36
    assert evaluate(on_a_line(trips=1), trips).faults == ("vehicle 0 makes 2 trips, above its 1",)


@pytest.mark.parametrize(("transfer", "trips", "cost"), [(5, 2, 46), (500, 2, 180), (5, 1, 180)])
def test_a_vehicle_moves_on_only_where_that_pays_and_it_has_a_trip_left(transfer, trips, cost):
    assert solve(on_a_line(transfer=transfer, trips=trips)).cost == cost


def test_transfers_must_follow_the_vehicles_before():
    with pytest.raises(ProblemError, match="vehicle 1 needs one finite transfer more"):
        Problem(np.ones((3, 3)), [Vehicle(0), Vehicle(1, transfers=[1, 2])])


@pytest.mark.parametrize(("seed", "objective"), list(product(range(3), ["makespan", "latency"])))
def test_the_search_finds_the_best_of_all_plans(seed, objective):
    rng = np.random.default_rng(seed)
    travel = Travel(motion=Motion(rng.uniform(0, 100, (7, 2))))
    drives = travel.matrix([0, 1, 2]) / 3
    fleet = [Vehicle(d, trips=3, limit=400, transfers=drives[:d, d], ready=d) for d in range(3)]
    fleet = [*fleet, Vehicle(0, ready=60)]
    problem = Problem(travel, fleet, objective=objective, urgency=rng.uniform(1, 5, 4))
    plans = (
        [
            Trip(v, tuple(s for s, w in zip(order, owners, strict=True) if w == v))
            for v in set(owners)
        ]
        for order in permutations(range(3, 7))
        for owners in product(range(4), repeat=4)
        if list(owners) == sorted(owners)
    )
    best = min(worth.cost for trips in plans if not (worth := evaluate(problem, trips)).faults)
    assert solve(problem, seed=seed).cost <= best + 1e-9
