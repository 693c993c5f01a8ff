"""A routing made to fit its batteries and flight files, measured on the real legs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from missions.route.router import Router, demands
from missions.route.routing import Routing, exit_points, sequences, stay_s
from planner import Trip
from planner.arrays import Floats

_SEARCHES = 5
_EFFORT = 0.1
_ROOM_S = 0.01


def fit(router: Router, routing: Routing) -> Routing:
    """Share the same stops again until each sortie fits. Each search knows more legs exactly.

    Time kept in hand puts the farthest stops out of reach, so the fullest draft is also tried cut.
    """
    caution_s, fullest = 0.0, routing
    for attempt in range(_SEARCHES):
        if router.fits(routing):
            break
        overrun_s = -min(tour.spare_s for tour in routing.tours)
        if attempt > 0 and 0 < overrun_s < np.inf:
            caution_s += overrun_s + attempt
        pool = replace(routing.stops, covers=routing.achieves)
        effort = _EFFORT * router.survey.settings.effort
        routing = routing.rerouted(router.search(pool, routing, caution_s, effort=effort))
        if routing.score[0] <= fullest.score[0]:
            fullest = routing
    drafts = (_cut_if_need_be(router, draft) for draft in dict.fromkeys([routing, fullest]))
    return min(drafts, key=lambda draft: draft.score)


def _cut_if_need_be(router: Router, routing: Routing) -> Routing:
    if router.fits(routing):
        return routing
    return cut(router, routing, sequences(routing.trips, len(router.survey.bases)))


def cut(router: Router, routing: Routing, orders: Sequence[Sequence[int]]) -> Routing:
    """Each drone's stops, kept in their order and cut into sorties where that costs least.

    What no sortie can hold, or no battery is left for, is left out.
    """
    while True:
        trips = [
            Trip(vehicle, stops)
            for vehicle, order in enumerate(orders)
            for stops in _Cutter(router, routing, vehicle, order).sorties()
        ]
        result, known = routing.rerouted(trips), [*router.capacities, *router.halts_s]
        if router.fits(result) or known == [*router.capacities, *router.halts_s]:
            return result


class _Cutter:
    """One drone's stops in order, with the real times of every leg that a cut could need."""

    def __init__(
        self, router: Router, routing: Routing, vehicle: int, order: Sequence[int]
    ) -> None:
        self.survey, self.base = routing.survey, routing.survey.bases[vehicle]
        self.capacity, self.kept_s = router.capacities[vehicle], router.halts_s[vehicle] + _ROOM_S
        stops = routing.stops[np.array(order, np.int64)]
        points, exits = stops.points, exit_points(self.survey, stops)
        out_s = self._seconds(self.base.gate, points) + self.base.climb_s
        home_s = self._seconds(exits, self.base.gate) + self.base.descent_s
        staying_s = stay_s(self.survey, stops, self.base.pace)
        alone = out_s + staying_s + home_s <= self.base.limit_s(False) - self.kept_s
        self.order, self.points = np.array(order, np.int64)[alone], points[alone]
        self.out_s, self.staying_s, self.home_s = out_s[alone], staying_s[alone], home_s[alone]
        self.onward_s = self._seconds(exits[alone][:-1], self.points[1:])
        self.items = demands(stops)[alone]

    def sorties(self) -> list[tuple[int, ...]]:
        """The shortest path through the places where a cut could fall."""
        count, begun = len(self.order), self._made_before_landing()
        cost, cut_before = np.full(count + 1, np.inf), np.zeros(count + 1, np.int64)
        cost[begun] = 0
        for first in range(begun, count):
            durations_s = self._durations_s(first, self.out_s[first], self.base.limit_s(False))
            through = cost[first] + durations_s + self.base.drone.swap_s
            better = np.flatnonzero(through < cost[first + 1 :])
            cost[first + 1 + better], cut_before[first + 1 + better] = through[better], first
        cuts = [count]
        while cuts[0] > begun:
            cuts.insert(0, int(cut_before[cuts[0]]))
        spans = pairwise(cuts if self.base.origin is None else [0, *cuts])
        return [tuple(self.order[a:b].tolist()) for a, b in spans][: self.base.drone.batteries]

    def _made_before_landing(self) -> int:
        """How many of the stops a drone that is in the air can make on its present battery."""
        if self.base.origin is None or not len(self.order):
            return 0
        lead_s = self._seconds(self.base.origin, self.points[:1])[0]
        possible = np.isfinite(self._durations_s(0, lead_s, self.base.limit_s(True)))
        return int(np.flatnonzero(possible).max(initial=-1)) + 1

    def _durations_s(self, first: int, lead_s: float, limit_s: float) -> Floats:
        """Of the sorties from stop `first` to each later one; infinite if one does not fit."""
        legs_s = np.r_[lead_s, self.onward_s[first:]]
        total_s = np.cumsum(legs_s + self.staying_s[first:]) + self.home_s[first:]
        fits = (total_s <= limit_s - self.kept_s) & (self.items[first:].cumsum() <= self.capacity)
        return np.where(fits, total_s, np.inf)

    def _seconds(self, starts: Floats, ends: Floats) -> Floats:
        airspace = self.survey.airspace
        return airspace.legs(*np.broadcast_arrays(starts, ends)).seconds(
            self.base.pace, airspace.frame
        )
