"""The `demo` command."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import missions
from missions.cli.planning import make_and_save


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("demo"),
) -> None:
    """Plan for three drones over real terrain, from input files that you can copy."""
    from missions.cli.demo_inputs import write_demo_inputs

    mission = write_demo_inputs(out / "inputs")
    print(f"The terrain is real (Jacksboro, Tennessee); the targets are made up. See {mission}.")
    make_and_save(partial(missions.plan, mission), out, picture=False)
    print(f"Open {out / 'map.html'} in a browser.")
