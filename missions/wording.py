"""Format values for people to read."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any


class Remark(str):
    """A `Remark` is a warning that has no bearing on safety."""


def order_warnings(warnings: Iterable[str]) -> tuple[str, ...]:
    """Return each warning once, with the remarks last so that they hide none of the others."""
    return tuple(sorted(dict.fromkeys(warnings), key=lambda text: isinstance(text, Remark)))


def clock(seconds: float) -> str:
    """Write seconds as 4:05, or from an hour on as 1:04:05."""
    minutes, second = divmod(round(seconds), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"


def percent_done(share: float) -> str:
    """Write a share to a tenth of a per cent, rounded down so that 100% means that none lacks."""
    return f"{int(share * 1000 + 1e-6) / 10:g}%"


def as_text(value: Any) -> str:
    """Write one of a target's attributes as text."""
    if value is None:
        return ""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def listed(names: Iterable[str], most: int = 8) -> str:
    """Join the first `most` distinct names with commas, and say how many more there are."""
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + more


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as "1 photo" or "1,200 photos"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def as_cell(text: str) -> str:
    """Return users' text for a CSV. A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def make_printable(text: str) -> str:
    """Replace unprintable characters by spaces, so that users' text cannot steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
