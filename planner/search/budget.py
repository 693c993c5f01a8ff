"""Deal out the search's budget in slices of counted work, which repeats exactly, or of time."""

from __future__ import annotations

from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

from planner.run import Run

_SLICE_WORK = 20_000_000
"""A chain reports its progress and looks for Ctrl-C after this much work, or `_SLICE_S`."""
_SLICE_S = 0.02


class Slice(NamedTuple):
    """A `Slice` is work for one chain, with the shares of the budget spent before and after it."""

    work: int
    first_share: float
    last_share: float


class Effort:
    """An `Effort` is a budget of `work` units for each chain, as `plan.METER` counts them."""

    def __init__(self, work: float) -> None:
        self.work = work

    def slices(self, share: float, until: float) -> Iterator[Slice]:
        """Yield slices that bring a chain from `share` of the budget to `until`; at least one."""
        while True:
            reached = max(share, min(until, share + _SLICE_WORK / self.work))
            yield Slice(ceil((reached - share) * self.work), share, reached)
            if (share := reached) >= until:
                return

    def spent(self, planned: float) -> float:
        """Return the share of the budget that is spent, which is always the one planned."""
        return planned


class Deadline:
    """A `Deadline` is a budget of the time that `run` has left.

    It sizes its slices by measuring how much work a chain does in a second.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        self.seconds = max(run.remaining_s, 1e-9)
        self._work_per_s = 3e8

    def slices(self, share: float, until: float) -> Iterator[Slice]:
        """Yield one slice, and more until the clock reaches the share `until`."""
        while True:
            seconds = min(max(until - share, 0) * self.seconds, _SLICE_S)
            work, began_s = ceil(seconds * self._work_per_s), self.run.elapsed_s
            yield Slice(work, share, share + seconds / self.seconds)
            if seconds == _SLICE_S:
                self._work_per_s = max(work / max(self.run.elapsed_s - began_s, 1e-3), 1e7)
            if (share := self.spent(share)) >= until:
                return

    def spent(self, planned: float) -> float:
        """Return the share of the time that is spent, which may be more than was planned."""
        return min(max(1 - self.run.remaining_s / self.seconds, planned), 1.0)
