"""Named drones. Each holds only sourced figures; docs/settings.md gives the sources.

They are the makers' best cases. A top speed is no cruising speed, so `speed` is left to the user.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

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


def with_preset(values: Mapping[str, Any], mission: Mapping[str, Any] = {}) -> dict[str, Any]:
    """`values`, with their preset's figures wherever neither they nor the `mission` give any."""
    given, overall = (
        {str(key).strip().lower().replace("-", "_"): value for key, value in table.items()}
        for table in (values, mission)
    )
    name = given.get("preset")
    if name is None:
        return dict(values)
    if not isinstance(name, str) or name not in PRESETS:
        raise ValueError(f"there is no --preset {name!r}; choose from {', '.join(PRESETS)}")
    figures = {key: overall.get(key, value) for key, value in PRESETS[name].items()}
    return {key: value for key, value in figures.items() if key not in given} | dict(values)


def with_presets(mission: Mapping[str, Any]) -> dict[str, Any]:
    """The presets of a mission and of its fleet. What the user states outranks a maker's claim."""
    values, fleet = with_preset(mission), mission.get("fleet")
    if isinstance(fleet, list | tuple):
        values["fleet"] = [with_preset(e, mission) if isinstance(e, Mapping) else e for e in fleet]
    return values
