"""Lay out marks, the points, structures and wall patches that photos aim at, for compiled code."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from missions.see.records import GOAL, POINT, WHOLE
from planner.arrays import Bools, Floats, Ints
from planner.kernels.records import Records

_CORNERS = np.array(list(product((-1, 1), repeat=3)))


def lay_points(points: Floats, **fields: Any) -> Records:
    """Return a `GOAL` record at each point, with no size or side unless `fields` give one."""
    rows = np.zeros(len(points), GOAL)
    rows["x"], rows["y"], rows["z"] = points.T
    unbounded = {"gsd_m": np.inf, "along_x": 1, "spread": -1, "steepest": np.inf}
    for name, values in (unbounded | fields).items():
        rows[name] = values
    rows["girth_m"] = np.hypot(
        np.hypot(rows["half_length"], rows["half_depth"]), rows["half_height"]
    )
    return rows


@dataclass(frozen=True, eq=False)
class Marks:
    """`Marks` hold a `GOAL` record for each mark, and the `probes` at which sight is tested."""

    rows: Records
    targets: Ints
    """`targets` holds each mark's index among the site's targets, or -1 for an area's sample."""
    probes: Records = field(default_factory=lambda: np.zeros(0, GOAL))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: Ints | Bools) -> Marks:
        """Return a copy of the `chosen` marks, with only the probes that they need."""
        rows = self.rows[chosen]
        counts = rows["last"] - rows["first"]
        ends = counts.cumsum()
        probes = self.probes[np.arange(counts.sum()) + np.repeat(rows["last"] - ends, counts)]
        rows["first"], rows["last"] = ends - counts, ends
        return Marks(rows, self.targets[chosen], probes)

    @cached_property
    def points(self) -> Floats:
        return np.column_stack([self.rows[axis] for axis in "xyz"])

    @property
    def are_solid(self) -> Bools:
        """Tell whether each mark has a size, as a whole structure or a patch of wall does."""
        return np.asarray(self.rows["form"] >= WHOLE)

    @property
    def are_plain(self) -> Bools:
        """Tell whether each mark is a point to be seen from any side, at the fleet's range."""
        return np.asarray((self.rows["form"] == POINT) & np.isinf(self.rows["gsd_m"]))

    @cached_property
    def corners(self) -> Floats:
        """Return each mark's box corners, (marks, 8, 3); or (marks, 1, 3) if none is solid."""
        if not self.are_solid.any():
            return self.points[:, None]
        length, depth, up = np.moveaxis(_CORNERS * self._halves_m[:, None], -1, 0)
        level = (length + 1j * depth) * self._alongs[:, None]
        return np.asarray(self.points[:, None] + np.stack([level.real, level.imag, up], axis=-1))

    def measure_m(self, eyes: Floats, marks: Ints) -> Floats:
        """Return (2, n) distances: from each eye to its mark's nearest part, and its farthest."""
        offsets = eyes - self.points[marks]
        level = (offsets[:, :2] @ [1, 1j]) / self._alongs[marks]
        offsets, halves_m = abs(np.c_[level.real, level.imag, offsets[:, 2]]), self._halves_m[marks]
        spans_m = np.maximum([offsets - halves_m, offsets + halves_m], 0)
        return np.asarray(np.linalg.norm(spans_m, axis=2))

    @cached_property
    def _halves_m(self) -> Floats:
        return np.column_stack([self.rows[f"half_{way}"] for way in ("length", "depth", "height")])

    @cached_property
    def _alongs(self) -> NDArray[np.complex128]:
        return np.asarray(self.rows["along_x"] + 1j * self.rows["along_y"], np.complex128)

    @classmethod
    def join(cls, parts: Iterable[Marks]) -> Marks:
        parts = [cls(np.zeros(0, GOAL), np.zeros(0, np.int64)), *parts]
        rows = np.concatenate([part.rows for part in parts], dtype=GOAL)
        sizes = np.array([len(part.probes) for part in parts])
        for end in ("first", "last"):
            rows[end] += np.repeat(sizes.cumsum() - sizes, [len(part) for part in parts])
        probes = np.concatenate([part.probes for part in parts], dtype=GOAL)
        return cls(rows, np.concatenate([part.targets for part in parts]), probes)
