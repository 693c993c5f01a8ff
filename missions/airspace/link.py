"""Find the air in which a drone stays in sight of its launch site, and near enough to it."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import contourpy
import numpy as np
import shapely
from scipy import ndimage

from missions.airspace.envelope import Envelope
from missions.barriers import INSET_M
from planner.arrays import Floats
from terrain import Ground
from terrain.shadow import cast_shadow

_CELLS_ACROSS, _FINEST_CELL_M = 800, 3.0
_ROOM_M = 2.0
"""Ways round a shadow keep to where the ceiling is this far above it."""
_FRINGE_CELLS = 4
_SHADOWS_KEPT = 8


class Tether(NamedTuple):
    """A `Tether` holds the air that the limits on link and distance leave to one launch site."""

    shadow: Ground
    """`shadow` is a further floor, which is unknown wherever the drone cannot get to."""
    outline: shapely.Geometry
    """`outline` bounds the region where the ceiling leaves room above the shadow."""


def find_tether(envelope: Envelope, pad: Floats) -> Tether:
    """Return what `--keep-link` and `--max-distance` allow from the `pad` at x, y and altitude."""
    settings, error_m = envelope.settings, envelope.settings.position_error + INSET_M
    limit_m = np.inf if settings.max_distance is None else settings.max_distance - error_m
    radius_m = min(limit_m, settings.radius_of_action_m)
    box = shapely.box(*(pad[:2] - radius_m), *(pad[:2] + radius_m)) & envelope.window
    cell_m = max(box.length / 4 / _CELLS_ACROSS, _FINEST_CELL_M)
    west, south, east, north = np.add(box.bounds, np.array([-2, -2, 2, 2]) * cell_m).tolist()
    x = np.arange(west + cell_m / 2, east + cell_m / 2, cell_m)
    y = np.arange(south + cell_m / 2, north + cell_m / 2, cell_m)
    xy = np.stack(np.meshgrid(x, y), axis=-1)
    ground_m = envelope.ground.heights(xy.reshape(-1, 2)).reshape(xy.shape[:2])
    floor_m: Floats = np.full(ground_m.shape, np.nanmin(ground_m))
    if settings.keep_link:
        antenna, bounds = np.add(pad, (0, 0, settings.antenna_height)), (west, south, east, north)
        view = antenna, bounds, cell_m, error_m, _list_walls(envelope)
        floor_m = np.asarray(_recall_shadow(envelope.models, *view).arrays.heights[::-1], float)
    floor_m = np.where(np.hypot(x - pad[0], y[:, None] - pad[1]) <= limit_m, floor_m, np.nan)

    room_m = np.nan_to_num(ground_m + envelope.band.max_height_m - floor_m, nan=-np.inf)
    home = np.abs(y - pad[1]).argmin(), np.abs(x - pad[0]).argmin()
    labels = ndimage.label(room_m > 0)[0]
    joined = (labels == labels[home]) & (labels > 0)
    joined[home] = True
    (rows, columns), *_ = ndimage.find_objects(
        near := ndimage.maximum_filter(joined, 2 * _FRINGE_CELLS + 1).astype(np.int8)
    )
    floor_m = np.where(near, floor_m, np.nan)[rows, columns]
    corner = x[columns.start] - cell_m / 2, y[rows.start] - cell_m / 2
    shadow = Ground.from_array(floor_m[::-1], cell_m, corner, envelope.frame)
    is_open = ndimage.minimum_filter(
        (joined & (room_m > _ROOM_M))[rows, columns], 3, mode="constant"
    )
    return Tether(shadow, _outline(x[columns], y[rows], is_open, cell_m))


def _recall_shadow(models: Sequence[Ground], *view: Any) -> Ground:
    """Return what `cast_shadow` does, without casting it again if nothing that it reads differs.

    A shadow is the dearest part of updating a plan, and few edits change it.
    """
    grids = [(m.checksum, m.bounds, m.arrays.lattice, m.frame.lon, m.frame.lat) for m in models]
    kept = _find_shadow_slot(hashlib.sha256(pickle.dumps((grids, view))).digest())
    if not kept:
        kept.append(cast_shadow(models, *view))
    return kept[0]


@lru_cache(_SHADOWS_KEPT)
def _find_shadow_slot(digest: bytes) -> list[Ground]:
    """Return the list that caches one shadow, which is empty until that is cast.

    The key is a digest, so that the cache keeps no terrain alive.
    """
    return []


def _list_walls(envelope: Envelope) -> Floats:
    """Return the walls of the prisms that block sight, as `cast_shadow` takes them."""
    walls = [
        (*start, *end, place.roof_m)
        for place, _ in envelope.obstructions
        if place.roof_m is not None
        for ring in shapely.get_rings(envelope.frame.project(place.geometry))
        for start, end in pairwise(ring.coords)
    ]
    return np.array(walls, float).reshape(-1, 5)


def _outline(x: Floats, y: Floats, is_open: np.ndarray, cell_m: float) -> shapely.Geometry:
    """Return polygons of few corners that lie within about a cell of the open cells' centres."""
    if min(is_open.shape) < 2 or not is_open.any():
        return shapely.Polygon()
    contours = contourpy.contour_generator(x, y, is_open, fill_type="OuterOffset")
    polygons = [
        shapely.Polygon(shell, holes)
        for points, offsets in zip(*contours.filled(0.99, 2), strict=True)
        for shell, *holes in [np.split(points, offsets[1:-1])]
    ]
    return shapely.union_all(
        shapely.make_valid(
            shapely.simplify(polygons, cell_m), method="structure", keep_collapsed=False
        )
    )
