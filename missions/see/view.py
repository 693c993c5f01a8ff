"""Whether a photo shows a goal, for compiled code, with the errors of position and aim in hand."""

from __future__ import annotations

from math import cos, inf, sin, sqrt
from typing import NamedTuple

from _sightroute_kernel import lean_kernel
from planner.arrays import Bools, Floats, Ints
from planner.search.compiled import Record, Records, layout
from planner.search.reference import by_reference
from planner.steps import inline_step, step
from terrain.pyramid import rough_peak
from terrain.sight import sees
from terrain.surface import Surface, peak

WIDEST_BALL = 0.5
"""A goal is framed with room round it, but with no more than this share of what a frame holds."""
_EXACT_CELLS = 4
_CURVATURE = 0.005
"""This much slope covers the earth's curvature over any range."""

GOAL = layout(
    x=float,
    y=float,
    z=float,
    horizon=float,  # a slope that no ground within range rises above, seen from here
    radius_m=float,  # of the ball round it that must be in the frame
    sample=bool,  # whether it stands for ground, rather than being a target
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
)


class View(NamedTuple):
    """The goals that are points, a lens for each payload, and the ground that may hide them."""

    goals: Records
    lenses: Records
    serves: Bools
    """It has a row for each payload, and a column for each goal."""
    grids: tuple[Surface, Surface]
    """They are the surface and the ground, which may be one and the same."""
    two_grids: bool
    error_m: float


class Axes(NamedTuple):
    """The sines and cosines of a camera's yaw and pitch."""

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
    """Whether a goal is within range, and steeply enough below."""
    range_m, sine = cone_of(lens, goal)
    drop_m = eye.z - goal.z
    squared = (eye.x - goal.x) ** 2 + (eye.y - goal.y) ** 2 + drop_m * drop_m
    return bool((squared <= range_m**2) & (drop_m > 0) & (drop_m**2 >= sine * sine * squared))


@inline_step
def in_frame(lens: Record, axes: Axes, eye: Record, goal: Record) -> bool:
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
    x, y, z = start.x - goal.x, start.y - goal.y, start.z - goal.z
    dx, dy, dz = end.x - start.x, end.y - start.y, end.z - start.z
    a, b, c = dx * dx + dy * dy + dz * dz, x * dx + y * dy + z * dz, x * x + y * y + z * z
    reach = b * b - a * (c - range_m * range_m)
    if reach <= 0:
        return 1.0, 0.0
    first, last = max((-b - sqrt(reach)) / a, 0.0), min((-b + sqrt(reach)) / a, 1.0)
    a, b, c = sine * sine * a - dz * dz, sine * sine * b - z * dz, sine * sine * c - z * z
    reach = b * b - a * c
    if reach <= 0:
        return (1.0, 0.0) if a > 0 or z <= 0 else (first, last)
    enters, leaves = (-b - sqrt(reach)) / a, (-b + sqrt(reach)) / a
    if a < 0:  # A leg that is steeper than the cone stays inside it on the upper side.
        enters, leaves = (enters, inf) if dz > 0 else (-inf, leaves)
    elif z + dz * (enters + leaves) / 2 <= 0:
        return 1.0, 0.0
    return max(first, enters), min(last, leaves)


@step
def in_sight(view: View, x: float, y: float, z: float, goal: Record) -> bool:
    """Whether the line from an eye to a goal clears the ground, were the eye off by the error.

    The eye is moved square to the line: downwards, and for a target to each side as well.
    """
    east, north, up, error_m = x - goal.x, y - goal.y, z - goal.z, view.error_m
    run_m = sqrt(east * east + north * north)
    if up - error_m > goal.horizon * (run_m + error_m):
        return True
    if run_m < 1e-6:
        east, run_m = 1e-6, 1e-6
    lower = error_m / sqrt(run_m * run_m + up * up)
    outward, aside = 1 + lower * up / run_m, error_m / run_m
    for ray in range(1 if goal.sample or error_m == 0 else 3):
        dx, dy, dz = east * outward, north * outward, up - lower * run_m
        if ray:
            side = aside if ray == 1 else -aside
            dx, dy, dz = east + side * north, north - side * east, up
        for grid in range(1 + view.two_grids):
            if not sees(view.grids[grid], goal.x, goal.y, goal.z, dx, dy, dz):
                return False
    return True


@lean_kernel
def fill_in_sight(whole_view: View, eyes: Floats, goals: Ints, clear: Bools) -> None:
    view = by_reference(whole_view)
    for i in range(len(goals)):
        clear[i] = in_sight(view, eyes[i, 0], eyes[i, 1], eyes[i, 2], view.goals[goals[i]])


@lean_kernel
def raise_horizons(surface: Surface, cell_m: float, range_m: float, goals: Records) -> None:
    """Bound the slope to the ground in rings that double in size. Most rays then need no test."""
    for goal in goals:
        inner_m, outer_m = 0.0, 1.0
        while inner_m < range_m and goal.horizon < inf:
            if outer_m < _EXACT_CELLS * cell_m:
                top = peak(surface, goal.x, goal.y, 0.0, 0.0, outer_m, 1.0)
            else:
                top = rough_peak(surface, goal.x, goal.y, 0.0, 0.0, outer_m)
            slope = (top - goal.z) / inner_m if top > goal.z else 0.0
            goal.horizon = max(goal.horizon, slope + _CURVATURE)
            inner_m, outer_m = outer_m, min(2 * outer_m, range_m)
