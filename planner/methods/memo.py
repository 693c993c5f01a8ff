"""Remember the cost that a deterministic step reached from a tour, so as not to repeat the step.

A converged population meets the same tours over and over. Newer entries overwrite older ones.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.kernels.steps import inline_step

_SLOTS = 1 << 16


class Memo(NamedTuple):
    """A `Memo` is a hash table of fixed size, from a tour's `fingerprint` to a cost."""

    keys: Ints
    costs: Floats


def new_memo() -> Memo:
    return Memo(np.zeros(_SLOTS, np.int64), np.full(_SLOTS, -inf))


@inline_step
def fingerprint(row: Ints) -> int:
    """Hash a row's cycle to 64 bits, which are the same from whichever stop it is written."""
    key = np.uint64(0)
    for slot in range(row[-1]):
        leg = (row[slot - 1 if slot > 0 else row[-1] - 1] << 32) + row[slot] + 1
        bits = np.uint64(leg) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
        key += bits ^ (bits >> np.uint64(32))
    return int(np.int64(key))


@inline_step
def recall(memo: Memo, key: int) -> float:
    """Return the cost remembered under `key`, or minus infinity."""
    return float(memo.costs[key % _SLOTS]) if memo.keys[key % _SLOTS] == key else -inf


@inline_step
def remember(memo: Memo, key: int, cost: float) -> None:
    memo.keys[key % _SLOTS], memo.costs[key % _SLOTS] = key, cost
