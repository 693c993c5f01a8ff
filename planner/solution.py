"""Define the answer that every method returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple


class Trip(NamedTuple):
    """A `Trip` lists in order the stops of one trip of one vehicle, without its start and end."""

    vehicle: int
    stops: tuple[int, ...]


@dataclass(frozen=True)
class Solution:
    """A `Solution` holds trips that keep every limit. A vehicle makes its trips in their order."""

    trips: tuple[Trip, ...]
    cost: float
    """`cost` is the value of the problem's objective."""
    shortfall: float = 0.0
    """The quotas are missed by this weight of targets, where the limits allow no more."""
    bound: float | None = None
    """`bound` is a proved bound on the best cost, or None if the method gives none."""
    optimal: bool = False
    """`optimal` is true only if the method has proved that no solution is better."""
    interrupted: bool = False
    """`interrupted` is true if Ctrl-C ended the run, which leaves the best trips found by then."""
    seconds: float = 0.0
    """Solving took this many seconds, not counting compilation."""
