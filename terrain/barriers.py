"""Index local floors and ceilings, each over a polygon, and test segments against them.

The polygons are cut into convex pieces, which are the leaves of a bounding volume hierarchy. The
tree is implicit: node 1 is the root, the children of node k are 2k and 2k + 1, and the second half
of the nodes are the leaves, in Z-order.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from _sightroute_kernel import lean_inline_kernel, lean_kernel
from terrain.arrays import Flags, Floats, Ints
from terrain.surface import Line, Surface, excess, locate

_MOST_SIDES = 32
"""A convex polygon with more sides than this is cut up too, so that the tree can skip most."""
_NOWHERE = (1e30, 1e30, -1e30, -1e30)
_SEAM_M = 1e-9
"""Pieces overlap by this much, so that rounding opens no crack between them."""


class Barrier(NamedTuple):
    """A `Barrier` is a floor or a ceiling over some polygons.

    With no level given, it closes every height.
    """

    shape: Any
    level_m: float = math.inf
    """`level_m` is the limit's altitude at the frame's origin, or its AGL if `follows_ground`."""
    is_ceiling: bool = False
    follows_ground: bool = False
    gradient: tuple[float, float] = (0.0, 0.0)
    """`gradient` holds how much the limit rises in a metre east, and in a metre north."""

    @property
    def is_wall(self) -> bool:
        return self.level_m == math.inf

    def find_altitudes(self, xy: Floats, ground_m: Floats | float) -> Floats:
        """Return the limit's altitude over the places `xy`, whose ground is at `ground_m`."""
        level_m: Floats = self.level_m + xy @ np.array(self.gradient)
        return level_m + ground_m if self.follows_ground else level_m

    def tightened(self, by_m: float) -> Barrier:
        """Return the barrier with its floor raised, or its ceiling lowered, by `by_m`."""
        return self._replace(level_m=self.level_m + (-by_m if self.is_ceiling else by_m))


class Barriers(NamedTuple):
    """`Barriers` holds the convex pieces of all barriers, and their tree, for compiled code."""

    boxes: Floats  # (nodes, 4): west, south, east, north
    sides: Floats  # (sides, 3): a, b and c of the half-plane a x + b y <= c
    first_sides: Ints  # (pieces + 1,)
    planes: Floats  # (pieces, 3): the level at the origin, and its gradient
    is_ceiling: Flags
    follows_ground: Flags


class Segment(NamedTuple):
    """A `Segment` runs through (x + t dx, y + t dy) at the altitude z + t dz, for t in [0, 1]."""

    x: float
    y: float
    z: float
    dx: float
    dy: float
    dz: float


def index_barriers(barriers: Sequence[Barrier]) -> Barriers:
    pieces, owners = _cut_convex(np.array([barrier.shape for barrier in barriers], object))
    order = _sort_in_z_order(shapely.bounds(pieces))
    pieces, owners = pieces[order], owners[order]
    return Barriers(
        _build_tree(shapely.bounds(pieces)),
        *_find_half_planes(pieces),
        np.array([(b.level_m, *b.gradient) for b in barriers], float).reshape(-1, 3)[owners],
        np.array([barrier.is_ceiling for barrier in barriers], bool)[owners],
        np.array([barrier.follows_ground for barrier in barriers], bool)[owners],
    )


def _cut_convex(shapes: Any) -> tuple[Any, Ints]:
    """Return convex polygons that make up `shapes`, and the shape that each is from."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    solid = shapely.area(parts) > 0
    parts, owners = parts[solid], owners[solid]
    hulls = shapely.convex_hull(parts)
    whole = shapely.area(hulls) - shapely.area(parts) < 1e-6
    whole &= shapely.get_num_coordinates(hulls) <= _MOST_SIDES + 1
    meshes = shapely.constrained_delaunay_triangles(parts[~whole])
    triangles, meshed = shapely.get_parts(meshes, return_index=True)
    return np.r_[hulls[whole], triangles], np.r_[owners[whole], owners[~whole][meshed]]


def _sort_in_z_order(boxes: Floats) -> Ints:
    ranks = (boxes[:, :2] + boxes[:, 2:]).argsort(axis=0).argsort(axis=0)
    bits = range(len(boxes).bit_length())
    codes = sum(((ranks >> bit & 1) << 2 * bit for bit in bits), np.zeros_like(ranks))
    return np.argsort(codes @ [1, 2])


def _build_tree(leaves: Floats) -> Floats:
    """Return the (nodes, 4) boxes of the implicit tree over the boxes `leaves`."""
    count = 1 << max(len(leaves) - 1, 0).bit_length()
    boxes = np.tile(_NOWHERE, (2 * count, 1))
    boxes[count : count + len(leaves)] = leaves + _SEAM_M * np.array([-1, -1, 1, 1])
    while count > 1:
        pairs = boxes[count : 2 * count].reshape(-1, 2, 4)
        boxes[count // 2 : count] = np.c_[pairs[..., :2].min(axis=1), pairs[..., 2:].max(axis=1)]
        count //= 2
    return boxes


def _find_half_planes(pieces: Any) -> tuple[Floats, Ints]:
    """Return the `sides` and the `first_sides` of `Barriers` for some convex polygons."""
    corners, piece = shapely.get_coordinates(shapely.orient_polygons(pieces), return_index=True)
    edges = np.diff(corners, axis=0)
    real = (piece[1:] == piece[:-1]) & edges.any(axis=1)
    outward = edges[real, ::-1] * (1, -1) / np.hypot(*edges[real].T)[:, None]
    sides = np.c_[outward, (outward * corners[:-1][real]).sum(axis=1) + _SEAM_M]
    return np.ascontiguousarray(sides), np.searchsorted(piece[1:][real], np.arange(len(pieces) + 1))


@lean_kernel
def next_crossing(barriers: Barriers, segment: Segment, after: int) -> tuple[int, float, float]:
    """Return the next piece that a segment's track crosses, and the t of entering and leaving.

    Begin with `after` = -1. The piece is -1 when there are no more.
    """
    leaves = len(barriers.boxes) // 2
    node = 1 if after < 0 else _skip_subtree(leaves + after)
    while node:
        if _meets_box(barriers.boxes, node, segment):
            if node < leaves:
                node *= 2
                continue
            enters, exits = _clip_to_piece(barriers, node - leaves, segment)
            if enters <= exits:
                return node - leaves, enters, exits
        node = _skip_subtree(node)
    return -1, 0.0, 0.0


@lean_inline_kernel
def _skip_subtree(node: int) -> int:
    """Return the node that follows `node`'s subtree in depth-first order, or 0 at the end."""
    while node & 1:
        node >>= 1
    return node + (node > 0)


@lean_inline_kernel
def _meets_box(boxes: Floats, node: int, segment: Segment) -> bool:
    """Say whether a segment's track meets a node's box, by the separating axis test.

    Every length is doubled, which saves halving the sizes.
    """
    width, depth = boxes[node, 2] - boxes[node, 0], boxes[node, 3] - boxes[node, 1]
    x = 2 * segment.x + segment.dx - boxes[node, 0] - boxes[node, 2]
    y = 2 * segment.y + segment.dy - boxes[node, 1] - boxes[node, 3]
    across, up = abs(segment.dx), abs(segment.dy)
    overlaps = (abs(x) <= width + across) & (abs(y) <= depth + up)
    return bool(overlaps & (abs(x * segment.dy - y * segment.dx) <= width * up + depth * across))


@lean_inline_kernel
def _clip_to_piece(barriers: Barriers, piece: int, segment: Segment) -> tuple[float, float]:
    """Return the t at which a track enters and leaves a piece, by Cyrus and Beck (1978).

    The interval is empty if the track misses the piece.
    """
    enters, exits, sides = 0.0, 1.0, barriers.sides
    for side in range(barriers.first_sides[piece], barriers.first_sides[piece + 1]):
        room = sides[side, 2] - sides[side, 0] * segment.x - sides[side, 1] * segment.y
        outward = sides[side, 0] * segment.dx + sides[side, 1] * segment.dy
        if (room < 0) & (room < outward):
            return 1.0, 0.0
        if room < 0:
            enters = max(enters, room / outward)
        elif room < outward:
            exits = min(exits, room / outward)
    return enters, exits


@lean_inline_kernel
def part_of(segment: Segment, start: float, end: float) -> Segment:
    """Return the part of a segment from t = `start` to t = `end`."""
    x, y, z, dx, dy, dz = segment
    share = end - start
    return Segment(
        x + start * dx, y + start * dy, z + start * dz, share * dx, share * dy, share * dz
    )


@lean_kernel
def ground_excess(ground: Surface, segment: Segment, sign: float) -> float:
    """Return `surface.excess` for a segment of the frame, which may curve in the grid."""
    count = int(math.sqrt(segment.dx**2 + segment.dy**2) / ground.straight_m) + 1
    most, rise = -math.inf, segment.dz / count
    u, v = locate(ground, segment.x, segment.y)
    for i in range(count):
        share = (i + 1) / count
        to_u, to_v = locate(ground, segment.x + share * segment.dx, segment.y + share * segment.dy)
        line = Line(u, v, to_u - u, to_v - v, segment.z + i * rise, rise, 0.0)
        most, u, v = max(most, excess(ground.heights, line, sign)), to_u, to_v
    return most


@lean_kernel
def breach(barriers: Barriers, piece: int, ground: Surface, segment: Segment) -> float:
    """Return the most that a segment is under a piece's floor, or over its ceiling."""
    x, y, z, dx, dy, dz = segment
    east, north = barriers.planes[piece, 1], barriers.planes[piece, 2]
    above = z - (barriers.planes[piece, 0] + east * x + north * y)
    rise = dz - (east * dx + north * dy)
    sign = -1.0 if barriers.is_ceiling[piece] else 1.0
    if barriers.follows_ground[piece]:
        return ground_excess(ground, Segment(x, y, above, dx, dy, rise), sign)
    return float(max(-sign * above, -sign * (above + rise)))
