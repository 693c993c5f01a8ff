"""Read the ids that `--retake` names: typed, or in a list such as the report saves."""

from __future__ import annotations

import csv
import os
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from missions.errors import InputError
from missions.read.columns import ID, find_usual_column
from missions.read.layer import cell_text
from missions.read.layers import read_layer
from missions.read.limits import MAX_TEXT_BYTES
from missions.read.paths import find_file
from missions.read.text import decode, read_bytes

_TABLES, _LAYERS = (".csv", ".tsv", ".txt"), (".geojson", ".json", ".gpkg", ".shp", ".kml")
_HEADERS = (*ID, "target", "photo", "file")


def read_retakes(sources: Sequence[Any], known: Collection[str], encoding: str | None) -> list[str]:
    """Return the ids that `sources` name, each once. A source is typed ids, or a file of them.

    `known` holds the plan's ids, which may have commas in them or look like files' names.
    """
    names: list[str] = []
    for source in sources:
        text = os.fsdecode(source) if isinstance(source, os.PathLike) else cell_text(source)
        if text in known:
            names.append(text)
        elif text.lower().endswith(_LAYERS):
            names += _read_features(text, encoding)
        elif text.lower().endswith(_TABLES):
            # A cell that starts like a formula was written with a leading apostrophe.
            if not (cells := _read_cells(text, known, encoding)):
                raise InputError(f"--retake: {text} holds no id; save the list again")
            names += [cell if cell in known else cell.removeprefix("'") for cell in cells]
        else:
            names += filter(None, map(str.strip, text.split(",")))
    return list(dict.fromkeys(names))


def _read_features(name: str, encoding: str | None) -> Iterator[str]:
    layer = read_layer(name, "EPSG:4326", flag="--retake", encoding=encoding)
    column = find_usual_column(layer.columns, _HEADERS)
    if column is None and layer.features:
        raise InputError(f"--retake: {name} has no column `id`; add one")
    for feature in layer.features:
        if feature.attributes.get("kind") != "ground":
            yield cell_text(feature.attributes.get(column or ""))


def _read_cells(name: str, known: Collection[str], encoding: str | None) -> list[str]:
    """Return the column of ids. A list with no header has one id on each line."""
    text, _ = decode(read_bytes(find_file(name)[0], name, MAX_TEXT_BYTES), name, encoding)
    lines = text.splitlines(keepends=True)
    try:
        for delimiter in ",;\t|":
            reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            rows = [[cell.strip() for cell in row] for row in reader]
            for number, row in enumerate(rows):
                titles = (cell for cell in row if cell not in known and delimiter not in cell)
                if (title := find_usual_column(titles, _HEADERS)) and title[-1] not in ",;\t|":
                    if len(row) == 1:  # An id with a comma in it may then lack its quotes.
                        below = zip(lines[number + 1 :], rows[number + 1 :], strict=False)
                        rows[number + 1 :] = [
                            [line.strip()] if line.strip() in known else own for line, own in below
                        ]
                    at = row.index(title)
                    cells = (each[at] for each in rows[number + 1 :] if len(each) > at)
                    return [cell for cell in cells if cell and cell != title]
    except csv.Error as error:
        raise InputError(f"--retake: {name} is no list of ids ({error}); save it as CSV") from None
    plain = (line.strip() for line in lines)
    return [line if line in known else line.strip('"') for line in plain if line]
