"""The steps of the scatter search: cut the tour at a short leg, and move the string beside it.

A leg is short if it is no longer than the shortest leg of the best tour. A tour without short legs
is therefore a better one, and the steps walk among tours with as few of them as they can find.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from _sightroute_kernel import lean_kernel
from planner.arrays import Floats, Ints
from planner.methods.frames.chance import Rng, below, uniform
from planner.methods.frames.cycle import copy_items, reverse
from planner.steps import inline_step

NONE = -1
JOLT_EVERY = 10
"""Steps per stop between moves of a string to a random place, which leave a closed plateau."""


class Walk(NamedTuple):
    """One chain's tours."""

    best: Ints
    shortest: Floats
    """One value: the shortest leg of `best`."""
    tour: Ints
    path: Ints
    """The tour cut open at a short leg, perhaps read backwards."""
    places: Ints
    """Room for a list of positions to draw from."""


class _Choice(NamedTuple):
    place: int
    short: int
    """The short legs that the move adds. It also removes the one at the cut."""
    leg: float
    """The shortest leg that it adds."""


@lean_kernel
def walk_on(forwards: Floats, backwards: Floats, walk: Walk, steps: int, rng: Rng) -> None:
    """Take `steps` steps, given the costs and their transpose. There are at least three stops."""
    size = len(walk.tour)
    for _ in range(steps):
        cut = _draw_short_leg(forwards, walk, rng)
        mirrored = uniform(rng) < 0.5
        costs, transposed = (backwards, forwards) if mirrored else (forwards, backwards)
        for index in range(size):
            position = cut - index if mirrored else cut + 1 + index - size
            walk.path[index] = walk.tour[position]
        if below(rng, JOLT_EVERY * size) == 0:
            last = below(rng, size - 2)
            _move_head(walk, last, last + 1 + below(rng, size - 2 - last))
        elif uniform(rng) < 0.5:
            _turn_head(costs, transposed, walk, rng)
        else:
            _reinsert_head(costs, transposed, walk, rng)
        for index in range(size):
            walk.tour[index] = walk.path[size - 1 - index if mirrored else index]


@inline_step
def _draw_short_leg(costs: Floats, walk: Walk, rng: Rng) -> int:
    """The position that a random short leg leaves. A tour that has none becomes the best."""
    size = len(walk.tour)
    while True:
        found, shortest = 0, np.inf
        for index in range(size):
            leg = costs[walk.tour[index], walk.tour[index + 1 - size]]
            shortest = min(shortest, leg)
            if leg <= walk.shortest[0]:
                walk.places[found] = index
                found += 1
        if found:
            return int(walk.places[below(rng, found)])
        walk.shortest[0] = shortest
        copy_items(walk.tour, walk.best, size)


@inline_step
def _turn_head(costs: Floats, transposed: Floats, walk: Walk, rng: Rng) -> None:
    """Give the path's first stop a long leg by reversing a head, if that adds no short legs.

    Insisting on that stop lets one with few long legs take them from stops that have many.
    """
    path, bar = walk.path, walk.shortest[0]
    choice, blink, inside = _Choice(NONE, 1, -np.inf), uniform(rng), 0
    for last in range(1, len(path) - 1):
        end, previous, following = path[last], path[last - 1], path[last + 1]
        inside += (costs[end, previous] <= bar) - (transposed[end, previous] <= bar)
        if costs[path[0], following] > bar:
            closing = costs[path[-1], end]
            short = inside + (closing <= bar) - (costs[end, following] <= bar)
            choice = _better(choice, _Choice(last, short, closing), blink, rng)
    if choice.place != NONE:
        reverse(path, 0, choice.place)


@inline_step
def _reinsert_head(costs: Floats, transposed: Floats, walk: Walk, rng: Rng) -> None:
    """Remove a head whose gap closes with a long leg, and put it where it fits best."""
    path, bar = walk.path, walk.shortest[0]
    found = 0
    for last in range(len(path) - 2):
        if costs[path[-1], path[last + 1]] > bar:
            walk.places[found] = last
            found += 1
    if not found:
        return
    last = walk.places[below(rng, found)]
    freed = costs[path[last], path[last + 1]] <= bar
    choice, blink = _Choice(NONE, 1, -np.inf), uniform(rng)
    for place in range(last + 1, len(path) - 1):
        before, after = path[place], path[place + 1]
        leg_in, leg_out = transposed[path[0], before], costs[path[last], after]
        short = (leg_in <= bar) + (leg_out <= bar) - freed - (costs[before, after] <= bar)
        choice = _better(choice, _Choice(place, short, min(leg_in, leg_out)), blink, rng)
    if choice.place != NONE:
        _move_head(walk, last, choice.place)


@inline_step
def _better(held: _Choice, rival: _Choice, blink: float, rng: Rng) -> _Choice:
    """The fewer short legs; then the longer new leg, unless that is overlooked in a blink."""
    if rival.short != held.short:
        return rival if rival.short < held.short else held
    return rival if rival.leg > held.leg and uniform(rng) >= blink else held


@inline_step
def _move_head(walk: Walk, last: int, place: int) -> None:
    """Move the path's stops up to position `last` behind position `place`."""
    reverse(walk.path, 0, last)
    reverse(walk.path, last + 1, place)
    reverse(walk.path, 0, place)
