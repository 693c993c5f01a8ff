"""Make a flag for each field of a settings model, so that the two cannot drift apart."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any, TypeVar, get_origin

import typer
from pydantic.fields import FieldInfo

from missions.errors import InputError
from missions.settings.fields import Model, flag

Command = TypeVar("Command", bound=Callable[..., None])

_GROUP_ORDER = (
    "Inputs", "Since the plan", "Reading the photos", "What counts as shown", "Output", "Drones",
    "Goal", "Flight limits", "Photos", "Autopilot",
)  # fmt: skip


def flags_of(
    model: type[Model], but: Collection[str] = (), show_defaults: bool = True
) -> Callable[[Command], Command]:
    """Turn a command's `**flags` into options. `given` then turns those into keywords."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command, eval_str=True)
        own = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
        fields = [(n, f) for n, f in model.model_fields.items() if f.description and n not in but]
        fields.sort(key=lambda item: _rank(_extra(item[1])["group"]))
        added = [_parameter(name, field, show_defaults) for name, field in fields]
        own = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in own]
        parameters = [*own[:1], *added, *own[1:]]
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return decorate


def given(model: type[Model], flags: Mapping[str, Any]) -> dict[str, Any]:
    """Return the flags that were given, as keywords of `model`.

    A repeated setting takes its last value. A second file where one is wanted is refused.
    """
    keywords = {}
    for name, values in flags.items():
        field = model.model_fields[name]
        if not values:
            continue
        if values is True or (get_origin(field.annotation) is tuple and not field.default):
            keywords[name] = values
        elif len(set(values)) > 1 and _extra(field)["unit"] == "FILE":
            raise InputError(f"{flag(name)} takes one file; merge {' and '.join(values)}")
        else:
            keywords[name] = values[-1]
    return keywords


def _parameter(name: str, field: FieldInfo, show_default: bool) -> inspect.Parameter:
    """Return a field's option. Any but a switch collects text, which the model then parses."""
    extra, switch = _extra(field), field.annotation is bool
    show_default &= "default" not in str(field.description)
    option = typer.Option(
        flag(name),
        metavar=extra["unit"] or " ",
        help=f"{field.description}{_default(field.default) if show_default else ''}",
        rich_help_panel=extra["group"],
        show_default=False,
    )
    kind: Any = bool if switch else list[str] | None
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if switch else None,
        annotation=Annotated[kind, option],
    )


def _default(value: Any) -> str:
    """Return the sentence of help that gives a default, which is empty if there is none."""
    if value is None or value is False or value == ():
        return ""
    parts = (
        dict(value).values()
        if isinstance(value, Model)
        else value
        if isinstance(value, tuple)
        else [value]
    )
    return f" Default: {','.join(p if isinstance(p, str) else f'{p:g}' for p in parts)}."


def _extra(field: FieldInfo) -> dict[str, Any]:
    assert isinstance(field.json_schema_extra, dict)
    return field.json_schema_extra


def _rank(group: str) -> int:
    return _GROUP_ORDER.index(group) if group in _GROUP_ORDER else len(_GROUP_ORDER)
