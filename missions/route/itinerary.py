"""Choose the order in which each crew goes round its launch sites."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from missions.route.routing import Routing
from missions.see.scenario import Scenario
from planner import Problem, Vehicle, solve
from planner.arrays import Floats

_EFFORT = 0.3


def order_bases(scenario: Scenario, routing: Routing | None) -> list[int]:
    """Return all the bases, drone by drone, in an order in which its crew could visit them.

    Those that `routing` uses keep their order, and each other goes where it adds least driving.
    """
    used = list(dict.fromkeys(trip.vehicle for trip in routing.trips)) if routing else []
    ordered, known = [], dict[object, list[int]]()
    for own in scenario.crews:
        drives_s = _tabulate_drives(scenario, own)
        path = [1 + own.index(base) for base in used if base in own]
        if not path:
            if (like := drives_s.tobytes()) not in known:
                known[like] = _solve_path(drives_s, np.zeros(len(own)), None)
            path = known[like]
        # A drone in the air lands at its own site, before its crew goes anywhere.
        home = [1 + n for n, base in enumerate(own) if scenario.bases[base].origin is not None]
        path = [0, *dict.fromkeys(home + path), 0]
        for site in sorted(set(range(1, len(own) + 1)) - set(path)):
            before, after = path[:-1], path[1:]
            added_s = drives_s[before, site] + drives_s[site, after] - drives_s[before, after]
            path.insert(1 + len(home) + int(added_s[len(home) :].argmin()), site)
        ordered += [own[site - 1] for site in path[1:-1]]
    return ordered


def reorder_sites(routing: Routing) -> Routing:
    """Return the same sorties, with each crew's launch sites in their best order."""
    scenario, trips = routing.scenario, []
    if len(scenario.crews) == len(scenario.bases):
        return routing
    urgency = routing.earliest(routing.achieves) @ scenario.goals.urgency
    busy_s, waiting = np.zeros((2, len(scenario.bases)))
    for (base, stops), timed in zip(routing.trips, routing.timed, strict=True):
        busy_s[base] += timed.load.battery_s + timed.base.drone.swap_s
        waiting[base] += urgency[list(stops)].sum()
    urgent = scenario.settings.objective == "latency"
    for crew in scenario.crews:
        if own := [base for base in crew if busy_s[base]]:
            drives_s = _tabulate_drives(scenario, own)
            path = _solve_path(drives_s, busy_s[own], waiting[own] if urgent else None)
            trips += [t for site in path for t in routing.trips if t.vehicle == own[site - 1]]
    return routing.rerouted(trips)


def _tabulate_drives(scenario: Scenario, own: Sequence[int]) -> Floats:
    """Return the driving times. Row 0 is where the crew begins, and column 0 is a free end."""
    bases = [scenario.bases[base] for base in own]
    names = [base.launch for base in bases]
    return np.pad(scenario.driving.seconds([bases[0].crew_at, *names], names), ((0, 0), (1, 0)))


def _solve_path(drives_s: Floats, busy_s: Floats, urgency: Floats | None) -> list[int]:
    """Return the best order of the sites, numbered from 1: by time, or by `urgency` if given."""
    if len(busy_s) == 1:
        return [1]
    problem = Problem(
        drives_s,
        [Vehicle(0, end=None)],
        service=np.r_[0, busy_s],
        urgency=None if urgency is None else urgency + 1e-9,
        objective="total" if urgency is None else "latency",
    )
    return list(solve(problem, effort=_EFFORT).trips[0].stops)
