"""Stops slid freely in three dimensions, while all that the routing covers stays covered.

Each sweep takes a third of the stops, no two of them neighbours. A mover must keep in view only
what no stop at rest does, so duties pass from stop to stop as they move. It tries some places near
by and takes one by annealing, if sight and the real legs bear it out.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from missions.route.photos import duties
from missions.route.routing import Routing
from missions.see.stops import row_numbers
from planner.arrays import Bools, Floats, Ints

_TRIALS, _SHORTLIST = 24, 3
_HEAT_M = (0.02, 0.0003)
"""Of the radius of sight: the lengthening that is readily accepted, at first and at last."""
_STEP = (0.003, 0.5)
"""Of the radius of sight: the shortest and longest usual step."""
_TETHER = 5
"""Of the radius of sight. A long leg is tried only this far, as the rest of it hardly changes."""


def slide(routing: Routing, sweeps: int, rng: np.random.Generator) -> Routing:
    if not routing.stops.movable.any():
        return routing
    chain = _Chain(routing, rng)
    for heat_m in routing.survey.radius_m * np.geomspace(*_HEAT_M, sweeps):
        chain.sweep(heat_m)
    stops, points = routing.stops, chain.nodes[: len(routing.stops)]
    moved = np.flatnonzero((points != stops.points).any(axis=1))
    order = np.arange(len(stops))
    order[moved] = len(stops) + np.arange(len(moved))
    covers = routing.survey.sight.covers(points[moved], stops.kits[moved])
    slid = (stops + replace(stops[moved], points=points[moved], covers=covers))[order]
    return Routing(routing.survey, slid, routing.trips)


def log_uniform(
    rng: np.random.Generator, span: tuple[float, float], shape: tuple[int, int]
) -> Floats:
    return np.exp(rng.uniform(np.log(span[0]), np.log(span[1]), shape))


class _Chain:
    """Nodes are the stops, then the fixed points that legs hang from: gates, corners, lane ends."""

    def __init__(self, routing: Routing, rng: np.random.Generator) -> None:
        self.survey, self.stops, self.rng = routing.survey, routing.stops, rng
        self.paces = list(dict.fromkeys(base.pace for base in self.survey.bases))
        self.pace_of = np.zeros(len(self.stops), np.int64)
        self.nodes, self.links = _links(routing)
        for tour in routing.tours:
            self.pace_of[list(tour.stops)] = self.paces.index(tour.base.pace)
        self.legs_s = np.zeros((len(self.nodes), 2))
        self.legs_s[: len(self.stops)] = self._flown(np.arange(len(self.stops)), self.stops.points)
        self.duties_pass = self.survey.settings.objective != "latency"
        self.weights = np.ones((len(self.stops), 2)) if self.duties_pass else _waiting(routing)
        covers = duties(routing)
        self.holders, self.held = row_numbers(covers), covers.indices.astype(np.int64)
        self.wanted = np.bincount(self.held, minlength=len(self.survey.goals)) > 0

    def sweep(self, heat_m: float) -> None:
        rank = np.zeros(len(self.nodes))
        rank[: len(self.stops)] = self.rng.random(len(self.stops)) * self.stops.movable
        movers = np.flatnonzero(rank[: len(self.stops)] > rank[self.links].max(axis=1))
        owners, goals = self._duties_of(movers)
        trials = self._trials(movers, owners, goals)
        present = self._estimate(movers, self.nodes[movers, None])
        lengthening = self._estimate(movers, trials) - present
        # The best of a choice under Gumbel noise is a draw from the Boltzmann distribution.
        noise = heat_m / self.paces[0].speed * self.rng.gumbel(size=(len(movers), _TRIALS + 1))
        appeal = np.nan_to_num(noise[:, 1:] - lengthening - noise[:, :1], nan=-np.inf)
        shortlist = np.argsort(-appeal, axis=1)[:, :_SHORTLIST]
        undecided, picks = np.ones(len(movers), bool), np.full(len(movers), -1)
        rows = np.arange(len(movers))
        for choice in shortlist.T:
            tried = undecided & (appeal[rows, choice] > 0)
            tried &= self._in_sight(tried, trials[rows, choice], owners, goals)
            picks[tried], undecided[tried] = choice[tried], False
        rows = np.flatnonzero(picks >= 0)
        self._move(movers[rows], trials[rows, picks[rows]], lengthening[rows, picks[rows]])

    def _duties_of(self, movers: Ints) -> tuple[Ints, Ints]:
        """Pairs of a row of `movers` and a goal that no stop at rest covers, sorted by row."""
        row_of = np.full(len(self.stops), -1)
        row_of[movers] = np.arange(len(movers))
        rows, keeper = row_of[self.holders], np.full(len(self.wanted), -1)
        shuffled = self.rng.permutation(np.flatnonzero(rows >= 0))
        keeper[self.held[shuffled]] = rows[shuffled]
        keeper[self.held[rows < 0]] = -1
        goals = np.flatnonzero(keeper >= 0)
        goals = goals[np.argsort(keeper[goals], kind="stable")]
        return keeper[goals], goals

    def _trials(self, movers: Ints, owners: Ints, goals: Ints) -> Floats:
        """Movers x trials x 3, in the band and in view of the duties; NaN where there is none."""
        shape = (len(movers), _TRIALS)
        step_m = self.survey.radius_m * log_uniform(self.rng, _STEP, shape)
        xy = self.nodes[movers, None, :2] + step_m[..., None] * self.rng.normal(size=(*shape, 2))
        low, high = self._altitudes(movers, owners, goals, xy)

        # Half the trials keep near the even slope between their neighbours; the rest roam.
        ends = self.nodes[self.links[movers]]
        runs = np.linalg.norm(xy[:, :, None] - ends[:, None, :, :2], axis=-1) + 1e-9
        level = (ends[:, None, :, 2] / runs).sum(axis=-1) / (1 / runs).sum(axis=-1)
        anywhere = low + (high - low) * self.rng.uniform(-0.1, 1.3, shape)
        altitudes = np.clip(np.where(self.rng.random(shape) < 0.5, level, anywhere), low, high)
        return np.dstack([xy, np.where(low <= high, altitudes, np.nan)])

    def _altitudes(
        self, movers: Ints, owners: Ints, goals: Ints, xy: Floats
    ) -> tuple[Floats, Floats]:
        """How low and how high each trial may be, for its duties and for the band."""
        low, high = np.full(xy.shape[:2], -np.inf), np.full(xy.shape[:2], np.inf)
        busy, starts = np.unique(owners, return_index=True)
        if len(busy):
            kits = self.stops.kits[movers[owners]]
            lows, highs = self.survey.sight.altitudes(kits, goals, xy[owners])
            low[busy] = np.maximum.reduceat(lows, starts)
            high[busy] = np.minimum.reduceat(highs, starts)
        possible = low <= high
        floor, ceiling = self.survey.airspace.limits(xy[possible])
        low[possible] = np.maximum(low[possible], floor)
        high[possible] = np.minimum(high[possible], ceiling)
        return low, high

    def _estimate(self, movers: Ints, trials: Floats) -> Floats:
        """The cost of the two straight legs at each trial."""
        before, after = self.nodes[self.links[movers].T][:, :, None]
        steps = np.stack([trials - before, after - trials], axis=-2)
        seconds = np.empty(steps.shape[:-1])
        for index, pace in enumerate(self.paces):
            own = self.pace_of[movers] == index
            seconds[own] = pace.seconds(steps[own])
        return np.asarray((seconds * self.weights[movers, None]).sum(axis=-1))

    def _in_sight(self, tried: Bools, eyes: Floats, owners: Ints, goals: Ints) -> Bools:
        sight, asked = self.survey.sight, tried[owners]
        seen = sight.airspace.visible(eyes[owners[asked]], sight.points[goals[asked]])
        return np.isin(np.arange(len(tried)), owners[asked][~seen], invert=True)

    def _flown(self, stops: Ints, at: Floats) -> Floats:
        """The real seconds of the leg in and the leg out, were `stops` at other places."""
        before, after = self.nodes[self.links[stops].T]
        legs = self.survey.airspace.straight(np.vstack([before, at]), np.vstack([at, after]))
        by_pace = np.array([legs.seconds(pace) for pace in self.paces])
        return by_pace[np.tile(self.pace_of[stops], 2), np.arange(len(legs))].reshape(2, -1).T

    def _move(self, movers: Ints, to: Floats, expected: Floats) -> None:
        legs_s = self._flown(movers, to)
        new, old = ((s * self.weights[movers]).sum(axis=1) for s in (legs_s, self.legs_s[movers]))
        borne_out = (new < np.inf) & (new <= old + np.maximum(expected, 0) + 1e-6)
        movers, to, legs_s = movers[borne_out], to[borne_out], legs_s[borne_out]
        self.nodes[movers], self.legs_s[movers] = to, legs_s
        self.legs_s[self.links[movers], [1, 0]] = legs_s
        if self.duties_pass and len(movers):
            covers = self.survey.sight.covers(to, self.stops.kits[movers])
            kept, wanted = ~np.isin(self.holders, movers), self.wanted[covers.indices]
            self.holders = np.r_[self.holders[kept], movers[row_numbers(covers)[wanted]]]
            self.held = np.r_[self.held[kept], covers.indices[wanted]]


def _links(routing: Routing) -> tuple[Floats, Ints]:
    """The nodes, and for each stop the node that it is flown to from, then the one flown on to."""
    stops, tether_m = routing.stops, _TETHER * routing.survey.radius_m
    nodes, links = list(stops.points), np.zeros((len(stops), 2), np.int64)
    for tour in routing.tours:
        ends = zip(tour.legs, (None, *tour.stops), (*tour.stops, None), strict=True)
        for leg, origin, end in ends:
            for stop, other, side, away in ((end, origin, 0, leg[::-1]), (origin, end, 1, leg)):
                if stop is None:
                    continue
                anchor = _anchor(away, tether_m)
                if other is not None and (anchor == stops.points[other]).all():
                    links[stop, side] = other
                else:
                    links[stop, side] = len(nodes)
                    nodes.append(anchor)
    return np.array(nodes), links


def _anchor(leg: Floats, tether_m: float) -> Floats:
    """The first corner of a leg, or its end; if that is far, a point on the way there."""
    headings = np.diff(leg[:, 0] + 1j * leg[:, 1])
    course = headings[np.argmax(abs(headings) > 0)]
    corner = np.argmax(np.r_[abs(np.angle(headings * course.conj())) > 1e-6, True])
    along = np.r_[0, abs(headings).cumsum()]
    if along[corner] < 2 * tether_m:
        return np.asarray(leg[corner])
    return np.array([np.interp(tether_m, along, axis) for axis in leg.T])


def _waiting(routing: Routing) -> Floats:
    """For each stop, the urgency that its leg in holds up, and that its leg out does; 1 at most."""
    served = duties(routing) @ routing.survey.goals.urgency
    waiting = np.zeros((len(routing.stops), 2))
    later = np.zeros(len(routing.survey.bases))
    for vehicle, stops in reversed(routing.trips):
        for stop in reversed(stops):
            waiting[stop] = later[vehicle] + served[stop], later[vehicle]
            later[vehicle] += served[stop]
    waiting += 0.01 * served.mean() + 1e-12  # The way home is worth a little too.
    return waiting / waiting[:, :1]
