"""Cut walls into patches, each as large as one photo from some flyable place can show."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise, product
from math import ceil, cos, radians
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from missions.mission import Reason
from missions.see.lookouts import Lookouts
from missions.see.marks import Marks, lay_points
from missions.see.optics import Verdicts
from missions.see.records import HIDDEN, SHOWN, WALL
from missions.structure import CELL_M, Cells
from planner.arrays import Bools, Floats, Ints

NO_PATCH = -1
_PATCH_SHARE, _PATCH_M = 0.05, (3.0, 15.0)
"""A patch is at most this share of the range on a side, within these bounds."""
_INCIDENCE_INSET_DEG = 0.1
_TRIED_COLUMNS = np.linspace(0, 1, 4)
"""A patch that does not show is searched for any part that does, at these shares of its width."""
_LEAST_CELLS = 3
"""A scrap of fewer cells beside a hidden part is not worth a photo of its own."""


@dataclass(frozen=True, eq=False)
class Facade:
    """A `Facade` is the walls of one prism. Its tables are (columns, rows), like its cells."""

    cells: Cells
    gsd_m: float
    wanted: Bools
    """`wanted` marks the cells that are exposed and that no earlier photo shows."""
    reasons: NDArray[np.object_]
    """`reasons` holds for each cell the `Reason` why no photo can show it, or None."""
    patches: Ints
    """`patches` holds the number of each cell's patch among this prism's, or `NO_PATCH`."""

    @classmethod
    def of(cls, cells: Cells, gsd_m: float, roofs_m: Floats, done: Bools) -> Facade:
        """Return a facade with no patches yet, of which the `done` cells are not wanted.

        `roofs_m` holds for each column the roof altitude of the prism that it stands against.
        """
        altitudes_m = cells.points[..., 2]
        reasons = np.full(altitudes_m.shape, None, object)
        reasons[altitudes_m < roofs_m[:, None]] = Reason.PARTY_WALL
        reasons[np.isnan(altitudes_m)] = Reason.NO_DATA
        wanted = (altitudes_m >= roofs_m[:, None]) & ~done
        return cls(cells, gsd_m, wanted, reasons, np.full(altitudes_m.shape, NO_PATCH))


class _Patch(NamedTuple):
    """A `_Patch` is a rectangle of one wall's cells. `right` and `top` are one past its last."""

    target: int
    left: int
    right: int
    bottom: int
    top: int

    @property
    def cells(self) -> tuple[slice, slice]:
        return slice(self.left, self.right), slice(self.bottom, self.top)


class Cutter:
    """A `Cutter` cuts the wanted cells of `facades` into patches, and notes each cell's outcome.

    A patch that no place shows whole is cut where the shadow of its neighbours ends. Nothing
    overhangs, so that edge is found by bisection. What lies under it is halved and tried again.
    """

    def __init__(self, lookouts: Lookouts, facades: Mapping[int, Facade]) -> None:
        self._lookouts, self._facades = lookouts, facades
        self._settings = lookouts.optics.settings

    def cut(self) -> tuple[Marks, Floats]:
        """Return a mark for each patch, target by target, and the area of each."""
        patches = [patch for target in self._facades for patch in self._tile(target)]
        kept: list[_Patch] = []
        while patches := list(filter(None, map(self._trim, patches))):
            bottoms, hidden, under = self._find_bottoms(patches), [], []
            for patch, bottom in zip(patches, bottoms.tolist(), strict=True):
                if bottom == patch.top:
                    hidden.append(patch)
                else:
                    kept.append(patch._replace(bottom=bottom))
                    under.append(patch._replace(top=bottom))
            patches = [*under, *self._halve(hidden)]
        kept, areas_m2 = sorted(kept), []
        for target, own in groupby(kept, lambda patch: patch.target):
            facade = self._facades[target]
            for number, patch in enumerate(own):
                facade.patches[patch.cells] = number
                columns_m2 = facade.cells.areas_m2[patch.left : patch.right]
                areas_m2.append(columns_m2.sum() * (patch.top - patch.bottom))
        return self._lay(kept), np.array(areas_m2)

    def _tile(self, target: int) -> Iterator[_Patch]:
        """Yield a first, even grid of patches over each wall of a target."""
        facade = self._facades[target]
        side_m = np.clip(_PATCH_SHARE * self._find_range_m(target), *_PATCH_M)
        walls, (_, rows), altitudes_m = (
            facade.cells.walls,
            facade.wanted.shape,
            facade.cells.points[..., 2],
        )
        storeys = min(ceil(np.nan_to_num(np.ptp(altitudes_m, axis=1)).max() / side_m) or 1, rows)
        for first, end in pairwise(walls.searchsorted(np.arange(walls[-1] + 2)).tolist()):
            bays = _divide(first, end, ceil((end - first) / side_m))
            for columns, own_rows in product(bays, _divide(0, rows, storeys)):
                yield _Patch(target, *columns, *own_rows)

    def _find_range_m(self, target: int) -> float:
        gsd_m = self._facades[target].gsd_m
        return min(min(own.range_m, gsd_m / own.pixel_rad) for own in self._lookouts.payloads)

    def _trim(self, patch: _Patch) -> _Patch | None:
        """Return the smallest patch that holds the wanted cells of this one, or None if none is."""
        columns, rows = np.nonzero(self._facades[patch.target].wanted[patch.cells])
        if not len(columns):
            return None
        across, up = patch.left + columns, patch.bottom + rows
        ends = across.min(), across.max() + 1, up.min(), up.max() + 1
        return _Patch(patch.target, *map(int, ends))

    def _find_bottoms(self, patches: Sequence[_Patch]) -> Ints:
        """Return the lowest row from which up each patch shows, or its top if no row does."""
        bottoms, tops = np.array([(patch.bottom, patch.top) for patch in patches]).T
        fails, shows, tried = bottoms - 1, tops.copy(), bottoms
        while len(open_ := np.flatnonzero(shows - fails > 1)):
            trials = [patches[n]._replace(bottom=tried[n]) for n in open_.tolist()]
            shown = self._lookouts.judge(self._lay(trials)) == SHOWN
            shows[open_[shown]], fails[open_[~shown]] = tried[open_[shown]], tried[open_[~shown]]
            tried = np.where(shows == tops, tops - 1, (fails + shows) // 2)
        return np.asarray(shows)

    def _halve(self, patches: Sequence[_Patch]) -> Iterator[_Patch]:
        """Yield the halves of each patch of which a part shows. The others are given a reason."""
        tried = [
            _Patch(patch.target, column, column + 1, row, row + 1)
            for patch in patches
            for share, row in [*product(_TRIED_COLUMNS, [patch.top - 1]), (0.5, patch.bottom)]
            for column in [patch.left + round(share * (patch.right - patch.left - 1))]
        ]
        distinct = {cell: number for number, cell in enumerate(dict.fromkeys(tried))}
        verdicts = self._lookouts.judge(self._lay(list(distinct)))[[distinct[c] for c in tried]]
        for patch, own in zip(patches, verdicts.reshape(-1, len(_TRIED_COLUMNS) + 1), strict=True):
            width, height = patch.right - patch.left, patch.top - patch.bottom
            if own.max() != SHOWN or width * height < 2 * _LEAST_CELLS:
                self._give_up(patch, own)
            elif width > 1 and (height == 1 or (own[:-1] == SHOWN).any()):
                halves = _divide(patch.left, patch.right, 2)
                yield from (patch._replace(left=left, right=right) for left, right in halves)
            else:
                halves = _divide(patch.bottom, patch.top, 2)
                yield from (patch._replace(bottom=bottom, top=top) for bottom, top in halves)

    def _give_up(self, patch: _Patch, verdicts: Verdicts) -> None:
        """Record on a patch's wanted cells the reason why no photo can show them."""
        facade, payloads = self._facades[patch.target], self._lookouts.payloads
        reason = Reason.HIDDEN if verdicts.max() >= HIDDEN else Reason.UNFACED
        if not any(payload.serves[patch.target] for payload in payloads):
            reason = Reason.SENSOR
        elif reason == Reason.UNFACED and self._find_range_m(patch.target) < min(
            p.range_m for p in payloads
        ):
            reason = Reason.TOO_FINE
        facade.reasons[patch.cells][facade.wanted[patch.cells]] = reason

    def _lay(self, patches: Sequence[_Patch]) -> Marks:
        """Return a mark for each patch, whose probes are the cells at its two lower corners."""
        corners, normals = np.empty((len(patches), 2, 2, 3)), np.empty((len(patches), 2))
        for number, (target, left, right, bottom, top) in enumerate(patches):
            cells = self._facades[target].cells
            corners[number] = cells.points[[[left], [right - 1]], [bottom, top - 1]]
            normals[number] = cells.normals[left]
        low, high = corners.min(axis=(1, 2)), corners.max(axis=(1, 2))
        targets = np.array([patch.target for patch in patches], np.int64)
        rows = lay_points(
            (low + high) / 2,
            form=WALL,
            gsd_m=[self._facades[target].gsd_m for target in targets.tolist()],
            half_length=(np.hypot(*(high - low)[:, :2].T) + CELL_M) / 2,
            half_height=((high - low)[:, 2] + CELL_M) / 2,
            along_x=-normals[:, 1],
            along_y=normals[:, 0],
            face_x=normals[:, 0],
            face_y=normals[:, 1],
            spread=cos(radians(self._settings.max_incidence - _INCIDENCE_INSET_DEG)),
            first=2 * np.arange(len(patches)),
            last=2 * np.arange(len(patches)) + 2,
        )
        return Marks(rows, targets, lay_points(corners[:, :, 0].reshape(-1, 3)))


def _divide(first: int, end: int, parts: int) -> list[tuple[int, int]]:
    """Return the bounds of `parts` nearly equal runs of the numbers from `first` up to `end`."""
    return list(pairwise(first + (end - first) * part // parts for part in range(parts + 1)))
