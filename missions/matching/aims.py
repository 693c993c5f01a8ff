"""Find which way a camera pointed, and how sure that is."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from missions.attitude import Attitude, measure_turn_deg
from missions.matching.planned import aim_of
from missions.mission import Photo
from missions.read.photos.record import Cause, Fix, UnusableError

_AGREEMENT_DEG = 10.0
"""A sound gimbal's yaw is within about half this of its aircraft's."""
_AS_PLANNED_DEG = 3.0


class Aim(NamedTuple):
    """An `Aim` is the attitude that a camera is taken to have had, with any doubts about it."""

    attitude: Attitude
    doubts: tuple[str, ...] = ()
    rival: Attitude | None = None
    """The camera may have pointed this way instead."""
    is_borrowed: bool = False
    """A borrowed aim takes its heading or its tilt from the plan, and so proves nothing."""


def find_aim(fix: Fix, nearby: Sequence[Photo], fixed_pitch: float | None) -> Aim:
    """Return the aim from the gimbal, or else from the heading and `fixed_pitch`, or the plan.

    `nearby` holds the photos that were planned at this place. Raise an `UnusableError` if an angle
    is lacking and there is no such photo to borrow it from.
    """
    if fix.camera:
        return _weigh_gimbal(fix.camera, fix.airframe, nearby)
    heading = fix.airframe.yaw if fix.heading is None and fix.airframe else fix.heading
    if fixed_pitch is not None and heading is not None:
        return Aim((fix.airframe or Attitude(heading, 0))._replace(yaw=heading).tilted(fixed_pitch))
    angles = {"heading": heading, "tilt": fixed_pitch}
    lacks = " or ".join(name for name, angle in angles.items() if angle is None)
    remedy = "--camera-pitch" if heading is not None else "--poses"
    if not nearby:
        raise UnusableError(Cause.UNTAGGED, f"it has no {lacks}; give {remedy}")
    photo = nearby[0]
    if heading is not None:
        photo = min(nearby, key=lambda each: measure_turn_deg(each.yaw_deg, heading))
    attitude = Attitude(
        photo.yaw_deg if heading is None else heading,
        photo.pitch_deg if fixed_pitch is None else fixed_pitch,
    )
    return Aim(attitude, (f"it has no {lacks}, so the plan's was used; give {remedy}",), None, True)


def _weigh_gimbal(camera: Attitude, airframe: Attitude | None, nearby: Sequence[Photo]) -> Aim:
    """Return a gimbal's aim, with the aircraft's heading as a rival if the two disagree.

    A gimbal's yaw can drift. One that points as a `nearby` photo was planned gets no rival.

    Near the nadir some DJI cameras write a roll of 180 degrees. With a yaw that is turned by as
    much, that is a true account of a gimbal that has tilted past straight down.
    """
    doubts = []
    if measure_turn_deg(camera.roll, 0) > 90:
        upright = camera._replace(roll=camera.roll % 360 - 180)
        if airframe is None or measure_turn_deg(camera.heading, airframe.yaw) <= 90:
            doubts.append("its roll is 180°, which was read as a tilt past straight down")
        else:
            doubts.append("its roll is 180° though it faces as its aircraft does, so 0° was used")
            camera = upright
    apart_deg = 0.0 if airframe is None else measure_turn_deg(camera.heading, airframe.yaw)
    if airframe is None or apart_deg <= _AGREEMENT_DEG:
        return Aim(camera, tuple(doubts))
    doubts.append(f"its gimbal's heading is about {5 * round(apart_deg / 5)}° off the aircraft's")
    if any(
        measure_turn_deg(camera.heading, aim_of(photo).heading) <= _AS_PLANNED_DEG
        for photo in nearby
    ):
        return Aim(camera, tuple(doubts))
    return Aim(camera, tuple(doubts), camera.turned(airframe.yaw - camera.heading))
