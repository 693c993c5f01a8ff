"""The altitude of a launch site's pad, from which every height in a flight file counts."""

from __future__ import annotations

import numpy as np

from missions.airspace.envelope import Envelope
from missions.errors import InputError
from planner.arrays import Floats

_LEAST_CLIMB_M = 2.0


def find_pad_altitudes(airspace: Envelope, xy: Floats) -> Floats:
    """`--launch-height` above the terrain, or without it the top of all that the rasters show."""
    height_m = airspace.settings.launch_height
    return airspace.highest(xy, 0) if height_m is None else airspace.ground.heights(xy) + height_m


def find_column(airspace: Envelope, xy: Floats) -> tuple[float, float]:
    """The altitudes of the pad at one open place, and of the top of the climb from it.

    A raised pad stands on something that the rasters may lack, so that is given its clearance too.
    """
    settings = airspace.settings
    (floor,), (ceiling,) = airspace.limits(xy)
    (pad,) = find_pad_altitudes(airspace, xy)
    if settings.launch_height is None:
        return float(pad), float(floor)
    if pad + _LEAST_CLIMB_M > ceiling:
        raise InputError(
            f"a --launch-height of {settings.launch_height:g} m leaves no room to take off under "
            f"the ceiling, which is {ceiling - pad + settings.launch_height:.0f} m above the "
            "terrain there; launch from lower down"
        )
    return float(pad), float(np.clip(pad + settings.min_clearance, floor, ceiling))


def explain_closed_band(airspace: Envelope, xy: Floats) -> str | None:
    """Why ground closes the band above the one place in `xy`, with the remedy; None if it does not.

    The position error takes its share of a deeper band too, which the advice allows for.
    """
    settings = airspace.settings
    rise_m = float((airspace.highest(xy, settings.margin) - airspace.ground.heights(xy))[0])
    depth_m = settings.max_height - settings.min_clearance - 2 * settings.height_allowance_m
    if not rise_m > depth_m - 1:
        return None
    needed_m = np.ceil(settings.min_clearance + rise_m + 2 * settings.position_error + 1)
    cause = (
        f"has ground {rise_m:.1f} m higher within the --margin of {settings.margin:g} m, which "
        "puts the floor above the ceiling there"
    )
    if rise_m > settings.min_clearance:
        return f"{cause}; choose a site in the open"
    return f"{cause}; raise --max-height to {needed_m:g} m or more, if the rules allow it"
