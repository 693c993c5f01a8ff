"""The paths of legs: those that were refined are remembered, and the rest are found."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from _sightroute_kernel import lean_kernel
from missions.airspace.limits import Air, is_flyable
from missions.airspace.paths import Paths
from missions.airspace.space import Airspace
from planner.arrays import Bools, Floats

Ways = Mapping[bytes, Floats]
"""The vertices of paths that can be flown, by their two ends."""
_ANY_DIRECTION = np.sqrt([2, 3, 5])


def remember_ways(paths: Iterable[Floats]) -> Ways:
    """Index `paths` in both directions. Where both are given, each keeps its own."""
    paths = list(paths)
    both = [path[::-1] for path in paths] + paths
    return {path[0].tobytes() + path[-1].tobytes(): path for path in both}


def are_known(known: Ways, starts: Floats, ends: Floats) -> Bools:
    return np.array([pair.tobytes() in known for pair in np.hstack([starts, ends])], bool)


def find_legs(airspace: Airspace, known: Ways, starts: Floats, ends: Floats) -> Paths:
    """Return each leg as it is known, or else straight, or else as the airspace routes it."""
    pairs = np.stack([starts, ends], axis=1)
    paths = [known.get(pair.tobytes(), pair) for pair in pairs]
    new = np.flatnonzero(~are_known(known, starts, ends))
    straight = np.zeros(len(new), bool)
    _fill_flyable(airspace.arrays, pairs[new], straight)
    bent = new[~straight]
    # A leg and its reverse share one path.
    flipped = (starts[bent] - ends[bent]) @ _ANY_DIRECTION > 0
    wanted = np.where(flipped[:, None, None], pairs[bent, ::-1], pairs[bent])
    wanted, rows = np.unique(wanted, axis=0, return_inverse=True)
    found = airspace.legs(wanted[:, 0], wanted[:, 1])
    for leg, row, flip in zip(bent.tolist(), rows.tolist(), flipped.tolist(), strict=True):
        paths[leg] = found[row][::-1] if flip else found[row]
    return Paths.of(paths)


@lean_kernel
def _fill_flyable(air: Air, pairs: Floats, flyable: Bools) -> None:
    for i in range(len(pairs)):
        a, b = pairs[i, 0], pairs[i, 1]
        flyable[i] = is_flyable(air, a[0], a[1], a[2], b[0], b[1], b[2])
