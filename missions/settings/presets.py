"""List the named drones of `--preset`, and apply their figures to a mission.

Each holds only sourced figures, and docs/settings.md gives the sources. The figures are the makers'
best cases. A top speed is no cruising speed, so `speed` is left to the user.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from missions.settings.fields import field_name


class PilotAircraft(NamedTuple):
    """A `PilotAircraft` holds DJI Pilot 2's numbers for an aircraft and its payload."""

    name: str
    drone: int
    sub_type: int
    payload: int
    lens: str = "wide"
    """The preset's camera describes this lens."""
    passes_straight: bool = True
    """`passes_straight` is true if DJI documents straight legs with no halt at each waypoint."""


# The wide cameras, by the size of their sensors.
_FOUR_THIRDS = (17.3, 13, 12.3, 5280, 3956)
_THREE_QUARTER_INCH = (9.65, 7.24, 6.72, 4032, 3024)
_HALF_INCH = (6.4, 4.8, 4.4, 4000, 3000)
_ZENMUSE_H20 = (6.16, 4.62, 4.5, 4056, 3040)
_MATRICE_30 = {"camera": _HALF_INCH, "climb_rate": 6, "descent_rate": 5, "endurance": 36}

_ENTERPRISE: dict[str, tuple[PilotAircraft, dict[str, Any]]] = {
    "matrice-30": (PilotAircraft("Matrice 30", 67, 0, 52), _MATRICE_30),
    "matrice-30t": (PilotAircraft("Matrice 30T", 67, 1, 53), _MATRICE_30),
    **{
        name: (aircraft, {"camera": camera, "endurance": minutes})
        for name, aircraft, camera, minutes in [
            ("matrice-3d", PilotAircraft("Matrice 3D", 91, 0, 80), _FOUR_THIRDS, 38),
            ("matrice-3td", PilotAircraft("Matrice 3TD", 91, 1, 81), _THREE_QUARTER_INCH, 38),
            ("matrice-4e", PilotAircraft("Matrice 4E", 99, 0, 88), _FOUR_THIRDS, 42),
            ("matrice-4t", PilotAircraft("Matrice 4T", 99, 1, 89), _THREE_QUARTER_INCH, 42),
            ("mavic-3e", PilotAircraft("Mavic 3E", 77, 0, 66), _FOUR_THIRDS, 38),
            ("mavic-3m", PilotAircraft("Mavic 3M", 77, 2, 68, "visable"), _FOUR_THIRDS, 37),
            ("mavic-3t", PilotAircraft("Mavic 3T", 77, 1, 67), _HALF_INCH, 38),
        ]
    },
    **{
        f"matrice-{model}-{zenmuse.lower()}": (
            PilotAircraft(
                f"Matrice {model} RTK with the {zenmuse}", drone, 0, payload, passes_straight=False
            ),
            {"camera": camera},
        )
        for model, drone in [(300, 60), (350, 89)]
        for zenmuse, payload, camera in [
            ("H20", 42, _ZENMUSE_H20),
            ("H20T", 43, _ZENMUSE_H20),
            ("H30", 82, _THREE_QUARTER_INCH),
            ("H30T", 83, _THREE_QUARTER_INCH),
        ]
    },
}
PILOT_AIRCRAFT = {name: aircraft for name, (aircraft, _) in _ENTERPRISE.items()}

PRESETS: dict[str, dict[str, Any]] = {
    "air-3": {"camera": _THREE_QUARTER_INCH, "endurance": 46},
    **{name: figures for name, (_, figures) in _ENTERPRISE.items()},
    "mavic-2-pro": {
        "camera": (13.2, 8.8, 10.3, 5472, 3648),
        "climb_rate": 4,
        "descent_rate": 3,
        "endurance": 31,
    },
    "mini-4-pro": {"camera": (9.7, 7.3, 6.88, 4032, 3024), "climb_rate": 5, "endurance": 34},
    "phantom-4-pro": {
        "camera": (13.2, 8.8, 8.8, 5472, 3648),
        "climb_rate": 5,
        "descent_rate": 3,
        "endurance": 30,
    },
}


def with_presets(mission: Mapping[str, Any]) -> dict[str, Any]:
    """Return a mission's values and its fleet's, with presets' figures where they give none.

    A limit that the mission states also lowers its fleet's presets, but never raises them.
    """
    values, fleet = _fill_in(mission, _find_preset_figures(mission)), mission.get("fleet")
    if isinstance(fleet, list | tuple):
        values["fleet"] = [
            _fill_in(entry, _lower_to_mission(_find_preset_figures(entry), _list_stated(mission)))
            if isinstance(entry, Mapping)
            else entry
            for entry in fleet
        ]
    return values


def _find_preset_figures(values: Mapping[str, Any]) -> dict[str, Any]:
    given = _list_stated(values)
    name = given.get("preset")
    if name is None:
        return {}
    if not isinstance(name, str) or name not in PRESETS:
        raise ValueError(f"there is no --preset {name!r}; choose from {', '.join(PRESETS)}")
    return {key: value for key, value in PRESETS[name].items() if key not in given}


def _lower_to_mission(figures: dict[str, Any], mission: Mapping[str, Any]) -> dict[str, Any]:
    for key in figures.keys() & mission.keys() - {"camera"}:
        with suppress(TypeError, ValueError):  # The mission's own field will name the fault.
            figures[key] = min(figures[key], float(mission[key]))
    return figures


def _list_stated(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values by their fields' names, but for those of None, which state nothing."""
    return {field_name(key): value for key, value in values.items() if value is not None}


def _fill_in(values: Mapping[str, Any], figures: Mapping[str, Any]) -> dict[str, Any]:
    return {**{k: v for k, v in values.items() if field_name(k) not in figures}, **figures}
