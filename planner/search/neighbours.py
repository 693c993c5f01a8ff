"""Find the visited stops that lie near a given stop.

A mission visits one stop in a hundred, so a stop's nearest stops would seldom be on any trip.
Stops are therefore binned into cells, a few for each visit expected. A cell lists its nearest
cells, and keeps its visited stops in front of its others.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Floats, Ints
from planner.kernels.records import Record, Records, below, layout
from planner.kernels.steps import inline_step, step
from planner.search.parameters import NEIGHBOURHOOD
from planner.travel import Motion, Travel

MOST_FOUND = 48
"""One call of `find_visited` finds at most this many stops."""
_RESULT_ROWS = 8

_CELL = layout(first=np.uint32, stops=np.uint32, visited=np.uint32)
_NEIGHBOUR = layout(cell=np.uint32, distance=np.float32)
_SLOT = layout(cell=np.uint32, in_cell=np.uint32, in_visited=np.uint32)


class Cells(NamedTuple):
    """`Cells` holds the stops binned into cells, and tracks which of them are visited."""

    cells: Records
    """A cell owns `stops` entries of `members` from `first`, with its `visited` ones in front."""
    neighbours: Records
    """`neighbours`, (cells, listed cells), holds each cell's nearest cells in order."""
    members: Ints
    """`members`, (stops,), holds the stops cell by cell."""
    slots: Records
    """`slots`, (stops,), holds each stop's cell and its indices in `members` and `visited`."""
    visited: Ints
    """`visited`, (stops + 1,), lists the visited stops in no order. Its last entry counts them."""
    found: Ints
    """`find_visited` answers in a row of this table, so that several answers can be in use."""
    rng: Record
    meter: Record


def build_cells(travel: Travel, expected_visits: float, rng: Record, meter: Record) -> Cells:
    """Return cells centred on stops drawn at random, with no stop visited."""
    stops = len(travel)
    wanted = int(NEIGHBOURHOOD.cells_per_visit * expected_visits)
    count = min(stops, max(NEIGHBOURHOOD.listed_cells, wanted))
    centres = np.sort(np.random.default_rng(0).permutation(stops)[:count])
    if travel.motion is not None:
        cell_of, nearest, distances = _bin_by_motion(travel.motion, centres)
    else:
        cell_of, nearest, distances = _bin_by_table(travel, centres)
    cell_of[centres] = np.arange(count)
    neighbours = np.zeros(nearest.shape, _NEIGHBOUR)
    neighbours["cell"], neighbours["distance"] = nearest, distances
    cells, slots = np.zeros(count, _CELL), np.zeros(stops, _SLOT)
    cells["stops"] = np.bincount(cell_of, minlength=count)
    cells["first"] = np.cumsum(cells["stops"]) - cells["stops"]
    members = np.argsort(cell_of, kind="stable")
    slots["cell"], slots["in_cell"][members] = cell_of, np.arange(stops)
    visited, found = np.zeros(stops + 1, np.int64), np.zeros((_RESULT_ROWS, MOST_FOUND), np.int64)
    return Cells(cells, neighbours, members, slots, visited, found, rng, meter)


def _bin_by_motion(motion: Motion, centres: Ints) -> tuple[Ints, Ints, Floats]:
    """Return each stop's cell, and each cell's nearest cells with their distances."""
    # Climbing overlaps with level flight, so height counts for less than its rate suggests.
    vertical = 0.25 / motion.climb_rate + 0.25 / motion.descent_rate
    level = 1 / min(motion.speed, motion.top_speed)
    points = motion.points * (level, level, vertical)
    tree = KDTree(points[centres])
    listed = min(len(centres), NEIGHBOURHOOD.listed_cells)
    distances, nearest = tree.query(tree.data, range(1, listed + 1))
    return tree.query(points)[1], nearest, distances


def _bin_by_table(travel: Travel, centres: Ints) -> tuple[Ints, Ints, Floats]:
    """Return what `_bin_by_motion` does, but measured by the cheaper direction of each leg."""
    cell_of, nearest, distances = [], [], []
    for stops in np.array_split(np.arange(len(travel)), 1 + len(travel) // 256):
        rows = stops[:, None]
        costs = np.minimum(travel.between(rows, centres), travel.between(centres, rows))
        cell_of.append(costs.argmin(axis=1))
        costs = costs[np.isin(stops, centres)]
        nearest.append(np.argsort(costs, axis=1, kind="stable")[:, : NEIGHBOURHOOD.listed_cells])
        distances.append(np.take_along_axis(costs, nearest[-1], axis=1))
    return np.concatenate(cell_of), np.concatenate(nearest), np.concatenate(distances)


@inline_step
def count_visits(cells: Cells) -> int:
    return int(cells.visited[-1])


@inline_step
def draw_visited(cells: Cells) -> int:
    return int(cells.visited[below(cells.rng, count_visits(cells))])


@inline_step
def draw_near(cells: Cells, stop: int) -> int:
    """Draw a stop, visited or not, from the cells nearest to `stop`."""
    rank = below(cells.rng, min(NEIGHBOURHOOD.near_cells, cells.neighbours.shape[1]))
    cell = cells.cells[cells.neighbours[cells.slots[stop].cell, rank].cell]
    return int(cells.members[cell.first + below(cells.rng, cell.stops)])


@inline_step
def find_visited(cells: Cells, stop: int, most: int, radius: float, row: int) -> int:
    """Put up to `most` visited stops in `found[row]`, roughly nearest first, and count them.

    They lie in the cells whose centres are within a cost of `radius` of the centre of `stop`'s own.
    """
    home, count = cells.slots[stop].cell, 0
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
    cell = cells.cells[cells.slots[stop].cell]
    _swap_into_slot(cells, stop, np.int64(cell.first + cell.visited))
    cell.visited += 1
    cells.slots[stop].in_visited = count_visits(cells)
    cells.visited[count_visits(cells)] = stop
    cells.visited[-1] += 1


@step
def mark_unvisited(cells: Cells, stop: int) -> None:
    cell = cells.cells[cells.slots[stop].cell]
    cell.visited -= 1
    _swap_into_slot(cells, stop, np.int64(cell.first + cell.visited))
    cells.visited[-1] -= 1
    last, place = cells.visited[count_visits(cells)], cells.slots[stop].in_visited
    cells.visited[place], cells.slots[last].in_visited = last, place


@inline_step
def _swap_into_slot(cells: Cells, stop: int, place: np.int64) -> None:
    """Swap `stop` with the stop at the index `place` of `cells.members`."""
    other, vacated = cells.members[place], cells.slots[stop].in_cell
    cells.members[vacated], cells.slots[other].in_cell = other, vacated
    cells.members[place], cells.slots[stop].in_cell = stop, place
