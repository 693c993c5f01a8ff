"""Restate a tour's stops as the places that it may pass, and the choices to be made at them.

Stops in one spot, such as a node's visit and its photo, share a place. That leaves a quarter of the
legs, and a far tighter model.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from planner.arrays import Bools, Floats, Ints
from planner.dense.single_tour import SingleTour


@dataclass(frozen=True, eq=False)
class Network:
    """A `Network` has places and 0/1 choices. Choice p, for each place p, is to pass through it.

    Place 0 is the root, where the tour begins even if it never leaves. A stop has a choice of its
    own if it is at the root, or if it shares a place and has a price. Any other stop is visited
    whenever its place is.
    """

    legs: Floats
    """`legs`, of shape (places, places), holds the legs' costs. The diagonal is infinite."""
    symmetric: bool
    stops: Ints
    """`stops` lists those stops of the `SingleTour` that the network holds, the root first."""
    choice_of: Ints
    """`choice_of` gives the choice that visits each of `stops`. The root's own is always made."""
    place_of: Ints
    """`place_of`, of shape (choices,), gives the place at which each choice is made."""
    prices: Floats
    covers: sparse.csr_array
    """`covers`, of shape (targets, choices), says whether a choice covers a target."""
    weights: Floats
    need: float
    overhead: float

    @property
    def place_count(self) -> int:
        return len(self.legs)

    @property
    def covers_all(self) -> bool:
        """Return whether `need` can be met only by covering every target."""
        return bool(self.weights.sum() - self.weights.min() < self.need)

    def tour(self, places: Sequence[int], chosen: Bools) -> list[int]:
        """Return the stops visited on a way through `places`, given the choices made."""
        place = np.where(chosen[self.choice_of], self.place_of[self.choice_of], -1)
        return [stop for at in places for stop in self.stops[place == at].tolist()]


def build_network(single: SingleTour, stops: Ints) -> Network:
    """Return the network of tours that begin at `stops[0]`, and visit no stop outside `stops`."""
    legs, service = single.legs[np.ix_(stops, stops)], single.service[stops]
    leaders, place = np.unique(_find_twins(legs), return_inverse=True)
    shared = np.bincount(place)[place] > 1
    separate = (place == 0) | (shared & (service > 0))
    choice_of = np.where(separate, len(leaders) + np.cumsum(separate) - 1, place)
    place_of = np.concatenate([np.arange(len(leaders)), place[separate]])
    members = sparse.csr_array(
        (np.ones(len(stops)), (choice_of, np.arange(len(stops)))), (len(place_of), len(stops))
    )
    covers = (members @ single.covers[stops]).astype(bool)
    by_place = covers[place_of].multiply((np.arange(len(place_of)) >= len(leaders))[:, None])
    legs = legs[np.ix_(leaders, leaders)]
    np.fill_diagonal(legs, np.inf)
    return Network(
        legs=legs,
        symmetric=np.array_equal(legs, legs.T),
        stops=stops,
        choice_of=choice_of,
        place_of=place_of,
        prices=members @ service,
        covers=sparse.csr_array((covers > by_place).T, dtype=float),
        weights=single.weights,
        need=single.need,
        overhead=single.overhead,
    )


def _find_twins(legs: Floats) -> Ints:
    """Find for each stop the first that has the same legs and is never worth passing twice."""
    first = np.arange(len(legs))
    for stop in np.flatnonzero((legs == 0).sum(axis=1) > 1):
        near = np.flatnonzero((legs[stop] == 0) & (legs[:, stop] == 0))
        same = (legs[near] == legs[stop]).all(axis=1) & (legs.T[near] == legs[:, stop]).all(axis=1)
        if first[stop] == stop and same.sum() > 1 and not _is_short_cut(legs, int(stop)):
            first[near[same]] = stop
    return first


def _is_short_cut(legs: Floats, stop: int) -> bool:
    """Return whether going by way of `stop` is cheaper than some direct leg."""
    return bool(((legs[:, stop, None] + legs[stop]) * (1 + 1e-12) < legs).any())
