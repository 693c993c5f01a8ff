"""Tell a method how long it may work, and where to report its progress."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf

from planner.solution import Trip


@dataclass(frozen=True)
class Run:
    """A `Run` holds the settings of one call of a method: `method(problem, run) -> Solution`."""

    seed: int = 0
    time_limit: float | None = None
    """The time limit is in seconds. Without it a method stops on effort, so its answer repeats."""
    effort: float = 1.0
    """Without a time limit, the default search does this multiple of its usual work."""
    initial: tuple[Trip, ...] | None = None
    """The default search improves these trips, which may break limits or miss targets."""
    progress: Callable[[float], None] = lambda share: None
    """A method calls this now and then, on the calling thread, with the share of work done."""
    began: float = field(default_factory=time.perf_counter)

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self.began

    @property
    def remaining_s(self) -> float:
        return inf if self.time_limit is None else self.time_limit - self.elapsed_s
