"""Give the planner its costs of legs and stops, with nothing dense in stops x stops.

A leg costs its straight flight plus a surcharge for obstacles and hills. Surcharges are worked out
between a few anchors, and each stop pays those of its nearest. The stops of the routing in hand are
anchors, and the legs that they are likely to use are flown out in full. Each of those stops is also
charged what the flight model says that it costs beyond its leg, so that near that routing the
planner's costs are the true ones.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from missions.airspace.space import Airspace
from missions.airspace.spread import spread
from missions.fleet.bases import group_by_airspace
from missions.motion.model import FlightModel
from missions.route.routing import NO_WAY_S, Routing, exit_points
from missions.route.ways import are_known, find_legs
from missions.see.scenario import Scenario
from missions.see.stops import NO_LANE, Stops
from planner import Travel
from planner.arrays import Bools, Floats, Ints

_DISTURBANCE = 1.0
_UNFLOWN_DOUBT = 4
_LANDMARKS, _FEWEST_LANDMARKS = 300, 60
_MOST_ANCHORS = 2500
_LEGS, _NEIGHBOURS = 1500, (6, 20)
"""About `_LEGS` legs to near stops are flown out in full, within these bounds for each stop."""


class Costs(NamedTuple):
    """`Costs` price the planner's legs and stops: the terminals first, then a pool's stops."""

    travel: list[Travel]
    """`travel` has an entry for each base. Drones of the same pace and airspace share one."""
    service_s: Floats
    file_shares: Floats
    """`file_shares` holds the share of a flight file that each stop takes."""


class _Sector(NamedTuple):
    """A `_Sector` holds the bases that share an airspace, and the detours among its landmarks."""

    airspace: Airspace
    bases: list[int]
    landmarks: Floats
    detours_m: Floats


class Network:
    """A `Network` numbers the planner's stops and prices the legs between them.

    The terminals come first, and then a pool of stops. A terminal is a base's gate, or the start of
    a drone that is in the air.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        ends = [end for base in scenario.bases for end in (base.gate, base.start(first=True))]
        self.terminals, index = np.unique(ends, axis=0, return_inverse=True)
        self.gates, self.origins = index.reshape(-1, 2).T
        groups = group_by_airspace(scenario.bases).items()
        landmarks = max(_LANDMARKS // len(groups), _FEWEST_LANDMARKS)
        self._sectors = [self._build_sector(airspace, own, landmarks) for airspace, own in groups]

    def _build_sector(self, airspace: Airspace, bases: list[int], most: int) -> _Sector:
        """Return a sector with its terminals and at most `most` further landmarks."""
        stops, ends = self.scenario.stops, np.unique(np.r_[self.gates[bases], self.origins[bases]])
        points = np.vstack(
            [stops.points[stops.allowed[:, bases].any(axis=1)], self.terminals[ends]]
        )
        landmarks = np.vstack([self.terminals[ends], points[spread(points, most)]])
        return _Sector(airspace, bases, landmarks, airspace.detours_m(landmarks, len(landmarks)))

    def costs(self, pool: Stops, routing: Routing | None, caution_s: float = 0.0) -> Costs:
        """Return the costs over a `pool`, in which the stops of `routing` must come first.

        Each leg between two stops that the routing does not use is made dearer by `caution_s`.
        """
        model, free = self.scenario.bases[0].model, np.zeros(len(self.terminals))
        lane_s, lane_shares = self.scenario.lanes.price(model)[:, pool.lanes]
        lane_s += model.corner_s * (pool.lanes != NO_LANE)
        travel = {
            base: own
            for sector in self._sectors
            for base, own in self._travel(sector, pool, routing, caution_s).items()
        }
        costs = Costs(
            [travel[base] for base in range(len(travel))],
            np.r_[free, model.stop_s(pool.photos) + lane_s],
            np.r_[free, model.file_share(pool.photos) + lane_shares],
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

    def _visits(self, routing: Routing, among: list[int] | None = None) -> Iterator[Ints]:
        """Yield each trip from those bases as the planner numbers it, from start to gate."""
        for (vehicle, stops), first in zip(routing.trips, routing.firsts, strict=True):
            if among is not None and vehicle not in among:
                continue
            start = self.origins[vehicle] if first else self.gates[vehicle]
            yield np.r_[start, np.array(stops, np.int64) + len(self.terminals), self.gates[vehicle]]

    def _travel(
        self, sector: _Sector, pool: Stops, routing: Routing | None, caution_s: float
    ) -> dict[int, Travel]:
        """Return the costs for each of the sector's bases."""
        scenario, count = self.scenario, len(self.terminals)
        points = np.vstack([self.terminals, pool.points])
        exits = np.vstack([self.terminals, exit_points(scenario, pool)])
        lanes = np.r_[np.full(count, NO_LANE), pool.lanes]
        inside = np.r_[np.zeros(count, bool), pool.allowed[:, sector.bases].any(axis=1)]
        inside[self.gates[sector.bases]] = inside[self.origins[sector.bases]] = True
        visits = list(self._visits(routing, sector.bases)) if routing else []
        known = np.flatnonzero(inside[: count + (len(routing.stops) if routing else 0)])
        anchors = self._anchors(sector, points, known, inside, lanes != NO_LANE)
        plain = np.flatnonzero(lanes[anchors] == NO_LANE)
        places = plain[KDTree(points[anchors[plain]]).query(points)[1]]
        places[anchors] = np.arange(len(anchors))

        leaving, arriving = KDTree(sector.landmarks).query([exits[anchors], points[anchors]])[1]
        detours_m = sector.detours_m[np.ix_(leaving, arriving)]
        gates = self.gates[sector.bases]
        homes = gates[KDTree(self.terminals[gates]).query(points[anchors])[1]]
        homeward = (self.origins[sector.bases], gates), (anchors, homes), (homes, anchors)
        origins, ends = _list_likely_legs(points, exits, anchors, known, homeward, visits)
        ways = routing.ways if routing else {}
        legs = find_legs(sector.airspace, ways, exits[origins], points[ends])
        unrefined = ~are_known(sector.airspace, ways, exits[origins], points[ends])

        def travel(model: FlightModel) -> Travel:
            # Refining leaves few of the bends that a terrain profile starts with.
            bends = np.sqrt(np.maximum(np.diff(legs.offsets) - 2, 0)) * unrefined
            flown_s = model.paths_s(legs.vertices, legs.offsets) + model.corner_s * bends
            flown_s = np.minimum(flown_s - model.cruise_s(points[ends] - exits[origins]), NO_WAY_S)
            extra_s, flown = detours_m / model.drone.speed, (places[origins], places[ends])
            extra_s[flown] = flown_s
            _spread_surcharges(extra_s, places[homes])
            extra_s[flown] = flown_s
            motion, paths = model.motion(points), scenario.lanes.paths
            lane_s = np.r_[model.paths_s(paths.vertices, paths.offsets), 0][lanes]
            for row in np.flatnonzero(lanes[anchors] != NO_LANE):
                onward_s = model.cruise_s(points[anchors] - exits[anchors[row]])
                straight_s = motion.between(anchors[row : row + 1], anchors)
                extra_s[row] += lane_s[anchors[row]] + onward_s - straight_s
            extra_s = np.clip(extra_s, 0, NO_WAY_S)
            if caution_s:
                extra_s += caution_s * _find_doubts(
                    places, origins, ends, (anchors < count).sum(), visits
                )
            np.fill_diagonal(extra_s, 0)
            return Travel(extra_s if extra_s.max() > 1e-9 else None, places, motion)

        bases = {number: scenario.bases[number] for number in sector.bases}
        models = {base.model.pace: base.model for base in bases.values()}
        by_pace = {pace: travel(model) for pace, model in models.items()}
        return {number: by_pace[base.model.pace] for number, base in bases.items()}

    def _anchors(
        self, sector: _Sector, points: Floats, known: Ints, inside: Bools, lanes: Bools
    ) -> Ints:
        """Return, of the stops `inside` a sector, the known ones, the lanes and a few others."""
        terminals, visited = np.split(known, [known.searchsorted(len(self.terminals))])
        if len(visited) > _MOST_ANCHORS:
            known = np.r_[terminals, visited[spread(points[visited], _MOST_ANCHORS)]]
        others = np.flatnonzero(inside)[KDTree(points[inside]).query(sector.landmarks)[1]]
        remote = KDTree(points[known]).query(points[others])[0] > self.scenario.radius_m / 2
        return np.unique(np.r_[known, others[remote], np.flatnonzero(lanes & inside)])


def _list_likely_legs(
    points: Floats,
    exits: Floats,
    anchors: Ints,
    known: Ints,
    homeward: Sequence[tuple[Ints, Ints]],
    trips: Sequence[Ints],
) -> tuple[Ints, Ints]:
    """Return the legs between anchors: those of `trips`, to near stops, and to and from home."""
    known = np.intersect1d(known, anchors)
    each = min(int(np.clip(_LEGS // len(known), *_NEIGHBOURS)), len(known))
    near = KDTree(points[known]).query(exits[known], range(1, each + 1))[1]
    pairs = [(known.repeat(each), known[near].ravel()), *homeward]
    for visits in trips:
        home = np.full(len(visits) - 2, visits[-1])
        pairs += [(visits[:-1], visits[1:]), (home, visits[1:-1]), (visits[1:-1], home)]
    legs = np.unique(np.hstack(pairs), axis=1)
    origins, ends = legs[:, np.isin(legs, anchors).all(axis=0)]
    return origins, ends


def _find_doubts(
    places: Ints, origins: Ints, ends: Ints, terminals: int, trips: Sequence[Ints]
) -> Floats:
    """Return how doubtful the cost between each two anchors is. Unflown legs are most so."""
    doubts = np.full((places.max() + 1,) * 2, _UNFLOWN_DOUBT, np.float32)
    doubts[places[origins], places[ends]] = 1
    doubts[:terminals] = doubts[:, :terminals] = 0
    for visits in trips:
        doubts[places[visits[:-1]], places[visits[1:]]] = 0
    return doubts


def _spread_surcharges(extra_s: Floats, homes: Ints) -> None:
    """Charge each leg at least for the hills by which its ends' ways home differ.

    The search would otherwise cross a range for nothing, by a leg that was never flown out.
    """
    for home in np.unique(homes).tolist():
        own = np.flatnonzero((homes == home) & (extra_s[:, home] < NO_WAY_S))
        back_s, out_s, block = extra_s[own, home], extra_s[home, own], np.ix_(own, own)
        differences_s = np.maximum(back_s[:, None] - back_s, out_s - out_s[:, None])
        extra_s[block] = np.maximum(extra_s[block], differences_s)
