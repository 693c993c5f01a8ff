"""A proof that no tour has a longer shortest leg."""

from __future__ import annotations

from collections import Counter

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from planner.arrays import Bools, Floats
from planner.run import Run

_STALLED_ROUNDS = 3
_PROOF_S_PER_LEG = 3e-7


class Proof:
    """Tries once, for each value at which the search stalls, to show that none is higher."""

    def __init__(self, costs: Floats, run: Run) -> None:
        self.costs, self.run = costs, run
        self.rounds_at: Counter[float] = Counter()
        self.holds = False

    def attempt(self, shortest: float) -> bool:
        self.rounds_at[shortest] += 1
        has_time = self.run.remaining_s > _PROOF_S_PER_LEG * self.costs.size
        if self.rounds_at[shortest] == _STALLED_ROUNDS and has_time:
            self.holds = not may_hold_tour(self.costs > shortest)
        return self.holds


def may_hold_tour(usable: Bools) -> bool:
    """False if the usable legs cannot even give each stop its way in and its way out.

    Where every leg can be used both ways, a tour and its reverse give each stop two of each, and
    asking for two rules out going there and straight back.
    """
    size = len(usable)
    usable = usable & ~np.eye(size, dtype=bool)
    degree = 2 if (usable == usable.T).all() else 1
    ends = np.full((1, size), degree, np.int32)
    blocks = [sparse.csr_array(block, dtype=np.int32) for block in (ends, usable, ends.T)]
    flow = sparse.block_diag(blocks, format="csr")
    # Source, stops left, stops reached and sink, in that order: each block feeds the next layer.
    nodes = 2 * size + 2
    graph = sparse.csr_array(
        (flow.data, flow.indices + 1, np.append(flow.indptr, flow.nnz).astype(flow.indptr.dtype)),
        shape=(nodes, nodes),
    )
    return bool(maximum_flow(graph, 0, nodes - 1).flow_value == degree * size)
