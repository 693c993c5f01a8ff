"""Hold many 3D polylines in two flat arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.arrays import Bools, Floats, Ints

NO_PATH = np.empty((0, 3))


@dataclass(frozen=True, eq=False)
class Paths:
    """`Paths` holds many 3D polylines, of which path i is `vertices[offsets[i]:offsets[i + 1]]`.

    An empty path cannot be flown.
    """

    vertices: Floats
    offsets: Ints

    @classmethod
    def of(cls, paths: Sequence[Floats]) -> Paths:
        return cls(np.concatenate([NO_PATH, *paths]), np.cumsum([0, *map(len, paths)]))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> Floats:
        return self.vertices[self.offsets[index] : self.offsets[index + 1]]

    @property
    def flyable(self) -> Bools:
        return np.diff(self.offsets) > 0

    def reversed(self) -> Paths:
        return Paths.of([self[index][::-1] for index in range(len(self))])
