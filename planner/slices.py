"""Work in short slices, so that a method shows progress and obeys the clock and Ctrl-C."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from planner.run import Run

Steps = Iterator[float]
"""`Steps` is work that yields the share of it done after each short step.

The result of the work is kept outside the iterator.
"""

_SLICE_S = 0.02
_MOST_STEPS = 1 << 24


def run_in_slices(run: Run, advance: Callable[[int], float]) -> bool:
    """Call `advance` until it is done, the time is up, or Ctrl-C. Return whether it was Ctrl-C.

    `advance(steps)` makes up to that many steps and returns the share of all work done: 1 or more
    at the end. Slices grow to last about 20 ms, so the answer must not depend on their length.
    `advance(0)` comes first, to compile, and then at least one step, so that there is an answer.
    """
    advance(0)
    steps, shown = 1, 0.0
    with _deferred_interrupt() as interrupt:
        while not interrupt.is_set():
            began_s = run.elapsed_s
            done = advance(steps)
            if run.time_limit is not None:
                done = max(done, run.elapsed_s / run.time_limit)
            shown = min(max(shown, done), 1.0)
            run.progress(shown)
            if done >= 1:
                break
            too_long = run.elapsed_s - began_s > _SLICE_S
            steps = max(steps // 2, 1) if too_long else min(steps * 2, _MOST_STEPS)
    return interrupt.is_set()


def run_steps(run: Run, steps: Steps) -> bool:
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


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """Turn a first Ctrl-C into a flag, to be read between steps. A second one ends the block."""
    interrupt = threading.Event()

    def note(*_: object) -> None:
        interrupt.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, note)
    try:
        yield interrupt
    except KeyboardInterrupt:
        interrupt.set()
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
