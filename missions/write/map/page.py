"""map.html: the review map as one file that needs no network."""

from __future__ import annotations

from html import escape
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from jinja2.utils import htmlsafe_json_dumps

from missions.mission import Mission, Sortie
from missions.wording import clock, counted
from missions.write.drives import time_drive
from missions.write.map import assets, captions, style
from missions.write.map.base import base_map
from missions.write.map.relief import Relief, relief
from missions.write.map.scene import Json, Scene
from missions.write.map.sheet import Extent, Sheet

_RELIEF_PIXELS = 2_400_000
_TEMPLATES = Environment(
    loader=PackageLoader("missions.write.map", "web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


class Review(NamedTuple):
    """The parts of a page that depend on its plan."""

    scene: Json
    """What `showPlan`, in web/state.js, takes."""
    summary: str
    """The HTML inside the summary panel."""
    relief: Relief
    sheet: Sheet


def review(mission: Mission, pixels: int = _RELIEF_PIXELS) -> Review:
    """Describe a plan for the scripts in web/, over a relief of at most `pixels`."""
    surface, ground = mission.terrain.open()
    sheet = Sheet(mission.terrain.origin)
    extent = sheet.extent(mission)
    shaded = relief(surface, sheet, _surroundings(extent, mission), pixels)
    scene = Scene(mission, sheet, surface, ground).as_json(extent, shaded)
    summary = _TEMPLATES.get_template("summary.html").render(
        mission=mission,
        said=captions.captions(mission),
        fleet=_fleet(mission),
        left_out=captions.list_left_out(mission),
        end_s=scene["end_s"],
        captions=captions,
        clock=clock,
        time_drive=time_drive,
        counted=counted,
        style=style,
    )
    return Review(scene, summary, shaded, sheet)


def render(mission: Mission) -> str:
    """Return the whole page, to be saved in UTF-8. The same plan gives the same text."""
    scene, summary, shaded, sheet = review(mission)
    return _TEMPLATES.get_template("page.html").render(
        title=mission.settings.title or captions.captions(mission).headline,
        summary=summary,
        base=base_map(sheet, shaded),
        scene=htmlsafe_json_dumps(scene, separators=(",", ":"), allow_nan=False),
        assets=assets,
    )


def notebook_html(mission: Mission) -> str:
    """The page in a frame that keeps it and the notebook out of each other's reach."""
    return (
        '<iframe title="Sightroute review map" sandbox="allow-scripts" '
        'style="width: 100%; height: 760px; border: 1px solid #d9dee4" '
        f'srcdoc="{escape(render(mission))}"></iframe>'
    )


def _surroundings(extent: Extent, mission: Mission) -> Extent:
    """Enough to fill a wide window or a phone's, legend and all, and lie under the footprints."""
    side = max(extent.width, extent.height)
    around = extent.padded(max(0.12 * side, min(mission.settings.range, side)))
    return around.at_least(max(2 * around.height, 1.75 * extent.width), 1.2 * around.width)


def _fleet(mission: Mission) -> dict[int, list[tuple[int, Sortie]]]:
    """By each drone's number, its sorties with their indices."""
    fleet: dict[int, list[tuple[int, Sortie]]] = {
        drone.number: [] for drone in mission.settings.aircraft
    }
    for index, sortie in enumerate(mission.sorties):
        fleet.setdefault(sortie.drone, []).append((index, sortie))
    return fleet
