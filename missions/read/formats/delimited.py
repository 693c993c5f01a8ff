"""Read CSV, TSV and other delimited text."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from missions.errors import InputError
from missions.read.formats.table import (
    HEAD_ROWS,
    Row,
    find_header,
    make_row,
    no_header_error,
    read_table,
)
from missions.read.layer import Layer
from missions.read.limits import MAX_FEATURES, MAX_TEXT_BYTES, refuse_above

_DELIMITERS = ",;\t| "


def read_delimited(text: str, name: str) -> Layer:
    """Read a table, with the delimiter that gives a header with the most positions under it."""
    if "\x00" in text:
        raise InputError(f"{name} is not text; save it as CSV, GeoPackage or GeoJSON")
    csv.field_size_limit(max(csv.field_size_limit(), MAX_TEXT_BYTES))  # a WKT polygon is long
    lines = re.split(r"\r*\n|\r", text, maxsplit=10 * MAX_FEATURES)
    refuse_above(10 * MAX_FEATURES, len(lines), "lines", name)
    found = [
        (*scored, delimiter)
        for delimiter in _DELIMITERS
        if (scored := find_header(list(islice(_split_rows(lines, delimiter), HEAD_ROWS))))
    ]
    if not found:
        raise no_header_error(name)
    _, header, delimiter = max(found, key=lambda choice: choice[0])
    rows = list(islice(_split_rows(lines, delimiter), MAX_FEATURES + HEAD_ROWS + 1))
    refuse_above(MAX_FEATURES, len(rows) - HEAD_ROWS, "rows", name)
    return replace(read_table(name, header, rows), all_text=True)


def _split_rows(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    """Yield the rows. A quoted cell may span lines, but a stray quote spoils only its own line."""
    start = 0
    while start < len(lines):
        rest = (lines[n] + "\n" for n in range(start, min(start + 200, len(lines))))
        reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            cells, used = next(reader), reader.line_num
        except csv.Error:
            alone = csv.reader([lines[start]], delimiter=delimiter, skipinitialspace=True)
            cells, used = next(alone), 1
        if (row := make_row(start + 1, cells)).cells:
            yield row
        start += used
