"""Draw random instances of the thirteen families of Çal 2017 (3.1.1 and Table 1).

The thesis does not say how nodes are shared among neighbourhoods. Here they are shared evenly.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import distance

from planner.errors import ProblemError
from planner.instances.instance import Instance
from planner.instances.photo import photo_instance

_Range = tuple[int, int]

_NEIGHBOURHOODS: dict[str, list[_Range]] = {
    "1": [(0, 1000)],
    "4": [(0, 100), (900, 1000)],
    "5": [(0, 250), (400, 600), (750, 1000)],
    "6": [(200, 400), (500, 550), (800, 1000)],
    "7": [(0, 200), (200, 400), (400, 600), (600, 800), (800, 1000)],
    "8": [(0, 250), (200, 450), (300, 700), (500, 850), (925, 1000)],
}
"""A family's digit selects its neighbourhoods, each given as the range of both x and y."""

FAMILIES: dict[str, _Range] = {
    "1A": (50, 500),
    "1B": (250, 1000),
    "1C": (1000, 4000),
    "4A": (10, 250),
    "4B": (250, 750),
    "5A": (50, 500),
    "5B": (50, 2000),
    "6A": (10, 400),
    "6B": (300, 850),
    "7A": (50, 500),
    "7B": (500, 1000),
    "8A": (50, 500),
    "8B": (400, 800),
}
"""Each family draws its photo costs from this range."""


def generate(family: str | int, nodes: int, seed: int = 0) -> Instance:
    """Draw an instance of `nodes` nodes, node 0 included. `family` is a name, or from 1 to 13."""
    name = dict(enumerate(FAMILIES, 1)).get(family) if isinstance(family, int) else family
    if name not in FAMILIES:
        raise ProblemError(f"there is no family {family!r}; choose from {', '.join(FAMILIES)}")
    if nodes < 2:
        raise ProblemError(f"an instance needs at least 2 nodes, not {nodes}")
    rng = np.random.default_rng([seed, list(FAMILIES).index(name)])
    ranges = np.resize(_NEIGHBOURHOODS[name[0]], (nodes, 2))
    xy = rng.uniform(ranges[:, :1], ranges[:, 1:], (nodes, 2))
    apart = distance.cdist(xy, xy)
    sees = rng.random(apart.shape) < (1 - apart / apart.max()) ** 7  # Equation 14.
    costs = rng.uniform(*FAMILIES[name], nodes)
    return photo_instance(xy, costs, [np.flatnonzero(row).tolist() for row in sees])
