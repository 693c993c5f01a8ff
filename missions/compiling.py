"""Announce the first run's compilation, and share it with a second core.

Numba compiles one function at a time in a process. So while this one compiles the terrain's
kernels, another compiles the planner's search into the same cache.
"""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from numba.core import event

import planner
from missions.garbage import RARE_COLLECTION
from planner.cores import usable_cores

_NOTICE = "Compiling for this machine. It happens once, and takes up to a minute."
_SMALLEST_SEARCH = (
    f"import gc, sys; gc.set_threshold({RARE_COLLECTION}); "
    "sys.path.insert(0, sys.argv[1]); import planner; "
    "planner.solve(planner.Problem([[0, 1], [1, 0]]), effort=0.01)"
)


class FirstCompilation(event.Listener):  # type: ignore[misc]
    """This listener hears `numba:compile`, which only a kernel that is not in the cache raises."""

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell, self._begun, self._searching = tell, False, False
        self._helper: subprocess.Popen[bytes] | None = None

    def on_start(self, event: event.Event) -> None:
        if self._begun:
            return
        self._begun = True
        self._tell(_NOTICE)
        if usable_cores() > 1 and event.data["dispatcher"].stats.cache_path and not self._searching:
            root = str(Path(planner.__file__).parents[1])
            command = [sys.executable, "-P", "-c", _SMALLEST_SEARCH, root]
            self._helper = subprocess.Popen(command, stderr=subprocess.DEVNULL)

    def on_end(self, event: event.Event) -> None:
        pass

    def await_search(self) -> None:
        """Wait for the helper to cache the search. If it failed, this process compiles that."""
        self._searching = True
        if self._helper is not None:
            self._helper.wait()

    def close(self) -> None:
        if self._helper is not None:
            self._helper.kill()
            self._helper.wait()
