"""Read Excel workbooks. A sheet is a layer."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

from missions.errors import InputError
from missions.read.formats.archive import Allowance, read_members
from missions.read.formats.markup import refuse_entities
from missions.read.formats.table import (
    HEAD_ROWS,
    Row,
    find_header,
    make_row,
    no_header_error,
    read_table,
)
from missions.read.layer import Layer, choose_layer, json_value
from missions.read.limits import MAX_CELLS, MAX_COLUMNS, MAX_FEATURES, MAX_TEXT_BYTES, refuse_above

_LAST_ROW = 2**20


def read_workbook(data: bytes, name: str, sheet: str | None) -> Layer:
    """Read the named `sheet`, or else the only one that has positions."""
    for _, member in read_members(io.BytesIO(data), name, Allowance(MAX_TEXT_BYTES)):
        refuse_entities(member, name)
    sheets = _read_sheets(data, name)
    headers = {
        title: found[1]
        for title, rows in sheets.items()
        if (found := find_header(rows[:HEAD_ROWS]))
    }
    if not headers:
        raise no_header_error(name)
    title = choose_layer(list(headers), sheet, name)
    refuse_above(MAX_FEATURES, len(sheets[title]) - HEAD_ROWS, "rows", name)
    return read_table(name, headers[title], sheets[title], "row")


def _read_sheets(data: bytes, name: str) -> dict[str, list[Row]]:
    import openpyxl

    most = MAX_FEATURES + HEAD_ROWS + 1
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are of no use here
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            return {
                sheet.title: list(islice(_read_rows(sheet, name), most))
                for sheet in book.worksheets
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl lets out whatever its parsers raise
        raise InputError(
            f"{name} is not a readable workbook ({error}); save it again as .xlsx or CSV"
        ) from None


def _read_rows(sheet: Any, name: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers understate them, which would drop rows
    cells_read = 0
    for number, cells in enumerate(islice(sheet.iter_rows(), _LAST_ROW), 1):
        cells_read += len(cells)
        refuse_above(MAX_CELLS, cells_read, "cells", name)
        if (row := make_row(number, map(_read_value, cells[: MAX_COLUMNS + 1]))).cells:
            yield row


def _read_value(cell: Any) -> Any:
    """Return a value as Excel shows it, since a format such as 000 pads an id with zeros."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return json_value(cell.value)
