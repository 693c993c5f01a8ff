"""Gather the scripts and styles that a page carries inside itself."""

from __future__ import annotations

import json
from importlib.resources import files
from pathlib import Path
from urllib.parse import quote

from missions.write.map import style
from missions.write.map.relief import TINTS

WEB = Path(__file__).with_name("web")
"""The folder `WEB` holds the templates, the style sheets and the modules named "map/FILE.js"."""

_STYLES = ("page.css", "summary.css", "map.css", "perspective.css", "dock.css")
# These need no escape in a data URL, in JSON or in a script element, so the source stays legible.
_PLAIN = " !$&'()*+,/:;=>@[]^`{|}"


def leaflet_script() -> str:
    """Return Leaflet with its copyright notice, but without the link to its source map."""
    return _read_leaflet("leaflet.js").partition("//# sourceMappingURL=")[0]


def styles() -> str:
    """Return Leaflet's style sheet and ours, with the colours of `style` as variables."""
    colours = {
        "ink": style.INK,
        "muted": style.MUTED,
        "alarm": style.ALARM,
        "contour": style.CONTOUR,
        "paper": style.PAPER,
        "seen": style.SEEN,
        "radio": style.RADIO,
        "sky": style.SKY,
        "no-data": style.NO_DATA,
        "tints": ", ".join(TINTS),
    }
    variables = " ".join(f"--{name}: {colour};" for name, colour in colours.items())
    own = [(WEB / name).read_text("utf-8") for name in _STYLES]
    return "\n".join([_read_leaflet("leaflet.css"), f":root {{ {variables} }}", *own])


def import_map(**folders: Path) -> str:
    """Return an import map that holds every module as a data URL, for a page that is one file.

    The modules of `WEB` are named "map/FILE.js", and those of `folders` after their keywords.
    """
    imports = {
        f"{prefix}/{file.relative_to(folder).as_posix()}": "data:text/javascript;charset=utf-8,"
        + quote(file.read_text("utf-8"), safe=_PLAIN)
        for prefix, folder in {"map": WEB, **folders}.items()
        for file in sorted(folder.rglob("*.js"))
    }
    return json.dumps({"imports": imports}, indent=0)


def _read_leaflet(name: str) -> str:
    return (files("xstatic.pkg.leaflet") / "data" / name).read_text(encoding="utf-8")
