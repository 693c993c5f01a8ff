"""The `sightroute` command. Its modules import nothing heavy until a command runs."""

from missions.cli.app import main

__all__ = ["main"]
