"""Count and walk through sets of up to 64 targets, each held as the bits of one word."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numba import config, types
from numba.extending import intrinsic

from planner.kernels.steps import inline_step

Bits: TypeAlias = Any
"""`Bits` is an unsigned 64-bit word."""


def _population_count(context: Any, bits: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, args: builder.ctpop(args[0])


count_bits: Callable[[Bits], int] = (
    np.uint64.bit_count if config.DISABLE_JIT else intrinsic(_population_count)
)


@inline_step
def lowest_bit(bits: Bits) -> int:
    """Return the place of the lowest bit that is set, from 0."""
    return count_bits(~bits & (bits - np.uint64(1)))


@inline_step
def clear_lowest_bit(bits: Bits) -> Bits:
    return bits & (bits - np.uint64(1))
