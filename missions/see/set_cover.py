"""Find the fewest sets that cover some elements, by local search with growing element weights.

After Gao, Yao, Weise and Li (2015): swap one set at a time, and make each element that stays bare
weigh more, until a smaller cover turns up.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np
from scipy import sparse

from _sightroute_kernel import lean_kernel
from planner.arrays import Bools, Ints

_STEPS_PER_SET = 150
_NONE, _ONE = cast(tuple[int, int], (np.int64(-1), np.int64(1)))
"""The constants are NumPy integers, as numba would compile each callee again for a literal."""


class _Cover(NamedTuple):
    """A `_Cover` is the search's state, with the table in compressed rows by set and by element."""

    set_starts: Ints
    set_elements: Ints
    element_starts: Ints
    element_sets: Ints
    chosen: Bools
    score: Ints
    """`score` is the weight that each set would newly cover or, if it is chosen, covers alone."""
    changed_at: Ints
    times_covered: Ints
    weight: Ints
    members: Ints
    """`members` lists the chosen sets. It and `bare` keep their length in their last entry."""
    bare: Ints
    """`bare` lists the uncovered elements, and `bare_slot` gives each one's place in that list."""
    bare_slot: Ints
    best: Bools


def solve_set_cover(sets: sparse.csr_array, work: float) -> Ints:
    """Return rows of `sets` that cover every column that any row does, in about `work` steps."""
    sets = sets[:, np.unique(sets.indices)]
    elements = sets.T.tocsr()
    set_count, element_count = sets.shape
    if not element_count:
        return np.empty(0, np.int64)
    cover = _Cover(
        set_starts=sets.indptr.astype(np.int64),
        set_elements=sets.indices.astype(np.int64),
        element_starts=elements.indptr.astype(np.int64),
        element_sets=elements.indices.astype(np.int64),
        chosen=np.zeros(set_count, bool),
        score=np.diff(sets.indptr).astype(np.int64),
        changed_at=np.zeros(set_count, np.int64),
        times_covered=np.zeros(element_count, np.int64),
        weight=np.ones(element_count, np.int64),
        members=np.zeros(set_count + 1, np.int64),
        bare=np.arange(element_count + 1),
        bare_slot=np.arange(element_count),
        best=np.zeros(set_count, bool),
    )
    _cover_greedily(cover, np.argsort(np.diff(elements.indptr), kind="stable"))
    size = cover.members[-1]
    work_per_step = size + sets.nnz**2 / set_count / element_count
    steps = int(min(work / work_per_step, _STEPS_PER_SET * size))
    _shrink(cover, np.random.default_rng(0).integers(2**31, size=steps + 1))
    return np.flatnonzero(cover.best)


@lean_kernel
def _cover_greedily(cover: _Cover, order: Ints) -> None:
    for element in order:
        if cover.times_covered[element] == 0:
            _add(cover, _pick_best_set(cover, element, _NONE))


@lean_kernel
def _shrink(cover: _Cover, draws: Ints) -> None:
    """Swap one set for each of the random `draws`, and keep the smallest cover found in `best`."""
    added = _NONE
    for step in range(len(draws)):
        while cover.bare[-1] == 0:
            for index in range(len(cover.best)):
                cover.best[index] = cover.chosen[index]
            _drop_cheapest(cover, added)
        if cover.members[-1] == 0:
            return
        dropped = _drop_cheapest(cover, added)
        added = _pick_best_set(cover, cover.bare[draws[step] % cover.bare[-1]], dropped)
        _add(cover, added)
        cover.changed_at[dropped] = cover.changed_at[added] = step + 1
        for slot in range(cover.bare[-1]):
            cover.weight[cover.bare[slot]] += 1
            _credit_others(cover, cover.bare[slot], added, _ONE)


@lean_kernel
def _pick_best_set(cover: _Cover, element: int, taboo: int) -> int:
    """Return the best-scoring set that covers `element`, avoiding `taboo`. The older wins a tie."""
    best = cover.element_sets[cover.element_starts[element]]
    for entry in range(cover.element_starts[element] + 1, cover.element_starts[element + 1]):
        other = cover.element_sets[entry]
        lead = cover.score[other] - cover.score[best]
        older = cover.changed_at[other] < cover.changed_at[best]
        if best == taboo or (other != taboo and (lead > 0 or (lead == 0 and older))):
            best = other
    return int(best)


@lean_kernel
def _add(cover: _Cover, added: int) -> None:
    for entry in range(cover.set_starts[added], cover.set_starts[added + 1]):
        element = cover.set_elements[entry]
        cover.times_covered[element] += 1
        if cover.times_covered[element] == 1:
            cover.bare[-1] -= 1
            last = cover.bare[cover.bare[-1]]
            cover.bare[cover.bare_slot[element]] = last
            cover.bare_slot[last] = cover.bare_slot[element]
            _credit_others(cover, element, added, -cover.weight[element])
        elif cover.times_covered[element] == 2:
            cover.score[_find_owner(cover, element)] -= cover.weight[element]
    cover.chosen[added] = True
    cover.members[cover.members[-1]] = added
    cover.members[-1] += 1


@lean_kernel
def _drop_cheapest(cover: _Cover, taboo: int) -> int:
    """Drop and return the chosen set that covers the least weight alone, avoiding `taboo`."""
    slot = 0
    for rival in range(1, cover.members[-1]):
        best, other = cover.members[slot], cover.members[rival]
        lead = cover.score[best] - cover.score[other]
        older = cover.changed_at[other] < cover.changed_at[best]
        if best == taboo or (other != taboo and (lead > 0 or (lead == 0 and older))):
            slot = rival
    dropped = cover.members[slot]
    cover.members[-1] -= 1
    cover.members[slot] = cover.members[cover.members[-1]]
    cover.chosen[dropped] = False
    for entry in range(cover.set_starts[dropped], cover.set_starts[dropped + 1]):
        element = cover.set_elements[entry]
        cover.times_covered[element] -= 1
        if cover.times_covered[element] == 0:
            cover.bare[cover.bare[-1]] = element
            cover.bare_slot[element] = cover.bare[-1]
            cover.bare[-1] += 1
            _credit_others(cover, element, dropped, cover.weight[element])
        elif cover.times_covered[element] == 1:
            cover.score[_find_owner(cover, element)] += cover.weight[element]
    return int(dropped)


@lean_kernel
def _credit_others(cover: _Cover, element: int, but: int, weight: int) -> None:
    """Add `weight` to the score of each set that covers `element`, except the set `but`."""
    for entry in range(cover.element_starts[element], cover.element_starts[element + 1]):
        if cover.element_sets[entry] != but:
            cover.score[cover.element_sets[entry]] += weight


@lean_kernel
def _find_owner(cover: _Cover, element: int) -> int:
    """Return the one chosen set that covers `element`."""
    entry = cover.element_starts[element]
    while not cover.chosen[cover.element_sets[entry]]:
        entry += 1
    return int(cover.element_sets[entry])
