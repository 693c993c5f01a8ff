"""Gather the commands, and turn their errors into messages."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from missions.errors import InputError, UnsafePlanError
from missions.wording import make_printable

COMMANDS = {
    "demo": ("demo", "Plan an example mission, from files that you can copy."),
    "plan": ("planning", "Choose viewpoints, routes and drones, and write a plan."),
    "serve": ("serve", "Draw a mission on a map in your browser, and plan it there."),
    "check": ("plans", "Verify a plan against the terrain and its limits."),
    "export": ("plans", "Write flight files from a plan."),
    "match": ("matching", "Say which photo shows which target, and what is missing."),
    "replan": ("planning", "Plan what remains after some sorties were flown."),
    "sweep": ("planning", "Plan a whole region, sector by sector."),
    "sight": ("sight", "Work out what can be seen from where."),
    "solve": ("solve", "Solve a benchmark instance."),
}
"""`COMMANDS` gives each command's module, and its line in the list of commands."""


def build_app(wanted: str | None) -> typer.Typer:
    """Build the Typer app, importing only the `wanted` command so that the list prints at once."""
    app = typer.Typer(
        help="Plan drone photo missions by line of sight over real terrain.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="rich" if wanted in COMMANDS else None,
        context_settings={"help_option_names": ["--help", "-h"]},
    )
    app.callback()(_options)
    for name, (module, line) in COMMANDS.items():
        if name == wanted:
            app.command()(getattr(import_module(f"missions.cli.{module}"), name))
        else:
            app.command(name, help=line)(lambda: None)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"sightroute {version('sightroute')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def run(arguments: Sequence[str]) -> int:
    """Run a command, and turn our own errors into a message and an exit status."""
    wanted = next((word for word in arguments if not word.startswith("-")), None)
    try:
        build_app(wanted)(arguments, prog_name="sightroute")
    except SystemExit as ending:
        return int(ending.code or 0)
    except UnsafePlanError as error:
        _print_error(error)
        return 1
    except ValueError as error:
        from planner import PlannerError
        from terrain import TerrainError

        if not isinstance(error, InputError | PlannerError | TerrainError):
            raise
        _print_error(error)
        return 2
    return 0


def _print_error(error: Exception) -> None:
    print(*map(make_printable, f"Error: {error}".split("\n")), sep="\n", file=sys.stderr)
