"""The commands, and what becomes of their errors."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from missions.cli.demo import demo
from missions.cli.planning import plan, replan, sweep
from missions.cli.plans import check, export
from missions.cli.sight import sight
from missions.cli.solve import solve
from missions.errors import InputError, UnsafePlanError

app = typer.Typer(
    help="Plan drone photo missions by line of sight over real terrain. Try `sightroute demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)
for command in (demo, plan, check, export, replan, sweep, sight, solve):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"sightroute {version('sightroute')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status: 0 done, 1 a plan has faults, 2 bad input, 130 interrupted."""
    try:
        app(arguments, prog_name="sightroute")
    except SystemExit as ending:
        return int(ending.code or 0)
    except UnsafePlanError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    except ValueError as error:
        from planner import PlannerError
        from terrain import TerrainError

        if not isinstance(error, InputError | PlannerError | TerrainError):
            raise
        print(f"Error: {error}", file=sys.stderr)
        return 2
    return 0
