"""As few photos as frame everything that some stops must show."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from missions.see import camera
from missions.see.set_cover import least_cover
from missions.see.sight import Sight
from missions.see.stops import Stops, table
from planner.arrays import Bools, Floats, Ints

_EDGE_POINTS = 72
_COVER_WORK = 4e7
_WIDEST_BALL = 0.5
"""Of what a frame could hold. A sample is framed with the ground round it, up to this."""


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
    sets = table([shot.shows for shot in options], duties.shape[1])
    return [options[index] for index in least_cover(sets, effort * _COVER_WORK)]


def with_all_shown(sight: Sight, stops: Stops, shot: Shot) -> Shot:
    """`shot`, listing what happens to be in its frame beside what it was aimed for."""
    in_view = row(stops.covers, shot.stop)
    in_view = in_view[in_view < len(sight.points)]
    if len(in_view) == len(shot.shows):
        return shot
    offsets, fov_deg = _from(sight, stops, shot.stop, in_view)
    return shot._replace(shows=in_view[camera.framed(offsets, shot.yaw, shot.pitch, fov_deg)])


def centred(sight: Sight, stops: Stops, shot: Shot) -> Shot:
    """A shot of an area stays as it is, since its edges meet those of its neighbours."""
    offsets, fov_deg = _from(sight, stops, shot.stop, shot.shows)
    if sight.radii_m(shot.shows).any():
        return shot._replace(yaw=shot.yaw % (2 * np.pi))
    yaw, pitch = camera.centred(offsets, shot.yaw, shot.pitch, fov_deg)
    return with_all_shown(sight, stops, shot._replace(yaw=yaw % (2 * np.pi), pitch=pitch))


def _from(sight: Sight, stops: Stops, stop: int, goals: Ints) -> tuple[Floats, Floats]:
    """The offsets of `goals` from a stop, and the field of view there."""
    return sight.points[goals] - stops.points[stop], sight.kits[stops.kits[stop]].usable_fov_deg


def row(matrix: sparse.csr_array, index: int) -> Ints:
    return np.asarray(matrix.indices[matrix.indptr[index] : matrix.indptr[index + 1]], np.int64)


def _options(sight: Sight, stops: Stops, stop: int, duty: Ints) -> list[Shot]:
    offsets, fov_deg = _from(sight, stops, stop, duty)
    if len(duty) == 1:
        yaw, pitch = camera.direction(offsets[0])
        return [Shot(stop, float(yaw), float(pitch), duty)]
    widest_m = (
        _WIDEST_BALL * np.linalg.norm(offsets, axis=1) * np.sin(np.radians(fov_deg.min()) / 2)
    )
    radii_m = np.minimum(sight.radii_m(duty), widest_m)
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
