"""Write the files of a match, all together or not at all."""

from __future__ import annotations

import json
import os
from pathlib import Path

import pandas as pd

from missions.matching.findings import Findings
from missions.progress import Progress
from missions.wording import as_cell, listed
from missions.write.folder import foreign_file, plain_errors
from missions.write.report import page, tables
from missions.write.report.crops import cut_crops
from missions.write.swap import hold, swap

_MARKS = {
    "matches.csv": b"file,target,x_px,y_px,",
    "photos.csv": b"file,status,remarks,",
    "missing.geojson": b'"sightroute": "missing"',
    "report.html": b'<meta name="generator" content="Sightroute">',
}
"""A file is known to be Sightroute's by having these bytes near its start."""
_HEAD_BYTES = 400


def check_match_folder(folder: Path) -> list[str]:
    """Return the files of an earlier match that are there, and refuse to replace any other."""
    with plain_errors(folder):
        earlier = [name for name in _MARKS if os.path.lexists(folder / name)]
        for name in earlier:
            if not _is_ours(folder / name):
                raise foreign_file(folder / name)
        return earlier


def save_match(
    findings: Findings, folder: Path, with_crops: bool, progress: Progress
) -> list[Path]:
    """Write a match's files in place of an earlier match's, and return their paths."""
    check_match_folder(folder)
    warnings = list(findings.warnings)
    crops: dict[int, str] = {}
    if with_crops:
        crops, damaged = cut_crops(findings, lambda share: progress("Cutting the crops", share))
        if damaged:
            warnings.insert(0, f"the pixels of {listed(damaged)} could not be decoded for a crop")
    progress("Writing", 0)
    photos = tables.tabulate_photos(findings)
    places = {"lat": photos.geometry.y.round(8), "lon": photos.geometry.x.round(8)}
    missing = tables.tabulate_missing(findings).to_geo_dict(na="drop", drop_id=True)
    missing = {"type": "FeatureCollection", "sightroute": "missing"} | missing
    new = {
        "matches.csv": _encode_csv(tables.tabulate_sightings(findings)),
        "photos.csv": _encode_csv(photos.drop(columns="geometry").assign(**places)),
        "missing.geojson": json.dumps(missing, ensure_ascii=False).encode(),
        "report.html": page.render(findings, folder, crops, warnings).encode(),
    }
    with plain_errors(folder), hold(folder):
        swap(folder, check_match_folder(folder), new)
    return [folder / name for name in new]


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _MARKS[path.name] in file.read(_HEAD_BYTES)


def _encode_csv(table: pd.DataFrame) -> bytes:
    """Return a table as CSV, with text that a spreadsheet would run as a formula made safe."""
    texts = table.select_dtypes(exclude=["number", "bool"])
    safe = {name: column.map(as_cell, na_action="ignore") for name, column in texts.items()}
    return bytes(table.assign(**safe).to_csv(index=False, lineterminator="\r\n").encode())
