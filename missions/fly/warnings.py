"""Warn of the parts of a request that a plan does not meet, and of settings that had no effect."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from missions.fly.reasons import Reasons
from missions.mission import Mission, Place, Reason
from missions.route.routing import Routing
from missions.see.fixed_stops import explain_unflyable, find_flyable_points
from missions.see.gaps import Gaps
from missions.see.scenario import Scenario
from missions.settings.drone import FleetEntry
from missions.settings.fields import flag
from missions.settings.model import Settings
from missions.summary import sum_wall_areas
from missions.wording import listed

_NOTABLE_GAP = 0.01


def warn_of_request(mission: Mission, routing: Routing) -> Iterator[str]:
    scenario = routing.scenario
    if not mission.sorties:
        done = not scenario.goals.asked.any()
        cause = "is left to fly" if done else "can be reached within the limits"
        yield f"nothing {cause}, so the plan has no sortie"
    missed = [f"{p.name} ({p.reason})" for p in mission.places_of("waypoint") if p.reason]
    if missed:
        yield f"waypoints that are not flown to: {listed(missed)}"
    if refused := _list_refused_viewpoints(scenario, mission.places_of("viewpoint")):
        yield f"viewpoints that break a limit and are not used: {listed(refused)}"
    yield from warn_of_idle_sites(mission)
    yield from _wall_warnings(mission)
    if (pitch_deg := max((photo.pitch_deg for photo in mission.photos), default=0)) >= 1:
        yield (
            f"the camera looks up to {pitch_deg:.0f}° above the horizontal; if your gimbal does "
            "not tilt upward, plan with --max-pitch 0"
        )
    yield from _setting_warnings(mission.settings, routing)
    if buried := _count_buried_targets(mission, scenario):
        yield (
            f"{buried} hidden targets lie under a roof or canopy of the --surface; to photograph "
            "the top, give the surface model alone or raise --target-height"
        )


def warn_of_idle_sites(mission: Mission) -> Iterator[str]:
    used = {sortie.launch for sortie in mission.sorties}
    if (
        used
        and not mission.settings.drive_speed
        and (idle := [p.name for p in mission.places_of("launch") if p.name not in used])
    ):
        yield f"launch sites that no drone flies from: {listed(idle)}"


def warn_of_gaps(settings: Settings, gaps: Gaps, reasons: Reasons) -> Iterator[str]:
    """Warn if photos show notably less of the areas than was asked for, and say why."""
    if gaps.share_shown < settings.share - _NOTABLE_GAP:
        causes = reasons.for_gaps(gaps.xy)
        each = (1 - gaps.share_shown) / causes.total()
        parts = ", ".join(f"{count * each:.1%} {why}" for why, count in causes.most_common())
        yield f"{1 - gaps.share_shown:.1%} of the area is not photographed: about {parts}"


def _wall_warnings(mission: Mission) -> Iterator[str]:
    areas_m2 = sum_wall_areas(mission.targets)
    if missing := [(area / areas_m2.total(), why) for why, area in areas_m2.most_common() if why]:
        parts = ", ".join(f"{share:.1%} {why}" for share, why in missing)
        yield f"{sum(share for share, _ in missing):.1%} of the walls is not photographed: {parts}"


def _setting_warnings(settings: Settings, routing: Routing) -> Iterator[str]:
    """Warn of a coverage or sample that is not met, and of settings that have no effect."""
    goals = routing.scenario.goals
    short = (goals.by_group(routing.covered) < goals.asked * (1 - 1e-9))[: goals.target_groups]
    for name in ("coverage", "sample"):
        if (asked := getattr(settings, name)) and short.any():
            yield f"--{name} {asked} is not met: too few targets exist, or can be seen"
    if (
        (settings.sample or settings.count)
        and settings.priority
        and settings.objective != "latency"
    ):
        yield "--priority has no effect on a count of targets; give --coverage as a share"
    for name, passes in (("front_overlap", 1), ("side_overlap", 1), ("tilt", 2)):
        is_given = getattr(settings, name) != Settings.model_fields[name].default
        if is_given and settings.passes < passes:
            yield f"{flag(name)} has no effect without --pattern {('grid', 'crossed')[passes - 1]}"
    for name in sorted(
        FleetEntry.model_fields.keys() & Settings.model_fields.keys() - {"batteries"}
    ):
        value, own = getattr(settings, name), [getattr(entry, name) for entry in settings.entries]
        if value != Settings.model_fields[name].default and None not in own and value not in own:
            yield f"{flag(name)} has no effect, as each drone of the fleet has its own"


def _list_refused_viewpoints(scenario: Scenario, places: Sequence[Place]) -> list[str]:
    """Name the viewpoints that break a limit. Those outside the window are merely far away."""
    airspace = scenario.airspace
    refused = airspace.holds(airspace.locate(places))
    refused[find_flyable_points(airspace, places)[1]] = False
    return [f"{p.name} ({explain_unflyable(airspace, p)})" for p in compress(places, refused)]


def _count_buried_targets(mission: Mission, scenario: Scenario) -> int:
    """Count the hidden targets that lie below the surface model, under a roof or canopy."""
    wholes = scenario.goals.parts.wholes
    hidden = [mission.targets[index].reason == Reason.HIDDEN for index in wholes.targets]
    points = wholes.points[np.flatnonzero(hidden)]
    return int((scenario.airspace.surface.heights(points[:, :2]) > points[:, 2]).sum())
