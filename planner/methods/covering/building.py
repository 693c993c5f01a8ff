"""Ways to complete a covering tour at random (Pandiri 2019, 5.3.3, 5.3.5 and 5.4.6)."""

from __future__ import annotations

from planner.arrays import Ints
from planner.methods.covering.exchanges import Exchanges
from planner.methods.frames.cover import (
    Layout,
    Tour,
    add_stop,
    clear,
    drop_redundant,
    is_feasible,
    recount,
    span,
)
from planner.rng import Rng, below, shuffle
from planner.steps import inline_step, step

_BLIND_DRAWS = 5


@step
def build(layout: Layout, tour: Tour, exchanges: Exchanges, rng: Rng) -> None:
    """A first tour, of random uncovered cities."""
    clear(layout, tour)
    tour.taken[-1] = 0
    for target in exchanges.targets[: _list_bare(tour, exchanges.targets, rng)]:
        if tour.counts[target] == 0:
            stop = target if exchanges.stand_ins.cities else _draw(layout, tour, target, rng)
            add_stop(layout, tour, stop)


@step
def cover_bare_targets(layout: Layout, tour: Tour, exchanges: Exchanges, rng: Rng) -> None:
    """Cover each bare target by a random stop; by one in `tour.taken` only as a last resort."""
    for target in exchanges.targets[: _list_bare(tour, exchanges.targets, rng)]:
        if tour.counts[target] == 0:
            add_stop(layout, tour, _draw(layout, tour, target, rng))


@inline_step
def _list_bare(tour: Tour, bare: Ints, rng: Rng) -> int:
    """Put the bare targets into `bare` in a random order, and return their number."""
    count = 0
    for target in range(len(tour.counts)):
        bare[count] = target
        count += tour.counts[target] == 0
    shuffle(rng, bare, count)
    return count


@inline_step
def _draw(layout: Layout, tour: Tour, target: int, rng: Rng) -> int:
    coverers = layout.coverers[span(layout.coverer_starts, target)]
    first = below(rng, len(coverers))
    for offset in range(len(coverers)):
        stop, taken = coverers[(first + offset) % len(coverers)], False
        for index in range(tour.taken[-1]):
            taken |= tour.taken[index] == stop
        if not taken:
            return int(stop)
    return int(coverers[first])


@step
def add_random_stops(layout: Layout, tour: Tour, exchanges: Exchanges, rng: Rng) -> None:
    """SSNB's repair: add unvisited stops, whatever they cover, until no target is bare; then prune.

    Where stops are not the targets they far outnumber them, and a rare target would draw in half of
    all stops. There only the first few are drawn blindly, and the rest for a bare target.
    """
    recount(layout, tour)
    added, most = 0, len(tour.visited) if exchanges.stand_ins.cities else _BLIND_DRAWS
    while added < most and not is_feasible(layout, tour):
        stop = below(rng, len(tour.visited))
        if not tour.visited[stop]:
            add_stop(layout, tour, stop)
            added += 1
    tour.taken[-1] = 0
    cover_bare_targets(layout, tour, exchanges, rng)
    drop_redundant(layout, tour)
