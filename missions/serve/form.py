"""Lay the settings out as a form. Everything in it comes from the settings model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Self, Union, get_args, get_origin

from pydantic import model_validator
from pydantic.fields import FieldInfo

from missions.errors import InputError
from missions.serve.draft import ROLES, Json
from missions.settings.drone import FleetEntry
from missions.settings.fields import Model, flag
from missions.settings.model import Settings
from missions.settings.presets import PRESETS
from missions.settings.request import Request

READING = {
    *Request.model_fields.keys() - Settings.model_fields.keys() - ROLES.keys(),
    "water_level",
}
"""These settings bear on how files are read."""

_FIRST = ("drones", "preset", "export", "endurance", "range", "max_height", "wind")
"""These settings are shown at once, and the rest are folded away under their groups."""
_FLEET_HELP = {
    "name": "What the drone is called.",
    "count": "How many such drones there are.",
    "launch": "Its launch site's name or number; by default the planner chooses.",
    "sensors": "What it carries, separated by commas.",
    "grounded": "It keeps its number, but does not fly.",
}


class Unfinished(Request):
    """An `Unfinished` request may still lack its terrain, its launch site or its work."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        """Accept what is lacking, by overriding the validator of this name in `Request`."""
        return self


def describe_form() -> Json:
    """Return the description of the settings, inputs and fleet that web/form.js lays out."""
    fields = {name: field for name, field in Request.model_fields.items() if field.description}
    return {
        "first": _FIRST,
        "reading": sorted(READING),
        "settings": [_describe(name, fields[name]) for name in fields if name not in ROLES],
        "inputs": [_describe(name, fields[name]) | {"repeats": ROLES[name]} for name in ROLES],
        "fleet": [
            _describe(name, field) | {"help": _FLEET_HELP[name]}
            if name in _FLEET_HELP
            else _describe(name, fields.get(name, field))
            for name, field in FleetEntry.model_fields.items()
        ],
    }


def review_settings(values: Mapping[str, Any]) -> Json:
    """Return what is wrong with the settings, or else the value that each one resolves to."""
    try:
        request = Unfinished.of(values)
    except InputError as error:
        return {"problem": str(error), "resolved": None}
    return {"problem": None, "resolved": request.model_dump(mode="json", exclude=set(ROLES))}


def _describe(name: str, field: FieldInfo) -> Json:
    extra = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
    kinds = list(_list_alternatives(field.annotation))
    is_list = get_origin(kinds[0]) is tuple and get_args(kinds[0])[-1] is ...
    kinds = list(_list_alternatives(get_args(kinds[0])[0])) if is_list else kinds
    choices = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
    choices = list(PRESETS) if name == "preset" else choices
    default = field.default
    return {
        "name": name,
        "flag": flag(name),
        "group": extra.get("group"),
        "unit": extra.get("unit", ""),
        # A control that offers the choices need not list them again.
        "help": (field.description or "").replace(f": {', '.join(choices)}.", "."),
        "default": default.model_dump() if isinstance(default, Model) else default,
        "choices": choices,
        "is_list": is_list,
        "is_switch": kinds == [bool],
        "is_number": int in kinds or float in kinds,
    }


def _list_alternatives(annotation: Any) -> Iterator[Any]:
    """Yield the types that an annotation allows, apart from None."""
    if get_origin(annotation) in (Union, UnionType):
        for kind in get_args(annotation):
            yield from _list_alternatives(kind)
    elif get_origin(annotation) is Annotated:
        yield from _list_alternatives(get_args(annotation)[0])
    elif annotation is not NoneType:
        yield annotation
