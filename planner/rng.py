"""Draw random numbers in kernels by SplitMix64, which compiles fast and repeats on any machine."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from _sightroute_kernel import lean_inline_kernel, lean_kernel
from planner.arrays import Floats, Ints
from planner.kernels.steps import inline_step

Rng = NDArray[np.uint64]
"""An `Rng` holds the generator's state, in an array of one element."""


def make_rng(seed: int) -> Rng:
    return np.asarray(np.random.SeedSequence(seed).generate_state(1, np.uint64), np.uint64)


@inline_step
def uniform(rng: Rng) -> float:
    """Return a number in [0, 1)."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@inline_step
def below(rng: Rng, count: int) -> int:
    """Return a whole number from 0 to `count` - 1."""
    return int(uniform(rng) * count)


@lean_kernel
def shuffle(rng: Rng, items: Ints, count: int) -> None:
    """Put the first `count` items in a random order."""
    for last in range(count - 1, 0, -1):
        other = below(rng, last + 1)
        items[last], items[other] = items[other], items[last]


@lean_inline_kernel
def tournament(rng: Rng, costs: Floats, better_wins: float) -> int:
    """Draw two members, and return the cheaper with probability `better_wins`.

    The binary tournament is Algorithm 14 of Pandiri 2019.
    """
    first, second = below(rng, len(costs)), below(rng, len(costs))
    return first if (costs[first] <= costs[second]) == (uniform(rng) < better_wins) else second
