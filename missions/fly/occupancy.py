"""Find when a sortie can be flown without coming near others whose times are fixed.

A sortie may wait on the ground, or at any hover. Those pauses cut it into pieces, each of which is
later than planned by some whole seconds: its shift. Shifts never fall from one piece to the next.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from missions.motion.model import FlightModel
from missions.motion.trajectory import Trajectory
from planner.arrays import Bools, Floats, Ints

_STRETCHES_PER_SEPARATION = 8
_SHORTEST_STRETCH_M = 1.0
_NEVER = -(2**30)


class Occupancy:
    """An `Occupancy` cuts a sortie into short stretches, with the times when each may be occupied.

    Those times allow for drift, and for every format that the sortie may be flown in. A slow
    landing reserves the whole of the air under the last waypoint until the drone is down.
    """

    def __init__(self, trajectory: Trajectory, model: FlightModel) -> None:
        settings, sortie = model.settings, trajectory.sortie
        self.trajectory, self._slack_s = trajectory, settings.timing_slack
        stretch_m = max(settings.separation / _STRETCHES_PER_SEPARATION, _SHORTEST_STRETCH_M)
        self._too_close_m = 1.002 * settings.separation + stretch_m
        self._path = np.column_stack([model.frame.to_local(sortie.lonlat), sortie.altitudes_m])
        lengths = np.linalg.norm(np.diff(self._path, axis=0), axis=1)
        self.pauses: Ints = np.flatnonzero(lengths == 0) + 1
        """`pauses` has the vertices at which a hover ends. A piece begins at each."""
        counts = np.maximum(np.ceil(lengths / stretch_m), 1).astype(np.int64)
        self._segment = np.repeat(np.arange(len(counts)), counts)
        index = np.arange(counts.sum()) - (counts.cumsum() - counts)[self._segment]
        self._span = self._segment + np.array([index, index + 1]) / counts[self._segment]
        """`_span` has each stretch's start and end as fractional vertex numbers, (2, stretches)."""

        early_s, late_s = model.bound_lateness_s(trajectory)
        self.overrun_s = float(late_s[-1])
        """The landing may be this much later than planned."""
        self.drift = model.worst_drift
        self._early_s, self._late_s = early_s[self._segment + 1], late_s[self._segment + 1]
        if model.lands_slowly:
            landing = self._segment >= trajectory.waypoint_vertices[1][-1]
            leave_s = np.interp(self._span[1], range(len(self._path)), sortie.times_s)
            self._late_s[landing] = self.overrun_s + sortie.times_s[-1] - leave_s[landing]
        self._meetings: dict[Occupancy, tuple[Ints, Ints]] = {}

    def landed_by_s(self, times_s: Floats) -> float:
        """Return the latest that the drone may land, if its vertices are planned at `times_s`."""
        waited_s = times_s[-1] - times_s[0] - self.trajectory.sortie.duration_s
        return float(times_s[-1] + self.overrun_s + self.drift * waited_s)

    def earliest(
        self, ready_s: float, spare_s: float, others: Sequence[tuple[Occupancy, Floats]]
    ) -> Floats | None:
        """Return the vertices' times that land soonest with at most `spare_s` of hovering, if any.

        Each of the `others` comes with the times of its own vertices.
        """
        planned_s = self.trajectory.sortie.times_s - self.trajectory.sortie.times_s[0] + ready_s
        ahead_s = self._slack_s + self._early_s.max() - ready_s
        clear_s = {other: other.landed_by_s(times_s) + ahead_s for other, times_s in others}
        others = [(other, t) for other, t in others if clear_s[other] >= 0]
        horizon = int(max([0, *clear_s.values()])) + 4
        flying, waiting = self._find_barred_shifts(planned_s, spare_s, others, horizon)
        shifts = _find_least_shifts(
            flying, waiting, spare_s, grounded=self.trajectory.sortie.charge is None
        )
        if shifts is None:
            return None
        piece = np.searchsorted(self.pauses, np.arange(len(planned_s)), "right")
        return np.asarray(planned_s + shifts[piece])

    def _find_barred_shifts(
        self,
        planned_s: Floats,
        spare_s: float,
        others: Sequence[tuple[Occupancy, Floats]],
        horizon: int,
    ) -> tuple[Bools, Bools]:
        """Return the shifts at which each piece may not be flown, and each pause may not last.

        The shapes are (pieces, horizon) and (pauses, horizon).
        """
        edges = np.zeros((2, len(self.pauses) + 1, horizon + 1), np.int32)
        for other, times_s in others:
            own, theirs = self._find_conflicts(other)
            enter_s, leave_s = np.interp(self._span[:, own], range(len(planned_s)), planned_s)
            from_s, until_s = np.interp(other._span[:, theirs], range(len(times_s)), times_s)
            # Time spent waiting in the air drifts too.
            from_s -= self._late_s[own] + self.drift * spare_s + other._early_s[theirs]
            until_s += other._late_s[theirs] + other.landed_by_s(times_s) - other.overrun_s
            until_s += self._early_s[own] - times_s[-1]
            piece = np.searchsorted(self.pauses, self._segment[own], "right")
            first = np.clip(np.floor(from_s - self._slack_s - leave_s), 0, horizon).astype(np.int64)
            hovers = np.isin(self._segment[own] + 1, self.pauses)
            for table, begun_s, rows in ((edges[0], enter_s, ...), (edges[1], leave_s, hovers)):
                last = np.clip(np.ceil(until_s + self._slack_s - begun_s) + 1, 0, horizon)
                np.add.at(table, (piece[rows], first[rows]), 1)
                np.add.at(table, (piece[rows], last[rows].astype(np.int64)), -1)
        flying, waiting = edges.cumsum(axis=2)[..., :horizon] > 0
        return flying, waiting[:-1]

    def _find_conflicts(self, other: Occupancy) -> tuple[Ints, Ints]:
        """Return the pairs of stretches that are too close, whenever they are flown."""
        if other not in self._meetings:
            pairs = self._tree.sparse_distance_matrix(
                other._tree, self._too_close_m, output_type="ndarray"
            )
            self._meetings[other], other._meetings[self] = (
                (pairs["i"], pairs["j"]),
                (pairs["j"], pairs["i"]),
            )
        return self._meetings[other]

    @cached_property
    def _tree(self) -> KDTree:
        middles, vertices = self._span.mean(axis=0), range(len(self._path))
        return KDTree(
            np.column_stack([np.interp(middles, vertices, axis) for axis in self._path.T])
        )


def _find_least_shifts(
    flying: Bools, waiting: Bools, spare_s: float, grounded: bool
) -> Ints | None:
    """Return each piece's shift for the soonest landing, or None if no shifts will do.

    `flying` and `waiting` mark the barred shifts. A dynamic programme finds, for each piece and
    shift, the latest take-off that gets there, and then backtracks. At most `spare_s` is spent
    hovering, and only a `grounded` drone can delay its start.
    """
    shifts = np.arange(flying.shape[1])
    take_off = shifts if grounded else np.where(shifts == 0, 0, _NEVER)
    arrivals = [np.where(flying[0], _NEVER, take_off)]
    for barred_pause, barred_piece in zip(waiting, flying[1:], strict=True):
        # A running maximum that starts afresh after each barred second.
        lift = barred_pause.cumsum() * -2 * _NEVER
        waited = np.maximum.accumulate(np.where(barred_pause, _NEVER, arrivals[-1]) + lift) - lift
        arrivals.append(np.where(barred_piece, _NEVER, waited))
    possible = np.flatnonzero(shifts - arrivals[-1] <= min(spare_s, len(shifts)))
    if not len(possible):
        return None
    chosen = [int(possible[0])]
    latest = arrivals[-1][chosen[0]]
    for arrival in arrivals[-2::-1]:
        chosen.append(int(np.flatnonzero(arrival[: chosen[-1] + 1] == latest)[-1]))
    return np.array(chosen[::-1])
