"""Find what can be seen from where, for positions in degrees and heights above the ground."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import pyproj
from affine import Affine
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from terrain.arrays import Flags, Floats, as_points, lattice_points
from terrain.errors import TerrainError
from terrain.frame import Frame
from terrain.ground import Ground, check_view
from terrain.raster import Terrain
from terrain.threads import even_parts

MAX_VIEWSHED_CELLS = 100_000_000


class Viewshed(NamedTuple):
    """A `Viewshed` marks the `visible` cells of a north-up grid round the viewpoint.

    `known` is false where the ground is unknown.
    """

    visible: Flags
    known: Flags
    transform: Affine
    crs: pyproj.CRS


def reachability(
    terrain: Terrain | Ground,
    viewpoints: ArrayLike,
    targets: ArrayLike,
    max_range: float = 300,
    min_view_angle: float = 20,
) -> Any:
    """Return which targets each viewpoint can photograph, as a CSR array of viewpoints x targets.

    Both are (n, 3) arrays of longitude, latitude and metres above the ground. A target must be in
    line of sight, within `max_range` metres of slant distance, and at least `min_view_angle`
    degrees below the horizontal. A point over unknown ground sees nothing and is not seen.
    """
    check_view(max_range, min_view_angle)
    viewpoints, targets = as_points(viewpoints, 3), as_points(targets, 3)
    if isinstance(terrain, Ground):
        eyes, points = (terrain.frame.to_local(group) for group in (viewpoints, targets))
    else:
        on_tiles = [terrain.contains(group) for group in (viewpoints, targets)]
        if not all(map(np.any, on_tiles)):
            return csr_array((len(viewpoints), len(targets)), dtype=np.bool_)
        frame = Frame.around(np.concatenate([viewpoints[on_tiles[0]], targets[on_tiles[1]]]))
        eyes, points = frame.to_local(viewpoints), frame.to_local(targets)
        first, last = _bound_sight_lines(eyes[on_tiles[0]], points[on_tiles[1]], max_range)
        if (first > last).any():
            return csr_array((len(viewpoints), len(targets)), dtype=np.bool_)
        terrain = terrain.window(frame, [*first, *last])
    eyes, points = (
        _lift_above_ground(terrain, eyes, viewpoints[:, 2]),
        _lift_above_ground(terrain, points, targets[:, 2]),
    )
    return terrain.reach(eyes, points, max_range, min_view_angle)


def viewshed(
    terrain: Terrain | Ground,
    viewpoint: ArrayLike,
    max_range: float = 300,
    min_view_angle: float = 20,
    target_height: float = 1,
) -> Viewshed:
    """Return the `reachability` from one viewpoint to a grid of targets as fine as the terrain."""
    check_view(max_range, min_view_angle)
    if not (math.isfinite(max_range) and 0 <= target_height < math.inf):
        raise TerrainError("--range and --target-height must be finite and not negative")
    position = as_points(viewpoint, 3)
    lon, lat, _ = position[0].tolist()
    if isinstance(terrain, Terrain):
        terrain = terrain.window(Frame(lon, lat), max_range * np.array([-1, -1, 1, 1]))
    eye = _lift_above_ground(terrain, terrain.frame.to_local(position), position[:, 2])[0]
    cell_m = terrain.cell_m
    if not np.isfinite(eye).all():
        raise TerrainError(
            f"the ground is unknown at latitude {lat:.6f}, longitude {lon:.6f}: move the "
            "viewpoint, or close small voids with --fill-gaps"
        )
    offsets = np.clip(np.reshape(terrain.bounds, (2, 2)) - eye[:2], -max_range, max_range)
    (left, bottom), (right, top) = np.trunc(offsets / cell_m)
    xs, ys = (
        eye[0] + cell_m * np.arange(left, right + 1),
        eye[1] - cell_m * np.arange(-top, 1 - bottom),
    )
    if len(xs) * len(ys) > MAX_VIEWSHED_CELLS:
        raise TerrainError(f"a viewshed may have {MAX_VIEWSHED_CELLS:,} cells: lower --range")
    visible, known = np.zeros((2, len(ys), len(xs)), np.bool_)
    for rows in even_parts(len(ys), max(2**20 // len(xs), 1)):
        xy = lattice_points(xs, ys[rows])
        points = np.column_stack([xy, terrain.heights(xy) + target_height])
        known[rows] = np.isfinite(points[:, 2]).reshape(-1, len(xs))
        distances = np.linalg.norm(eye - points, axis=1)
        steep = eye[2] - points[:, 2] >= distances * math.sin(math.radians(min_view_angle))
        seen = steep & (distances <= max_range)
        seen[seen] = terrain.visible(eye, points[seen])
        visible[rows] = seen.reshape(-1, len(xs))
    transform = Affine(cell_m, 0, xs[0] - cell_m / 2, 0, -cell_m, ys[0] + cell_m / 2)
    return Viewshed(visible, known, transform, terrain.frame.crs)


def _bound_sight_lines(eyes: Floats, points: Floats, max_range: float) -> tuple[Floats, Floats]:
    """Return the corners of a box that lies among the points, and in range of both groups."""
    least = np.array([xy.min(axis=0) for xy in (eyes, points)])
    most = np.array([xy.max(axis=0) for xy in (eyes, points)])
    first = np.maximum(least.min(axis=0), least.max(axis=0) - max_range) - 1
    last = np.minimum(most.max(axis=0), most.min(axis=0) + max_range) + 1
    return first, last


def _lift_above_ground(ground: Ground, xy: Floats, heights_m: Floats) -> Floats:
    return np.column_stack([xy, ground.heights(xy) + heights_m])
