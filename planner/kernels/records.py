"""Make the records in which compiled code keeps its state, and the search's random generator."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numba import config
from numpy.typing import NDArray

from planner.kernels.steps import inline_step

Record: TypeAlias = Any
"""A `Record` is a row of a structured array. Compiled code uses its fields as attributes."""
Records: TypeAlias = NDArray[Any]

NONE = -1
"""`NONE` stands in for the number of a stop, node, trip, vehicle or target where there is none."""


class _InterpretedRecord(np.void):  # type: ignore[misc]
    """This record type gives plain Python its fields as attributes, for NUMBA_DISABLE_JIT=1."""

    def __getattribute__(self, name: str) -> Any:
        is_field = name in super().__getattribute__("dtype").names
        return self[name] if is_field else super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def layout(**fields: Any) -> np.dtype[Any]:
    """Return the dtype of a record with these fields, each given by its type."""
    kind = np.dtype(list(fields.items()), align=True)
    return np.dtype((_InterpretedRecord, kind)) if config.DISABLE_JIT else kind


def record(kind: np.dtype[Any]) -> Record:
    """Return one zeroed record, which compiled code shares by reference."""
    return np.zeros(1, kind)[0]


RNG = layout(state=np.uint64)
"""An `RNG` record holds the state of Knuth's 64-bit linear congruential generator."""


@inline_step
def uniform(rng: Record) -> float:
    """Draw a number in [0, 1) from the generator's high bits."""
    rng.state = rng.state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(rng.state >> np.uint64(11)) * 2.0**-53)


@inline_step
def below(rng: Record, count: int) -> int:
    """Draw a whole number from 0 to `count` - 1."""
    return int(uniform(rng) * count)
