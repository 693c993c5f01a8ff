"""The heights flown along a leg: the taut string through its corridor, with few vertices."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from terrain.air import Air, keeps_ceiling_and_barriers
from terrain.arrays import PLAIN_ZERO, Floats, Ints
from terrain.barriers import Segment
from terrain.corridor import NO_LIMITS, Track, fill_barriers, fill_ceiling, fill_floor
from terrain.taut import cut_corners, pull_taut

ROUNDING_M = 1e-6
_SPARE_M = 1.0
"""The string is pulled this far inside the corridor, which leaves room to cut its small corners."""


class Stations(NamedTuple):
    """Working space for one leg at a time."""

    floor: Floats
    ceiling: Floats
    inner_floor: Floats
    inner_ceiling: Floats
    string: Floats
    kept: Ints


def profile_legs(air: Air, starts: Floats, ends: Floats, steps: Ints) -> tuple[Floats, Ints]:
    """The vertices of legs whose ends are in the band, and how many each leg has.

    A vertical leg has no steps, and a leg with a negative number of them is skipped.
    """
    size = steps.max(initial=0) + 1
    stations = Stations(*np.empty((5, size)), np.empty(size, np.int64))  # type: ignore[call-arg]
    vertices, counts = np.empty(((steps + 3).sum(), 3)), np.zeros(len(steps), np.int64)
    total = _profile_legs(air, starts, ends, steps, stations, vertices, counts)
    return vertices[:total].copy(), counts


@lean_kernel
def _profile_legs(
    air: Air,
    starts: Floats,
    ends: Floats,
    steps: Ints,
    stations: Stations,
    vertices: Floats,
    counts: Ints,
) -> int:
    total, string = PLAIN_ZERO, stations.string
    for leg in range(len(steps)):
        x, y, z, last = starts[leg, 0], starts[leg, 1], starts[leg, 2], steps[leg]
        to_x, to_y, to_z = ends[leg, 0], ends[leg, 1], ends[leg, 2]
        track = Track(x, y, (to_x - x) / last, (to_y - y) / last, last)
        if last < 0:
            continue
        if last and not _pull_string(air, track, z, to_z, stations):
            continue
        first = total
        total = _append(vertices, total, x, y, z)
        bends = cut_corners(stations.floor, stations.ceiling, last, string, stations.kept)
        for k in range(bends if last else 0):
            # The string adds a vertex at an end only where a vertical segment joins it.
            i = stations.kept[k]
            if (i == last) & (string[i] != to_z):
                total = _append(vertices, total, to_x, to_y, string[i])
            elif (i < last) & ((i > 0) | (string[i] != z)):
                total = _append(vertices, total, x + i * track.dx, y + i * track.dy, string[i])
        total = _append(vertices, total, to_x, to_y, to_z)
        counts[leg] = total - first
    return total


@lean_kernel
def _append(vertices: Floats, total: int, x: float, y: float, z: float) -> int:
    vertices[total, 0], vertices[total, 1], vertices[total, 2] = x, y, z
    return total + 1


@lean_kernel
def _pull_string(air: Air, track: Track, z: float, to_z: float, stations: Stations) -> bool:
    """Fill in the corridor and the string through it. False if the corridor is closed."""
    floor, ceiling, inner_floor, inner_ceiling, string, _ = stations
    last = track.steps
    if not fill_ceiling(air.ground, air.limits, track, ceiling):
        return False
    for i in range(last + 1):
        floor[i] = inner_floor[i] = -math.inf
    if not fill_barriers(air.barriers, air.ground, track, floor, ceiling):
        return False
    # A floor can only lift a string, so it matters only near the string that ignores it.
    string[0], string[last] = min(z, ceiling[0]), min(to_z, ceiling[last])
    pull_taut(inner_floor, ceiling, last, string)
    for i in range(last + 1):
        string[i] -= 3 * _SPARE_M
    fill_floor(air.surface, air.limits, track, string, floor)
    if air.two_grids:
        fill_floor(air.ground, air.limits, track, string, floor)
    if air.has_shadow:
        fill_floor(air.shadow, NO_LIMITS, track, string, floor)
    for i in range(last + 1):
        spare = min(_SPARE_M, (ceiling[i] - floor[i]) / 3)
        if spare < 0:
            return False
        inner_floor[i], inner_ceiling[i] = floor[i] + spare, ceiling[i] - spare
    for end, beside, height in ((0, 1, z), (last, last - 1, to_z)):
        string[end] = _tie_end(air, track, end, beside, height, stations)
    pull_taut(inner_floor, inner_ceiling, last, string)
    return True


@lean_kernel
def _tie_end(air: Air, track: Track, end: int, beside: int, z: float, at: Stations) -> float:
    """Where the string meets an end of the leg at height `z`.

    The corridor is a little narrower than the band. An end between the two joins the string by a
    vertical segment, unless it is high and the true ceiling lets it slope down to the next station.
    """
    if z < at.floor[end] - ROUNDING_M:
        return float(at.inner_floor[end])
    if z > at.ceiling[end] + ROUNDING_M:
        lower = at.inner_ceiling[beside]
        x, y, onward = track.x + end * track.dx, track.y + end * track.dy, beside - end
        slope = Segment(x, y, z, onward * track.dx, onward * track.dy, lower - z)
        if track.steps < 2 or not keeps_ceiling_and_barriers(air, slope, ROUNDING_M):
            return float(at.inner_ceiling[end])
        at.ceiling[beside] = lower
    return z
