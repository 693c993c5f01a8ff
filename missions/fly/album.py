"""Work out what the shots of a routing give each target: its pixel size, views and walls."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from math import ceil, floor

import numpy as np

from missions.mission import Reason, Target
from missions.route.photos import find_sharp_m
from missions.route.routing import Routing
from missions.see.aim import find_nearest_m
from missions.see.facades import Facade
from missions.see.sides import Sides
from missions.see.stops import build_incidence, row_numbers
from missions.structure import Pose, Wall
from planner.arrays import Floats

_OF_THE_WALL = frozenset(
    {Reason.PARTY_WALL, Reason.HIDDEN, Reason.UNFACED, Reason.TOO_FINE, Reason.NO_DATA}
)
"""No more flying would show wall that is missing for these reasons, so its prism counts as seen."""


class Album:
    """An `Album` indexes the shots of a routing by the goals that they show."""

    def __init__(self, routing: Routing) -> None:
        self._routing, self._sight = routing, routing.scenario.sight
        self._shots = routing.shots or ()
        self._stops = routing.stops[np.array([shot.stop for shot in self._shots], np.int64)]
        shows = build_incidence([shot.shows for shot in self._shots], len(self._sight.points))
        rows, view = row_numbers(shows), self._sight.arrays
        _, farthest_m = self._sight.marks.measure_m(self._stops.points[rows], shows.indices)
        pixels_rad = view.lenses["pixel_rad"][self._stops.payloads[rows]]
        self._gsds_cm, self._shown_by = np.full(shows.shape[1], np.inf), shows.T.tocsr()
        np.minimum.at(self._gsds_cm, shows.indices, 100 * pixels_rad * farthest_m)

    def find_gsd_cm(self, goal: int) -> float | None:
        """Return the finest pixel size that a goal gets, if any shot shows it."""
        return _round_up(self._gsds_cm[goal]) if np.isfinite(self._gsds_cm[goal]) else None

    def credit_sides(
        self, target: Target, parts: range, reasons: Sequence[str | None], facade: Facade | None
    ) -> Target:
        """Return a many-sided target with what its shots and its earlier photos show of it.

        `parts` are its goals: its views, then its patches of wall. `reasons` says why each is not
        covered, or has None.
        """
        first, end = self._shown_by.indptr[[parts.start, parts.stop]]
        shots = np.unique(self._shown_by.indices[first:end])
        poses = [*target.earlier, *(self._poses[shot] for shot in shots)]
        sharp_m = np.r_[np.zeros(len(target.earlier)), self._sharp_m[shots]]
        sides = Sides(self._sight.optics, target, poses, sharp_m)
        views = len(parts) - (facade.patches.max() + 1 if facade else 0)
        walls: tuple[Wall, ...] = ()
        lacking = [] if sides.has_views else [*filter(None, reasons[:views]), Reason.ONE_SIDED]
        if facade and target.structure:
            missing_m2 = _find_missing(facade, sides, reasons[views:])
            walls = tuple(_describe_walls(target.structure.walls, sides.wall_shares, missing_m2))
            whys = [why for why, _ in sum(missing_m2, Counter[str]()).most_common()]
            lacking += [why for why in whys if why not in _OF_THE_WALL]
            lacking += [] if sides.shows.any() else whys
        return replace(
            target,
            seen=not lacking,
            seen_earlier=not lacking and not len(shots),
            reason=lacking[0] if lacking else None,
            gsd_cm=sides.gsd_cm and _round_up(sides.gsd_cm),
            views_deg=tuple(sides.bearings_deg[sides.views].round(1).tolist()),
            walls=walls,
        )

    @cached_property
    def _poses(self) -> list[Pose]:
        frame, points = self._sight.optics.frame, self._stops.points
        places = np.column_stack([frame.to_lonlat(points[:, :2]), points[:, 2]])
        aims_deg = np.degrees([(shot.yaw, shot.pitch) for shot in self._shots])
        aims_deg[:, 0] -= frame.true_north_deg(points[:, :2])
        cameras = np.array([(*own.fov_deg, own.pixel_rad) for own in self._sight.payloads])
        table = np.hstack([places, aims_deg, cameras[self._stops.payloads]])
        return [Pose(*row) for row in table.tolist()]

    @cached_property
    def _sharp_m(self) -> Floats:
        """Return for each shot the distance beyond which nothing blurs at its speed."""
        nearest_m = find_nearest_m(self._sight, self._routing.stops, self._shots)
        return np.minimum(find_sharp_m(self._routing), nearest_m - 1e-6)


def _find_missing(
    facade: Facade, sides: Sides, reasons: Sequence[str | None]
) -> list[Counter[str]]:
    """Return for each wall the area that no photo shows, by its reason."""
    cells, of_patches = facade.cells, np.array([*reasons, None], object)
    missing_m2 = [Counter[str]() for _ in range(cells.walls[-1] + 1)]
    for column, row in np.argwhere(np.isinf(sides.cell_gsds_cm)).tolist():
        why = facade.reasons[column, row] or of_patches[facade.patches[column, row]]
        missing_m2[cells.walls[column]][why or Reason.HIDDEN] += cells.areas_m2[column]
    return missing_m2


def _describe_walls(
    walls: Sequence[Wall], shares: Floats, missing_m2: Sequence[Counter[str]]
) -> Iterator[Wall]:
    """Yield each wall with the share that is shown, and the main reason for the rest."""
    for wall, share, missing in zip(walls, shares, missing_m2, strict=True):
        if missing:
            yield wall._replace(
                share=floor(1000 * share) / 1000, reason=missing.most_common()[0][0]
            )
        else:
            yield wall._replace(share=1.0)


def _round_up(gsd_cm: float) -> float:
    return ceil(100 * gsd_cm - 1e-6) / 100
