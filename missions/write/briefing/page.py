"""Write the briefing's page, which is made from the plan alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from functools import partial
from math import ceil, floor
from pathlib import Path
from typing import NamedTuple

from missions.mission import Mission
from missions.wording import listed
from missions.write.briefing.itinerary import list_steps
from missions.write.briefing.sketch import Sketch
from missions.write.capture import is_in_passing
from missions.write.flights import dji
from missions.write.flights.fence import Fence, list_keep_outs
from missions.write.flights.flight import Flight
from missions.write.flights.formats import FORMATS
from missions.write.flights.lateness import describe_lateness
from missions.write.map import captions, style
from missions.write.obstructions import find_tall_obstacles, list_facts, tabulate_zones
from missions.write.templates import load_templates
from missions.zone import is_bare_date

_TEMPLATES = load_templates(Path(__file__).parent)


class FormatNotes(NamedTuple):
    """`FormatNotes` holds what the briefing tells a crew about the flight files of one format."""

    name: str
    suffix: str
    has_photos_in_passing: bool
    lateness: str | None
    """`lateness` gives the real times of the sorties that this format flies late, if any."""
    unfenced: str | None
    """`unfenced` names any zones, obstacles and boundaries that the files do not fence."""


def render(
    mission: Mission,
    flights: Sequence[Flight],
    fences: Mapping[str, Fence],
    formats: Mapping[str, Sequence[Flight]],
) -> str:
    """Return the page for `flights`, which are on the plan's own clock.

    `fences` maps each sortie's name to its geofence. `formats` holds the flights of each format
    that is written beside the page.
    """
    start = mission.settings.date
    return _TEMPLATES.get_template("page.html").render(
        mission=mission,
        settings=mission.settings,
        captions=captions,
        style=style,
        said=captions.write_captions(mission),
        date=start and _describe_start(start),
        tell_time=partial(_tell_time, start),
        sketch=Sketch(mission),
        crews=list_steps(mission, flights),
        highest_m=max((max(ceil(f.heights_m[1]), f.return_height_m) for f in flights), default=0),
        lowest_m=min((floor(flight.heights_m[0]) for flight in flights), default=0),
        rates=_group_by_rates(flights),
        zones=tabulate_zones(mission),
        obstacles=[(place.name, list_facts(place)) for place in find_tall_obstacles(mission)],
        formats=[_note_format(mission, name, own, fences) for name, own in formats.items()],
        fenced=any(fence.rings for fence in fences.values()),
        dji_models=[dji.find_aircraft(flight).name for flight in flights],
    )


def _describe_start(start: str) -> str:
    moment = datetime.fromisoformat(start)
    day = f"{moment:%A} {moment.day} {moment:%B %Y}"
    return day if is_bare_date(start) else f"{day}, {moment:%H:%M %Z}".strip()


def _tell_time(start: str | None, time_s: float) -> str:
    """Return the time of day at a time on the mission's clock, or "" if it is unknown."""
    if start is None or is_bare_date(start):
        return ""
    return f"{datetime.fromisoformat(start) + timedelta(seconds=round(time_s)):%H:%M:%S}"


def _group_by_rates(flights: Sequence[Flight]) -> dict[tuple[float, float], list[str]]:
    """Return the drones' names, keyed by their rates of climb and descent."""
    names = defaultdict(list)
    for flight in flights:
        names[flight.drone.climb_rate, flight.drone.descent_rate].append(flight.drone.name)
    return dict(names)


def _note_format(
    mission: Mission, name: str, flights: Sequence[Flight], fences: Mapping[str, Fence]
) -> FormatNotes:
    flown = [flight.flown for flight in flights]
    return FormatNotes(
        name=name,
        suffix=FORMATS[name].suffix,
        has_photos_in_passing=any(is_in_passing(p, each) for each in flown for p in each.photos),
        lateness=describe_lateness(flights, name),
        unfenced=_describe_unfenced(mission, fences, name),
    )


def _describe_unfenced(mission: Mission, fences: Mapping[str, Fence], format: str) -> str | None:
    limits = [*mission.places_of("keep_in"), *list_keep_outs(mission)]
    if not FORMATS[format].holds_fence:
        names = listed(place.name for place in limits)
        return f"The file holds no fence. Mind these yourself: {names}." if limits else None
    lacking = {sortie: fence.left_out for sortie, fence in fences.items() if fence.left_out}
    if not lacking:
        return None
    names = listed(place.name for places in lacking.values() for place in places)
    return f"The fence of {listed(lacking)} could not hold all of: {names}. Mind these yourself."
