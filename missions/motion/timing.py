"""Work out the speeds, hovers and times of a course, in compiled code.

A leg of length L is flown at a peak speed v, and takes L / v plus what it loses at each end. From
rest to rest it loses `ramp_s`, half at each end, and a corner that is flown through gives some of
that back. Where the camera cannot be aimed in time, the drone slows or hovers, whichever is
quicker. docs/flight.md has the equations and their sources.
"""

from __future__ import annotations

from math import cos, inf, isnan, pi, sin, sqrt
from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from missions.motion.course import (
    LANE_END,
    LANE_HOVER,
    LANE_PHOTO,
    LANE_START,
    PAUSE,
    PHOTO,
    SAME_PLACE_M,
    SET_OUT,
    Course,
)
from planner.kernels.records import NONE, Record, Records, layout
from planner.kernels.reference import by_reference
from planner.kernels.steps import inline_step, step

_AIMING_CRAWL = 1.0
"""No leg is slowed below this many m/s for a turn of the camera. Photos that would need it are so
close together that a small error of position would trigger one in mid-turn."""
_SHORTEST_HALT_S = 0.05
"""A flight file brings the drone to rest only by a wait."""
_STEEPEST = 0.6
"""On a leg whose run is a smaller share of its length, distance left is a poor trigger."""
_NO_TURN = 0.01

CRAFT = layout(
    airspeed=float,
    wind_east=float,
    wind_north=float,
    top_speed=float,
    slowest=float,  # the least ground speed that may be commanded
    climb_rate=float,
    descent_rate=float,
    acceleration=float,
    vertical_acceleration=float,
    jerk=float,
    lag_s=float,
    corner_radius_m=float,
    corner_acceleration=float,
    yaw_rate=float,  # in radians a second, as is the tilt rate
    tilt_rate=float,
    settle_s=float,
    shutter_s=float,
    stop_s=float,
    photo_s=float,
    trigger_gap_m=float,
    leeway_s=float,  # a camera that is ready this much too late counts as ready
    overlaps=bool,  # whether corners overlap the legs, rather than follow an arc
    halts=bool,
)
"""A `CRAFT` record holds the figures of a drone, the wind, an autopilot and a file format."""

LEG = layout(
    first=int,  # the node that it starts at
    along_m=float,  # from the start of the course
    length_m=float,
    east=float,  # the unit vector, with `north` and `up`
    north=float,
    up=float,
    level=float,  # the run's share of the length
    speed=float,  # as commanded, along the leg
    peak=float,
    ramp_s=float,
    lost_in_s=float,
    lost_out_s=float,
    arrival_s=float,
    hold_s=float,
    hovers=bool,  # at its start
)
"""A `LEG` record holds the geometry, speeds and times of the line that leaves one waypoint."""
MARK = layout(leg=int, offset_m=float, time_s=float, waypoint=bool, hovers=bool)
"""A `MARK` record says where a node lies on its leg, and when it is reached."""


class Timetable(NamedTuple):
    """A `Timetable` has a `MARK` for each node, and a `LEG` for each waypoint.

    The last leg has no length.
    """

    marks: Records
    legs: Records


def make_timetable(nodes: int) -> Timetable:
    return Timetable(np.zeros(nodes, MARK), np.zeros(nodes, LEG))


@lean_kernel
def fill_timetable(craft: Record, nodes: Course, table: Timetable) -> float:
    """Time a whole course, and return its duration."""
    return time_course(craft, nodes, len(nodes), by_reference(table))


@step
def time_course(craft: Record, nodes: Course, count: int, table: Timetable) -> float:
    """Time the first `count` nodes from rest to rest, and return their duration."""
    for i in range(count):
        node, mark = nodes[i], table.marks[i]
        mark.hovers = node.hovers | (node.action == PAUSE) | (node.action == LANE_HOVER)
        mark.hovers |= craft.halts & (node.action == PHOTO)
        mark.waypoint = node.waypoint | mark.hovers
    settled = False
    while not settled:
        _add_trigger_waypoints(craft, nodes, count, table.marks)
        last = _lay_legs(craft, nodes, count, table)
        settled = _limit_blur(craft, nodes, count, table, last)
        settled = settled and _make_time_to_aim(craft, nodes, count, table, last)
    return _run_clock(craft, nodes, count, table)


@inline_step
def _add_trigger_waypoints(craft: Record, nodes: Course, count: int, marks: Records) -> None:
    """Make a waypoint of each photo that is near the end of its leg, or on a steep one.

    A trigger that is still waiting when its leg ends is dropped.
    """
    ahead = nodes[count - 1]
    for i in range(count - 1, -1, -1):
        node = nodes[i]
        if node.action == PHOTO:
            run_squared = (ahead.x - node.x) ** 2 + (ahead.y - node.y) ** 2
            steep = run_squared < _STEEPEST**2 * (run_squared + (ahead.z - node.z) ** 2)
            near = run_squared < max(craft.trigger_gap_m, SAME_PLACE_M) ** 2
            marks[i].waypoint |= near | (steep & (craft.trigger_gap_m > 0))
        if marks[i].waypoint:
            ahead = node


@inline_step
def _lay_legs(craft: Record, nodes: Course, count: int, table: Timetable) -> int:
    """Measure the legs, give each its greatest speed, and return the number of the last."""
    number, leg, commanded = 0, table.legs[0], inf
    leg.first, leg.along_m, leg.hovers = 0, 0.0, False
    for i in range(count):
        node, mark, start = nodes[i], table.marks[i], nodes[leg.first]
        east, north, up = node.x - start.x, node.y - start.y, node.z - start.z
        offset_m = sqrt(east * east + north * north + up * up)
        if mark.waypoint and offset_m > SAME_PLACE_M:
            leg.length_m = offset_m
            leg.east, leg.north, leg.up = east / offset_m, north / offset_m, up / offset_m
            leg.level = sqrt(east * east + north * north) / offset_m
            leg.speed = _top_speed(craft, leg, (start.north + node.north) / 2, commanded)
            along_m, offset_m, number = leg.along_m + offset_m, 0.0, number + 1
            leg = table.legs[number]
            leg.first, leg.along_m, leg.hovers = i, along_m, False
        if node.waypoint:
            commanded = node.leg_speed
        mark.leg, mark.offset_m = number, offset_m if offset_m > SAME_PLACE_M else 0.0
        leg.hovers |= mark.hovers
    leg.length_m = leg.ramp_s = leg.lost_in_s = leg.lost_out_s = leg.level = 0.0
    leg.speed = leg.peak = craft.descent_rate
    return number


@inline_step
def _top_speed(craft: Record, leg: Record, north: float, commanded: float) -> float:
    """Return the speed along a leg that the wind triangle and the vertical rates allow."""
    vertical: float = (craft.climb_rate if leg.up > 0 else craft.descent_rate) / abs(leg.up)
    if leg.level * leg.length_m <= SAME_PLACE_M:
        return vertical
    ground = craft.airspeed
    if craft.wind_east != 0 or craft.wind_north != 0:
        east = craft.wind_east * cos(north) + craft.wind_north * sin(north)
        onward = craft.wind_north * cos(north) - craft.wind_east * sin(north)
        tail = (east * leg.east + onward * leg.north) / leg.level
        ground = sqrt(ground * ground - east * east - onward * onward + tail * tail) + tail
    return float(min(min(ground, craft.top_speed, commanded) / leg.level, vertical))


@step
def ramp_time(craft: Record, speed: float, acceleration: float) -> float:
    """Return what a start and a stop together lose: the time of one S-curve, and the lag."""
    if speed > acceleration * acceleration / craft.jerk:
        return float(speed / acceleration + acceleration / craft.jerk + craft.lag_s)
    return float(2 * sqrt(speed / craft.jerk) + craft.lag_s)


@step
def _shape_legs(craft: Record, legs: Records, last: int) -> None:
    """Work out each leg's peak speed and losses from its commanded speed and its corners."""
    for number in range(last):
        leg = legs[number]
        most = min(craft.acceleration / leg.level, craft.vertical_acceleration / abs(leg.up))
        leg.peak, leg.ramp_s = leg.speed, ramp_time(craft, leg.speed, most)
        if leg.peak * leg.ramp_s > leg.length_m:
            leg.peak = _peak_speed(craft, leg.length_m, most)
            leg.ramp_s = leg.length_m / leg.peak
        leg.lost_in_s = leg.lost_out_s = leg.ramp_s / 2
        if number > 0 and leg.ramp_s > 0 and not (leg.hovers | craft.halts):
            _round_corner(craft, legs[number - 1], leg)


@inline_step
def _peak_speed(craft: Record, length_m: float, acceleration: float) -> float:
    """Return the speed v at which v x `ramp_time` is the length of a short leg."""
    delay_s = acceleration / craft.jerk + craft.lag_s
    speed = acceleration * (sqrt(delay_s * delay_s + 4 * length_m / acceleration) - delay_s) / 2
    if speed > acceleration * acceleration / craft.jerk:
        return float(speed)
    cubic = 2 / sqrt(craft.jerk)
    root = (length_m / cubic) ** (1 / 3)
    for _ in range(5):  # Newton's method on the root of the speed, from above
        error = root * root * (cubic * root + craft.lag_s) - length_m
        root -= error / (root * (3 * cubic * root + 2 * craft.lag_s))
    return float(root * root)


@inline_step
def _round_corner(craft: Record, before: Record, after: Record) -> None:
    """Reduce two legs' losses by what the drone saves in flying through their corner."""
    straightness = before.east * after.east + before.north * after.north + before.up * after.up
    sine = sqrt(min(max((1 - straightness) / 2, 1e-12), 1.0))  # of half the turn
    if craft.overlaps:
        overlap_s = 2 * (3 * craft.corner_radius_m / craft.jerk / sine) ** (1 / 3)
        saved_s = min(before.ramp_s, after.ramp_s, overlap_s)
        before.lost_out_s -= saved_s / 2
        after.lost_in_s -= saved_s / 2
    else:
        sideways = min(craft.corner_acceleration, craft.acceleration)
        speed = sqrt(sideways * craft.corner_radius_m * sqrt(1 - sine * sine) / sine)
        speed = min(before.peak, after.peak, speed)
        before.lost_out_s *= (1 - speed / before.peak) ** 2
        after.lost_in_s *= (1 - speed / after.peak) ** 2


@step
def ramp_loss(leg: Record, lost_s: float, from_end_m: float) -> float:
    """Return how much of `lost_s` is lost within `from_end_m` of that end of a leg.

    The speed changes evenly between the corner and the peak, over half of the ramp's distance.
    """
    if lost_s <= 0 or 2 * from_end_m >= leg.peak * leg.ramp_s:
        return lost_s
    lasts_s = leg.ramp_s / 2 + lost_s
    corner = leg.peak * (1 - 2 * lost_s / lasts_s)
    reached = sqrt(corner * corner + 2 * from_end_m * (leg.peak - corner) / lasts_s)
    return float(2 * from_end_m / max(corner + reached, 1e-12) - from_end_m / leg.peak)


@inline_step
def _limit_blur(craft: Record, nodes: Course, count: int, table: Timetable, last: int) -> bool:
    """Slow the legs on which a photo would be blurred. Return False if a hover is added instead."""
    for i in range(count if last else 0):
        node, mark = nodes[i], table.marks[i]
        leg = table.legs[mark.leg]
        if node.top_speed == inf or (mark.offset_m == 0 and leg.hovers and node.action == PHOTO):
            continue
        number, from_m = min(mark.leg, last - 1), leg.along_m + mark.offset_m
        hovers_at, hover_count = i, inf
        if node.action == PHOTO:
            hover_count = _count_blurred(nodes, count, table, i)
        else:
            # The lane itself must be slow, but a halt at its start can spare the way there.
            table.legs[number].speed = min(table.legs[number].speed, node.top_speed)
            if nodes[i - 1].action == LANE_START and not leg.hovers:
                hovers_at, hover_count = i - 1, 1.0
        slowed = _slow_down(craft, table.legs, number, from_m, node.top_speed, hover_count)
        if not slowed and hover_count < inf:
            table.marks[hovers_at].hovers = table.marks[hovers_at].waypoint = True
            return False
    return True


@inline_step
def _count_blurred(nodes: Course, count: int, table: Timetable, photo: int) -> float:
    """Count a photo, and the others on its leg that the leg's speed would blur."""
    number, blurred = table.marks[photo].leg, 0.0
    for other in range(table.legs[number].first, count):
        if table.marks[other].leg > number:
            break
        blurred += nodes[other].top_speed < table.legs[number].speed or other == photo
    return blurred


@step
def _slow_down(
    craft: Record, legs: Records, number: int, from_m: float, speed: float, hover_count: float
) -> bool:
    """Hold the drone to `speed` from `from_m` along the course to the end of leg `number`.

    Return False, and change nothing, if no file could command that speed, or if `hover_count`
    hovers would take less time.
    """
    first, slowing_s = _find_first_to_slow(craft, legs, number, from_m, speed), 0.0
    for leg in legs[first : number + 1]:
        if speed < leg.speed and speed * leg.level < craft.slowest:
            return False
        slowing_s += leg.length_m * max(1 / speed - 1 / leg.speed, 0.0)
    halt_s = ramp_time(craft, legs[number].speed, craft.acceleration)
    if slowing_s > hover_count * (halt_s + craft.stop_s + 2 * craft.shutter_s):
        return False
    for leg in legs[first : number + 1]:
        leg.speed = min(leg.speed, speed)
    return True


@step
def _find_first_to_slow(
    craft: Record, legs: Records, number: int, from_m: float, speed: float
) -> int:
    """Return the first leg that must be slowed for the drone to be at `speed` by `from_m`.

    A command takes effect as its leg begins, so it must come a braking distance early.
    """
    while number > 0:
        leg, before = legs[number], legs[number - 1]
        excess = before.speed - speed
        braking_m = before.speed * ramp_time(craft, excess, craft.acceleration) if excess > 0 else 0
        if from_m >= leg.along_m + (0 if leg.hovers | craft.halts else braking_m + SAME_PLACE_M):
            break
        number -= 1
    return max(number, 0)


@inline_step
def _make_time_to_aim(
    craft: Record, nodes: Course, count: int, table: Timetable, last: int
) -> bool:
    """Slow the legs that leave too little time to aim. Return False if a hover is added instead."""
    _shape_legs(craft, table.legs, last)
    i, previous = 0, NONE
    while i < count:
        action, mark = nodes[i].action, table.marks[i]
        passing = mark.offset_m > 0 or not table.legs[mark.leg].hovers
        if (action in (PHOTO, LANE_START)) and passing and previous != NONE:
            needed_s = aim_time(craft, nodes[previous], nodes[i])
            if _time_between(craft, table, previous, i) < needed_s - craft.leeway_s - 1e-9:
                if not _slow_to_aim(craft, table, previous, i, needed_s):
                    mark.hovers = mark.waypoint = True
                    return False
                # A slower leg changes its corners, and so the time to aim for earlier photos.
                _shape_legs(craft, table.legs, last)
                i, previous = 0, NONE
                continue
        if _sets_aim(action):
            previous = i
        i += 1
    return True


@inline_step
def _sets_aim(action: int) -> bool:
    return action in (PHOTO, SET_OUT, LANE_START, LANE_HOVER, LANE_END)


@step
def aim_time(craft: Record, before: Record, after: Record) -> float:
    """Return the least time from one aim of the camera to the next."""
    turn = pi if isnan(before.yaw) else abs((after.yaw - before.yaw + pi) % (2 * pi) - pi)
    tilt = abs(after.pitch - before.pitch)
    turning_s = 0.0
    if max(turn, tilt) > _NO_TURN:
        turning_s = max(turn / craft.yaw_rate, tilt / craft.tilt_rate) + craft.settle_s
    same_place = abs(after.x - before.x) + abs(after.y - before.y) < SAME_PLACE_M
    lane_goes_on = before.action == LANE_END and after.action == LANE_START and same_place
    if before.action == SET_OUT or before.action == LANE_START or lane_goes_on:
        return turning_s  # No photo has just been taken.
    return float(max(turning_s, craft.photo_s))


@step
def _time_between(craft: Record, table: Timetable, first: int, second: int) -> float:
    """Return a lower bound on the time from one node until the drone reaches a later one.

    Autopilots differ in just where on a ramp they lose their time, so a loss counts only where
    the stretch takes in the corner itself, and then as no more than flying at half speed.
    """
    start, end = table.marks[first], table.marks[second]
    seconds = 0.0
    for number in range(start.leg, end.leg + 1):
        leg = table.legs[number]
        from_m = start.offset_m if number == start.leg else 0.0
        run_m = max((end.offset_m if number == end.leg else leg.length_m) - from_m, 0.0)
        cruise_s = run_m / leg.peak
        seconds += cruise_s
        if from_m == 0:
            seconds += min(ramp_loss(leg, leg.lost_in_s, run_m), cruise_s)
        if number < end.leg:
            seconds += min(ramp_loss(leg, leg.lost_out_s, run_m), cruise_s)
    return seconds


@inline_step
def _slow_to_aim(craft: Record, table: Timetable, first: int, second: int, needed_s: float) -> bool:
    """Slow the drone to take `needed_s` between two nodes. Return False if it must hover."""
    start, end, legs = table.marks[first], table.marks[second], table.legs
    from_m = legs[start.leg].along_m + start.offset_m
    speed = (legs[end.leg].along_m + end.offset_m - from_m) / needed_s
    if speed < _AIMING_CRAWL:
        return False
    return _slow_down(craft, legs, end.leg - (end.offset_m == 0), from_m, speed, 1.0)


@inline_step
def _run_clock(craft: Record, nodes: Course, count: int, table: Timetable) -> float:
    """Give each hover its length and each node its time, and return the time at the end."""
    number, leg, previous = 0, table.legs[0], NONE
    leg.arrival_s = leg.hold_s = 0.0
    for i in range(count):
        node, mark = nodes[i], table.marks[i]
        if mark.leg != number:
            flying_s = leg.lost_in_s + leg.length_m / leg.peak + leg.lost_out_s
            arrival_s, number = leg.arrival_s + leg.hold_s + flying_s, mark.leg
            leg = table.legs[number]
            leg.arrival_s, leg.hold_s = arrival_s, 0.0
        if mark.offset_m > 0:
            mark.time_s = leg.arrival_s + leg.hold_s + time_along(leg, mark.offset_m)
        elif leg.hovers and node.action in (PHOTO, LANE_START, LANE_HOVER):
            dwell_s = 0.0 if node.action == LANE_START else craft.shutter_s
            wait_s = max(craft.stop_s + dwell_s, node.earliest_s)
            if craft.acceleration < inf:
                wait_s = max(wait_s, _SHORTEST_HALT_S)
            if previous != NONE:
                needed_s = aim_time(craft, nodes[previous], node)
                if table.marks[previous].leg == number:
                    ready_s = table.marks[previous].time_s - leg.arrival_s + max(needed_s, dwell_s)
                else:
                    ready_s = needed_s - _time_between(craft, table, previous, i)
                    ready_s -= craft.shutter_s * table.marks[previous].hovers
                wait_s = max(wait_s, ready_s)
            mark.time_s, leg.hold_s = leg.arrival_s + wait_s, max(leg.hold_s, wait_s + dwell_s)
        else:
            if node.action == PAUSE:
                leg.hold_s = max(leg.hold_s, craft.stop_s, node.earliest_s)
            leaving = node.action == PAUSE or node.action == LANE_PHOTO
            mark.time_s = leg.arrival_s + leg.hold_s * leaving
        if _sets_aim(node.action):
            previous = i
    return float(leg.arrival_s + leg.hold_s)


@step
def time_along(leg: Record, offset_m: float) -> float:
    """Return the time from leaving a leg's start until `offset_m` along it."""
    lost_s = ramp_loss(leg, leg.lost_in_s, offset_m) + leg.lost_out_s
    lost_s -= ramp_loss(leg, leg.lost_out_s, max(leg.length_m - offset_m, 0.0))
    return float(offset_m / leg.peak + lost_s)
