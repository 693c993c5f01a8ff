"""The `match` command judges the photos that come back."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

import missions
from missions.cli.flags import flags_of, given
from missions.cli.plans import AsJson, MovedSurface, MovedTerrain, PlanFile
from missions.settings.photos import Matching


@flags_of(Matching, but={"photos"})
def match(
    plan: PlanFile,
    folders: Annotated[
        list[Path], typer.Argument(metavar="FOLDER...", help="The photos, at any depth.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to write.", rich_help_panel="Output")
    ] = Path("match"),
    no_crops: Annotated[
        bool,
        typer.Option(
            "--no-crops",
            metavar=" ",
            help="Leave the crops out of the report, and so decode no photo.",
            rich_help_panel="Output",
        ),
    ] = False,
    terrain: MovedTerrain = None,
    surface: MovedSurface = None,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Say which photo shows which target, and what is missing. The photos are never changed."""
    from missions.cli.progress import shown_progress
    from missions.cli.report import report_match
    from missions.write.report.files import check_match_folder

    check_match_folder(out)
    loaded = missions.load(plan, terrain=terrain or (), surface=surface or ())
    with shown_progress() as progress:
        matches = missions.match(loaded, folders, progress=progress, **given(Matching, flags))
        files = matches.save(out, crops=not no_crops, progress=progress)
    report_match(matches, out, files, as_json)
