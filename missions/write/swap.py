"""Replace a set of files in a folder, all of them or none."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path


def swap(folder: Path, old: Sequence[str], new: Mapping[str, bytes]) -> None:
    """Take out the files `old` and put in `new`, each in the order given.

    Nothing moves until all of `new` is on the disk, and any failure moves everything back. All of
    `old` leaves before any of `new` arrives, so that not even a power cut leaves the two mixed.
    """
    made: list[Path] = []
    try:
        _make(folder, made)
        stage = Path(tempfile.mkdtemp(prefix=".sightroute-", dir=folder))
        leaving = [(folder / name, stage / f"old-{index}") for index, name in enumerate(old)]
        arriving = [(stage / f"new-{index}", folder / name) for index, name in enumerate(new)]
        try:
            for (staged, destination), content in zip(arriving, new.values(), strict=True):
                _write(staged, content)
                _make(destination.parent, made)
        except BaseException:
            shutil.rmtree(stage, ignore_errors=True)
            raise
        _move(leaving + arriving, stage)
    except BaseException:
        _prune(reversed(made))
        raise
    emptied = {parent for name in old for parent in Path(name).parents[:-1]}
    _prune(folder / parent for parent in sorted(emptied, reverse=True))


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _move(moves: list[tuple[Path, Path]], stage: Path) -> None:
    """The stage is kept only if moving back fails too, for then it holds the earlier files."""
    begun = []
    try:
        for source, destination in moves:
            begun.append((source, destination))
            source.replace(destination)
    except BaseException:
        for source, destination in reversed(begun):
            if not os.path.lexists(source) and os.path.lexists(destination):
                destination.replace(source)
        shutil.rmtree(stage, ignore_errors=True)
        raise
    shutil.rmtree(stage, ignore_errors=True)


def _make(folder: Path, made: list[Path]) -> None:
    for step in (*reversed(folder.parents), folder):
        if not step.is_dir():
            step.mkdir()
            made.append(step)


def _prune(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):  # One that holds anything stays.
            folder.rmdir()
