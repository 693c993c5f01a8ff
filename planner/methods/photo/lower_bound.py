"""Solve the lower-bound model of Çal 2017, equations 15 to 19, which has no subtour constraints."""

from __future__ import annotations

from math import inf

import numpy as np
from scipy import sparse

from planner.dense.single_tour import SingleTour
from planner.methods.exact.model import add_columns, add_rows, choice_model, make_integer
from planner.methods.exact.network import build_network


def lower_bound(single: SingleTour, seconds: float = inf, nodes: int = 100) -> float:
    """Return the least cost of a cover by cycles, or a bound on it after `seconds` or `nodes`.

    Equation 18 does not tell the two directions of a leg apart, so a leg costs its cheaper one.
    """
    net = build_network(single, np.arange(len(single.stops)))
    highs = choice_model(net, 1, time_limit=float(seconds), mip_max_nodes=nodes, mip_rel_gap=0.0)
    place = sparse.eye_array(net.place_count, format="csr")
    add_rows(highs, place[[0] * net.place_count] - place, 0)  # One cycle leaves the start.
    legs = np.minimum(net.legs, net.legs.T)
    tails, heads = np.nonzero(np.triu(np.isfinite(legs)))
    add_columns(highs, legs[tails, heads], 0, 2, (place[tails] + place[heads]).T)
    make_integer(highs)
    highs.run()
    return max(float(highs.getInfo().mip_dual_bound), 0.0)
