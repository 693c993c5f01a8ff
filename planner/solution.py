"""What a method returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple


class Trip(NamedTuple):
    """One trip of one vehicle: its stops in order, without its start and end."""

    vehicle: int
    stops: tuple[int, ...]


@dataclass(frozen=True)
class Solution:
    """Trips that keep every limit of the problem. A vehicle makes its trips in the order given."""

    trips: tuple[Trip, ...]
    cost: float
    """The objective's value."""
    shortfall: float = 0.0
    """The weight by which the quotas are missed, where the limits allow no more."""
    bound: float | None = None
    """A proved bound on the best cost, from the methods that give one."""
    optimal: bool = False
    """True only when proved."""
    interrupted: bool = False
    """Whether Ctrl-C ended the run, leaving the best trips found until then."""
    seconds: float = 0.0
    """The time spent solving."""
