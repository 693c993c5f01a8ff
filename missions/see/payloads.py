"""List the cameras and sensors of a fleet, with the drones that see alike taken together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from missions.fleet.bases import Base
from missions.mission import Target
from missions.settings.model import Settings
from planner.arrays import Bools, Floats

_FRAME_BORDER = 0.01
"""At least this share of the field of view is kept free of targets."""
_LEAST_FRAME = 0.2
"""However large the heading error, planning uses this share of the field of view."""
_TILT_ERROR = 0.5
"""A gimbal's tilt errs by this share of the heading error."""


@dataclass(frozen=True, eq=False)
class Payload:
    """A `Payload` is the camera, range and sensors that drones which see alike have in common."""

    fov_deg: tuple[float, float]
    range_m: float
    pixel_rad: float
    serves: Bools
    """`serves` says of each target whether its needs are met. A last True is for areas' samples."""
    carriers: Bools
    """`carriers` says of each base whether its drone carries this payload."""
    usable_fov_deg: Floats
    """`usable_fov_deg` is the field of view, less aim error and format rounding at each edge."""

    @property
    def has_error_in_hand(self) -> bool:
        """Tell whether the usable frame keeps the whole margin for the error of aim."""
        return bool((self.usable_fov_deg > _LEAST_FRAME * np.array(self.fov_deg)).all())


def list_payloads(
    settings: Settings, targets: Sequence[Target], bases: Sequence[Base]
) -> list[Payload]:
    payloads: dict[object, Payload] = {}
    needs = sorted({target.needs for target in targets})
    rounding_deg = max((form.rounding_deg for form in settings.file_formats.values()), default=0)
    errors_deg = settings.heading_error * np.array([1, _TILT_ERROR]) + rounding_deg
    for index, base in enumerate(bases):
        drone, camera = base.drone, base.drone.camera
        met = frozenset(filter(drone.serves, needs))
        if (kind := (camera.fov_deg, drone.range_m, camera.pixel_rad, met)) not in payloads:
            serves = np.array([*(target.needs in met for target in targets), True])
            fov_deg, carriers = np.array(camera.fov_deg), np.zeros(len(bases), bool)
            usable_deg = np.clip(
                fov_deg - 2 * errors_deg, *np.outer([_LEAST_FRAME, 1 - _FRAME_BORDER], fov_deg)
            )
            payloads[kind] = Payload(*kind[:3], serves, carriers, usable_deg)
        payloads[kind].carriers[index] = True
    return list(payloads.values())
