"""Tell whether a photo shows a goal that has a size, side or pixel size, or lies among prisms."""

from __future__ import annotations

from math import inf, sqrt

from missions.see import points
from missions.see.points import HAIR_M, WIDEST_BALL, Axes, distance_between, in_camera
from missions.see.prisms import is_blocked
from missions.see.records import ASTRAY, HIDDEN, POINT, SHOWN, SIDE, TOO_NEAR, WALL, WHOLE, View
from planner.kernels.records import Record
from planner.kernels.steps import inline_step, step

_GRAZING = 0.25
"""A wall is seen edge-on where the cosine from its normal, in bearing, is less than this."""


@inline_step
def judge(view: View, eye: Record, goal: Record, is_aimed: bool) -> int:
    """Return `SHOWN` if an eye can show a goal, or why not: `ASTRAY`, `TOO_NEAR` or `HIDDEN`."""
    lens = view.lenses[eye.lens]
    if not in_cone(lens, eye, goal):
        return ASTRAY
    if goal.form >= WHOLE and not is_aimed:
        yaw, pitch = points.aim_at(lens, eye, goal)
        if not in_frame(lens, points.axes_of(yaw, pitch), eye, goal):
            return TOO_NEAR
    return SHOWN if in_sight(view, eye.x, eye.y, eye.z, goal) else HIDDEN


@inline_step
def spread_of(axes: Axes, goal: Record) -> tuple[float, float]:
    return _extent_of(axes, goal, 1.0, 0.0, 0.0), _extent_of(axes, goal, 0.0, 1.0, 0.0)


@step
def _extent_of(axes: Axes, goal: Record, right: float, up: float, forward: float) -> float:
    """Return how far a goal's box reaches from its middle along a direction of the camera's."""
    ahead, rise = forward * axes.level - up * axes.rise, forward * axes.rise + up * axes.level
    east, north = ahead * axes.east + right * axes.north, ahead * axes.north - right * axes.east
    return float(
        goal.half_length * abs(east * goal.along_x + north * goal.along_y)
        + goal.half_depth * abs(east * goal.along_y - north * goal.along_x)
        + goal.half_height * abs(rise)
    )


@inline_step
def nearest_to(eye: Record, goal: Record) -> float:
    """Return the distance to a goal's nearest part, which blurs first."""
    return sqrt(_squared_to_box(eye, goal, -1.0)) if goal.form else distance_between(eye, goal)


@step
def _squared_to_box(eye: Record, goal: Record, way: float) -> float:
    """Return the squared distance to a box: its farthest part if `way` is 1, its nearest if -1."""
    up = abs(eye.z - goal.z) + way * goal.half_height
    return float(_squared_in_plan(eye, goal, way) + max(up, 0.0) ** 2)


@inline_step
def _squared_in_plan(eye: Record, goal: Record, way: float) -> float:
    east, north = eye.x - goal.x, eye.y - goal.y
    along = abs(east * goal.along_x + north * goal.along_y) + way * goal.half_length
    across = abs(east * goal.along_y - north * goal.along_x) + way * goal.half_depth
    return float(max(along, 0.0) ** 2 + max(across, 0.0) ** 2)


@inline_step
def _range_of(lens: Record, goal: Record) -> float:
    if goal.sample:
        return float(lens.sample_range_m)
    return float(min(lens.range_m, goal.gsd_m / lens.pixel_rad - lens.gsd_inset_m))


@inline_step
def _cone_of(lens: Record, goal: Record) -> tuple[float, float]:
    """Return the range to a goal's middle, and the sine of the view angle, to keep to."""
    sine = lens.sample_sine if goal.sample else lens.sine * (goal.form < WHOLE)
    return max(_range_of(lens, goal) - goal.girth_m, 0.0), sine


@inline_step
def in_cone(lens: Record, eye: Record, goal: Record) -> bool:
    """Tell whether a goal is within range, steeply enough below, and seen from its side."""
    drop_m = eye.z - goal.z
    squared = (eye.x - goal.x) ** 2 + (eye.y - goal.y) ** 2 + drop_m * drop_m
    if squared > lens.range_m**2:
        return False
    range_m, sine = _cone_of(lens, goal)
    below = (squared <= range_m**2) & (drop_m > 0) & (drop_m**2 >= sine * sine * squared)
    if goal.form == POINT:
        return bool(below)
    return bool((below or goal.form != SIDE) and _is_faced(lens, eye, goal))


@step
def _is_faced(lens: Record, eye: Record, goal: Record) -> bool:
    """Tell whether all of a goal's box is in range, and the eye is on the side that it faces."""
    east, north, farthest = eye.x - goal.x, eye.y - goal.y, _squared_to_box(eye, goal, 1.0)
    ahead, range_m = east * goal.face_x + north * goal.face_y, _range_of(lens, goal)
    if range_m < 0 or farthest > range_m**2:
        return False
    if goal.form == WALL:  # Its farthest corner is the one that is seen most askew.
        return bool(ahead > 0 and ahead**2 >= goal.spread**2 * farthest)
    run_m = sqrt(east * east + north * north) + 1e-9
    return bool(ahead >= goal.spread * run_m and eye.z - goal.z <= goal.steepest * run_m)


@step
def heights_in_cone(lens: Record, eye: Record, goal: Record) -> tuple[float, float]:
    """Return the altitudes between which an eye's vertical is `in_cone`, crossed if it never is."""
    east, north, range_m = eye.x - goal.x, eye.y - goal.y, _range_of(lens, goal)
    ahead, run_m = east * goal.face_x + north * goal.face_y, sqrt(east * east + north * north)
    if goal.form == WALL:
        range_m = min(range_m, ahead / goal.spread)
    spare = range_m * range_m - _squared_in_plan(eye, goal, 1.0)
    if range_m < 0 or spare < 0 or ahead < goal.spread * run_m:
        return inf, -inf
    reach_m, sine = sqrt(spare) - goal.half_height, _cone_of(lens, goal)[1]
    lowest = sine * run_m / sqrt(1 - sine * sine + 1e-18) if goal.form < WHOLE else -reach_m
    highest = min(reach_m, goal.steepest * (run_m + 1e-9))
    return goal.z + lowest + HAIR_M, goal.z + highest - HAIR_M


@inline_step
def in_frame(lens: Record, axes: Axes, eye: Record, goal: Record) -> bool:
    right, up, forward = in_camera(axes, eye, goal)
    room_m = min(
        forward * lens.sin_across - abs(right) * lens.cos_across,
        forward * lens.sin_up - abs(up) * lens.cos_up,
    )
    if goal.form >= WHOLE and 0 < room_m < goal.radius_m + goal.girth_m:
        room_m = _room_round_box(lens, axes, eye, goal)
    if room_m >= goal.radius_m or room_m < 0:
        return bool(room_m >= 0)
    narrowest = min(lens.sin_across, lens.sin_up)
    return bool(room_m >= WIDEST_BALL * narrowest * distance_between(eye, goal))


@step
def _room_round_box(lens: Record, axes: Axes, eye: Record, goal: Record) -> float:
    """Return the least distance from a goal's box to the four planes that bound the picture."""
    (right, up, forward), room_m = in_camera(axes, eye, goal), inf
    for way in (-1.0, 1.0):
        beside_m = forward * lens.sin_across + way * right * lens.cos_across
        above_m = forward * lens.sin_up + way * up * lens.cos_up
        room_m = min(
            room_m,
            beside_m - _extent_of(axes, goal, way * lens.cos_across, 0.0, lens.sin_across),
            above_m - _extent_of(axes, goal, 0.0, way * lens.cos_up, lens.sin_up),
        )
    return room_m


@step
def cone_span(lens: Record, start: Record, end: Record, goal: Record) -> tuple[float, float]:
    """Return the shares of a leg between which a goal is `in_cone`. They cross if it never is.

    The ball of the range and the cones of the angles are convex, so each meets it in one span. For
    a goal that has a side, the span is an estimate.
    """
    range_m, sine = _cone_of(lens, goal)
    a, b, c = points.squared_distance_along(start, end, goal)
    first, last = points.span_in_ball(a, b, c, range_m)
    if first > last:
        return first, last
    z, dz = start.z - goal.z, end.z - start.z
    if goal.form < WHOLE:
        enters, leaves = points.span_in_cone(a, b, c, z, dz, sine)
        first, last = max(first, enters), min(last, leaves)
    if goal.form != POINT and goal.spread > 0:
        ahead = (start.x - goal.x) * goal.face_x + (start.y - goal.y) * goal.face_y
        onward = (end.x - start.x) * goal.face_x + (end.y - start.y) * goal.face_y
        if goal.form == WALL:
            ahead -= goal.spread * goal.girth_m
        else:
            a, b, c = a - dz * dz, b - z * dz, c - z * z
        enters, leaves = points.span_in_cone(a, b, c, ahead, onward, 1.0 * goal.spread)
        first, last = max(first, enters), min(last, leaves)
    return first, last


@step
def in_sight(view: View, x: float, y: float, z: float, goal: Record) -> bool:
    """Tell whether nothing hides a goal from an eye, were the eye off by the error.

    Nothing overhangs, so all that stands over a point in sight is in sight too. A prism is seen
    whole if the foot of a wall is, and from above the roof the middle of that too.
    """
    if goal.form < WHOLE:
        return _sees_sill(view, x, y, z, goal, goal)
    top = view.probes[goal.first]
    if goal.form == WALL:
        return _sees_sill(view, x, y, z, top, view.probes[goal.last - 1])
    alone = goal.last == goal.first + 1
    if (alone or z > top.z) and not _sees_sill(view, x, y, z, top, top):
        return False
    for probe in range(goal.first + 1, goal.last):
        foot = view.probes[probe]
        east, north = x - foot.x, y - foot.y
        faces = east * foot.face_x + north * foot.face_y > _GRAZING * sqrt(east**2 + north**2)
        if faces and _sees_sill(view, x, y, z, foot, foot):
            return True
    return bool(alone)


@inline_step
def _sees_sill(view: View, x: float, y: float, z: float, left: Record, right: Record) -> bool:
    """Tell whether the line between two points is in sight. Ground is tested at its ends alone."""
    if len(view.prisms.boxes) and not _clears_prisms(view, x, y, z, left, right):
        return False
    is_one = (left.x == right.x) & (left.y == right.y)
    return points.in_sight(view, x, y, z, left) and (
        is_one or points.in_sight(view, x, y, z, right)
    )


@step
def _clears_prisms(view: View, x: float, y: float, z: float, left: Record, right: Record) -> bool:
    for ray in range(1 if left.sample or view.error_m == 0 else 3):
        dx, dy, dz = points.stray(x - left.x, y - left.y, z - left.z, view.error_m, ray)
        if is_blocked(view.prisms, left, right, left.x + dx, left.y + dy, left.z + dz):
            return False
    return True
