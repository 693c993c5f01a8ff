"""Build or complete a covering tour at random (Pandiri 2019, 5.3.3, 5.3.5 and 5.4.6)."""

from __future__ import annotations

from planner.arrays import Ints
from planner.kernels.steps import inline_step, step
from planner.methods.covering.local_search import LocalSearch
from planner.methods.covering_tour import (
    CoverTables,
    Tour,
    add_stop,
    clear_tour,
    drop_redundant,
    is_feasible,
    recount_cover,
    span,
)
from planner.rng import Rng, below, shuffle

_BLIND_DRAWS = 5


@step
def build_tour(tables: CoverTables, tour: Tour, search: LocalSearch, rng: Rng) -> None:
    """Build a first tour of random uncovered cities, or of stops drawn for uncovered targets."""
    clear_tour(tables, tour)
    tour.taken[-1] = 0
    for target in search.targets[: _list_uncovered(tour, search.targets, rng)]:
        if tour.counts[target] == 0:
            stop = (
                target
                if search.substitutes.cities
                else _draw_covering_stop(tables, tour, target, rng)
            )
            add_stop(tables, tour, stop)


@step
def cover_remaining(tables: CoverTables, tour: Tour, search: LocalSearch, rng: Rng) -> None:
    """Cover each uncovered target by a random stop; by one in `tour.taken` only if it must be."""
    for target in search.targets[: _list_uncovered(tour, search.targets, rng)]:
        if tour.counts[target] == 0:
            add_stop(tables, tour, _draw_covering_stop(tables, tour, target, rng))


@inline_step
def _list_uncovered(tour: Tour, uncovered: Ints, rng: Rng) -> int:
    """Put the uncovered targets into `uncovered` in a random order, and return their number."""
    count = 0
    for target in range(len(tour.counts)):
        uncovered[count] = target
        count += tour.counts[target] == 0
    shuffle(rng, uncovered, count)
    return count


@inline_step
def _draw_covering_stop(tables: CoverTables, tour: Tour, target: int, rng: Rng) -> int:
    """Draw a stop that covers `target`, and that is not in `tour.taken` unless all such are."""
    coverers = tables.coverers[span(tables.coverer_starts, target)]
    first = below(rng, len(coverers))
    for offset in range(len(coverers)):
        stop, taken = coverers[(first + offset) % len(coverers)], False
        for index in range(tour.taken[-1]):
            taken |= tour.taken[index] == stop
        if not taken:
            return int(stop)
    return int(coverers[first])


@step
def add_random_stops(tables: CoverTables, tour: Tour, search: LocalSearch, rng: Rng) -> None:
    """Repair as SSNB does: add unvisited stops at random until all is covered, and then prune.

    Where stops are not the targets they far outnumber them, and a rare target would draw in half of
    all stops. There only the first few are drawn blindly, and the rest for an uncovered target.
    """
    recount_cover(tables, tour)
    added, most = 0, len(tour.visited) if search.substitutes.cities else _BLIND_DRAWS
    while added < most and not is_feasible(tables, tour):
        stop = below(rng, len(tour.visited))
        if not tour.visited[stop]:
            add_stop(tables, tour, stop)
            added += 1
    tour.taken[-1] = 0
    cover_remaining(tables, tour, search, rng)
    drop_redundant(tables, tour)
