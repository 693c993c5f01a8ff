"""Check whether the drone has the time to take its photos: to halt, turn, tilt and settle."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from missions.check.fault import TOLERANCE_DEG, TOLERANCE_M, TOLERANCE_S, Fault, Kind
from missions.check.legs import SHORTEST_HOVER_S, Legs
from missions.check.photos import frame_aims, make_photo_fault
from missions.check.trace import Trace
from missions.mission import Lane, Photo
from missions.settings.autopilots import Autopilot
from missions.settings.model import Settings

_NO_TURN_DEG = 0.7
"""A smaller change of aim needs no time to settle."""
_AIM_TOLERANCE_S = 0.06
_TRIGGER_TOLERANCE_M, _SPACING_STEP_M = 0.2, 0.005
"""Rounding can move each photo of a lane by `_SPACING_STEP_M` from the one before."""


class _Aim(NamedTuple):
    """An aim is a moment at which the camera points one way."""

    time_s: float
    yaw_deg: float | None
    """The yaw is None as the drone sets out, facing any way."""
    pitch_deg: float
    photo: Photo | None = None
    """`photo` is the photo that needs this aim, if any does."""
    fires: bool = True
    """`fires` says whether the next photo must wait for the photo time."""


def check_photo_timing(
    trace: Trace, legs: Legs | None, photos: Sequence[Photo], settings: Settings
) -> Iterator[Fault]:
    """Check a sortie's lanes, its hovers, and the time that it leaves to aim each photo.

    `legs` is None in format 1, whose aimed photos are all from hovers.
    """
    lanes, aimed = _sort_photos(trace, photos)
    for lane, own in zip(trace.sortie.lanes, lanes, strict=True):
        yield from _check_lane(trace, lane, own, settings)
    yield from _check_capture(trace, legs, aimed, settings)
    if legs:
        yield from _check_aims(legs, _list_aims(legs, lanes, aimed))


def _sort_photos(trace: Trace, photos: Sequence[Photo]) -> tuple[list[list[Photo]], list[Photo]]:
    """Return the photos of each lane, and those that are aimed."""
    lanes: list[list[Photo]] = [[] for _ in trace.sortie.lanes]
    aimed: list[Photo] = []
    numbers = trace.lanes_at(np.array([photo.time_s for photo in photos])).tolist()
    for photo, number in zip(photos, numbers, strict=True):
        of_lane = number >= 0 and photo.on_the_move and not photo.targets
        (lanes[number] if of_lane else aimed).append(photo)
    return lanes, aimed


def _check_lane(
    trace: Trace, lane: Lane, photos: Sequence[Photo], settings: Settings
) -> Iterator[Fault]:
    """Check a lane, for which a file aims the camera once and then fires it by distance."""
    if not photos:
        return
    tilt_deg = settings.lane_tilt_deg
    look = f"{tilt_deg:g} degrees up from straight down" if tilt_deg else "straight down"
    yaws_deg = np.degrees(frame_aims(photos, trace.frame)[:, 0])
    turns_deg = np.abs((yaws_deg - yaws_deg[0] + 180) % 360 - 180)
    flown_m = np.r_[0, np.hypot(*trace.steps[:, :2].T).cumsum()]
    along_m = np.interp([photo.time_s for photo in photos], trace.times_s, flown_m)
    steps = (along_m - flown_m[lane.first]) / lane.spacing_m
    off_step_m = np.abs(steps - steps.round()) * lane.spacing_m - _SPACING_STEP_M * steps
    # A lane may close with a photo of its own, which the file takes at that waypoint.
    off_step_m[along_m > flown_m[lane.last] - TOLERANCE_M] = 0
    for photo, turn_deg, off_m in zip(photos, turns_deg, off_step_m, strict=True):
        if abs(photo.pitch_deg + 90 - tilt_deg) > TOLERANCE_DEG:
            yield make_photo_fault(Kind.LANE, photo, f"a lane's photos look {look}")
        elif turn_deg > _NO_TURN_DEG:
            yield make_photo_fault(Kind.LANE, photo, "a lane's photos all face one way")
        elif off_m > _TRIGGER_TOLERANCE_M:
            yield make_photo_fault(
                Kind.TRIGGER, photo, f"its lane fires every {lane.spacing_m:g} m"
            )


def _check_capture(
    trace: Trace, legs: Legs | None, photos: Sequence[Photo], settings: Settings
) -> Iterator[Fault]:
    """Check that each aimed photo has a long enough hover, or can be taken in passing."""
    pilot = settings.dynamics(settings.autopilot)
    still_s = settings.photo_time / 2 if pilot.shutter_s is None else pilot.shutter_s
    instant = settings.stop_time + 2 * still_s <= TOLERANCE_S
    # A stop is a run of vertices at one position. Most are one vertex, and last no time.
    moves = np.flatnonzero(np.linalg.norm(trace.steps, axis=1) > TOLERANCE_M)
    spans_s = trace.times_s[np.r_[0, moves + 1]], trace.times_s[np.r_[moves, -1]]
    arrive_s, leave_s = (legs.arrivals_s, legs.departures_s) if legs else spans_s
    lasts_s, hovers = leave_s - arrive_s, defaultdict(list)
    for photo in photos:
        first = int(leave_s.searchsorted(photo.time_s - TOLERANCE_S))
        last = int(arrive_s.searchsorted(photo.time_s + TOLERANCE_S, "right"))
        stop = first + int(lasts_s[first:last].argmax()) if first < last else None
        if stop is not None and (instant or _is_in_hover(photo, arrive_s[stop], leave_s[stop])):
            hovers[stop].append(photo)
        elif not photo.on_the_move:
            yield make_photo_fault(Kind.HOVER, photo, "the drone is moving then")
        elif not legs or settings.capture == "hover" or legs.halts:
            yield make_photo_fault(Kind.LANE, photo, "this plan takes its aimed photos from hovers")
        elif stop is None and first < len(arrive_s):
            yield from _check_trigger(legs, photo, first)
    for stop, taken in hovers.items():
        needed_s = settings.stop_time + 2 * still_s + (len(taken) - 1) * settings.photo_time
        if lasts_s[stop] < needed_s - TOLERANCE_S:
            detail = f"the hover lasts {lasts_s[stop]:.1f} s and needs {needed_s:g} s"
            yield make_photo_fault(Kind.HOVER, taken[0], detail)
        elif legs and taken[0].time_s < arrive_s[stop] + settings.stop_time + still_s - TOLERANCE_S:
            yield make_photo_fault(Kind.HOVER, taken[0], "the drone has not yet settled")
        elif legs and taken[-1].time_s > leave_s[stop] - still_s + TOLERANCE_S:
            yield make_photo_fault(
                Kind.HOVER, taken[-1], "the drone leaves before the shutter closes"
            )


def _is_in_hover(photo: Photo, arrive_s: float, leave_s: float) -> bool:
    """Return whether a photo is in a hover. One in passing may fall just as that begins or ends."""
    if photo.on_the_move:
        return arrive_s + TOLERANCE_S < photo.time_s < leave_s - TOLERANCE_S
    return leave_s - arrive_s > SHORTEST_HOVER_S


def _check_trigger(legs: Legs, photo: Photo, ahead: int) -> Iterator[Fault]:
    """Check the gap to the leg's end, where an autopilot drops a trigger that still waits."""
    gap_m = legs.settings.clock_format.trigger_gap_m
    at = legs.trace.positions(np.array([photo.time_s]))[0]
    if (left_m := np.hypot(*(legs.corners[ahead] - at)[:2])) < gap_m - 2 * TOLERANCE_M:
        detail = f"{left_m:.1f} m before the end of its leg, it needs a waypoint of its own"
        yield make_photo_fault(Kind.TRIGGER, photo, detail)


def _list_aims(legs: Legs, lanes: Sequence[Sequence[Photo]], aimed: Sequence[Photo]) -> list[_Aim]:
    """Return the aims in order. The camera keeps still from one end of a lane to the other."""
    times_s = legs.trace.times_s
    aims = [_Aim(legs.arrivals_s[0], None, 0.0, fires=False)]
    starts = [legs.trace.path[lane.first, :2] for lane in legs.trace.sortie.lanes]
    for number, (lane, photos) in enumerate(zip(legs.trace.sortie.lanes, lanes, strict=True)):
        if photos:
            end = legs.trace.path[lane.last, :2]
            goes_on = any(np.hypot(*(end - xy)) < TOLERANCE_M for xy in starts[number + 1 :][:1])
            first, last = photos[0], photos[-1]
            aims += [
                _Aim(times_s[lane.first], first.yaw_deg, first.pitch_deg, first, fires=False),
                _Aim(times_s[lane.last], last.yaw_deg, last.pitch_deg, fires=not goes_on),
            ]
    aims += [_Aim(photo.time_s, photo.yaw_deg, photo.pitch_deg, photo) for photo in aimed]
    return sorted(aims, key=lambda aim: aim.time_s)


def _check_aims(legs: Legs, aims: Sequence[_Aim]) -> Iterator[Fault]:
    for before, after in pairwise(aims):
        has_s = after.time_s - before.time_s
        turning_s = _time_turn_s(legs.autopilot, before, after)
        needed_s = max(turning_s, legs.settings.photo_time * before.fires)
        if after.photo and has_s < needed_s - _AIM_TOLERANCE_S:
            cause = "to turn and settle" if needed_s == turning_s else "after the photo before"
            detail = f"it has {has_s:.1f} s and needs {needed_s:.1f} s {cause}"
            yield make_photo_fault(Kind.AIM, after.photo, detail)


def _time_turn_s(pilot: Autopilot, before: _Aim, after: _Aim) -> float:
    """Return the time that the camera needs to turn, tilt and settle between two aims."""
    turn_deg, tilt_deg = 180.0, abs(after.pitch_deg - before.pitch_deg)
    if before.yaw_deg is not None and after.yaw_deg is not None:
        turn_deg = abs((after.yaw_deg - before.yaw_deg + 180) % 360 - 180)
    if max(turn_deg, tilt_deg) <= _NO_TURN_DEG:
        return 0.0
    return max(turn_deg / pilot.yaw_rate, tilt_deg / pilot.tilt_rate) + pilot.settle_s
