"""Find which views and walls of one target some photos hold, judged from their poses alone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from missions.check.fault import TOLERANCE_DEG, TOLERANCE_M, Fault, Kind
from missions.check.photos import off_axis_deg
from missions.check.prisms import Prisms
from missions.mission import Target
from missions.settings.model import Settings
from missions.structure import FOOT_M, Cells, Pose, Structure
from planner.arrays import Bools, Floats
from terrain import Frame, Ground

_RING = np.exp(2j * np.pi * np.arange(16) / 16).view(float).reshape(-1, 2)
_TOLERANCE_SHARE, _TOLERANCE_BEARING_DEG = 0.002, 0.2
_CELLS_AT_ONCE = 500_000
_BESIDE_M = 0.04
"""A foot that is this near another prism stands on its roof."""


class _Cameras(NamedTuple):
    """`_Cameras` holds some camera poses in the frame, with a row for each in every field."""

    eyes: Floats
    aims: Floats
    half_fov_deg: Floats
    pixel_cm: Floats
    """`pixel_cm` is the size of a pixel at one metre."""
    range_m: Floats
    sharp_m: Floats
    north_deg: Floats

    def frame(self, offsets: Floats) -> Bools:
        """Return whether each of the (poses, n, 3) `offsets` is in its pose's picture."""
        beyond_deg = off_axis_deg(offsets, self.aims[:, None]) - self.half_fov_deg[:, None]
        return np.asarray((beyond_deg <= TOLERANCE_DEG).all(axis=-1))


class Sides:
    """`Sides` gathers what photos show of a many-sided target that has a position."""

    def __init__(self, target: Target, settings: Settings, prisms: Prisms, frame: Frame) -> None:
        self._target, self._settings, self._prisms, self._frame = target, settings, prisms, frame
        self._xy = frame.to_local([target.lonlat or (0, 0)])[0]
        self._models: list[Ground] = []
        self._cells: Cells | None = None
        self._views: list[tuple[float, float]] = []
        self._cell_gsd_cm: Floats = np.empty((0, 0))

    def look(
        self, poses: Sequence[Pose], surface: Ground, ground: Ground, sharp_m: Floats | float = 0.0
    ) -> list[Kind | None]:
        """Take in some photos, and return for each why it shows nothing, or None if it does.

        What is nearer to a camera than its `sharp_m` is blurred.
        """
        structure, self._models = self._target.structure, list(dict.fromkeys([surface, ground]))
        if structure and structure.footprint and self._cells is None:
            self._cells = structure.cut_cells(ground)
            self._cell_gsd_cm = np.full(self._cells.points.shape[:2], np.inf)
        cameras, faults = self._place_cameras(poses, sharp_m), []
        batch = max(_CELLS_AT_ONCE // (self._cell_gsd_cm.size + 1), 1)
        for first in range(0, len(poses), batch):
            some = _Cameras(*(column[first : first + batch] for column in cameras))
            whole = self._look_at_whole(some, ground)
            on_walls = self._look_at_walls(some) if self._settings.facades else [False] * len(whole)
            faults += [None if shown else kind for kind, shown in zip(whole, on_walls, strict=True)]
        return faults

    def find_faults(self) -> Iterator[Fault]:
        """Yield what the plan states of the target and its photos do not bear out."""
        target, where = self._target, f"target {self._target.id!r}"
        coarsest_cm = (target.gsd_cm or np.inf) * 1.002
        sharp = [bearing_deg for bearing_deg, gsd_cm in self._views if gsd_cm <= coarsest_cm]
        at_its_size = f" with pixels of {target.gsd_cm:g} cm" if target.gsd_cm else ""
        for stated_deg in target.views_deg:
            if not any(
                abs((b - stated_deg + 180) % 360 - 180) < _TOLERANCE_BEARING_DEG for b in sharp
            ):
                detail = f"no photo holds it whole from {stated_deg:.0f} degrees{at_its_size}"
                yield Fault(Kind.VIEWS, where, target.lonlat, detail)
        count = target.count_views(self._settings)
        if target.seen and count and not _are_spread(sharp, count):
            detail = f"it lacks {count} whole and spread round it{at_its_size}"
            yield Fault(Kind.VIEWS, where, target.lonlat, detail)
        for wall, share in zip(target.walls, self._measure_wall_shares(coarsest_cm), strict=False):
            if share < wall.share - _TOLERANCE_SHARE:
                detail = f"it says {wall.share:.0%}, and photos show {share:.0%}{at_its_size}"
                yield Fault(Kind.WALL_SHARE, f"{where}, {wall.side} wall", wall.start, detail)

    def _measure_wall_shares(self, coarsest_cm: float) -> Floats:
        """Return the share of each wall that is shown with a GSD of `coarsest_cm` or finer."""
        shown = np.isfinite(self._cell_gsd_cm) & (self._cell_gsd_cm <= coarsest_cm)
        return self._cells.sum_by_wall(shown) if self._cells else np.empty(0)

    def _place_cameras(self, poses: Sequence[Pose], sharp_m: Floats | float) -> _Cameras:
        table, settings = np.reshape(poses, (-1, len(Pose._fields))), self._settings
        xy, pixel_cm = self._frame.to_local(table[:, :2]), 100 * table[:, 7]
        north_deg = self._frame.true_north_deg(xy)
        range_m = settings.common_gsd / pixel_cm if settings.common_gsd else settings.range
        return _Cameras(
            eyes=np.column_stack([xy, table[:, 2]]),
            aims=np.radians(np.column_stack([table[:, 3] + north_deg, table[:, 4]])),
            half_fov_deg=table[:, 5:7] / 2,
            pixel_cm=pixel_cm,
            range_m=np.minimum(range_m, self._target.find_gsd_cm(settings) / pixel_cm)
            + TOLERANCE_M,
            sharp_m=np.full(len(xy), sharp_m) - TOLERANCE_M,
            north_deg=north_deg,
        )

    def _look_at_whole(self, cameras: _Cameras, ground: Ground) -> list[Kind | None]:
        """Record the views that hold the whole target, and return why each pose fails, or None."""
        settings, structure = self._settings, self._target.structure
        (foot_m,) = ground.heights(self._xy[None])
        if structure:
            middle = np.append(self._xy, (foot_m + np.float64(structure.top_m)) / 2)
            corners = self._outline(structure, foot_m, ground)
            in_sight = self._see_structure(structure, cameras.eyes, foot_m)
        else:
            middle = np.append(self._xy, foot_m + settings.target_height)
            corners, in_sight = middle[None], self._see(cameras.eyes, middle)
        offsets, (east, north, up) = corners - cameras.eyes[:, None], (cameras.eyes - middle).T
        distances_m = np.linalg.norm(offsets, axis=2)
        rise_deg = np.degrees(np.arctan2(up, np.hypot(east, north)))
        is_shallow = (rise_deg < settings.min_view_angle - TOLERANCE_DEG) & (not structure)
        failures = {
            Kind.RANGE: distances_m.max(axis=1) > cameras.range_m,
            Kind.HIDDEN: ~in_sight,
            Kind.FRAME: ~cameras.frame(offsets).all(axis=1),
            Kind.SHALLOW: is_shallow,
            Kind.BLUR: distances_m.min(axis=1) < cameras.sharp_m,
        }
        counts = ~np.any(list(failures.values()), axis=0)
        if settings.views > 1 or self._cells is None:
            counts &= rise_deg <= settings.steepest_view_deg + TOLERANCE_DEG
        bearings_deg = (np.degrees(np.arctan2(east, north)) - cameras.north_deg) % 360
        gsds_cm = (distances_m.max(axis=1) - TOLERANCE_M) * cameras.pixel_cm
        self._views += zip(bearings_deg[counts].tolist(), gsds_cm[counts].tolist(), strict=True)
        return [
            next((kind for kind, failed in failures.items() if failed[pose]), None)
            for pose in range(len(counts))
        ]

    def _outline(self, structure: Structure, foot_m: float, ground: Ground) -> Floats:
        """Return points round the structure's foot and its top, between which all of it lies."""
        if structure.footprint:
            xy = self._frame.to_local(shapely.get_coordinates(structure.footprint.convex_hull))
            feet_m = ground.heights(xy)
        else:
            xy, feet_m = self._xy + structure.radius_m * _RING, np.full(len(_RING), foot_m)
        return np.vstack([np.c_[xy, feet_m], np.c_[xy, np.full(len(xy), structure.top_m, float)]])

    def _see_structure(self, structure: Structure, eyes: Floats, foot_m: float) -> Bools:
        """Return whether the structure is in sight of each eye, from its foot to its top.

        Nothing overhangs, so all that stands over a point in sight is in sight too.
        """
        if self._cells is None:
            (roof_m,) = self._prisms.find_roofs_m(self._xy[None], _BESIDE_M)
            return self._see(eyes, np.append(self._xy, max(foot_m, roof_m) + FOOT_M))
        roof, points = np.append(self._xy, np.float64(structure.top_m) + FOOT_M), self._cells.points
        in_sight = (eyes[:, 2] < roof[2] + TOLERANCE_M) | self._see(eyes, roof)
        feet, roofs_m = points[:, 0].copy(), self._prisms.find_roofs_m(points[:, 0, :2], _BESIDE_M)
        feet[:, 2] = np.maximum(feet[:, 2], roofs_m + FOOT_M)
        feet = feet[feet[:, 2] <= roof[2]]
        if not len(feet):
            return np.asarray(in_sight)
        seen = self._see(eyes.repeat(len(feet), axis=0), np.tile(feet, (len(eyes), 1)))
        return np.asarray(in_sight & seen.reshape(len(eyes), -1).any(axis=1))

    def _look_at_walls(self, cameras: _Cameras) -> list[bool]:
        """Record the finest GSD of each cell of wall, and return whether each pose shows any."""
        if (cells := self._cells) is None:
            return [False] * len(cameras.eyes)
        offsets = cells.points - cameras.eyes[:, None, None]
        distances_m = np.sqrt(np.vecdot(offsets, offsets))
        squareness = np.cos(np.radians(self._settings.max_incidence + TOLERANCE_DEG))
        shown = -np.vecdot(offsets[..., :2], cells.normals[:, None]) >= squareness * distances_m
        shown &= distances_m <= cameras.range_m[:, None, None]
        shown &= distances_m >= cameras.sharp_m[:, None, None]
        shown &= cameras.frame(offsets.reshape(len(offsets), -1, 3)).reshape(shown.shape)
        pose, column = np.nonzero(shown.any(axis=2))
        shadows_m = self._prisms.find_shadows_m(cameras.eyes[pose], cells.points[column, 0])
        shown[pose, column] &= cells.points[column, :, 2] >= shadows_m[:, None]
        pose, column, row = np.nonzero(shown)
        shown[pose, column, row] = self._clear_ground(cameras.eyes[pose], cells.points[column, row])
        gsds_cm = (distances_m - TOLERANCE_M) * cameras.pixel_cm[:, None, None]
        self._cell_gsd_cm = np.minimum(
            self._cell_gsd_cm, np.where(shown, gsds_cm, np.inf).min(axis=0)
        )
        return list(shown.any(axis=(1, 2)))

    def _see(self, eyes: Floats, points: Floats) -> Bools:
        points = np.broadcast_to(points, eyes.shape)
        return self._clear_ground(eyes, points) & ~self._prisms.hide(eyes, points)

    def _clear_ground(self, eyes: Floats, points: Floats) -> Bools:
        lift = np.array([0, 0, TOLERANCE_M])
        return np.asarray(
            np.all([m.visible(eyes + lift, points + lift) for m in self._models], axis=0)
        )


def _are_spread(bearings_deg: Sequence[float], count: int) -> bool:
    """Return whether `count` of the bearings lie at least half the even spacing apart.

    For a `count` above 2, the bearings may also leave no gap of over half a turn.
    """
    ordered, apart_deg = sorted(bearings_deg), 180 / count - TOLERANCE_DEG
    if not ordered or (count > 2 and np.diff([*ordered, ordered[0] + 360]).max() > 180):
        return False
    for first in ordered:
        last, found = 0.0, 1
        for turn_deg in sorted((bearing - first) % 360 for bearing in ordered):
            if last + apart_deg <= turn_deg <= 360 - apart_deg:
                last, found = turn_deg, found + 1
        if found >= count:
            return True
    return False
