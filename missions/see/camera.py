"""Find what lies in a camera's frame. Bearings are clockwise from the local frame's north."""

from __future__ import annotations

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from missions.attitude import axes
from planner.arrays import Bools, Floats


def framed(
    offsets: Floats,
    yaw: ArrayLike,
    pitch: ArrayLike,
    fov_deg: ArrayLike,
    radii_m: Floats | float = 0.0,
) -> Bools:
    """Tell for each direction of the camera which balls at the (n, 3) `offsets` are in frame.

    `yaw` and `pitch` are in radians, and `fov_deg` is the field of view across and up.
    """
    right, up, forward = axes(yaw, pitch) @ offsets.T
    return within_edges(right, up, forward, fov_deg, radii_m)


def framed_whole(
    corners: Floats,
    yaw: ArrayLike,
    pitch: ArrayLike,
    fov_deg: ArrayLike,
    radii_m: Floats | float = 0.0,
) -> Bools:
    """Tell which of n boxes have all their (n, k, 3) `corners` in frame, `radii_m` inside it."""
    each = (framed(own, yaw, pitch, fov_deg, radii_m) for own in corners.swapaxes(0, 1))
    return np.asarray(reduce(np.logical_and, each))


def within_edges(
    right: Floats, up: Floats, forward: Floats, fov_deg: ArrayLike, radii_m: Floats | float
) -> Bools:
    """Tell whether balls, placed along a camera's own axes, are in its frame."""
    half = np.radians(fov_deg) / 2
    (sin_across, sin_up), (cos_across, cos_up) = np.sin(half), np.cos(half)
    within_sides = forward * sin_across - abs(right) * cos_across >= radii_m
    return np.asarray(within_sides & (forward * sin_up - abs(up) * cos_up >= radii_m))


def direction(offsets: Floats) -> tuple[Floats, Floats]:
    """Return the yaw and pitch, in radians, that point at each (east, north, up) offset."""
    east, north, rise = np.moveaxis(offsets, -1, 0)
    return np.arctan2(east, north), np.arctan2(rise, np.hypot(east, north))


def propose_directions(
    offsets: Floats, fov_deg: ArrayLike, radii_m: Floats, most: int, max_pitch: float
) -> tuple[Floats, Floats]:
    """Return yaws and pitches from which to choose the fewest frames that hold the `offsets`.

    A frame can turn right until something meets its left edge and lose nothing. So at each of a
    few pitches, up to `most` offsets are put on that edge in turn.
    """
    yaws, pitches = direction(offsets)
    half_across, half_up = np.radians(fov_deg) / 2
    distances_m = np.linalg.norm(offsets, axis=1)
    angular_radii = np.arcsin(radii_m / distances_m)
    outer_first = np.argsort(-pitches, kind="stable")[: 3 * most]
    by_yaw = outer_first[np.argsort(yaws[outer_first], kind="stable")]
    edge = by_yaw[:: -(-len(by_yaw) // most)]
    shallowest = (pitches + angular_radii).max() - 0.99 * half_up
    steepest = min((pitches - angular_radii).min() + 0.99 * half_up, shallowest)
    count = 1 + min(int(np.ceil(4 * (shallowest - steepest) / half_up)), 12)
    levels = np.r_[np.linspace(shallowest, steepest, count), shallowest + half_up / 3]
    levels = np.clip(levels, -np.pi / 2, max_pitch)[:, None]
    lean = np.tan(half_across) * np.cos(levels)
    inset = (radii_m / distances_m / np.cos(pitches))[edge] / np.cos(half_across)
    sine = (np.tan(half_across) * np.tan(pitches[edge]) * np.sin(levels) - inset) / np.hypot(
        1, lean
    )
    turn = np.arctan(lean) + np.arcsin(np.clip(sine, -1, 1))
    return (yaws[edge] + 0.999 * turn).ravel(), np.broadcast_to(levels, turn.shape).ravel()
