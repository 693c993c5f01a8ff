"""Define a course, which says where a drone is to go and what it is to do there, with no times.

A course is an array of `NODE` records in the order flown, from the top of the take-off to the top
of the landing, in a local metric frame. The drone flies straight from each waypoint to the next,
and every other node lies on that line. Nodes in one place follow the bend that is there.
"""

from __future__ import annotations

from math import inf, nan
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats
from planner.kernels.records import NONE, Records, layout

Course: TypeAlias = Records

BEND, PHOTO, PAUSE, SET_OUT, LANE_START, LANE_PHOTO, LANE_HOVER, LANE_END = range(8)
"""A node's `action` is one of these numbers, and says what happens there.

The camera is free to turn from `SET_OUT` and from `LANE_END` on, and must be aimed by `PHOTO` and
by `LANE_START`. A `PAUSE` is a hover that needs no photo. A lane's photos are all `LANE_PHOTO`,
triggered by distance, or all `LANE_HOVER`, each taken from a hover.
"""

SAME_PLACE_M = 0.01

NODE = layout(
    x=float,
    y=float,
    z=float,
    north=float,  # the bearing of true north in the frame, in radians
    yaw=float,  # in radians from the frame's north; NaN where it is not known
    pitch=float,
    top_speed=float,  # at this node, for a sharp photo
    leg_speed=float,  # the most that a waypoint may command over the ground
    earliest_s=float,  # after the drone has come to a hover here
    spacing_m=float,  # between the photos of the lane that starts here
    action=int,
    photo=int,  # the caller's number for the photo
    waypoint=bool,
    hovers=bool,
    pinned=bool,  # it may not be moved or dropped
    rigid=bool,  # the way to the next node may not be changed
)

_BLANK = np.zeros((), NODE)
_BLANK["top_speed"] = _BLANK["leg_speed"] = inf
_BLANK["yaw"], _BLANK["photo"] = nan, NONE


def make_nodes(action: int, points: ArrayLike, **fields: Any) -> Course:
    """Return a node at each of the (n, 3) `points`. Bends are waypoints."""
    x, y, z = np.reshape(points, (-1, 3)).T
    nodes = np.full(len(x), _BLANK)
    given = {"x": x, "y": y, "z": z, "action": action, "waypoint": action == BEND} | fields
    for name, value in given.items():
        nodes[name] = value
    return nodes


def join_nodes(parts: list[Course]) -> Course:
    """Return the `parts` end to end."""
    return np.frombuffer(bytearray().join(part.tobytes() for part in parts), NODE)


def points_of(nodes: Course) -> Floats:
    """Return the (n, 3) positions of `nodes`."""
    return np.column_stack([nodes["x"], nodes["y"], nodes["z"]])
