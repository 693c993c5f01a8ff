"""The commands `check` and `export` read a plan and make no new one."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Annotated

import typer

import missions

PlanFile = Annotated[Path, typer.Argument(metavar="PLAN", help="A mission.geojson, or its folder.")]
MovedTerrain = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="The terrain, if it has moved. May repeat."),
]
MovedSurface = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="The surface model, if it has moved.")
]
AsJson = Annotated[
    bool,
    typer.Option(
        "--json", metavar=" ", help="Print the report as one JSON object.", rich_help_panel="Output"
    ),
]


def check(
    plan: PlanFile,
    terrain: MovedTerrain = None,
    surface: MovedSurface = None,
    as_json: AsJson = False,
) -> None:
    """Verify a plan against the terrain and all its limits. Exit status 1 means faults."""
    from missions.check.faults import CHANGED_HEIGHTS, find_faults
    from missions.cli.progress import shown_progress
    from missions.cli.report import report_faults
    from missions.plan_file import load

    mission = load(plan, terrain or (), surface or ())
    with shown_progress():
        faults, changed = find_faults(mission), mission.terrain.changed()
    report_faults(faults, [CHANGED_HEIGHTS] * changed, as_json)
    raise typer.Exit(1 if faults else 0)


def export(
    plan: PlanFile,
    to: Annotated[
        list[str],
        typer.Option(
            metavar="FORMAT,...",
            help="qgc-px4, qgc-ardupilot, waypoints, dji-pilot, dji-fly (unofficial), litchi, "
            "gpkg, map, kml, picture or briefing.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write. Default: beside the plan.")
    ] = None,
    terrain: MovedTerrain = None,
    surface: MovedSurface = None,
    as_json: AsJson = False,
) -> None:
    """Write flight files, one for each sortie, or make the map or the KML again."""
    from missions.cli.report import report_export

    loaded = missions.load(plan, terrain=terrain or (), surface=surface or ())
    out = out or (plan if plan.is_dir() else plan.parent)
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as cautions:
        files = loaded.export(out, to)
    report_export(out, files, [str(caution.message) for caution in cautions or ()], as_json)
