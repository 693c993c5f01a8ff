"""Find the heights flown along a leg: the shortest path through its corridor, in few vertices."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from terrain.air import Air, keeps_ceiling_and_barriers
from terrain.arrays import Floats, Ints
from terrain.barriers import Segment
from terrain.corridor import NO_LIMITS, Track, fill_barriers, fill_ceiling, fill_floor

ROUNDING_M = 1e-6
_SPARE_M = 1.0
"""The path keeps this far inside the corridor, which leaves room to cut its small corners."""
_ROUNDING = 1e-9


class Stations(NamedTuple):
    """`Stations` holds the working arrays for one leg at a time, with an entry for each station."""

    floor: Floats
    ceiling: Floats
    inner_floor: Floats
    inner_ceiling: Floats
    path: Floats
    kept: Ints


def profile_legs(air: Air, starts: Floats, ends: Floats, steps: Ints) -> tuple[Floats, Ints]:
    """Return the vertices of legs whose ends are in the band, and how many each leg has.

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
    total, path = 0, stations.path
    for leg in range(len(steps)):
        x, y, z, last = starts[leg, 0], starts[leg, 1], starts[leg, 2], steps[leg]
        to_x, to_y, to_z = ends[leg, 0], ends[leg, 1], ends[leg, 2]
        track = Track(x, y, (to_x - x) / last, (to_y - y) / last, last)
        if last < 0:
            continue
        if last and not _fill_path(air, track, z, to_z, stations):
            continue
        first = total
        total = _append(vertices, total, x, y, z)
        bends = _drop_vertices(stations.floor, stations.ceiling, last, path, stations.kept)
        for k in range(bends if last else 0):
            # The path adds a vertex at an end only where a vertical segment joins it.
            i = stations.kept[k]
            if (i == last) & (path[i] != to_z):
                total = _append(vertices, total, to_x, to_y, path[i])
            elif (i < last) & ((i > 0) | (path[i] != z)):
                total = _append(vertices, total, x + i * track.dx, y + i * track.dy, path[i])
        total = _append(vertices, total, to_x, to_y, to_z)
        counts[leg] = total - first
    return total


@lean_kernel
def _append(vertices: Floats, total: int, x: float, y: float, z: float) -> int:
    vertices[total, 0], vertices[total, 1], vertices[total, 2] = x, y, z
    return total + 1


@lean_kernel
def _fill_path(air: Air, track: Track, z: float, to_z: float, stations: Stations) -> bool:
    """Fill in the corridor and the path through it. Return False if the corridor is closed."""
    floor, ceiling, inner_floor, inner_ceiling, path, _ = stations
    last = track.steps
    if not fill_ceiling(air.ground, air.limits, track, ceiling):
        return False
    for i in range(last + 1):
        floor[i] = inner_floor[i] = -math.inf
    if not fill_barriers(air.barriers, air.ground, track, floor, ceiling):
        return False
    # A floor can only lift a path, so it matters only near the path that ignores it.
    path[0], path[last] = min(z, ceiling[0]), min(to_z, ceiling[last])
    _find_shortest_path(inner_floor, ceiling, last, path)
    for i in range(last + 1):
        path[i] -= 3 * _SPARE_M
    fill_floor(air.surface, air.limits, track, path, floor)
    if air.two_grids:
        fill_floor(air.ground, air.limits, track, path, floor)
    if air.has_shadow:
        fill_floor(air.shadow, NO_LIMITS, track, path, floor)
    for i in range(last + 1):
        spare = min(_SPARE_M, (ceiling[i] - floor[i]) / 3)
        if spare < 0:
            return False
        inner_floor[i], inner_ceiling[i] = floor[i] + spare, ceiling[i] - spare
    for end, beside, height in ((0, 1, z), (last, last - 1, to_z)):
        path[end] = _join_end(air, track, end, beside, height, stations)
    _find_shortest_path(inner_floor, inner_ceiling, last, path)
    return True


@lean_kernel
def _join_end(air: Air, track: Track, end: int, beside: int, z: float, at: Stations) -> float:
    """Return where the path meets an end of the leg at height `z`.

    The corridor is a little narrower than the band. An end between the two joins the path by a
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


@lean_kernel
def _find_shortest_path(floor: Floats, ceiling: Floats, last: int, path: Floats) -> None:
    """Fill in the shortest path from `path[0]` to `path[last]`, by the funnel algorithm.

    From each bend, the funnel of slopes that pass every station narrows until it closes. The next
    bend is at the station that holds the side which was crossed.
    """
    bend = 0
    while bend < last:
        least, most, on_floor, on_ceiling = -math.inf, math.inf, bend, bend
        to, height = last, path[last]
        for i in range(bend + 1, last + 1):
            low = ((floor[i] if i < last else height) - path[bend]) / (i - bend)
            high = ((ceiling[i] if i < last else height) - path[bend]) / (i - bend)
            if low > most:
                to, height = on_ceiling, ceiling[on_ceiling]
                break
            if high < least:
                to, height = on_floor, floor[on_floor]
                break
            if low >= least:
                least, on_floor = low, i
            if high <= most:
                most, on_ceiling = high, i
        for i in range(bend + 1, to):
            path[i] = path[bend] + (height - path[bend]) * (i - bend) / (to - bend)
        path[to], bend = height, to


@lean_kernel
def _drop_vertices(floor: Floats, ceiling: Floats, last: int, path: Floats, kept: Ints) -> int:
    """List in `kept` the few stations of `path` to fly between, and return their number.

    From each, the next is the farthest bend that a straight line reaches within the corridor.
    """
    at, count = 0, 1
    kept[0] = 0
    while at < last:
        least, most, to = -math.inf, math.inf, at + 1
        for i in range(at + 1, last + 1):
            slope = (path[i] - path[at]) / (i - at)
            bends = i == last or abs(path[i - 1] + path[i + 1] - 2 * path[i]) > _ROUNDING
            if bends & (least - _ROUNDING <= slope <= most + _ROUNDING):
                to = i
            least = max(least, (floor[i] - path[at]) / (i - at))
            most = min(most, (ceiling[i] - path[at]) / (i - at))
            if least > most + _ROUNDING:
                break
        kept[count] = at = to
        count += 1
    return count
