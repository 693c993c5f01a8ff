"""A sortie's track, and the ground and the limits along it."""

from __future__ import annotations

from math import ceil
from typing import NamedTuple

import numpy as np

from missions.mission import Sortie
from planner.arrays import Floats
from terrain import Band, Frame

_LONGEST_SEGMENT_M = 1000.0  # A longer one, straight in the frame, bends visibly on the sheet.
_MOST_SAMPLES = 1200


class Track(NamedTuple):
    xy: Floats
    """In the plan's frame."""
    altitudes_m: Floats
    times_s: Floats
    along_m: Floats


class Profile(NamedTuple):
    """Altitudes at distances along a track; NaN where unknown."""

    along_m: Floats
    ground_m: Floats
    surface_m: Floats | None
    """Of trees and buildings, if the plan has a surface model."""
    floor_m: Floats
    ceiling_m: Floats


def track_of(sortie: Sortie, frame: Frame) -> Track:
    xy = frame.to_local(sortie.lonlat)
    runs_m = np.hypot(*np.diff(xy, axis=0).T)
    pieces = np.maximum(np.ceil(runs_m / _LONGEST_SEGMENT_M), 1).astype(int)
    at_vertices = np.concatenate([[0], pieces.cumsum()])

    def split(values: Floats) -> Floats:
        return np.interp(np.arange(at_vertices[-1] + 1), at_vertices, values)

    return Track(
        xy=np.column_stack([split(axis) for axis in xy.T]),
        altitudes_m=split(sortie.altitudes_m),
        times_s=split(sortie.times_s),
        along_m=split(np.concatenate([[0], runs_m.cumsum()])),
    )


def ground_speeds(track: Track, times_s: Floats) -> Floats:
    """Return the mean speed over the ground during the second round each of `times_s`."""
    before_m, after_m = np.interp([times_s - 0.5, times_s + 0.5], track.times_s, track.along_m)
    return np.asarray(after_m - before_m)


def profile_of(track: Track, band: Band) -> Profile:
    """Sampled evenly, and at each vertex, since that is where the path touches its limits."""
    length_m = track.along_m[-1]
    samples = min(ceil(2 * length_m / band.surface.cell_m) + 1, _MOST_SAMPLES)
    along_m = np.union1d(np.linspace(0, length_m, samples), track.along_m)
    if len(along_m) == 1:  # The sortie only climbs and lands.
        along_m = np.array([0.0, 1.0])
    xy = np.column_stack([np.interp(along_m, track.along_m, axis) for axis in track.xy.T])
    surface_m = None if band.surface is band.ground else band.surface.heights(xy)
    return Profile(along_m, band.ground.heights(xy), surface_m, *band.limits(xy))
