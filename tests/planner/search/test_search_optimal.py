"""The search against brute force, on tiny problems that mix every feature at random."""

from itertools import permutations, product
from math import inf

import numpy as np
import pytest

from planner.errors import ProblemError
from planner.problem import Problem, Vehicle
from planner.run import Run
from planner.search.driver import search
from planner.solution import Trip
from planner.travel import Motion, Travel
from planner.validator import evaluate

TERMINALS = 2


def random_travel(rng, stops):
    kind = rng.integers(4)
    if kind == 0:
        table = rng.uniform(5, 100, (stops, stops))
        table[rng.random(table.shape) < rng.choice([0, 0.2])] = inf
        return Travel(table)
    points = rng.uniform(0, 100, (stops, 3))
    if kind == 1:
        return Travel(motion=Motion(points, rounding=rng.choice(["nearest", "floor", "ceil"])))
    motion = Motion(points, 1.2, (0.3, -0.4), top_speed=1.5, climb_rate=2, descent_rate=1)
    if kind == 2:
        return Travel(motion=motion)
    return Travel(rng.uniform(0, 20, (3, 3)), rng.integers(3, size=stops), motion)


def random_vehicle(rng, stops):
    def sometimes(value, otherwise):
        return value if rng.random() < 0.3 else otherwise

    start = int(rng.integers(TERMINALS)) if rng.random() < 0.85 else None
    ends = {"end": sometimes([None, 0, 1][rng.integers(3)], "start"), "origin": sometimes(1, None)}
    return Vehicle(
        start=start,
        **({} if start is None else ends),
        trips=[1, 1, 2, None][rng.integers(4)],
        limit=sometimes(rng.uniform(120, 300), inf),
        origin_limit=sometimes(rng.uniform(100, 250), inf),
        capacity=sometimes(rng.uniform(3, 8), inf),
        trip_cost=sometimes(10.0, 0.0),
        turnaround=sometimes(25.0, 0.0),
        ready=sometimes(40.0, 0.0),
        allowed=sometimes(rng.random(stops) < 0.7, None),
        required=rng.random() < 0.2,
        travel=sometimes(random_travel(rng, stops), None),
    )


def random_problem(seed, visitable, most_vehicles):
    rng = np.random.default_rng(seed)
    stops, targets = TERMINALS + visitable, visitable + 2
    vehicles = [random_vehicle(rng, stops) for _ in range(1 + rng.integers(most_vehicles))]
    for number, vehicle in enumerate(vehicles):
        allowed = np.ones(stops, bool) if vehicle.allowed is None else vehicle.allowed
        allowed[:TERMINALS] = False
        vehicles[number] = Vehicle(**vars(vehicle) | {"allowed": allowed})
    covers = rng.random((stops, targets)) < 1.5 / visitable
    if rng.random() < 0.4:
        covers = np.eye(stops, targets, dtype=bool)
    covers[:TERMINALS] = False
    weights = rng.choice([0, 1, 1, 1.5, 4], targets) if rng.random() < 0.5 else np.ones(targets)
    groups = np.arange(targets) % rng.integers(1, 4)
    return Problem(
        random_travel(rng, stops),
        vehicles,
        covers=covers,
        service=rng.uniform(0, 15, stops) * rng.integers(2),
        demands=rng.integers(1, 5, stops),
        weights=weights,
        groups=groups,
        quotas=np.bincount(groups, weights) * rng.choice([1, 1, 0.5]),
        urgency=rng.uniform(0, 3, targets) if rng.random() < 0.5 else None,
        return_urgency=rng.choice([0, 1.0]),
        objective=["total", "makespan", "latency"][seed % 3],
    )


def every_plan(problem):
    """Each order of each subset, with each stop either staying on a trip or beginning one."""
    vehicles = range(len(problem.vehicles))
    under_way = [v for v in vehicles if problem.vehicles[v].origin is not None]
    for size in range(problem.stop_count - TERMINALS + 1):
        for begins in product([None, *vehicles], repeat=size):
            owners = [vehicle for vehicle in begins if vehicle is not None]
            if (size and begins[0] is None) or owners != sorted(owners):
                continue
            cuts = [place for place, vehicle in enumerate(begins) if vehicle is not None]
            spans = list(zip(owners, cuts, [*cuts[1:], size], strict=False))
            for order in permutations(range(TERMINALS, problem.stop_count), size):
                trips = [Trip(vehicle, order[first:last]) for vehicle, first, last in spans]
                for empty in product([False, True], repeat=len(under_way)):
                    yield [Trip(v, ()) for v, e in zip(under_way, empty, strict=True) if e] + trips


def rank(problem, trips):
    worth = evaluate(problem, trips)
    tie_break = sum(worth.durations) if problem.objective == "makespan" else 0
    return None if worth.faults else tuple(np.round([worth.shortfall, worth.cost, tie_break], 6))


@pytest.mark.parametrize("seed", range(90))
@pytest.mark.filterwarnings("ignore:invalid value")
def test_finds_the_optimum(seed):
    problem = random_problem(seed, visitable=3 + (seed % 5 == 0), most_vehicles=2)
    best = min(filter(None, (rank(problem, trips) for trips in every_plan(problem))), default=None)
    if best is None:
        with pytest.raises(ProblemError, match="required vehicle"):
            search(problem, Run())
    else:
        assert rank(problem, search(problem, Run(effort=5)).trips) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(90))
def test_keeps_every_limit_whatever_it_starts_from(seed):
    problem = random_problem(seed, visitable=70, most_vehicles=5)
    rng = np.random.default_rng(seed)
    junk = tuple(Trip(int(rng.integers(6)), tuple(rng.integers(80, size=12))) for _ in range(6))
    try:
        solution = search(problem, Run(seed, effort=0.05, initial=junk if seed % 2 else None))
    except ProblemError:
        assert any(v.required or v.origin_limit < inf for v in problem.vehicles)
        return
    worth = evaluate(problem, solution.trips)
    assert worth.faults == ()
    again = search(problem, Run(seed + 1, effort=0.01, initial=solution.trips))
    assert rank(problem, again.trips) <= rank(problem, solution.trips)
