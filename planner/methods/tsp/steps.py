"""Methods written as generators, which pause wherever they could be stopped."""

from __future__ import annotations

from collections.abc import Iterator

from planner.methods.frames.slices import run_in_slices
from planner.run import Run

Steps = Iterator[float]
"""Work that yields the share of it done after each short step. Its result is kept outside it."""

_SLICE_S = 0.02


def take_steps(run: Run, steps: Steps) -> bool:
    """Take `steps` until their end, the time limit or Ctrl-C. Return whether it was Ctrl-C."""

    def advance(count: int) -> float:
        # The steps of one method differ too much in length to be counted, so they are timed.
        if count == 0:
            return 0.0
        pause_s = run.elapsed_s + min(_SLICE_S, run.remaining_s)
        for share in steps:
            if run.elapsed_s >= pause_s:
                return min(share, 0.999)
        return 1.0

    return run_in_slices(run, advance)
