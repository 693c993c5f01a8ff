"""How much the search may do: counted work, which repeats exactly, or time on the clock."""

from __future__ import annotations

from math import ceil

from planner.run import Run

_SLICE_WORK = 20_000_000
_SLICE_S = 0.02


class Effort:
    """A budget of `work` for each chain."""

    def __init__(self, work: float) -> None:
        self.work = work
        self.share = self._reached = 0.0

    def next_slice(self, until: float) -> tuple[int, float]:
        """The work for each chain to do next, and the share of the budget then spent."""
        self._reached = min(until, self.share + _SLICE_WORK / self.work)
        return ceil((self._reached - self.share) * self.work), self._reached

    def end_slice(self) -> None:
        self.share = self._reached


class Deadline:
    """The time that `run` has left. It learns how much work the machine does in a second."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.seconds = max(run.remaining_s, 1e-9)
        self.share = 0.0
        self._work_done, self._work_per_s = 0, 3e8

    def next_slice(self, until: float) -> tuple[int, float]:
        seconds = min(max(until - self.share, 0) * self.seconds, _SLICE_S)
        work = ceil(seconds * self._work_per_s)
        self._work_done += work
        return work, self.share + seconds / self.seconds

    def end_slice(self) -> None:
        spent_s = max(self.seconds - self.run.remaining_s, 1e-9)
        self.share = min(spent_s / self.seconds, 1.0)
        self._work_per_s = max(self._work_done / spent_s, 1e7)
