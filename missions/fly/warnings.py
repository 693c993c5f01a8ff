"""What the user must be told about the way a request was met."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from missions.mission import Mission, Place, Reason
from missions.route.routing import Routing
from missions.see.fixed_stops import flyable_points, why_not_flyable
from missions.see.survey import Survey
from missions.see.viewpoints import Viewpoints
from missions.wording import listed


def request_warnings(mission: Mission, routing: Routing) -> Iterator[str]:
    survey, settings = routing.survey, mission.settings
    if not mission.sorties:
        yield "nothing can be reached within the limits, so the plan has no sortie"
    missed = [f"{p.name} ({p.reason})" for p in mission.places_of("waypoint") if p.reason]
    if missed:
        yield f"waypoints that are not flown to: {listed(missed)}"
    if refused := _refused_viewpoints(survey, mission.places_of("viewpoint")):
        yield f"viewpoints that break a limit and are not used: {listed(refused)}"
    used = {sortie.launch for sortie in mission.sorties}
    if used and (idle := [p.name for p in mission.places_of("launch") if p.name not in used]):
        yield f"launch sites that no drone flies from: {listed(idle)}"
    short = survey.goals.by_group(routing.covered) < survey.goals.asked * (1 - 1e-9)
    if (settings.coverage or settings.sample) and short[:-1].any():
        asked = (
            f"--coverage {settings.coverage}"
            if settings.coverage
            else f"--sample {settings.sample}"
        )
        yield f"{asked} is not met in full: too few targets exist, or can be seen within the limits"
    counted = settings.sample or (settings.coverage and not settings.coverage.endswith("%"))
    if counted and settings.priority and settings.objective != "latency":
        yield "--priority has no effect on a count of targets; give --coverage as a share"
    if buried := _under_the_surface(mission, survey):
        yield (
            f"{buried} hidden targets lie under a roof or canopy of the --surface; to photograph "
            "the top, give the surface model alone or raise --target-height"
        )


def _refused_viewpoints(survey: Survey, places: Sequence[Place]) -> list[str]:
    viewpoints = Viewpoints(survey.airspace, survey.settings, survey.sight, 0)
    refused = np.setdiff1d(
        range(len(places)), flyable_points(survey.airspace, viewpoints, places)[1]
    )
    return [f"{places[i].name} ({why_not_flyable(survey.airspace, places[i])})" for i in refused]


def _under_the_surface(mission: Mission, survey: Survey) -> int:
    hidden = [mission.targets[index].reason == Reason.HIDDEN for index in survey.goals.targets]
    points = survey.goals.points[np.flatnonzero(hidden)]
    return int((survey.airspace.surface.heights(points[:, :2]) > points[:, 2]).sum())
