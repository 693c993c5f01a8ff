"""Word what the page and the picture say about a plan."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from math import floor, log10, nan
from typing import Any, NamedTuple

from missions.fly.lost_link import describe_return_hazards
from missions.mission import Mission, Reason, Sortie
from missions.settings.model import Settings
from missions.summary import count_targets, summarise
from missions.wording import Remark, counted, percent_done

# The pattern matches the folders of an absolute path. A name may hold spaces if it has no dot.
_FOLDERS = re.compile(
    r"""(?<![^\s"'(\[=])(?:[A-Za-z]:|\\)?[/\\]+(?:(?:[^\s/\\]+|[\w()-]+(?: [\w()-]+)+)[/\\]+)+"""
)

_AUTOPILOTS = {"ardupilot": "ArduPilot", "px4": "PX4", "dji": "DJI", "ideal": "Ideal"}


class Saving(NamedTuple):
    """A `Saving` compares the plan's time in the air with that of overflying each target."""

    planned_s: float
    overfly_s: float

    def __str__(self) -> str:
        share = 1 - self.planned_s / self.overfly_s
        more_or_less = "less" if share >= 0 else "more"
        return f"{abs(share):.0%} {more_or_less} flying than overflying each target"


class Captions(NamedTuple):
    """`Captions` holds the text that heads the map, the picture and the briefing."""

    headline: str
    byline: str
    figures: dict[str, str]
    saving: Saving | None
    warnings: list[str]
    """Warnings may bear on safety, so a page shows them all, and first."""
    remarks: list[str]


class LeftOut(NamedTuple):
    """A `LeftOut` groups the targets, or the waypoints, that a plan leaves out for one reason."""

    noun: str
    reason: str
    names: dict[int, str]
    """The names are keyed by their indices among the plan's targets, or among its places."""


def write_captions(mission: Mission) -> Captions:
    # Counts and times are taken afresh, as the plan file may have been edited by hand.
    summary = summarise(mission, {sortie.name: nan for sortie in mission.sorties})
    for needs_terrain in ("lowest_clearance_m", "overfly_s", "area_share"):
        summary[needs_terrain] = mission.summary.get(needs_terrain)
    overfly_s = summary["overfly_s"]
    return Captions(
        headline=_write_headline(mission, summary),
        byline=_write_byline(mission),
        figures=_list_figures(summary),
        saving=Saving(summary["total_s"], overfly_s) if overfly_s else None,
        warnings=[
            format_warning(text) for text in mission.warnings if not isinstance(text, Remark)
        ],
        remarks=[format_warning(text) for text in mission.warnings if isinstance(text, Remark)],
    )


def name_mission(mission: Mission) -> str:
    """Return the mission's title, or else a name made from its work and its place."""
    if mission.settings.title:
        return mission.settings.title
    lon, lat = mission.terrain.origin
    work = "Survey" if mission.places_of("area") else "Flight"
    if mission.targets:
        work = "Inspection" if any(each.structure for each in mission.targets) else "Photo mission"
    return f"{work} at {abs(lat):.3f}°{'NS'[lat < 0]}, {abs(lon):.3f}°{'EW'[lon < 0]}"


def list_left_out(mission: Mission) -> list[LeftOut]:
    """Group what a plan leaves out by reason: the largest first, but "off the terrain" last."""
    groups: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for index, target in enumerate(mission.targets):
        if not target.seen:
            groups["target", str(target.reason)][index] = target.id
    for index, place in enumerate(mission.places):
        if place.kind == "waypoint" and place.reason:
            groups["waypoint", place.reason][index] = place.name
    return sorted(
        (LeftOut(noun, reason, names) for (noun, reason), names in groups.items()),
        key=lambda group: (group.reason == Reason.OFF_TERRAIN, -len(group.names)),
    )


def list_limits(settings: Settings) -> dict[str, str]:
    """Return the main settings that a plan was made for, as labels and values to show."""
    limits = {
        "Height above the ground": f"{settings.min_clearance:g} to {settings.max_height:g} m",
        "Sideways margin": f"{settings.margin:g} m",
        "Camera range": _format_range((drone.range_m for drone in settings.aircraft), "m"),
        "Shallowest view": f"{settings.min_view_angle:g}°",
        "Autopilot": _AUTOPILOTS[settings.autopilot],
        "Airspeed": _format_range((drone.speed for drone in settings.aircraft), "m/s"),
        "Longest sortie": _format_range(
            (each.sortie_limit_s / 60 for each in settings.aircraft), "min"
        ),
        "Separation": f"{settings.separation:g} m" if settings.separation else "off",
    }
    if settings.keep_link:
        limits["Radio link"] = "always in sight"
    if settings.max_distance:
        limits["Greatest distance"] = f"{settings.max_distance:,.0f} m"
    if settings.drive_speed:
        limits["Driving speed"] = f"{settings.drive_speed:g} km/h"
    return limits


def name_drone(mission: Mission, number: int) -> str:
    fleet = mission.settings.aircraft
    name = fleet[number - 1].name if 0 < number <= len(fleet) else f"drone {number}"
    return name.capitalize() if name == f"drone {number}" else name


def describe_hazards(mission: Mission, sortie: Sortie) -> str:
    """Return a sentence on what a straight return home could do wrong, or "" if nothing."""
    return format_warning(describe_return_hazards(mission, sortie))


def format_warning(text: str) -> str:
    """Return a warning with no folders, and with a capital unless it starts with a file's name."""
    return re.sub(r"^[a-z]+ ", lambda word: word[0].capitalize(), without_folders(text))


def without_folders(text: str) -> str:
    """Drop the folders from paths, since a map is passed around."""
    return _FOLDERS.sub("", text)


def shorten(name: str, most: int = 22) -> str:
    """Return a name on one line, cut to `most` characters with an ellipsis."""
    line = " ".join(name.split())
    return line if len(line) <= most else f"{line[: most - 1]}…"


def choose_scale_bar(width_m: float) -> tuple[float, str]:
    """Return a round length in metres, and its label, for the scale bar of a map `width_m` wide."""
    most_m = width_m / 7
    power = 10.0 ** floor(log10(most_m))
    length_m = max(power * each for each in (1, 2, 5) if power * each <= most_m)
    return length_m, f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"


def format_minutes(seconds: float) -> str:
    return f"{seconds / 60:,.{1 if seconds < 6000 else 0}f} min"


def _write_headline(mission: Mission, summary: dict[str, Any]) -> str:
    claims = []
    if summary["targets"]:
        claims.append(f"{summary['seen']:,} of {count_targets(summary)} seen")
    for key, what in (("area_share", "area"), ("wall_share", "walls")):
        if summary[key] is not None:
            claims.append(f"{percent_done(summary[key])} of the {what} covered")
    if not claims and (waypoints := mission.places_of("waypoint")):
        flown = sum(not waypoint.reason for waypoint in waypoints)
        claims.append(f"{flown:,} of {counted(len(waypoints), 'waypoint')} flown to")
    return ", ".join(claims) or "Flight plan"


def _write_byline(mission: Mission) -> str:
    speed, from_deg = mission.settings.wind
    drones = counted(len({sortie.drone for sortie in mission.sorties}), "drone")
    wind = f"wind {speed:g} m/s from {from_deg:g}°" if speed else "no wind"
    return f"{drones} · {counted(len(mission.sorties), 'sortie')} · {wind}"


def _list_figures(summary: dict[str, Any]) -> dict[str, str]:
    figures = {
        "Last landing": format_minutes(summary["makespan_s"]),
        "In the air": format_minutes(summary["total_s"]),
        "Distance": f"{summary['distance_m'] / 1000:,.1f} km",
        "Photos": f"{summary['photos']:,}",
    }
    if summary["lowest_clearance_m"] is not None:
        figures["Least clearance"] = f"{summary['lowest_clearance_m']:.0f} m"
    if summary["mean_first_seen_s"] is not None:
        figures["Mean first sight"] = format_minutes(summary["mean_first_seen_s"])
    return figures


def _format_range(values: Iterable[float], unit: str) -> str:
    ordered = sorted({round(value, 1) for value in values})
    ends = dict.fromkeys([ordered[0], ordered[-1]])
    return f"{' to '.join(f'{end:g}' for end in ends)} {unit}"
