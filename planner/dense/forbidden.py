"""Give forbidden legs a finite price, for methods that subtract costs and cannot use infinity."""

from __future__ import annotations

import numpy as np

from planner.arrays import Floats
from planner.errors import ProblemError


def price_forbidden(*tables: Floats) -> float:
    """Give forbidden legs, in place, a price above that of any answer without one; return it."""
    dearest = max(table.max(initial=0.0, where=np.isfinite(table)) for table in tables)
    price = 4.0 * (dearest + 1) * sum(map(len, tables))
    for table in tables:
        table[np.isinf(table)] = price
    return float(price)


def penalise_forbidden(costs: Floats) -> Floats:
    """Return `costs` with each forbidden leg finite, but dearer than any tour without one."""
    allowed = np.isfinite(costs)
    return np.where(allowed, costs, (costs.max(where=allowed, initial=0) + 1) * len(costs))


def check_avoided(avoided: bool) -> None:
    """Raise ProblemError unless the route has `avoided` every forbidden leg."""
    if not avoided:
        raise ProblemError(
            "no route was found that avoids the forbidden legs; allow more legs, "
            "leave out the stops that they cut off, or try another method"
        )
