"""The `serve` command opens the planning page."""

from __future__ import annotations

import webbrowser
from contextlib import suppress
from pathlib import Path
from threading import Thread
from typing import Annotated

import typer


def serve(
    mission: Annotated[
        Path | None,
        typer.Argument(
            metavar="MISSION.toml|PLAN",
            help="What to open. Default: an empty mission in the current folder.",
        ),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, max=65535, help="0 is any free one. Default: 8437, or any if taken."
        ),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the page's address.")
    ] = False,
) -> None:
    """Draw a mission on a map in your browser, plan it, and download its flight files."""
    from missions.serve.server import Server

    server = Server(mission, port)
    print(f"Plan on the map at {server.address}")
    print(f"Files are kept in {server.workspace.folder.root}. Press Ctrl-C to stop.", flush=True)
    if not no_browser:
        Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
    with suppress(KeyboardInterrupt):
        server.run()
