"""Test whether a level disc that slides along a straight segment stays above the surface.

The disc is the polygon of `surface.peak`. The underside of the solid that it sweeps is made of
planes, and a patch less a plane has no summit. So the surface can first touch it only at a cell
centre, under the polygon at either end, or along the path of a corner on the climbing side.
"""

from __future__ import annotations

import math

import numpy as np

from _sightroute_kernel import lean_inline_kernel, lean_kernel
from terrain.barriers import Segment, part_of
from terrain.pyramid import block_maximum
from terrain.surface import (
    DISC_EXCESS,
    DISC_SIDES,
    Line,
    Surface,
    Sweep,
    excess,
    grid_box,
    grid_point,
    in_bounds,
    locate,
    peak,
    sweep_from,
)

_BEARINGS = (
    np.exp(2j * np.pi * (np.arange(DISC_SIDES) + 0.5) / DISC_SIDES).view(float).reshape(-1, 2)
)
_ABEAM = -math.sin(math.pi / DISC_SIDES) - 1e-9
"""A corner whose bearing has a lesser cosine with the track is hidden behind the others."""
_PIECE_CELLS = 2.0
"""A piece that the pyramid cannot clear is halved until it is about this long."""

Box = tuple[float, float, float, float]


@lean_kernel
def clears_surface(surface: Surface, segment: Segment, radius: float) -> bool:
    """Say whether a disc of `radius` clears the surface all along `segment`, over known ground."""
    x, y, _, dx, dy, dz = segment
    if not (in_bounds(surface, x, y, radius) & in_bounds(surface, x + dx, y + dy, radius)):
        return False
    if dz < 0:
        segment = part_of(segment, 1.0, 0.0)
    count = int(math.sqrt(dx * dx + dy * dy) / surface.straight_m) + 1
    for i in range(count):
        stretch = part_of(segment, i / count, (i + 1) / count)
        if not _clears_stretch(surface, stretch, radius, i == 0, i == count - 1):
            return False
    return True


@lean_inline_kernel
def _clears_stretch(
    surface: Surface, stretch: Segment, radius: float, is_first: bool, is_last: bool
) -> bool:
    """Say whether the disc clears the surface along a stretch that is straight in the grid.

    The march along it takes strides that grow in open air.
    """
    x, y, z, dx, dy, dz = stretch
    disc = sweep_from(surface, x, y, 0.0, 0.0, radius)
    to_u, to_v = locate(surface, x + dx, y + dy)
    du, dv = to_u - disc.u, to_v - disc.v
    least_u, least_v, most_u, most_v = grid_box(disc)
    shortest = max(_PIECE_CELLS, (most_u - least_u) / 2) / max(abs(du), abs(dv), 1e-9)
    t, stride = 0.0, 1.0
    while t < 1:
        end = min(t + stride, 1.0)
        box = (
            least_u + min(t * du, end * du),
            least_v + min(t * dv, end * dv),
            most_u + max(t * du, end * du),
            most_v + max(t * dv, end * dv),
        )
        if _bound_box(surface, box) <= z + t * dz:
            t, stride = end, 2 * stride
            continue
        if end - t > 1.5 * shortest:
            stride = max((end - t) / 2, shortest)
            continue
        share = end - t
        line = Line(
            disc.u + t * du, disc.v + t * dv, share * du, share * dv, z + t * dz, share * dz, 0.0
        )
        sweep = Sweep(line.u, line.v, share * dx, share * dy, *disc[4:])
        touches, doubtful = _scan_centres(surface, sweep, line, box)
        if touches or (doubtful and _touches_corners(surface, sweep, line)):
            return False
        if doubtful & is_first & (t == 0) and peak(surface, x, y, 0.0, 0.0, radius, 1.0) > z:
            return False
        if doubtful & is_last & (end == 1):
            return peak(surface, x + dx, y + dy, 0.0, 0.0, radius, 1.0) <= z + dz
        t = end
    return True


@lean_inline_kernel
def _is_on_raster(surface: Surface, box: Box) -> bool:
    rows, columns = surface.heights.shape
    return bool((min(box[0], box[1]) >= 0.5) & (box[2] <= columns + 0.5) & (box[3] <= rows + 0.5))


@lean_inline_kernel
def _bound_box(surface: Surface, box: Box) -> float:
    """Return the pyramid's bound on the surface in a box of the grid."""
    if not _is_on_raster(surface, box):
        return math.inf
    level = 1
    while (2 << level) < max(box[2] - box[0], box[3] - box[1]):
        level += 1
    most = -math.inf
    for row in range(int(box[1]) >> level, (int(box[3]) >> level) + 1):
        for column in range(int(box[0]) >> level, (int(box[2]) >> level) + 1):
            most = max(most, block_maximum(surface, level, column, row))
    return most


@lean_inline_kernel
def _scan_centres(surface: Surface, sweep: Sweep, line: Line, box: Box) -> tuple[bool, bool]:
    """Say whether a cell centre touches the swept disc, and whether the ground between them might.

    That ground cannot if every centre is under one plane that lies under the whole sweep.
    """
    heights, reach = surface.heights, DISC_EXCESS * sweep.radius
    run = math.sqrt(sweep.dx**2 + sweep.dy**2)
    east, north = (sweep.dx / run, sweep.dy / run) if run > 1e-9 else (1.0, 0.0)
    slope = line.dz / run if run > 1e-9 else 0.0
    area = sweep.u_by_x * sweep.v_by_y - sweep.u_by_y * sweep.v_by_x
    ahead_by_u = (east * sweep.v_by_y - north * sweep.v_by_x) / area
    ahead_by_v = (north * sweep.u_by_x - east * sweep.u_by_y) / area
    abeam_by_u = (north * sweep.v_by_y + east * sweep.v_by_x) / area
    abeam_by_v = -(north * sweep.u_by_y + east * sweep.u_by_x) / area
    rows, columns = heights.shape
    over_level = False
    over_slope = (min(box[0], box[1]) < 1) | (box[2] >= columns) | (box[3] >= rows)
    for row in range(max(int(box[1]) - 1, 0), min(int(box[3]) + 1, rows)):
        for column in range(max(int(box[0]) - 1, 0), min(int(box[2]) + 1, columns)):
            above = heights[row, column] - line.z
            u, v = column + 1 - sweep.u, row + 1 - sweep.v
            ahead = u * ahead_by_u + v * ahead_by_v
            over_slope |= not above <= slope * (ahead - reach)
            if above <= 0:
                continue
            over_level = True
            spare = reach**2 - (u * abeam_by_u + v * abeam_by_v) ** 2
            if spare >= 0:
                half_chord = math.sqrt(spare)
                swept = (ahead + half_chord >= 0) & (ahead - half_chord <= run)
                if swept & (not above <= slope * max(ahead - half_chord, 0.0)):
                    return True, True
    return False, (over_level & over_slope) | (not _is_on_raster(surface, box))


@lean_inline_kernel
def _touches_corners(surface: Surface, sweep: Sweep, line: Line) -> bool:
    """Say whether the surface rises above the path of a leading corner of the disc's polygon."""
    reach, run = DISC_EXCESS * sweep.radius, math.sqrt(sweep.dx**2 + sweep.dy**2)
    for corner in range(DISC_SIDES):
        east, north = _BEARINGS[corner, 0], _BEARINGS[corner, 1]
        if east * sweep.dx + north * sweep.dy >= _ABEAM * run:
            u, v = grid_point(sweep, reach * east, reach * north)
            path = Line(u, v, line.du, line.dv, line.z, line.dz, 0.0)
            if excess(surface.heights, path, 1.0) > 0:
                return True
    return False
