"""Aim the camera at some stops, with as few photos as frame all that those must show."""

from __future__ import annotations

from collections.abc import Sequence
from math import radians
from typing import NamedTuple

import numpy as np
from scipy import sparse

from missions.attitude import axes
from missions.see import camera
from missions.see.points import WIDEST_BALL
from missions.see.set_cover import solve_set_cover
from missions.see.sight import Sight
from missions.see.stops import Stops, build_incidence, keep_entries, row_numbers
from planner.arrays import Bools, Floats, Ints

_EDGE_POINTS = 72
_COVER_WORK = 4e7


class Shot(NamedTuple):
    """A `Shot` is a direction for the camera at a stop, in radians in the local frame."""

    stop: int
    yaw: float
    pitch: float
    shows: Ints
    """`shows` holds the numbers of the goals that the photo shows."""


def aim(sight: Sight, stops: Stops, duties: sparse.csr_array, effort: float = 1.0) -> list[Shot]:
    """Return shots that show each goal in `duties` (stops x marks) from a stop that has it.

    One set cover chooses among the shots of all the stops, as one stop may spare its neighbour a
    photo.
    """
    options = [
        shot
        for stop in np.flatnonzero(np.diff(duties.indptr)).tolist()
        for shot in _propose_shots(sight, stops, stop, row(duties, stop))
    ]
    sets = build_incidence([shot.shows for shot in options], duties.shape[1])
    return [options[index] for index in solve_set_cover(sets, effort * _COVER_WORK)]


def add_all_shown(sight: Sight, stops: Stops, shots: Sequence[Shot], sharp_m: Floats) -> list[Shot]:
    """Return `shots`, each listing what happens to be in its frame beside what it was aimed for.

    Things nearer than a shot's `sharp_m` blur at full speed, so they are listed only if they are no
    nearer than what the drone already slows for.
    """
    at, angles = [shot.stop for shot in shots], np.array([shot[1:3] for shot in shots])
    own = build_incidence([shot.shows for shot in shots], len(sight.points))
    in_view, eyes = stops.covers[at][:, : len(sight.points)], stops.points[at]
    nearest_m = np.minimum(sharp_m, find_nearest_m(sight, stops, shots))
    rows, goals = row_numbers(in_view), in_view.indices
    fov_deg = np.array([p.usable_fov_deg for p in sight.payloads])[stops.payloads[at]][rows].T
    radii_m = _find_radii_m(sight, goals, sight.points[goals] - eyes[rows], fov_deg)
    offsets = sight.marks.corners[goals] - eyes[rows, None]
    right, up, forward = np.einsum("aij,ikj->aki", axes(*angles.T)[:, rows], offsets)
    shown = camera.within_edges(right, up, forward, fov_deg, radii_m).all(axis=0)
    is_sharp = sight.marks.measure_m(eyes[rows], goals)[0] >= nearest_m[rows]
    shows = own + keep_entries(in_view, shown & is_sharp)
    return [shot._replace(shows=row(shows, index)) for index, shot in enumerate(shots)]


def find_nearest_m(sight: Sight, stops: Stops, shots: Sequence[Shot]) -> Floats:
    """Return the distance from each shot to the nearest thing that it shows, which blurs first."""
    shows = build_incidence([shot.shows for shot in shots], len(sight.points))
    rows, nearest_m = row_numbers(shows), np.full(len(shots), np.inf)
    eyes = stops.points[np.array([shot.stop for shot in shots], np.int64)]
    np.minimum.at(nearest_m, rows, sight.marks.measure_m(eyes[rows], shows.indices)[0])
    return nearest_m


def _find_radii_m(
    sight: Sight, goals: Ints, offsets: Floats, fov_deg: Floats, girths_m: Floats | float = 0.0
) -> Floats:
    """Return the radius of the ball round each goal that a frame must hold.

    The radius is the room for error plus `girths_m`, but at most `WIDEST_BALL` of the largest ball
    that the frame could hold at that distance.
    """
    holds_m = np.linalg.norm(offsets, axis=1) * np.sin(np.radians(fov_deg.min(axis=0)) / 2)
    return np.asarray(
        np.minimum(sight.arrays.goals["radius_m"][goals] + girths_m, WIDEST_BALL * holds_m)
    )


def _find_offsets(sight: Sight, stops: Stops, stop: int, goals: Ints) -> tuple[Floats, Floats]:
    """Return the offsets of `goals` from a stop, and the field of view there."""
    return sight.points[goals] - stops.points[stop], sight.payloads[
        stops.payloads[stop]
    ].usable_fov_deg


def row(matrix: sparse.csr_array, index: int) -> Ints:
    """Return the columns of the stored entries in one row of `matrix`."""
    return np.asarray(matrix.indices[matrix.indptr[index] : matrix.indptr[index + 1]], np.int64)


def _propose_shots(sight: Sight, stops: Stops, stop: int, duty: Ints) -> list[Shot]:
    """Return the candidate shots at a stop, which between them frame the goals of its `duty`."""
    offsets, fov_deg = _find_offsets(sight, stops, stop, duty)
    max_pitch = radians(sight.optics.settings.max_pitch)
    own_yaws, own_pitches = camera.direction(offsets)
    own_pitches = np.minimum(own_pitches, max_pitch)
    if len(duty) == 1:
        return [Shot(stop, float(own_yaws[0]), float(own_pitches[0]), duty)]
    corners = sight.marks.corners[duty] - stops.points[stop]
    radii_m, sizes_m = (
        _find_radii_m(sight, duty, offsets, fov_deg, girths_m)
        for girths_m in (0.0, sight.marks.rows["girth_m"][duty])
    )
    yaws, pitches = camera.propose_directions(offsets, fov_deg, sizes_m, _EDGE_POINTS, max_pitch)
    holds = camera.framed_whole(corners, yaws, pitches, fov_deg, radii_m)
    missed = own_yaws[~holds.any(axis=0)], own_pitches[~holds.any(axis=0)]
    yaws, pitches = np.r_[yaws, missed[0]], np.r_[pitches, missed[1]]
    holds = np.vstack([holds, camera.framed_whole(corners, *missed, fov_deg, radii_m)])
    return [Shot(stop, yaws[i], pitches[i], duty[holds[i]]) for i in _keep_maximal(holds)]


def _keep_maximal(holds: Bools) -> Ints:
    """Return one row for each distinct set that no other row contains."""
    counts: Floats = holds.astype(np.float32)
    sizes = counts.sum(axis=1)
    within = counts @ counts.T == sizes[:, None]
    rank = sizes * len(holds) - np.arange(len(holds), dtype=float)
    return np.flatnonzero(~(within & (rank > rank[:, None])).any(axis=1))
