"""Write a mission as the page's scripts read it: JSON values, with positions on the sheet."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from missions.mission import Mission, Obstacle, Photo, Place, Sortie, Target
from missions.motion.trajectory import Trajectory
from missions.wording import as_text
from missions.write.capture import count_flight, is_in_passing, number_stops
from missions.write.drives import time_drive
from missions.write.inspection import describe_wall, find_target_id, grade_wall, list_target_facts
from missions.write.map.captions import name_drone
from missions.write.map.footprints import find_footprints
from missions.write.map.heights import pack_heights
from missions.write.map.profile import (
    Track,
    make_track,
    measure_ground_speeds,
    open_bands,
    sample_profile,
)
from missions.write.map.radio_cover import Cover, find_covers
from missions.write.map.relief import Relief
from missions.write.map.sheet import Extent, Sheet
from missions.write.map.style import SYMBOLS, drone_colour, symbol_of
from missions.write.obstructions import list_facts
from planner.arrays import Floats
from terrain import Band, Terrain

Json = dict[str, Any]


class Scene:
    """A `Scene` describes one mission as the JSON that web/plan.js loads."""

    def __init__(self, mission: Mission, sheet: Sheet, surface: Terrain, ground: Terrain) -> None:
        self._mission, self._sheet = mission, sheet
        self._surface, self._ground = surface, ground
        self._frame = mission.terrain.frame
        self._ranges_m = {drone.number: drone.range_m for drone in mission.settings.aircraft}
        targets = mission.targets
        self._placed = {target.id: index for index, target in enumerate(targets) if target.lonlat}
        self._target_lonlat = np.array([each.lonlat or sheet.origin for each in targets], float)
        self._target_lonlat = self._target_lonlat.reshape(-1, 2)
        self._aims = np.column_stack(
            [
                self._frame.to_local(self._target_lonlat),
                np.array([target.altitude_m for target in targets], float),
            ]
        )

    def as_json(self, extent: Extent, relief: Relief) -> Json:
        """Return the whole scene, for a map that opens on `extent` and is drawn over `relief`."""
        mission, contours = self._mission, relief.contours
        columns = list(dict.fromkeys(name for each in mission.targets for name in each.attributes))
        positions = _round(self._sheet.project(self._target_lonlat))
        covers = find_covers(mission, self._surface, self._ground)
        return {
            "anchor": self._sheet.anchor,
            "extent": _round(extent),
            "range_m": max(self._ranges_m.values()),
            "ceiling_m": mission.settings.max_height,
            "heights": pack_heights(self._surface, self._sheet, self._find_surroundings(extent)),
            "yaw_rate": _round(mission.settings.dynamics(mission.settings.autopilot).yaw_rate),
            "end_s": _round(max((sortie.times_s[-1] for sortie in mission.sorties), default=0), 3),
            "relief": {"span_m": relief.span_m, "has_unknown": relief.has_unknown},
            "symbols": {key: symbol._asdict() for key, symbol in SYMBOLS.items()},
            "contours": contours
            and {
                "label": contours.label,
                "interval_m": contours.interval_m,
                "lines": [_round(line) for line in contours.lines],
            },
            "columns": columns,
            "targets": [
                _describe_target(target, xy, columns) | self._describe_sides(target)
                for target, xy in zip(mission.targets, positions, strict=True)
            ],
            "places": [self._describe_place(place, covers) for place in mission.places],
            "sorties": self._describe_sorties(),
        }

    def _find_surroundings(self, extent: Extent) -> Extent:
        """Return the ground of the 3D view, which holds all that the photos can show."""
        side_m = max(extent.width, extent.height)
        return extent.padded(max(0.1 * side_m, min(2 * max(self._ranges_m.values()), 2 * side_m)))

    def _describe_sides(self, target: Target) -> Json:
        """Describe a target's views and walls. Most targets have neither, and get no keys."""
        sides: Json = {}
        if target.lonlat and (views_deg := target.views_deg):
            lonlat = [target.lonlat] * len(views_deg)
            sides["views_deg"] = _round(self._sheet.turn_bearings(lonlat, views_deg))
        if target.walls:
            ends = self._sheet.project([(wall.start, wall.end) for wall in target.walls])
            sides["walls"] = [
                {"symbol": grade_wall(wall), "ends": pair, "fact": describe_wall(wall)}
                for wall, pair in zip(target.walls, _round(ends.reshape(-1, 2, 2)), strict=True)
            ]
        return sides

    def _describe_cover(self, cover: Cover) -> Json:
        def list_rings(shape: shapely.Geometry) -> list[Any]:
            rings = shapely.get_rings(shapely.get_parts(self._sheet.shape(shape)))
            return [shapely.get_coordinates(ring).round().astype(int).tolist() for ring in rings]

        return {
            "radius_m": cover.radius_m,
            "rings": list_rings(cover.circle),
            "levels": [
                {"height_m": height_m, "rings": list_rings(shape)}
                for height_m, shape in cover.in_sight.items()
            ],
        }

    def _describe_drive(self, sortie: Sortie) -> Json | None:
        if not (timed := time_drive(self._mission, sortie)):
            return None
        return {
            "name": timed.title,
            "facts": list(timed.facts.items()),
            "start_s": round(timed.start_s, 1),
            "end_s": round(timed.end_s, 1),
            "line": _round(self._sheet.project(timed.drive.lonlat)),
        }

    def _describe_place(self, place: Place, covers: dict[str, Cover]) -> Json:
        shape = self._sheet.shape(place.geometry)
        described: Json = {
            "symbol": symbol_of(place),
            "name": place.name,
            "reason": place.reason,
            "altitude_m": place.altitude_m,
            "facts": list(list_facts(place).items()),
            "solid": place.obstacle and _describe_solid(place.obstacle, shape),
        }
        if (target_id := find_target_id(place)) in self._placed:
            described["target"] = self._placed[target_id]
        if place.kind == "launch" and place.name in covers:
            described["cover"] = self._describe_cover(covers[place.name])
        if isinstance(shape, shapely.Point):
            lonlat = _round(place.geometry.coords[0], 6)
            return {**described, "xy": _round(shape.coords[0]), "lonlat": lonlat}
        parts = shapely.get_parts(shape)
        return {
            **described,
            "area_m2": round(self._frame.project(place.geometry).area),
            "rings": [_round(ring.coords) for ring in shapely.get_rings(parts)],
            "lines": [_round(part.coords) for part in parts if part.geom_type != "Polygon"],
        }

    def _describe_sorties(self) -> list[Json]:
        sorties = self._mission.sorties
        tracks = [make_track(sortie, self._frame) for sortie in sorties]
        bands = open_bands(tracks, self._mission, self._surface, self._ground)
        return list(map(self._describe_sortie, sorties, tracks, bands))

    def _describe_sortie(self, sortie: Sortie, track: Track, band: Band) -> Json:
        range_m = self._ranges_m.get(sortie.drone, self._mission.settings.range)
        profile = sample_profile(track, band)
        flight = Trajectory(sortie, self._mission.photos_of(sortie))
        return {
            "drone": sortie.drone,
            "title": f"{name_drone(self._mission, sortie.drone)}, sortie {sortie.number}",
            "colour": drone_colour(sortie.drone),
            "launch": sortie.launch,
            "drive": self._describe_drive(sortie),
            "start_s": _round(sortie.times_s[0], 3),
            "end_s": _round(sortie.times_s[-1], 3),
            "lost_link_s": _round(sortie.lost_link_s),
            "counts": count_flight(flight)._asdict(),
            "track": _round_arrays(track._replace(xy=self._move_to_sheet(track.xy))._asdict()),
            "profile": _round_arrays(profile._asdict()),
            "photos": list(self._describe_photos(flight, track, band, range_m))
            if flight.photos
            else [],
        }

    def _describe_photos(
        self, flight: Trajectory, track: Track, band: Band, range_m: float
    ) -> Iterator[Json]:
        photos = flight.photos
        lonlat = np.array([photo.lonlat for photo in photos])
        xy, local = self._sheet.project(lonlat), self._frame.to_local(lonlat)
        cameras = np.column_stack([local, [photo.altitude_m for photo in photos]])
        heights_m = _round(cameras[:, 2] - band.ground.heights(local))
        corners = find_footprints(photos, band.surface, range_m)
        offsets = self._move_to_sheet(corners.reshape(-1, 2)).reshape(corners.shape) - xy[:, None]
        outlines = _round(offsets.reshape(len(photos), -1))
        positions, degrees, stops = _round(xy), _round(lonlat, 6), number_stops(photos)
        bearings_deg = _round(self._sheet.turn_bearings(lonlat, [p.yaw_deg for p in photos]))
        speeds = _round(measure_ground_speeds(track, np.array([photo.time_s for photo in photos])))
        for index, photo in enumerate(photos):
            yield {
                "number": index + 1,
                "id": photo.id,
                "stop": stops[index],
                "passing": is_in_passing(photo, flight),
                "speed": speeds[index],
                "bearing_deg": bearings_deg[index],
                "xy": positions[index],
                "lonlat": degrees[index],
                "time_s": round(photo.time_s, 1),
                "altitude_m": round(photo.altitude_m, 1),
                "height_m": heights_m[index],
                "yaw_deg": round(photo.yaw_deg) % 360,
                "pitch_deg": round(photo.pitch_deg, 1),
                "fov_deg": [round(angle, 1) for angle in photo.fov_deg],
                "outline": outlines[index],
                "sights": self._list_sights(photo, cameras[index]),
            }

    def _list_sights(self, photo: Photo, camera: Floats) -> list[tuple[int, float | None]]:
        """Return the index of each target that a photo shows, with its slant distance."""
        shown = [self._placed[name] for name in photo.targets if name in self._placed]
        if not shown:
            return []
        distances_m = np.linalg.norm(self._aims[shown] - camera, axis=1)
        return list(zip(shown, _round(distances_m), strict=True))

    def _move_to_sheet(self, xy: Floats) -> Floats:
        """Return positions in the plan's frame as positions on the sheet."""
        return self._sheet.project(self._frame.to_lonlat(xy))


def _describe_target(target: Target, xy: list[float], columns: list[str]) -> Json:
    return {
        "symbol": symbol_of(target),
        "name": target.id,
        "xy": target.lonlat and xy,
        "lonlat": target.lonlat and [round(degrees, 6) for degrees in target.lonlat],
        "altitude_m": target.altitude_m and round(target.altitude_m, 1),
        "reason": None if target.seen else target.reason,
        "facts": list(list_target_facts(target).items()),
        "weight": target.weight,
        "needs": target.needs,
        # The values are text, since JavaScript would round a long whole number.
        "values": [as_text(target.attributes.get(column)) for column in columns],
    }


def _describe_solid(obstacle: Obstacle, shape: shapely.Geometry) -> Json:
    """Describe an obstacle for the 3D view, which needs a prism's roof in triangles."""
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(shape.buffer(0)))
    return {
        "tops_m": _round(np.array(obstacle.tops_m, float)),
        "radius_m": obstacle.radius_m,
        "roof": _round(shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]),
    }


def _round_arrays(arrays: dict[str, Floats | None]) -> Json:
    return {name: None if values is None else _round(values) for name, values in arrays.items()}


def _round(values: ArrayLike, digits: int = 1) -> Any:
    """Return numbers rounded and in lists, with None for what is unknown."""
    numbers = np.asarray(values, float).round(digits) + 0.0
    known = np.isfinite(numbers)
    return (numbers if known.all() else np.ma.masked_array(numbers, ~known)).tolist()
