"""Sample a sortie's track, and the ground and the limits along it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import ceil
from typing import NamedTuple

import numpy as np
import shapely

from missions.barriers import find_limits
from missions.mission import Mission, Sortie
from missions.write.map.sheet import Extent
from planner.arrays import Floats
from terrain import Band, Frame, Terrain

_LONGEST_SEGMENT_M = 1000.0  # A longer one, straight in the frame, bends visibly on the sheet.
_MOST_SAMPLES = 1200
_MOST_SHARED_CELLS = 40_000_000
_MOST_BORDER_CELLS = 2000


class Track(NamedTuple):
    """A `Track` is a sortie's vertices, with more added so that no segment is very long."""

    xy: Floats
    """The (n, 2) positions are in the plan's frame."""
    altitudes_m: Floats
    times_s: Floats
    along_m: Floats
    """`along_m` holds each vertex's horizontal distance along the track."""


class Profile(NamedTuple):
    """A profile holds altitudes at distances along a track, with NaN where they are unknown."""

    along_m: Floats
    ground_m: Floats
    surface_m: Floats | None
    """`surface_m` holds the tops of trees and buildings, if the plan has a DSM."""
    floor_m: Floats
    ceiling_m: Floats


def make_track(sortie: Sortie, frame: Frame) -> Track:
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


def measure_ground_speeds(track: Track, times_s: Floats) -> Floats:
    """Return the mean speed over the ground during the second round each of `times_s`."""
    before_m, after_m = np.interp([times_s - 0.5, times_s + 0.5], track.times_s, track.along_m)
    return np.asarray(after_m - before_m)


def sample_profile(track: Track, band: Band) -> Profile:
    """Sample a track evenly, and at each vertex, since that is where it touches its limits."""
    length_m = track.along_m[-1]
    samples = min(ceil(2 * length_m / band.surface.cell_m) + 1, _MOST_SAMPLES)
    along_m = np.union1d(np.linspace(0, length_m, samples), track.along_m)
    if len(along_m) == 1:  # The sortie only climbs and lands.
        along_m = np.array([0.0, 1.0])
    xy = np.column_stack([np.interp(along_m, track.along_m, axis) for axis in track.xy.T])
    surface_m = None if band.surface is band.ground else band.surface.heights(xy)
    return Profile(along_m, band.ground.heights(xy), surface_m, *band.limits(xy))


def open_bands(
    tracks: Sequence[Track], mission: Mission, surface: Terrain, ground: Terrain
) -> Iterator[Band]:
    """Yield each track's `Band`, from floor to ceiling, wide enough for the ground in its photos.

    The terrain is read in as few windows as memory allows.
    """
    if not tracks:
        return
    settings, frame = mission.settings, mission.terrain.frame
    cell_m = min(surface.cell_m, ground.cell_m)
    range_m = max(drone.range_m for drone in settings.aircraft)
    border_m = max(min(range_m, _MOST_BORDER_CELLS * cell_m), 1.1 * settings.margin) + 1

    def band(xy: Floats) -> Band:
        bounds = Extent.around(xy).padded(border_m)
        top = surface.window(frame, bounds)
        bottom = top if ground is surface else ground.window(frame, bounds)
        limits = find_limits(mission.places, settings, frame, shapely.box(*bottom.bounds))
        barriers = [limit.barrier for limit in limits if not limit.barrier.is_wall]
        return Band(
            top, bottom, settings.min_clearance, settings.max_height, settings.margin, barriers
        )

    everywhere = np.vstack([track.xy for track in tracks])
    whole = Extent.around(everywhere).padded(border_m)
    if whole.width * whole.height <= _MOST_SHARED_CELLS * cell_m**2:
        yield from [band(everywhere)] * len(tracks)
    else:
        yield from (band(track.xy) for track in tracks)
