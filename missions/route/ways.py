"""Remember the paths of the legs that were refined, and find the rest."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from missions.airspace.paths import Paths
from missions.airspace.space import Airspace
from planner.arrays import Bools, Floats

Ways = Mapping[bytes, Floats]
"""`Ways` hold the vertices of paths that can be flown, keyed by their airspace and two ends."""
_ANY_DIRECTION = np.sqrt([2, 3, 5])


def remember_ways(paths: Iterable[tuple[Airspace, Floats]]) -> Ways:
    """Index `paths` in both directions. Where both are given, each keeps its own."""
    paths = list(paths)
    both = [(airspace, path[::-1]) for airspace, path in paths] + paths
    return {airspace.key + path[[0, -1]].tobytes(): path for airspace, path in both}


def are_known(airspace: Airspace, known: Ways, starts: Floats, ends: Floats) -> Bools:
    pairs = np.hstack([starts, ends])
    return np.array([airspace.key + pair.tobytes() in known for pair in pairs], bool)


def find_legs(airspace: Airspace, known: Ways, starts: Floats, ends: Floats) -> Paths:
    """Return each leg as it is known, or else straight, or else as the airspace routes it."""
    pairs = np.stack([starts, ends], axis=1)
    paths = [known.get(airspace.key + pair.tobytes(), pair) for pair in pairs]
    new = np.flatnonzero(~are_known(airspace, known, starts, ends))
    bent = new[~airspace.allows(starts[new], ends[new])]
    # A leg and its reverse share one path.
    flipped = (starts[bent] - ends[bent]) @ _ANY_DIRECTION > 0
    wanted = np.where(flipped[:, None, None], pairs[bent, ::-1], pairs[bent])
    wanted, rows = np.unique(wanted, axis=0, return_inverse=True)
    found = airspace.legs(wanted[:, 0], wanted[:, 1])
    for leg, row, flip in zip(bent.tolist(), rows.tolist(), flipped.tolist(), strict=True):
        paths[leg] = found[row][::-1] if flip else found[row]
    return Paths.of(paths)
