"""Fly each format's file on paper. These readers share no code with the writers."""

import csv
import io
import json
import zipfile
from dataclasses import dataclass, field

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
    visits, yaw, pitch, speed, spacing_m = [], None, None, None, 0.0
    for command, _, params in items[:-1]:
        if command in (16, 22):
            position = _position(params[5], params[4], params[6])
            if not visits or visits[-1].position != position:
                visits.append(Visit(position, speed, spacing_m))
            visits[-1].hold_s += params[0] if px4 else int(params[0])
            yaw = params[3] if px4 else yaw
        elif command == 93:
            visits[-1].hold_s += params[0]
        elif command == 115:
            yaw = params[0]
        elif command == 178:
            visits[-1].speed = speed = params[1]
        elif command == 205:
            pitch = params[0]
        elif command == 206:
            visits[-1].spacing_m = spacing_m = params[0]
        if (command == 203 and params[4] == 1) or (command == 206 and params[2] == 1):
            visits[-1].photos.append((yaw, pitch))
    return visits


def _dji(content):
    document = dji_document(content, "waylines.wpml")
    assert document.findtext(".//executeHeightMode") == "relativeToStartPoint"
    visits, pitch = [], None
    for index, mark in enumerate(document.iter("Placemark")):
        assert mark.findtext("index") == str(index)
        lon, lat = mark.findtext("Point/coordinates").split(",")
        position = _position(lon, lat, mark.findtext("executeHeight"))
        visits.append(visit := Visit(position, float(mark.findtext("waypointSpeed"))))
        yaw = float(mark.findtext(".//waypointHeadingAngle"))
        for action in mark.xpath("actionGroup[*/actionTriggerType='reachPoint']/action"):
            yaw = float(action.findtext(".//aircraftHeading", yaw))
            pitch = action.findtext(".//gimbalPitchRotateAngle", pitch)
            visit.hold_s += float(action.findtext(".//hoverTime", 0))
            assert -180 <= yaw <= 180
            if action.findtext("actionActuatorFunc") == "takePhoto":
                visit.photos.append((yaw % 360, float(pitch)))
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
