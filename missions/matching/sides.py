"""Find which views and walls of many-sided targets real pictures hold, by the planner's rule."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import atan2, cos, degrees, radians, sin
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from missions.attitude import Attitude
from missions.matching.pictures import Picture
from missions.matching.sightings import Viewer
from missions.mission import Mission, Target
from missions.see.optics import Optics
from missions.see.sides import Sides
from missions.structure import Pose
from planner.arrays import Floats

_SCALES = np.linspace(0.9995, 0.2, 400)
"""An upright frame is tried at these shares of the size of the picture."""
_BORDER = np.array([(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y])
_FORGIVEN_SHARE = 0.02
"""A wall may lack this much of what the plan showed of it, as no drone flies exactly as planned."""


class Glimpse(NamedTuple):
    """A `Glimpse` is one picture that holds a view of a target, or a part of a wall."""

    picture: int
    pose: Pose
    pixel: Floats
    """The pixel is that of the target's middle, or else of the nearest wall point in the frame."""
    offset: Floats
    """The offset runs from the camera to the point at `pixel`, in metres east, north and up."""


class Inspection(NamedTuple):
    """An `Inspection` holds what the pictures show of one many-sided target."""

    glimpses: Sequence[Glimpse]
    lack: str | None
    """`lack` says in words what the pictures and the earlier photos together do not show."""


def inspect_sides(
    mission: Mission, viewer: Viewer, pictures: Sequence[Picture]
) -> Iterator[tuple[int, Inspection]]:
    """Yield the number of each many-sided target on known ground, with what is shown of it."""
    frame, settings = mission.terrain.frame, viewer.settings
    numbers = [
        n
        for n, t in enumerate(mission.targets)
        if t.is_many_sided(settings) and _is_on_known_ground(t)
    ]
    if not numbers:
        return
    sure = [n for n, picture in enumerate(pictures) if viewer.trusts(picture)]
    poses = {n: find_upright_pose(pictures[n]) for n in sure}
    cameras = KDTree(frame.to_local(np.reshape([pictures[n].lonlat for n in sure], (-1, 2))))
    reach_m = max([viewer.find_reach_m(pictures[n]) for n in sure] + [mission.settings.range])
    shapes = frame.project([_outline(mission.targets[n]) for n in numbers])
    xy = shapely.get_coordinates(shapely.centroid(shapes))
    reaches_m = reach_m + shapely.minimum_bounding_radius(shapes) * 2
    for rows, (surface, ground) in viewer.open_windows(xy, reaches_m):
        optics = Optics(settings, surface, ground, mission.places)
        for row in rows:
            target = mission.targets[numbers[row]]
            near = [sure[n] for n in sorted(cameras.query_ball_point(xy[row], reaches_m[row]))]
            own = {n: poses[n] for n in near if _has_sensor(mission, pictures[n], target)}
            yield numbers[row], _inspect(optics, target, pictures, own)


def find_upright_pose(picture: Picture) -> Pose:
    """Return the pose with the largest frame that has no roll or distortion and lies in a picture.

    Whatever that frame holds, the picture holds too.
    """
    attitude, lens = picture.aim.attitude, picture.lens
    east, north, rise = attitude.axes[2]
    tangents = np.tan(np.radians(lens.fov_deg) / 2)
    options = []
    # Near the nadir a roll is a yaw, and a picture on its side has its longer edge upright.
    for yaw_deg in (attitude.heading, attitude.yaw):
        ahead = east * sin(radians(yaw_deg)) + north * cos(radians(yaw_deg))
        upright = Attitude(yaw_deg % 360, degrees(atan2(rise, ahead)))
        for halves in (tangents, tangents[::-1]):
            border = _SCALES[:, None, None] * _BORDER * halves @ upright.axes[:2] + upright.axes[2]
            pixels = lens.project(border.reshape(-1, 3), attitude).reshape(len(_SCALES), -1)
            scale = _SCALES[np.isfinite(pixels).all(axis=1)].max(initial=0)
            options.append((scale, *upright[:2], *2 * np.degrees(np.arctan(scale * halves))))
    _, *view = max(options)
    return Pose(*picture.lonlat, picture.altitude_m, *map(float, (*view, picture.pixel_rad)))


def _is_on_known_ground(target: Target) -> bool:
    has_top = target.structure is None or target.structure.top_m is not None
    return bool(target.lonlat) and target.altitude_m is not None and has_top


def _outline(target: Target) -> shapely.Geometry:
    return (target.structure and target.structure.footprint) or shapely.Point(target.lonlat)


def _has_sensor(mission: Mission, picture: Picture, target: Target) -> bool:
    """Return whether the drone that took a picture carries the sensors that a target needs.

    Nothing says which drone took a picture off the plan, so then every drone must carry them.
    """
    drones = [picture.drone] if picture.drone else mission.settings.aircraft
    return all(drone.serves(target.needs) for drone in drones)


def _inspect(
    optics: Optics, target: Target, pictures: Sequence[Picture], poses: dict[int, Pose]
) -> Inspection:
    slacks_m = [pictures[n].off_plan_m for n in poses] + [0.0] * len(target.earlier)
    sides = Sides(optics, target, [*poses.values(), *target.earlier], slack_m=slacks_m)
    frame, glimpses = optics.frame, []
    points = np.append(frame.to_local([target.lonlat or (0, 0)]), target.altitude_m or 0)[None]
    if sides.cells is not None:
        cells = sides.cells.points.reshape(-1, 3)
        points = np.vstack([points, cells[np.linalg.norm(cells - points, axis=1).argsort()]])
    for (number, pose), shows in zip(poses.items(), sides.shows, strict=False):
        if shows:
            picture, xy = pictures[number], frame.to_local([pose[:2]])
            offsets = points - np.append(xy, pose.altitude_m)
            attitude = picture.aim.attitude.turned(frame.true_north_deg(xy)[0])
            pixels = picture.lens.project(offsets, attitude)
            first = np.isfinite(pixels[:, 0]).argmax()
            glimpses.append(Glimpse(number, pose, pixels[first], offsets[first]))
    return Inspection(glimpses, _describe_lack(target, sides, optics.settings.views))


def _describe_lack(target: Target, sides: Sides, views: int) -> str | None:
    if not sides.shows.any():
        return "no photo holds it whole" if sides.cells is None else "no photo shows a wall of it"
    if not sides.has_views:
        return f"whole from {len(sides.views)} of {views} sides"
    if sides.cells is not None and not target.seen:
        return "only some of its walls were planned"
    shares = zip(target.walls, sides.wall_shares, strict=False)
    if short := [wall.side for wall, share in shares if share < wall.share - _FORGIVEN_SHARE]:
        return f"less wall is shown than planned: {', '.join(dict.fromkeys(short))}"
    return None
