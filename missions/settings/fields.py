"""Define the base of the settings models, which turns validation errors into one plain message."""

from __future__ import annotations

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from missions.errors import InputError


def option(default: Any, group: str, unit: str, text: str, **bounds: Any) -> Any:
    """Return a field that is also a flag, shown in `--help` under `group` and with `unit`."""
    return Field(
        default, description=text, json_schema_extra={"group": group, "unit": unit}, **bounds
    )


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def field_name(key: object) -> str:
    return str(key).strip().lower().replace("-", "_")


class Model(BaseModel):
    """A `Model` is a frozen set of options, whose keys may be in any case and have `-` for `_`.

    An unknown key is refused, and a value of None leaves the default in place.
    """

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True
    )

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """Validate `values`, raising an `InputError` that names each flag at fault."""
        try:
            return cls.model_validate(dict(values))
        except ValidationError as error:
            raise InputError("; ".join(map(_explain, error.errors()))) from None

    @model_validator(mode="before")
    @classmethod
    def _normalise_keys(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        spelled: dict[str, Any] = {}
        for key, value in values.items():
            name = field_name(key)
            if name not in cls.model_fields:
                (nearest,) = get_close_matches(name, cls.model_fields, n=1, cutoff=0)
                nearest = nearest.replace("_", "-") if "_" not in str(key) else nearest
                raise ValueError(f"there is no setting {key!r}; did you mean {nearest!r}?")
            if name in spelled:
                raise ValueError(f"{key!r} is given twice, in two spellings; keep one")
            if isinstance(value, bool) and cls.model_fields[name].annotation is not bool:
                raise ValueError(f"{flag(name)} takes a value, not {str(value).lower()}")
            if value is not None:
                spelled[name] = value
        return spelled


def _explain(error: ErrorDetails) -> str:
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
    cause = cause.partition(", unable to parse")[0]
    if error["type"] not in ("value_error", "missing"):
        cause += f", not {error['input']!r}"
    if not error["loc"]:
        return cause
    name, *within = error["loc"]
    inner = [f"entry {part + 1}" if isinstance(part, int) else part for part in within]
    return f"{', '.join([flag(str(name)), *inner])}: {cause}"
