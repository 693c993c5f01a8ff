"""DJI's WPML `.kmz`: the documented dialect of Pilot 2, and the unofficial one of DJI Fly."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, pairwise
from typing import Any, NamedTuple

from lxml import etree

from missions.write.flights.flight import NADIR_DEG, Aim, Flight, Waypoint
from missions.write.flights.reshape import merge_close, stop_for_lane_photos

_KML = "http://www.opengis.net/kml/2.2"
_KML_TAGS = {"Document", "Folder", "Placemark", "Point", "coordinates"}
_STOP_AND_TURN = "toPointAndStopWithDiscontinuityCurvature"
_SLOWEST = 1.0
_TRANSIT_SPEED = 5.0
_CREATED_MS = 1_704_067_200_000  # Any fixed date: the same plan is to give the same bytes.

Tags = list[tuple[str, Any]]
"""Elements in order: each a name, with a value or with `Tags` of its own."""


class Aircraft(NamedTuple):
    name: str
    drone: int
    payload: int


_AIRCRAFT = {"mavic-3e": Aircraft("Mavic 3E", 77, 66), "matrice-30": Aircraft("Matrice 30", 67, 52)}
_FLY_DRONE = 68


def aircraft(flight: Flight) -> Aircraft:
    """The model named in a Pilot 2 file. The default camera is the Mavic 3E's."""
    return _AIRCRAFT.get(flight.drone.preset or "", _AIRCRAFT["mavic-3e"])


def pilot_waypoints(flight: Flight) -> list[Waypoint]:
    return merge_close(flight.waypoints)


def fly_waypoints(flight: Flight) -> list[Waypoint]:
    return merge_close(stop_for_lane_photos(flight))


def encode_pilot(flight: Flight) -> bytes:
    waypoints, model = pilot_waypoints(flight), aircraft(flight)
    payload = _tags(payloadEnumValue=model.payload, payloadSubEnumValue=0, payloadPositionIndex=0)
    config = _config(
        model.drone,
        takeOffSecurityHeight=max(waypoints[0].at.height_m, 2.0),
        globalTransitionalSpeed=_TRANSIT_SPEED,
        globalRTHHeight=flight.return_height_m,
    ) + _tags(payloadInfo=payload)
    return _kmz(
        "http://www.dji.com/wpmz/1.0.3",
        template=_tags(missionConfig=config, Folder=_template(flight, waypoints)),
        waylines=_tags(missionConfig=config, Folder=_wayline(flight, waypoints)),
    )


def encode_fly(flight: Flight) -> bytes:
    config = _config(_FLY_DRONE, globalTransitionalSpeed=_TRANSIT_SPEED)
    return _kmz(
        "http://www.uav.com/wpmz/1.0.2",
        template=_tags(missionConfig=config),
        waylines=_tags(missionConfig=config, Folder=_wayline(flight, fly_waypoints(flight))),
    )


def _config(drone: int, **limits: float) -> Tags:
    # Without a link the drone stays on the route, which was checked; a straight return was not.
    return _tags(
        flyToWaylineMode="safely",
        finishAction="autoLand",
        exitOnRCLost="goContinue",
        executeRCLostAction="goBack",
        **limits,
        droneInfo=_tags(droneEnumValue=drone, droneSubEnumValue=0),
    )


def _template(flight: Flight, waypoints: Sequence[Waypoint]) -> Tags:
    """The route as Pilot 2 shows it for editing."""
    folder = _tags(
        templateType="waypoint",
        templateId=0,
        waylineCoordinateSysParam=_tags(
            coordinateMode="WGS84", heightMode="relativeToStartPoint", positioningType="GPS"
        ),
        autoFlightSpeed=_speed(waypoints[0]),
        globalHeight=waypoints[0].at.height_m,
        caliFlightEnable=0,
        gimbalPitchMode="manual",
        globalWaypointHeadingParam=_heading("followWayline", 0.0),
        globalWaypointTurnMode=_STOP_AND_TURN,
        globalUseStraightLine=1,
    )
    for index, (waypoint, groups) in enumerate(_with_actions(flight, waypoints)):
        own_values = _tags(
            ellipsoidHeight=waypoint.at.height_m,
            height=waypoint.at.height_m,
            useGlobalHeight=0,
            useGlobalSpeed=0,
            useGlobalHeadingParam=0,
            useGlobalTurnParam=0,
        )
        folder += _placemark(index, waypoint, own_values, groups)
    return folder + _tags(payloadParam=_tags(payloadPositionIndex=0))


def _wayline(flight: Flight, waypoints: Sequence[Waypoint]) -> Tags:
    """The route as it is flown."""
    folder = _tags(
        templateId=0,
        executeHeightMode="relativeToStartPoint",
        waylineId=0,
        distance=sum(start.at.distance_m(end.at) for start, end in pairwise(waypoints)),
        duration=waypoints[-1].departure_s - waypoints[0].arrival_s,
        autoFlightSpeed=_speed(waypoints[0]),
    )
    for index, (waypoint, groups) in enumerate(_with_actions(flight, waypoints)):
        folder += _placemark(index, waypoint, _tags(executeHeight=waypoint.at.height_m), groups)
    return folder


def _placemark(index: int, waypoint: Waypoint, height: Tags, groups: Tags) -> Tags:
    place = _tags(
        Point=_tags(coordinates=f"{waypoint.at.lon:.8f},{waypoint.at.lat:.8f}"), index=index
    )
    motion = _tags(
        waypointSpeed=_speed(waypoint),
        waypointHeadingParam=_heading("smoothTransition", waypoint.heading_deg),
        waypointTurnParam=_tags(waypointTurnMode=_STOP_AND_TURN, waypointTurnDampingDist=0),
        useStraightLine=1,
    )
    return _tags(Placemark=place + height + motion + groups)


def _heading(mode: str, heading_deg: float) -> Tags:
    return _tags(
        waypointHeadingMode=mode,
        waypointHeadingAngle=_signed(heading_deg),
        waypointPoiPoint="0.000000,0.000000,0.000000",
        waypointHeadingAngleEnable=int(mode == "smoothTransition"),
        waypointHeadingPathMode="followBadArc",
        waypointHeadingPoiIndex=0,
    )


def _with_actions(flight: Flight, waypoints: Sequence[Waypoint]) -> Iterator[tuple[Waypoint, Tags]]:
    ids = count()
    for index, waypoint in enumerate(waypoints):
        groups: Tags = []
        if actions := list(_actions(flight, waypoint)):
            groups += _group(
                next(ids), index, index, _tags(actionTriggerType="reachPoint"), actions
            )
        if waypoint.opens_lane:
            trigger = _tags(
                actionTriggerType="multipleDistance", actionTriggerParam=float(waypoint.spacing_m)
            )
            groups += _group(next(ids), index, _lane_end(waypoints, index), trigger, [_photo()])
        yield waypoint, groups


def _lane_end(waypoints: Sequence[Waypoint], first: int) -> int:
    return next(
        index
        for index in range(first + 1, len(waypoints))
        if waypoints[index].opens_lane or not waypoints[index].spacing_m
    )


def _actions(flight: Flight, waypoint: Waypoint) -> Iterator[tuple[str, Tags]]:
    if (idle_s := flight.idle_s(waypoint)) >= 0.05:
        yield "hover", _tags(hoverTime=idle_s)
    lane_photo = [Aim(waypoint.heading_deg, NADIR_DEG)] if waypoint.has_lane_photo else []
    facing_deg = waypoint.heading_deg
    for yaw_deg, pitch_deg in (*waypoint.aims, *lane_photo):
        path = "clockwise" if _signed(yaw_deg - facing_deg) >= 0 else "counterClockwise"
        facing_deg = yaw_deg
        yield "rotateYaw", _tags(aircraftHeading=_signed(yaw_deg), aircraftPathMode=path)
        yield _tilt(pitch_deg)
        yield _photo()


def _tilt(pitch_deg: float) -> tuple[str, Tags]:
    return "gimbalRotate", _tags(
        gimbalRotateMode="absoluteAngle",
        gimbalPitchRotateEnable=1,
        gimbalPitchRotateAngle=pitch_deg,
        gimbalRollRotateEnable=0,
        gimbalRollRotateAngle=0,
        gimbalYawRotateEnable=0,
        gimbalYawRotateAngle=0,
        gimbalRotateTimeEnable=0,
        gimbalRotateTime=0,
        payloadPositionIndex=0,
    )


def _photo() -> tuple[str, Tags]:
    return "takePhoto", _tags(payloadPositionIndex=0, useGlobalPayloadLensIndex=0)


def _group(
    number: int, first: int, last: int, trigger: Tags, actions: Iterable[tuple[str, Tags]]
) -> Tags:
    group = _tags(
        actionGroupId=number,
        actionGroupStartIndex=first,
        actionGroupEndIndex=last,
        actionGroupMode="sequence",
        actionTrigger=trigger,
    )
    for index, (function, params) in enumerate(actions):
        action = _tags(actionId=index, actionActuatorFunc=function, actionActuatorFuncParam=params)
        group += _tags(action=action)
    return _tags(actionGroup=group)


def _speed(waypoint: Waypoint) -> float:
    return max(waypoint.speed, _SLOWEST)


def _signed(bearing_deg: float) -> float:
    return (bearing_deg + 180) % 360 - 180


def _tags(**values: Any) -> Tags:
    return list(values.items())


def _kmz(namespace: str, template: Tags, waylines: Tags) -> bytes:
    dated = _tags(createTime=_CREATED_MS, updateTime=_CREATED_MS) + template
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, document in (("template.kml", dated), ("waylines.wpml", waylines)):
            root = etree.Element(f"{{{_KML}}}kml", nsmap={None: _KML, "wpml": namespace})
            _append(root, _tags(Document=document), namespace)
            text = etree.tostring(root, encoding="UTF-8", pretty_print=True)
            entry = zipfile.ZipInfo(f"wpmz/{name}")
            entry.external_attr = 0o644 << 16
            declaration = b'<?xml version="1.0" encoding="UTF-8"?>\n'
            archive.writestr(entry, declaration + text, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _append(parent: etree._Element, tags: Tags, namespace: str) -> None:
    for name, value in tags:
        child = etree.SubElement(parent, f"{{{_KML if name in _KML_TAGS else namespace}}}{name}")
        if isinstance(value, list):
            _append(child, value, namespace)
        elif isinstance(value, float):
            child.text = f"{value:z.2f}".rstrip("0").rstrip(".")
        else:
            child.text = str(value)
