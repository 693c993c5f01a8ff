"""Named drones. Each holds only sourced figures; docs/settings.md gives the sources.

They are the makers' best cases. A top speed is no cruising speed, so `speed` is left to the user.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from missions.settings.fields import field_name

PRESETS: dict[str, dict[str, Any]] = {
    "air-3": {"camera": (9.65, 7.24, 6.72, 4032, 3024), "endurance": 46},
    "matrice-30": {"climb_rate": 6, "descent_rate": 5, "endurance": 41},
    "mavic-2-pro": {
        "camera": (13.2, 8.8, 10.3, 5472, 3648),
        "climb_rate": 5,
        "descent_rate": 3,
        "endurance": 31,
    },
    "mavic-3e": {"camera": (17.3, 13, 12.3, 5280, 3956)},
    "mini-4-pro": {"camera": (9.7, 7.3, 6.88, 4032, 3024), "climb_rate": 5, "endurance": 34},
    "phantom-4-pro": {"climb_rate": 6, "descent_rate": 4, "endurance": 30},
}


def with_presets(mission: Mapping[str, Any]) -> dict[str, Any]:
    """A mission's values and its fleet's, with their presets' figures where they give none.

    A limit that the mission states also lowers its fleet's presets, but never raises them.
    """
    values, fleet = _figures(mission) | dict(mission), mission.get("fleet")
    if isinstance(fleet, list | tuple):
        values["fleet"] = [
            _lowered(_figures(entry), _spelled(mission)) | dict(entry)
            if isinstance(entry, Mapping)
            else entry
            for entry in fleet
        ]
    return values


def _figures(values: Mapping[str, Any]) -> dict[str, Any]:
    given = _spelled(values)
    name = given.get("preset")
    if name is None:
        return {}
    if not isinstance(name, str) or name not in PRESETS:
        raise ValueError(f"there is no --preset {name!r}; choose from {', '.join(PRESETS)}")
    return {key: value for key, value in PRESETS[name].items() if key not in given}


def _lowered(figures: dict[str, Any], mission: Mapping[str, Any]) -> dict[str, Any]:
    for key in figures.keys() & mission.keys() - {"camera"}:
        with suppress(TypeError, ValueError):  # The mission's own field will name the fault.
            figures[key] = min(figures[key], float(mission[key]))
    return figures


def _spelled(values: Mapping[str, Any]) -> dict[str, Any]:
    return {field_name(key): value for key, value in values.items()}
