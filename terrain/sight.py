"""Test lines of sight over the surface exactly."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from _sightroute_kernel import lean_kernel
from terrain.arrays import Flags, Floats, Ints
from terrain.pyramid import block_maximum
from terrain.surface import Line, Surface, block_at, in_bounds, locate, on_raster, patch_excess
from terrain.threads import even_parts, in_threads, weighted_parts

EFFECTIVE_EARTH_RADIUS_M = 6_371_000 / (1 - 1 / 7)
"""Refraction bends light round the earth by a seventh of its curvature."""

_GRAZE_M = 1e-6
"""A line may touch the ground, so that a point lying on it can be seen."""


class _Cone(NamedTuple):
    """A `_Cone` is the region, seen from an eye, in which a point must lie to be worth a ray."""

    max_range: float
    least_sine: float


_EVERYWHERE = _Cone(math.inf, -math.inf)


def visible(surface: Surface, eyes: Floats, points: Floats) -> Flags:
    """Say whether each eye sees its own point. The loop is the one compiled for `reach`."""
    own, counts = np.arange(len(eyes) + 1, dtype=np.int64), np.zeros(len(eyes), np.int64)
    found = np.empty(len(eyes), np.int32)

    def scan(part: slice) -> None:
        first, last = own[:-1][part], own[1:][part]
        _scan(surface, _EVERYWHERE, eyes[part], points, first, last, found[part], counts[part])

    in_threads(scan, even_parts(len(eyes), 8192))
    return counts > 0


def reach(
    surface: Surface, eyes: Floats, points: Floats, max_range: float, min_view_angle: float
) -> Any:
    """Return a CSR array of eyes x points. An eye scans the points in range east and west of it."""
    cone = _Cone(float(max_range), math.sin(math.radians(min_view_angle)))
    order = points[:, 0].argsort(kind="stable")
    points = points[order]
    first = points[:, 0].searchsorted(eyes[:, 0] - max_range)
    last = points[:, 0].searchsorted(eyes[:, 0] + max_range, side="right")
    strips, ends = last - first, np.zeros(len(eyes) + 1, np.int64)

    def scan(part: slice) -> NDArray[np.int32]:
        found, counts = np.empty(strips[part].sum(), np.int32), ends[1:][part]
        total = _scan(surface, cone, eyes[part], points, first[part], last[part], found, counts)
        return order[found[:total]].astype(np.int32)

    columns = np.concatenate(in_threads(scan, weighted_parts(strips, 50_000)))
    starts = ends.cumsum(dtype=np.int32 if len(columns) < 2**31 else np.int64)
    matrix = csr_array((np.ones(len(columns), np.bool_), columns, starts), (len(eyes), len(points)))
    matrix.sort_indices()
    return matrix


@lean_kernel
def _scan(
    surface: Surface,
    cone: _Cone,
    eyes: Floats,
    points: Floats,
    first: Ints,
    last: Ints,
    found: NDArray[np.int32],
    counts: Ints,
) -> int:
    """List in `found` the points that each eye sees, and return how many there are in all.

    Eye i tries the points from `first[i]` up to `last[i]`, and `counts[i]` counts those it sees.
    """
    total = 0
    for i in range(len(eyes)):
        for j in range(first[i], last[i]):
            x, y, z = points[j, 0], points[j, 1], points[j, 2]
            dx, dy, dz = eyes[i, 0] - x, eyes[i, 1] - y, eyes[i, 2] - z
            squared = dx * dx + dy * dy + dz * dz
            if squared > cone.max_range**2 or dz < cone.least_sine * math.sqrt(squared):
                continue
            if sees(surface, x, y, z, dx, dy, dz):
                found[total] = j
                total += 1
                counts[i] += 1
    return total


@lean_kernel
def sees(surface: Surface, x: float, y: float, z: float, dx: float, dy: float, dz: float) -> bool:
    """Say whether the target at (x, y, z) is in sight of an eye that is (dx, dy, dz) from it.

    The ray is followed out from the target, where most rays end, in pieces straight in the grid.
    """
    inside = in_bounds(surface, x, y, 0.0) & in_bounds(surface, x + dx, y + dy, 0.0)
    if not (inside & math.isfinite(dz)):
        return False
    run = math.sqrt(dx * dx + dy * dy)
    sag = run * run / (2 * EFFECTIVE_EARTH_RADIUS_M)
    pieces = int(run / surface.straight_m) + 1
    share = 1 / pieces
    u, v = locate(surface, x, y)
    for piece in range(pieces):
        t = piece * share
        to_u, to_v = locate(surface, x + (t + share) * dx, y + (t + share) * dy)
        height, rise = z + t * (dz - sag * (1 - t)), share * (dz - sag * (1 - 2 * t))
        if not _clears(surface, Line(u, v, to_u - u, to_v - v, height, rise, sag * share * share)):
            return False
        u, v = to_u, to_v
    return True


@lean_kernel
def _clears(surface: Surface, ray: Line) -> bool:
    """Say whether a ray stays above the surface.

    The search climbs the pyramid while the ray is above its blocks, and descends where it is not.
    """
    if not on_raster(surface.heights, ray):
        return False
    t, level, top = 0.0, 0, len(surface.level_starts) - 1
    while t < 1:
        column, leaves_column = block_at(ray.u, ray.du, t, level)
        row, leaves_row = block_at(ray.v, ray.dv, t, level)
        end = min(leaves_column, leaves_row, 1.0)
        if level == 0:
            if not patch_excess(surface.heights, ray, column, row, t, end, 1.0) <= _GRAZE_M:
                return False
        else:
            # The ray sags, so its tangent at t lies below it.
            tangent = ray.dz + 2 * ray.bend * t
            lowest = ray.z + t * (ray.dz + t * ray.bend) + min(0.0, tangent * (end - t))
            if lowest < block_maximum(surface, level, column, row):
                level -= 1
                continue
        t, level = end, min(level + 1, top)
    return True
