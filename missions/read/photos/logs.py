"""Read the camera records of an ArduPilot or a PX4 log, with the autopilots' own libraries."""

from __future__ import annotations

import io
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, redirect_stderr, redirect_stdout
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from missions.attitude import Attitude
from missions.errors import InputError
from missions.read.photos.record import Fix, is_position
from planner.arrays import Floats

_FRESH_MOUNT_S = 1.0
_STEEPEST_AIRFRAME_DEG = -40
"""No airframe pitches below this for most of its photos, so such attitudes are a camera's."""


class Trigger(NamedTuple):
    """A `Trigger` is one picture, as the autopilot logged it."""

    time_s: float
    """The time runs from when the autopilot started."""
    fix: Fix


def is_log(path: Path) -> bool:
    return path.suffix.lower() in _READERS


def read_log(path: Path, name: str) -> list[Trigger]:
    """Return the triggers in the order of their times."""
    try:
        # Both libraries print what they skip, and raise errors of many kinds.
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            triggers = list(_READERS[path.suffix.lower()](path))
    except ImportError as error:
        raise InputError(
            f"{name} needs the package {error.name}; install it with pip install 'sightroute[logs]'"
        ) from None
    except Exception as error:
        raise InputError(
            f"{name} cannot be read as a flight log ({error}); download it from the drone again"
        ) from None
    triggers = [trigger for trigger in triggers if is_position(*trigger.fix.lonlat)]
    if not triggers:
        raise InputError(
            f"{name} holds no camera record with a position; give the log of a flight in which "
            "the autopilot fired the camera"
        )
    return sorted(triggers, key=lambda trigger: trigger.time_s)


def _read_ardupilot(path: Path) -> Iterator[Trigger]:
    """Yield a trigger for each CAM record, or for each TRIG record if the log has no CAM.

    CAM marks the shutter's feedback, or the command if there is none. TRIG is the command.
    """
    from pymavlink import DFReader

    reader = DFReader.DFReader_text if path.suffix.lower() == ".log" else DFReader.DFReader_binary
    rows = defaultdict(list)
    with closing(reader(str(path), zero_time_base=True)) as log:
        while message := log.recv_match(type={"CAM", "TRIG", "MNT"}):
            rows[message.get_type()].append(message.to_dict())
    shots, mounts = (
        _keep_first_instance(rows["CAM"] or rows["TRIG"]),
        _keep_first_instance(rows["MNT"]),
    )
    mount_times_us = np.array([mount["TimeUS"] for mount in mounts])
    for shot in shots:
        airframe = Attitude(*(shot[n[0] if n[0] in shot else n] for n in ("Yaw", "Pitch", "Roll")))
        apart_s = abs(mount_times_us - shot["TimeUS"]) / 1e6
        is_fresh = len(apart_s) and apart_s.min() <= _FRESH_MOUNT_S
        camera, doubts = _aim_mount(mounts[apart_s.argmin()] if is_fresh else {}, airframe)
        fix = Fix(
            (shot["Lng"], shot["Lat"]),
            above_takeoff_m=shot["RelAlt"],
            gps_altitude_m=shot["Alt"],
            camera=camera,
            airframe=airframe,
            doubts=doubts,
        )
        yield Trigger(shot["TimeUS"] / 1e6, fix)


def _keep_first_instance(rows: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the rows of the first camera or mount, since two on one aircraft fire together."""
    first = min((row.get("I", 0) for row in rows), default=0)
    return [row for row in rows if row.get("I", 0) == first]


def _aim_mount(
    mount: dict[str, Any], airframe: Attitude
) -> tuple[Attitude | None, tuple[str, ...]]:
    """Return the camera's attitude from an MNT record, if it gives one, and any doubts.

    A gimbal that reports nothing has NaN for its angles, so those that it was commanded are used.
    """
    known = {n: v for n, v in mount.items() if isinstance(v, float) and isfinite(v)}
    for prefix, doubts in (("", ()), ("D", ("its tilt is the one commanded, not a measured one",))):
        if (pitch := known.get(f"{prefix}Pitch")) is not None:
            yaw = known.get(f"{prefix}YawE", airframe.yaw + known.get(f"{prefix}YawB", 0.0))
            return Attitude(yaw, pitch, known.get(f"{prefix}Roll", 0.0)), doubts
    return None, ()


def _read_px4(path: Path) -> Iterator[Trigger]:
    """Yield a trigger for each capture that did not fail.

    A capture's attitude is the gimbal's where PX4 knows it, and otherwise the airframe's.
    """
    from pyulog import ULog

    names = ["camera_capture", "home_position", "gimbal_device_attitude_status"]
    with path.open("rb") as file:
        topics = {topic.name: topic.data for topic in reversed(ULog(file, names).data_list)}
    shots, home, gimbal = map(topics.get, names)
    if shots is None:
        return
    turns = np.column_stack([shots[f"q[{part}]"] for part in (1, 2, 3, 0)]).astype(float)
    attitudes = [_read_quaternion(turn) if turn @ turn > 0.5 else None for turn in turns]
    steep = [attitude.pitch < _STEEPEST_AIRFRAME_DEG for attitude in attitudes if attitude]
    of_camera = gimbal is not None or 2 * sum(steep) > len(steep)
    for number, attitude in enumerate(attitudes):
        if shots["result"][number] == 0:  # The camera said that it failed.
            continue
        time_us, altitude_m = shots["timestamp"][number], float(shots["alt"][number])
        height_m = None
        if home is not None:
            last = max(home["timestamp"].searchsorted(time_us) - 1, 0)
            height_m = altitude_m - float(home["alt"][last])
        fix = Fix(
            (float(shots["lon"][number]), float(shots["lat"][number])),
            above_takeoff_m=height_m,
            gps_altitude_m=altitude_m,
            camera=attitude if of_camera else None,
            airframe=None if of_camera else attitude,
        )
        yield Trigger(float(time_us) / 1e6, fix)


def _read_quaternion(turn: Floats) -> Attitude:
    """Return the attitude of a quaternion that is given as x, y, z and w.

    PX4's quaternions turn forward, right and down into north, east and down.
    """
    forward, right, down = Rotation.from_quat(turn).as_matrix().T[:, [1, 0, 2]] * (1, 1, -1)
    return Attitude.from_axes(right, -down, forward)


_READERS = {".bin": _read_ardupilot, ".log": _read_ardupilot, ".ulg": _read_px4}
