"""What each unvisited facility would cover and cost, kept up to date while a tour grows."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.methods.frames.cover import Layout, Tour, add_stop, span
from planner.steps import inline_step, step


class Offers(NamedTuple):
    stops: Ints
    """A row: the facilities that would cover something new."""
    gain: Floats
    """By facility, as are the next two: the weight that it would newly cover."""
    added: Floats
    """The cost of its cheapest insertion."""
    behind: Ints
    """The stop that it would follow."""
    costs_into: Floats
    """The transposed costs, so that both halves of an insertion are read along a row."""


def new_offers(layout: Layout) -> Offers:
    count = len(layout.costs)
    row, behind = np.zeros(count + 1, np.int64), np.zeros(count, np.int64)
    return Offers(row, np.zeros(count), np.zeros(count), behind, layout.costs.T.copy())


@step
def collect_offers(layout: Layout, tour: Tour, offers: Offers) -> None:
    for stop in range(len(offers.gain)):
        offers.gain[stop] = 0
    for target in range(len(tour.counts)):
        if tour.counts[target] == 0:
            _change_gains(layout, offers, target, layout.weights[target])
    count = 0
    for stop in range(len(offers.gain)):
        offers.stops[count], offers.added[stop] = stop, inf
        count += offers.gain[stop] > 0
    offers.stops[-1] = count
    for slot in range(tour.stops[-1]):
        before, after = tour.stops[slot], _following(tour.stops, slot)
        if 2 * count > len(offers.gain):  # Then it is quicker to try all, in vector registers.
            for stop in range(len(offers.gain)):
                _try_leg(layout, offers, stop, before, after)
        else:
            for stop in offers.stops[:count]:
                _try_leg(layout, offers, stop, before, after)


@step
def accept_offer(layout: Layout, tour: Tour, offers: Offers, stop: int) -> None:
    """Add `stop` to the tour, and revise the other offers."""
    for target in layout.targets[span(layout.target_starts, stop)]:
        if tour.counts[target] == 0:
            _change_gains(layout, offers, target, -layout.weights[target])
    slot = add_stop(layout, tour, stop)
    if tour.covered[0] >= layout.need:
        return
    before, after, count = tour.stops[slot - 1], _following(tour.stops, slot), 0
    for index in range(offers.stops[-1]):
        other = offers.stops[index]
        if offers.gain[other] > 0:
            offers.stops[count] = other
            count += 1
            if offers.behind[other] == before:  # Its leg is gone.
                offers.added[other] = inf
                for leg in range(tour.stops[-1]):
                    _try_leg(layout, offers, other, tour.stops[leg], _following(tour.stops, leg))
            else:
                _try_leg(layout, offers, other, before, stop)
                _try_leg(layout, offers, other, stop, after)
    offers.stops[-1] = count


@inline_step
def _change_gains(layout: Layout, offers: Offers, target: int, weight: float) -> None:
    for stop in layout.coverers[span(layout.coverer_starts, target)]:
        offers.gain[stop] += weight


@inline_step
def _try_leg(layout: Layout, offers: Offers, stop: int, before: int, after: int) -> None:
    added = layout.costs[before, stop] + offers.costs_into[after, stop]
    added -= layout.costs[before, after]
    cheaper = added < offers.added[stop]
    offers.behind[stop] = before if cheaper else offers.behind[stop]
    offers.added[stop] = added if cheaper else offers.added[stop]


@inline_step
def _following(row: Ints, slot: int) -> int:
    return int(row[slot + 1 if slot + 1 < row[-1] else 0])
