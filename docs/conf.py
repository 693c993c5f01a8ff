"""The manual as a site: `sphinx-build -W -c docs . build/site`.

The whole repository is the source, so that a link leads to the same page here as on GitHub. The
README is the front page, and its tables of pages are the site's contents.
"""

import re
import shutil
import tomllib
from pathlib import Path

from sphinx.application import Sphinx

project = "Sightroute"
release = tomllib.loads(Path("../pyproject.toml").read_text("utf-8"))["project"]["version"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**", "examples/README.md"]
myst_heading_anchors = 3
smartquotes = False  # They would turn the two hyphens of a flag into a dash.
highlight_language = "text"

default_role = "code"
autodoc_default_options = {"members": True, "undoc-members": True}
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
python_maximum_signature_line_length = 88
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_show_copyright = False
html_copy_source = False
html_static_path = html_css_files = ["site.css"]

_API_PAGES = [f"docs/api/{package}" for package in ("sightroute", "planner", "terrain")]
_MADE_BY_FUNCTIONS = {"Evaluation", "Ground", "Instance", "Matches", "Plan", "Terrain"}


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_contents)
    app.connect("autodoc-process-signature", _hide_private_constructors)
    app.connect("build-finished", _add_index)


def _add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    if name != root_doc:
        return
    manual = source[0].partition("\n## Manual\n")[2]
    parts = {
        caption: re.findall(r"\]\(([\w/-]+)\.md\)", rows)
        for caption, rows in re.findall(r"^\| ([^|]+) \| Covers \|\n((?:\|.*\n)+)", manual, re.M)
    }
    for caption, pages in {**parts, "API reference": _API_PAGES}.items():
        lines = ["```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"]
        source[0] += "\n" + "\n".join(lines) + "\n"


def _hide_private_constructors(
    app: Sphinx, kind: str, name: str, *details: object
) -> tuple[str, None] | None:
    return ("", None) if kind == "class" and name.split(".")[-1] in _MADE_BY_FUNCTIONS else None


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))
