"""Read numbers as people write them: with either decimal mark, grouped digits or a unit."""

from __future__ import annotations

import re
from collections.abc import Iterable
from math import isfinite

METRES_PER = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot"), 0.3048),
    **dict.fromkeys(("nm", "nmi"), 1852.0),
    **dict.fromkeys(("mi", "mile", "miles"), 1609.344),
    **dict.fromkeys(("yd", "yards"), 0.9144),
    "km": 1000.0,
}
TO_ASCII = {
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014"), ord("-")),
    **{wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)},
}
"""This table for `str.translate` maps typeset minus signs and East Asian full-width forms."""

_OTHER_MARK = {".": ",", ",": "."}
_SPACED_GROUP = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_WRITTEN_WITH = {
    mark: re.compile(rf"[+-]?((\d+|[1-9]\d{{0,2}}([{group}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
                     r"([eE][+-]?\d+)?")
    for mark, group in _OTHER_MARK.items()
}  # fmt: skip


def parse_number(value: object, decimal: str | None = ".") -> float:
    """Return a finite number, or raise a `ValueError` that says why not.

    `decimal` is the file's decimal mark. It is needed only for the likes of 1,234.
    """
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300:
        return float(value)
    if value is None or value == "":
        raise ValueError("it is empty")
    readings = _parse_with_each_mark(str(value))
    if not readings:
        raise ValueError(f"{quoted(value)} is not a number")
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if decimal is None:
        low, high = sorted(readings.values(), key=abs)
        raise ValueError(f"{quoted(value)} may be {low:g} or {high:g}")
    return readings[decimal]


def parse_length_m(value: object, unit: str = "m", decimal: str | None = ".") -> float:
    """Return a length in metres. It is given in `unit` unless it names its own, as in "2 km"."""
    if isinstance(value, str):
        digits = value.rstrip("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ")
        if digits and (named := value[len(digits) :].lower()) in METRES_PER:
            value, unit = digits, named
    return parse_number(value, decimal) * METRES_PER[unit]


def find_decimal_marks(cells: Iterable[object]) -> set[str]:
    """Return the marks that some cell can only be using as its decimal mark."""
    each = (_parse_with_each_mark(cell) for cell in cells if isinstance(cell, str))
    return {mark for readings in each if len(readings) == 1 for mark in readings}


def quoted(value: object) -> str:
    """Return a user's value in quotes, short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def _parse_with_each_mark(text: str) -> dict[str, float]:
    """Return the value of `text` under each decimal mark that fits it."""
    text = _SPACED_GROUP.sub("", text.strip().translate(TO_ASCII))
    values = {
        mark: float(text.replace(_OTHER_MARK[mark], "").replace(mark, "."))
        for mark, pattern in _WRITTEN_WITH.items()
        if pattern.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if isfinite(value)}
