"""A routing made to fit its batteries and flight files, measured on the real legs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from missions.fleet.bases import Base
from missions.route.router import Router, demands
from missions.route.routing import Routing, exit_points, sequences, stay_s
from planner import Trip
from planner.arrays import Floats

_SEARCHES = 5
_EFFORT = 0.1
_ROOM_S = 0.01


def fit(router: Router, routing: Routing) -> Routing:
    """Share the same stops again until each sortie fits. Each search knows more legs exactly."""
    caution_s = 0.0
    for attempt in range(_SEARCHES):
        if _fits(router, routing):
            return routing
        overrun_s = -min(tour.spare_s for tour in routing.tours)
        if attempt > 0 and 0 < overrun_s < np.inf:
            caution_s += overrun_s + attempt
        pool = replace(routing.stops, covers=routing.achieves)
        effort = _EFFORT * router.survey.settings.effort
        routing = routing.rerouted(router.search(pool, routing, caution_s, effort=effort))
    if _fits(router, routing):
        return routing
    return cut(router, routing, sequences(routing.trips, len(router.survey.bases)))


def cut(router: Router, routing: Routing, orders: Sequence[Sequence[int]]) -> Routing:
    """Each drone's stops, kept in their order and cut into sorties where that costs least.

    What no sortie can hold, or no battery is left for, is left out.
    """
    while True:
        trips = [
            Trip(vehicle, stops)
            for vehicle, (base, order) in enumerate(zip(router.survey.bases, orders, strict=True))
            for stops in _sorties(routing, base, order, router.capacities[vehicle])
        ]
        result, capacities = routing.rerouted(trips), router.capacities.copy()
        if _fits(router, result) or (capacities == router.capacities).all():
            return result


def _fits(router: Router, routing: Routing) -> bool:
    """A sortie that overfills a flight file also teaches the router how much one may hold."""
    if any(tour.spare_s < 0 for tour in routing.tours):
        return False
    fullness, items = router.fullness(routing), demands(routing.stops)
    for (vehicle, stops), share in zip(routing.trips, fullness, strict=True):
        if share > 1 and len(stops) > 1:
            allowed = max(0.98 * items[list(stops)].sum() / share, items.max())
            router.capacities[vehicle] = min(router.capacities[vehicle], allowed)
    return bool((fullness <= 1).all())


def _sorties(
    routing: Routing, base: Base, order: Sequence[int], capacity: float
) -> list[tuple[int, ...]]:
    survey, stops = routing.survey, routing.stops[np.array(order, np.int64)]
    exits, gates = exit_points(survey, stops), np.broadcast_to(base.gate, stops.points.shape)

    def seconds(starts: Floats, ends: Floats) -> Floats:
        return survey.airspace.legs(starts, ends).seconds(base.pace, survey.airspace.frame)

    staying_s, items = stay_s(survey, stops, base.pace), demands(stops)
    out_s, home_s = (
        base.climb_s + seconds(gates, stops.points),
        seconds(exits, gates) + base.descent_s,
    )
    alone = out_s + staying_s + home_s <= base.limit_s(False) - _ROOM_S
    if not alone.all():
        return _sorties(routing, base, np.array(order)[alone].tolist(), capacity)
    onward_s = np.r_[0, seconds(exits[:-1], stops.points[1:])]

    def durations(first: int, lead_s: float, limit_s: float) -> Floats:
        """Of the sorties from stop `first` to each later one; infinite for those that do not fit."""
        legs_s = np.r_[lead_s, onward_s[first + 1 :]]
        total_s = np.cumsum(legs_s + staying_s[first:]) + home_s[first:]
        fits = (total_s <= limit_s - _ROOM_S) & (np.cumsum(items[first:]) <= capacity)
        return np.where(fits, total_s + base.drone.swap_s, np.inf)

    cost, cut_before = np.r_[0, np.full(len(order), np.inf)], np.zeros(len(order) + 1, np.int64)
    airborne_stops = 0
    if base.origin is not None and len(order):
        lead_s = seconds(base.origin[None], stops.points[:1])[0]
        possible = np.flatnonzero(np.isfinite(durations(0, lead_s, base.limit_s(True))))
        airborne_stops = int(possible.max(initial=-1)) + 1
        cost[airborne_stops] = 0
    for first in range(airborne_stops, len(order)):
        through = cost[first] + durations(first, out_s[first], base.limit_s(False))
        better = first + 1 + np.flatnonzero(through < cost[first + 1 :])
        cost[better], cut_before[better] = through[better - first - 1], first
    cuts = [len(order)]
    while cuts[0] > airborne_stops:
        cuts.insert(0, int(cut_before[cuts[0]]))
    cuts = cuts if base.origin is None else [0, *cuts]
    return [tuple(order[first:last]) for first, last in pairwise(cuts)][: base.drone.batteries]
