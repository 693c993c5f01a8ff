"""Find exactly the least distance between drones whose clocks may differ.

A drone may be late by the timing slack, and by a share of the time that it has flown, its drift.
For two segments, the gap is linear in the time on each, so its square is a convex quadratic over
the polygon of pairs of times that this allows. Its least value is at its stationary point or on
one of the polygon's six sides.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from missions.check.fault import TOLERANCE_M, TOLERANCE_S, Fault, Kind
from missions.check.trace import Trace
from planner.arrays import Floats


class _Clock(NamedTuple):
    """A `_Clock` says how late a drone may be: by `slack_s`, and a share `drift` of its flight."""

    slack_s: float
    drift: float

    def latest_s(self, trace: Trace) -> Floats:
        """Return the latest time at which the drone may reach each vertex."""
        return np.asarray(
            trace.times_s + self.slack_s + self.drift * (trace.times_s - trace.times_s[0])
        )


class _Moves(NamedTuple):
    """`_Moves` holds segments that are each flown at a steady velocity."""

    start: Floats
    velocity: Floats
    start_s: Floats
    lasts_s: Floats
    late_s: Floats
    """`late_s` holds how late the drone may be as each segment starts."""

    @classmethod
    def of(cls, trace: Trace, segments: NDArray[np.intp], clock: _Clock) -> _Moves:
        lasts_s = np.diff(trace.times_s)[segments]
        velocity = trace.steps[segments] / np.maximum(lasts_s, 1e-9)[:, None]
        start_s = trace.times_s[segments]
        late_s = clock.latest_s(trace)[segments] - start_s
        return cls(trace.path[segments], velocity, start_s, lasts_s, late_s)


def check_separation(
    traces: Sequence[Trace], separation_m: float, slack_s: float, drift: float
) -> Iterator[Fault]:
    """Yield one fault for each pair of sorties that are too close, at their closest."""
    least_m, clock = separation_m - TOLERANCE_M, _Clock(max(slack_s - TOLERANCE_S, 0), drift)
    traces = [trace for trace in traces if (np.diff(trace.times_s) >= 0).all()]
    if least_m <= 0 or not traces:
        return
    # Boxes in space and time rule out most pairs.
    latest_s = clock.slack_s + drift * max(trace.sortie.duration_s for trace in traces)
    reach = np.array([least_m, least_m, least_m, latest_s])
    events = [np.column_stack([trace.path, trace.times_s]) for trace in traces]
    lows, highs = (np.array([pick(each, axis=0) for each in events]) for pick in (np.min, np.max))
    for n, a in enumerate(traces):
        near = ((lows[:n] <= highs[n] + reach) & (lows[n] <= highs[:n] + reach)).all(axis=1)
        for b in (traces[m] for m in np.flatnonzero(near)):
            if a.sortie.drone != b.sortie.drone:
                yield from _check_pair(a, b, least_m, clock, separation_m)


def _check_pair(
    a: Trace, b: Trace, least_m: float, clock: _Clock, separation_m: float
) -> Iterator[Fault]:
    i, j = _pair_near_segments(a, b, least_m, clock)
    if not len(i):
        return
    ours = _Moves.of(a, i, clock)
    gaps_m, after_s = _find_least_gaps(ours, _Moves.of(b, j, clock), 1 + clock.drift)
    if gaps_m[n := gaps_m.argmin()] < least_m:
        detail = (
            f"{gaps_m[n]:.1f} m from sortie {b.sortie.name} at {ours.start_s[n] + after_s[n]:.0f} s"
            f" if their clocks drift, not {separation_m:g} m"
        )
        at = ours.start[n] + after_s[n] * ours.velocity[n]
        yield a.fault(Kind.SEPARATION, int(i[n]), at, detail)


def _pair_near_segments(
    a: Trace, b: Trace, within_m: float, clock: _Clock
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the pairs of segments that can be flown at once and whose boxes are near."""
    first = clock.latest_s(b)[1:].searchsorted(a.times_s[:-1])
    counts = np.maximum(b.times_s[:-1].searchsorted(clock.latest_s(a)[1:], "right") - first, 0)
    i = np.repeat(np.arange(len(counts)), counts)
    j = np.arange(len(i)) + np.repeat(first - counts.cumsum() + counts, counts)
    apart = np.abs(a.path[i] + a.steps[i] / 2 - b.path[j] - b.steps[j] / 2)
    near = (apart <= (np.abs(a.steps[i]) + np.abs(b.steps[j])) / 2 + within_m).all(axis=1)
    return i[near], j[near]


def _find_least_gaps(a: _Moves, b: _Moves, stretch: float) -> tuple[Floats, Floats]:
    """Return each pair's least gap, and how many seconds into `a` it comes."""
    # With s seconds into a and t into b, the gap is offset + s u - t v,
    # for (s + early) / stretch <= t <= s stretch + late.
    offset, u, v = a.start - b.start, a.velocity, b.velocity
    early, late = a.start_s - b.start_s - b.late_s, a.start_s - b.start_s + a.late_s
    first_s, last_s = (
        np.maximum(-late / stretch, 0),
        np.minimum(b.lasts_s * stretch - early, a.lasts_s),
    )

    def nearest(start: Floats, direction: Floats) -> Floats:
        """Return the multiple of `direction` that brings `start` nearest to zero."""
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
        nearest(offset - early[:, None] * v / stretch, u - v / stretch),
        nearest(offset - late[:, None] * v, u - v * stretch),
        *(-early, (b.lasts_s - late) / stretch, first_s, last_s),
    ]
    s = np.clip(candidates, first_s, last_s)
    from_b = offset + s[..., None] * u
    bounds = np.maximum((s + early) / stretch, 0), np.minimum(s * stretch + late, b.lasts_s)
    t = np.clip(nearest(from_b, -v), *bounds)
    gaps = np.linalg.norm(from_b - t[..., None] * v, axis=2)
    return gaps.min(axis=0), s[gaps.argmin(axis=0), np.arange(len(offset))]
