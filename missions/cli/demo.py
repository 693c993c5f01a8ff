"""The `demo` command plans a small mission from files that it writes."""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import missions
from missions.cli.planning import Output, make_and_save
from missions.cli.plans import AsJson


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("demo"),
    as_json: AsJson = False,
) -> None:
    """Plan for three drones over real terrain, from input files that you can copy."""
    from missions.cli.demo_inputs import write_demo_inputs

    mission = write_demo_inputs(out / "inputs")
    say = partial(print, file=sys.stderr if as_json else sys.stdout)
    say(f"The terrain is real (Jacksboro, Tennessee); the targets are made up. See {mission}.")
    make_and_save(partial(missions.plan, mission), Output(out), as_json)
    say(f"Open {out / 'map.html'} in a browser.")
