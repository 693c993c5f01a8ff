"""Read the terrain round a plan's own geometry, wherever an edit may have taken it."""

from __future__ import annotations

import numpy as np

from missions.check.floor import LONGEST_PIECE_M
from missions.mission import Mission
from planner.arrays import Floats
from terrain import Ground

_SHARED_CELLS = 20_000_000
"""A plan that fits in so many cells is read at once; a larger one, sortie by sortie."""


class Windows:
    """`Windows` reads the surface and the ground round some of `all_xy`, in the plan's frame."""

    def __init__(self, mission: Mission, all_xy: Floats) -> None:
        self._frame = mission.terrain.frame
        self._surface, self._ground = mission.terrain.open()
        self._border_m = 1.1 * mission.settings.margin + LONGEST_PIECE_M
        cells = np.ptp(all_xy, axis=0).prod() / min(self._surface.cell_m, self._ground.cell_m) ** 2
        self._shared = self._open(all_xy) if cells <= _SHARED_CELLS else None

    def around(self, xy: Floats) -> tuple[Ground, Ground] | None:
        """Return the surface and the ground round some points, or None if all are off them."""
        return self._shared or self._open(xy)

    def _open(self, xy: Floats) -> tuple[Ground, Ground] | None:
        lonlat = self._frame.to_lonlat(xy)
        xy = xy[self._surface.contains(lonlat) & self._ground.contains(lonlat)]
        if not len(xy):
            return None
        bounds = [*xy.min(axis=0) - self._border_m, *xy.max(axis=0) + self._border_m]
        ground = self._ground.window(self._frame, bounds)
        if self._surface is self._ground:
            return ground, ground
        return self._surface.window(self._frame, bounds), ground
