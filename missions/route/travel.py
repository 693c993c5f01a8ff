"""The planner's costs of legs and stops, with nothing dense in stops x stops.

A leg costs its straight flight plus a surcharge for obstacles and hills. Surcharges are worked out
between a few anchors, and each stop pays those of its nearest. The stops of the routing in hand are
anchors, and the legs that they are likely to use are flown out in full. Each of those stops is also
charged what the flight model says that it costs beyond its leg, so that near that routing the
planner's costs are the true ones.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from missions.airspace.spread import spread
from missions.motion.model import FlightModel
from missions.route.routing import NO_WAY_S, Routing, exit_points
from missions.route.ways import are_known, find_legs
from missions.see.scenario import Scenario
from missions.see.stops import NO_LANE, Stops
from planner import Travel
from planner.arrays import Floats, Ints

_DISTURBANCE = 1.0
_UNFLOWN_DOUBT = 4
_LANDMARKS = 300
_MOST_ANCHORS = 2500
_LEGS, _NEIGHBOURS = 1500, (6, 20)
"""About so many legs to near stops are flown out, with so few and so many for each stop."""


class Costs(NamedTuple):
    """The terminals come first in each, and then the stops of a pool."""

    travel: list[Travel]
    """There is one for each base. Drones of the same pace share it."""
    service_s: Floats
    file_shares: Floats
    """They are what each stop takes of a flight file."""


class Network:
    """The planner's stops: first the terminals, then a pool of stops."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        ends = [end for base in scenario.bases for end in (base.gate, base.start(first=True))]
        self.terminals, index = np.unique(ends, axis=0, return_inverse=True)
        self.gates, self.origins = index.reshape(-1, 2).T
        points = np.vstack([scenario.stops.points, self.terminals])
        self._landmarks = np.vstack([self.terminals, points[spread(points, _LANDMARKS)]])
        self._detours_m = scenario.airspace.detours_m(self._landmarks, len(self._landmarks))

    def costs(self, pool: Stops, routing: Routing | None, caution_s: float = 0.0) -> Costs:
        """The stops of `routing` must be the first in the `pool`.

        Each leg between two stops that the routing does not use is made dearer by `caution_s`.
        """
        model, free = self.scenario.bases[0].model, np.zeros(len(self.terminals))
        lane_s = np.where(pool.lanes == NO_LANE, 0, model.corner_s)
        costs = Costs(
            self._travel(pool, routing, caution_s),
            np.r_[free, model.stop_s(pool.photos) + lane_s],
            np.r_[free, model.file_share(pool.photos)],
        )
        if routing is not None:
            # A new stop undoes the refining round it, so it must promise more than its estimate.
            costs.service_s[len(free) :] += _DISTURBANCE * model.corner_s
            self._calibrate(costs, routing)
        return costs

    def _calibrate(self, costs: Costs, routing: Routing) -> None:
        """Make each trip of `routing` cost the planner just what it takes."""
        trips = zip(routing.trips, routing.timed, self._visits(routing), strict=True)
        for (vehicle, stops), trip, visits in trips:
            if not stops or trip.done_s[-1] > NO_WAY_S:
                continue
            base, own = trip.base, visits[1:-1]
            legs_s = costs.travel[vehicle].between(visits[:-1], visits[1:]).cumsum()
            take_off_s = base.model.take_off_s(base.gate_m)
            beyond_s = trip.done_s - legs_s - take_off_s * (trip.timing.pads[0] is not None)
            beyond_s -= base.model.halt_s / 2
            beyond_s[-2] = beyond_s[-1] - (base.overhead_s - take_off_s - base.model.halt_s / 2)
            # No cost may be negative, so a leg that is overestimated is made up for at others.
            beyond_s = np.maximum(np.minimum.accumulate(beyond_s[-2::-1])[::-1], 0)
            costs.service_s[own] = np.diff(beyond_s, prepend=0)
            if trip.load.file_share:
                shares = costs.file_shares[own] + 1e-9
                costs.file_shares[own] = shares * trip.load.file_share / shares.sum()

    def _visits(self, routing: Routing) -> Iterator[Ints]:
        """Yield each trip as the planner numbers it, from its start to its gate."""
        for (vehicle, stops), first in zip(routing.trips, routing.firsts, strict=True):
            start = self.origins[vehicle] if first else self.gates[vehicle]
            yield np.r_[start, np.array(stops, np.int64) + len(self.terminals), self.gates[vehicle]]

    def _travel(self, pool: Stops, routing: Routing | None, caution_s: float) -> list[Travel]:
        scenario, count = self.scenario, len(self.terminals)
        points = np.vstack([self.terminals, pool.points])
        exits = np.vstack([self.terminals, exit_points(scenario, pool)])
        lanes = np.r_[np.full(count, NO_LANE), pool.lanes]
        known = np.arange(count + (len(routing.stops) if routing else 0))
        anchors = self._anchors(points, known, lanes != NO_LANE)
        plain = np.flatnonzero(lanes[anchors] == NO_LANE)
        places = plain[KDTree(points[anchors[plain]]).query(points)[1]]
        places[anchors] = np.arange(len(anchors))

        leaving, arriving = KDTree(self._landmarks).query([exits[anchors], points[anchors]])[1]
        detours_m = self._detours_m[np.ix_(leaving, arriving)]
        homes = self.gates[KDTree(self.terminals[self.gates]).query(points[anchors])[1]]
        origins, ends = self._likely_legs(points, exits, anchors, homes, routing)
        ways = routing.ways if routing else {}
        legs = find_legs(scenario.airspace, ways, exits[origins], points[ends])
        unrefined = ~are_known(ways, exits[origins], points[ends])

        def travel(model: FlightModel) -> Travel:
            # Refining leaves few of the bends that a terrain profile starts with.
            bends = np.sqrt(np.maximum(np.diff(legs.offsets) - 2, 0)) * unrefined
            flown_s = model.paths_s(legs.vertices, legs.offsets) + model.corner_s * bends
            flown_s = np.minimum(flown_s - model.cruise_s(points[ends] - exits[origins]), NO_WAY_S)
            extra_s, flown = detours_m / model.drone.speed, (places[origins], places[ends])
            extra_s[flown] = flown_s
            _spread_surcharges(extra_s, homes)
            extra_s[flown] = flown_s
            motion, paths = model.motion(points), scenario.lanes.paths
            lane_s = np.r_[model.paths_s(paths.vertices, paths.offsets), 0][lanes]
            for row in np.flatnonzero(lanes[anchors] != NO_LANE):
                onward_s = model.cruise_s(points[anchors] - exits[anchors[row]])
                straight_s = motion.between(anchors[row : row + 1], anchors)
                extra_s[row] += lane_s[anchors[row]] + onward_s - straight_s
            extra_s = np.clip(extra_s, 0, NO_WAY_S)
            if caution_s:
                extra_s += caution_s * self._doubts(places, origins, ends, routing)
            np.fill_diagonal(extra_s, 0)
            return Travel(extra_s if extra_s.max() > 1e-9 else None, places, motion)

        models = {base.model.pace: base.model for base in scenario.bases}
        by_pace = {pace: travel(model) for pace, model in models.items()}
        return [by_pace[base.model.pace] for base in scenario.bases]

    def _doubts(self, places: Ints, origins: Ints, ends: Ints, routing: Routing | None) -> Floats:
        """Return how doubtful the cost between each two anchors is. Unflown legs are most so."""
        doubts = np.full((places.max() + 1,) * 2, _UNFLOWN_DOUBT, np.float32)
        doubts[places[origins], places[ends]] = 1
        doubts[: len(self.terminals)] = doubts[:, : len(self.terminals)] = 0
        for visits in self._visits(routing) if routing else ():
            doubts[places[visits[:-1]], places[visits[1:]]] = 0
        return doubts

    def _anchors(self, points: Floats, known: Ints, lanes: Ints) -> Ints:
        """Return the known stops, every lane, and enough others to stand for the rest."""
        terminals, visited = np.split(known, [len(self.terminals)])
        if len(visited) > _MOST_ANCHORS:
            known = np.r_[terminals, visited[spread(points[visited], _MOST_ANCHORS)]]
        others = KDTree(points).query(self._landmarks)[1]
        remote = KDTree(points[known]).query(points[others])[0] > self.scenario.radius_m / 2
        return np.unique(np.r_[known, others[remote], np.flatnonzero(lanes)])

    def _likely_legs(
        self, points: Floats, exits: Floats, anchors: Ints, homes: Ints, routing: Routing | None
    ) -> tuple[Ints, Ints]:
        """Between anchors: the routing's legs, those to near stops, and those to and from home."""
        known = anchors[anchors < len(self.terminals) + (len(routing.stops) if routing else 0)]
        each = min(int(np.clip(_LEGS // len(known), *_NEIGHBOURS)), len(known))
        near = KDTree(points[known]).query(exits[known], range(1, each + 1))[1]
        pairs = [(known.repeat(each), known[near].ravel()), (self.origins, self.gates)]
        pairs += [(anchors, homes), (homes, anchors)]
        for visits in self._visits(routing) if routing else ():
            home = np.full(len(visits) - 2, visits[-1])
            pairs += [(visits[:-1], visits[1:]), (home, visits[1:-1]), (visits[1:-1], home)]
        legs = np.unique(np.hstack(pairs), axis=1)
        origins, ends = legs[:, np.isin(legs, anchors).all(axis=0)]
        return origins, ends


def _spread_surcharges(extra_s: Floats, homes: Ints) -> None:
    """Charge each leg at least for the hills by which its ends' ways home differ.

    The search would otherwise cross a range for nothing, by a leg that was never flown out.
    """
    for home in np.unique(homes).tolist():
        own = np.flatnonzero((homes == home) & (extra_s[:, home] < NO_WAY_S))
        back_s, out_s, block = extra_s[own, home], extra_s[home, own], np.ix_(own, own)
        differences_s = np.maximum(back_s[:, None] - back_s, out_s - out_s[:, None])
        extra_s[block] = np.maximum(extra_s[block], differences_s)
