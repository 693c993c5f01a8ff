"""Find the floor and the ceiling over terrain, and the height profiles of legs between them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from terrain.air import Air, fill_bounds
from terrain.arrays import Floats, Ints, as_pairs, as_points
from terrain.barriers import Barrier, index_barriers
from terrain.blocked import find_blocked_region, find_pinches
from terrain.corridor import NO_LIMITS, Limits, Track, fill_barriers, fill_ceiling, fill_floor
from terrain.errors import TerrainError
from terrain.ground import Ground
from terrain.profile import ROUNDING_M, profile_legs
from terrain.threads import even_parts, in_threads, weighted_parts


class Band:
    """A `Band` is the air between a floor and a ceiling that follow the terrain.

    The floor is `min_clearance_m` above all of `surface` within `margin_m`, and the ceiling is
    `max_height_m` above the `ground` below. `surface` and `ground` may be one object, or two grids
    in one frame; where the ground is then the higher, it sets the floor.

    `barriers` raise the floor or lower the ceiling in places. `inset_m` is kept inside every floor
    and ceiling, but a leg may begin or end in it, as one read back from a rounded file might.
    """

    def __init__(
        self,
        surface: Ground,
        ground: Ground,
        min_clearance_m: float,
        max_height_m: float,
        margin_m: float,
        barriers: Sequence[Barrier] = (),
        inset_m: float = 0.0,
    ) -> None:
        if surface.frame != ground.frame:
            raise TerrainError("the surface and the ground of a band must share one frame")
        if not (0 <= min_clearance_m < max_height_m < math.inf and 0 <= margin_m < math.inf):
            raise TerrainError(
                f"--max-height ({max_height_m:g} m) must be above --min-clearance "
                f"({min_clearance_m:g} m), and they and --margin ({margin_m:g} m) must be finite "
                "and not negative"
            )
        self.surface, self.ground = surface, ground
        self.min_clearance_m, self.max_height_m = float(min_clearance_m), float(max_height_m)
        self.margin_m, self._inset_m = float(margin_m), inset_m
        self._models = list(dict.fromkeys([surface, ground]))
        self._limits = Limits(
            self.min_clearance_m + inset_m, self.max_height_m - inset_m, self.margin_m
        )
        self.barriers = [barrier.tightened(inset_m) for barrier in barriers]
        index, two_grids = index_barriers(self.barriers), surface is not ground
        self.arrays = Air(
            surface.arrays, ground.arrays, two_grids, self._limits, index, ground.arrays, False
        )
        """`arrays` holds the band in the form that compiled code reads."""
        # A step costs slope x step of the band's depth, so fine grids and thin bands get short
        # ones. A leg's steps are at least half this long, which keeps its vertices 1 m apart.
        fine_m = min(surface.cell_m / 4, ground.cell_m / 4, (max_height_m - min_clearance_m) / 16)
        self.step_m = min(max(fine_m, 2.0), 5.0)

    def above(self, shadow: Ground) -> Band:
        """Return the part of the band that is above `shadow`, and closed where that is unknown.

        Its `blocked` region is still that of the whole band.
        """
        part = copy(self)
        part.arrays = self.arrays._replace(shadow=shadow.arrays, has_shadow=True)
        return part

    def limits(self, xy: ArrayLike) -> tuple[Floats, Floats]:
        """Return the floor and ceiling altitudes at each point; both NaN if either is unknown."""
        points = as_points(xy, 2)
        floor, ceiling = np.empty((2, len(points)))
        in_threads(
            lambda part: fill_bounds(self.arrays, points[part], floor[part], ceiling[part]),
            even_parts(len(points), 4096),
        )
        return _unknown_together(floor, ceiling)

    def profile(self, a: ArrayLike, b: ArrayLike) -> Floats | None:
        """Return the (k, 3) vertices of the path from `a` to `b`, or None if it cannot be flown."""
        vertices, _ = self.profiles(a, b)
        return vertices if len(vertices) else None

    def profiles(self, starts: ArrayLike, ends: ArrayLike) -> tuple[Floats, Ints]:
        """Return the vertices and offsets of many profiles, given (n, 3) `starts` and `ends`.

        Leg i is `vertices[offsets[i]:offsets[i + 1]]`, which is empty if it cannot be flown.
        """
        a, b = as_pairs(starts, ends)
        both = np.concatenate([a, b])
        floor, ceiling = self.limits(both)
        slack_m = self._inset_m + ROUNDING_M
        inside = (floor - slack_m <= both[:, 2]) & (both[:, 2] <= ceiling + slack_m)
        needed = np.ceil(np.hypot(*(b - a)[:, :2].T) / self.step_m)
        steps = np.where(inside[: len(a)] & inside[len(a) :], needed, -1).astype(np.int64)
        parts = in_threads(
            lambda part: profile_legs(self.arrays, a[part], b[part], steps[part]),
            weighted_parts(steps + 3, 50_000),
        )
        vertices, counts = zip(*parts, strict=True)
        return np.concatenate(vertices), np.concatenate([[0], *counts]).cumsum()

    def corridor(self, a_xy: ArrayLike, b_xy: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Return distances along a leg in metres, and the floor and the ceiling at each.

        The floor and the ceiling are safe if joined by straight lines.
        """
        (x, y), (to_x, to_y) = as_points(a_xy, 2)[0].tolist(), as_points(b_xy, 2)[0].tolist()
        run = math.hypot(to_x - x, to_y - y)
        if not math.isfinite(run):
            raise TerrainError("the ends of a leg must be finite")
        steps = max(math.ceil(run / self.step_m), 1)
        track = Track(x, y, (to_x - x) / steps, (to_y - y) / steps, steps)
        floor, ceiling, nowhere = np.full((3, steps + 1), -np.inf)
        for model in self._models:
            fill_floor(model.arrays, self._limits, track, nowhere, floor)
        if self.arrays.has_shadow:
            fill_floor(self.arrays.shadow, NO_LIMITS, track, nowhere, floor)
        fill_ceiling(self.ground.arrays, self._limits, track, ceiling)
        if not fill_barriers(self.arrays.barriers, self.ground.arrays, track, floor, ceiling):
            floor[:] = np.inf
        return np.linspace(0, run, steps + 1), *_unknown_together(floor, ceiling)

    def blocked(self) -> Any:
        """Return a shapely MultiPolygon over all places where the band is closed or unknown.

        It includes a border round the window. Any leg in the window that avoids it has a profile.
        """
        regions = [
            find_blocked_region(m, self.ground, self._limits, self.step_m) for m in self._models
        ]
        regions += [barrier.shape for barrier in self.barriers if barrier.is_wall]
        levels = [barrier for barrier in self.barriers if not barrier.is_wall]
        regions.append(find_pinches(self.arrays, levels, self.step_m))
        parts = shapely.get_parts(shapely.union_all(regions))
        return shapely.multipolygons(parts[shapely.area(parts) > 0])


def _unknown_together(floor: Floats, ceiling: Floats) -> tuple[Floats, Floats]:
    """Set both limits to NaN, in place, wherever either is not finite."""
    unknown = ~(np.isfinite(floor) & np.isfinite(ceiling))
    floor[unknown] = ceiling[unknown] = np.nan
    return floor, ceiling
