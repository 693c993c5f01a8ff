"""Write the settings that a MAVLink mission cannot hold, as files that the ground stations load.

The files hold only what the sortie needs. Tuning, wiring and failsafes stay the operator's own.
"""

from __future__ import annotations

from collections.abc import Mapping

from missions.write.flights.fence import Fence
from missions.write.flights.flight import Flight

Parameters = dict[str, int | float]
"""`Parameters` lists values in the order of loading, each an int or a float as in the firmware."""

_POLYGONS_ONLY = 4
_PX4_STOCK_LIMITS = {"MPC_XY_VEL_MAX": 12.0, "MPC_Z_VEL_MAX_UP": 3.0, "MPC_Z_VEL_MAX_DN": 1.5}
_MAV_PARAM_TYPES = {int: 6, float: 9}
_OWN_TYPES = dict.fromkeys(["WP_YAW_BEHAVIOR", "FENCE_TYPE", "FENCE_ENABLE"], 2)
"""Copter keeps these parameters in one byte, so they have a MAVLink type of their own."""


def list_for_copter(flight: Flight, fence: Fence) -> dict[str, Parameters]:
    """Return the parameters by firmware, since 4.7 renames some and gives them in metres."""
    radius_m = flight.autopilot.corner_radius_m
    shared: Parameters = {"WP_YAW_BEHAVIOR": 0, "RTL_CONE_SLOPE": 0.0}
    if fence.rings:
        # The stock type adds a 100 m ceiling and a 300 m circle, which end most missions.
        shared |= {"FENCE_TYPE": _POLYGONS_ONLY, "FENCE_ENABLE": 1}
    return {
        "copter-4.6": {"RTL_ALT": 100 * flight.return_height_m, "WPNAV_RADIUS": 100 * radius_m}
        | shared,
        "copter-4.7": {"RTL_ALT_M": float(flight.return_height_m), "WP_RADIUS_M": radius_m}
        | shared,
    }


def list_for_px4(flight: Flight, _: Fence) -> dict[str, Parameters]:
    """Return the parameters by firmware. Limits come first, as PX4 clips each rate to its limit."""
    up, down = float(flight.drone.climb_rate), float(flight.drone.descent_rate)
    limits = zip(_PX4_STOCK_LIMITS.items(), (float(flight.top_speed), up, down), strict=True)
    parameters: Parameters = {name: needed for (name, stock), needed in limits if needed > stock}
    parameters |= {
        "MPC_Z_V_AUTO_UP": up,
        "MPC_Z_V_AUTO_DN": down,
        "NAV_ACC_RAD": flight.autopilot.corner_radius_m,
        "MIS_YAW_TMT": 1.0,  # No waypoint waits for its heading: the plan gives each turn its time.
        "MIS_MNT_YAW_CTL": 0,  # The body turns to a region of interest.
        "MNT_MODE_IN": 4,  # The gimbal obeys MAVLink.
        "TRIG_MODE": 4,  # The shutter fires on command, and by distance.
        "RTL_RETURN_ALT": float(flight.return_height_m),
        "RTL_CONE_ANG": 0,  # A return from near home climbs to its height too.
    }
    return {"px4": parameters}


def encode_for_mission_planner(flight: Flight, parameters: Mapping[str, float]) -> bytes:
    rows = [f"{name},{value:.10g}" for name, value in parameters.items()]
    return "\n".join([f"# Sightroute: {flight.name}", *rows, ""]).encode()


def encode_for_qgc(flight: Flight, parameters: Mapping[str, float]) -> bytes:
    head = [f"# Sightroute: {flight.name}", "# Vehicle-Id Component-Id Name Value Type"]
    rows = [
        f"1\t1\t{name}\t{value:.10g}\t{_OWN_TYPES.get(name, _MAV_PARAM_TYPES[type(value)])}"
        for name, value in parameters.items()
    ]
    return "\n".join([*head, *rows, ""]).encode()
