"""Check the radio link: a sortie in sight of its launch site's antenna, and near enough to it."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from missions.check.fault import TOLERANCE_M, Fault, Kind
from missions.check.prisms import Prisms
from missions.check.trace import Trace
from missions.settings.model import Settings
from terrain import Ground

_OVERHEAD_M = 0.5


def check_distance(trace: Trace, most_m: float | None) -> Iterator[Fault]:
    """Check that a sortie stays within `most_m` of its landing place, measured horizontally."""
    away_m = np.hypot(*(trace.path - trace.path[-1])[:, :2].T)
    if most_m is not None and away_m.max() > most_m + TOLERANCE_M:
        detail = f"{away_m.max():.0f} m, where {most_m:g} m is allowed"
        yield trace.fault(Kind.TOO_FAR, None, trace.path[away_m.argmax()], detail)


def check_link(
    trace: Trace, settings: Settings, prisms: Prisms, surface: Ground, ground: Ground
) -> Iterator[Fault]:
    """Check that a sortie stays in sight of the antenna, if the plan must keep its link.

    Sight lines are traced from about four places in each cell, at most 5 m apart.
    """
    if not settings.keep_link:
        return
    antenna = trace.path[-1] + (0, 0, settings.antenna_height)
    spacing_m = np.clip(min(surface.cell_m, ground.cell_m) / 4, 0.5, 5)
    unknown = np.isnan(ground.heights(trace.path[:, :2]))
    for segment, (start, end) in enumerate(pairwise(trace.path)):
        if unknown[segment : segment + 2].any():  # That is a fault already, and may be very far.
            continue
        run_m = np.hypot(*(end - start)[:2])
        points = np.linspace(start, end, int(run_m / spacing_m) + 2) + np.array([0, 0, TOLERANCE_M])
        points = points[np.hypot(*(points - antenna)[:, :2].T) > _OVERHEAD_M]
        eyes = np.broadcast_to(antenna, points.shape)
        seen = np.all([m.visible(points, eyes) for m in dict.fromkeys([surface, ground])], axis=0)
        seen &= ~prisms.hide(points, eyes)
        if not seen.all():
            yield trace.fault(Kind.LINK, segment, points[seen.argmin()])
