"""Whether a sortie's failsafe flags own up to what a straight return home would meet.

A flag that is raised needlessly is no fault. The return from each vertex is probed at even steps.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from missions.check.boundaries import Boundaries
from missions.check.fault import TOLERANCE_M, Fault, Kind
from missions.check.obstructions import Obstructions
from missions.check.trace import Trace
from terrain import Ground

_PROBES_A_RETURN = 200


def return_flag_faults(
    trace: Trace,
    ceiling_m: float,
    boundaries: Boundaries,
    obstructions: Obstructions,
    models: tuple[Ground, Ground],
) -> Iterator[Fault]:
    """`models` are the surface and the ground."""
    failsafe, path, (surface, ground) = trace.sortie.failsafe, trace.path, models
    # A path that leaves the known ground is a fault already, and may be of any length.
    if failsafe is None or np.isnan(ground.heights(path[:, :2])).any():
        return
    # A drone that is above the return height comes home at its present altitude.
    altitudes_m = np.maximum(path[:, 2], path[-1, 2] + failsafe.height_m)
    xy = np.linspace(path[:, :2], path[-1, :2], _PROBES_A_RETURN).reshape(-1, 2)
    probes = np.column_stack([xy, np.tile(altitudes_m, _PROBES_A_RETURN)])
    heights_m = probes[:, 2] - ground.heights(xy)
    closed, too_high = boundaries.find_crossed(xy), heights_m > ceiling_m + TOLERANCE_M
    # A zone with a floor is a ceiling to the flight below it, so either flag may tell of a zone.
    if not failsafe.above_ceiling:
        closed |= obstructions.find_entered(trace, probes, ground)
    met = {
        "crosses_unknown": (np.isnan(heights_m + surface.heights(xy)), "crosses unknown ground"),
        "crosses_zone": (closed, "enters a zone or leaves the keep-in boundary"),
    }
    # The flag of format 1 took no account of the present altitude, and probed other places.
    if trace.sortie.speeds is not None:
        met["above_ceiling"] = too_high, f"is more than {ceiling_m:g} m above the ground"
    for flag, (places, what) in met.items():
        if places.any() and not getattr(failsafe, flag):
            detail = f"{flag} is false, but a straight return {what} here"
            yield trace.fault(Kind.RETURN_FLAG, None, xy[places.argmax()], detail)
