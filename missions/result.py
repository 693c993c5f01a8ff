"""Define `Plan`, the public face of a finished mission."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas

from missions import plan_file
from missions.check.faults import CHANGED_HEIGHTS, find_faults
from missions.errors import InputError
from missions.mission import Mission
from missions.pipeline import refuse_faults
from missions.write import folder as output
from missions.write.attributes import with_attributes
from missions.write.flights.formats import flight_formats
from planner import PlannerError
from terrain import TerrainError

Folder = str | os.PathLike[str]

_COLUMNS = {
    "sortie": [
        "drone",
        "sortie",
        "launch",
        "start_s",
        "duration_s",
        "altitudes_m",
        "times_s",
        "speeds_m_s",
    ],
    "photo": [
        "drone",
        "sortie",
        "time_s",
        "altitude_m",
        "yaw_deg",
        "pitch_deg",
        "fov_deg",
        "targets",
        "on_the_move",
        "id",
    ],
    "target": ["id", "seen", "reason", "weight", "attributes"],
    "gap": ["name"],
}


class Plan:
    """A `Plan` is the result of `plan`, `sweep`, `replan` or `load`. Jupyter shows its map."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission

    @property
    def summary(self) -> Mapping[str, Any]:
        """Return counts, times in seconds and distances in metres, for the fleet and each drone."""
        return self._mission.summary

    @property
    def warnings(self) -> tuple[str, ...]:
        """Return what a pilot should read before flying."""
        return self._mission.warnings

    @property
    def terrain(self) -> str:
        """Return a line that gives the cell size, surface or bare earth, unit and datum."""
        return self._mission.terrain.description

    @property
    def settings(self) -> Mapping[str, Any]:
        """Return every setting that the plan was made for, defaults included."""
        return self._mission.settings.model_dump(mode="json")

    @property
    def sorties(self) -> geopandas.GeoDataFrame:
        """Return a line for each sortie, with each vertex's altitude, time and commanded speed."""
        return self._features("sortie")

    @property
    def photos(self) -> geopandas.GeoDataFrame:
        """Return a point for each photo, with the camera's angles and the ids of its targets."""
        return self._features("photo")

    @property
    def targets(self) -> geopandas.GeoDataFrame:
        """Return a point for each input target, with `seen` and, if it is not, the `reason`.

        The input's own columns follow. One that has the name of ours gains the prefix `input_`.
        With structures, several views or a pixel size for each target, there are also `gsd_cm`,
        `views_deg` and `walls`.
        """
        settings, targets = self._mission.settings, self._mission.targets
        is_inspection = any(each.is_many_sided(settings) or each.max_gsd_cm for each in targets)
        absent: dict[str, object] = {"gsd_cm": None, "views_deg": (), "walls": ()}
        return with_attributes(self._features("target", **absent if is_inspection else {}), targets)

    @property
    def gaps(self) -> geopandas.GeoDataFrame:
        """Return the ground of the areas that no photo shows."""
        return self._features("gap")

    def check(self) -> list[str]:
        """Return each limit that the plan breaks and each untrue claim in it, with its place.

        A `UserWarning` says if the terrain has changed since the plan was made.
        """
        with input_errors():
            faults = find_faults(self._mission)
            if self._mission.terrain.changed():
                warnings.warn(CHANGED_HEIGHTS, stacklevel=2)
            return [str(fault) for fault in faults]

    def save(self, folder: Folder, *, picture: bool = False) -> list[Path]:
        """Write the plan file, the KML, the map, and the formats that it was planned to `export`.

        They replace all that an earlier plan left in `folder`; on any failure, none does.
        """
        formats = self._mission.settings.export
        with input_errors():
            self._vet(formats)
            return output.save(self._mission, folder, formats, picture)

    def export(self, folder: Folder, to: str | Sequence[str]) -> list[Path]:
        """Write flight files, or `gpkg`, `map`, `kml`, `picture` or `briefing`.

        A `UserWarning` says if the plan could not be checked for want of its terrain, or if a
        format that it was not planned for takes longer to fly, and how long.
        """
        formats = output.formats_named(to)
        with input_errors():
            self._vet(formats)
            if "gpkg" in formats and not self._mission.terrain.at_hand:
                caution = "the terrain is not at hand, so the GeoPackage has no footprints"
                warnings.warn(caution, stacklevel=2)
            return output.export(self._mission, folder, formats)

    def __repr__(self) -> str:
        mission = self._mission
        seen = sum(target.seen for target in mission.targets)
        landed_s = max((sortie.times_s[-1] for sortie in mission.sorties), default=0)
        return (
            f"<Plan: {len(mission.sorties)} sorties, {len(mission.photos)} photos, "
            f"{seen} of {len(mission.targets)} targets seen, landed after {landed_s:.0f} s>"
        )

    def _repr_html_(self) -> str:
        from missions.write.map.page import notebook_html

        return notebook_html(self._mission)

    def _vet(self, formats: Sequence[str]) -> None:
        """Refuse a plan that is unsafe or does not fit the flight `formats`, and issue cautions.

        A plan file may have been edited, so it is checked before any flight file is made.
        """
        if not flight_formats(formats):
            return
        output.refuse_misfits(self._mission, formats)
        cautions = list(output.list_cautions(self._mission, formats))
        if self._mission.terrain.at_hand:
            refuse_faults(self._mission)
        else:
            cautions.append("the terrain is not at hand, so the plan was not checked")
        for caution in cautions:
            warnings.warn(caution, stacklevel=3)

    def _features(self, kind: str, **more: object) -> geopandas.GeoDataFrame:
        """Return the plan file's features of one `kind` as a table.

        `more` names further columns, each with the value of a feature that has none.
        """
        absent = {"reason": None, "speeds_m_s": None, "on_the_move": False, **more}
        features = [f for f in plan_file.features(self._mission) if f["properties"]["kind"] == kind]
        for properties in (feature["properties"] for feature in features):
            if times_s := properties.get("times_s"):
                properties |= {"start_s": times_s[0], "duration_s": times_s[-1] - times_s[0]}
            properties |= absent | properties
        columns = [*_COLUMNS[kind], *more, "geometry"]
        return geopandas.GeoDataFrame.from_features(features, 4326, columns)


@contextmanager
def input_errors() -> Iterator[None]:
    """Raise the errors of `terrain` and `planner` as `InputError`, so users catch only ours."""
    try:
        yield
    except (TerrainError, PlannerError) as error:
        raise InputError(str(error)) from error
