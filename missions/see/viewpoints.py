"""Propose viewpoints: over the targets, between them, round them and at the edge of sight."""

from __future__ import annotations

from math import ceil, cos, radians, sin, sqrt

import numpy as np
import shapely
from scipy.spatial import KDTree

from missions.airspace.space import Airspace
from missions.airspace.spread import thin_on_grid
from missions.see.lookouts import find_places, fit_heights, try_fans
from missions.see.records import SHOWN
from missions.see.sight import Sight, best_height_m, radius_m
from missions.see.stops import Stops, row_numbers
from missions.settings.model import Settings
from planner.arrays import Floats, Ints

_STEPS_PER_RADIUS = 4
_USUAL_COLUMNS, _COLUMNS_PER_TARGET = 2000, 1
_OVERHEAD_PER_RADIUS = 3
"""One viewpoint overhead serves all the targets in a square this much smaller than the radius."""
_ALIKE = 2
"""This many viewpoints that show the very same goals are kept. Refining finds those between."""
_USUAL_EDGES, _EDGES_PER_TARGET = 7000, 2
_CROWD = 30
"""Where a viewpoint sees this many targets, half as many are put on the edges of their sight."""
_EDGE_BEARINGS, _EDGE_NEIGHBOURS, _EDGE_ITERATIONS = 8, 10, 4
_EDGE_SPACING, _EDGE_INSET = 0.01, 0.9995
"""Edge points keep this share of the radius of sight apart, and lie at this share of it."""
_USUAL_AIMED, _AIMED_PER_GOAL, _TRIES = 6000, (2, 20), 3
"""Goals that are not plain get about `_USUAL_AIMED` viewpoints, within these bounds for each."""
_FRINGE_M = 50.0
_CLOSE_LOOK_QUANTILES = np.array([0, 0.01, 0.03, 0.1, 0.3, 0.55, 0.8, 0.99])


class Viewpoints:
    """`Viewpoints` propose stops for the drones that carry one payload, within one airspace."""

    def __init__(self, airspace: Airspace, settings: Settings, sight: Sight, payload: int) -> None:
        self.airspace, self._sight, self.payload = airspace, sight, payload
        range_m = sight.payloads[payload].range_m
        self._radius_m = radius_m(settings, range_m)
        self._farthest_m = range_m * cos(radians(settings.min_view_angle))
        self._rise_m = best_height_m(settings, range_m) - settings.target_height + 1
        self._serves = sight.serves[payload]
        if airspace.key:
            near = airspace.open_ground.buffer(self._farthest_m + _FRINGE_M, quad_segs=4)
            self._serves = self._serves & shapely.intersects_xy(near, *sight.points[:, :2].T)
        self._share = self._serves.sum() / max(sight.serves[payload].sum(), 1)
        """The usual number of viewpoints is scaled by this airspace's share of the marks."""
        self._points = sight.points[self._serves]
        self._tree = KDTree(self._points[:, :2])

    @property
    def has_work(self) -> bool:
        return bool(len(self._points))

    def generate(self, targets: int, rng: np.random.Generator) -> Stops:
        """Return a wide choice of stops, thinned where several show the same goals.

        `targets` is the number of marks that are parts of targets, which come before the samples.
        """
        most = ceil(self._share * max(_USUAL_COLUMNS, _COLUMNS_PER_TARGET * targets))
        columns = np.vstack(
            [
                self._sample_lattice(most),
                self._sample_overhead(),
                self._sample_midpoints(),
                self._sample_rim(),
            ]
        )
        floor, ceiling = self.airspace.limits(columns)
        columns, floor, ceiling = (a[np.isfinite(floor)] for a in (columns, floor, ceiling))
        ideal = np.clip(self.find_ideal_altitudes(columns), floor, ceiling)
        low, high = (self._make_stops(columns, altitudes) for altitudes in (ideal, ceiling))
        shared = np.bincount(row_numbers(low.covers * high.covers), minlength=len(columns))
        high_adds = np.diff(high.covers.indptr) > shared
        low_adds = np.diff(low.covers.indptr) > shared * high_adds
        edges = self._sight.stops(
            np.vstack([self._sample_edges(targets, rng), self._draw_aimed(rng)]), self.payload
        )
        return thin_stops(low[low_adds] + high[high_adds], _ALIKE, rng) + edges[edges.photos > 0]

    def look_closely(self, goals: Ints, gates: Floats) -> Stops:
        """Return a few stops for each of `goals`, out of a fan of hundreds of places.

        The place that is nearest to `gates` is among them, and the rest lie ever farther off.
        """
        found, homes = [], KDTree(gates)
        for looks in try_fans(self._sight, self.airspace, self.payload, goals[self._serves[goals]]):
            eyes, owners = (column[looks.verdicts == SHOWN] for column in looks[:2])
            order = np.lexsort([homes.query(eyes)[0], owners])
            _, first, counts = np.unique(owners[order], return_index=True, return_counts=True)
            picks = first[:, None] + counts[:, None] * _CLOSE_LOOK_QUANTILES
            found.append(eyes[order[np.unique(picks.astype(np.int64))]])
        return self._sight.stops(np.vstack(found), self.payload)

    def _make_stops(self, xy: Floats, altitudes: Floats) -> Stops:
        return self._sight.stops(np.column_stack([xy, altitudes]), self.payload)

    def find_ideal_altitudes(self, xy: Floats) -> Floats:
        """Return over each place the altitude that sees farthest, by the nearest mark's height."""
        if not len(self._points):
            return np.zeros(len(xy))
        return np.asarray(self._points[self._tree.query(xy)[1], 2] + self._rise_m)

    def _sample_lattice(self, most: int) -> Floats:
        """Return up to about `most` places of a hexagonal lattice, each within sight of a point."""
        step_m = self._radius_m / _STEPS_PER_RADIUS
        while True:
            basis = step_m * np.array([[1, 0], [0.5, sqrt(3) / 2]])
            cells = np.unique(np.round(self._points[:, :2] @ np.linalg.inv(basis)) @ [1, 1j])
            span = np.arange(-_STEPS_PER_RADIUS - 2, _STEPS_PER_RADIUS + 3)
            around = np.unique(cells[:, None] + (span[:, None] + 1j * span).ravel())
            xy = np.column_stack([around.real, around.imag]) @ basis
            xy = xy[self._tree.query(xy)[0] <= self._farthest_m]
            if len(xy) <= 1.1 * most:
                return np.asarray(xy)
            step_m *= sqrt(len(xy) / most)

    def _sample_overhead(self) -> Floats:
        """Return places straight over the points with few neighbours, one to a small square."""
        alone = self._tree.query(self._points[:, :2], 8)[0][:, -1] > self._radius_m / 2
        first = thin_on_grid(self._points, self._radius_m / _OVERHEAD_PER_RADIUS)
        return np.asarray(self._points[first[alone[first]], :2])

    def _sample_midpoints(self) -> Floats:
        """Return places midway between neighbours so far apart that the lattice may miss them."""
        xy = self._points[:, :2]
        distances, neighbours = self._tree.query(xy, 5)
        far = (distances > 1.5 * self._radius_m) & (distances < 2 * self._farthest_m)
        return np.unique((xy[np.nonzero(far)[0]] + xy[neighbours[far]]) / 2, axis=0)

    def _sample_edges(self, targets: int, rng: np.random.Generator) -> Floats:
        """Return points at the very edge of a target's sight, and where two such edges cross.

        A short path turns at just such points, so they show the search what an order really costs.
        """
        points = self._sight.points[:targets][
            (self._serves & self._sight.marks.are_plain)[:targets]
        ]
        if not len(points):
            return np.empty((0, 3))
        tree, xy, count = KDTree(points[:, :2]), points[:, :2], len(points)
        in_view = tree.count_neighbors(tree, self._radius_m) / count
        most = int(
            max(self._share * _USUAL_EDGES, _EDGES_PER_TARGET * count) / (1 + in_view / _CROWD)
        )
        away_m, near = tree.query(xy, range(2, _EDGE_NEIGHBOURS + 2))
        rows, columns = np.nonzero((away_m > 0) & (away_m < 2 * self._radius_m))
        pairs = np.column_stack([rows, near[rows, columns]])
        pairs = rng.permutation(np.unique(np.vstack([pairs, pairs[:, ::-1]]), axis=0))[: most // 2]
        shares = np.arange(0, count, 1 / min((most - len(pairs)) / count, _EDGE_BEARINGS))
        alone = np.minimum(shares.astype(np.int64), count - 1)
        bearings = 2 * np.pi * (shares + rng.random(count)[alone])
        first, second = (points[np.r_[side, alone]] for side in pairs.T)
        eyes = self._on_edge(first, second, np.r_[np.full(len(pairs), np.nan), bearings])
        return eyes[thin_on_grid(eyes, _EDGE_SPACING * self._radius_m)]

    def _on_edge(self, first: Floats, second: Floats, bearings: Floats) -> Floats:
        """Return points on the edge of `first`'s sight: at `bearings`, or if NaN on `second`'s too.

        The band sets the altitude, that sets how far each target is seen, and that sets the place.
        """
        range_m, angle = self._sight.cone(self.payload, of_samples=False)
        apart, sine = (second - first)[:, :2] @ [1, 1j] + 1e-9, sin(radians(angle))
        ideal = np.maximum(first, second)[:, 2] + range_m * sine
        altitudes, radii_m = ideal, np.full((2, len(first)), self._radius_m)
        for _ in range(_EDGE_ITERATIONS):
            own_m, other_m = _EDGE_INSET * radii_m
            cosine = (own_m**2 + abs(apart) ** 2 - other_m**2) / (2 * own_m * abs(apart))
            crossing = np.angle(apart) + np.arccos(np.clip(cosine, -1, 1))
            turn = np.where(np.isnan(bearings), crossing, bearings)
            xy = first[:, :2] + own_m[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
            floor, ceiling = self.airspace.limits(xy)
            eyes = np.column_stack([xy, np.clip(altitudes, floor, ceiling)])
            altitudes = np.where(np.isnan(floor), ideal, np.clip(ideal, floor, ceiling))
            drops_m = np.clip(altitudes - [first[:, 2], second[:, 2]], 1, range_m - 1)
            slants_m = np.minimum(drops_m / max(sine, 1e-9), range_m)
            radii_m = np.sqrt(slants_m**2 - drops_m**2)
        return np.asarray(eyes[np.isfinite(eyes[:, 2])])

    def _draw_aimed(self, rng: np.random.Generator) -> Floats:
        """Return random points that show the goals with a side, a size or a range of their own."""
        sight, goals = self._sight, np.flatnonzero(self._serves & ~self._sight.marks.are_plain)
        if not len(goals):
            return np.empty((0, 3))
        tree = KDTree(sight.points[goals, :2])
        in_view = tree.count_neighbors(tree, self._radius_m) / len(goals)
        each = np.clip(self._share * _USUAL_AIMED / len(goals), *_AIMED_PER_GOAL) / (
            1 + in_view / _CROWD
        )
        owners = np.resize(rng.permutation(goals), _TRIES * ceil(each * len(goals)))
        runs_m = sight.find_ranges_m(self.payload, owners) * rng.random(len(owners)) ** 0.5
        xy = find_places(sight.marks.rows[owners], runs_m, rng.uniform(-1, 1, len(owners)))
        rows, lowest, highest = fit_heights(sight, self.airspace, self.payload, xy, owners)
        altitudes = np.clip(self.find_ideal_altitudes(xy[rows]), lowest, highest)
        eyes = np.column_stack([xy[rows], np.where(rows % 2, altitudes, highest)])
        verdicts = sight.judge(eyes, self.payload, np.arange(len(rows)), owners[rows])
        return np.asarray(eyes[verdicts == SHOWN][: len(owners) // _TRIES])

    def _sample_rim(self) -> Floats:
        """Return places along the edge of the obstacles that hold points."""
        enclosed = self._points[~self.airspace.in_the_open(self._points[:, :2]), :2]
        if not len(enclosed):
            return np.empty((0, 2))
        step_m = self._radius_m / _STEPS_PER_RADIUS / 2
        edge = shapely.get_coordinates(self.airspace.open_ground.boundary.segmentize(step_m))
        edge = edge[KDTree(enclosed).query(edge)[0] <= self._farthest_m]
        return np.asarray(edge[thin_on_grid(edge, step_m)])


def thin_stops(stops: Stops, alike: int, rng: np.random.Generator) -> Stops:
    """Keep at most `alike` stops with the same goals and drones, and none that shows nothing."""
    marks = rng.integers(2**40, size=stops.covers.shape[1] + stops.allowed.shape[1])
    kinds = stops.covers @ marks[: stops.covers.shape[1]]
    kinds += stops.allowed @ marks[stops.covers.shape[1] :]
    order = np.lexsort([rng.random(len(stops)), kinds])
    rank = np.arange(len(stops)) - np.searchsorted(kinds[order], kinds[order])
    kept = np.sort(order[rank < alike])
    return stops[kept[np.diff(stops.covers.indptr)[kept] > 0]]
