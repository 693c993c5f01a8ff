"""Keep Python's garbage collector from slowing a process that is ours alone.

The GIS libraries and the compiler make millions of lasting objects, which it would walk again and
again: for about a second of every command, and again as the process ends.
"""

from __future__ import annotations

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

RARE_COLLECTION = 100_000
"""The collector runs after so many allocations."""


@contextmanager
def collect_rarely() -> Iterator[None]:
    usual = gc.get_threshold()
    gc.set_threshold(RARE_COLLECTION)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
