"""Lay out the goals, lenses and eyes of a view, as compiled code takes them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from missions.see.prisms import Tree
from planner.arrays import Bools
from planner.kernels.records import Records, layout
from terrain.surface import Surface

POINT, SIDE, WHOLE, WALL = range(4)
"""A goal's form is a point, a point from one side, all of a structure, or a patch of a wall."""
ASTRAY, TOO_NEAR, HIDDEN, SHOWN = range(4)
"""An eye is outside a goal's cone, cannot frame it, has no sight of it, or can photograph it."""

PLAIN_GOAL = layout(
    x=float,
    y=float,
    z=float,
    horizon=float,  # a slope that no ground within range rises above, seen from here
    radius_m=float,  # of the room round it that must be in the frame
    sample=bool,  # whether it stands for ground, rather than being a target
)
GOAL = layout(
    **{name: PLAIN_GOAL[name] for name in PLAIN_GOAL.names or ()},
    form=np.int8,
    gsd_m=np.float32,  # the coarsest pixel that will do
    girth_m=np.float32,  # from its middle to a corner of its box
    half_length=np.float32,  # of its box, which stands upright and lies along a unit vector
    half_depth=np.float32,
    half_height=np.float32,
    along_x=np.float32,
    along_y=np.float32,
    face_x=np.float32,  # it is seen from near this level direction
    face_y=np.float32,
    spread=np.float32,  # the cosine of how near: in bearing, or for a wall in any direction
    steepest=np.float32,  # the greatest slope up to an eye
    first=np.int32,  # its probes: a wall's two lower corners, or a structure's top and its feet
    last=np.int32,
)
LENS = layout(
    range_m=float,
    sine=float,  # of the shallowest view
    sample_range_m=float,
    sample_sine=float,
    sin_across=float,  # of half the usable field of view
    cos_across=float,
    sin_up=float,
    cos_up=float,
    pixel_rad=float,
    gsd_inset_m=float,  # kept in hand inside the range that a goal's own pixel size sets
    max_pitch=float,
)
EYE = layout(x=float, y=float, z=float, lens=int)


class View(NamedTuple):
    """A `View` holds the goals that photos aim at, all that may hide them, and the lenses."""

    goals: Records
    """`goals` are `PLAIN_GOAL`s if all are plain and no prism stands anywhere, or else `GOAL`s."""
    probes: Records
    """`probes` are points, laid out like goals, at which sight of a structure is tested."""
    lenses: Records
    """`lenses` holds a `LENS` record for each payload."""
    serves: Bools
    """`serves` says, as payloads x goals, whether a payload carries what a goal needs."""
    grids: tuple[Surface, Surface]
    """`grids` are the surface and the ground, which may be one and the same."""
    two_grids: bool
    prisms: Tree
    error_m: float
