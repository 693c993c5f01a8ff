"""Open a mission file or a plan as a draft."""

from __future__ import annotations

import json
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import shapely

import missions
from missions import plan_file
from missions.errors import InputError
from missions.mission import Mission, Place, Target
from missions.plan_file.encode import adapt
from missions.read.mission_file import read_mission_file
from missions.read.zones import TERMS_COLUMN
from missions.result import Plan
from missions.serve.draft import ROLES, Draft, Json, as_the_page_holds
from missions.serve.folder import Folder
from missions.settings.fields import flag
from missions.settings.model import Settings
from missions.settings.request import Request, as_list
from missions.zone import Zone

_ROLE_OF_PLACE = {
    "launch": "launch",
    "waypoint": "waypoints",
    "viewpoint": "viewpoints",
    "no_fly": "no_fly",
    "keep_in": "keep_in",
    "area": "area",
    "obstacle": "obstacles",
    "airspace": "airspace",
    "road": "roads",
}
_NOT_GIVEN = ("height_allowance", "width")
"""A draft takes neither of these settings from a plan.

The planner sets the height allowance, and a plan's corridors have become areas, which need no
width.
"""


class Opened(NamedTuple):
    """`Opened` holds the draft of a file and, if that was a plan file, its plan."""

    draft: Draft = Draft()
    carried: Json = {}  # noqa: RUF012
    """`carried` has the keys of the mission file that tell the command line where to write."""
    plan: Plan | None = None
    notices: tuple[str, ...] = ()


def find_mission(path: Path) -> Path:
    """Return the mission file or the plan file that `path` names."""
    if path.is_dir() and not (path / plan_file.FILE_NAME).exists():
        raise InputError(
            f"{path} is a folder with no {plan_file.FILE_NAME}; name a mission file or a plan, "
            "or run `sightroute serve` in that folder to begin an empty mission there"
        )
    return path / plan_file.FILE_NAME if path.is_dir() else path


def open_mission(file: Path, folder: Folder) -> Opened:
    if file.suffix.lower() in (".geojson", ".json"):
        return _open_plan(missions.load(file), folder)
    return _open_mission_file(file, folder)


def _open_mission_file(file: Path, folder: Folder) -> Opened:
    values = read_mission_file(file)
    carried: Json = {key: values.pop(key) for key in ("out", "picture") if key in values}
    if isinstance(carried.get("out"), str):
        carried["out"] = folder.spell(carried["out"])
    for unknown in values.keys() - Request.model_fields.keys():
        Request.of({unknown: values[unknown]})  # Its message names the nearest setting.
    saved, layers = folder.saved_with(file.name), []
    for role in (name for name in list(values) if name in ROLES):
        for given in as_list(values.pop(role)):
            source = _spell_source(given, role, folder)
            # What Save wrote is the drawing itself, and the next Save may replace it.
            if source in saved and folder.checksum(source) == saved[source]:
                features = [
                    {key: feature[key] for key in ("properties", "geometry")}
                    for feature in folder.read_json(source)["features"]
                ]
                layers.append({"role": role, "features": features})
            else:
                layers.append({"role": role, "source": source})
    return Opened(Draft.of(as_the_page_holds({"settings": values, "layers": layers})), carried)


def _spell_source(given: Any, role: str, folder: Folder) -> str:
    if isinstance(given, str):
        return folder.spell(given)
    if role == "launch" and isinstance(given, list | tuple) and len(given) == 2:
        return f"{given[0]}, {given[1]}"
    raise InputError(f"{flag(role)} cannot use {given!r}; give the path of a file, in quotes")


def _open_plan(plan: Plan, folder: Folder) -> Opened:
    """Rebuild a draft from a plan's own settings, targets and places."""
    mission = plan._mission
    record, reading = mission.terrain, dict(mission.terrain.reading)
    alone = reading.pop("is_surface", False)
    rasters = {"surface" if alone else "terrain": record.paths}
    rasters |= {"surface": record.surface_paths} if record.surface_paths else {}
    reading["terrain_crs"] = reading.pop("crs", None)
    settings = _list_given(mission) | {
        name: value for name, value in reading.items() if value and name in Request.model_fields
    }

    features: dict[str, list[Json]] = defaultdict(list)
    if left := [target for target in mission.targets if not target.seen_earlier]:
        features["targets"], settings["id_column"] = list(map(_to_target, left)), "id"
    for place in mission.places:
        if place.kind in _ROLE_OF_PLACE and not (place.obstacle and _is_raised_target(place)):
            features[_ROLE_OF_PLACE[place.kind]].append(_to_place(place, mission.settings))
    layers = [
        *({"role": r, "source": folder.spell(p)} for r, paths in rasters.items() for p in paths),
        *({"role": role, "features": each} for role, each in features.items()),
    ]
    draft = Draft.of(as_the_page_holds({"settings": settings, "layers": layers}))
    return Opened(draft, plan=plan, notices=tuple(_list_losses(mission)))


def _list_given(mission: Mission) -> Json:
    """Return the plan's settings without those that would take the same value by default."""
    values = mission.settings.model_dump(mode="json", exclude=set(_NOT_GIVEN), exclude_none=True)
    values["fleet"] = [
        entry.model_dump(mode="json", exclude_defaults=True) for entry in mission.settings.fleet
    ]
    resolved = Settings.of(values).model_dump()
    for name in list(values):
        others = {key: value for key, value in values.items() if key != name}
        with suppress(InputError):
            if Settings.of(others).model_dump() == resolved:
                values = others
    # The number of drones has no fixed default: it follows the launch sites.
    return values if mission.settings.fleet else values | {"drones": mission.settings.drones}


def _list_losses(mission: Mission) -> list[str]:
    """Return a notice for each thing in a plan that its draft cannot hold."""
    losses = []
    if any(target.seen_earlier for target in mission.targets) or mission.places_of("swept"):
        losses.append(
            "This is a replan. A plan made here leaves out the targets that were seen earlier, "
            "but covers each area whole."
        )
    if any(sortie.charge is not None for sortie in mission.sorties):
        losses.append("A plan made here starts every drone on the ground.")
    if mission.places_of("airspace") or mission.places_of("obstacle"):
        losses.append(
            "A plan holds only the zones and obstacles near its work. Drop in their files again "
            "if you move the work far."
        )
    return losses


def _is_raised_target(place: Place) -> bool:
    """Tell whether an obstacle stands for a target, so that planning will make it again.

    A raised corridor's wire is kept as an obstacle, since the corridor has become an area.
    """
    is_target = place.obstacle is not None and place.obstacle.is_target
    return is_target and not isinstance(place.geometry, shapely.LineString)


def _to_target(target: Target) -> Json:
    """Return a target as a GeoJSON feature that the readers can take as input."""
    own = {
        f"{column} as given" if column.lower() == "id" else column: value
        for column, value in target.attributes.items()
        if (column.lower(), str(value)) != ("id", target.id)
    }
    footprint = target.structure and target.structure.footprint
    shape = footprint or (target.lonlat and shapely.Point(target.lonlat))
    geometry = json.loads(shapely.to_geojson(shape)) if shape else None
    return {"properties": {"id": target.id, **own}, "geometry": geometry}


def _to_place(place: Place, settings: Settings) -> Json:
    """Return a place as a GeoJSON feature that the readers can take as input."""
    properties: Json = {"name": place.name}
    if place.height_m is not None:
        properties["height"] = place.height_m
    if place.kind == "area" and settings.priority:
        properties[settings.priority] = place.weight
    if place.obstacle:
        if place.obstacle.radius_m:
            properties["radius"] = place.obstacle.radius_m
        # Each top is the higher of the ground plus the height, and a top that was stated.
        if (top_m := min((top for top in place.obstacle.tops_m if top), default=0)) > 0:
            properties["top_amsl"] = top_m
    if place.zone:
        properties[TERMS_COLUMN] = adapt(Zone).dump_python(place.zone, mode="json")
    return {"properties": properties, "geometry": json.loads(shapely.to_geojson(place.geometry))}
