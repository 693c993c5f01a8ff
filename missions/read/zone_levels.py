"""Read a zone's floor and ceiling. Whatever is in doubt is read so as to forbid the most."""

from __future__ import annotations

import re
from typing import Any, Literal, NamedTuple

from missions.read.cells import UNIT, Cells
from missions.read.columns import split_words
from missions.read.layer import Feature, cell_text
from missions.read.numbers import METRES_PER, parse_number, quoted
from missions.zone import DOUBT_M, Datum, Level

End = Literal["lower", "upper"]

_DATUMS = {
    **dict.fromkeys(("agl", "gnd", "sfc", "asfc", "agnd", "ground", "surface"), Datum.GROUND),
    **dict.fromkeys(("amsl", "msl", "asl", "alt", "qnh"), Datum.SEA),
    **dict.fromkeys(("std", "fl"), Datum.PRESSURE),
    "wgs84": Datum.ELLIPSOID,
}
_METRES_PER = METRES_PER | {"f": METRES_PER["ft"], "fl": 100 * METRES_PER["ft"]}
_LEVEL = re.compile(r"(fl)?\s*([-+]?\d[\d.,' ]*?)\s*(ft|feet|f|meters|metres|m)?\s*([a-z]{3}\w*)?")
_NO_LIMIT = {
    "lower": {"gnd", "sfc", "ground", "surface"},
    "upper": {"unl", "unlim", "unlimited", "unltd"},
}


def _add_datums(*stems: str) -> tuple[str, ...]:
    return tuple(stem + datum for stem in stems for datum in ("", "agl", "amsl", "msl"))


_VALUE = {
    "lower": _add_datums("lowerlimit", "lowerval", "lower", "floor"),
    "upper": _add_datums("upperlimit", "upperval", "upper"),
}
_UNIT = {
    end: (f"{end}uom", f"{end}unit", f"{end}limitunit", "uomdimensions", *UNIT) for end in _VALUE
}
_REFERENCE = {
    end: tuple(end + word for word in ("verticalreference", "reference", "ref", "code", "datum"))
    for end in _VALUE
}
CEILING = _add_datums("ceiling")


class Limits(NamedTuple):
    """`Limits` holds the floor and the top of a zone's closed air. None is no limit at that end."""

    lower: Level | None = None
    upper: Level | None = None
    is_cell: bool = False
    """A cell, as on the FAA's facility maps, is a local ceiling: it closes all above `lower`."""


def read_limits(cells: Cells, feature: Feature, name: str, has_kind: bool) -> Limits:
    """Read a zone's floor and top.

    A `ceiling` beside a floor is the zone's top. Alone, it is the highest that a drone may fly. If
    the zone `has_kind`, a stated restriction, it may be either, so every height is closed.
    """
    for spellings in (*_UNIT.values(), *_REFERENCE.values()):
        cells.columns(spellings)  # They count as read even where a limit of 0 needs neither.
    lower, upper, ceiling = (cells.find(feature, names) for names in (*_VALUE.values(), CEILING))
    if ceiling[0] and lower[0] and not upper[0]:
        upper = ceiling
    elif ceiling[0] and (upper[0] or has_kind or cells.columns(("floor",))):
        cells.doubt(
            name,
            f"{ceiling[0]!r} may be the zone's top or the highest that a drone may fly, "
            "so every height is closed",
        )
        return Limits()
    elif ceiling[0]:
        return Limits(_read_level(cells, feature, name, "lower", ceiling, is_cell=True), None, True)
    low = _read_level(cells, feature, name, "lower", lower) if lower[0] else None
    high = _read_level(cells, feature, name, "upper", upper) if upper[0] else None
    if high and (
        high.metres <= 0 or (low and low.datum is high.datum and low.metres >= high.metres)
    ):
        cells.doubt(name, "its top is not above its floor, so every height is closed")
        return Limits()
    return Limits(low, high)


def _read_level(
    cells: Cells,
    feature: Feature,
    name: str,
    end: End,
    cell: tuple[str, Any],
    is_cell: bool = False,
) -> Level | None:
    """Read one limit. None is the ground for a floor, and no limit for a top."""
    column, text = cell[0], cell_text(cell[1]).lower()
    if text in _NO_LIMIT[end]:
        return None
    try:
        if (parts := _LEVEL.fullmatch(text[:80])) is None or (parts[4] or "agl") not in _DATUMS:
            raise ValueError
        number = parse_number(parts[2], cells.layer.decimal if isinstance(cell[1], str) else ".")
    except ValueError:
        extent = "begins at the ground" if end == "lower" else "has no top"
        cells.doubt(
            name, f"{column!r} is {quoted(cell[1])}, which is no height, so the zone {extent}"
        )
        return None
    if end == "lower" and number <= 0:
        return None
    unit_texts = [parts[1], parts[3], *split_words(column), cells.text(feature, _UNIT[end]).lower()]
    unit = next((text for text in unit_texts if text in _METRES_PER), None)
    datum_texts = [
        unit,
        parts[4],
        *split_words(column),
        cells.text(feature, _REFERENCE[end]).lower(),
    ]
    datum = next((_DATUMS[text] for text in datum_texts if text in _DATUMS), None)
    if unit is None:
        unit = "ft" if end == "lower" else "m"
        cells.doubt(name, f"{column!r} has no unit, so it is read in {unit}, which forbids more")
    if datum is None:
        datum = Datum.SEA if end == "lower" and not is_cell else Datum.GROUND
        if not is_cell:
            cells.doubt(
                name,
                f"{column!r} names no datum, so it is read as {datum}, which forbids more",
            )
    if datum is Datum.ELLIPSOID:
        cells.doubt(name, f"no geoid is known, so {column!r} is moved out by {DOUBT_M[datum]:g} m")
    return Level(round(number * _METRES_PER[unit], 3), datum)
