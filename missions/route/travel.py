"""Travel costs for the planner, with nothing dense in stops x stops.

A leg costs its straight flight plus a toll for obstacles and hills. Tolls are worked out between
a few anchors, and each stop pays those of its nearest. The stops of the routing in hand are
anchors, and the legs that they are likely to use are flown out in full, so that near that routing
the planner's costs are the true ones.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from missions.airspace.pace import Pace
from missions.airspace.spread import spread
from missions.route.routing import Routing, exit_points, hover_s, stay_s
from missions.see.stops import NO_LANE, Stops
from missions.see.survey import Survey
from planner import Travel
from planner.arrays import Floats, Ints

_LANDMARKS = 300
_MOST_ANCHORS = 2500
_LEGS, _NEIGHBOURS = 1500, (6, 20)
"""About so many legs to near stops are flown out, with so few and so many for each stop."""
_NO_WAY_S = 1e6
"""Dearer than any battery, yet finite: a stop may have a way where its anchor has none."""


class Network:
    """The planner's stops: first the terminals, then a pool of stops."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        ends = [end for base in survey.bases for end in (base.gate, base.start(first=True))]
        self.terminals, index = np.unique(ends, axis=0, return_inverse=True)
        self.gates, self.origins = index.reshape(-1, 2).T
        points = np.vstack([survey.stops.points, self.terminals])
        self._landmarks = np.vstack([self.terminals, points[spread(points, _LANDMARKS)]])
        self._detours_m = survey.airspace.detours_m(self._landmarks, len(self._landmarks))

    def travel(self, pool: Stops, routing: Routing | None) -> dict[Pace, Travel]:
        """Costs for each pace. The stops of `routing` must be the first in the `pool`."""
        survey, count = self.survey, len(self.terminals)
        points = np.vstack([self.terminals, pool.points])
        exits = np.vstack([self.terminals, exit_points(survey, pool)])
        lanes = np.r_[np.zeros(count, bool), pool.lanes != NO_LANE]
        known = np.arange(count + (len(routing.stops) if routing else 0))
        anchors = self._anchors(points, known, lanes)
        plain = np.flatnonzero(~lanes[anchors])
        places = plain[KDTree(points[anchors[plain]]).query(points)[1]]
        places[anchors] = np.arange(len(anchors))

        leaving, arriving = KDTree(self._landmarks).query([exits[anchors], points[anchors]])[1]
        detours_m = self._detours_m[np.ix_(leaving, arriving)]
        origins, ends = self._likely_legs(points, exits, anchors, routing)
        legs = survey.airspace.legs(exits[origins], points[ends])
        travel = {}
        for pace in dict.fromkeys(base.pace for base in survey.bases):
            motion = pace.motion(points)
            lane_s = np.r_[np.zeros(count), stay_s(survey, pool, pace) - hover_s(survey, pool)]
            tolls = detours_m / pace.speed
            for row in np.flatnonzero(lanes[anchors]):
                onward_s = pace.seconds(points[anchors] - exits[anchors[row]])
                straight_s = motion.between(anchors[row : row + 1], anchors)
                tolls[row] += lane_s[anchors[row]] + onward_s - straight_s
            flown_s = lane_s[origins] + legs.seconds(pace, survey.airspace.frame)
            tolls[places[origins], places[ends]] = flown_s - motion.between(origins, ends)
            tolls = np.clip(tolls, 0, _NO_WAY_S)
            np.fill_diagonal(tolls, 0)
            travel[pace] = Travel(tolls if tolls.max() > 1e-9 else None, places, motion)
        return travel

    def _anchors(self, points: Floats, known: Ints, lanes: Ints) -> Ints:
        """The known stops, every lane, and enough others to stand for the rest."""
        terminals, visited = np.split(known, [len(self.terminals)])
        if len(visited) > _MOST_ANCHORS:
            known = np.r_[terminals, visited[spread(points[visited], _MOST_ANCHORS)]]
        others = KDTree(points).query(self._landmarks)[1]
        remote = KDTree(points[known]).query(points[others])[0] > self.survey.radius_m / 2
        return np.unique(np.r_[known, others[remote], np.flatnonzero(lanes)])

    def _likely_legs(
        self, points: Floats, exits: Floats, anchors: Ints, routing: Routing | None
    ) -> tuple[Ints, Ints]:
        """Between anchors: the routing's legs, those to near stops, and those to and from home."""
        known = anchors[anchors < len(self.terminals) + (len(routing.stops) if routing else 0)]
        each = min(int(np.clip(_LEGS // len(known), *_NEIGHBOURS)), len(known))
        near = KDTree(points[known]).query(exits[known], range(1, each + 1))[1]
        pairs = [(known.repeat(each), known[near].ravel()), (self.origins, self.gates)]
        flown = zip(routing.trips, routing.tours, strict=True) if routing else ()
        for (vehicle, stops), tour in flown:
            gate, visited = self.gates[vehicle], np.array(stops, np.int64) + len(self.terminals)
            start = self.origins[vehicle] if tour.first else gate
            pairs.append((np.r_[start, visited], np.r_[visited, gate]))
            home = np.full_like(visited, gate)
            pairs += [(home, visited), (visited, home)]
        legs = np.unique(np.hstack(pairs), axis=1)
        origins, ends = legs[:, np.isin(legs, anchors).all(axis=0)]
        return origins, ends
