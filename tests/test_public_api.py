"""What programs may rely on. `public_api.txt` may gain lines and arguments; none may change or go.

`python tests/test_public_api.py` prints the present API.
"""

import dataclasses
import inspect
import re
from pathlib import Path

import pytest
import typer

import missions
import planner
import terrain
from missions.cli.app import COMMANDS, build_app
from planner.catalogue import PUBLISHED, defaults_of, find_method

ROOT = Path(__file__).parents[1]
PACKAGES = (missions, planner, terrain)
RETURNED = (
    missions.Plan,
    missions.Matches,
    planner.Evaluation,
    planner.Instance,
    terrain.Ground,
    terrain.Terrain,
)
"""Functions make these, so their constructors are not public."""


def public_api():
    """A line for each name, member, argument, flag, method and parameter."""
    for package in PACKAGES:
        for name in package.__all__:
            yield from describe(f"{package.__name__}.{name}", getattr(package, name))
    for name in COMMANDS:
        command = typer.main.get_command(build_app(name)).commands[name]
        yield from (f"sightroute {name} {parameter.opts[0]}" for parameter in command.params)
    for kind, methods in PUBLISHED.items():
        for name in methods:
            yield f"{kind} {name}"
            yield from (
                f"{kind} {name} {key}" for key in defaults_of(find_method(name, kind, None))
            )


def describe(name, thing):
    yield name
    if inspect.isclass(thing):
        if issubclass(thing, Exception):
            return
        fields = (
            [field.name for field in dataclasses.fields(thing)]
            if dataclasses.is_dataclass(thing)
            else []
        )
        for member in dict.fromkeys([*fields, *vars(thing)]):
            if not member.startswith("_"):
                yield from describe(
                    f"{name}.{member}", None if member in fields else getattr(thing, member)
                )
    if callable(thing) and thing not in RETURNED:
        for position, argument in enumerate(inspect.signature(thing).parameters.values()):
            place = position if argument.kind == argument.POSITIONAL_OR_KEYWORD else "*"
            plain = isinstance(argument.default, str | int | float | None)
            default = (
                ""
                if argument.default is argument.empty
                else f"={argument.default!r}"
                if plain
                else "=..."
            )
            if argument.name != "self":
                yield f"{name}({place}: {argument.name}{default})"


def test_the_api_is_the_pinned_one():
    assert sorted(public_api()) == sorted((ROOT / "tests/public_api.txt").read_text().splitlines())


@pytest.mark.parametrize("package", PACKAGES)
def test_each_public_name_is_documented(package):
    manual = (ROOT / "docs/python.md").read_text("utf-8")
    for name in package.__all__:
        assert re.search(rf"`{name}[`(]", manual), name
        assert getattr(package, name).__doc__


if __name__ == "__main__":
    print(*public_api(), sep="\n")
