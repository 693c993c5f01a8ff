"""How long a method may work, and whom it tells."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf

from planner.solution import Trip


@dataclass(frozen=True)
class Run:
    """The terms of one call of a method: `method(problem, run) -> Solution`."""

    seed: int = 0
    time_limit: float | None = None
    """The limit is in seconds. Without it a method stops on effort, so its answer repeats."""
    effort: float = 1.0
    """A factor on the default search's usual amount of work."""
    initial: tuple[Trip, ...] | None = None
    """Trips for the default search to improve. They may break limits or miss targets."""
    progress: Callable[[float], None] = lambda share: None
    """Called now and then, from the calling thread, with the share of the work done."""
    began: float = field(default_factory=time.perf_counter)

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self.began

    @property
    def remaining_s(self) -> float:
        return inf if self.time_limit is None else self.time_limit - self.elapsed_s
