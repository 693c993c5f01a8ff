"""Costs worked out by hand, on stops along a line at x = 0, 10, 20 and 50."""

from math import inf, nan

import pytest

from planner import Hubs, Motion, Problem, ProblemError, Travel, Trip, Vehicle, evaluate

LINE = Travel(motion=Motion([[0, 0], [10, 0], [20, 0], [50, 0]]))
TWO_TRIPS = [Trip(0, (1, 2)), Trip(0, (3,))]


@pytest.mark.parametrize(
    ("objective", "cost"),
    [
        ("total", 45 + 104),
        ("makespan", 7 + 45 + 100 + 104),
        ("latency", 21 + 32 + 206),
        ("scatter", 10),
    ],
)
def test_each_objective(objective, cost):
    vehicle = Vehicle(trips=2, trip_cost=3, turnaround=100, ready=7)
    problem = Problem(LINE, [vehicle], service=[0, 1, 1, 1], objective=objective)
    worth = evaluate(problem, TWO_TRIPS)
    assert (worth.cost, worth.durations, worth.faults) == (cost, (45, 104), ())


@pytest.mark.parametrize(
    ("vehicle", "fault"),
    [
        (Vehicle(trips=2, limit=99), "above its limit"),
        (Vehicle(trips=2, capacity=1), "above its capacity"),
        (Vehicle(trips=1), "makes 2 trips"),
        (Vehicle(trips=2, allowed=[True, True, True, False]), "visits stop 3"),
    ],
)
def test_each_limit(vehicle, fault):
    (found,) = evaluate(Problem(LINE, [vehicle], demands=[0, 1, 1, 1]), TWO_TRIPS).faults
    assert fault in found


def test_a_stop_visited_twice_and_a_forbidden_leg_are_faults():
    problem = Problem([[0, 1, inf], [1, 0, 1], [1, 1, 0]], [Vehicle(trips=2)])
    assert len(evaluate(problem, [Trip(0, (2, 1)), Trip(0, (1,))]).faults) == 2


def test_the_shortfall_is_counted_by_group():
    problem = Problem(LINE, weights=[1, 2, 4], groups=[0, 0, 1], quotas=[2, 3])
    assert evaluate(problem, [Trip(0, (1,))]).shortfall == 1 + 3


def test_motion_follows_the_wind_triangle_and_the_rates():
    points = [[0, 0, 0], [120, 0, 0], [0, 120, 0], [0, 1, 60]]
    motion = Motion(points, 13, drift=(5, 0), top_speed=15, climb_rate=4, descent_rate=3)
    costs = Travel(motion=motion).matrix()
    assert costs[0, 1:] == pytest.approx([120 / 15, 120 / 12, 60 / 4])
    assert costs[1:, 0] == pytest.approx([120 / 8, 120 / 12, 60 / 3])


@pytest.mark.parametrize(
    "terms",
    [
        {"quotas": [4]},
        {"service": [1]},
        {"vehicles": [Vehicle(9)]},
        {"covers": [[True]] * 4},
        {"return_urgency": -1},
        {"return_urgency": nan},
        {"vehicles": [Vehicle(None)], "hubs": Hubs([4], LINE)},
        {"vehicles": [Vehicle(None)], "hubs": Hubs([1], Travel([[0, 1], [1, 0]]))},
    ],
)
def test_a_problem_that_contradicts_itself_is_refused(terms):
    with pytest.raises(ProblemError):
        Problem(LINE, **terms)


@pytest.mark.parametrize("rate", ["top_speed", "climb_rate", "descent_rate"])
def test_a_rate_that_is_no_number_is_refused(rate):
    with pytest.raises(ProblemError, match="must be above 0"):
        Motion([[0, 0]], **{rate: nan})
