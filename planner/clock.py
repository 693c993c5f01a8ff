"""Stop a run's clock while numba compiles or loads a kernel."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from threading import Lock

from numba.core import event

from planner.run import Run


class _Pauses(event.Listener):  # type: ignore[misc]
    """A `_Pauses` records the spans of time in which any thread held or awaited the compiler."""

    def __init__(self) -> None:
        self._spans: list[tuple[float, float]] = []
        self._since = 0.0
        self._depth = 0
        self._lock = Lock()

    def on_start(self, _: object) -> None:
        with self._lock:
            if self._depth == 0:
                self._since = time.perf_counter()
            self._depth += 1

    def on_end(self, _: object) -> None:
        with self._lock:
            if self._depth == 1:
                self._spans.append((self._since, time.perf_counter()))
            self._depth = max(self._depth - 1, 0)

    def working_s(self, began: float) -> float:
        """Return the seconds since the `perf_counter` time `began`, less the pauses."""
        with self._lock:
            now = self._since if self._depth else time.perf_counter()
            paused = sum(end - max(start, began) for start, end in self._spans if end > began)
        return max(now - began - paused, 0.0)


@dataclass(frozen=True)
class _DiscountedRun(Run):
    pauses: _Pauses = field(default_factory=_Pauses)

    @property
    def elapsed_s(self) -> float:
        return self.pauses.working_s(self.began)


@contextmanager
def discounting_compilation(terms: Run) -> Iterator[Run]:
    """Yield a copy of the run `terms` whose `elapsed_s` leaves out compilation."""
    run = _DiscountedRun(**vars(terms))
    with event.install_listener("numba:compiler_lock", run.pauses):
        yield run
