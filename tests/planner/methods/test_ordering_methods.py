"""What the ordering and sharing methods all promise. `solve` validates each answer."""

import signal
from math import inf

import numpy as np
import pytest

from planner import Motion, PlannerError, Problem, Travel, UnsupportedError, Vehicle, solve
from planner.catalogue import PUBLISHED

pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.parametrize(
        ("kind", "method"),
        [
            (kind, method)
            for kind in ("tsp", "multi-depot", "mtsp", "repairman")
            for method in PUBLISHED[kind]
            if method != "exact"
        ],
    ),
]


def posed(kind, travel, end="start", **vehicle):
    starts = [0, 0, 1, 2] if kind in ("multi-depot", "mtsp") else [0]
    return Problem(
        travel,
        [Vehicle(start, end, trip_cost=30, ready=5, **vehicle) for start in starts],
        service=np.linspace(4, 9, len(travel)),
        objective={"repairman": "latency", "multi-depot": "total"}.get(kind, "makespan"),
    )


def windy(stops):
    points = np.random.default_rng(stops).random((stops, 3)) * [2000, 2000, 100]
    return Travel(motion=Motion(points, 12, (4, 3), 15, 4, 3))


@pytest.mark.parametrize("end", ["start", None, 3])
def test_a_mission_in_wind_is_served_whole_and_repeats(kind, method, end):
    problem, shares = posed(kind, windy(15), end), []
    solution = solve(problem, method, kind=kind, seed=3, progress=shares.append)
    assert (solution.shortfall, solution.interrupted, shares[-1]) == (0, False, 1)
    assert solve(problem, method, kind=kind, seed=3).trips == solution.trips


@pytest.mark.parametrize("stops", range(5))
def test_tiny_problems(kind, method, stops):
    terminals = 3 if kind in ("multi-depot", "mtsp") else 1
    solution = solve(posed(kind, windy(terminals + stops)), method, kind=kind)
    assert sum(len(trip.stops) for trip in solution.trips) == stops


@pytest.mark.parametrize("places", [np.zeros(9), np.arange(9), np.arange(9) // 3])
def test_stops_in_one_place_or_in_a_line(kind, method, places):
    travel = Travel(motion=Motion(np.column_stack([places, places])))
    assert solve(posed(kind, travel), method, kind=kind).shortfall == 0


def test_some_forbidden_legs_are_avoided(kind, method):
    costs = windy(14).matrix()
    costs[np.random.default_rng(0).random(costs.shape) < 0.1] = inf
    assert solve(posed(kind, costs), method, kind=kind).shortfall == 0


def test_a_stop_that_cannot_be_reached_is_an_error(kind, method):
    costs = windy(8).matrix()
    costs[:, 5] = inf
    with pytest.raises(PlannerError, match="forbidden leg"):
        solve(posed(kind, costs), method, kind=kind)


def test_with_no_time_there_is_still_an_answer(kind, method):
    assert solve(posed(kind, windy(16)), method, kind=kind, time_limit=1e-9).shortfall == 0


def test_ctrl_c_gives_the_answer_so_far(kind, method, monkeypatch):
    monkeypatch.setattr("planner.slices._SLICE_S", 0)
    table = []

    def interrupt_once(share):
        table.append(share)
        if len(table) == 3:
            signal.raise_signal(signal.SIGINT)

    solution = solve(posed(kind, windy(16)), method, kind=kind, progress=interrupt_once)
    assert (solution.interrupted, solution.shortfall) == (True, 0)


def test_a_limit_is_refused(kind, method):
    with pytest.raises(UnsupportedError, match="limit on a trip's length"):
        solve(posed(kind, windy(8), limit=1e6), method, kind=kind)
