"""Read rows of cells, from text or a workbook, as features. The header is found first."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import shapely

from missions.errors import InputError
from missions.read.columns import find_length_unit, make_unique, split_words
from missions.read.crs import parse_crs
from missions.read.layer import Feature, Layer, cell_text
from missions.read.limits import MAX_CELLS, MAX_COLUMNS, refuse_above
from missions.read.numbers import METRES_PER, find_decimal_marks, parse_number, quoted
from missions.read.positions import Angle, parse_angle, parse_position

Form = Literal["wkt", "degrees", "xy", "pair"]

HEAD_ROWS = 100
"""The header is looked for in this many rows that are not empty."""

_LAT = {"lat", "latitude", "latitud", "latitudine", "lattitude", "latdd", "breite", "breitengrad"}
_LON = {"lon", "lng", "long", "longitude", "longitud", "longitudine", "longtitude", "londd"}
_LON |= {"longdd", "lange", "laenge", "langengrad", "laengengrad"}
_LAT |= {"latdec", "gpslatitude"}
_LON |= {"londec", "longdec", "gpslongitude"}
_X = {"x", "xcoord", "xcoordinate", "coordx", "utmx"}
_Y = {"y", "ycoord", "ycoordinate", "coordy", "utmy"}
_EAST = {"easting", "eastings", "east", "utme", "rechtswert"}
_NORTH = {"northing", "northings", "north", "utmn", "hochwert"}
_PARTS = {"min", "mins", "minutes", "sec", "secs", "seconds"}
_PAIR = {"latlon", "latlng", "latlong", "latitudelongitude", "coordinates", "coords", "position"}
_PAIR |= {"location", "gps", "gpscoordinates"}
_SHAPE = {"wkt", "ewkt", "geometry", "geom", "thegeom", "shape", "location", "wktgeom", "geomwkt"}
_SHAPE |= {"wktgeometry", "geometrywkt"}
_AXES: list[tuple[Form, set[str], set[str]]] = [
    ("degrees", _LON, _LAT), ("xy", _X, _Y), ("xy", _EAST, _NORTH), ("xy", {"e"}, {"n"})
]  # fmt: skip
_ASIDES = {"deg", "degrees", "decimal", "dec", "dd", "dms", "wgs84", "wgs", "84", *METRES_PER}
_UNIT_WORDS = {*_ASIDES, "degree", "north", "east", "n", "e", "unit", "units"}
_WKT = re.compile(r"(SRID=(\d+);)?\s*((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)"
                  r"\s*(Z|M|ZM)?\s*(\(|EMPTY)", re.IGNORECASE)  # fmt: skip


class Row(NamedTuple):
    """A `Row` holds the cells of one row of a table, with its line number from 1."""

    line: int
    cells: Sequence[Any]
    """The cells hold only values that JSON can hold, and an empty cell is None."""


@dataclass(frozen=True)
class Header:
    """A `Header` is a row that is taken for the column names, with the way to read positions."""

    row: Row
    form: Form
    position: tuple[int, ...]
    """These columns hold the position: x then y, or one for both."""
    rivals: tuple[int, ...] = ()
    """These columns have an equal claim to hold the position."""
    decimal: str | None = "."

    def geometry(self, cells: Sequence[Any]) -> shapely.Geometry:
        """Return one row's geometry, or raise a `ValueError` that says why it has none."""
        if len(cells) > len(self.row.cells):
            raise ValueError(
                f"it has {len(cells)} cells under {len(self.row.cells)} headers, "
                "so a value with a separator in it may lack its quotes"
            )
        for column in self.position:
            if column >= len(cells) or cells[column] is None:
                raise ValueError(f"its {quoted(self.row.cells[column])} is empty")
        if self.form == "wkt":
            return _parse_wkt(str(cells[self.position[0]]))
        if self.form == "pair":
            return shapely.Point(parse_position(str(cells[self.position[0]])))
        x, y = (self._parse_coordinate(cells, column) for column in self.position)
        if x.axis is not None and x.axis == y.axis:
            raise ValueError("its two hemisphere letters are of the same axis")
        if x.axis == "lat" or y.axis == "lon":
            x, y = y, x
        return shapely.Point(x.degrees, y.degrees)

    def _parse_coordinate(self, cells: Sequence[Any], column: int) -> Angle:
        cell = cells[column]
        if self.form == "xy":
            try:
                return Angle(parse_number(cell, self.decimal), None, 1)
            except ValueError:
                return parse_angle(str(cell))
        try:
            angle = parse_angle(str(cell))
        except ValueError:
            angle = Angle(parse_number(cell, self.decimal), None, 1)
        # Under "Longitude (W)", or beside EXIF's "GPSLongitudeRef", the values have no sign.
        # A title that names both sides, as "Longitude (E/W)" does, says nothing of the side.
        title = str(self.row.cells[column])
        side = dict(zip(self.row.cells, cells, strict=False)).get(f"{title}Ref")
        words = split_words(title)
        titled = [] if {"e", "east", "n", "north"} & {*words} else words[-1:]
        unsigned = {"w", "west", "s", "south"} & {*titled, str(side).lower()}
        return angle._replace(degrees=-abs(angle.degrees)) if unsigned and not angle.axis else angle


def make_row(line: int, cells: Iterable[Any]) -> Row:
    """Return a row with its cells trimmed, and without the empty ones at its end."""
    trimmed = [cell.strip().strip("\u200b\ufeff") or None if isinstance(cell, str) else cell
               for cell in cells]  # fmt: skip
    while trimmed and trimmed[-1] is None:
        trimmed.pop()
    return Row(line, trimmed)


def find_header(head: Sequence[Row]) -> tuple[int, Header] | None:
    """Return the header under which the most rows have a position, with how many do.

    A title may mention latitude and longitude too, so of equals the lowest row is taken.
    """
    ways = (choose_header(row, head[index + 1 :]) for index, row in enumerate(head))
    return max(reversed(list(filter(None, ways))), key=lambda way: way[0], default=None)


def choose_header(row: Row, below: Sequence[Row]) -> tuple[int, Header] | None:
    """Return the surest way to take `row` as the header, with how many rows it places."""
    ways = [(_count_readable(header, below), header) for header in _list_headers(row, below)]
    return next((way for way in ways if way[0]), ways[0]) if ways else None


def no_header_error(name: str) -> InputError:
    return InputError(
        f"{name} has no header that names the position; "
        "head its columns lat and lon, x and y, or WKT"
    )


def read_table(name: str, header: Header, rows: Sequence[Row], unit: str = "line") -> Layer:
    """Return the features of the `rows` below `header`. `unit` is what messages call a row."""
    refuse_above(MAX_COLUMNS, len(header.row.cells), "columns", name)
    refuse_above(MAX_CELLS, len(header.row.cells) * len(rows), "cells", name)
    below = [row for row in rows if row.line > header.row.line and row.cells != header.row.cells]
    units = below.pop(0).cells if below and _is_units(below[0], header) else ()
    titles = _name_columns(header, units, name)
    notes = [row.line for row in below if _is_note(row, last=row is below[-1])]
    body = [row for row in below if not _is_note(row, last=row is below[-1])]
    header = replace(header, decimal=_find_decimal_mark(header, body))
    shape = header.position[0] if header.form == "wkt" else None
    features = [
        _read_feature(header, row)._replace(
            where=f"{unit} {row.line}",
            attributes={
                title: row.cells[n] if n < len(row.cells) else None
                for n, title in enumerate(titles)
                if n != shape
            },
        )
        for row in body
    ]
    crs = None if shape is None else _read_srid(body, shape, name)
    layer = Layer(name, features, crs, header.form in ("degrees", "pair"), header.decimal)
    if header.form == "pair" and "lat" not in (title := titles[header.position[0]]).lower():
        layer = layer.warned(f"{name}: {title!r} was read as latitude, then longitude")
    skipped = [Feature(f"{unit} {line}", None, {}) for line in notes]
    return layer.warned(*layer.about(skipped, "a comment or a total is left out"))


def _name_columns(header: Header, units: Sequence[Any], name: str) -> list[str]:
    """Return unique column names, with any unit of length but metres from the row of `units`."""
    titles = [cell_text(cell) or f"column {n}" for n, cell in enumerate(header.row.cells, 1)]
    for column, cell in enumerate(units[: len(titles)]):
        if METRES_PER[unit := find_length_unit(cell_text(cell))] != 1:
            titles[column] += f" ({unit})"
    if header.rivals:
        listed = ", ".join(repr(titles[column]) for column in header.rivals)
        raise InputError(
            f"{name} has several columns for the position: {listed}; keep one for each axis"
        )
    return make_unique(titles)


def _is_units(row: Row, header: Header) -> bool:
    """Return whether a row has units where the coordinates go, or is only a rule of dashes."""
    cells = [cell for column in header.position for cell in _get_column([row], column)]
    named = [{*split_words(str(cell).replace("°", " deg "))} for cell in cells if cell is not None]
    if len(named) == 2 and all(unit and unit <= _UNIT_WORDS for unit in named):
        return True
    return not any(split_words(cell_text(cell)) for cell in row.cells)


def _is_note(row: Row, last: bool) -> bool:
    """Return whether a row is a comment, or a total that comes `last`."""
    first = cell_text(next(cell for cell in row.cells if cell is not None))
    if last and re.fullmatch(r"(?i)(grand )?(totals?|sum):?", first):
        return True
    return len(row.cells) == 1 and first.startswith(("# ", "```"))


def _read_feature(header: Header, row: Row) -> Feature:
    try:
        return Feature("", header.geometry(row.cells), {})
    except ValueError as error:
        return Feature("", None, {}, str(error))


def _count_readable(header: Header, rows: Sequence[Row]) -> int:
    return sum(_read_feature(header, row).geometry is not None for row in rows)


def _list_headers(row: Row, below: Sequence[Row]) -> Iterator[Header]:
    """Yield the ways to take `row` as the header, the surest first."""
    cells = row.cells[:MAX_COLUMNS]
    titles = [split_words(cell[:80]) if isinstance(cell, str) else [] for cell in cells]
    keys = ["".join(word for word in title if word not in _ASIDES) for title in titles]

    def exactly(names: set[str]) -> list[int]:
        return [column for column, key in enumerate(keys) if key in names]

    def mentioning(names: set[str], others: set[str]) -> list[int]:
        return [n for n, title in enumerate(titles) if names & {*title} and not others & {*title}]

    shapes = [n for n in exactly(_SHAPE) if any(_WKT.match(str(c)) for c in _get_column(below, n))]
    if shapes:
        yield Header(row, "wkt", (shapes[0],), tuple(shapes) if shapes[1:] else ())
    # Minutes in a column of their own would otherwise be lost without a sign.
    minutes = [n for n in mentioning(_LAT | _LON, set()) if _PARTS & {*titles[n][1:]}]
    for form, x_names, y_names in _AXES:
        xs = exactly(x_names) or mentioning(x_names, y_names)
        ys = exactly(y_names) or mentioning(y_names, x_names)
        if form == "xy" and len(xs) == len(ys) == 2:
            xs, ys = _prefer_degrees(xs, ys, below)
        if xs and ys:
            claims = sorted({*xs, *ys, *minutes})
            yield Header(row, form, (xs[0], ys[0]), tuple(claims) if claims[2:] else ())
    for column in exactly(_PAIR):
        yield Header(row, "pair", (column,))


def _prefer_degrees(
    xs: list[int], ys: list[int], below: Sequence[Row]
) -> tuple[list[int], list[int]]:
    """Of two pairs of columns, keep the one in degrees if the other is plainly projected."""

    def is_small(column: int) -> bool:
        return all(
            re.fullmatch(r"-?1?\d?\d[.,]\d+", cell_text(c)) for c in _get_column(below, column)
        )

    small = [x for x in xs if is_small(x)], [y for y in ys if is_small(y)]
    return small if len(small[0]) == len(small[1]) == 1 else (xs, ys)


def _get_column(rows: Sequence[Row], column: int) -> list[Any]:
    return [row.cells[column] for row in rows if column < len(row.cells)]


def _find_decimal_mark(header: Header, body: Sequence[Row]) -> str | None:
    """Return the decimal mark that the coordinates show, or None if they leave it in doubt."""
    cells = [cell for column in header.position for cell in _get_column(body[:1000], column)]
    marks = find_decimal_marks(cells)
    if len(marks) == 1:
        return marks.pop()
    commas = any("," in str(cell) for cell in cells if header.form in ("degrees", "xy"))
    return None if marks else "," if commas else None


def _parse_wkt(text: str) -> shapely.Geometry:
    start = _WKT.match(text)
    # GEOS parses collections by recursion, with no bound of its own.
    if start and text.upper().count("COLLECTION") < 100:
        try:
            geometry = shapely.from_wkt(text[start.start(3) :], on_invalid="fix")
            if geometry is not None:
                return geometry
        except (shapely.errors.ShapelyError, NotImplementedError, ValueError):
            pass
    raise ValueError(f"{quoted(text)} is not a WKT point, line or polygon")


def _read_srid(body: Sequence[Row], column: int, name: str) -> Any:
    """Return the CRS that PostGIS writes before each geometry."""
    starts = (_WKT.match(str(cell)) for cell in _get_column(body, column))
    codes = {start[2] for start in starts if start and start[2]}
    if len(codes) > 1:
        raise InputError(f"{name} mixes the SRIDs {', '.join(sorted(codes))}; save it in one CRS")
    return parse_crs(f"EPSG:{codes.pop()}", name) if codes else None
