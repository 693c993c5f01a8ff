"""Unite a quadtree's squares, without the cost of a general overlay."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from terrain.arrays import Ints

_ROW = 1 << 31
"""This factor packs two coordinates into one sortable integer."""


def outline_squares(squares: Mapping[int, Ints]) -> Any:
    """Join disjoint squares, given for each size as (n, 2) corners at multiples of that size."""
    x, y = np.concatenate(list(squares.values())).T
    if not len(x):
        return shapely.MultiPolygon()
    sizes = np.repeat(list(squares), [len(corners) for corners in squares.values()])
    edges = np.concatenate(
        [_find_unshared_sides(x, y, sizes), _find_unshared_sides(y, x, sizes)[..., ::-1]]
    )
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(edges)))
    probes = shapely.get_coordinates(shapely.point_on_surface(faces)).astype(np.int64)
    filled = np.zeros(len(faces), np.bool_)
    for size, corners in squares.items():
        filled |= np.isin((probes // size * size) @ [_ROW, 1], corners @ [_ROW, 1])
    return shapely.multipolygons(faces[filled])


def _find_unshared_sides(along: Ints, across: Ints, sizes: Ints) -> Ints:
    """Return the longest runs of sides parallel to one axis that have a square on one side only."""
    near, far = across * _ROW + along, (across + sizes) * _ROW + along
    places, index = np.unique(np.r_[near, near + sizes, far, far + sizes], return_inverse=True)
    change = np.bincount(index, np.repeat([1, -1, -1, 1], len(sizes)))
    places, change = places[change != 0], change[change != 0]
    starts = np.flatnonzero(change.cumsum())
    runs = np.column_stack([places[starts], places[starts + 1]])
    return np.stack([runs % _ROW, runs // _ROW], axis=-1)
