"""The commands `plan`, `sweep` and `replan` make a plan."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

import missions
from missions.cli.flags import flags_of, given
from missions.cli.plans import AsJson, MovedSurface, MovedTerrain, PlanFile
from missions.errors import InputError
from missions.settings.changes import FIXED, Changes
from missions.settings.request import COPERNICUS, WORKER_WAIT_S, Request, as_list

if TYPE_CHECKING:
    from missions import Plan

_DEFAULT_OUT = Path("mission")
_SECTOR_FAILED = 3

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


class Output(NamedTuple):
    """An `Output` says what a command will write, as far as that is known before it plans."""

    folder: Path
    picture: bool = False
    formats: str = ""
    download: bool = False


@flags_of(Request)
def plan(
    mission: MissionFile = None,
    out: Out = None,
    picture: Picture = False,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Choose viewpoints, routes and drones, and write the plan, a KML and a map."""
    keywords = given(Request, flags)
    output = _read_output(mission, out, picture, keywords)
    make_and_save(partial(missions.plan, mission, **keywords), output, as_json)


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
    worker_wait: Annotated[
        float,
        typer.Option(
            metavar="S", help="How long the scheduler may have no worker.", rich_help_panel="Solver"
        ),
    ] = WORKER_WAIT_S,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Split a region among its launch sites and plan them in parallel. Run again to resume.

    Exit status 3 means that the plan lacks a sector that could not be planned.
    """
    keywords = given(Request, flags)
    output = _read_output(mission, out, picture, keywords)
    if (sectors := output.folder / "sectors").is_file():
        raise InputError(f"{sectors} is not a folder; move it, or give another --out")
    keywords |= {"sectors": sectors, "scheduler": scheduler, "worker_wait": worker_wait}
    made = make_and_save(partial(missions.sweep, mission, **keywords), output, as_json)
    if made.summary["failed_sectors"]:
        raise typer.Exit(_SECTOR_FAILED)


@flags_of(Changes, but=FIXED, show_defaults=False)
def replan(
    plan: PlanFile,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to write.", rich_help_panel="Output")
    ],
    picture: Picture = False,
    terrain: MovedTerrain = None,
    surface: MovedSurface = None,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Plan what remains after some sorties were flown. Settings left out keep the plan's values."""
    if (
        out.resolve() in (plan.resolve(), plan.resolve().parent)
        and (out / "mission.geojson").exists()
    ):
        raise InputError(f"--out {out} holds the plan that was flown; give another folder")
    earlier = missions.load(plan, terrain=terrain or (), surface=surface or ())
    changes = given(Changes, flags)
    output = Output(out, picture, _join(changes.get("export", earlier.settings["export"])))
    make_and_save(partial(missions.replan, earlier, **changes), output, as_json)


def make_and_save(make: Callable[..., Plan], output: Output, as_json: bool) -> Plan:
    """Check the output folder, then `make` the plan with progress shown, save it and report it."""
    from missions.cli.progress import shown_progress
    from missions.cli.report import report
    from missions.write.folder import check_folder

    check_folder(output.folder, output.formats, output.picture, output.download)
    with shown_progress() as progress:
        made = make(progress=progress)
        progress("Writing", 0)
        files = made.save(output.folder, picture=output.picture)
    report(made, output.folder, files, as_json)
    return made


def _read_output(
    mission: Path | None, out: Path | None, picture: bool, keywords: Mapping[str, Any]
) -> Output:
    """Return what will be written, by the flags or else by the mission file."""
    from missions.read.mission_file import read_mission_file

    values = {} if mission is None else read_mission_file(mission)
    if not isinstance(values.get("picture", False), bool):
        raise InputError(f"{mission}: `picture` is true or false; the picture is map.png")
    if not isinstance(values.get("out", ""), str | Path):
        raise InputError(f"{mission}: `out` is the path of a folder, in quotes")
    values |= keywords
    rasters = [*as_list(values.get("terrain")), *as_list(values.get("surface"))]
    return Output(
        out or Path(values.get("out", _DEFAULT_OUT)),
        picture or values.get("picture", False),
        _join(values.get("export")),
        COPERNICUS in rasters and not Path(COPERNICUS).exists(),
    )


def _join(formats: Any) -> str:
    return ",".join(map(str, as_list(formats)))
