"""Find which views and walls of one target some photos hold, whether they are planned or real."""

from __future__ import annotations

from collections.abc import Sequence
from math import cos, radians

import numpy as np
from numpy.typing import ArrayLike

from missions.mission import Target
from missions.see.marks import Marks, lay_points
from missions.see.optics import Optics
from missions.see.records import WALL
from missions.see.shapes import lay_targets
from missions.structure import Cells, Pose
from planner.arrays import Bools, Floats, Ints
from terrain.threads import even_parts

_PAIRS_AT_ONCE = 2_000_000


class Sides:
    """`Sides` hold what `poses` show of a many-sided target that has a position.

    What is nearer to a pose than its `sharp_m` is blurred. Its `slack_m` is added to its range.
    """

    def __init__(
        self,
        optics: Optics,
        target: Target,
        poses: Sequence[Pose],
        sharp_m: ArrayLike = 0,
        slack_m: ArrayLike = 0,
    ) -> None:
        self._optics, self._target, self._poses = optics, target, poses
        self._sharp_m, self._slack_m = (np.broadcast_to(m, len(poses)) for m in (sharp_m, slack_m))
        self.bearings_deg = self.gsds_cm = np.full(len(poses), np.nan)
        """A pose that holds the target whole has its true bearing from there and its GSD.

        Any other pose has NaN in both.
        """
        self.cells: Cells | None = None
        self.cell_gsds_cm = np.empty((0, 0))
        """`cell_gsds_cm` holds the finest pixel on each of the `cells`, or infinity."""
        self.shows = np.zeros(len(poses), bool)
        """`shows` says of each pose whether it holds a view or any part of a wall."""
        if target.count_views(optics.settings):
            self._look_at_whole()
        if target.structure and target.has_facades(optics.settings):
            self.cells = target.structure.cut_cells(optics.ground)
            self._look_at_walls(self.cells)
        count = optics.settings.views
        self.views = pick_views(self.bearings_deg, self.gsds_cm, count)
        """`views` holds the numbers of the poses that make the best spread of views, by bearing."""

    @property
    def has_views(self) -> bool:
        """Tell whether there are as many views as were asked for."""
        return len(self.views) >= self._target.count_views(self._optics.settings)

    @property
    def wall_shares(self) -> Floats:
        """Return the share of each wall that is shown, if facades were asked for."""
        return self.cells.sum_by_wall(np.isfinite(self.cell_gsds_cm)) if self.cells else np.empty(0)

    @property
    def gsd_cm(self) -> float | None:
        """Return the coarsest pixel among the views and the cells that are shown, if any are."""
        gsds_cm = np.r_[self.gsds_cm[self.views], self.cell_gsds_cm.ravel()]
        return float(gsds_cm[np.isfinite(gsds_cm)].max(initial=0)) or None

    def _look_at_whole(self) -> None:
        frame, poses = self._optics.frame, self._poses
        whole = lay_targets(self._optics, [self._target], np.zeros(1, np.int64))
        if len(whole) and len(poses):
            gsds_cm = self._optics.find_gsds_cm(whole, poses, self._sharp_m, self._slack_m)[:, 0]
            xy = frame.to_local([pose[:2] for pose in poses])
            bearings_deg = np.degrees(np.arctan2(*(xy - whole.points[:, :2]).T))
            self.shows = np.isfinite(gsds_cm)
            true_deg = (bearings_deg - frame.true_north_deg(xy)) % 360
            self.bearings_deg, self.gsds_cm = np.where(self.shows, [true_deg, gsds_cm], np.nan)

    def _look_at_walls(self, cells: Cells) -> None:
        settings, (columns, rows, _) = self._optics.settings, cells.points.shape
        known = np.flatnonzero(np.isfinite(cells.points[..., 2]))
        points, normals = cells.points.reshape(-1, 3)[known], cells.normals[known // rows]
        own = lay_points(
            points,
            form=WALL,
            gsd_m=self._target.find_gsd_cm(settings) / 100,
            face_x=normals[:, 0],
            face_y=normals[:, 1],
            spread=cos(radians(settings.max_incidence)),
            first=np.arange(len(known)),
            last=np.arange(len(known)) + 1,
        )
        marks, best_cm = Marks(own, np.zeros_like(known), own), np.full(columns * rows, np.inf)
        for part in even_parts(len(self._poses), max(_PAIRS_AT_ONCE // len(best_cm), 1)):
            limits_m = self._sharp_m[part], self._slack_m[part]
            gsds_cm = self._optics.find_gsds_cm(marks, self._poses[part], *limits_m)
            best_cm[known] = np.minimum(best_cm[known], gsds_cm.min(axis=0, initial=np.inf))
            self.shows[part] |= np.isfinite(gsds_cm).any(axis=1)
        self.cell_gsds_cm = best_cm.reshape(columns, rows)


def is_in_sector(offsets_deg: Floats, count: int) -> Bools:
    """Tell whether each bearing, less the middle of one of `count` sectors, lies in that sector.

    A sector is half as wide as the spacing. So from three up no gap between views is over 180
    degrees, and no two views are nearer than half the even spacing.
    """
    return np.asarray(abs((offsets_deg + 180) % 360 - 180) < 90 / count)


def pick_views(bearings_deg: Floats, gsds_cm: Floats, count: int) -> Ints:
    """Return the sharpest pose in each of `count` sectors, turned so that the most have one."""
    poses = np.flatnonzero(np.isfinite(bearings_deg))
    if count == 1 or not len(poses):
        return poses[gsds_cm[poses].argsort()[:1]]
    middles_deg = bearings_deg[poses, None] + (np.arange(count) + 0.2499) * 360 / count
    inside = is_in_sector(bearings_deg[poses] - middles_deg[..., None], count)
    table_cm = np.where(inside, gsds_cm[poses], np.inf)
    held = np.asarray(inside.any(axis=2))
    coarsest_cm = np.where(held, table_cm.min(axis=2), 0).max(axis=1)
    turn = np.lexsort([coarsest_cm, -held.sum(axis=1)])[0]
    views = poses[table_cm[turn].argmin(axis=1)[held[turn]]]
    return np.asarray(views[bearings_deg[views].argsort()])
