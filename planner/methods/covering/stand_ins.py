"""For each stop, the stops that might take its place (Pandiri 2019, 5.3.5).

In the thesis the targets are the cities themselves. Where they are not, a stop's nearest stops
that share a target with it play the part of "the cities that it covers".
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Ints
from planner.dense.single_tour import SingleTour
from planner.methods.frames.cover import Layout

_SINGLES = 12
_PAIRED = 40
"""A pair is sought among so many of the nearest stops that share a target."""
_PAIRS = 100
"""The nearest so many pairs are kept."""


class StandIns(NamedTuple):
    singles: Ints
    """For N2."""
    single_starts: Ints
    pairs: Ints
    """For N1: two items in a row make a pair that covers all that the stop does, but not alone."""
    pair_starts: Ints
    partners: Ints
    """The stops in those pairs, each once."""
    partner_starts: Ints
    covered_by: Bools
    """Targets x stops."""
    cities: bool
    """Whether target i is stop i."""


def find_stand_ins(single: SingleTour, layout: Layout) -> StandIns:
    covered_by = np.ascontiguousarray(single.covers.T.toarray())
    targets, stops = covered_by.shape
    cities = targets == stops and bool(covered_by.diagonal().all())
    singles, pairs = [], []
    for stop, own in enumerate(np.split(layout.targets, layout.target_starts[1:-1])):
        shared = covered_by[own]
        others = np.flatnonzero(shared.any(axis=0) & (np.arange(stops) != stop))
        near = others[np.argsort(layout.costs[stop, others], kind="stable")[:_PAIRED]]
        singles.append(own if cities else near[:_SINGLES])
        pairs.append(near[_covering_pairs(~shared[:, near])].ravel())
    partners = [np.unique(paired) for paired in pairs]
    return StandIns(*_joined(singles), *_joined(pairs), *_joined(partners), covered_by, cities)


def _covering_pairs(misses: Bools) -> Ints:
    """The first pairs of columns that each miss some row, but never the same one."""
    both = misses.T.astype(np.float32) @ misses.astype(np.float32)
    partial = both.diagonal() > 0
    return np.argwhere(np.tril((both == 0) & partial & partial[:, None]))[:_PAIRS]


def _joined(lists: list[Ints]) -> tuple[Ints, Ints]:
    return np.concatenate(lists), np.cumsum([0, *map(len, lists)])
