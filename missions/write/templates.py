"""Set up the Jinja environment of every page."""

from __future__ import annotations

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from missions.wording import clock, counted, listed, percent_done


def load_templates(*folders: Path) -> Environment:
    """Return the templates in `folders`. They escape all text, and fail on an unknown name."""
    templates = Environment(
        loader=FileSystemLoader(folders),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(clock=clock, counted=counted, listed=listed, percent_done=percent_done)
    return templates
