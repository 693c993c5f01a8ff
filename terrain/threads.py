"""Share work among the cores, and return the results in a fixed order."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from terrain.arrays import Ints

Result = TypeVar("Result")


def in_threads(work: Callable[[slice], Result], parts: Sequence[slice]) -> list[Result]:
    """Do `work` on each part. A lone part runs in the caller's thread, so small calls are cheap."""
    if len(parts) <= 1:
        return [work(part) for part in parts]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with ThreadPoolExecutor(cores) as pool:
        return list(pool.map(work, parts))


def even_parts(count: int, size: int) -> list[slice]:
    """Split `count` items into runs of `size`; into one empty run if there are none."""
    return [slice(start, start + size) for start in range(0, max(count, 1), size)]


def weighted_parts(weights: Ints, size: int) -> list[slice]:
    """Split items into runs that weigh about `size`; into one empty run if there are none."""
    if weights.sum() <= size:
        return [slice(0, len(weights))]
    cuts = (np.flatnonzero(np.diff(weights.cumsum() // size)) + 1).tolist()
    return [slice(a, b) for a, b in zip([0, *cuts], [*cuts, len(weights)], strict=True)]
