"""Hold the prisms that block sight, in a tree of boxes that compiled code walks without a stack."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from _sightroute_kernel import lean_kernel
from planner.arrays import Bools, Floats, Ints
from planner.kernels.records import Record, Records, layout
from planner.kernels.reference import by_reference
from planner.kernels.steps import inline_step, step

POSITION = layout(x=float, y=float, z=float)
_BOX = layout(
    west=float,
    south=float,
    east=float,
    north=float,
    top=float,
    after=int,  # the next box that is not inside this one
    first=int,  # a leaf is one prism, and has the edges from first to last
    last=int,
)
_EDGE = layout(x=float, y=float, to_x=float, to_y=float)


class Tree(NamedTuple):
    """A `Tree` is a bounding volume hierarchy, in which each box comes before those inside it."""

    boxes: Records
    edges: Records


class Prisms:
    """`Prisms` are footprints in the local frame, with the altitudes of their roofs."""

    def __init__(self, footprints: NDArray[np.object_], roofs_m: Floats) -> None:
        self._footprints, self._roofs_m = shapely.STRtree(footprints), np.array(roofs_m, float)
        rings, prism = shapely.get_rings(self._footprints.geometries, return_index=True)
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        starts = np.flatnonzero(ring[1:] == ring[:-1])
        edges = np.column_stack([corners[starts], corners[starts + 1]]).view(_EDGE).ravel()
        self._bounds = shapely.bounds(self._footprints.geometries)
        self._firsts = prism[ring[starts]].searchsorted(np.arange(len(roofs_m) + 1))
        boxes = self._branch(np.arange(len(roofs_m)), 0) if len(roofs_m) else []
        self.arrays = Tree(np.array(boxes, _BOX), edges)

    def __len__(self) -> int:
        return len(self._roofs_m)

    def find_roofs_m(self, xy: Floats) -> Floats:
        """Return the altitude of the highest roof over each place, or -inf."""
        roofs_m = np.full(len(xy), -np.inf)
        place, prism = self._footprints.query(shapely.points(xy), "intersects")
        np.maximum.at(roofs_m, place, self._roofs_m[prism])
        return roofs_m

    def hide(self, eyes: Floats, points: Floats) -> Bools:
        """Tell whether a prism stands between each eye and its point."""
        hidden = np.zeros(len(points), bool)
        if len(self):
            _fill_hidden(self.arrays, as_positions(eyes), as_positions(points), hidden)
        return hidden

    def _branch(self, members: Ints, number: int) -> list[tuple[float, ...]]:
        """Return the box round `members`, which gets this `number`, and all the boxes inside."""
        bounds = self._bounds[members]
        low, high = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)
        box = (*low, *high, self._roofs_m[members].max(), number + 2 * len(members) - 1)
        if len(members) == 1:
            return [(*box, *self._firsts[members[0] : members[0] + 2])]
        first, second = np.array_split(members[bounds[:, (high - low).argmax()].argsort()], 2)
        inside = self._branch(first, number + 1) + self._branch(second, number + 2 * len(first))
        return [(*box, 0, 0), *inside]


def as_positions(points: Floats) -> Records:
    return np.array(points, float, order="C").view(POSITION).ravel()


@step
def is_blocked(tree: Tree, left: Record, right: Record, x: float, y: float, z: float) -> bool:
    """Tell whether a prism cuts the triangle from an eye at x, y, z to a sill.

    The sill is the line from `left` to `right`, which may be the same point.
    """
    from_x, from_y, from_z = (left.x + right.x) / 2, (left.y + right.y) / 2, min(left.z, right.z)
    wide_x, wide_y = abs(left.x - from_x), abs(left.y - from_y)
    per_x, per_y, number = 1 / (x - from_x + 1e-9), 1 / (y - from_y + 1e-9), 0
    while number < len(tree.boxes):
        box = tree.boxes[number]
        west, east = (box.west - wide_x - from_x) * per_x, (box.east + wide_x - from_x) * per_x
        south, north = (box.south - wide_y - from_y) * per_y, (box.north + wide_y - from_y) * per_y
        enters = max(min(west, east), min(south, north), 0.0)
        leaves = min(max(west, east), max(south, north), 1.0)
        if enters > leaves or from_z + (enters if z > from_z else leaves) * (z - from_z) >= box.top:
            number = box.after
            continue
        if box.last > box.first and (
            _cuts_ray(tree, box, left, x, y, z)
            or (
                wide_x + wide_y > 0
                and (
                    _cuts_ray(tree, box, right, x, y, z)
                    or _juts_in(tree, box, left, right, x, y, z)
                )
            )
        ):
            return True
        number += 1
    return False


@step
def _cuts_ray(tree: Tree, prism: Record, point: Record, x: float, y: float, z: float) -> bool:
    """Tell whether a ray passes through a wall, or starts under the roof."""
    dx, dy, inside = x - point.x + 1e-9, y - point.y, False
    for number in range(prism.first, prism.last):
        edge = tree.edges[number]
        east, north, to_east, to_north = (
            edge.x - point.x, edge.y - point.y, edge.to_x - point.x, edge.to_y - point.y
        )  # fmt: skip
        aside, to_aside = dx * north - dy * east, dx * to_north - dy * to_east
        if (aside > 0) != (to_aside > 0):
            share = (east * to_north - north * to_east) / (to_aside - aside)
            if 0 < share < 1 and point.z + share * (z - point.z) < prism.top:
                return True
            inside ^= share > 0
    return bool(inside and point.z < prism.top)


@inline_step
def _juts_in(
    tree: Tree, prism: Record, left: Record, right: Record, x: float, y: float, z: float
) -> bool:
    """Tell whether a corner of a prism stands up through the triangle, between its two rays."""
    dx, dy, sill_x, sill_y = x - left.x, y - left.y, right.x - left.x, right.y - left.y
    area, lowest = dx * sill_y - dy * sill_x, inf
    for number in range(prism.first, prism.last):
        east, north = tree.edges[number].x - left.x, tree.edges[number].y - left.y
        out, along = (east * sill_y - north * sill_x) / area, (dx * north - dy * east) / area
        if out > 0 and along > 0 and out + along < 1:
            lowest = min(lowest, left.z + out * (z - left.z) + along * (right.z - left.z))
    return bool(lowest < prism.top)


@lean_kernel
def _fill_hidden(whole_tree: Tree, eyes: Records, points: Records, hidden: Bools) -> None:
    tree = by_reference(whole_tree)
    for i in range(len(points)):
        hidden[i] = is_blocked(tree, points[i], points[i], eyes[i].x, eyes[i].y, eyes[i].z)
