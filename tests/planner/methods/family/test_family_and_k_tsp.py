"""The k-TSP and the family TSP, which share their moves."""

from itertools import combinations, permutations

import numpy as np
import pytest

from benchmarks import reference
from planner import Problem, Vehicle, solve
from planner.errors import PlannerError, UnsupportedError
from planner.methods.family import local_moves
from planner.methods.family.destroy_and_repair import add_cheapest, new_insertions
from planner.methods.family.families import build_families
from planner.solution import Trip
from planner.validator import evaluate

K_TSP = [("k-tsp", name) for name in ("gvns", "hyper-heuristic", "hyper-heuristic-greedy")]
FAMILY = [("family", f"hyper-heuristic{rule}") for rule in ("", "-greedy", "-rand2")]
DRONE = Vehicle(trip_cost=7)


def mission(seed, size, vehicle=DRONE, **options):
    """Asymmetric costs with service, as a mission has."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (size, 2))
    costs = np.linalg.norm(points[:, None] - points, axis=2) + rng.uniform(0, 20, (size, size))
    return Problem(costs, [vehicle], service=rng.uniform(1, 30, size), **options)


def cost_of(problem, stops):
    return evaluate(problem, [Trip(0, tuple(stops))]).cost


def optimum(problem, count):
    tours = permutations(np.flatnonzero(~problem.terminals), count)
    results = (evaluate(problem, [Trip(0, tour)]) for tour in tours)
    return min(result.cost for result in results if not result.shortfall and not result.faults)


@pytest.mark.parametrize(("kind", "method"), K_TSP + FAMILY)
@pytest.mark.parametrize("end", ["start", None, 5])
def test_finds_the_best_few_stops(kind, method, end):
    problem = mission(1, 8, Vehicle(2, end, trip_cost=7), quotas=[3])
    assert solve(problem, method, kind=kind).cost == pytest.approx(optimum(problem, 3))


@pytest.mark.parametrize(("kind", "method"), FAMILY)
def test_takes_each_family_s_quota(kind, method):
    problem = mission(2, 8, groups=[0, 1, 0, 1, 2, 1, 0], quotas=[1, 3, 0])
    assert solve(problem, method, kind=kind).cost == pytest.approx(optimum(problem, 4))


@pytest.mark.parametrize(("kind", "method"), [K_TSP[0], K_TSP[1], FAMILY[0]])
@pytest.mark.parametrize(("size", "quota"), [(1, 0), (2, 1), (5, 0), (5, 1), (5, 2.5), (5, 4)])
def test_visits_just_enough_stops(kind, method, size, quota):
    solution = solve(mission(3, size, quotas=[quota]), method, kind=kind)
    assert sum(len(trip.stops) for trip in solution.trips) == np.ceil(quota)


@pytest.mark.parametrize(("kind", "method"), [K_TSP[0], K_TSP[1], FAMILY[0]])
def test_a_seed_repeats_and_a_time_limit_gives_a_whole_tour(kind, method):
    problem = mission(4, 20, quotas=[12])
    first, again = (solve(problem, method, kind=kind, seed=5) for _ in range(2))
    assert first.trips == again.trips
    assert solve(problem, method, kind=kind, time_limit=1e-9).shortfall == 0


def test_a_barred_stop_is_a_shortfall():
    vehicle = Vehicle(allowed=np.array([1, 1, 0, 1, 1], bool))
    problem = mission(5, 5, vehicle, groups=[0, 0, 1, 1], quotas=[2, 1])
    assert solve(problem, "hyper-heuristic").shortfall == 1


def test_cheapest_insertion_matches_trying_every_stop_at_every_place():
    problem = mission(6, 25, groups=np.arange(24) % 3, quotas=[2, 7, 5])
    _, families = build_families(problem, "the test", "groups of targets")
    row, tour = np.arange(25), []
    add_cheapest(families, new_insertions(families), row, 1)
    while len(tour) < 14:
        short = np.bincount(families.family[tour], minlength=3) < families.visits
        stops = [stop for stop in range(1, 25) if stop not in tour and short[families.family[stop]]]
        grown = ([*tour[:at], stop, *tour[at:]] for stop in stops for at in range(len(tour) + 1))
        tour = min(grown, key=lambda stops: cost_of(problem, stops))
    assert row[1:15].tolist() == tour


def neighbours(move, tour, others):
    if move in ("swap", "two_opt"):
        for a, b in combinations(range(len(tour)), 2):
            inside = tour[a + 1 : b][:: 1 if move == "swap" else -1]
            yield [*tour[:a], tour[b], *inside, tour[a], *tour[b + 1 :]]
        return
    for gone in tour:
        rest = [stop for stop in tour if stop != gone]
        for stop in [gone] if move == "relocate" else others:
            yield from ([*rest[:at], stop, *rest[at:]] for at in range(len(tour)))


@pytest.mark.parametrize("move", ["swap", "relocate", "exchange", "two_opt"])
def test_a_local_move_improves_until_no_neighbour_is_better(move):
    problem = mission(7, 14, quotas=[8])
    _, families = build_families(problem, "the test")
    row = np.arange(14)
    costs = [cost_of(problem, row[1:9])]
    while getattr(local_moves, move)(families, row):
        costs.append(cost_of(problem, row[1:9]))
    assert len(costs) > 1 and (np.diff(costs) < 0).all()
    around = neighbours(move, row[1:9].tolist(), row[9:])
    assert min(cost_of(problem, tour) for tour in around) >= costs[-1] - 1e-9


def test_the_family_method_ends_with_its_local_search():
    problem = mission(8, 40, quotas=[30])
    hasty = {"most_removed": 1, "most_added": 1, "idle_iterations": 1}
    solution = solve(problem, "hyper-heuristic", kind="family", parameters=hasty)
    around = neighbours("relocate", list(solution.trips[0].stops), [])
    assert min(cost_of(problem, tour) for tour in around) >= solution.cost - 1e-9


@pytest.mark.parametrize(
    ("problem", "part"),
    [
        (mission(9, 5, Vehicle(limit=50), quotas=[2]), "a limit on a trip's length"),
        (mission(9, 5, groups=[0, 0, 1, 1], quotas=[1, 1]), "groups of targets"),
        (mission(9, 5, weights=[1, 2, 3, 4], quotas=[5]), "weighted targets"),
    ],
)
def test_the_k_tsp_refuses_by_name(problem, part):
    with pytest.raises(UnsupportedError, match=part):
        solve(problem, "gvns")


def test_senseless_parameters_are_refused():
    with pytest.raises(PlannerError, match="at least one start"):
        solve(mission(9, 5), "gvns", parameters={"starts": 0})


@pytest.mark.parametrize(("kind", "method"), K_TSP + FAMILY)
def test_reaches_the_confirmed_published_values(data, kind, method):
    table = reference.k_tsp() if kind == "k-tsp" else reference.family()
    names = ("burma14", "gr17", "gr21") if kind == "k-tsp" else ("burma14", "bayg29")
    for case in table:
        if case.name.startswith(names):
            cost = round(solve(case.load().problem, method, kind=kind).cost, 2)
            # Taking the best of several results seldom gives the worse one that leaves a basin.
            slack = 0.5 if (kind, method) in FAMILY[1:] else 0
            assert 0 <= case.gap(cost) <= slack, case.name
