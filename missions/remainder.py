"""Turn what is left of a plan into a site to be planned afresh."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np
import shapely
from scipy.spatial import KDTree

from missions.airspace.window import open_airspace
from missions.done import Done, Flown, find_done
from missions.errors import InputError
from missions.fleet.bases import Airborne
from missions.mission import Mission, Place, Sortie, Target, positions
from missions.motion.trajectory import Trajectory
from missions.progress import Progress, silent
from missions.read.launch import read_launch_sites
from missions.read.obstacles import make_target_obstacles
from missions.read.positions import parse_position
from missions.read.site import Inputs, Site, find_charted_m, find_work
from missions.see.areas import polygons, unite_places
from missions.see.gaps import find_gaps
from missions.see.lanes import find_swept_ground, lane_geometry
from missions.settings.changes import Changes
from missions.settings.fields import flag
from missions.settings.model import Settings
from planner.arrays import Floats

_VISITED_M = 1.0
_UNTIMED = ("autopilot", "capture", "position_error", "heading_error", "exposure", "stop_time")
"""A replan of a format 1 plan gives these settings their defaults, unless it is given them."""
_OWN_LIMITS = ("speed", "max_ground_speed", "climb_rate", "descent_rate", "endurance")


def remainder(
    mission: Mission, changes: Changes, progress: Progress = silent
) -> tuple[Site, dict[int, Airborne]]:
    """Return the site that is left to plan, and the drones that are in the air, by number."""
    airborne = dict(map(_parse_airborne, changes.at))
    named = {"--lost": changes.lost, "--spare-like": changes.spare_like, "--at": tuple(airborne)}
    for option, numbers in named.items():
        if strangers := [n for n in numbers if not 1 <= n <= mission.settings.drones]:
            raise InputError(f"{option}: the plan has no drone {strangers[0]}")
    if both := sorted(airborne.keys() & set(changes.lost)):
        raise InputError(f"drone {both[0]} is given to both --lost and --at; drop one")
    done = find_done(mission, changes, progress)
    settings = _derive_settings(mission, changes, done, airborne)
    reading = {**mission.terrain.reading, "water_level": settings.water_level}
    surface, ground = replace(mission.terrain, reading=reading).open()
    inputs = Inputs(settings, ground, changes.targets_crs, changes.no_fly_crs, changes.encoding)

    inputs.warnings += done.warnings
    targets = list(done.targets)
    if changes.targets is not None:
        targets += inputs.targets(changes.targets, changes.id_column, [t.id for t in targets])
    stale = ("gap", "launch", "ground_route") if changes.launch else ("gap",)
    places = [
        place
        for place in mission.places
        if place.kind not in stale and not _is_visited(mission, place, done.reached)
    ]
    places += inputs.zones(changes.no_fly, "no_fly", changes.no_fly_radius)
    if changes.launch:
        read = partial(inputs.layer, name="launch")
        places += inputs.noted(read_launch_sites(changes.launch, [ground, surface], read))
    places = _add_obstructions(mission, changes, inputs, places, targets)
    if _is_untimed(mission):
        inputs.warnings.append(
            "the plan is of format 1, so the rest is planned with today's defaults for "
            + ", ".join(flag(name) for name in _UNTIMED if name not in changes.model_fields_set)
        )
    if mission.settings.method != settings.method or mission.settings.assign != settings.assign:
        inputs.warnings.append(f"the rest is planned by {settings.method}, not as the plan was")
    site = Site(settings, surface, ground, tuple(targets), tuple(places), tuple(inputs.warnings))
    if (done.taken or done.gaps is not None) and mission.places_of("area"):
        places = [place for place in places if place.kind != "swept"]
        swept = _find_swept(mission, site, done)
        site = replace(site, places=(*places, *[swept] * (swept.geometry.area > 0)))
    return site, airborne


def _add_obstructions(
    mission: Mission,
    changes: Changes,
    inputs: Inputs,
    places: Sequence[Place],
    targets: Sequence[Target],
) -> list[Place]:
    """Return `places` with the new zones and obstacles, and the targets' obstacles made afresh.

    The targets' are made afresh because there may be new targets or a new target height.
    """
    frame = mission.terrain.frame
    before = KDTree(frame.to_local(find_work(mission.places, mission.targets)))
    pads = frame.to_local(positions(place for place in places if place.kind == "launch"))
    moved_m = before.query(pads)[0].max()
    charted_m = find_charted_m(mission.settings)
    if moved_m + inputs.settings.radius_of_action_m > charted_m:
        inputs.warnings.append(
            f"the plan holds no airspace or obstacles over {charted_m / 1000:.0f} km from its "
            "work, and drones could now fly farther; give any --airspace and --obstacles again"
        )
    others = [place for place in places if not (place.obstacle and place.obstacle.is_target)]
    lines = [place for place in places if place.obstacle and place.obstacle.is_target]
    others += make_target_obstacles(targets, lines, inputs.settings, inputs.terrain)
    return inputs.obstructions(others, targets, changes.airspace, changes.obstacles, changes)


def _parse_airborne(text: str) -> tuple[int, Airborne]:
    """Parse an `--at` into a drone's number and its state."""
    match = re.fullmatch(
        r"\s*(\d+)\s*=(.+),\s*(-?\d+(?:\.\d*)?)\s*,\s*(\d+(?:\.\d*)?)\s*%\s*", text
    )
    try:
        if not match or float(match[4]) > 100:
            raise ValueError("give DRONE=LAT,LON,HEIGHT,CHARGE%, as in 2=44.41,-103.77,85,60%")
        lonlat = parse_position(match[2])
    except ValueError as error:
        raise InputError(f"--at {text!r}: {error}") from None
    return int(match[1]), Airborne(lonlat, float(match[3]), float(match[4]) / 100)


def _derive_settings(
    mission: Mission, changes: Changes, done: Done, airborne: Mapping[int, Airborne]
) -> Settings:
    """Return the settings of a replan: those of the plan, with the `changes` applied.

    Each drone gets a fleet entry with its launch site and the batteries that it has left. A spare
    has the batteries that the drone it copies began the plan with, and at least one.
    """
    flown, fleet, spares = done.flown, [], {}
    for drone, entry in zip(mission.settings.aircraft, mission.settings.entries, strict=True):
        own = [sortie for sortie in mission.sorties if sortie.drone == drone.number]
        site = _locate_crew(own, done, drone.number in airborne) if own else drone.launch
        values = entry.model_dump() | {"launch": site}
        batteries = None if entry.batteries is None else max(entry.batteries, 1)
        spares[drone.number] = values | {"name": None, "grounded": False, "batteries": batteries}
        values["grounded"] = (
            entry.grounded or drone.number in changes.lost
        ) and drone.number not in airborne
        if drone.batteries is not None and not entry.grounded:
            # The battery in the air is one of those left, whether its sortie is listed or not.
            ended = [flown[sortie.name] == inf for sortie in own if sortie.name in flown]
            used = sum(ended) if drone.number in airborne else len(ended)
            values["batteries"] = max(drone.batteries - used, int(drone.number in airborne))
        fleet.append(values)
    fleet += [dict(spares[number]) for number in changes.spare_like]
    for values in fleet:
        for name in changes.model_fields_set & values.keys():
            # A changed setting holds for every drone, but lifts none above a limit of its own.
            own_limit = values[name] if name in _OWN_LIMITS else None
            values[name] = own_limit and min(own_limit, getattr(changes, name))
    fresh: dict[str, object] = {"fleet": fleet, "drones": len(fleet), "choose_launch": None}
    fresh |= {"method": "search", "assign": "search"}
    fresh["date"] = None  # The clock starts again, at a time that only --date can tell.
    fresh["height_allowance"] = None  # It is fitted again, to the limits and sites that hold now.
    if changes.launch:
        fresh["launch_height"] = None
    stale = _UNTIMED if _is_untimed(mission) else ("autopilot", "capture") * bool(changes.export)
    return changes.applied_to(mission.settings.model_dump(exclude=set(stale)) | fresh)


def _locate_crew(sorties: Sequence[Sortie], done: Done, is_airborne: bool) -> str:
    """Return the launch site at which the crew of one drone's `sorties` stands.

    The site is that of the last sortie flown, or of the next if the drone has taken off again.
    """
    proved = {f"{photo.drone}/{photo.sortie}" for photo in done.taken if done.gaps is not None}
    last = max((n for n, s in enumerate(sorties) if s.name in {*done.flown, *proved}), default=-1)
    if is_airborne and (last < 0 or done.flown.get(sorties[last].name) == inf):
        last = min(last + 1, len(sorties) - 1)
    if last < 0:
        return sorties[0].drive.origin if sorties[0].drive else sorties[0].launch
    return sorties[last].launch


def _is_untimed(mission: Mission) -> bool:
    """Tell whether a plan is of format 1, whose clock followed no autopilot."""
    return any(sortie.speeds is None for sortie in mission.sorties)


def _is_visited(mission: Mission, place: Place, flown: Flown) -> bool:
    """Tell whether a place is a waypoint that the sorties have already reached."""
    if place.kind != "waypoint" or place.reason:
        return False
    frame = mission.terrain.frame
    at = np.append(frame.to_local(positions([place])), place.altitude_m or 0)
    for sortie in mission.sorties:
        path = np.column_stack([frame.to_local(sortie.lonlat), sortie.altitudes_m])
        reached = sortie.times_s <= flown.get(sortie.name, -inf)
        if (np.linalg.norm(path[reached] - at, axis=1) <= _VISITED_M).any():
            return True
    return False


def _find_swept(mission: Mission, site: Site, done: Done) -> Place:
    """Return the ground of the areas that is done, by this plan and by those before it."""
    frame = mission.terrain.frame
    whole, swept = (unite_places(mission.places_of(kind), frame) for kind in ("area", "swept"))
    if mission.settings.passes:
        strips = find_swept_ground(mission.settings, _find_lanes_done(mission, done))
        swept = swept.union(strips if done.gaps is None else strips.difference(done.gaps))
    elif done.gaps is not None:
        swept = whole.difference(done.gaps)
    else:
        airspace, _ = open_airspace(replace(site, settings=mission.settings, places=mission.places))
        gaps = find_gaps(airspace, mission.settings, mission.places, done.taken).shape
        swept = whole.difference(frame.project(airspace.frame.unproject(gaps)))
    return Place(
        "swept", "photographed earlier", frame.unproject(polygons(swept.intersection(whole)))
    )


def _find_lanes_done(mission: Mission, done: Done) -> Iterator[tuple[Floats, float]]:
    """Yield each stretch of a lane that lacks no photo, with the camera's heading in the frame."""
    frame, taken = mission.terrain.frame, {photo.id for photo in done.taken}
    reach_m = 0.51 * lane_geometry(mission.settings).spacing_m
    for sortie in mission.sorties:
        flight, by_lane = Trajectory(sortie, mission.photos_of(sortie)), defaultdict(list)
        for photo in flight.photos:
            by_lane[flight.lane_of(photo)].append(photo)
        for lane in sortie.lanes:
            photos = by_lane[lane]
            lacking = [photo.lonlat for photo in photos if photo.id not in taken]
            if len(lacking) == len(photos):
                continue
            track = frame.to_local(sortie.lonlat[lane.first : lane.last + 1])
            yaw = float(np.radians(photos[-1].yaw_deg + frame.true_north_deg(track)[0]))
            holes = shapely.multipoints(frame.to_local(np.reshape(lacking, (-1, 2))))
            kept = shapely.LineString(track).difference(holes.buffer(lane.spacing_m + reach_m))
            for part in shapely.get_parts(kept):
                if not part.is_empty:
                    yield shapely.get_coordinates(part), yaw
