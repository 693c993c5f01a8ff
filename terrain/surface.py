"""Measure the bilinear surface through cell centres, in compiled code.

Grid coordinates (u, v) put the centre of the cell in column c and row r at (c + 1, r + 1). The
*patch* (floor u, floor v) is the square between four centres. The outermost patches repeat the
edge cells, and the raster ends half-way across them. Unknown ground is NaN.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_inline_kernel, lean_kernel
from terrain.arrays import Floats, Heights, Ints
from terrain.threads import even_parts, in_threads

_NUDGE = 1e-8
"""A point on a border is moved this share of a cell, into the patch that its line is entering."""

DISC_SIDES = 16
DISC_EXCESS = 1 / math.cos(math.pi / DISC_SIDES)
"""A disc is bounded by the polygon drawn round it, whose corners lie this many radii out."""
_CORNERS = DISC_EXCESS * np.array(
    [
        [math.cos(a), math.sin(a)]
        for a in (np.arange(DISC_SIDES + 2) + 0.5) * 2 * math.pi / DISC_SIDES
    ]
)


class Surface(NamedTuple):
    """A `Surface` holds the cells, lattice, pyramid and bounds of a `Ground`, for compiled code."""

    heights: Heights
    lattice: Floats  # (u, v) at evenly spaced points from the south-west corner to the north-east
    maxima: Heights  # the levels of the pyramid, end to end
    level_starts: Ints
    west: float
    south: float
    east: float
    north: float
    straight_m: float  # a line no longer than this is straight in the grid too


class Line(NamedTuple):
    """A `Line` runs through (u + t du, v + t dv) at height z + t dz + t² bend, for t in [0, 1]."""

    u: float
    v: float
    du: float
    dv: float
    z: float
    dz: float
    bend: float


@lean_kernel
def locate(surface: Surface, x: float, y: float) -> tuple[float, float]:
    """Return the grid coordinates of a finite point of the frame."""
    lattice = surface.lattice
    steps = lattice.shape[0] - 1.0
    across = (x - surface.west) / (surface.east - surface.west) * steps
    up = (y - surface.south) / (surface.north - surface.south) * steps
    i, j = int(min(max(up, 0.0), steps - 1.0)), int(min(max(across, 0.0), steps - 1.0))
    p, q = across - j, up - i
    a, b, c, d = (1 - p) * (1 - q), p * (1 - q), (1 - p) * q, p * q
    u = a * lattice[i, j, 0] + b * lattice[i, j + 1, 0]
    v = a * lattice[i, j, 1] + b * lattice[i, j + 1, 1]
    u += c * lattice[i + 1, j, 0] + d * lattice[i + 1, j + 1, 0]
    v += c * lattice[i + 1, j, 1] + d * lattice[i + 1, j + 1, 1]
    return u, v


@lean_inline_kernel
def in_bounds(surface: Surface, x: float, y: float, radius: float) -> bool:
    across = (surface.west <= x - radius) & (x + radius <= surface.east)
    return across & (surface.south <= y - radius) & (y + radius <= surface.north)


@lean_inline_kernel
def on_raster(heights: Heights, line: Line) -> bool:
    rows, columns = heights.shape
    u, v = line.u + line.du / 2 - (columns + 1) / 2, line.v + line.dv / 2 - (rows + 1) / 2
    across = 2 * abs(u) + abs(line.du) <= columns + _NUDGE
    return bool(across & (2 * abs(v) + abs(line.dv) <= rows + _NUDGE))


@lean_inline_kernel
def block_at(start: float, step: float, t: float, level: int) -> tuple[int, float]:
    """Return the block of 2^level patches that a line is in at `t`, and the t at which it leaves.

    `start` and `step` give the line on one axis of the grid.
    """
    block = int(start + t * step + math.copysign(_NUDGE, step)) >> level
    border = (block + (step >= 0)) << level
    return block, (border - start) / step


@lean_inline_kernel
def patch_excess(
    heights: Heights, line: Line, column: int, row: int, t0: float, t1: float, sign: float
) -> float:
    """Return the most that one patch rises above `line` (or sinks below it, if `sign` is -1)."""
    top, bottom = max(row - 1, 0), min(row, heights.shape[0] - 1)
    left, right = max(column - 1, 0), min(column, heights.shape[1] - 1)
    corner = np.float64(heights[top, left])
    along, down = heights[top, right] - corner, heights[bottom, left] - corner
    twist = heights[bottom, right] - corner - along - down
    p, q = line.u + t0 * line.du - column, line.v + t0 * line.dv - row
    # The difference is a s² + b s + c in s = t - t0, so its peak is at an end or at the vertex.
    a = sign * (twist * line.du * line.dv - line.bend)
    b = (along + twist * q) * line.du + (down + twist * p) * line.dv
    b = sign * (b - line.dz - 2 * line.bend * t0)
    c = corner + along * p + (down + twist * p) * q
    c = sign * (c - line.z - t0 * (line.dz + t0 * line.bend))
    s = t1 - t0
    if (b > 0) & (b < -2 * a * s):
        return float(c - b * b / (4 * a))
    return float(c + max(0.0, s * (b + a * s)))


@lean_kernel
def excess(heights: Heights, line: Line, sign: float) -> float:
    """Return the most of `patch_excess` along the line; infinity if any ground is unknown."""
    if not on_raster(heights, line):
        return math.inf
    most, t = -math.inf, 0.0
    while t < 1:
        column, leaves_column = block_at(line.u, line.du, t, 0)
        row, leaves_row = block_at(line.v, line.dv, t, 0)
        end = min(leaves_column, leaves_row, 1.0)
        here = patch_excess(heights, line, column, row, t, end, sign)
        if math.isnan(here):
            return math.inf
        most, t = max(most, here), end
    return most


class Sweep(NamedTuple):
    """A `Sweep` is a disc that moves by (dx, dy) metres from the grid point (u, v).

    `u_by_x` and the fields after it are the grid steps in a metre east, and in a metre north.
    """

    u: float
    v: float
    dx: float
    dy: float
    radius: float
    u_by_x: float
    v_by_x: float
    u_by_y: float
    v_by_y: float


@lean_kernel
def sweep_from(surface: Surface, x: float, y: float, dx: float, dy: float, radius: float) -> Sweep:
    u, v = locate(surface, x, y)
    east_u, east_v = locate(surface, x + 1.0, y)
    north_u, north_v = locate(surface, x, y + 1.0)
    return Sweep(u, v, dx, dy, radius, east_u - u, east_v - v, north_u - u, north_v - v)


@lean_inline_kernel
def grid_point(sweep: Sweep, x: float, y: float) -> tuple[float, float]:
    """Return the grid coordinates at an offset in metres from the start of the sweep."""
    u = sweep.u + x * sweep.u_by_x + y * sweep.u_by_y
    return u, sweep.v + x * sweep.v_by_x + y * sweep.v_by_y


@lean_kernel
def grid_box(sweep: Sweep) -> tuple[float, float, float, float]:
    """Return the least u and v, then the greatest, that the sweep can touch."""
    u, v = grid_point(sweep, sweep.dx, sweep.dy)
    half_u = DISC_EXCESS * sweep.radius * math.sqrt(sweep.u_by_x**2 + sweep.u_by_y**2)
    half_v = DISC_EXCESS * sweep.radius * math.sqrt(sweep.v_by_x**2 + sweep.v_by_y**2)
    least_u, least_v = min(u, sweep.u) - half_u, min(v, sweep.v) - half_v
    return least_u, least_v, max(u, sweep.u) + half_u, max(v, sweep.v) + half_v


@lean_kernel
def peak(
    surface: Surface, x: float, y: float, dx: float, dy: float, radius: float, sign: float
) -> float:
    """Bound `sign` x height within `radius` of a short segment; infinity if any is unknown.

    A patch has no summit inside it, so the peak is on the region's outline or at a cell centre.
    """
    if not (in_bounds(surface, x, y, radius) & in_bounds(surface, x + dx, y + dy, radius)):
        return math.inf
    sweep = sweep_from(surface, x, y, dx, dy, radius)
    if radius == 0:
        u, v = grid_point(sweep, dx, dy)
        track = Line(sweep.u, sweep.v, u - sweep.u, v - sweep.v, 0.0, 0.0, 0.0)
        return excess(surface.heights, track, sign)
    most = _outline_peak(surface.heights, sweep, sign)
    return most if most == math.inf else max(most, _centres_peak(surface.heights, sweep, sign))


@lean_kernel
def _outline_peak(heights: Heights, sweep: Sweep, sign: float) -> float:
    """Return the greatest `sign` x height on the outline of the swept polygon.

    The sides that face forward stand at the far end of the sweep.
    """
    most, u, v, was_ahead = -math.inf, 0.0, 0.0, False
    for side in range(DISC_SIDES + 1):
        x, y = _CORNERS[side, 0], _CORNERS[side, 1]
        ahead = (x + _CORNERS[side + 1, 0]) * sweep.dx + (y + _CORNERS[side + 1, 1]) * sweep.dy > 0
        for turn in range(1 + (ahead != was_ahead)):
            moved = ahead if turn else was_ahead
            to_u, to_v = grid_point(
                sweep, x * sweep.radius + moved * sweep.dx, y * sweep.radius + moved * sweep.dy
            )
            if side:
                edge = Line(u, v, to_u - u, to_v - v, 0.0, 0.0, 0.0)
                most = max(most, excess(heights, edge, sign))
            u, v = to_u, to_v
        was_ahead = ahead
        if most == math.inf:
            break
    return most


@lean_kernel
def _centres_peak(heights: Heights, sweep: Sweep, sign: float) -> float:
    """Return the greatest `sign` x height of the cell centres in a sweep; infinity at nodata."""
    least_u, least_v, most_u, most_v = grid_box(sweep)
    area = sweep.u_by_x * sweep.v_by_y - sweep.u_by_y * sweep.v_by_x
    length_squared = max(sweep.dx**2 + sweep.dy**2, 1e-18)
    most = -math.inf
    for row in range(max(int(least_v), 0), min(int(most_v), heights.shape[0])):
        for column in range(max(int(least_u), 0), min(int(most_u), heights.shape[1])):
            height = sign * heights[row, column]
            if height <= most:
                continue
            du, dv = column + 1 - sweep.u, row + 1 - sweep.v
            x = (du * sweep.v_by_y - dv * sweep.u_by_y) / area
            y = (dv * sweep.u_by_x - du * sweep.v_by_x) / area
            t = min(max((x * sweep.dx + y * sweep.dy) / length_squared, 0.0), 1.0)
            if (x - t * sweep.dx) ** 2 + (y - t * sweep.dy) ** 2 <= (
                DISC_EXCESS * sweep.radius
            ) ** 2:
                most = math.inf if math.isnan(height) else height
    return most


def find_peaks(surface: Surface, xy: Floats, radius_m: float, sign: float) -> Floats:
    """Return the `peak` within `radius_m` of each of (n, 2) points, using all the cores."""
    out = np.empty(len(xy))
    in_threads(
        lambda part: _fill_peaks(surface, xy[part], float(radius_m), sign, out[part]),
        even_parts(len(xy), 4096 if radius_m else 65536),
    )
    return out


@lean_kernel
def _fill_peaks(surface: Surface, xy: Floats, radius: float, sign: float, out: Floats) -> None:
    for i in range(len(xy)):
        out[i] = peak(surface, xy[i, 0], xy[i, 1], 0.0, 0.0, radius, sign)
