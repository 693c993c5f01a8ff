"""Make the nodes of a lane, along which the camera keeps one aim and fires at even steps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from missions.motion.course import BEND, LANE_END, LANE_START, Course, join_nodes, make_nodes
from planner.arrays import Floats


class LanePlan(NamedTuple):
    """A `LanePlan` is one lane in one direction, for any drone."""

    path: Floats
    eyes: Floats
    """`eyes` holds the photos' places: the path's start, then every `spacing_m` over the ground."""
    spacing_m: float
    yaw: float
    """`yaw` is in radians from the frame's north."""
    pitch: float
    nearest_m: float
    """No photo is nearer than this to the ground that it shows."""

    def write(self, action: int, top_speed: float, halts_first: bool) -> Course:
        """Return the nodes that follow the bend at the lane's start.

        `action` is that of the photos: `LANE_PHOTO` or `LANE_HOVER`.
        """
        aim = {"yaw": self.yaw, "pitch": self.pitch, "pinned": True}
        bends_m = np.hypot(*np.diff(self.path[:, :2], axis=0).T).cumsum()
        bends = make_nodes(BEND, self.path[1:], pinned=True, rigid=True)
        bends["rigid"][-1] = False
        photos = make_nodes(action, self.eyes, top_speed=top_speed, **aim)
        order = np.argsort(np.r_[bends_m, self.spacing_m * np.arange(len(photos))], kind="stable")
        start = make_nodes(
            LANE_START, self.path[0], spacing_m=self.spacing_m, hovers=halts_first, **aim
        )
        end = make_nodes(LANE_END, self.path[-1], **aim)
        return join_nodes([start, join_nodes([bends, photos])[order], end])
