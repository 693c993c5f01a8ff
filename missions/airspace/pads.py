"""Find the altitude of a launch site's pad, from which every height in a flight file counts."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from missions.airspace.envelope import INSET_M, Envelope
from missions.errors import InputError
from missions.mission import positions
from missions.read.site import Site
from planner.arrays import Floats
from terrain import Frame

_LEAST_CLIMB_M = 2.0
_STEP_M = 2.0
"""A leg's floor looks this much farther than the margin."""


def find_pad_altitudes(airspace: Envelope, xy: Floats) -> Floats:
    """Return the altitude of a pad at each place.

    It is `--launch-height` above the terrain, or without that flag the top of all the rasters.
    """
    height_m = airspace.settings.launch_height
    return airspace.highest(xy, 0) if height_m is None else airspace.ground.heights(xy) + height_m


def find_column(airspace: Envelope, xy: Floats) -> tuple[float, float]:
    """Return the altitudes of the pad at one open place, and of the top of the climb from it.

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


def fit_allowance(site: Site) -> Site:
    """Return the site with its height allowance cut until a thin band is open over every pad.

    Frames and sight lines keep the whole position error, and so does a band deep enough to hold it.
    """
    settings, warnings = site.settings, site.warnings
    if not 0 < settings.height_allowance_m < settings.position_error:
        return site
    depth_m, radius_m = settings.max_height - settings.min_clearance, settings.margin + _STEP_M
    for place in site.places_of("launch"):
        frame, bounds = Frame(*positions([place])[0]), np.array([-2, -2, 2, 2]) * radius_m
        ground, surface = (model.window(frame, bounds) for model in (site.ground, site.surface))
        tops_m = [surface.highest([0, 0], within_m)[0] for within_m in (settings.margin, radius_m)]
        over_pad_m, along_leg_m = tops_m - ground.heights([0, 0])
        if over_pad_m < depth_m < along_leg_m + 2 * settings.height_allowance_m:
            kept_m = max(math.floor(10 * ((depth_m - along_leg_m) / 2 - INSET_M)) / 10, 0.0)
            settings = settings.model_copy(update={"height_allowance": kept_m})
            warning = (
                f"the ground at {place.name} leaves a band of {depth_m:g} m room for only "
                f"{kept_m:g} m of the --position-error at the floor and at the ceiling; frames and "
                "sight lines keep all of it. A higher --max-height restores the rest"
            )
            warnings = (warning, *site.warnings)
    return replace(site, settings=settings, warnings=warnings)


def explain_closed_band(airspace: Envelope, xy: Floats) -> str | None:
    """Say why ground closes the band above the one place in `xy`, if it does, with the remedy.

    The position error takes its share of a deeper band too, which the advice allows for.
    """
    settings = airspace.settings
    rise_m = float((airspace.highest(xy, settings.margin) - airspace.ground.heights(xy))[0])
    depth_m = settings.max_height - settings.min_clearance - 2 * settings.height_allowance_m
    if not rise_m > depth_m - 2 * INSET_M:
        return None
    needed_m = np.ceil(settings.min_clearance + rise_m + 2 * settings.position_error + 1)
    cause = (
        f"has ground {rise_m:.1f} m higher within the --margin of {settings.margin:g} m, which "
        "puts the floor above the ceiling there"
    )
    if rise_m > settings.min_clearance:
        return f"{cause}; choose a site in the open"
    return f"{cause}; raise --max-height to {needed_m:g} m or more, if the rules allow it"
