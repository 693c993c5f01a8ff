"""As few photos as frame everything that some stops must show."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from missions.see import camera
from missions.see.set_cover import least_cover
from missions.see.sight import Sight
from missions.see.stops import Stops, incidence_table
from missions.see.view import WIDEST_BALL
from planner.arrays import Bools, Floats, Ints

_EDGE_POINTS = 72
_COVER_WORK = 4e7


class Shot(NamedTuple):
    """A direction for the camera at a stop, in radians in the local frame."""

    stop: int
    yaw: float
    pitch: float
    shows: Ints
    """Numbers of goals."""


def aim(sight: Sight, stops: Stops, duties: sparse.csr_array, effort: float = 1.0) -> list[Shot]:
    """Shots that show each goal in `duties` (stops x points) from a stop that has it as a duty.

    The stops choose together, as one may spare its neighbour a photo.
    """
    options = [
        shot
        for stop in np.flatnonzero(np.diff(duties.indptr)).tolist()
        for shot in _options(sight, stops, stop, row(duties, stop))
    ]
    sets = incidence_table([shot.shows for shot in options], duties.shape[1])
    return [options[index] for index in least_cover(sets, effort * _COVER_WORK)]


def with_all_shown(sight: Sight, stops: Stops, shot: Shot, sharp_m: float) -> Shot:
    """Return `shot`, listing what happens to be in its frame beside what it was aimed for.

    Things nearer than `sharp_m` blur at full speed, so they are listed only if no nearer than what
    the drone already slows for.
    """
    in_view = row(stops.covers, shot.stop)
    in_view = in_view[in_view < len(sight.points)]
    if len(in_view) == len(shot.shows):
        return shot
    offsets, fov_deg = _from(sight, stops, shot.stop, in_view)
    distances_m = np.linalg.norm(offsets, axis=1)
    nearest_m = np.linalg.norm(sight.points[shot.shows] - stops.points[shot.stop], axis=1).min()
    radii_m = _balls_m(sight, in_view, offsets, fov_deg)
    shown = camera.framed(offsets, shot.yaw, shot.pitch, fov_deg, radii_m)
    shown &= distances_m >= min(sharp_m, nearest_m)
    return shot._replace(shows=np.union1d(shot.shows, in_view[shown]))


def _balls_m(sight: Sight, goals: Ints, offsets: Floats, fov_deg: Floats) -> Floats:
    holds_m = np.linalg.norm(offsets, axis=1) * np.sin(np.radians(fov_deg.min()) / 2)
    return np.asarray(np.minimum(sight.radii_m(goals), WIDEST_BALL * holds_m))


def _from(sight: Sight, stops: Stops, stop: int, goals: Ints) -> tuple[Floats, Floats]:
    """The offsets of `goals` from a stop, and the field of view there."""
    return sight.points[goals] - stops.points[stop], sight.payloads[
        stops.payloads[stop]
    ].usable_fov_deg


def row(matrix: sparse.csr_array, index: int) -> Ints:
    return np.asarray(matrix.indices[matrix.indptr[index] : matrix.indptr[index + 1]], np.int64)


def _options(sight: Sight, stops: Stops, stop: int, duty: Ints) -> list[Shot]:
    offsets, fov_deg = _from(sight, stops, stop, duty)
    if len(duty) == 1:
        yaw, pitch = camera.direction(offsets[0])
        return [Shot(stop, float(yaw), float(pitch), duty)]
    radii_m = _balls_m(sight, duty, offsets, fov_deg)
    yaws, pitches = camera.candidate_directions(offsets, fov_deg, radii_m, _EDGE_POINTS)
    holds = camera.framed(offsets, yaws, pitches, fov_deg, radii_m)
    missed = camera.direction(offsets[~holds.any(axis=0)])
    yaws, pitches = np.r_[yaws, missed[0]], np.r_[pitches, missed[1]]
    holds = np.vstack([holds, camera.framed(offsets, *missed, fov_deg, radii_m)])
    return [Shot(stop, yaws[i], pitches[i], duty[holds[i]]) for i in _maximal(holds)]


def _maximal(holds: Bools) -> Ints:
    """One row for each distinct set that no other row contains."""
    counts: Floats = holds.astype(np.float32)
    sizes = counts.sum(axis=1)
    within = counts @ counts.T == sizes[:, None]
    rank = sizes * len(holds) - np.arange(len(holds), dtype=float)
    return np.flatnonzero(~(within & (rank > rank[:, None])).any(axis=1))
