"""Define `Matches`, the public result of matching photos to a plan."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas
import pandas as pd

from missions.matching.findings import Findings
from missions.matching.summary import summarise_match
from missions.progress import Progress, silent
from missions.result import input_errors
from missions.write.report import tables


class Matches:
    """`Matches` holds what a flight's photos show of a plan, and what is missing.

    `match` returns one.
    """

    def __init__(self, findings: Findings) -> None:
        self._findings = findings

    @property
    def summary(self) -> Mapping[str, Any]:
        """Return the counts of photos and of targets, and the share of the areas that is shown."""
        return summarise_match(self._findings)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Return the warnings, which name the unmatched files and the doubtful poses."""
        return self._findings.warnings

    @property
    def sightings(self) -> pd.DataFrame:
        """Return a row for each target in each photo, with its pixel, as in `matches.csv`."""
        return tables.tabulate_sightings(self._findings)

    @property
    def photos(self) -> geopandas.GeoDataFrame:
        """Return a row for each file, with its pose or with the reason why it was not matched."""
        return tables.tabulate_photos(self._findings)

    @property
    def targets(self) -> geopandas.GeoDataFrame:
        """Return a point for each of the plan's targets, with its `status` and its best photo."""
        return tables.tabulate_targets(self._findings)

    @property
    def missing(self) -> geopandas.GeoDataFrame:
        """Return the targets and the ground that no photo shows, each with its `reason`."""
        return tables.tabulate_missing(self._findings)

    def save(
        self, folder: str | os.PathLike[str], *, crops: bool = True, progress: Progress = silent
    ) -> list[Path]:
        """Write `matches.csv`, `photos.csv`, `missing.geojson` and `report.html`.

        Only the report's `crops` need the photos' pixels, and they take most of the time.
        """
        from missions.write.report.files import save_match

        with input_errors():
            return save_match(self._findings, Path(folder), crops, progress)

    def __repr__(self) -> str:
        return "<Matches: {photos} photos show {shown} of {targets} targets>".format(**self.summary)
