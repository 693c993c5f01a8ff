"""Write map.html: the review map as one file that needs no network."""

from __future__ import annotations

from html import escape
from typing import NamedTuple

from jinja2.utils import htmlsafe_json_dumps

from missions.mission import Mission, Sortie
from missions.wording import clock, counted
from missions.write.drives import time_drive
from missions.write.flights.flight import round_return_height
from missions.write.map import assets, captions, style
from missions.write.map.base import make_base_map
from missions.write.map.relief import Relief, shade_relief
from missions.write.map.scene import Json, Scene
from missions.write.map.sheet import Extent, Sheet
from missions.write.templates import load_templates

_RELIEF_PIXELS = 2_400_000
_TEMPLATES = load_templates(assets.WEB)


class Review(NamedTuple):
    """A `Review` holds the parts of a review page that depend on its plan."""

    scene: Json
    """The scene is the argument of `showPlan`, in web/state.js."""
    summary: str
    """The summary is the HTML inside the summary panel."""
    relief: Relief
    sheet: Sheet


def review(mission: Mission, pixels: int = _RELIEF_PIXELS) -> Review:
    """Describe a plan for the scripts in web/, over a relief of at most `pixels`."""
    surface, ground = mission.terrain.open()
    sheet = Sheet(mission.terrain.origin)
    extent = sheet.extent(mission)
    shaded = shade_relief(surface, sheet, _find_surroundings(extent, mission), pixels)
    scene = Scene(mission, sheet, surface, ground).as_json(extent, shaded)
    summary = _TEMPLATES.get_template("summary.html").render(
        mission=mission,
        said=captions.write_captions(mission),
        fleet=_group_sorties(mission),
        left_out=captions.list_left_out(mission),
        end_s=scene["end_s"],
        captions=captions,
        clock=clock,
        time_drive=time_drive,
        counted=counted,
        round_return_height=round_return_height,
        style=style,
    )
    return Review(scene, summary, shaded, sheet)


def render(mission: Mission) -> str:
    """Return the whole page, to be saved in UTF-8. The same plan gives the same text."""
    scene, summary, shaded, sheet = review(mission)
    return _TEMPLATES.get_template("page.html").render(
        title=mission.settings.title or captions.write_captions(mission).headline,
        summary=summary,
        base=make_base_map(sheet, shaded),
        scene=htmlsafe_json_dumps(scene, separators=(",", ":"), allow_nan=False),
        assets=assets,
    )


def notebook_html(mission: Mission) -> str:
    """Return the page in a frame that keeps it and the notebook out of each other's reach."""
    return (
        '<iframe title="Sightroute review map" sandbox="allow-scripts" '
        'style="width: 100%; height: 760px; border: 1px solid #d9dee4" '
        f'srcdoc="{escape(render(mission))}"></iframe>'
    )


def _find_surroundings(extent: Extent, mission: Mission) -> Extent:
    """Return enough ground to fill a wide window or a phone's, and to lie under the footprints."""
    side = max(extent.width, extent.height)
    around = extent.padded(max(0.12 * side, min(mission.settings.range, side)))
    return around.at_least(max(2 * around.height, 1.75 * extent.width), 1.2 * around.width)


def _group_sorties(mission: Mission) -> dict[int, list[tuple[int, Sortie]]]:
    """Return each drone's sorties with their indices in the plan, keyed by the drone's number."""
    fleet: dict[int, list[tuple[int, Sortie]]] = {
        drone.number: [] for drone in mission.settings.aircraft
    }
    for index, sortie in enumerate(mission.sorties):
        fleet.setdefault(sortie.drone, []).append((index, sortie))
    return fleet
