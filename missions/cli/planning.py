"""The commands that make a plan: `plan`, `sweep` and `replan`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import missions
from missions.cli.flags import flags_of, given
from missions.cli.plans import MovedSurface, MovedTerrain, PlanFile
from missions.errors import InputError
from missions.settings.changes import FIXED, Changes
from missions.settings.request import Request

if TYPE_CHECKING:
    from missions import Plan

_DEFAULT_OUT = Path("mission")

MissionFile = Annotated[
    Path | None, typer.Argument(metavar="MISSION.toml", help="Settings; flags take their place.")
]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help=f"Where to write. Default: {_DEFAULT_OUT}.", rich_help_panel="Output"
    ),
]
Picture = Annotated[
    bool,
    typer.Option(
        "--picture", metavar=" ", help="Also write the map as map.png.", rich_help_panel="Output"
    ),
]


@flags_of(Request)
def plan(
    mission: MissionFile = None, out: Out = None, picture: Picture = False, **flags: Any
) -> None:
    """Choose viewpoints, routes and drones, and write the plan, a KML and a map."""
    out, picture = _output(mission, out, picture)
    make_and_save(partial(missions.plan, mission, **given(Request, flags)), out, picture)


@flags_of(Request, but={"choose_launch", "sample"})
def sweep(
    mission: MissionFile = None,
    out: Out = None,
    picture: Picture = False,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="A Dask scheduler. Default: the local cores.",
            rich_help_panel="Solver",
        ),
    ] = None,
    **flags: Any,
) -> None:
    """Split a region among its launch sites and plan them in parallel. Run again to resume."""
    out, picture = _output(mission, out, picture)
    make = partial(missions.sweep, mission, sectors=out / "sectors", scheduler=scheduler)
    make_and_save(partial(make, **given(Request, flags)), out, picture)


@flags_of(Changes, but=FIXED, show_defaults=False)
def replan(
    plan: PlanFile,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to write.", rich_help_panel="Output")
    ],
    picture: Picture = False,
    terrain: MovedTerrain = None,
    surface: MovedSurface = None,
    **flags: Any,
) -> None:
    """Plan what remains after some sorties were flown. Settings left out keep the plan's values."""
    if (
        out.resolve() in (plan.resolve(), plan.resolve().parent)
        and (out / "mission.geojson").exists()
    ):
        raise InputError(f"--out {out} holds the plan that was flown; give another folder")
    earlier = missions.load(plan, terrain=terrain or (), surface=surface or ())
    make_and_save(partial(missions.replan, earlier, **given(Changes, flags)), out, picture)


def make_and_save(make: Callable[..., Plan], out: Path, picture: bool) -> None:
    from missions.cli.progress import shown_progress
    from missions.cli.report import report
    from missions.write.folder import check_folder

    check_folder(out, picture=picture)
    with shown_progress() as progress:
        made = make(progress=progress)
        progress("Writing", 0)
        files = made.save(out, picture=picture)
    report(made, out, files)


def _output(mission: Path | None, out: Path | None, picture: bool) -> tuple[Path, bool]:
    from missions.read.mission_file import read_mission_file

    values = {} if mission is None else read_mission_file(mission)
    if not isinstance(values.get("picture", False), bool):
        raise InputError(f"{mission}: `picture` is true or false; the picture is map.png")
    if not isinstance(values.get("out", ""), str | Path):
        raise InputError(f"{mission}: `out` is the path of a folder, in quotes")
    return out or Path(values.get("out", _DEFAULT_OUT)), picture or values.get("picture", False)
