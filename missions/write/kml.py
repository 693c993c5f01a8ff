"""The plan in 3D, for Google Earth."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any, TypeAlias

import numpy as np
import shapely
from lxml import etree
from lxml.builder import ElementMaker
from pyproj import Geod

from missions.mission import Mission, Photo, Place, Sortie, Target
from missions.motion.trajectory import Trajectory
from missions.wording import as_text, clock
from missions.write.capture import count_flight, is_in_passing
from missions.write.map.style import drone_colour
from missions.write.obstructions import list_facts
from missions.write.sight_lines import SightLine, sight_lines
from missions.zone import Effect

_NAMESPACE = "http://www.opengis.net/kml/2.2"
_K = ElementMaker(namespace=_NAMESPACE, nsmap={None: _NAMESPACE})
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_WGS84 = Geod(ellps="WGS84")
_AXIS_M = 15.0
_DOT = "https://maps.google.com/mapfiles/kml/shapes/placemark_circle.png"

_PLACES = {
    "launch": ("Launch sites", "#ffffff"),
    "waypoint": ("Waypoints", "#56b4e9"),
    "viewpoint": ("Viewpoints", "#999999"),
    "no_fly": ("No-fly zones", "#d7191c"),
    "airspace": ("Airspace", "#3f62b5"),
    "obstacle": ("Obstacles", "#8a1f6b"),
    "keep_in": ("Keep-in boundary", "#ffffff"),
    "area": ("Areas", "#f0e442"),
    "swept": ("Photographed earlier", "#009e73"),
    "gap": ("Gaps in the areas", "#d55e00"),
    "ground_route": ("Ground route", "#999999"),
}

Element: TypeAlias = etree._Element


def render(mission: Mission) -> bytes:
    drones = mission.settings.aircraft
    document = _K.Document(_K.name("Sightroute mission"), _K.open("1"), *_styles(len(drones)))
    lines = sight_lines(mission)
    for drone in drones:
        flown = [
            _sortie(sortie, mission.photos_of(sortie), lines[sortie.name])
            for sortie in mission.sorties
            if sortie.drone == drone.number
        ]
        document.extend(_folder(drone.name, flown))
    for title, seen in (("Targets seen", True), ("Targets unseen", False)):
        targets = [_target(target) for target in mission.targets if target.seen == seen]
        document.extend(_folder(title, targets))
    for kind, (title, _) in _PLACES.items():
        places = [_place(place) for place in mission.places if place.kind == kind]
        document.extend(_folder(title, places))
    root = _K.kml(document)
    return bytes(etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True))


def _styles(drones: int) -> Iterable[Element]:
    for number in range(1, drones + 1):
        colour = drone_colour(number)
        yield _style(f"drone-{number}", colour, width=3, icon=0.6)
        yield _style(f"sight-{number}", colour, width=1, opacity=0.6)
    yield _style("seen", "#ffffff", icon=0.6)
    yield _style("unseen", "#d7191c", icon=1.1, label=0.8)
    for kind, (_, colour) in _PLACES.items():
        yield _style(kind, colour, label=float(kind == "launch"), filled=kind != "keep_in")


def _style(
    name: str,
    colour: str,
    *,
    width: int = 2,
    opacity: float = 1.0,
    icon: float = 1.0,
    label: float = 0.0,
    filled: bool = False,
) -> Element:
    def tint(alpha: float) -> Element:
        return _K.color(f"{round(255 * alpha):02x}{colour[5:7]}{colour[3:5]}{colour[1:3]}")

    return _K.Style(
        _K.IconStyle(tint(1), _K.scale(f"{icon:g}"), _K.Icon(_K.href(_DOT))),
        _K.LabelStyle(_K.scale(f"{label:g}")),
        _K.LineStyle(tint(opacity), _K.width(str(width))),
        _K.PolyStyle(tint(0.3), _K.fill(str(int(filled)))),
        # The default balloon would show a name as HTML; the description holds it escaped.
        _K.BalloonStyle(_K.text("$[description]")),
        id=name,
    )


def _sortie(sortie: Sortie, photos: list[Photo], sights: list[SightLine]) -> Element:
    style = f"drone-{sortie.drone}"
    flight = Trajectory(sortie, photos)
    facts = {
        "from": clock(sortie.times_s[0]),
        "until": clock(sortie.times_s[-1]),
        **{name.replace("_", " "): n for name, n in count_flight(flight)._asdict().items()},
    }
    path = _in_the_air("LineString", np.column_stack([sortie.lonlat, sortie.altitudes_m]).tolist())
    folder = _K.Folder(
        _K.name(f"Sortie {sortie.name}"), _placemark(f"Path {sortie.name}", style, facts, path)
    )
    if lines := [_in_the_air("LineString", line.ends) for line in sights]:
        title = f"Sight lines {sortie.name}"
        folder.append(_placemark(title, f"sight-{sortie.drone}", {}, _K.MultiGeometry(*lines)))
    at_stops = (photo for photo in photos if not photo.on_the_move)
    stops = groupby(at_stops, lambda photo: (photo.lonlat, photo.altitude_m))
    marks = [_camera(f"Stop {n}", list(taken), style) for n, (_, taken) in enumerate(stops, 1)]
    folder.extend(_folder("Stops", marks))
    passing = [
        _camera(f"Photo {number}", [photo], style)
        for number, photo in enumerate(photos, 1)
        if is_in_passing(photo, flight)
    ]
    folder.extend(_folder("Photos in passing", passing))
    return folder


def _camera(name: str, photos: list[Photo], style: str) -> Element:
    """Return a point for `photos` that share a place, with a short line along each one's axis."""
    facts = {
        f"photo {index}, at {clock(photo.time_s)}": (
            f"yaw {photo.yaw_deg % 360:.0f}°, pitch {photo.pitch_deg:.0f}°: "
            + (", ".join(photo.targets) or "the ground")
        )
        for index, photo in enumerate(photos, 1)
    }
    point = _in_the_air("Point", [(*photos[0].lonlat, photos[0].altitude_m)])
    return _placemark(name, style, facts, _K.MultiGeometry(point, *map(_axis, photos)))


def _axis(photo: Photo) -> Element:
    pitch = np.radians(photo.pitch_deg)
    lon, lat, _ = _WGS84.fwd(*photo.lonlat, photo.yaw_deg, _AXIS_M * np.cos(pitch))
    tip = lon, lat, photo.altitude_m + _AXIS_M * np.sin(pitch)
    return _in_the_air("LineString", [(*photo.lonlat, photo.altitude_m), tip])


def _target(target: Target) -> Element:
    point = [_K.Point(_coordinates([target.lonlat]))] if target.lonlat else []
    title = target.id if target.seen else f"{target.id} (unseen: {target.reason})"
    style = "seen" if target.seen else "unseen"
    return _placemark(target.id, style, target.attributes, *point, title=title)


def _place(place: Place) -> Element:
    altitude = None if place.altitude_m is None else f"{place.altitude_m:.1f} m"
    facts = {"altitude": altitude, "not flown to": place.reason}
    given = {name: value for name, value in facts.items() if value} | list_facts(place)
    return _placemark(place.name, place.kind, given, _draw_place(place))


def _draw_place(place: Place) -> Element:
    """An obstacle stands as a solid. A zone lies at the level that the plan keeps under or over."""
    shape, zone = place.geometry, place.zone
    if place.obstacle and None not in (tops_m := place.obstacle.tops_m):
        corners = shapely.get_coordinates(shape)
        raised = np.column_stack([corners, np.resize(np.array(tops_m), len(corners))])
        solid = shapely.set_coordinates(shapely.force_3d(shape), raised)
        return _draw(solid, ("extrude", "1"), ("altitudeMode", "absolute"))
    if zone and (level := zone.upper if zone.effect is Effect.FLOWN_OVER else zone.lower):
        mode = "relativeToGround" if level.follows_ground else "absolute"
        walls = str(int(level is zone.upper))
        return _draw(
            shapely.force_3d(shape, level.metres), ("extrude", walls), ("altitudeMode", mode)
        )
    return _draw(shape)


def _folder(name: str, features: list[Element]) -> list[Element]:
    return [_K.Folder(_K.name(_legal(name)), *features)] if features else []


def _placemark(
    name: str, style: str, facts: Mapping[str, Any], *geometry: Element, title: str | None = None
) -> Element:
    rows = "".join(
        f"<tr><th align='left'>{_markup(key)}</th><td>{_markup(as_text(value))}</td></tr>"
        for key, value in facts.items()
    )
    return _K.Placemark(
        _K.name(_legal(name)),
        _K.Snippet(maxLines="0"),
        _K.description(f"<b>{_markup(title or name)}</b><table>{rows}</table>"),
        _K.styleUrl(f"#{style}"),
        *geometry,
    )


def _in_the_air(kind: str, positions: Iterable[Sequence[float]]) -> Element:
    return _K(kind, _K.altitudeMode("absolute"), _coordinates(positions))


def _draw(shape: shapely.Geometry, *options: tuple[str, str]) -> Element:
    """With no `options`, the shape is draped on the ground."""

    def outline(line: shapely.Geometry) -> Element:
        return _coordinates(shapely.get_coordinates(line, include_z=shape.has_z).round(9).tolist())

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


def _coordinates(positions: Iterable[Sequence[float]]) -> Element:
    tuples = (
        ",".join(f"{value:z.{digits}f}" for value, digits in zip(position, (8, 8, 3), strict=False))
        for position in positions
    )
    return _K.coordinates(" ".join(tuples))


def _markup(text: str) -> str:
    """Text that stays text in a balloon, which is HTML with `$[entities]`."""
    return html.escape(_legal(text)).replace("$", "&#36;")


def _legal(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)
