"""Validate what has happened since a plan was made, which is all that `replan` is given."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from pydantic import PositiveInt, field_validator

from missions.errors import InputError
from missions.settings.fields import option
from missions.settings.model import Settings
from missions.settings.photos import PhotoReading
from missions.settings.request import Reading, as_list

_SINCE = "Since the plan"
FIXED = frozenset(
    {"drones", "fleet", "preset", "camera", "choose_launch", "pattern", "width"}
    | {"priority", "needs", "sample", "structure_height", "structure_radius", "views", "facades"}
)
"""A replan cannot change these settings."""


class Changes(Settings, Reading, PhotoReading):
    """`Changes` holds the options of a replan. Settings left out keep the plan's values."""

    flown: tuple[str, ...] = option(
        (),
        _SINCE,
        "DRONE/SORTIE,...",
        "Sorties flown. 2/1@340 was broken off at 340 s on the plan's clock, and counts until "
        "the timing slack before that.",
    )
    lost: tuple[PositiveInt, ...] = option((), _SINCE, "DRONE,...", "Drones that fly no more.")
    received: tuple[str, ...] = option(
        (), _SINCE, "DRONE[/SORTIE],...", "Lost drones, or their sorties, whose photos are safe."
    )
    retake: tuple[Any, ...] = option(
        (),
        _SINCE,
        "ID,...|FILE",
        "Targets or photos to take again, or the list that the report saves. May repeat.",
    )
    spare_like: tuple[PositiveInt, ...] = option(
        (),
        _SINCE,
        "DRONE,...",
        "Add a spare like each of these drones, at its launch site. Spares take the next numbers.",
    )
    at: tuple[str, ...] = option(
        (),
        _SINCE,
        "DRONE=LAT,LON,M,CHARGE%",
        "A drone in the air: its position, height above its launch site, and charge. May repeat.",
    )
    targets: Any = option(None, _SINCE, "FILE", "New targets.")
    no_fly: tuple[Any, ...] = option((), _SINCE, "FILE", "New zones. May repeat.")
    airspace: tuple[Any, ...] = option((), _SINCE, "FILE", "New zones with heights. May repeat.")
    obstacles: tuple[Any, ...] = option((), _SINCE, "FILE", "New obstacles. May repeat.")

    launch: tuple[Any, ...] = option(
        (), _SINCE, "LAT,LON", "Launch sites in place of the plan's. May repeat."
    )

    @field_validator("flown", "received", mode="before")
    @classmethod
    def _sorties(cls, value: Any) -> list[str]:
        """Return each sortie as text, such as "2/1" or "2/1@340".

        From Python, a sortie may be (drone, sortie), or (drone, sortie, seconds).
        """
        if {"drone", "sortie"} <= set(getattr(value, "columns", ())):
            value = value[["drone", "sortie"]].to_numpy()
        return [word for row in _list_parts(value) for word in _split(_spell_sortie(row))]

    @field_validator("lost", "spare_like", mode="before")
    @classmethod
    def _drones(cls, value: Any) -> list[str]:
        return [word for part in _list_parts(value) for word in _split(part)]

    @field_validator("at", "no_fly", "airspace", "obstacles", "launch", mode="before")
    @classmethod
    def _listed(cls, value: Any) -> Any:
        return as_list(value)

    @field_validator("retake", mode="before")
    @classmethod
    def _ids(cls, value: Any) -> Any:
        return _list_parts(value["id"] if "id" in getattr(value, "columns", ()) else value)

    def applied_to(self, values: dict[str, Any]) -> Settings:
        """Return the plan's settings, given as `values`, with those that were changed."""
        given = self.model_fields_set & Settings.model_fields.keys()
        if isinstance(self.gsd, str) and self.gsd != values.get("gsd"):
            raise InputError("a replan reads no new column for --gsd; give a number, or plan again")
        return Settings.of(self.overlaid(values, {name: getattr(self, name) for name in given}))

    def _check_consistent(self) -> None:
        """Check the changes alone. `applied_to` checks them together with the plan's values."""
        if self.launch and self.at:
            raise ValueError(
                "a drone in the air (--at) returns to its own site; to move the --launch, "
                "land the drones by hand first"
            )
        if "drones" in self.model_fields_set:
            raise ValueError(
                "a replan keeps the plan's drones; --spare-like adds one, and --lost drops one"
            )
        if fixed := sorted(self.model_fields_set & FIXED):
            raise ValueError(f"a replan keeps the plan's {fixed[0]}; make a new plan to change it")


def _list_parts(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _split(part: Any) -> list[str]:
    return str(part).replace(",", " ").split()


def _spell_sortie(row: Any) -> str:
    parts = [str(part).removesuffix(".0") for part in _list_parts(row)]
    if not 1 <= len(parts) <= 3:
        raise ValueError(f"give (drone, sortie) or (drone, sortie, seconds), not {row!r}")
    return "@".join(["/".join(parts[:2]), *parts[2:]])
