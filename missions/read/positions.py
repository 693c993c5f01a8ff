"""Read angles and positions as typed or pasted: decimal, or in degrees, minutes and seconds."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple
from urllib.parse import unquote

from missions.read.numbers import TO_ASCII, quoted

Axis = Literal["lat", "lon"]

_LONGEST = 120
_MARKS = str.maketrans(
    dict.fromkeys("\u00ba\u02da\u2070*", "°")
    | dict.fromkeys("\u2032\u2019\u2018\u00b4\u02b9`", "'")
    | dict.fromkeys("\u2033\u201d\u201c\u02ba", '"')
)
_NUMBER = r"\d+(?:[.,]\d*)?|[.,]\d+"
_ANGLE = re.compile(
    rf"""(?P<before>[NSEW])?\ ?(?P<sign>[+-])?\ ?
    (?P<degrees>{_NUMBER})
    (?:(?:\ ?(?:°|DEG|D|:)\ ?|[ -])(?P<minutes>{_NUMBER})
        (?:(?:\ ?(?:'|MIN|M|:)\ ?|[ -])(?P<seconds>{_NUMBER})(?:\ ?(?:"|SEC))?|\ ?(?:'|MIN|M))?
    |\ ?(?:°|DEG|D))?
    \ ?(?P<after>[NSEW])?""",
    re.VERBOSE,
)
_LETTERED_SECONDS = re.compile(r"(?<=\dM)( ?[\d.,]+)S")
_HEMISPHERE_WORD = re.compile(r"NORTH|SOUTH|EAST|WEST")
_LABEL = re.compile(r"\b(LAT(?:ITUDE)?|LON(?:G|GITUDE)?|LNG)\b ?[:=]? ?")
_IN_A_LINK = tuple(
    re.compile(rf"{before}(-?\d+\.\d+){between}(-?\d+\.\d+)")
    for before, between in [
        ("!3d", "!4d"),  # a pin, which comes before the middle of the view
        ("mlat=", "&mlon="),
        (r"(?:[?&](?:q|query|ll)=|geo:)", ", ?"),
        ("@", ","),
        (r"map=\d+/", "/"),
    ]
)


class Angle(NamedTuple):
    """An `Angle` is one latitude or longitude, with what its spelling tells of it."""

    degrees: float
    axis: Axis | None
    """The axis is known only from a hemisphere letter."""
    parts: int
    """The angle was written in this many parts, from 1 for degrees alone to 3 with seconds."""


def parse_angle(text: str) -> Angle:
    """Return one latitude or longitude, or raise a `ValueError`."""
    angle = _match_angle(_normalise(text)) if len(text) <= _LONGEST else None
    if angle is None:
        raise ValueError(f"{quoted(text)} is not a coordinate")
    return angle


def parse_position(text: str) -> tuple[float, float]:
    """Return the longitude and latitude of a typed "LAT,LON", or raise a `ValueError`.

    Hemisphere letters and labels settle the order where they are given. The latitude is not held to
    its range here, since the caller may yet find that the two were swapped.
    """
    for pattern in _IN_A_LINK:
        if found := pattern.search(unquote(text)):
            return float(found[2]), float(found[1])
    tidy = _normalise(text).strip("()[]{}<>,; ") if len(text) <= _LONGEST else ""
    lon_first = [label[:2] == "LA" for label in _LABEL.findall(tidy)] == [False, True]
    readings = set(_list_readings(_LABEL.sub("", tidy), lon_first))
    if len(readings) != 1:
        cause = "can be read in more than one way" if readings else "is not a position"
        raise ValueError(f"{quoted(text)} {cause}")
    return readings.pop()


def _normalise(text: str) -> str:
    text = " ".join(text.translate(TO_ASCII).translate(_MARKS).upper().split())
    text = _HEMISPHERE_WORD.sub(lambda word: word[0][0], text.replace("''", '"'))
    # In 44d23m56s the last letter stands for seconds, not for south.
    return _LETTERED_SECONDS.sub(r'\1"', text)


def _match_angle(tidy: str) -> Angle | None:
    found = _ANGLE.fullmatch(tidy)
    if not found or (found["before"] and found["after"]):
        return None
    written = [part for part in found.group("degrees", "minutes", "seconds") if part]
    parts = [float(part.replace(",", ".")) for part in written]
    letter = found["before"] or found["after"] or ""
    fraction_too_early = not all(part.isdigit() for part in written[:-1])
    contradicts = letter in ("N", "E") and found["sign"] == "-"
    if fraction_too_early or contradicts or parts[0] > 360 or any(p > 60 for p in parts[1:]):
        return None
    size = sum(part / 60**place for place, part in enumerate(parts))
    axis: Axis | None = None if not letter else "lat" if letter in "NS" else "lon"
    return Angle(-size if found["sign"] == "-" or letter in ("S", "W") else size, axis, len(parts))


def _list_readings(tidy: str, lon_first: bool) -> Iterator[tuple[float, float]]:
    """Yield (lon, lat) for each way to cut the text into two angles of like form."""
    for gap in re.finditer(r" ?[,;/] ?| |(?<=[NSEW])(?=\d)|(?<=[\d°'\"])(?=[NSEW])", tidy):
        left, right = tidy[: gap.start()], tidy[gap.end() :]
        first, second = _match_angle(left), _match_angle(right)
        if first is None or second is None:
            continue
        lettered = first.axis is not None and second.axis is not None
        if lettered and first.axis == second.axis:
            continue
        marked = lettered or ("°" in left and "°" in right)
        if not marked and (first.parts != second.parts or ("," in left) != ("," in right)):
            continue
        if first.axis == "lon" or second.axis == "lat" or (lon_first and not lettered):
            yield first.degrees, second.degrees
        else:
            yield second.degrees, first.degrees
