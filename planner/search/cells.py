"""Which visited stops lie near a place.

A mission visits one stop in a hundred, so a stop's nearest stops would seldom be on any trip.
Stops are therefore binned into cells, a few for each visit expected. A cell lists its nearest
cells, and keeps its visited stops in front of its others.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Floats, Ints
from planner.search.compiled import Record, Records, below, layout
from planner.steps import inline_step, step
from planner.travel import Motion, Travel

_CELLS_PER_VISIT = 8
_NEIGHBOURS = 96
MOST_FOUND = 48
FINDERS = 8

_CELL = layout(first=np.uint32, size=np.uint32, visited=np.uint32)
_NEIGHBOUR = layout(cell=np.uint32, distance=np.float32)
_SEAT = layout(cell=np.uint32, in_cell=np.uint32, in_roster=np.uint32)


class Cells(NamedTuple):
    cells: Records
    neighbours: Records
    """For each cell, the nearest cells in order."""
    members: Ints
    """The stops, cell by cell."""
    seats: Records
    """Where each stop stands in `members` and in `roster`."""
    roster: Ints
    """The visited stops in no order. The last entry is their number."""
    found: Ints
    """Rows for `find_visited` to answer in."""
    meter: Record


def build_cells(travel: Travel, expected_visits: float, meter: Record) -> Cells:
    stops = len(travel)
    count = min(stops, max(_NEIGHBOURS, int(_CELLS_PER_VISIT * expected_visits)))
    centres = np.sort(np.random.default_rng(0).permutation(stops)[:count])
    if travel.motion is not None:
        cell_of, nearest, distances = _bin_by_motion(travel.motion, centres)
    else:
        cell_of, nearest, distances = _bin_by_table(travel, centres)
    cell_of[centres] = np.arange(count)
    neighbours = np.zeros(nearest.shape, _NEIGHBOUR)
    neighbours["cell"], neighbours["distance"] = nearest, distances
    cells, seats = np.zeros(count, _CELL), np.zeros(stops, _SEAT)
    cells["size"] = np.bincount(cell_of, minlength=count)
    cells["first"] = np.cumsum(cells["size"]) - cells["size"]
    members = np.argsort(cell_of, kind="stable")
    seats["cell"], seats["in_cell"][members] = cell_of, np.arange(stops)
    roster, found = np.zeros(stops + 1, np.int64), np.zeros((FINDERS, MOST_FOUND), np.int64)
    return Cells(cells, neighbours, members, seats, roster, found, meter)


def _bin_by_motion(motion: Motion, centres: Ints) -> tuple[Ints, Ints, Floats]:
    # Climbing overlaps with level flight, so height counts for less than its rate suggests.
    vertical = 0.25 / motion.climb_rate + 0.25 / motion.descent_rate
    level = 1 / min(motion.speed, motion.top_speed)
    points = motion.points * (level, level, vertical)
    tree = KDTree(points[centres])
    distances, nearest = tree.query(tree.data, range(1, min(len(centres), _NEIGHBOURS) + 1))
    return tree.query(points)[1], nearest, distances


def _bin_by_table(travel: Travel, centres: Ints) -> tuple[Ints, Ints, Floats]:
    cell_of, nearest, distances = [], [], []
    for stops in np.array_split(np.arange(len(travel)), 1 + len(travel) // 256):
        rows = stops[:, None]
        costs = np.minimum(travel.between(rows, centres), travel.between(centres, rows))
        cell_of.append(costs.argmin(axis=1))
        costs = costs[np.isin(stops, centres)]
        nearest.append(np.argsort(costs, axis=1, kind="stable")[:, :_NEIGHBOURS])
        distances.append(np.take_along_axis(costs, nearest[-1], axis=1))
    return np.concatenate(cell_of), np.concatenate(nearest), np.concatenate(distances)


@inline_step
def visit_count(cells: Cells) -> int:
    return int(cells.roster[-1])


@inline_step
def any_visited(cells: Cells) -> int:
    return int(cells.roster[below(cells.meter, visit_count(cells))])


@inline_step
def any_near(cells: Cells, stop: int, reach: int) -> int:
    """A random stop, visited or not, of the `reach` cells nearest to `stop`."""
    rank = below(cells.meter, min(reach, cells.neighbours.shape[1]))
    cell = cells.cells[cells.neighbours[cells.seats[stop].cell, rank].cell]
    return int(cells.members[cell.first + below(cells.meter, cell.size)])


@inline_step
def find_visited(cells: Cells, stop: int, most: int, radius: float, row: int) -> int:
    """Put up to `most` visited stops in `found[row]`, roughly nearest first, and count them."""
    home, count = cells.seats[stop].cell, 0
    for rank in range(cells.neighbours.shape[1]):
        neighbour = cells.neighbours[home, rank]
        if neighbour.distance > radius or count == most:
            break
        cell = cells.cells[neighbour.cell]
        for member in range(min(cell.visited, most - count)):
            cells.found[row, count] = cells.members[cell.first + member]
            count += 1
    cells.meter.work += 5 + 3 * rank
    return count


@step
def mark_visited(cells: Cells, stop: int) -> None:
    cell = cells.cells[cells.seats[stop].cell]
    _reseat(cells, stop, np.int64(cell.first + cell.visited))
    cell.visited += 1
    cells.seats[stop].in_roster = visit_count(cells)
    cells.roster[visit_count(cells)] = stop
    cells.roster[-1] += 1


@step
def mark_unvisited(cells: Cells, stop: int) -> None:
    cell = cells.cells[cells.seats[stop].cell]
    cell.visited -= 1
    _reseat(cells, stop, np.int64(cell.first + cell.visited))
    cells.roster[-1] -= 1
    last, place = cells.roster[visit_count(cells)], cells.seats[stop].in_roster
    cells.roster[place], cells.seats[last].in_roster = last, place


@inline_step
def _reseat(cells: Cells, stop: int, place: np.int64) -> None:
    other, vacated = cells.members[place], cells.seats[stop].in_cell
    cells.members[vacated], cells.seats[other].in_cell = other, vacated
    cells.members[place], cells.seats[stop].in_cell = stop, place
