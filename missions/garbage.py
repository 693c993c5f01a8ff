"""Keep Python's garbage collector from slowing a process that runs only Sightroute.

The GIS libraries and the compiler make millions of lasting objects, which it would walk again and
again: for about a second of every command, and again as the process ends.
"""

from __future__ import annotations

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

RARE_COLLECTION = 100_000
"""The collector runs once in this many allocations."""


@contextmanager
def collect_rarely() -> Iterator[None]:
    """Raise the collector's threshold within the block, and skip the collection at exit."""
    usual = gc.get_threshold()
    gc.set_threshold(RARE_COLLECTION)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
