"""Work out which way a camera points. Planning, footprints and matching all use `axes`."""

from __future__ import annotations

from math import atan2, degrees, hypot
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats

_STRAIGHT_DOWN = 1e-6


def axes(yaw: ArrayLike, pitch: ArrayLike) -> Floats:
    """Return an upright camera's right, up and forward unit vectors, for angles in radians.

    The shape is (3, [n,] 3), and each vector is east, north and up.
    """
    east, north, rise, level = np.sin(yaw), np.cos(yaw), np.sin(pitch), np.cos(pitch)
    right = [north, -east, 0 * rise]
    up = [-east * rise, -north * rise, level]
    forward = [east * level, north * level, rise]
    return np.array([right, up, forward]).swapaxes(1, -1)


class Attitude(NamedTuple):
    """An `Attitude` is yaw, then pitch, then roll, in degrees, as drones and gimbals give it."""

    yaw: float
    """Yaw runs clockwise from true north."""
    pitch: float
    """A pitch of -90 is straight down."""
    roll: float = 0.0
    """A positive roll lowers the right side."""

    @classmethod
    def from_axes(cls, right: Floats, up: Floats, forward: Floats) -> Attitude:
        """Return the attitude with these unit vectors. Straight down or up, its roll is 0."""
        level = hypot(*forward[:2])
        pitch = degrees(atan2(forward[2], level))
        if level < _STRAIGHT_DOWN:
            return cls(degrees(atan2(-right[1], right[0])) % 360, pitch)
        yaw, roll = atan2(forward[0], forward[1]), atan2(-right[2], up[2])
        return cls(degrees(yaw) % 360, pitch, degrees(roll))

    @property
    def axes(self) -> Floats:
        """Return the right, up and forward unit vectors as rows of east, north and up."""
        yaw, pitch, roll = np.radians(self)
        sine, cosine = np.sin(roll), np.cos(roll)
        rolled = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])
        return np.asarray(rolled @ axes(yaw, pitch))

    @property
    def heading(self) -> float:
        """Return the bearing that the picture faces. Straight down, yaw and roll both turn it."""
        east, north, _ = self.axes[0]
        return degrees(atan2(-north, east)) % 360

    def turned(self, yaw: float) -> Attitude:
        """Return this attitude, turned clockwise about the vertical by `yaw`."""
        return self._replace(yaw=self.yaw + yaw)

    def tilted(self, pitch: float) -> Attitude:
        """Return the attitude of a camera that is fixed at `pitch` to this airframe."""
        return Attitude.from_axes(*Attitude(0, pitch).axes @ self.axes[[0, 2, 1]])

    def angle_to(self, other: Attitude) -> float:
        """Return the angle between the two lines of sight, in degrees."""
        return degrees(np.arccos(np.clip(self.axes[2] @ other.axes[2], -1, 1)))


def measure_turn_deg(first: float, second: float) -> float:
    """Return the smaller angle between two bearings."""
    return abs((first - second + 180) % 360 - 180)
