"""Tell whether a photo shows a point that may be seen from any side, for compiled code."""

from __future__ import annotations

from math import atan2, cos, inf, sin, sqrt
from typing import NamedTuple

from missions.see.records import ASTRAY, HIDDEN, SHOWN, View
from planner.kernels.records import Record
from planner.kernels.steps import inline_step, step
from terrain.sight import sees

WIDEST_BALL = 0.5
"""A goal is framed with room round it, but with no more than this share of what a frame holds."""
HAIR_M = 1e-5


class Axes(NamedTuple):
    """A camera's axes are the sine and cosine of its yaw, then those of its pitch."""

    east: float
    north: float
    rise: float
    level: float


@inline_step
def axes_of(yaw: float, pitch: float) -> Axes:
    return Axes(sin(yaw), cos(yaw), sin(pitch), cos(pitch))


@inline_step
def in_camera(axes: Axes, eye: Record, goal: Record) -> tuple[float, float, float]:
    """Return how far a goal is to the right of a camera, above it and in front of it."""
    east, north, up = goal.x - eye.x, goal.y - eye.y, goal.z - eye.z
    ahead = east * axes.east + north * axes.north
    right = east * axes.north - north * axes.east
    return right, up * axes.level - ahead * axes.rise, ahead * axes.level + up * axes.rise


@inline_step
def distance_between(eye: Record, goal: Record) -> float:
    return sqrt((eye.x - goal.x) ** 2 + (eye.y - goal.y) ** 2 + (eye.z - goal.z) ** 2)


@inline_step
def cone_of(lens: Record, goal: Record) -> tuple[float, float]:
    """Return the range, and the sine of the view angle, that planning keeps to for a goal."""
    return (lens.sample_range_m, lens.sample_sine) if goal.sample else (lens.range_m, lens.sine)


@inline_step
def in_cone(lens: Record, eye: Record, goal: Record) -> bool:
    """Tell whether a goal is within range, and steeply enough below."""
    range_m, sine = cone_of(lens, goal)
    drop_m = eye.z - goal.z
    squared = (eye.x - goal.x) ** 2 + (eye.y - goal.y) ** 2 + drop_m * drop_m
    return bool((squared <= range_m**2) & (drop_m > 0) & (drop_m**2 >= sine * sine * squared))


@inline_step
def heights_in_cone(lens: Record, eye: Record, goal: Record) -> tuple[float, float]:
    """Return the altitudes between which an eye's vertical is `in_cone`, crossed if it never is."""
    range_m, sine = cone_of(lens, goal)
    squared = (goal.x - eye.x) ** 2 + (goal.y - eye.y) ** 2
    lowest = goal.z + sine * sqrt(squared / (1 - sine * sine + 1e-18))
    return lowest + HAIR_M, goal.z + sqrt(max(range_m**2 - squared, 0.0)) - HAIR_M


@inline_step
def aim_at(lens: Record, eye: Record, goal: Record) -> tuple[float, float]:
    """Return the yaw and pitch that point at a goal, as nearly as the gimbal can."""
    east, north = goal.x - eye.x, goal.y - eye.y
    return atan2(east, north), min(atan2(goal.z - eye.z, sqrt(east**2 + north**2)), lens.max_pitch)


@inline_step
def spread_of(axes: Axes, goal: Record) -> tuple[float, float]:
    """Return how far a goal reaches from its middle, across the picture and up it."""
    return 0.0, 0.0


@inline_step
def judge(view: View, eye: Record, goal: Record, is_aimed: bool) -> int:
    """Return `SHOWN` if an eye can show a goal, or else why not: `ASTRAY` or `HIDDEN`."""
    if not in_cone(view.lenses[eye.lens], eye, goal):
        return ASTRAY
    return SHOWN if in_sight(view, eye.x, eye.y, eye.z, goal) else HIDDEN


@inline_step
def in_frame(lens: Record, axes: Axes, eye: Record, goal: Record) -> bool:
    """Tell whether a goal lies in the picture, with room round it for the error of position."""
    right, up, forward = in_camera(axes, eye, goal)
    room_m = min(
        forward * lens.sin_across - abs(right) * lens.cos_across,
        forward * lens.sin_up - abs(up) * lens.cos_up,
    )
    if room_m >= goal.radius_m or room_m < 0:
        return bool(room_m >= 0)
    narrowest = min(lens.sin_across, lens.sin_up)
    return bool(room_m >= WIDEST_BALL * narrowest * distance_between(eye, goal))


@step
def cone_span(lens: Record, start: Record, end: Record, goal: Record) -> tuple[float, float]:
    """Return the shares of a leg between which a goal is `in_cone`. They cross if it never is.

    The ball of the range and the cone of the view angle are convex, so each meets it in one span.
    """
    range_m, sine = cone_of(lens, goal)
    a, b, c = squared_distance_along(start, end, goal)
    first, last = span_in_ball(a, b, c, range_m)
    if first > last:
        return first, last
    enters, leaves = span_in_cone(a, b, c, start.z - goal.z, end.z - start.z, sine)
    return max(first, enters), min(last, leaves)


@inline_step
def squared_distance_along(start: Record, end: Record, goal: Record) -> tuple[float, float, float]:
    """Return a, b and c of a t² + 2 b t + c: a goal's squared distance from share t of a leg."""
    x, y, z = start.x - goal.x, start.y - goal.y, start.z - goal.z
    dx, dy, dz = end.x - start.x, end.y - start.y, end.z - start.z
    return dx * dx + dy * dy + dz * dz, x * dx + y * dy + z * dz, x * x + y * y + z * z


@inline_step
def span_in_ball(a: float, b: float, c: float, radius_m: float) -> tuple[float, float]:
    """Return the shares t, from 0 to 1, between which a t² + 2 b t + c <= radius²."""
    discriminant = b * b - a * (c - radius_m * radius_m)
    if discriminant <= 0:
        return 1.0, 0.0
    return max((-b - sqrt(discriminant)) / a, 0.0), min((-b + sqrt(discriminant)) / a, 1.0)


@inline_step
def span_in_cone(
    a: float, b: float, c: float, ahead: float, onward: float, cosine: float
) -> tuple[float, float]:
    """Return the shares t between which ahead + t onward >= cosine sqrt(a t² + 2 b t + c)."""
    squared = cosine * cosine
    a, b, c = (
        squared * a - onward * onward,
        squared * b - ahead * onward,
        squared * c - ahead * ahead,
    )
    discriminant = b * b - a * c
    if discriminant <= 0:
        return (1.0, 0.0) if a > 0 or ahead <= 0 else (-inf, inf)
    enters, leaves = (-b - sqrt(discriminant)) / a, (-b + sqrt(discriminant)) / a
    if a < 0:  # A leg that is nearer the axis than the cone's side is stays inside at one end.
        return (enters, inf) if onward > 0 else (-inf, leaves)
    return (enters, leaves) if ahead + onward * (enters + leaves) / 2 > 0 else (1.0, 0.0)


@step
def in_sight(view: View, x: float, y: float, z: float, goal: Record) -> bool:
    """Tell whether the line from an eye to a goal clears the ground, with the error in hand."""
    east, north, up, error_m = x - goal.x, y - goal.y, z - goal.z, view.error_m
    if up - error_m > goal.horizon * (sqrt(east * east + north * north) + error_m):
        return True
    for ray in range(1 if goal.sample or error_m == 0 else 3):
        dx, dy, dz = stray(east, north, up, error_m, ray)
        for grid in range(1 + view.two_grids):
            if not sees(view.grids[grid], goal.x, goal.y, goal.z, dx, dy, dz):
                return False
    return True


@inline_step
def stray(
    east: float, north: float, up: float, error_m: float, ray: int
) -> tuple[float, float, float]:
    """Return a ray whose far end is moved square to it: downwards, or after that to each side."""
    run_m = sqrt(east * east + north * north)
    if run_m < 1e-6:
        east, run_m = 1e-6, 1e-6
    if ray:
        side = error_m / run_m if ray == 1 else -error_m / run_m
        return east + side * north, north - side * east, up
    lower = error_m / sqrt(run_m * run_m + up * up)
    outward = 1 + lower * up / run_m
    return east * outward, north * outward, up - lower * run_m
