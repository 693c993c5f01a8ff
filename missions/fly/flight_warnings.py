"""Warn of speeds, of the allowances for error, and of the time that halting for photos costs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from missions.mission import Mission, positions
from missions.motion.model import FlightModel
from missions.motion.trajectory import Trajectory
from missions.route.refine import refine
from missions.route.routing import Routing
from missions.settings.autopilots import NO_FILE
from missions.settings.model import Settings
from missions.wording import clock, listed

_LITTLE_HEADWAY = 0.25
"""A drone that keeps less than this share of its airspeed against the wind is warned of."""
_MOVED_M = 0.2
_ESTIMATE_EFFORT = 0.25


def warn_of_flight(mission: Mission, routing: Routing, hurried: bool) -> Iterator[str]:
    """Yield the warnings on how a mission is flown.

    If `hurried`, as after Ctrl-C, spend no search on pricing the halts.
    """
    settings = mission.settings
    yield from _speed_warnings(settings)
    yield from _error_warnings(mission, routing)
    if settings.autopilot == "ideal":
        yield "--autopilot ideal starts, stops and turns at once, so a real flight takes longer"
    if settings.halting_formats and routing.shots and not (hurried and settings.capture == "hover"):
        yield from _halting_warnings(mission, routing)


def _speed_warnings(settings: Settings) -> Iterator[str]:
    caps = {form.fastest: name for name, form in settings.file_formats.items()}
    cap = min(caps, default=np.inf)
    if any(drone.max_ground_speed > cap for drone in settings.aircraft):
        yield f"the ground speed is capped at {cap:g} m/s, the most that {caps[cap]} can command"
    slowest = min(settings.aircraft, key=lambda drone: drone.speed)
    if (headway := slowest.speed - settings.wind[0]) < _LITTLE_HEADWAY * slowest.speed:
        yield (
            f"the wind leaves {slowest.name} only {headway:.1f} m/s of headway, so a gust could "
            "keep it from coming home; wait for less wind"
        )


def _error_warnings(mission: Mission, routing: Routing) -> Iterator[str]:
    """Warn where the position or heading error is not fully allowed for, or moves a waypoint."""
    settings, scenario = mission.settings, routing.scenario
    allowance_m = settings.height_allowance_m
    if allowance_m < settings.position_error and settings.height_allowance is None:
        yield (
            f"the floor and the ceiling are so close that only {allowance_m:.1f} m of the "
            f"--position-error of {settings.position_error:g} m is kept in hand at each"
        )
    if not all(payload.has_error_in_hand for payload in scenario.sight.payloads):
        yield (
            f"a --heading-error of {settings.heading_error:g}° is too large for the lens, so "
            "some targets may fall outside their frames"
        )
    fixed = [p for p in mission.places_of("waypoint") if None not in (p.height_m, p.altitude_m)]
    ground_m = scenario.airspace.ground.heights(scenario.airspace.frame.to_local(positions(fixed)))
    moved = [
        place.name
        for place, below_m in zip(fixed, ground_m.tolist(), strict=True)
        if abs((place.altitude_m or 0) - below_m - (place.height_m or 0)) > _MOVED_M
    ]
    if moved:
        yield (
            f"waypoints at the floor or the ceiling are flown up to {allowance_m:g} m inside it, "
            f"for the --position-error: {listed(moved)}"
        )


def _halting_warnings(mission: Mission, routing: Routing) -> Iterator[str]:
    """Say how much time is lost by the formats that must halt for each photo."""
    settings, frame = mission.settings, routing.scenario.airspace.frame
    planned_s = sum(sortie.duration_s for sortie in mission.sorties)
    if settings.capture == "hover":
        if (cost_s := routing.total_s - _estimate_moving_s(routing)) >= 1:
            yield (
                f"{listed(settings.halting_formats)} must halt for each photo, which costs about "
                f"{clock(cost_s)} of the {clock(planned_s)} in the air"
            )
        return
    for name in settings.halting_formats:
        models = [FlightModel.of(drone, settings, frame, name) for drone in settings.aircraft]
        late_s = sum(
            models[sortie.drone - 1].lateness_s(Trajectory(sortie, mission.photos_of(sortie)))[-1]
            for sortie in mission.sorties
        )
        if late_s >= 1:
            yield (
                f"{name} must halt for each photo, so it flies {clock(late_s)} longer than the "
                "plan's clock; the batteries and the separation allow for that"
            )


def _estimate_moving_s(routing: Routing) -> float:
    """Return about how long the same trips would take if the autopilot did not have to halt."""
    scenario = routing.scenario
    settings = scenario.settings.model_copy(update={"capture": "moving", "export": ()})
    passing = replace(NO_FILE[settings.autopilot], passing_models=None)
    bases = [
        replace(base, model=replace(base.model, settings=settings, file_format=passing))
        for base in scenario.bases
    ]
    moving = replace(routing, scenario=replace(scenario, settings=settings, bases=bases))
    return refine(moving, _ESTIMATE_EFFORT * settings.effort, np.random.default_rng(0)).total_s
