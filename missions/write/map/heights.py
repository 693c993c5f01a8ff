"""Pack the terrain as a grid of heights for the 3D view."""

from __future__ import annotations

import base64
import zlib
from math import ceil, sqrt
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt

from missions.write.map.relief import sample_heights
from missions.write.map.sheet import Extent, Sheet
from terrain import Terrain

_MOST_NODES = 1_000_000
_MOST_NODES_A_SIDE = 2047  # Every implementation of WebGL 2 takes a texture of 2,048.
_NODES_A_CELL = 3
_LEVELS = 2**15 - 1
_FINEST_SLOPE = 0.005


def pack_heights(terrain: Terrain, sheet: Sheet, extent: Extent) -> dict[str, Any] | None:
    """Return what web/perspective/ground.js unpacks, or None if no ground is known.

    The nodes run eastward in rows from the south. Each is 16 bits: its level above `low_m`, and
    in the last bit whether it is known. Differences between neighbours are stored, as they
    compress better.
    """
    step_m = max(
        terrain.cell_m / _NODES_A_CELL,
        sqrt(extent.width * extent.height / _MOST_NODES),
        max(extent.width, extent.height) / _MOST_NODES_A_SIDE,
    )
    rows, columns = (max(ceil(side / step_m), 2) for side in (extent.height, extent.width))
    west, south = extent[:2]
    covered = Extent(west, south, west + columns * step_m, south + rows * step_m)
    heights = sample_heights(terrain, sheet, covered, (rows, columns))[::-1]
    known = np.isfinite(heights)
    if not known.any():
        return None
    if not known.all():
        # Unknown ground is not drawn. Its nodes take the nearest height, so its rim does not sag.
        nearest = distance_transform_edt(~known, return_distances=False, return_indices=True)
        heights = heights[tuple(nearest)]

    low_m, high_m = float(heights.min()), float(heights.max())
    level_m = max((high_m - low_m) / _LEVELS, min(_FINEST_SLOPE * step_m, 0.1))
    nodes = 2 * np.round((heights - low_m) / level_m).astype(int) + known
    differences = np.diff(nodes.ravel(), prepend=0).astype("<u2")
    return {
        "corner": [west + step_m / 2, south + step_m / 2],
        "step_m": step_m,
        "columns": columns,
        "rows": rows,
        "low_m": low_m,
        "high_m": high_m,
        "level_m": level_m,
        "nodes": base64.b64encode(zlib.compress(differences.tobytes(), 4)).decode(),
    }
