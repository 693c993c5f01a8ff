"""The mission's folder is the only place that the server writes, and bounds what it may read."""

from __future__ import annotations

import glob
import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path
from typing import Any

from missions.errors import InputError
from missions.read.paths import is_remote, split_layer
from missions.read.positions import parse_position
from missions.settings.request import COPERNICUS
from missions.write.swap import make_stage, swap

PRIVATE = ".sightroute"
"""This folder holds drawings and plans that are not saved yet, and the record of saved files."""
UPLOADS = "uploads"

Checksums = dict[str, str]
"""`Checksums` holds the SHA-256 of each file, by its path from the mission's folder."""

_LEDGER = f"{PRIVATE}/saved.json"


class Folder:
    """A `Folder` reads and writes the files of the mission's folder, `root`.

    A name is a path from `root`. A source is an input as a mission file would give it.
    """

    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        self._named: set[str] = set()

    def inside(self, name: str) -> Path:
        """Return the path of `name`, unless it or a link on its way leads out of the folder."""
        path = self.root / name
        if not path.resolve().is_relative_to(self.root.resolve()):
            raise InputError(f"{name} leads out of the mission's folder, so it is not used")
        return path

    def admit(self, sources: Iterable[str]) -> None:
        """Let the files that the opened mission names be read, wherever they are."""
        self._named.update(sources)

    def locate(self, source: str) -> str:
        """Return a source as the readers take it, and refuse a file that may not be read.

        Only uploads, and the files that were passed to `admit`, may be read.
        """
        if self._is_no_file(source):
            return source
        if source not in self._named:
            if not source.startswith(f"{UPLOADS}/") or "\0" in source:
                raise InputError(
                    f"{source} is not among the mission's files; drop it on the page to use it"
                )
            found = split_layer(str(self.root / source))
            path = (found[0] if found else self.root / source).resolve()
            if not path.is_relative_to(self.inside(UPLOADS).resolve()):
                raise InputError(f"{source} leads out of the mission's folder, so it is not used")
        return source if is_remote(source) else str(self.root / source)

    def spell(self, located: str | Path) -> str:
        """Return a path as a source, which is relative to the folder if the path starts there."""
        path = Path(located)
        return (
            path.relative_to(self.root).as_posix()
            if path.is_relative_to(self.root)
            else str(located)
        )

    def stamp(self, source: str) -> list[tuple[str, int, int]]:
        """Return the name, size and modification time of a source's file and of its side files."""
        with suppress(InputError, OSError):
            if not self._is_no_file(source) and (found := split_layer(self.locate(source))):
                path = found[0]
                sides = path.parent.glob(f"{glob.escape(path.stem)}.*")
                files = {path, *(side for side in sides if side.suffix != ".toml")}
                stats = ((file.name, file.stat()) for file in sorted(files))
                return [(name, stat.st_size, stat.st_mtime_ns) for name, stat in stats]
        return []

    def checksum(self, name: str) -> str | None:
        """Return a file's SHA-256, or None if it cannot be read."""
        try:
            with (self.root / name).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        except OSError:
            return None

    def read_json(self, name: str) -> Any:
        """Return what a JSON file holds, or None if there is no such file."""
        with disk_errors():
            path = self.inside(name)
            return json.loads(path.read_bytes()) if path.exists() else None

    def write(self, name: str, content: str) -> None:
        """Replace one of the server's private files, whole or not at all."""
        with disk_errors():
            path = self.inside(name)
            swap(path.parent, [], {path.name: content.encode()})

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """Yield an empty private folder, which is deleted afterwards."""
        with disk_errors():
            self.inside(PRIVATE).mkdir(exist_ok=True)
            stage = make_stage(self.inside(PRIVATE))
            try:
                yield stage
            finally:
                shutil.rmtree(stage, ignore_errors=True)

    def keep_upload(self, staged: Path, stem: str) -> Path:
        """Move a folder into the uploads, under a name that nothing has yet."""
        with disk_errors():
            self.inside(UPLOADS).mkdir(exist_ok=True)
            name = next(name for name in numbered(stem) if not self.has(f"{UPLOADS}/{name}"))
            return staged.rename(self.inside(f"{UPLOADS}/{name}"))

    def has(self, name: str) -> bool:
        return os.path.lexists(self.root / name)

    def saved_with(self, mission: str) -> Checksums:
        """Return the files that Save last wrote for a mission file; none if it never has."""
        return dict(self._read_ledger().get(mission, {}))

    def may_replace(self, names: Iterable[str], known: Checksums) -> bool:
        """Tell whether each of `names` is absent, or still exactly as it is `known`."""
        return all(
            not self.has(name)
            or (not (self.root / name).is_symlink() and self.checksum(name) == known.get(name, ""))
            for name in names
        )

    def save(self, mission: str, files: Mapping[str, bytes], known: Checksums) -> Checksums:
        """Write `files` in place of those that are `known` and unchanged: all of them or none."""
        for name in chain(files, known):
            self.inside(name)
        old = [name for name in known if self.has(name) and self.may_replace([name], known)]
        written = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        with disk_errors():
            swap(self.root, old, files)
        self.write(_LEDGER, json.dumps(self._read_ledger() | {mission: written}))
        return written

    def _read_ledger(self) -> dict[str, Checksums]:
        """Return the checksums of the files that Save wrote, by mission file.

        If the ledger is unsound, no file counts as ours. Save then replaces none, so nothing is
        lost.
        """
        with suppress(ValueError):
            if isinstance(ledger := self.read_json(_LEDGER), dict):
                return ledger
        return {}

    def _is_no_file(self, source: str) -> bool:
        """Tell whether the readers would take a source for a download or a typed position."""
        if "\0" in source or split_layer(source) or split_layer(str(self.root / source)):
            return False
        try:
            return source == COPERNICUS or bool(parse_position(source))
        except ValueError:
            return False


def numbered(stem: str) -> Iterator[str]:
    """Yield STEM, STEM-2, STEM-3 and so on without end."""
    yield stem
    yield from (f"{stem}-{number}" for number in count(2))


@contextmanager
def disk_errors() -> Iterator[None]:
    """Raise an `OSError` as an `InputError` about the mission's folder."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"the mission's folder cannot be used: {error.strerror or error}; "
            "free some space, or serve a copy of the mission in a folder that you can write to"
        ) from error
