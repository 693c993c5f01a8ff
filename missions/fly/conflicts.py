"""When a sortie can be flown without coming near others whose times are fixed.

A sortie may wait on the ground, or at any hover. Those pauses cut it into pieces, each of which is
later than planned by some whole seconds: its shift. Shifts never fall from one piece to the next.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from missions.mission import Sortie
from missions.settings.model import Settings
from planner.arrays import Bools, Floats, Ints
from terrain import Frame

_BEADS_PER_SEPARATION = 8
_SHORTEST_BEAD_M = 1.0
_NEVER = -(2**30)


class Beads:
    """A sortie as a string of short beads, each with the time for which the drone is in it."""

    def __init__(self, sortie: Sortie, frame: Frame, settings: Settings, overrun_s: float) -> None:
        """`overrun_s` is what halts at the bends may add by the landing."""
        self.sortie, self.overrun_s, self._slack_s = sortie, overrun_s, settings.timing_slack
        bead_m = max(settings.separation / _BEADS_PER_SEPARATION, _SHORTEST_BEAD_M)
        self._too_close_m = 1.002 * settings.separation + bead_m
        self._path = np.column_stack([frame.to_local(sortie.lonlat), sortie.altitudes_m])
        lengths = np.linalg.norm(np.diff(self._path, axis=0), axis=1)
        self.pauses: Ints = np.flatnonzero(lengths == 0) + 1
        """The vertices at which a hover ends. A piece begins at each."""
        counts = np.maximum(np.ceil(lengths / bead_m), 1).astype(np.int64)
        self._segment = np.repeat(np.arange(len(counts)), counts)
        index = np.arange(counts.sum()) - (counts.cumsum() - counts)[self._segment]
        self._span = self._segment + np.array([index, index + 1]) / counts[self._segment]
        """Where each bead begins and ends, in vertices."""
        bends = np.cumsum(np.r_[False, (lengths[1:] > 0) & (lengths[:-1] > 0)])
        flown = (sortie.times_s[1:] - sortie.times_s[0]) / max(sortie.duration_s, 1)
        self._late_s = overrun_s * np.maximum(bends / max(bends[-1], 1), flown)[self._segment]
        self._meetings: dict[Beads, tuple[Ints, Ints]] = {}

    def earliest(
        self, ready_s: float, spare_s: float, others: Sequence[tuple[Beads, Floats]]
    ) -> Floats | None:
        """The vertices' times that land soonest with at most `spare_s` of hovering, or None.

        Each of the `others` comes with the times of its own vertices.
        """
        planned_s = self.sortie.times_s - self.sortie.times_s[0] + ready_s
        clear_s = {other: t[-1] + other.overrun_s + self._slack_s - ready_s for other, t in others}
        others = [(other, t) for other, t in others if clear_s[other] >= 0]
        horizon = int(max([0, *clear_s.values()])) + 4
        flying, waiting = self._barred(planned_s, others, horizon)
        shifts = _least_shifts(flying, waiting, spare_s, grounded=self.sortie.charge is None)
        if shifts is None:
            return None
        piece = np.searchsorted(self.pauses, np.arange(len(planned_s)), "right")
        return np.asarray(planned_s + shifts[piece])

    def _barred(
        self, planned_s: Floats, others: Sequence[tuple[Beads, Floats]], horizon: int
    ) -> tuple[Bools, Bools]:
        """The shifts at which each piece may not be flown, and at which each pause may not last."""
        edges = np.zeros((2, len(self.pauses) + 1, horizon + 1), np.int32)
        for other, times_s in others:
            own, theirs = self._meeting(other)
            enter_s, leave_s = np.interp(self._span[:, own], range(len(planned_s)), planned_s)
            from_s, until_s = np.interp(other._span[:, theirs], range(len(times_s)), times_s)
            from_s, until_s = from_s - self._late_s[own], until_s + other._late_s[theirs]
            piece = np.searchsorted(self.pauses, self._segment[own], "right")
            first = np.clip(np.floor(from_s - self._slack_s - leave_s), 0, horizon).astype(np.int64)
            hovers = np.isin(self._segment[own] + 1, self.pauses)
            for table, begun_s, rows in ((edges[0], enter_s, ...), (edges[1], leave_s, hovers)):
                last = np.clip(np.ceil(until_s + self._slack_s - begun_s) + 1, 0, horizon)
                np.add.at(table, (piece[rows], first[rows]), 1)
                np.add.at(table, (piece[rows], last[rows].astype(np.int64)), -1)
        flying, waiting = edges.cumsum(axis=2)[..., :horizon] > 0
        return flying, waiting[:-1]

    def _meeting(self, other: Beads) -> tuple[Ints, Ints]:
        """The pairs of beads that are too close, whenever they are flown."""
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


def _least_shifts(flying: Bools, waiting: Bools, spare_s: float, grounded: bool) -> Ints | None:
    """For each piece and shift, find the latest take-off that gets there; then read a way back."""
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
