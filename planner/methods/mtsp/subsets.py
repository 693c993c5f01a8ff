"""Try every order and every split of a few cities, by dynamic programming over their subsets.

A subset is a number whose bit i stands for city i.
"""

from __future__ import annotations

from math import inf

import numpy as np

from _sightroute_kernel import kernel
from planner.arrays import Floats, Ints
from planner.slices import Steps

_SUBSETS_A_STEP = 512


class Orders:
    """`Orders` finds the shortest path through each subset (Held and Karp).

    City i is node i + 1 of `costs`. `fill` must run to its end before the other methods are called.
    """

    def __init__(self, costs: Floats) -> None:
        self._costs = costs
        self._ending_at = np.full((2 ** (len(costs) - 1), len(costs) - 1), inf)

    def fill(self) -> Steps:
        count = len(self._ending_at)
        for first in range(1, count, _SUBSETS_A_STEP):
            _extend(self._costs, self._ending_at, first, min(first + _SUBSETS_A_STEP, count))
            yield first / count

    def lengths(self) -> Floats:
        """Return each subset's length, with the leg to the end. The empty one's is infinite."""
        return np.asarray((self._ending_at + self._costs[1:, 0]).min(axis=1, initial=inf))

    def best(self, subset: int) -> list[int]:
        """Return the cities of `subset` in their best order."""
        order, following = [], 0
        while subset:
            inside = np.flatnonzero(subset >> np.arange(len(self._costs)) & 1)
            lengths = self._ending_at[subset, inside] + self._costs[inside + 1, following]
            order.append(int(inside[lengths.argmin()]))
            subset, following = subset ^ (1 << order[-1]), order[-1] + 1
        return order[::-1]


def split(lengths: list[Floats], longest: bool, shares: list[int]) -> Steps:
    """Append to `shares` each salesman's subset in the best split of all the cities.

    `lengths[k][subset]` is what salesman k takes over a subset. The best split has the least sum of
    those, or with `longest` the least maximum.
    """
    count = len(lengths[0])
    best, choices = lengths[0], [np.arange(count)]
    for salesman, own in enumerate(lengths[1:], 1):
        joint, choice = np.full(count, inf), np.zeros(count, np.int64)
        # The last salesman completes the whole set, and no other.
        for first in range(
            count - 1 if salesman == len(lengths) - 1 else 0, count, _SUBSETS_A_STEP
        ):
            _share(best, own, longest, joint, choice, first, min(first + _SUBSETS_A_STEP, count))
            yield (salesman + first / count) / (len(lengths) + 1)
        best = joint
        choices.append(choice)
    left = count - 1
    for choice in reversed(choices):
        shares.insert(0, int(choice[left]))
        left ^= shares[0]


@kernel
def _extend(costs: Floats, ending_at: Floats, first: int, last: int) -> None:
    """Find for the subsets `first:last` the shortest path that ends at each of their cities."""
    cities = len(costs) - 1
    for subset in range(first, last):
        for city in range(cities):
            if subset >> city & 1:
                rest = subset ^ (1 << city)
                least = inf if rest else costs[0, city + 1]
                for before in range(cities):
                    least = min(least, ending_at[rest, before] + costs[before + 1, city + 1])
                ending_at[subset, city] = least


@kernel
def _share(
    others: Floats, own: Floats, longest: bool, joint: Floats, choice: Ints, first: int, last: int
) -> None:
    """Find the best part of each subset for one more salesman to take from the others."""
    for subset in range(first, last):
        part, least, best = subset, inf, 0
        while True:
            rest = others[subset ^ part]
            cost = max(rest, own[part]) if longest else rest + own[part]
            if cost < least:
                least, best = cost, part
            if part == 0:
                break
            part = (part - 1) & subset
        joint[subset], choice[subset] = least, best
