"""The random tour that the k-TSP's methods start from (Pandiri 2019, section 3.3.2)."""

from __future__ import annotations

from planner.arrays import Ints
from planner.rng import Rng, below
from planner.steps import step


@step
def random_row(row: Ints, rng: Rng) -> None:
    """Stop 0, then all others in a random order: random stops at random places, however many."""
    row[0] = 0
    for stop in range(1, len(row)):
        place = 1 + below(rng, stop)
        row[stop] = row[place]
        row[place] = stop
