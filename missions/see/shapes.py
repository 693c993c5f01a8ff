"""Model targets as marks: a point, or the upright box round a mast or a prism, with its probes."""

from __future__ import annotations

from collections.abc import Sequence
from math import radians, tan

import numpy as np
import shapely

from missions.mission import Target
from missions.see.marks import Marks, lay_points
from missions.see.optics import Optics
from missions.see.records import POINT, SIDE, WHOLE
from missions.structure import FOOT_M, Structure
from planner.arrays import Floats, Ints

_MOST_FEET = 32
"""Sight of a prism's foot is tested in at most this many places."""


def lay_targets(optics: Optics, targets: Sequence[Target], chosen: Ints) -> Marks:
    """Return a mark for each `chosen` target on known ground, to be seen whole from any side."""
    settings, own = optics.settings, [targets[index] for index in chosen.tolist()]
    xy = optics.frame.to_local(np.reshape([target.lonlat for target in own], (-1, 2)))
    feet = np.column_stack([xy, optics.ground.heights(xy)])
    is_flat = np.array([target.structure is None for target in own], bool)
    points = feet[is_flat] + (0, 0, settings.target_height)
    parts = [Marks(lay_points(points, form=SIDE if settings.views > 1 else POINT), chosen[is_flat])]
    parts += [
        _lay_structure(optics, structure, feet[number], chosen[number])
        for number, target in enumerate(own)
        if (structure := target.structure) and np.isfinite(feet[number, 2])
    ]
    marks = Marks.join(parts)
    marks = marks[np.argsort(marks.targets)]
    marks.rows["gsd_m"] = [targets[index].find_gsd_cm(settings) / 100 for index in marks.targets]
    # A roof seen from above shows something of a prism, but nothing shows a side from there.
    is_roofed = np.diff([marks.rows["first"], marks.rows["last"]], axis=0)[0] > 1
    needs_side = (settings.views > 1) | (marks.are_solid & ~is_roofed)
    marks.rows["steepest"][needs_side] = tan(radians(settings.steepest_view_deg))
    return marks[np.isfinite(marks.rows["z"] + marks.rows["girth_m"])]


def _lay_structure(optics: Optics, structure: Structure, foot: Floats, index: int) -> Marks:
    """Return the mark of a mast or a prism: its upright box, with its probes.

    The box has its middle over the target's position, from which bearings are taken.
    """
    top_m = np.float64(structure.top_m)
    middle = np.append(foot[:2], (foot[2] + top_m) / 2)
    if structure.footprint is None:
        along, lowest_m, halves_m = np.array([1.0, 0.0]), foot[2], [structure.radius_m] * 2
        probes = lay_points(_raise_feet(optics, foot[None] + (0, 0, FOOT_M)))
    else:
        hull = optics.frame.project(structure.footprint.convex_hull)
        edge = np.diff(shapely.get_coordinates(shapely.oriented_envelope(hull))[:2], axis=0)[0]
        along, corners = edge / np.hypot(*edge), shapely.get_coordinates(hull)
        halves_m = abs((corners - foot[:2]) @ [along, along[::-1] * (1, -1)]).max(axis=0)
        lowest_m = min(optics.ground.heights(corners).min(), foot[2])
        cells = structure.cut_cells(optics.ground)
        feet = _raise_feet(optics, cells.points[:, 0])
        free = np.flatnonzero(feet[:, 2] <= top_m)
        free = free[:: -(-len(free) // _MOST_FEET) or 1]
        points = np.vstack([np.append(foot[:2], top_m + FOOT_M), feet[free]])
        face_x, face_y = np.vstack([(0, 0), cells.normals[free]]).T
        probes = lay_points(points, face_x=face_x, face_y=face_y)
    rows = lay_points(
        middle[None],
        form=WHOLE,
        along_x=along[0],
        along_y=along[1],
        half_length=halves_m[0],
        half_depth=halves_m[1],
        half_height=middle[2] - lowest_m,
        last=len(probes),
    )
    return Marks(rows, np.array([index]), probes)


def _raise_feet(optics: Optics, feet: Floats) -> Floats:
    """Lift each of `feet` that is under a prism's roof to just above it.

    A structure that stands on a prism or against one begins at that one's roof.
    """
    roofs_m = optics.prisms.find_roofs_m(feet[:, :2])
    return np.column_stack([feet[:, :2], np.maximum(feet[:, 2], roofs_m + FOOT_M)])
