"""Other solvers, each run with its own defaults. Their answers are costed by our validator.

They are no dependencies of Sightroute: `pip install elkai pyvrp`, and OR-Tools in an environment
of its own, since it pins its own versions of other libraries.
"""

from __future__ import annotations

import json
import subprocess
from collections import Counter
from collections.abc import Sequence
from math import inf, isfinite
from pathlib import Path

import numpy as np

from planner import Instance, Trip
from planner.validator import evaluate

_SCALE = 10_000
"""PyVRP takes whole numbers."""


def lkh(instance: Instance, seconds: float) -> float:
    """One run of LKH on a plain TSP. It takes no time limit."""
    import elkai

    tour = elkai.DistanceMatrix(_whole_costs(instance)).solve_tsp(runs=1)
    return _tour_cost(instance, tour[:-1])


def ortools(python: str, instance: Instance, seconds: float) -> float:
    """OR-Tools' guided local search on a plain TSP, under the interpreter `python`."""
    script = Path(__file__).with_name("ortools_tour.py")
    request = json.dumps({"costs": _whole_costs(instance), "seconds": seconds})
    answer = subprocess.run(
        [python, "-I", script], input=request, stdout=subprocess.PIPE, text=True, check=True
    )
    return _tour_cost(instance, json.loads(answer.stdout))


def pyvrp(instance: Instance, seconds: float) -> float:
    """PyVRP on a multi-depot problem whose depots follow its customers."""
    from pyvrp import Model, solve
    from pyvrp.stop import MaxRuntime

    problem, model = instance.problem, Model()
    places = [model.add_location(x, y) for x, y, _ in problem.travel.motion.points]
    fleet = Counter(problem.vehicles)
    for vehicle, count in fleet.items():
        depot = model.add_depot(places[vehicle.start])
        limit = {"shift_duration": int(_SCALE * vehicle.limit)} if isfinite(vehicle.limit) else {}
        model.add_vehicle_type(count, int(_SCALE * vehicle.capacity), depot, depot, **limit)
    for stop in np.flatnonzero(~problem.terminals):
        demand, service = int(_SCALE * problem.demands[stop]), int(_SCALE * problem.service[stop])
        model.add_client(places[stop], demand, service_duration=service)
    data, costs = model.data(), np.ceil(_SCALE * problem.travel.matrix()).astype(np.int64)
    data = data.replace(distance_matrices=[costs], duration_matrices=[costs])
    unused = [iter(np.flatnonzero([v is kind for v in problem.vehicles])) for kind in fleet]
    trips = [
        Trip(next(unused[route.vehicle_type()]), tuple(a.idx for a in route if a.is_client()))
        for route in solve(data, MaxRuntime(seconds), collect_stats=False).best.routes()
    ]
    return _cost(instance, trips)


def _whole_costs(instance: Instance) -> list[list[int]]:
    return instance.problem.travel.matrix().astype(np.int64).tolist()


def _tour_cost(instance: Instance, tour: list[int]) -> float:
    start = tour.index(instance.problem.vehicles[0].start)
    return _cost(instance, [Trip(0, (*tour[start + 1 :], *tour[:start]))])


def _cost(instance: Instance, trips: Sequence[Trip]) -> float:
    worth = evaluate(instance.problem, trips)
    return inf if worth.faults or worth.shortfall else worth.cost - instance.unpriced
