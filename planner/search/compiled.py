"""What the search's compiled state is made of: records, words of bits and dice."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from planner.steps import inline_step

Record: TypeAlias = Any
"""A row of a structured array. Compiled code reads and writes its fields as attributes."""
Records: TypeAlias = NDArray[Any]
Bits: TypeAlias = Any
"""An unsigned 64-bit word."""

NONE = -1
"""In place of the number of a stop, node, trip, vehicle or target."""


def layout(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


def record(kind: np.dtype[Any]) -> Record:
    """One zeroed record, which compiled code shares by reference."""
    return np.zeros(1, kind)[0]


def _count_bits(context: Any, bits: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, args: builder.ctpop(args[0])


count_bits: Callable[[Bits], int] = intrinsic(_count_bits)


@inline_step
def lowest_bit(bits: Bits) -> int:
    return count_bits(~bits & (bits - np.uint64(1)))


@inline_step
def without_lowest(bits: Bits) -> Bits:
    return bits & (bits - np.uint64(1))


METER = layout(dice=np.uint64, work=np.int64)
"""A chain's random state, and the work it has done in units of a nanosecond or two."""


@inline_step
def uniform(meter: Record) -> float:
    """A number in [0, 1), from the high bits of Knuth's 64-bit congruential generator."""
    meter.dice = meter.dice * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(meter.dice >> np.uint64(11)) * 2.0**-53)


@inline_step
def below(meter: Record, count: int) -> int:
    return int(uniform(meter) * count)
