"""Add the user's own columns to a table of targets."""

from __future__ import annotations

from collections.abc import Sequence

import geopandas
import pandas as pd

from missions.mission import Target


def with_attributes(
    table: geopandas.GeoDataFrame, targets: Sequence[Target]
) -> geopandas.GeoDataFrame:
    """Return `table`, which has a row for each target, with a column for each attribute.

    An attribute whose name is already a column of `table` gains the prefix `input_`.
    """
    theirs = pd.DataFrame([dict(target.attributes) for target in targets], table.index)
    taken, names = {*table.columns, *theirs.columns}, {}
    for name in (name for name in theirs.columns if name in table.columns):
        names[name] = name
        while names[name] in taken:
            names[name] = f"input_{names[name]}"
        taken.add(names[name])
    return table.join(theirs.rename(columns=names))
