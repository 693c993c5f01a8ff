"""The scripts and styles that the page carries inside itself."""

from __future__ import annotations

import re
from importlib.resources import files

_WEB = files("missions.write.map") / "web"
_STYLES = ("page.css", "summary.css", "map.css", "dock.css")
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w.-]+)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)


def leaflet_script() -> str:
    """Leaflet's copyright notice stays; the link to its source map, a request, goes."""
    return _leaflet("leaflet.js").partition("//# sourceMappingURL=")[0]


def styles() -> str:
    return "\n".join([_leaflet("leaflet.css"), *map(_own, _STYLES)])


def script() -> str:
    """main.js and all that it imports, as one module: a lone file has nowhere to import from.

    The modules then share one scope, so no two may have a top-level name in common.
    """
    modules: dict[str, str] = {}

    def add(name: str) -> None:
        if name not in modules:
            source = _own(name)
            for imported in _IMPORT.findall(source):
                add(imported)
            modules[name] = _EXPORT.sub("", _IMPORT.sub("", source))

    add("main.js")
    return "\n".join(modules.values())


def _own(name: str) -> str:
    return (_WEB / name).read_text(encoding="utf-8")


def _leaflet(name: str) -> str:
    return (files("xstatic.pkg.leaflet") / "data" / name).read_text(encoding="utf-8")
