"""Find the pictures in the folders that a user gives."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from missions.errors import InputError
from missions.progress import Advance
from missions.read.formats.archive import is_litter
from missions.read.layer import json_value
from missions.read.paths import find_file
from missions.read.photos.header import quiet_pillow
from missions.read.photos.record import Cause, Record, SetAside, UnusableError
from missions.read.photos.tags import read_record
from missions.wording import Remark, counted, listed

_PICTURES = {".jpg", ".jpeg", ".jpe", ".tif", ".tiff"}
_OTHER_PICTURES = {".dng", ".raw", ".arw", ".cr2", ".cr3", ".nef", ".iiq", ".heic", ".png", ".webp"}


class Card(NamedTuple):
    """A `Card` holds all that was read from the photos' folders, in the order of the file names."""

    records: list[Record]
    set_aside: list[SetAside]
    warnings: list[str]


def read_folders(sources: Sequence[str | os.PathLike[str]], advance: Advance) -> Card:
    """Read the pictures that are given, and those at any depth in the folders that are."""
    given = [find_file(os.fsdecode(source))[0].resolve() for source in sources]
    card = Card([], [], [])
    files = sorted({file for path in given for file in _list_files(path, card.warnings)})
    names = _name_files(files, given)
    others = Counter[str]()
    with quiet_pillow():
        for number, (file, name) in enumerate(zip(files, names, strict=True)):
            advance(number / len(files))
            if (suffix := file.suffix.lower()) in _PICTURES:
                try:
                    card.records.append(read_record(file, name))
                except UnusableError as error:
                    card.set_aside.append(error.of(name))
            elif suffix in _OTHER_PICTURES:
                card.set_aside.append(
                    SetAside(name, Cause.UNREADABLE, "only JPEG and TIFF are read")
                )
            else:
                others[json_value(suffix) or "no suffix"] += 1
    if not card.records and not card.set_aside:
        raise InputError(
            f"{listed(map(os.fsdecode, sources))} holds no JPEG or TIFF; give the photos' folder"
        )
    if others:
        count = counted(others.total(), "file")
        card.warnings.append(Remark(f"passed over as no photos: {count} ({listed(others)})"))
    return card


def _list_files(path: Path, warnings: list[str]) -> Iterator[Path]:
    def warn(error: OSError) -> None:
        warnings.append(f"the folder {Path(error.filename).name} cannot be read: {error.strerror}")

    if path.is_file():
        yield path
        return
    visited = set()
    for folder, folders, names in os.walk(path, onerror=warn, followlinks=True):
        if (real := Path(folder).resolve()) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not is_litter(Path(name)))
        files = (Path(folder, name) for name in names if not is_litter(Path(name)))
        yield from (file for file in files if file.is_file() or not file.exists())


def _name_files(files: Sequence[Path], given: Sequence[Path]) -> list[str]:
    """Return each file's path from the deepest folder that holds all that was given."""
    try:
        root = Path(os.path.commonpath([p if p.is_dir() else p.parent for p in given]))
    except ValueError:  # On Windows, two drives have no folder in common.
        return [json_value(file.as_posix()) for file in files]
    return [json_value(file.relative_to(root).as_posix()) for file in files]
