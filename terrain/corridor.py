"""Bound the floor and the ceiling along a leg by straight pieces between evenly spaced stations.

The pieces bound the true floor and ceiling everywhere, so a path that is straight between stations
and within the corridor at each of them is inside the band along its whole length.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from _sightroute_kernel import lean_kernel
from terrain.arrays import Floats
from terrain.barriers import Barriers, Segment, breach, next_crossing, part_of
from terrain.pyramid import rough_peak
from terrain.surface import Line, Surface, excess, in_bounds, locate, peak

CEILING_LOSS_M = 0.25
"""A station's ceiling lies at most this far below the lowest true ceiling within a step of it."""

_STRIDE = 8
"""This many steps share a first, roughest bound on the floor."""


class Limits(NamedTuple):
    """`Limits` holds a band's clearance, its greatest AGL and its horizontal margin."""

    min_clearance_m: float
    max_height_m: float
    margin_m: float


NO_LIMITS = Limits(0.0, math.inf, 0.0)
"""These limits make a surface its own floor."""


class Track(NamedTuple):
    """A `Track` is a leg seen from above: `steps` moves of (dx, dy) from (x, y)."""

    x: float
    y: float
    dx: float
    dy: float
    steps: int


@lean_kernel
def fill_ceiling(ground: Surface, limits: Limits, track: Track, ceiling: Floats) -> bool:
    """Fill in the ceiling at each station, and return False if any ground is unknown.

    Each step's chord is lowered until it is under the ground, and the ceiling counts from there.
    """
    x, y, known = track.x, track.y, True
    u, v = locate(ground, x, y)
    height = excess(ground.heights, Line(u, v, 0.0, 0.0, 0.0, 0.0, 0.0), 1.0)
    ceiling[0] = math.inf
    for i in range(track.steps):
        to_x, to_y = track.x + (i + 1) * track.dx, track.y + (i + 1) * track.dy
        to_u, to_v = locate(ground, to_x, to_y)
        to_height = excess(ground.heights, Line(to_u, to_v, 0.0, 0.0, 0.0, 0.0, 0.0), 1.0)
        chord = Line(u, v, to_u - u, to_v - v, height, to_height - height, 0.0)
        dip = excess(ground.heights, chord, -1.0)
        near, far = height - dip, to_height - dip
        if not (in_bounds(ground, x, y, 0.0) & in_bounds(ground, to_x, to_y, 0.0)):
            near = far = -math.inf
        elif not dip <= CEILING_LOSS_M:  # broken ground, where a level piece loses less
            near = far = -excess(
                ground.heights, Line(u, v, chord.du, chord.dv, 0.0, 0.0, 0.0), -1.0
            )
        known &= near > -math.inf
        ceiling[i] = min(ceiling[i], near + limits.max_height_m)
        ceiling[i + 1] = far + limits.max_height_m
        x, y, u, v, height = to_x, to_y, to_u, to_v, to_height
    return known


@lean_kernel
def fill_floor(
    surface: Surface, limits: Limits, track: Track, ignored_below: Floats, floor: Floats
) -> None:
    """Raise both ends of each step to its highest floor; to infinity over unknown ground.

    The exact floor is costly, so a rough bound stands wherever it is below `ignored_below`.
    """
    margin, clearance = limits.margin_m, limits.min_clearance_m
    stride_top = -math.inf
    for i in range(track.steps):
        x, y = track.x + i * track.dx, track.y + i * track.dy
        low_enough = min(ignored_below[i], ignored_below[i + 1]) - clearance
        if i % _STRIDE == 0:
            stride_top = rough_peak(surface, x, y, _STRIDE * track.dx, _STRIDE * track.dy, margin)
        top = stride_top
        if top > low_enough:
            top = rough_peak(surface, x, y, track.dx, track.dy, margin)
        if top > low_enough:
            top = peak(surface, x, y, track.dx, track.dy, margin, 1.0)
        floor[i] = max(floor[i], top + clearance)
        floor[i + 1] = max(floor[i + 1], top + clearance)


@lean_kernel
def fill_barriers(
    barriers: Barriers, ground: Surface, track: Track, floor: Floats, ceiling: Floats
) -> bool:
    """Narrow both ends of each step to the barriers on it.

    Return False if a barrier closes every height.
    """
    steps = track.steps
    leg = Segment(track.x, track.y, 0.0, steps * track.dx, steps * track.dy, 0.0)
    piece, enters, exits = next_crossing(barriers, leg, -1)
    while piece >= 0:
        for i in range(min(int(enters * steps), steps - 1), min(int(exits * steps) + 1, steps)):
            step = part_of(leg, max(i / steps, enters), min((i + 1) / steps, exits))
            level = breach(barriers, piece, ground, step)
            if barriers.is_ceiling[piece]:
                ceiling[i], ceiling[i + 1] = min(ceiling[i], -level), min(ceiling[i + 1], -level)
            else:
                floor[i], floor[i + 1] = max(floor[i], level), max(floor[i + 1], level)
            if level == math.inf:
                return False
        piece, enters, exits = next_crossing(barriers, leg, piece)
    return True
