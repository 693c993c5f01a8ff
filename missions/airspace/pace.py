"""How fast a drone flies."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from missions.settings.drone import Drone
from planner import Motion
from planner.arrays import Floats
from terrain import Frame


class Pace(NamedTuple):
    """Drones with the same pace share their travel costs."""

    speed: float
    drift: tuple[float, float]
    top_speed: float
    climb_rate: float
    descent_rate: float

    @classmethod
    def of(cls, drone: Drone, drift: tuple[float, float]) -> Pace:
        return cls(drone.speed, drift, drone.max_ground_speed, drone.climb_rate, drone.descent_rate)

    def motion(self, points: Floats) -> Motion:
        return Motion(points, *self)

    def seconds(self, steps: Floats) -> Floats:
        """The time of each straight segment, given as (..., 3) metres east, north and up."""
        return _stopless_motion(self).cost_of(steps)

    def seconds_along(self, vertices: Floats, frame: Frame | None) -> Floats:
        """The time of each segment of a path. Given the `frame`, the wind follows true north."""
        steps = np.diff(vertices, axis=0)
        if frame is not None and any(self.drift):
            north = np.radians(frame.true_north_deg((vertices[1:, :2] + vertices[:-1, :2]) / 2))
            turned = (steps[:, 0] + 1j * steps[:, 1]) * np.exp(1j * north)
            steps = np.column_stack([turned.real, turned.imag, steps[:, 2]])
        return self.seconds(steps)


@cache
def _stopless_motion(pace: Pace) -> Motion:
    return pace.motion(np.empty((0, 3)))
