"""Check the clock against each drone's speeds and batteries."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from missions.check.fault import TOLERANCE_M, TOLERANCE_S, Fault, Kind
from missions.check.legs import SPEED_STEP, Legs
from missions.check.trace import Trace, measure_misses_m
from missions.settings.drone import Drone
from missions.settings.model import Settings
from planner.arrays import Bools, Floats
from terrain import Frame

_TOLERANCE_SHARE = 0.002
"""In wind a segment's time may be out by this share, as north turns across a site."""
_SCALE_SHARE = 1e-4
"""The sectors of a sweep are timed in frames of their own, whose scales differ by this much."""
_ROUNDING_M = 0.004
_CRAWL_SHARE = 0.05
"""Rounding and the turn of north change the speed of a steep or upwind crawl by this share."""


def check_speeds(trace: Trace, drone: Drone, wind: tuple[float, float]) -> Iterator[Fault]:
    """Check that time runs forward, and that no segment is faster than the drone can fly."""
    if trace.times_s[0] < -TOLERANCE_S:
        yield trace.fault(Kind.BACKWARDS, None, trace.path[0], "it starts before the mission")
    taken, rise = np.diff(trace.times_s), trace.steps[:, 2]
    speeds = _find_ground_speeds(trace.path[:-1], trace.steps, trace.frame, drone, wind)
    across = np.hypot(*trace.steps[:, :2].T) / speeds
    across *= 1 - _TOLERANCE_SHARE * (wind[0] > 0)
    needed = np.max([across, rise / drone.climb_rate, -rise / drone.descent_rate], axis=0)
    for n in np.flatnonzero((taken < 0) | (taken < needed - TOLERANCE_S)).tolist():
        kind = Kind.BACKWARDS if taken[n] < 0 else Kind.TOO_FAST
        detail = f"it has {taken[n]:.2f} s and needs {needed[n]:.2f} s"
        yield trace.fault(kind, n, trace.path[n], detail)


def check_legs(legs: Legs) -> Iterator[Fault]:
    """Hold a sortie's clock to what its autopilot makes of its waypoints and commanded speeds."""
    if strays := list(_check_vertices(legs)):
        yield from strays
        return
    yield from _check_commands(legs)
    yield from _check_ends(legs)
    if whole := list(_check_leg_times(legs)):
        yield from whole
    else:
        yield from _check_segment_times(legs)


def _check_vertices(legs: Legs) -> Iterator[Fault]:
    """Check that the path leads straight between the waypoints, as a file holds only those."""
    trace, path = legs.trace, legs.trace.path
    anchors = np.unique(np.r_[0, *legs.vertices, len(path) - 1])
    leg = (anchors.searchsorted(np.arange(len(path)), "right") - 1).clip(max=len(anchors) - 2)
    off_m = measure_misses_m(path - path[anchors[leg]], np.diff(path[anchors], axis=0)[leg])
    for n in np.flatnonzero(off_m > TOLERANCE_M).tolist():
        detail = (
            f"it has no commanded speed, and is {off_m[n]:.1f} m off the line between waypoints"
        )
        yield trace.fault(Kind.OFF_LEG, n, path[n], detail)
    for end, verb in ((0, "begins"), (-1, "lands")):
        if np.hypot(*(legs.corners[end] - path[end])[:2]) > TOLERANCE_M:
            yield trace.fault(Kind.OFF_LEG, None, path[end], f"it {verb} under no waypoint")


def _check_commands(legs: Legs) -> Iterator[Fault]:
    """Check that each leg's speed is one that the drone can make and a file can command."""
    trace, settings = legs.trace, legs.settings
    level = _find_ground_speeds(legs.corners, legs.steps, trace.frame, legs.drone, settings.wind)
    level *= 1 + _TOLERANCE_SHARE * (settings.wind[0] > 0)
    most = np.minimum(level, settings.clock_format.fastest)
    # A leg that is all but vertical has no course, and its rate is capped by the autopilot itself.
    beyond = (legs.commanded > most + SPEED_STEP) & (legs.runs_m > 1)
    for n in np.flatnonzero(beyond).tolist():
        detail = f"{legs.commanded[n]:.1f} m/s, where the drone can make {most[n]:.1f} m/s"
        yield trace.fault(Kind.COMMAND, int(legs.vertices[1][n]), legs.corners[n], detail)
    # A file raises a lower speed to its slowest, unless the wind or the slope holds the drone back.
    slowest = max(form.slowest for form in (settings.clock_format, *settings.file_formats.values()))
    on_slopes = legs.vertical_rates * legs.runs_m / np.abs(legs.steps[:, 2]).clip(1e-9)
    least = np.minimum(np.minimum(most, on_slopes) * (1 - _CRAWL_SHARE), slowest) - SPEED_STEP
    for n in np.flatnonzero((legs.commanded < least) & (legs.runs_m > 1)).tolist():
        detail = f"{legs.commanded[n]:.2f} m/s, where a file can command no less than {slowest:g}"
        yield trace.fault(Kind.COMMAND, int(legs.vertices[1][n]), legs.corners[n], detail)


def _check_ends(legs: Legs) -> Iterator[Fault]:
    """Check that the take-off and the landing are given time enough."""
    trace = legs.trace
    ends = [
        (0, "take-off", legs.arrivals_s[0] - trace.times_s[0], legs.take_off_s),
        (-1, "landing", trace.times_s[-1] - legs.departures_s[-1], legs.landing_s),
    ]
    for end, name, taken_s, needed_s in ends[trace.sortie.charge is not None :]:
        if taken_s < needed_s - TOLERANCE_S:
            detail = f"its {name} has {taken_s:.2f} s and needs {needed_s:.2f} s"
            yield trace.fault(Kind.TOO_FAST, None, trace.path[end], detail)


def _check_leg_times(legs: Legs) -> Iterator[Fault]:
    """Check that each leg is given neither too little time nor too much.

    A leg that is given too long is flown early, which spoils aiming and separation.
    """
    taken_s, peaks = legs.arrivals_s[1:] - legs.departures_s[:-1], legs.slowest_peaks
    least_s, most_s = legs.least_s[:-1], (legs.lengths_m / peaks + legs.ramps_s(peaks))[:-1]
    for n in np.flatnonzero(~_is_within(taken_s, least_s, most_s, peaks[:-1])).tolist():
        vertex = int(legs.vertices[1][n])
        yield _make_time_fault(legs.trace, vertex, "its leg", taken_s[n], least_s[n], most_s[n])


def _check_segment_times(legs: Legs) -> Iterator[Fault]:
    """Check that the drone is never above a leg's peak speed, and below it only on the ramps."""
    trace, (firsts, lasts) = legs.trace, legs.vertices
    segments = np.arange(firsts[0], firsts[-1])
    leg = firsts.searchsorted(segments, "right") - 1
    segments, leg = segments[segments >= lasts[leg]], leg[segments >= lasts[leg]]
    peaks, ramps_s = legs.slowest_peaks[leg], legs.ramps_s(legs.slowest_peaks)[leg]
    ends = (
        (trace.path[segments], legs.corners[leg]),
        (trace.path[segments + 1], legs.corners[leg + 1]),
    )
    ramps = sum(np.linalg.norm(a - b, axis=1) < peaks * ramps_s / 2 + 1 for a, b in ends)
    lengths_m, taken_s = (
        np.linalg.norm(trace.steps[segments], axis=1),
        np.diff(trace.times_s)[segments],
    )
    least_s, most_s = lengths_m / legs.fastest_peaks[leg], lengths_m / peaks + ramps * ramps_s / 2
    for n in np.flatnonzero(~_is_within(taken_s, least_s, most_s, peaks)).tolist():
        yield _make_time_fault(trace, int(segments[n]), "it", taken_s[n], least_s[n], most_s[n])


def _is_within(taken_s: Floats, least_s: Floats, most_s: Floats, speeds: Floats) -> Bools:
    slack_s = _ROUNDING_M / speeds + TOLERANCE_S + _SCALE_SHARE * taken_s
    return np.asarray((least_s - slack_s <= taken_s) & (taken_s <= most_s + slack_s))


def _make_time_fault(
    trace: Trace, segment: int, what: str, taken_s: float, least_s: float, most_s: float
) -> Fault:
    kind, needs = Kind.TOO_FAST, f"needs {least_s:.2f} s"
    if taken_s > least_s:
        kind, needs = Kind.TOO_SLOW, f"takes at most {most_s:.2f} s"
    return trace.fault(
        kind, segment, trace.path[segment], f"{what} has {taken_s:.2f} s and {needs}"
    )


def check_batteries(traces: Sequence[Trace], drone: Drone, settings: Settings) -> Iterator[Fault]:
    """Check the batteries and swaps of one drone, whose sorties are `traces`."""
    traces = sorted(traces, key=lambda trace: trace.times_s[0])
    for trace in traces:
        spent = 0 if trace.sortie.charge is None else max(1 - trace.sortie.charge, 0)
        limit_s = drone.sortie_limit_s - spent * drone.endurance_s
        late = 1 + settings.dynamics(settings.autopilot).drift
        if (lasts_s := trace.sortie.duration_s * late) > limit_s + TOLERANCE_S:
            spent_at = trace.positions(trace.times_s[:1] + limit_s / late)[0]
            detail = f"it may last {lasts_s:.1f} s, and the battery allows {limit_s:.1f} s"
            yield trace.fault(Kind.BATTERY, None, spent_at, detail)
    for earlier, trace in pairwise(traces):
        if trace.sortie.charge is not None:
            detail = "only a drone's first sortie can begin in the air"
            yield trace.fault(Kind.NOT_ON_GROUND, None, trace.path[0], detail)
        if (pause_s := trace.times_s[0] - earlier.times_s[-1]) < drone.swap_s - TOLERANCE_S:
            detail = f"{pause_s:.1f} s after sortie {earlier.sortie.name}, not {drone.swap_s:g} s"
            yield trace.fault(Kind.SWAP, None, trace.path[0], detail)
    for trace in () if drone.batteries is None else traces[drone.batteries :]:
        detail = f"{drone.name} flies {len(traces)} sorties, and may fly {drone.batteries}"
        yield trace.fault(Kind.BATTERIES, None, trace.path[0], detail)


def _find_ground_speeds(
    starts: Floats, steps: Floats, frame: Frame, drone: Drone, wind: tuple[float, float]
) -> Floats:
    """Return the greatest ground speed along each step's true course, by the wind triangle."""
    speed, from_deg = wind
    if speed == 0:
        return np.full(len(steps), min(drone.speed, drone.max_ground_speed))
    north_deg = frame.true_north_deg((starts + steps / 2)[:, :2])
    off_the_nose = np.radians(from_deg + north_deg) - np.arctan2(*steps[:, :2].T)
    cross, head = speed * np.sin(off_the_nose), speed * np.cos(off_the_nose)
    speeds: Floats = np.minimum(np.sqrt(drone.speed**2 - cross**2) - head, drone.max_ground_speed)
    return speeds
