"""Read the mission TOML. This imports no GIS library, so a mistake in one is reported at once."""

from __future__ import annotations

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from missions.errors import InputError
from missions.read.limits import MAX_MISSION_BYTES
from missions.read.paths import is_remote, split_layer
from missions.read.positions import parse_position
from missions.read.text import decode, read_bytes
from missions.settings.fields import field_name
from missions.settings.request import COPERNICUS

PATH_KEYS = frozenset({
    "terrain", "surface", "launch", "targets", "area", "corridor", "viewpoints", "waypoints",
    "no_fly", "keep_in", "airspace", "obstacles", "launch_along", "roads", "out", "picture",
})  # fmt: skip


def read_mission_file(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return keywords for `Request.of`, with `out` and `picture` if they are given.

    Paths start from the file's folder.
    """
    file = Path(path)
    values: dict[str, Any] = {}
    for key, value in _parse(file).items():
        name = field_name(key)
        if name in values:
            raise InputError(f"{file}: {key!r} is given twice, in two spellings; keep one")
        values[name] = _resolve_paths(value, name, file) if name in PATH_KEYS else value
    return values


def _parse(file: Path) -> dict[str, Any]:
    text, guessed = decode(read_bytes(file, str(file), MAX_MISSION_BYTES), str(file))
    if guessed:
        raise InputError(f"{file} is not Unicode, so its accents are in doubt; save it as UTF-8")
    text = re.sub(r"\r+\n?", "\n", text)
    # Text pasted from a web page has no-break spaces round its keys.
    text = re.sub(r"(?m)^[\w \t\xa0-]+=[ \xa0]*", lambda key: key[0].replace("\xa0", " "), text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{file} nests too deeply to be a mission file; flatten it") from None
    except ValueError as error:
        raise InputError(
            f"{file} is not valid TOML: {error}; {_suggest_remedy(text, error)}"
        ) from None


def _suggest_remedy(text: str, error: ValueError) -> str:
    number = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(number[1]) - 1 if number else -1]
    if "\\" in line:
        return "write paths with / or in 'single quotes'"
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return 'use straight "quotes"'
    return 'write each line as key = value, with text in "quotes" and a point for decimals'


def _resolve_paths(value: Any, key: str, file: Path) -> Any:
    if isinstance(value, list):
        return [_resolve_paths(item, key, file) for item in value]
    if not isinstance(value, str) or is_remote(value):
        return value
    if key == "launch" and _is_position(value):
        return value
    if key in ("terrain", "surface") and value == COPERNICUS and not (file.parent / value).exists():
        return value
    if not value.strip() or re.search(r"[\x00-\x1f]", value):
        raise InputError(
            f"{file}: {key} = {value!r} is not a path; write it with / or in 'single quotes'"
        )
    spellings = [value, value.strip(), value.strip().replace("\\", "/")]
    paths = [str(file.absolute().parent / os.path.expanduser(text)) for text in spellings]  # noqa: PTH111
    found = next((path for path in paths if split_layer(path)), None)
    # A launch site that is neither a file nor a position is reported as it was typed.
    return found or (value if key == "launch" and value[-1].isdigit() else paths[-1])


def _is_position(text: str) -> bool:
    try:
        parse_position(text)
    except ValueError:
        return False
    return True
