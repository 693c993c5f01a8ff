"""Keep a problem together with the numbers that its file gives the stops."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby

from planner.arrays import Ints
from planner.problem import Problem
from planner.solution import Solution, Trip


@dataclass(frozen=True, eq=False)
class Instance:
    """An `Instance` is a benchmark problem that can report a solution in its file's own terms."""

    problem: Problem
    nodes: Ints
    """`nodes` holds the file's number for each stop. Two stops may share a node."""
    first_photo: int | None = None
    """In a photo problem, the stops from this one on are photos."""
    unpriced: float = 0.0
    """The benchmark does not count this part of every solution's cost."""

    def cost(self, solution: Solution) -> float:
        """Return the cost of `solution` as the benchmark counts it, without the `unpriced` part."""
        return solution.cost - self.unpriced

    def routes(self, solution: Solution) -> list[list[int]]:
        """List each trip's nodes from its start, without the return, in the vehicles' order."""
        trips = sorted(solution.trips, key=lambda trip: trip.vehicle)
        if not trips and self.problem.vehicles[0].start is not None:
            trips = [Trip(0, ())]
        return [self._route(trip) for trip in trips]

    def photos(self, solution: Solution) -> list[int] | None:
        """Return the nodes at which photos are taken, in a photo problem."""
        if self.first_photo is None:
            return None
        stops = (stop for trip in solution.trips for stop in trip.stops)
        return [int(self.nodes[stop]) for stop in stops if stop >= self.first_photo]

    def _route(self, trip: Trip) -> list[int]:
        start = self.problem.vehicles[trip.vehicle].start
        stops = trip.stops if start is None else (start, *trip.stops)
        route = [int(node) for node, _ in groupby(self.nodes[list(stops)])]
        return route[:-1] if len(route) > 1 and route[-1] == route[0] else route
