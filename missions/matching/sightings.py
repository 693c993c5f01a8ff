"""Find which points each picture shows, and where in it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from missions.matching.pictures import Picture
from missions.mission import Mission
from missions.see.optics import find_prisms
from missions.see.prisms import Prisms
from missions.settings.model import Settings
from missions.settings.photos import Matching
from planner.arrays import Bools, Floats, Ints
from terrain import Ground, Terrain

_TILE_CELLS = 3000
"""Pictures share a window of the terrain if they lie in one tile with this many cells a side."""
_ROUNDING_M = 0.05
"""Ranges, view angles and sight lines are forgiven this distance.

Tags and plan files round positions, and a plan may graze the ground or its own range.
"""
_NEAR_MISS = 1.5
"""A point out to this multiple of the range is reported as too far, rather than as not framed."""


class Verdict(IntEnum):
    """A `Verdict` says how near a picture comes to showing a point. A greater one is nearer."""

    NOT_FRAMED = 0
    TOO_FAR = 1
    TOO_SHALLOW = 2
    HIDDEN = 3
    NO_SENSOR = 4
    DOUBTFUL = 5
    SHOWN = 6


class Looks(NamedTuple):
    """`Looks` has a row for each point in one picture's frame, with the verdict on it."""

    points: Ints
    pixels: Floats
    distances_m: Floats
    angles_deg: Floats
    """Each line of sight runs this far below the horizontal."""
    verdicts: Ints


class Viewer:
    """A `Viewer` judges which points each picture shows. Points are given in the plan's frame."""

    def __init__(self, mission: Mission, matching: Matching, terrains: Sequence[Terrain]) -> None:
        self._mission, self._settings, self._matching = mission, mission.settings, matching
        self._frame, self._terrains = mission.terrain.frame, list(dict.fromkeys(terrains))

    @cached_property
    def settings(self) -> Settings:
        """The settings are the plan's, with the limits given to `match` in place of its own."""
        given = self._matching
        limits = {"range": given.range, "gsd": given.gsd, "min_view_angle": given.min_view_angle}
        update: dict[str, object] = (
            {"gsd": None} if given.range and self._settings.common_gsd else {}
        )
        update |= {name: value for name, value in limits.items() if value is not None}
        return self._settings.model_copy(update=update)

    def trusts(self, picture: Picture) -> bool:
        """Return whether a picture's aim is beyond doubt, or any doubt is to be ignored."""
        return self._matching.trust_doubtful or not (picture.aim.is_borrowed or picture.aim.rival)

    def find_reach_m(self, picture: Picture) -> float:
        """Return a picture's range, plus what is forgiven for rounding and for flying off plan."""
        return self.find_range_m(picture) + picture.off_plan_m + _ROUNDING_M

    def find_range_m(self, picture: Picture) -> float:
        """Return the longest distance at which a picture counts.

        A GSD sets the range through the picture's own lens.
        """
        given, settings = self._matching, self._settings
        planned_cm = None if given.range or isinstance(settings.gsd, str) else settings.gsd
        gsd_cm = given.gsd or planned_cm
        by_gsd_m = gsd_cm / 100 / picture.pixel_rad if gsd_cm else inf
        return min(by_gsd_m, given.range or (20_000 if gsd_cm else settings.range))

    def look(
        self,
        pictures: Sequence[Picture],
        points: Floats,
        gsds_cm: Floats | None = None,
        done: Bools | None = None,
    ) -> Iterator[tuple[int, Looks]]:
        """Yield each picture's number with what lies in its frame, in no particular order.

        `points` is (n, 3), and `gsds_cm` holds the coarsest pixel that each may have. Points that
        are marked `done` are passed over, and the caller may mark more between pictures.
        """
        known = np.flatnonzero(np.isfinite(points).all(axis=1))
        if not len(known) or not pictures:
            return
        tree = KDTree(points[known, :2])
        xy = self._frame.to_local([picture.lonlat for picture in pictures])
        eyes = np.column_stack([xy, [picture.altitude_m for picture in pictures]])
        norths_deg = self._frame.true_north_deg(xy)
        ranges_m = np.array([self.find_reach_m(picture) for picture in pictures])
        for numbers, models in self.open_windows(xy, ranges_m):
            prisms = find_prisms(self._mission.places, models[1])
            for n in numbers:
                near = tree.query_ball_point(xy[n], _NEAR_MISS * ranges_m[n], return_sorted=False)
                near = known[np.array(near, np.int64)]
                near = near if done is None else near[~done[near]]
                camera = pictures[n], eyes[n], norths_deg[n], ranges_m[n]
                looks = self._judge(*camera, models, prisms, points, near)
                yield n, looks if gsds_cm is None else _refuse_coarse(looks, pictures[n], gsds_cm)

    def open_windows(
        self, xy: Floats, reaches_m: Floats
    ) -> Iterator[tuple[list[int], tuple[Ground, Ground]]]:
        """Yield groups of places, with the surface and the ground within their reach."""
        for numbers in self._group_by_tile(xy):
            border_m = reaches_m[numbers].max()
            bounds = np.r_[xy[numbers].min(axis=0) - border_m, xy[numbers].max(axis=0) + border_m]
            models = [terrain.window(self._frame, bounds) for terrain in self._terrains]
            yield numbers, (models[0], models[-1])

    def _group_by_tile(self, xy: Floats) -> list[list[int]]:
        side_m = _TILE_CELLS * min(terrain.cell_m for terrain in self._terrains)
        groups = defaultdict(list)
        for number, tile in enumerate(((xy - xy.min(axis=0)) // side_m).tolist()):
            groups[tuple(tile)].append(number)
        return list(groups.values())

    def _judge(
        self,
        picture: Picture,
        eye: Floats,
        north_deg: float,
        range_m: float,
        models: Sequence[Ground],
        prisms: Prisms,
        points: Floats,
        near: Ints,
    ) -> Looks:
        aim, lens = picture.aim, picture.lens
        offsets = points[near] - eye
        pixels = lens.project(offsets, aim.attitude.turned(north_deg))
        framed = np.isfinite(pixels[:, 0])
        near, offsets, pixels = near[framed], offsets[framed], pixels[framed]
        distances_m = np.linalg.norm(offsets, axis=1)
        angles_deg = np.degrees(np.arcsin(-offsets[:, 2] / distances_m))

        verdicts = np.full(len(near), Verdict.SHOWN)
        if not self._matching.trust_doubtful and aim.is_borrowed:
            verdicts[:] = Verdict.DOUBTFUL
        elif not self._matching.trust_doubtful and aim.rival:
            otherwise = lens.project(offsets, aim.rival.turned(north_deg))
            verdicts[np.isnan(otherwise[:, 0])] = Verdict.DOUBTFUL
        forgiven_deg = np.degrees((picture.off_plan_m + _ROUNDING_M) / distances_m)
        verdicts[angles_deg + forgiven_deg < self.settings.min_view_angle] = Verdict.TOO_SHALLOW
        verdicts[distances_m > range_m] = Verdict.TOO_FAR
        lift = np.array([0, 0, _ROUNDING_M])
        for model in dict.fromkeys(models):
            left = np.flatnonzero(verdicts > Verdict.HIDDEN)
            clear = model.visible(np.tile(eye + lift, (len(left), 1)), points[near[left]] + lift)
            verdicts[left[~clear]] = Verdict.HIDDEN
        behind = prisms.hide(np.tile(eye + lift, (len(near), 1)), points[near] + lift)
        verdicts[behind] = np.minimum(verdicts[behind], Verdict.HIDDEN)
        return Looks(near, pixels, distances_m, angles_deg, verdicts)


def _refuse_coarse(looks: Looks, picture: Picture, gsds_cm: Floats) -> Looks:
    """Return the looks with each point too far whose pixel is coarser than its own limit."""
    reaches_m = gsds_cm[looks.points] / 100 / picture.pixel_rad + picture.off_plan_m + _ROUNDING_M
    coarse = looks.distances_m > reaches_m
    return looks._replace(verdicts=np.where(coarse, Verdict.TOO_FAR, looks.verdicts))
