"""Write DJI's WPML `.kmz`: the documented dialect of Pilot 2, and the unofficial one of DJI Fly."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count, pairwise
from typing import Any, NamedTuple

from lxml import etree

from missions.settings.presets import PILOT_AIRCRAFT, PilotAircraft
from missions.write.flights.actions import list_attitudes, measure_waits
from missions.write.flights.flight import Flight, Waypoint
from missions.write.flights.reshape import merge_close, step_to_and_fro

_KML = "http://www.opengis.net/kml/2.2"
_KML_TAGS = {"Document", "Folder", "Placemark", "Point", "coordinates"}
_STOP_AND_TURN = "toPointAndStopWithDiscontinuityCurvature"
_PASS = "toPointAndPassWithContinuityCurvature"
_DAMPING_SHARE = 0.45
"""A turn takes at most this share of a leg, so the turns at its two ends never meet."""
_FLY_DRONE = 68
"""Every DJI Fly file gives this `droneEnumValue`, whatever its aircraft."""
_TRANSIT_SPEED = 5.0
_CREATED_MS = 1_704_067_200_000  # Any fixed date: the same plan is to give the same bytes.

Tags = list[tuple[str, Any]]
"""`Tags` lists XML elements in order, each as a name with a value or with `Tags` of its own."""


_Action = tuple[str, Tags]


class _Placemark(NamedTuple):
    """A `_Placemark` is a waypoint with all that WPML says of it."""

    waypoint: Waypoint
    heading_deg: float
    pitch_deg: float
    damping_m: float
    """The drone begins to turn this far before the waypoint. With 0, it halts there."""
    groups: Tags
    """`groups` holds the `actionGroup` elements that start at this waypoint."""


def find_aircraft(flight: Flight) -> PilotAircraft:
    """Return the model that a Pilot 2 file names: the preset's, or else the Mavic 3E.

    The default camera is the Mavic 3E's.
    """
    return PILOT_AIRCRAFT.get(flight.drone.preset or "", PILOT_AIRCRAFT["mavic-3e"])


def list_fly_waypoints(flight: Flight) -> list[Waypoint]:
    """Return the waypoints for DJI Fly, with one for each photo.

    DJI Fly takes only one photo at a waypoint, and cannot turn there.
    """
    waypoints, shutter_s = merge_close(flight), flight.autopilot.shutter_s or 0.0
    spread = []
    for index, waypoint in enumerate(waypoints):
        photos, arrival_s = waypoint.photos, waypoint.arrival_s
        for visit, at in enumerate(step_to_and_fro(waypoints, index, max(len(photos), 1))):
            own = photos[visit : visit + 1]
            more = visit + 1 < len(photos)
            departure_s = own[0].time_s + shutter_s if more else waypoint.departure_s
            hover = replace(waypoint, at=at, arrival_s=arrival_s, departure_s=departure_s)
            spread.append(replace(hover, photos=own, aim_in=own[0] if own else waypoint.aim_out))
            arrival_s = departure_s
    return spread


def encode_pilot(flight: Flight) -> bytes:
    placemarks, aircraft = list(_list_placemarks_for_pilot(flight)), find_aircraft(flight)
    config = _make_config(
        aircraft.drone,
        aircraft.sub_type,
        takeOffSecurityHeight=max(placemarks[0].waypoint.at.height_m, 2.0),
        globalTransitionalSpeed=_TRANSIT_SPEED,
        globalRTHHeight=flight.return_height_m,
    )
    payload = _tags(payloadEnumValue=aircraft.payload, payloadSubEnumValue=0)
    config += _tags(payloadInfo=payload + _tags(payloadPositionIndex=0))
    return _pack_kmz(
        "http://www.dji.com/wpmz/1.0.3",
        template=_tags(missionConfig=config, Folder=_make_template(placemarks, aircraft.lens)),
        waylines=_tags(missionConfig=config, Folder=_make_wayline(placemarks)),
    )


def encode_fly(flight: Flight) -> bytes:
    config = _make_config(_FLY_DRONE, 0, globalTransitionalSpeed=_TRANSIT_SPEED)
    return _pack_kmz(
        "http://www.uav.com/wpmz/1.0.2",
        template=_tags(missionConfig=config),
        waylines=_tags(
            missionConfig=config, Folder=_make_wayline(list(_list_placemarks_for_fly(flight)))
        ),
    )


def _list_placemarks_for_pilot(flight: Flight) -> Iterator[_Placemark]:
    """Yield placemarks that turn and tilt evenly along each leg, for the photo at its end."""
    waypoints, ids = merge_close(flight), count()
    attitudes = list_attitudes(waypoints)
    lens = find_aircraft(flight).lens

    def shoot(name: str) -> _Action:
        """Return the action that takes a photo, whose file name Pilot 2 ends with `name`.

        That suffix may hold few signs, so all but letters and digits become hyphens.
        """
        return _take_photo(fileSuffix=re.sub("[^A-Za-z0-9-]", "-", name), payloadLensIndex=lens)

    for index, (waypoint, (heading_deg, pitch_deg)) in enumerate(
        zip(waypoints, attitudes, strict=True)
    ):
        damping_m, groups = _find_damping(flight, waypoints, index), []
        actions = [shoot(photo.id) for photo in waypoint.photos]
        if not damping_m:
            actions = list(_act_at_rest(flight, waypoint, shoot, facing_deg=heading_deg))
        if index == 0 and not waypoint.photos:
            actions.insert(0, _tilt_gimbal(pitch_deg))
        if actions:
            groups += _group_actions(next(ids), index, index, _make_trigger("reachPoint"), actions)
        tilted_deg = waypoint.photos[-1].pitch_deg if waypoint.photos else pitch_deg
        if index + 1 < len(waypoints) and (next_deg := attitudes[index + 1][1]) != tilted_deg:
            angle = _tags(gimbalPitchRotateAngle=next_deg, payloadPositionIndex=0)
            on_leg = _make_trigger("betweenAdjacentPoints")
            groups += _group_actions(
                next(ids), index, index + 1, on_leg, [("gimbalEvenlyRotate", angle)]
            )
        if waypoint.opens_lane:
            trigger = _make_trigger("multipleDistance") + _tags(
                actionTriggerParam=waypoint.spacing_m
            )
            each = [shoot(flight.planned.photos[0].sortie_id)]
            groups += _group_actions(
                next(ids), index, _find_lane_end(waypoints, index), trigger, each
            )
        yield _Placemark(waypoint, heading_deg, pitch_deg, damping_m, groups)


def _list_placemarks_for_fly(flight: Flight) -> Iterator[_Placemark]:
    """Yield placemarks at each of which the drone halts, and takes at most one photo."""
    waypoints, ids = list_fly_waypoints(flight), count(1)
    for index, attitude in enumerate(list_attitudes(waypoints)):
        actions = list(
            _act_at_rest(flight, waypoints[index], lambda _: _take_photo(), facing_deg=None)
        )
        on_arrival = _make_trigger("reachPoint")
        groups = _group_actions(next(ids), index, index, on_arrival, actions) if actions else []
        yield _Placemark(waypoints[index], *attitude, 0.0, groups)


def _find_damping(flight: Flight, waypoints: Sequence[Waypoint], index: int) -> float:
    """Return how many metres before a waypoint the turn begins, or 0 if the drone halts there."""
    waypoint, halts = waypoints[index], flight.model.file_format.halts(flight.drone.preset)
    if halts or waypoint.hovers or index in (0, len(waypoints) - 1):
        return 0.0
    room_m = min(waypoint.at.distance_m(waypoints[index + side].at) for side in (-1, 1))
    return min(flight.autopilot.corner_radius_m, _DAMPING_SHARE * room_m)


def _act_at_rest(
    flight: Flight, waypoint: Waypoint, shoot: Callable[[str], _Action], facing_deg: float | None
) -> Iterator[_Action]:
    """Yield a hover's actions.

    `facing_deg` is the heading on arrival, or None if the format cannot turn in a hover.
    """
    before_s, after_s = measure_waits(flight, waypoint)
    if before_s:
        yield "hover", _tags(hoverTime=before_s)
    for photo in waypoint.photos:
        if facing_deg is not None:
            path = "clockwise" if _wrap_deg(photo.yaw_deg - facing_deg) >= 0 else "counterClockwise"
            facing_deg = photo.yaw_deg
            yield "rotateYaw", _tags(aircraftHeading=_wrap_deg(facing_deg), aircraftPathMode=path)
        yield _tilt_gimbal(photo.pitch_deg)
        yield shoot(photo.id)
    if after_s:
        yield "hover", _tags(hoverTime=after_s)


def _find_lane_end(waypoints: Sequence[Waypoint], first: int) -> int:
    """Return the index of the waypoint that ends the lane which opens at `first`."""
    return next(
        index
        for index in range(first + 1, len(waypoints))
        if waypoints[index].opens_lane or not waypoints[index].spacing_m
    )


def _make_config(drone: int, sub_type: int, **limits: float) -> Tags:
    # Without a link the drone stays on the route, which was checked; a straight return was not.
    return _tags(
        flyToWaylineMode="safely",
        finishAction="autoLand",
        exitOnRCLost="goContinue",
        executeRCLostAction="goBack",
        **limits,
        droneInfo=_tags(droneEnumValue=drone, droneSubEnumValue=sub_type),
    )


def _make_template(placemarks: Sequence[_Placemark], lens: str) -> Tags:
    """Return the route that Pilot 2 shows for editing, and from which it remakes the wayline."""
    first = placemarks[0].waypoint
    folder = _tags(
        templateType="waypoint",
        templateId=0,
        waylineCoordinateSysParam=_tags(
            coordinateMode="WGS84", heightMode="relativeToStartPoint", positioningType="GPS"
        ),
        autoFlightSpeed=first.speed,
        globalHeight=first.at.height_m,
        caliFlightEnable=0,
        gimbalPitchMode="usePointSetting",
        globalWaypointHeadingParam=_make_heading("followWayline", 0.0),
        globalWaypointTurnMode=_STOP_AND_TURN,
        globalUseStraightLine=1,
    )
    for index, placemark in enumerate(placemarks):
        own_values = _tags(
            ellipsoidHeight=placemark.waypoint.at.height_m,
            height=placemark.waypoint.at.height_m,
            useGlobalHeight=0,
            useGlobalSpeed=0,
            useGlobalHeadingParam=0,
            useGlobalTurnParam=0,
            gimbalPitchAngle=placemark.pitch_deg,
        )
        folder += _encode_placemark(index, placemark, own_values)
    return folder + _tags(payloadParam=_tags(payloadPositionIndex=0, imageFormat=lens))


def _make_wayline(placemarks: Sequence[_Placemark]) -> Tags:
    """Return the wayline, which is the route that the aircraft executes."""
    waypoints = [placemark.waypoint for placemark in placemarks]
    folder = _tags(
        templateId=0,
        executeHeightMode="relativeToStartPoint",
        waylineId=0,
        distance=sum(start.at.distance_m(end.at) for start, end in pairwise(waypoints)),
        duration=waypoints[-1].departure_s - waypoints[0].arrival_s,
        autoFlightSpeed=waypoints[0].speed,
    )
    for index, placemark in enumerate(placemarks):
        folder += _encode_placemark(
            index, placemark, _tags(executeHeight=placemark.waypoint.at.height_m)
        )
    return folder


def _encode_placemark(index: int, placemark: _Placemark, own_values: Tags) -> Tags:
    lon, lat, _ = placemark.waypoint.at
    place = _tags(Point=_tags(coordinates=f"{lon:.8f},{lat:.8f}"), index=index)
    mode = _PASS if placemark.damping_m else _STOP_AND_TURN
    motion = _tags(
        waypointSpeed=placemark.waypoint.speed,
        waypointHeadingParam=_make_heading("smoothTransition", placemark.heading_deg),
        waypointTurnParam=_tags(waypointTurnMode=mode, waypointTurnDampingDist=placemark.damping_m),
        useStraightLine=1,
    )
    return _tags(Placemark=place + own_values + motion + placemark.groups)


def _make_heading(mode: str, heading_deg: float) -> Tags:
    return _tags(
        waypointHeadingMode=mode,
        waypointHeadingAngle=_wrap_deg(heading_deg),
        waypointPoiPoint="0.000000,0.000000,0.000000",
        waypointHeadingAngleEnable=int(mode == "smoothTransition"),
        waypointHeadingPathMode="followBadArc",
        waypointHeadingPoiIndex=0,
    )


def _make_trigger(kind: str) -> Tags:
    return _tags(actionTriggerType=kind)


def _tilt_gimbal(pitch_deg: float) -> _Action:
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


def _take_photo(**more: str) -> _Action:
    return "takePhoto", _tags(payloadPositionIndex=0, useGlobalPayloadLensIndex=0, **more)


def _group_actions(
    number: int, first: int, last: int, trigger: Tags, actions: Iterable[_Action]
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


def _wrap_deg(bearing_deg: float) -> float:
    return (bearing_deg + 180) % 360 - 180


def _tags(**values: Any) -> Tags:
    return list(values.items())


def _pack_kmz(namespace: str, template: Tags, waylines: Tags) -> bytes:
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
