"""What the search promises about its runs, and its answers where the best is known by hand."""

from math import inf

import numpy as np
import pytest

from planner import Motion, Problem, Travel, Trip, Vehicle, solve
from planner.methods.photo.generator import generate
from planner.run import Run
from planner.search import driver


def on_a_line(*xs):
    return Travel(motion=Motion(np.column_stack([xs, np.zeros(len(xs))])))


def survey(stops=300, targets=400, **terms):
    rng = np.random.default_rng(0)
    points, places = rng.uniform(0, 100, (stops, 2)), rng.uniform(0, 100, (targets, 2))
    covers = np.linalg.norm(points[:, None] - places, axis=2) < 15
    covers[0] = False
    drones = [Vehicle(trips=None, limit=260, trip_cost=3, turnaround=10)] * 2
    travel = Travel(motion=Motion(points, drift=(0.2, 0)))
    return Problem(travel, drones, covers=covers, service=np.full(stops, 2), **terms)


def test_the_answer_depends_on_the_seed_but_not_on_the_cores(monkeypatch):
    def trips(cores, seed):
        monkeypatch.setattr(driver, "usable_cores", lambda: cores)
        return solve(survey(objective="makespan"), seed=seed, effort=0.03).trips

    assert trips(1, seed=0) == trips(2, seed=0) == trips(7, seed=0) != trips(2, seed=1)


@pytest.mark.parametrize("terms", [{"effort": 0.05}, {"time_limit": 0.05}, {"time_limit": 1e-9}])
def test_progress_rises_to_one_and_any_budget_covers_everything(terms):
    shares = []
    assert solve(survey(), progress=shares.append, **terms).shortfall == 0
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)


def test_ctrl_c_gives_the_best_so_far():
    def interrupt(share):
        if share > 0:
            raise KeyboardInterrupt

    solution = solve(survey(), effort=1e6, progress=interrupt)
    assert solution.interrupted
    assert solution.shortfall == 0


def test_a_warm_start_is_kept_or_bettered():
    good = solve(survey(), effort=0.5)
    assert solve(survey(), seed=1, effort=1e-6, initial=good.trips).cost <= good.cost + 1e-9


def test_a_warm_start_beyond_the_limit_is_cut_into_trips():
    problem = Problem(on_a_line(0, 4, 5, -4, -5), [Vehicle(trips=None, limit=10)])
    solution = solve(problem, initial=[Trip(0, (1, 2, 3, 4))])
    assert sorted(sorted(trip.stops) for trip in solution.trips) == [[1, 2], [3, 4]]


def test_one_battery_goes_where_most_weight_is():
    problem = Problem(on_a_line(0, 1, 2, 3, -5), [Vehicle(limit=10)], weights=[1, 1, 1, 3.5])
    solution = solve(problem)
    assert (solution.trips, solution.shortfall) == ((Trip(0, (4,)),), 3)


def test_the_drone_that_does_not_set_the_makespan_flies_a_tidy_route():
    xs = [0, 1000, *-np.random.default_rng(0).permutation(np.arange(1, 61))]
    problem = Problem(on_a_line(*xs), [Vehicle()] * 2, objective="makespan")
    solution = solve(problem, effort=0.5)
    tours = [np.take(xs, [0, *trip.stops, 0]) for trip in solution.trips]
    assert sorted(np.abs(np.diff(tour)).sum() for tour in tours) == [120, 2000]


def test_finds_the_one_tour_of_a_ring():
    ring = np.random.default_rng(0).permutation(12)
    table = np.full((12, 12), inf)
    table[ring, np.roll(ring, 1)] = table[np.roll(ring, 1), ring] = 1
    solution = solve(Problem(table), effort=5)
    assert (solution.cost, solution.shortfall) == (12, 0)


def test_tours_a_lattice_by_its_shortest_legs():
    points = np.stack(np.meshgrid(range(12), range(12)), axis=-1).reshape(-1, 2)
    assert solve(Problem(Travel(motion=Motion(points)))).cost == pytest.approx(144)


@pytest.mark.parametrize("family", ["6B", "7B", "8B"])
def test_long_legs_between_clusters_do_not_use_up_the_effort(family):
    problem = generate(family, 45, seed=3).problem
    assert solve(problem, effort=0.3).cost == pytest.approx(solve(problem, "exact").cost)


@pytest.mark.parametrize(
    "problem",
    [
        Problem([[0.0]]),
        Problem(on_a_line(0, 1), quotas=[0]),
        Problem(on_a_line(0, 1), covers=np.zeros((2, 3), bool)),
        Problem(on_a_line(0, 9), [Vehicle(limit=1)]),
    ],
)
def test_stays_at_home_when_there_is_nothing_to_gain(problem):
    assert driver.search(problem, Run()).trips == ()
