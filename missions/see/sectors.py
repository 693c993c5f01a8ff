"""Choose the directions from which each target's views are to be taken."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from math import atan, degrees, radians, tan

import numpy as np
from scipy.spatial import KDTree

from missions.see.lookouts import Lookouts
from missions.see.marks import Marks
from missions.see.records import SHOWN
from missions.see.sides import is_in_sector
from missions.settings.model import Settings
from planner.arrays import Floats

_PHASES = 12
"""A target's sectors are tried at this many rotations, evenly over the spacing between two."""
_ENOUGH_PLACES = 8
"""A sector in which this many places of a fan show the target is as good as any."""
_LEAST_INSET_DEG, _MOST_INSET = 0.2, 1 / 6
"""A sector is narrowed for the position error by at most this share of its width."""
_MOST_FLATTENING_DEG = 2.0


def lay_views(lookouts: Lookouts, wholes: Marks, earlier_deg: Mapping[int, Floats]) -> Marks:
    """Return a mark for each view that a target of `wholes` still lacks.

    Each target's sectors are turned so that the most can be seen from, and then so that the most
    are held already. `earlier_deg` gives a target's earlier views, as local bearings.
    """
    settings, count = lookouts.optics.settings, lookouts.optics.settings.views
    wholes = _flatten_views(wholes, settings)
    if count == 1 or not len(wholes):
        return wholes[np.array([not len(earlier_deg.get(t, ())) for t in wholes.targets], bool)]
    first_deg, bins = _face_neighbours_deg(wholes), count * _PHASES
    # The sectors' middles are (phases, sectors), counted in steps of the fan.
    middles = np.arange(bins).reshape(count, _PHASES).T
    middles_deg = first_deg[:, None, None] + middles * 360 / bins
    inside = is_in_sector((np.arange(bins) - middles[..., None]) * 360 / bins * 1.1, count)
    places = np.einsum("tb,psb->tps", _count_places(lookouts, wholes, first_deg, bins), inside)
    held = np.zeros(places.shape, bool)
    for row, target in enumerate(wholes.targets.tolist()):
        if target in earlier_deg:
            offsets_deg = earlier_deg[target] - middles_deg[row, ..., None]
            held[row] = is_in_sector(offsets_deg, count).any(axis=2)
    places = np.where(held, _ENOUGH_PLACES, np.minimum(places, _ENOUGH_PLACES))
    phases = np.lexsort([-places.sum(axis=2), -held.sum(axis=2), (places == 0).sum(axis=2)])[:, 0]
    rows, sectors = np.nonzero(~held[np.arange(len(wholes)), phases])
    views = _turn_to(wholes[rows], middles_deg[rows, phases[rows], sectors])
    half_deg = 90 / count
    views.rows["spread"] = np.cos(
        radians(half_deg - _find_inset_deg(settings, _MOST_INSET * half_deg))
    )
    return views


def _flatten_views(wholes: Marks, settings: Settings) -> Marks:
    """Return the marks with their steepest view lowered by a margin for the position error."""
    rows, inset_deg = wholes.rows.copy(), _find_inset_deg(settings, _MOST_FLATTENING_DEG)
    least_deg = (settings.min_view_angle + settings.steepest_view_deg) / 2
    steepest_deg = max(settings.steepest_view_deg - inset_deg, least_deg)
    rows["steepest"][np.isfinite(rows["steepest"])] = tan(radians(steepest_deg))
    return replace(wholes, rows=rows)


def _face_neighbours_deg(wholes: Marks) -> Floats:
    """Return a bearing square to each target's nearest neighbour, as a path along a row has."""
    xy = wholes.points[:, :2]
    nearest = KDTree(xy).query(xy, [min(2, len(xy))])[1][:, 0]
    return np.asarray(np.degrees(np.arctan2(*(xy[nearest] - xy).T)) % 180 + 90)


def _count_places(lookouts: Lookouts, wholes: Marks, first_deg: Floats, bins: int) -> Floats:
    """Return for each target how many places show it, in `bins` bearings from its first."""
    counts, xy = np.zeros((len(wholes), bins)), wholes.points[:, :2]
    for eyes, rows, verdicts in lookouts.try_marks(_turn_to(wholes, first_deg), bins):
        turns_deg = np.degrees(np.arctan2(*(eyes[:, :2] - xy[rows]).T)) - first_deg[rows]
        steps = np.round(turns_deg * bins / 360).astype(np.int64) % bins
        np.add.at(counts, (rows, steps), verdicts == SHOWN)
    return counts


def _turn_to(marks: Marks, bearings_deg: Floats) -> Marks:
    """Return the marks, each facing its own of `bearings_deg`."""
    rows = marks.rows.copy()
    rows["face_x"], rows["face_y"] = (f(np.radians(bearings_deg)) for f in (np.sin, np.cos))
    return replace(marks, rows=rows)


def _find_inset_deg(settings: Settings, most_deg: float) -> float:
    """Return the angle by which the position error could shift a near view."""
    error_deg = degrees(atan(settings.position_error / max(settings.min_clearance, 1)))
    return max(min(error_deg, most_deg), _LEAST_INSET_DEG)
