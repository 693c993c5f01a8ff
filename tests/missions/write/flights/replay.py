"""Fly each format's file on paper. These readers share no code with the writers."""

import csv
import io
import json
import zipfile
from dataclasses import dataclass, field

import numpy as np
from lxml import etree

from tests.missions.write.handmade import FRAME


@dataclass
class Visit:
    position: tuple
    """East, north and height above take-off."""
    speed: float | None = None
    """Of the segment that leaves, as is `spacing_m`."""
    spacing_m: float = 0.0
    hold_s: float = 0.0
    photos: list = field(default_factory=list)
    """Yaw and pitch."""
    passing: list = field(default_factory=list)
    """The position, yaw and pitch of each photo along the segment that leaves."""
    halts: bool = True


def replay(format, content):
    if format == "litchi":
        return _litchi(content)
    if format.startswith("dji"):
        return _dji(content)
    return _mavlink(mavlink_items(format, content), px4=format == "qgc-px4")


def mavlink_items(format, content):
    """Command, frame and seven parameters, without the home item."""
    if format == "waypoints":
        rows = [line.split("\t") for line in content.decode().splitlines()[2:]]
        return [(int(row[3]), int(row[2]), [*map(float, row[4:11])]) for row in rows]
    items = json.loads(content)["mission"]["items"]
    return [(item["command"], item["frame"], item["params"]) for item in items]


def dji_document(content, name):
    root = etree.fromstring(zipfile.ZipFile(io.BytesIO(content)).read(f"wpmz/{name}"))
    for element in root.iter(etree.Element):
        element.tag = etree.QName(element).localname
    return root


def _position(lon, lat, height_m):
    return (*FRAME.to_local([[float(lon), float(lat)]])[0].tolist(), float(height_m))


def _mavlink(items, px4):
    """As the firmware does, run what lies between two moves once the second has begun."""
    visits, waiting = [], []
    yaw, pitch, point, speed, spacing_m = None, None, None, None, 0.0
    for move, _, goal in items:
        if move not in (16, 21, 22, 93):
            waiting.append((move, goal))
            continue
        end = visits[-1].position if move == 93 else _position(goal[5], goal[4], goal[6])
        arrived_yaw, where = yaw, None
        for command, params in waiting if visits else ():
            visit = visits[-1]
            if command == 114:
                step = np.subtract(visit.position, end)
                (lon, lat), (end_lon, end_lat) = np.radians(
                    FRAME.to_lonlat([visit.position[:2], end[:2]])
                )
                on_sphere_m = 6_378_100 * np.hypot((lon - end_lon) * np.cos(lat), lat - end_lat)
                where = end + step * params[0] / on_sphere_m
            elif command == 4501:
                where = _position(params[5], params[4], params[6])
                assert (
                    min(np.hypot(*np.subtract(where, p)[:2]) for p in (visit.position, end)) > 0.05
                )
            elif command == 115:
                yaw, arrived_yaw = params[0], None
            elif command in (195, 197):
                point = _position(params[5], params[4], params[6]) if command == 195 else None
                pitch = None  # Either command takes over the gimbal.
            elif command == 178:
                assert params[0] == 1
                visit.speed = speed = params[1]
            elif command == 205:
                pitch = params[0]
            elif command == 206:
                visit.spacing_m = spacing_m = params[0]
            elif command == 203:
                assert params[4] == 1
                if point:
                    east, north, _ = np.subtract(point, visit.position if where is None else where)
                    bearing = np.degrees(np.arctan2(east, north)) - FRAME.true_north_deg([end[:2]])
                    arrived_yaw = float(bearing[0]) % 360
                if where is None:
                    assert arrived_yaw is not None, "a photo waits behind a turn"
                    visit.photos.append((arrived_yaw, pitch))
                else:
                    visit.passing.append((where, arrived_yaw if px4 else yaw, pitch))
        waiting = []
        if move == 21:
            return visits
        if not visits or visits[-1].position != end:
            visits.append(Visit(end, speed, spacing_m, halts=bool(goal[0]) or move == 22))
        visits[-1].hold_s += goal[0] if px4 or move == 93 else int(goal[0])
        visits[-1].halts |= move == 93
        yaw = goal[3] if px4 else yaw
    raise AssertionError("the mission does not land")


def _dji(content):
    document = dji_document(content, "waylines.wpml")
    assert document.findtext(".//executeHeightMode") == "relativeToStartPoint"
    visits, pitch = [], None
    for index, mark in enumerate(document.iter("Placemark")):
        assert mark.findtext("index") == str(index)
        lon, lat = mark.findtext("Point/coordinates").split(",")
        position = _position(lon, lat, mark.findtext("executeHeight"))
        halts = "AndStop" in mark.findtext(".//waypointTurnMode")
        visits.append(visit := Visit(position, float(mark.findtext("waypointSpeed")), halts=halts))
        yaw = float(mark.findtext(".//waypointHeadingAngle"))
        for action in mark.xpath("actionGroup[*/actionTriggerType='reachPoint']/action"):
            yaw = float(action.findtext(".//aircraftHeading", yaw))
            pitch = action.findtext(".//gimbalPitchRotateAngle", pitch)
            visit.hold_s += float(action.findtext(".//hoverTime", 0))
            assert -180 <= yaw <= 180
            if action.findtext("actionActuatorFunc") == "takePhoto":
                visit.photos.append((yaw % 360, float(pitch)))
            else:
                assert halts
        on_leg = "actionGroup[*/actionTriggerType='betweenAdjacentPoints']//gimbalPitchRotateAngle"
        pitch = mark.xpath(f"string({on_leg})") or pitch
    for group in document.xpath("//actionGroup[*/actionTriggerType='multipleDistance']"):
        first, last = (int(group.findtext(f"actionGroup{end}Index")) for end in ("Start", "End"))
        for visit in visits[first:last]:
            visit.spacing_m = float(group.findtext(".//actionTriggerParam"))
    return visits


def _litchi(content):
    visits, pitch = [], None
    for text in csv.DictReader(io.StringIO(content.decode())):
        row = {name: float(value) for name, value in text.items()}
        assert len(row) == 46 and row["altitudemode"] == 0 and row["curvesize(m)"] == 0
        position = _position(row["longitude"], row["latitude"], row["altitude(m)"])
        visits.append(
            visit := Visit(position, row["speed(m/s)"], max(row["photo_distinterval"], 0))
        )
        yaw = row["heading(deg)"]
        for slot in range(1, 16):
            action, value = row[f"actiontype{slot}"], row[f"actionparam{slot}"]
            if action == 0:
                assert 0 < value <= 32_000
                visit.hold_s += value / 1000
            elif action == 1:
                visit.photos.append((yaw, pitch))
            yaw, pitch = value if action == 4 else yaw, value if action == 5 else pitch
    return visits
