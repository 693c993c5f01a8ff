"""Write the plan as a GeoPackage of 3D layers, for QGIS. Z is in the terrain's datum."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from missions.mission import Mission, PlaceKind, Target
from missions.motion.trajectory import Trajectory
from missions.wording import as_text
from missions.write.capture import count_flight, list_waypoints
from missions.write.drives import time_drive
from missions.write.map.footprints import outline_photos
from missions.write.obstructions import list_facts
from missions.write.sight_lines import find_sight_lines

_FIXED_DATE = "2024-01-01T00:00:00.000Z"  # The same plan is to give the same bytes.
_MOST_ATTRIBUTES = 1900  # SQLite holds 2,000 columns.

Rows = list[dict[str, Any]]


def render(mission: Mission) -> bytes:
    earlier = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": _FIXED_DATE})
    try:
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "mission.gpkg")
            for name, rows in _list_layers(mission):
                if rows:
                    pyogrio.write_dataframe(_make_table(rows), path, layer=name, driver="GPKG")
            return path.read_bytes()
    except (DataLayerError, DataSourceError) as error:
        raise OSError(f"the GeoPackage could not be built in {tempfile.gettempdir()}") from error
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": earlier})


def _make_table(rows: Rows) -> gpd.GeoDataFrame:
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    geometry = columns.pop("geometry")
    typed = {name: _make_column(values) for name, values in columns.items()}
    return gpd.GeoDataFrame(typed, geometry=geometry, crs="EPSG:4326")


def _make_column(values: list[Any]) -> Any:
    """Return a column that keeps its type if all its values share it, and is otherwise text."""
    given = [value for value in values if value is not None]
    if given and all(isinstance(value, bool) for value in given):
        return pd.array(values, "boolean")
    if given and all(type(value) is int and abs(value) < 2**63 for value in given):
        return pd.array(values, "Int64")
    if given and all(isinstance(v, float) or (type(v) is int and abs(v) < 2**53) for v in given):
        return np.array(values, float)
    return pd.array([None if value is None else as_text(value) for value in values], object)


def _list_layers(mission: Mission) -> Iterator[tuple[str, Rows]]:
    yield "sorties", _tabulate_sorties(mission)
    yield "drives", _tabulate_drives(mission)
    yield "flight_waypoints", _tabulate_waypoints(mission)
    yield "photos", _tabulate_photos(mission)
    yield "footprints", _tabulate_footprints(mission)
    yield "sight_lines", _tabulate_sight_lines(mission)
    yield "targets", _tabulate_targets(mission)
    yield "walls", _tabulate_walls(mission)
    for kind in dict.fromkeys(place.kind for place in mission.places):
        yield kind, _tabulate_places(mission, kind)


def _tabulate_sorties(mission: Mission) -> Rows:
    names = {drone.number: drone.name for drone in mission.settings.aircraft}
    return [
        {
            "drone": sortie.drone,
            "sortie": sortie.number,
            "name": names.get(sortie.drone),
            "launch": sortie.launch,
            "start_s": float(sortie.times_s[0]),
            "end_s": float(sortie.times_s[-1]),
            **count_flight(Trajectory(sortie, mission.photos_of(sortie)))._asdict(),
            "return_height_m": float(sortie.failsafe.height_m) if sortie.failsafe else np.nan,
            "geometry": shapely.LineString(np.column_stack([sortie.lonlat, sortie.altitudes_m])),
        }
        for sortie in mission.sorties
    ]


def _tabulate_drives(mission: Mission) -> Rows:
    return [
        {
            "drone": sortie.drone,
            "sortie": sortie.number,
            "origin": timed.drive.origin,
            "launch": timed.destination,
            "start_s": float(timed.start_s),
            "end_s": float(timed.end_s),
            "distance_m": float(timed.drive.distance_m),
            "off_road_m": float(timed.drive.off_road_m),
            "geometry": shapely.LineString(timed.drive.lonlat),
        }
        for sortie in mission.sorties
        if (timed := time_drive(mission, sortie))
    ]


def _tabulate_waypoints(mission: Mission) -> Rows:
    """Return the flights' waypoints. The user's own are places, with a layer of their own."""
    return [
        {
            "drone": sortie.drone,
            "sortie": sortie.number,
            "time_s": waypoint.arrival_s,
            "hover_s": round(waypoint.hold_s, 3),
            "speed_m_s": waypoint.speed,
            "geometry": shapely.Point(waypoint.lon, waypoint.lat, waypoint.altitude_m),
        }
        for sortie in mission.sorties
        for waypoint in list_waypoints(Trajectory(sortie, ()))
    ]


def _tabulate_photos(mission: Mission) -> Rows:
    return [
        {
            "id": photo.id,
            "drone": photo.drone,
            "sortie": photo.sortie,
            "time_s": float(photo.time_s),
            "yaw_deg": float(photo.yaw_deg),
            "pitch_deg": float(photo.pitch_deg),
            "on_the_move": photo.on_the_move,
            "targets": list(photo.targets),
            "geometry": shapely.Point(*photo.lonlat, photo.altitude_m),
        }
        for photo in mission.photos
    ]


def _tabulate_footprints(mission: Mission) -> Rows:
    """Return each photo's outline on the ground, or no rows if the terrain is not at hand.

    No other layer needs the terrain.
    """
    photos = mission.photos if mission.terrain.at_hand else ()
    outlines = shapely.polygons(outline_photos(mission, photos))
    shapes = shapely.make_valid(outlines, method="structure", keep_collapsed=False)
    return [
        {"photo": photo.id, "drone": photo.drone, "sortie": photo.sortie, "geometry": shape}
        for photo, shape in zip(photos, shapes, strict=True)
    ]


def _tabulate_sight_lines(mission: Mission) -> Rows:
    return [
        {
            "photo": line.photo.id,
            "drone": line.photo.drone,
            "sortie": line.photo.sortie,
            "time_s": float(line.photo.time_s),
            "target": line.target,
            "geometry": shapely.LineString(line.ends),
        }
        for lines in find_sight_lines(mission).values()
        for line in lines
    ]


def _tabulate_targets(mission: Mission) -> Rows:
    results = [_list_results(target) for target in mission.targets]
    given = {name for each in results for name, value in each.items() if value is not None}
    given.add("reason")
    fields = _name_attribute_fields(mission.targets, taken=given)
    overflows = len(fields) > _MOST_ATTRIBUTES
    return [
        {
            **{name: value for name, value in result.items() if name in given},
            **(
                {"attributes": dict(target.attributes)}
                if overflows
                else {field: target.attributes.get(name) for name, field in fields.items()}
            ),
            "geometry": target.lonlat
            and _add_altitude(shapely.Point(target.lonlat), target.altitude_m),
        }
        for target, result in zip(mission.targets, results, strict=True)
    ]


def _list_results(target: Target) -> dict[str, Any]:
    return {
        "id": target.id,
        "seen": target.seen,
        "reason": target.reason and str(target.reason),
        "weight": float(target.weight),
        "gsd_cm": target.gsd_cm and float(target.gsd_cm),
        "max_gsd_cm": target.max_gsd_cm and float(target.max_gsd_cm),
        "height_m": target.structure and float(target.structure.height_m),
        "views_deg": list(target.views_deg) or None,
    }


def _name_attribute_fields(targets: tuple[Target, ...], taken: set[str]) -> dict[str, str]:
    """Return a free field name for each of the user's columns. SQLite ignores case."""
    taken = taken | {"", "fid", "geom", "geometry"}
    fields = {}
    for name in dict.fromkeys(name for target in targets for name in target.attributes):
        field = name.replace("\0", "")
        while field.lower() in taken:
            field += "_"
        taken.add(field.lower())
        fields[name] = field
    return fields


def _tabulate_walls(mission: Mission) -> Rows:
    """Return each wall as the line along its top."""
    return [
        {
            "target": target.id,
            "facing_deg": float(wall.facing_deg),
            "length_m": float(wall.length_m),
            "share": float(wall.share),
            "reason": wall.reason and str(wall.reason),
            "geometry": _add_altitude(shapely.LineString([wall.start, wall.end]), structure.top_m),
        }
        for target in mission.targets
        if (structure := target.structure)
        for wall in target.walls
    ]


def _tabulate_places(mission: Mission, kind: PlaceKind) -> Rows:
    places = mission.places_of(kind)
    facts = [list_facts(place) for place in places]
    titles = dict.fromkeys(title for each in facts for title in each)
    return [
        {
            "name": place.name,
            "reason": place.reason and str(place.reason),
            **{title.lower().replace(" ", "_"): own.get(title) for title in titles},
            "geometry": _add_altitude(place.geometry, place.altitude_m),
        }
        for place, own in zip(places, facts, strict=True)
    ]


def _add_altitude(shape: shapely.Geometry, altitude_m: float | None) -> shapely.Geometry:
    """Return the shape at an altitude. An unknown altitude gives no Z at all, never 0."""
    return shape if altitude_m is None else shapely.force_3d(shape, altitude_m)
