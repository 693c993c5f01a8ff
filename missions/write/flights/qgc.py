"""Write QGroundControl's `.plan`."""

from __future__ import annotations

import json
from typing import Any

from missions.write.flights.fence import Fence
from missions.write.flights.mavlink import Frame, Item, Script

_QUADROTOR = 2
_RELATIVE = 1


def encode(script: Script, fence: Fence) -> bytes:
    flight = script.flight
    lon, lat = flight.home
    polygons = [
        {"version": 1, "inclusion": ring.keeps_in, "polygon": ring.lonlat[:, ::-1].tolist()}
        for ring in fence.rings
    ]
    plan = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "Sightroute",
        "mission": {
            "version": 2,
            "firmwareType": script.firmware,
            "vehicleType": _QUADROTOR,
            "globalPlanAltitudeMode": _RELATIVE,
            "cruiseSpeed": float(flight.drone.speed),
            "hoverSpeed": float(flight.drone.speed),
            "plannedHomePosition": [lat, lon, flight.elevation_m],
            "items": [_describe_item(*numbered) for numbered in enumerate(script.items, 1)],
        },
        "geoFence": {"version": 2, "circles": [], "polygons": polygons},
        "rallyPoints": {"version": 2, "points": []},
    }
    return (json.dumps(plan, indent=1, allow_nan=False) + "\n").encode()


def _describe_item(number: int, item: Item) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "type": "SimpleItem",
        "doJumpId": number,
        "autoContinue": True,
        **item._asdict(),
    }
    if item.frame is Frame.ABOVE_HOME:
        fields.update(Altitude=item.params[6], AltitudeMode=_RELATIVE, AMSLAltAboveTerrain=None)
    return fields
