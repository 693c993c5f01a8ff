"""Hold the places where a drone might stop, with the goals that each would cover."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy import sparse

from planner.arrays import Bools, Floats, Ints

NO_LANE = -1


@dataclass(frozen=True, eq=False)
class Stops:
    """`Stops` are a table of candidate stops, in which each field has a row for each stop."""

    points: Floats
    payloads: Ints
    """`payloads` holds the number of the payload for which each row of `covers` is worked out."""
    covers: sparse.csr_array
    """`covers` says, as stops x goals, which goals each stop covers."""
    allowed: Bools
    """`allowed` says, as stops x bases, from which bases each stop may be visited."""
    movable: Bools
    photos: Floats
    """`photos` holds the number of photos at each stop, an estimate until they are aimed."""
    lanes: Ints
    """`lanes` holds the number of the lane's path that is flown from each stop, or `NO_LANE`."""

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Ints | Bools) -> Stops:
        return Stops(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __add__(self, other: Stops) -> Stops:
        pairs = ([getattr(both, field.name) for both in (self, other)] for field in fields(self))
        return Stops(
            *(
                sparse.vstack(pair, "csr") if sparse.issparse(pair[0]) else np.concatenate(pair)
                for pair in pairs
            )
        )

    @property
    def covered(self) -> Bools:
        """Tell for each goal whether any of these stops covers it."""
        return np.bincount(self.covers.indices, minlength=self.covers.shape[1]) > 0


def build_incidence(rows: Sequence[Ints], width: int) -> sparse.csr_array:
    """Return a boolean table that is true in the listed columns of each row."""
    columns = np.concatenate([np.empty(0, np.int64), *rows])
    starts = np.cumsum([0, *map(len, rows)])
    return sparse.csr_array((np.ones(len(columns), bool), columns, starts), (len(rows), width))


def keep_entries(covers: sparse.csr_array, entries: Bools) -> sparse.csr_array:
    """Return `covers` with only those of its stored `entries` that are marked."""
    starts = np.r_[0, entries.cumsum()][covers.indptr]
    return sparse.csr_array((covers.data[entries], covers.indices[entries], starts), covers.shape)


def find_nearest_rows(covers: sparse.csr_array, away_m: Floats) -> tuple[Ints, Ints]:
    """Return the goals that are covered, and for each the row of its nearest stop.

    `away_m` has a distance for each stored entry of `covers`.
    """
    order = np.lexsort([away_m, covers.indices])
    goals, first = np.unique(covers.indices[order], return_index=True)
    return goals.astype(np.int64), row_numbers(covers)[order[first]]


def row_numbers(covers: sparse.csr_array) -> Ints:
    """Return the row of each stored entry."""
    return np.repeat(np.arange(covers.shape[0]), np.diff(covers.indptr))
