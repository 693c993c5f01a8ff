"""The floor, for firmware that loses each leg's height at the start of the leg."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from missions.check.clearance import floor_faults
from missions.check.fault import Fault, Kind
from missions.check.legs import Legs
from missions.check.trace import Trace
from missions.settings.autopilots import FREE_DROP_M
from missions.settings.drone import Drone
from missions.settings.model import Settings
from terrain import Ground


def descent_faults(
    trace: Trace, drone: Drone, settings: Settings, surface: Ground
) -> Iterator[Fault]:
    """In a plan for such a format, each descending leg is judged as level at its lower end."""
    formats = settings.file_formats.values()
    if trace.sortie.speeds is None or not any(form.descends_first for form in formats):
        return
    firsts, lasts = Legs(trace, drone, settings).vertices
    altitudes_m = trace.sortie.altitudes_m
    falls = altitudes_m[lasts[:-1]] - altitudes_m[firsts[1:]] > FREE_DROP_M
    starts, ends = lasts[:-1][falls], firsts[1:][falls]
    rows = np.column_stack([starts, ends]).ravel()
    if not len(rows) or np.isnan(surface.heights(trace.path[rows, :2])).any():
        return
    sortie = replace(
        trace.sortie, lonlat=trace.sortie.lonlat[rows], altitudes_m=altitudes_m[ends].repeat(2)
    )
    level, limits = Trace(sortie, trace.frame), (settings.min_clearance, settings.margin)
    for fault in floor_faults(level, np.arange(0, len(rows), 2), surface, *limits):
        if fault.kind == Kind.TOO_LOW:
            detail = f"a drone that descends before it flies on is {fault.detail}"
            yield Fault(Kind.DESCENT, f"sortie {sortie.name}", fault.lonlat, detail)
