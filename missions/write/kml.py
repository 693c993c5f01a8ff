"""Write the plan as KML in 3D, for Google Earth."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, TypeAlias, get_args

import numpy as np
import shapely
from lxml import etree
from lxml.builder import ElementMaker
from pyproj import Geod

from missions.mission import Mission, Photo, Place, Sortie, Target
from missions.motion.trajectory import Trajectory
from missions.wording import as_text, clock
from missions.write.capture import count_flight, is_in_passing, number_stops
from missions.write.drives import time_drive
from missions.write.inspection import (
    WallGrade,
    describe_wall,
    find_target_id,
    grade_wall,
    list_target_facts,
)
from missions.write.map.captions import name_drone, name_mission
from missions.write.map.style import SYMBOLS, drone_colour
from missions.write.obstructions import list_facts
from missions.write.sight_lines import SightLine, find_sight_lines
from missions.zone import Effect
from terrain import Frame

_NAMESPACE = "http://www.opengis.net/kml/2.2"
_K = ElementMaker(namespace=_NAMESPACE, nsmap={None: _NAMESPACE})
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_WGS84 = Geod(ellps="WGS84")
_AXIS_M = 15.0
_SOLID_OPACITY = 0.8
_DOT = "https://maps.google.com/mapfiles/kml/shapes/placemark_circle.png"
_ABSOLUTE = ("altitudeMode", "absolute")
_EXTRUDED = (("extrude", "1"), _ABSOLUTE)

_PLACES = {
    "launch": ("Launch sites", "#ffffff"),
    "waypoint": ("Waypoints", "#56b4e9"),
    "viewpoint": ("Viewpoints", "#999999"),
    "no_fly": ("No-fly zones", "#d7191c"),
    "airspace": ("Airspace", "#3f62b5"),
    "obstacle": ("Obstacles", "#8a1f6b"),
    "structure": ("Structures", "#b8c0c9"),
    "keep_in": ("Keep-in boundary", "#ffffff"),
    "area": ("Areas", "#f0e442"),
    "swept": ("Photographed earlier", "#009e73"),
    "gap": ("Gaps in the areas", "#d55e00"),
    "ground_route": ("Ground route", "#999999"),
}

Element: TypeAlias = etree._Element
Facts: TypeAlias = Iterable[tuple[str, Any]]
"""A balloon's rows are pairs, since a user's column may have the name of one of ours."""


def render(mission: Mission) -> bytes:
    drones = sorted({sortie.drone for sortie in mission.sorties})
    name = _K.name(_replace_illegal(name_mission(mission)))
    document = _K.Document(name, _K.open("1"), *_make_styles(drones))
    lines = find_sight_lines(mission)
    for drone in drones:
        steps = []
        for sortie in (each for each in mission.sorties if each.drone == drone):
            steps += _mark_drive(mission, sortie)
            steps.append(_mark_sortie(sortie, mission.photos_of(sortie), lines[sortie.name]))
        document.extend(_make_folder(name_drone(mission, drone), steps))
    for title, seen in (("Targets seen", True), ("Targets unseen", False)):
        targets = [_mark_target(target) for target in mission.targets if target.seen == seen]
        document.extend(_make_folder(title, targets))
    walled = {target.id for target in mission.targets if target.walls}
    for kind, (title, _) in _PLACES.items():
        places = [
            _mark_place(place, mission.terrain.frame, roof_only=find_target_id(place) in walled)
            for place in mission.places
            if _find_style(place) == kind
        ]
        document.extend(_make_folder(title, places))
    document.extend(
        _make_folder("Walls", [wall for each in mission.targets for wall in _mark_walls(each)])
    )
    root = _K.kml(document)
    return bytes(etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True))


def _make_styles(drones: Iterable[int]) -> Iterable[Element]:
    for number in drones:
        colour = drone_colour(number)
        yield _make_style(f"drone-{number}", colour, width=3, icon=0.6)
        yield _make_style(f"sight-{number}", colour, width=1, opacity=0.6)
        yield _make_style(f"drive-{number}", colour, width=6, opacity=0.6)
    yield _make_style("seen", "#ffffff", icon=0.6)
    yield _make_style("unseen", "#d7191c", icon=1.1, label=0.8)
    for kind, (_, colour) in _PLACES.items():
        fill = {"keep_in": 0, "structure": _SOLID_OPACITY}.get(kind, 0.3)
        yield _make_style(kind, colour, label=float(kind == "launch"), fill=fill)
    for grade in get_args(WallGrade):
        yield _make_style(grade, SYMBOLS[grade].colour, fill=_SOLID_OPACITY)


def _make_style(
    name: str,
    colour: str,
    *,
    width: int = 2,
    opacity: float = 1.0,
    icon: float = 1.0,
    label: float = 0.0,
    fill: float = 0.0,
) -> Element:
    def tint(alpha: float) -> Element:
        return _K.color(f"{round(255 * alpha):02x}{colour[5:7]}{colour[3:5]}{colour[1:3]}")

    return _K.Style(
        _K.IconStyle(tint(1), _K.scale(f"{icon:g}"), _K.Icon(_K.href(_DOT))),
        _K.LabelStyle(_K.scale(f"{label:g}")),
        _K.LineStyle(tint(opacity), _K.width(str(width))),
        _K.PolyStyle(tint(fill), _K.fill(str(int(fill > 0)))),
        # The default balloon would show a name as HTML; the description holds it escaped.
        _K.BalloonStyle(_K.text("$[description]")),
        id=name,
    )


def _mark_drive(mission: Mission, sortie: Sortie) -> list[Element]:
    """Return a placemark for the drive that comes before a sortie, if there is one."""
    if not (timed := time_drive(mission, sortie)):
        return []
    line = _draw(shapely.LineString(timed.drive.lonlat))
    return [_make_placemark(timed.title, f"drive-{sortie.drone}", timed.facts.items(), line)]


def _mark_sortie(sortie: Sortie, photos: list[Photo], sights: list[SightLine]) -> Element:
    style = f"drone-{sortie.drone}"
    flight = Trajectory(sortie, photos)
    facts = {
        "from": clock(sortie.times_s[0]),
        "until": clock(sortie.times_s[-1]),
        **{name.replace("_", " "): n for name, n in count_flight(flight)._asdict().items()},
    }
    path = _draw_in_air("LineString", np.column_stack([sortie.lonlat, sortie.altitudes_m]).tolist())
    folder = _K.Folder(
        _K.name(f"Sortie {sortie.name}"),
        _make_placemark(f"Path {sortie.name}", style, facts.items(), path),
    )
    if lines := [_draw_in_air("LineString", line.ends) for line in sights]:
        title = f"Sight lines {sortie.name}"
        folder.append(_make_placemark(title, f"sight-{sortie.drone}", (), _K.MultiGeometry(*lines)))
    stops = groupby(zip(number_stops(photos), photos, strict=True), lambda pair: pair[0])
    marks = [
        _mark_camera(f"Stop {stop}", [photo for _, photo in taken], style)
        for stop, taken in stops
        if stop
    ]
    folder.extend(_make_folder("Stops", marks))
    passing = [
        _mark_camera(f"Photo {number}", [photo], style)
        for number, photo in enumerate(photos, 1)
        if is_in_passing(photo, flight)
    ]
    folder.extend(_make_folder("Photos in passing", passing))
    return folder


def _mark_camera(name: str, photos: list[Photo], style: str) -> Element:
    """Return a point for `photos` that share a place, with a short line along each one's axis."""
    facts = {
        f"photo {index}, at {clock(photo.time_s)}": (
            f"yaw {photo.yaw_deg % 360:.0f}°, pitch {photo.pitch_deg:.0f}°: "
            + (", ".join(photo.targets) or "the ground")
        )
        for index, photo in enumerate(photos, 1)
    }
    point = _draw_in_air("Point", [(*photos[0].lonlat, photos[0].altitude_m)])
    return _make_placemark(
        name, style, facts.items(), _K.MultiGeometry(point, *map(_draw_axis, photos))
    )


def _draw_axis(photo: Photo) -> Element:
    pitch = np.radians(photo.pitch_deg)
    lon, lat, _ = _WGS84.fwd(*photo.lonlat, photo.yaw_deg, _AXIS_M * np.cos(pitch))
    tip = lon, lat, photo.altitude_m + _AXIS_M * np.sin(pitch)
    return _draw_in_air("LineString", [(*photo.lonlat, photo.altitude_m), tip])


def _mark_target(target: Target) -> Element:
    point = [_K.Point(_format_coordinates([target.lonlat]))] if target.lonlat else []
    title = target.id if target.seen else f"{target.id} (unseen: {target.reason})"
    style = "seen" if target.seen else "unseen"
    facts = [*target.attributes.items(), *list_target_facts(target).items()]
    return _make_placemark(target.id, style, facts, *point, title=title)


def _mark_walls(target: Target) -> Iterator[Element]:
    """Yield each wall of a prism as an upright face, in the colour of what is seen of it."""
    top_m = target.structure.top_m if target.structure else None
    for wall in target.walls:
        name, seen = describe_wall(wall)
        line = shapely.LineString([wall.start, wall.end])
        face = _draw(line) if top_m is None else _draw(shapely.force_3d(line, top_m), *_EXTRUDED)
        yield _make_placemark(f"{target.id}: {name}", grade_wall(wall), [("Photos", seen)], face)


def _find_style(place: Place) -> str:
    return place.kind if find_target_id(place) is None else "structure"


def _mark_place(place: Place, frame: Frame, roof_only: bool) -> Element:
    altitude = None if place.altitude_m is None else f"{place.altitude_m:.1f} m"
    facts = {"altitude": altitude, "not flown to": place.reason}
    given = {name: value for name, value in facts.items() if value} | list_facts(place)
    return _make_placemark(
        place.name, _find_style(place), given.items(), _draw_place(place, frame, roof_only)
    )


def _draw_place(place: Place, frame: Frame, roof_only: bool) -> Element:
    """Draw an obstacle as a solid, and a zone at the level that the plan keeps under or over."""
    shape, zone = place.geometry, place.zone
    if place.obstacle and None not in (tops_m := place.obstacle.tops_m):
        if shape.geom_type == "Point" and place.obstacle.radius_m:
            shape = frame.unproject(frame.project(shape).buffer(place.obstacle.radius_m, 4))
        corners = shapely.get_coordinates(shape)
        raised = np.column_stack([corners, np.resize(np.array(tops_m), len(corners))])
        solid = shapely.set_coordinates(shapely.force_3d(shape), raised)
        return _draw(solid, _ABSOLUTE) if roof_only else _draw(solid, *_EXTRUDED)
    if zone and (level := zone.upper if zone.effect is Effect.FLOWN_OVER else zone.lower):
        mode = "relativeToGround" if level.follows_ground else "absolute"
        walls = str(int(level is zone.upper))
        return _draw(
            shapely.force_3d(shape, level.metres), ("extrude", walls), ("altitudeMode", mode)
        )
    return _draw(shape)


def _make_folder(name: str, features: list[Element]) -> list[Element]:
    return [_K.Folder(_K.name(_replace_illegal(name)), *features)] if features else []


def _make_placemark(
    name: str, style: str, facts: Facts, *geometry: Element, title: str | None = None
) -> Element:
    rows = "".join(
        f"<tr><th align='left'>{_escape(key)}</th><td>{_escape(as_text(value))}</td></tr>"
        for key, value in facts
    )
    return _K.Placemark(
        _K.name(_replace_illegal(name)),
        _K.Snippet(maxLines="0"),
        _K.description(f"<b>{_escape(title or name)}</b><table>{rows}</table>"),
        _K.styleUrl(f"#{style}"),
        *geometry,
    )


def _draw_in_air(kind: str, positions: Iterable[Sequence[float]]) -> Element:
    return _K(kind, _K.altitudeMode("absolute"), _format_coordinates(positions))


def _draw(shape: shapely.Geometry, *options: tuple[str, str]) -> Element:
    """Draw a shape, which is draped on the ground if there are no `options`."""

    def outline(line: shapely.Geometry) -> Element:
        return _format_coordinates(
            shapely.get_coordinates(line, include_z=shape.has_z).round(9).tolist()
        )

    if shape.is_empty or hasattr(shape, "geoms"):
        return _K.MultiGeometry(*(_draw(part, *options) for part in getattr(shape, "geoms", ())))
    if shape.geom_type == "Point":
        return _K.Point(*(_K(*option) for option in options), outline(shape))
    manner = [_K(*option) for option in options or [("tessellate", "1")]]
    if shape.geom_type != "Polygon":
        return _K.LineString(*manner, outline(shape))
    polygon = shapely.orient_polygons(shape)
    return _K.Polygon(
        *manner,
        _K.outerBoundaryIs(_K.LinearRing(outline(polygon.exterior))),
        *(_K.innerBoundaryIs(_K.LinearRing(outline(hole))) for hole in polygon.interiors),
    )


def _format_coordinates(positions: Iterable[Sequence[float]]) -> Element:
    tuples = (
        ",".join(f"{value:z.{digits}f}" for value, digits in zip(position, (8, 8, 3), strict=False))
        for position in positions
    )
    return _K.coordinates(" ".join(tuples))


def _escape(text: str) -> str:
    """Escape text for a balloon, which is HTML with `$[entities]`."""
    return html.escape(_replace_illegal(text)).replace("$", "&#36;")


def _replace_illegal(text: str) -> str:
    """Replace each character that XML cannot hold with U+FFFD."""
    return _NOT_XML.sub("\ufffd", text)
