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


def with_preset(values: Mapping[str, Any]) -> dict[str, Any]:
    """`values`, with their preset's figures wherever they give none of their own."""
    given = {str(key).strip().lower().replace("-", "_"): value for key, value in values.items()}
    name = given.get("preset")
    if name is None:
        return dict(values)
    if not isinstance(name, str) or name not in PRESETS:
        raise ValueError(f"there is no --preset {name!r}; choose from {', '.join(PRESETS)}")
    return {**{key: value for key, value in PRESETS[name].items() if key not in given}, **values}
