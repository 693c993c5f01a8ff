"""Find the places from which a mark can be photographed at all, by trying a fan of them.

A fan is a polar grid of places round a mark. An eye is a position of the camera. A mark's cone is
all the eyes that have it within range, at an allowed angle and from its side.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import cos, radians
from typing import NamedTuple

import numpy as np

from missions.airspace.space import Airspace
from missions.see.marks import Marks
from missions.see.optics import Optics, Verdicts, find_heights
from missions.see.payloads import Payload
from missions.see.sight import Sight, radius_m
from planner.arrays import Floats, Ints
from planner.kernels.records import Records
from terrain.threads import even_parts

_RINGS = np.array([0, 0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 0.998])
"""The rings of a fan lie at these shares of a mark's range."""
_ALL_ROUND, _ON_ONE_SIDE = 24, 13
"""A fan has the first number of bearings round a mark with no side, and the second on one side."""
_PLACES_AT_ONCE = 100_000


class Looks(NamedTuple):
    """`Looks` hold a row for each eye that was tried: its position, its goal and the verdict."""

    eyes: Floats
    goals: Ints
    verdicts: Verdicts


def try_fans(
    sight: Sight, airspace: Airspace, payload: int, goals: Ints, all_round: int = _ALL_ROUND
) -> Iterator[Looks]:
    """Yield in batches, each of whole goals, the flyable places of a fan round each goal.

    Nothing overhangs, so over each place only the highest eye in the goal's cone is tried.
    """
    has_side = sight.marks.rows["spread"][goals] > -1
    for own, turns in (
        (goals[~has_side], np.arange(all_round) * 2 / all_round),
        (goals[has_side], np.linspace(-0.95, 0.95, _ON_ONE_SIDE)),
    ):
        for part in even_parts(len(own), _PLACES_AT_ONCE // len(turns) // len(_RINGS)):
            runs_m = _list_runs_m(sight, payload, own[part])
            xy = find_places(sight.marks.rows[own[part], None, None], runs_m[..., None], turns)
            is_new = (runs_m[..., None] > 0) | (turns == turns[0])
            owners = np.broadcast_to(own[part, None, None], is_new.shape)[is_new]
            kept, _, highest = fit_heights(sight, airspace, payload, xy[is_new], owners)
            eyes, owners = np.column_stack([xy[is_new][kept], highest]), owners[kept]
            yield Looks(eyes, owners, sight.judge(eyes, payload, np.arange(len(eyes)), owners))


def find_places(rows: Records, runs_m: Floats, turns: Floats) -> Floats:
    """Return the xy positions that lie `runs_m` over the ground from the marks in `rows`.

    `turns` give the bearings: 0 is the way that a mark faces, and -1 and 1 are its side's edges.
    """
    bearings = np.arctan2(rows["face_x"], rows["face_y"]) + turns * np.arccos(rows["spread"])
    east, north = runs_m * np.sin(bearings), runs_m * np.cos(bearings)
    return np.stack([rows["x"] + east, rows["y"] + north], axis=-1)


def fit_heights(
    sight: Sight, airspace: Airspace, payload: int, xy: Floats, goals: Ints
) -> tuple[Ints, Floats, Floats]:
    """Return the rows of `xy` over which a drone may be in the goal's cone.

    The lowest such altitude of each row is returned second, and the highest third.
    """
    lowest, highest = find_heights(sight.arrays, payload, xy, goals)
    rows = np.flatnonzero(lowest <= highest)
    floor, ceiling = airspace.limits(xy[rows])
    lowest, highest = np.maximum(lowest[rows], floor), np.minimum(highest[rows], ceiling)
    fits = lowest <= highest
    return rows[fits], lowest[fits], highest[fits]


def _list_runs_m(sight: Sight, payload: int, goals: Ints) -> Floats:
    """Return for each goal the radii of its rings. The last is where level ground shows best."""
    settings, ranges_m = sight.optics.settings, sight.find_ranges_m(payload, goals)
    distinct, which = np.unique(ranges_m, return_inverse=True)
    best_m = np.array([_RINGS[-1] * radius_m(settings, range_m) for range_m in distinct])[which]
    farthest_m = np.where(
        sight.marks.are_solid[goals],
        ranges_m - sight.marks.rows["girth_m"][goals],
        ranges_m * cos(radians(settings.min_view_angle)),
    )
    return np.column_stack([np.outer(farthest_m, _RINGS), best_m])


class Lookouts:
    """`Lookouts` try marks before they become goals, from fans or the user's own `viewpoints`."""

    def __init__(
        self,
        airspace: Airspace,
        optics: Optics,
        payloads: Sequence[Payload],
        viewpoints: Floats | None,
    ) -> None:
        self.optics, self.payloads = optics, payloads
        self._airspace, self._viewpoints = airspace, viewpoints

    def try_marks(self, marks: Marks, all_round: int = _ALL_ROUND) -> Iterator[Looks]:
        """Yield in batches the verdicts on `marks`, for each payload that serves them."""
        sight = Sight(self._airspace, self.optics, self.payloads, marks)
        for payload, serves in enumerate(sight.serves):
            goals = np.flatnonzero(serves)
            if self._viewpoints is None:
                yield from try_fans(sight, self._airspace, payload, goals, all_round)
            else:
                for rows, near, verdicts in sight.judge_near(self._viewpoints, payload, goals):
                    yield Looks(self._viewpoints[rows], near, verdicts)

    def judge(self, marks: Marks) -> Verdicts:
        """Return the best verdict that any place gives each mark."""
        best = np.zeros(len(marks), np.int8)
        for looks in self.try_marks(marks) if len(marks) else ():
            np.maximum.at(best, looks.goals, looks.verdicts)
        return best
