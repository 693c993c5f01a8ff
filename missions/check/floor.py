"""Check the floor: how far a path stays above the highest surface within the margin.

Segments are halved again and again. A piece is cleared once its lowest point is high enough above
all that any of its points could be near, so no obstacle is too thin to be found.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from missions.check.fault import TOLERANCE_M, Fault, Kind
from missions.check.legs import Legs
from missions.check.trace import Trace
from missions.mission import Sortie
from missions.settings.autopilots import FREE_DROP_M
from missions.settings.drone import Drone
from missions.settings.model import Settings
from planner.arrays import Floats
from terrain import Frame, Ground

LONGEST_PIECE_M = 32.0
_HALVINGS = 8
_OVERREACH = 1.02
"""`Ground.highest` may look this many times as far as it is asked to."""


class _Pieces(NamedTuple):
    """`_Pieces` holds short parts of a path's segments.

    Each reaches `half` either way from its `middle`, and at most `reach_m` horizontally.
    """

    segment: NDArray[np.intp]
    middle: Floats
    half: Floats
    reach_m: float

    def select(self, keep: NDArray[np.bool_]) -> _Pieces:
        return _Pieces(self.segment[keep], self.middle[keep], self.half[keep], self.reach_m)

    def halve(self) -> _Pieces:
        half = self.half / 2
        middles = np.concatenate([self.middle - half, self.middle + half])
        return _Pieces(np.tile(self.segment, 2), middles, np.tile(half, (2, 1)), self.reach_m / 2)

    def clearances_m(self, surface: Ground, radius_m: float) -> Floats:
        """Return the middles' clearances, with minus infinity beside unknown ground."""
        above = self.middle[:, 2] - surface.highest(self.middle[:, :2], radius_m)
        return np.nan_to_num(above, nan=-np.inf)

    def least_possible_m(self, surface: Ground, radius_m: float) -> Floats:
        """Return a lower bound on the clearance anywhere along each piece."""
        return self.clearances_m(surface, radius_m + self.reach_m) - np.abs(self.half[:, 2])


def check_both_floors(
    trace: Trace, segments: NDArray[np.intp], settings: Settings, surface: Ground, ground: Ground
) -> Iterator[Fault]:
    """Check `segments` over the ground and the surface. Where both fault, the surface's is kept."""
    found = (
        fault
        for model in dict.fromkeys([ground, surface])
        for fault in check_floor(trace, segments, model, settings.min_clearance, settings.margin)
    )
    yield from {(fault.kind, fault.where): fault for fault in found}.values()


def check_floor(
    trace: Trace, segments: NDArray[np.intp], surface: Ground, floor_m: float, margin_m: float
) -> Iterator[Fault]:
    """Yield one fault for each of `segments` that is too low or too near unknown ground."""
    pieces, radius_m = _cut_pieces(trace, segments), probe_radius_m(margin_m)
    for _ in range(_HALVINGS):
        doubtful = pieces.least_possible_m(surface, radius_m) < floor_m - TOLERANCE_M
        pieces = pieces.select(doubtful).halve()
        clearances = pieces.clearances_m(surface, radius_m)
        low = np.flatnonzero(clearances < floor_m - TOLERANCE_M)
        lowest_first = low[np.argsort(clearances[low], kind="stable")]
        faulty, first = np.unique(pieces.segment[lowest_first], return_index=True)
        for segment, n in zip(faulty.tolist(), lowest_first[first], strict=True):
            if np.isfinite(clearances[n]):
                kind, detail = Kind.TOO_LOW, f"{clearances[n]:.1f} m clear, not {floor_m:g} m"
            else:
                kind, detail = Kind.UNKNOWN_GROUND, f"within the margin of {margin_m:g} m"
            yield trace.fault(kind, segment, pieces.middle[n], detail)
        pieces = pieces.select(~np.isin(pieces.segment, faulty))


def lowest_clearance_m(sortie: Sortie, surface: Ground, frame: Frame, margin_m: float) -> float:
    """Return the least clearance in the cruise to within 5 cm, or NaN beside unknown ground."""
    trace, radius_m = Trace(sortie, frame), probe_radius_m(margin_m)
    pieces, lowest_m = _cut_pieces(trace, np.arange(len(trace.steps))), np.inf
    for _ in range(_HALVINGS):
        lowest_m = pieces.clearances_m(surface, radius_m).min(initial=lowest_m)
        doubtful = pieces.least_possible_m(surface, radius_m) < lowest_m - TOLERANCE_M
        pieces = pieces.select(doubtful).halve()
    return float(lowest_m) if lowest_m > -np.inf else np.nan


def probe_radius_m(margin_m: float) -> float:
    """Return the radius to give `Ground.highest`, which may look 2 % farther, for a margin.

    The radius is cut so that the probe stays inside the margin, but by no more than 0.5 m.
    """
    return max((margin_m - TOLERANCE_M) / _OVERREACH, margin_m - 0.5, 0.0)


def _cut_pieces(trace: Trace, segments: NDArray[np.intp]) -> _Pieces:
    """Cut up those of `segments` that must keep to the floor, and add that stretch's two ends."""
    if trace.cruise:
        ends = [(trace.cruise[0], trace.cruise.start), (trace.cruise[-1], trace.cruise.stop)]
    else:  # straight up and down, so only its top is held to the floor
        top = int(trace.path[:, 2].argmax())
        ends = [(max(top - 1, 0), top)] if trace.sortie.charge is None else []
    owners, vertices = np.array([end for end in ends if end[0] in segments], int).reshape(-1, 2).T
    segments = segments[np.isin(segments, trace.cruise)]
    counts = (np.hypot(*trace.steps[segments, :2].T) // LONGEST_PIECE_M).astype(int) + 1
    segment = np.repeat(segments, counts)
    rank = np.arange(len(segment)) - np.repeat(counts.cumsum() - counts, counts)
    half = trace.steps[segment] / (2 * np.repeat(counts, counts))[:, None]
    return _Pieces(
        np.concatenate([segment, owners]),
        np.concatenate(
            [trace.path[segment] + (2 * rank + 1)[:, None] * half, trace.path[vertices]]
        ),
        np.concatenate([half, np.zeros((len(owners), 3))]),
        LONGEST_PIECE_M / 2,
    )


def check_descents(
    trace: Trace, drone: Drone, settings: Settings, surface: Ground, ground: Ground
) -> Iterator[Fault]:
    """Judge each descending leg as level at its lower end, if the firmware may fly it so."""
    formats = settings.file_formats.values()
    if trace.sortie.speeds is None or not any(form.descends_first for form in formats):
        return
    firsts, lasts = Legs(trace, drone, settings).vertices
    altitudes_m = trace.sortie.altitudes_m
    falls = altitudes_m[lasts[:-1]] - altitudes_m[firsts[1:]] > FREE_DROP_M
    starts, ends = lasts[:-1][falls], firsts[1:][falls]
    rows = np.column_stack([starts, ends]).ravel()
    xy = trace.path[rows, :2]
    if not len(rows) or np.isnan(surface.heights(xy) + ground.heights(xy)).any():
        return
    sortie = replace(
        trace.sortie, lonlat=trace.sortie.lonlat[rows], altitudes_m=altitudes_m[ends].repeat(2)
    )
    level, segments = Trace(sortie, trace.frame), np.arange(0, len(rows), 2)
    for fault in check_both_floors(level, segments, settings, surface, ground):
        if fault.kind == Kind.TOO_LOW:
            detail = f"a drone that descends before it flies on is {fault.detail}"
            yield Fault(Kind.DESCENT, f"sortie {sortie.name}", fault.lonlat, detail)
