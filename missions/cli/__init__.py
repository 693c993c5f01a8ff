"""The `sightroute` command. A command imports nothing heavy until it runs."""

from missions.cli.app import main

__all__ = ["main"]
