"""The least distance between drones whose clocks may differ, found exactly.

For two segments, the gap is linear in the time on each, so its square is a convex quadratic over
the polygon of pairs of times that the slack allows. Its least value is at its stationary point or
on one of the polygon's six sides.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from missions.check.fault import TOLERANCE_M, TOLERANCE_S, Fault, Kind
from missions.check.trace import Trace
from planner.arrays import Floats


class _Moves(NamedTuple):
    """Segments flown at a steady velocity."""

    start: Floats
    velocity: Floats
    start_s: Floats
    lasts_s: Floats

    @classmethod
    def of(cls, trace: Trace, segments: NDArray[np.intp]) -> _Moves:
        lasts_s = np.diff(trace.times_s)[segments]
        velocity = trace.steps[segments] / np.maximum(lasts_s, 1e-9)[:, None]
        return cls(trace.path[segments], velocity, trace.times_s[segments], lasts_s)


def separation_faults(
    traces: Sequence[Trace], separation_m: float, slack_s: float
) -> Iterator[Fault]:
    """One fault for each pair of sorties, at their closest."""
    least_m, slack_s = separation_m - TOLERANCE_M, max(slack_s - TOLERANCE_S, 0)
    traces = [trace for trace in traces if (np.diff(trace.times_s) >= 0).all()]
    if least_m <= 0 or not traces:
        return
    # Boxes in space and time rule out most pairs.
    reach = np.array([least_m, least_m, least_m, slack_s])
    events = [np.column_stack([trace.path, trace.times_s]) for trace in traces]
    lows, highs = (np.array([pick(each, axis=0) for each in events]) for pick in (np.min, np.max))
    for n, a in enumerate(traces):
        near = ((lows[:n] <= highs[n] + reach) & (lows[n] <= highs[:n] + reach)).all(axis=1)
        for b in (traces[m] for m in np.flatnonzero(near)):
            if a.sortie.drone != b.sortie.drone:
                yield from _closest(a, b, least_m, slack_s, separation_m)


def _closest(
    a: Trace, b: Trace, least_m: float, slack_s: float, separation_m: float
) -> Iterator[Fault]:
    i, j = _near_segments(a, b, least_m, slack_s)
    if not len(i):
        return
    ours = _Moves.of(a, i)
    gaps_m, after_s = _least_gaps(ours, _Moves.of(b, j), slack_s)
    if gaps_m[n := gaps_m.argmin()] < least_m:
        detail = (
            f"{gaps_m[n]:.1f} m from sortie {b.sortie.name} at {ours.start_s[n] + after_s[n]:.0f} s"
            f" if their clocks drift, not {separation_m:g} m"
        )
        at = ours.start[n] + after_s[n] * ours.velocity[n]
        yield a.fault(Kind.SEPARATION, int(i[n]), at, detail)


def _near_segments(
    a: Trace, b: Trace, within_m: float, slack_s: float
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The pairs that can be flown at once and whose boxes are near."""
    first = b.times_s[1:].searchsorted(a.times_s[:-1] - slack_s)
    counts = np.maximum(b.times_s[:-1].searchsorted(a.times_s[1:] + slack_s, "right") - first, 0)
    i = np.repeat(np.arange(len(counts)), counts)
    j = np.arange(len(i)) + np.repeat(first - counts.cumsum() + counts, counts)
    apart = np.abs(a.path[i] + a.steps[i] / 2 - b.path[j] - b.steps[j] / 2)
    near = (apart <= (np.abs(a.steps[i]) + np.abs(b.steps[j])) / 2 + within_m).all(axis=1)
    return i[near], j[near]


def _least_gaps(a: _Moves, b: _Moves, slack_s: float) -> tuple[Floats, Floats]:
    """For each pair, the least gap, and how far into `a` it comes, in seconds."""
    # With s seconds into a and t into b, the gap is offset + s u - t v, for early <= t - s <= late.
    offset, u, v = a.start - b.start, a.velocity, b.velocity
    early, late = a.start_s - b.start_s - slack_s, a.start_s - b.start_s + slack_s
    first_s, last_s = np.maximum(-late, 0), np.minimum(b.lasts_s - early, a.lasts_s)

    def nearest(start: Floats, direction: Floats) -> Floats:
        """The multiple of `direction` that brings `start` nearest to zero."""
        multiple: Floats = -np.vecdot(start, direction) / (np.vecdot(direction, direction) + 1e-30)
        return multiple

    def without_v(vector: Floats) -> Floats:
        return vector + nearest(vector, v)[:, None] * v

    # Each candidate is an s, which is then given the best t that the polygon allows. An optimum
    # at a corner is a side's optimum, clipped, or lies where two of the bounds on t meet.
    candidates = [
        nearest(without_v(offset), without_v(u)),
        nearest(offset, u),
        nearest(offset - b.lasts_s[:, None] * v, u),
        nearest(offset - early[:, None] * v, u - v),
        nearest(offset - late[:, None] * v, u - v),
        *(-early, b.lasts_s - late, first_s, last_s),
    ]
    s = np.clip(candidates, first_s, last_s)
    from_b = offset + s[..., None] * u
    t = np.clip(nearest(from_b, -v), np.maximum(s + early, 0), np.minimum(s + late, b.lasts_s))
    gaps = np.linalg.norm(from_b - t[..., None] * v, axis=2)
    return gaps.min(axis=0), s[gaps.argmin(axis=0), np.arange(len(offset))]
