"""The manual's commands and code run as shown, though with less search."""

import re
import shlex
from functools import partial
from pathlib import Path

import pytest

import missions
from missions.cli import main
from missions.cli.demo_inputs import write_demo_inputs
from missions.read.mission_file import read_mission_file
from missions.settings.fields import flag
from missions.settings.model import Settings
from missions.settings.request import Request

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNABLE = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text(page):
    return page.read_text("utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if RUNNABLE.search(text(p))], ids=lambda p: p.name
)
def test_what_a_page_shows_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_demo_inputs(Path("demo/inputs"))
    for name in ("plan", "sweep", "replan"):
        monkeypatch.setattr(missions, name, partial(getattr(missions, name), effort=0.02))
    for language, code in RUNNABLE.findall(text(page)):
        if language == "python":
            exec(code, {})
        elif language == "toml":
            Path("shown.toml").write_text(code, "utf-8")
            assert read_mission_file("shown.toml").keys() <= {*Request.model_fields, "out"}
        else:
            for line in code.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert (program, main(arguments)) == ("sightroute", 0), line


def test_every_setting_is_documented_with_its_default():
    manual = text(ROOT / "docs/settings.md") + text(ROOT / "docs/inputs.md")
    for name, field in Request.model_fields.items():
        rows = [line for line in manual.splitlines() if flag(name) in line]
        assert rows or name in ("fleet", "height_allowance"), name
        if isinstance(field.default, float) and name in Settings.model_fields:
            assert any(re.search(rf"\b{field.default:g}\b", row) for row in rows), name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(page)):
        goal = page.parent / link if link else page
        assert goal.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(goal), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
