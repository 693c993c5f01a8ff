"""Open zip archives, within limits on their expansion and nesting."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from missions.errors import InputError
from missions.read.limits import MAX_EXPANDED_BYTES, MAX_MEMBERS, MAX_NESTING, refuse_above

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError)


@dataclass
class Allowance:
    """An `Allowance` is the size that one input may unpack to, with the archives inside it."""

    limit_bytes: int = MAX_EXPANDED_BYTES
    used_bytes: int = 0
    archives: int = 0

    def spend(self, entries: list[zipfile.ZipInfo], name: str) -> None:
        """Count one more archive's entries, and refuse it if they pass a limit."""
        self.archives += 1
        self.used_bytes += sum(entry.file_size for entry in entries)
        refuse_above(MAX_MEMBERS, len(entries), "files", name)
        refuse_above(self.limit_bytes // 2**20, self.used_bytes / 2**20, "MiB unpacked", name)
        # Python puts no bound on what bzip2 and LZMA expand to.
        if {entry.compress_type for entry in entries} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise InputError(f"{name} is not compressed in the usual way; unpack it yourself")
        if self.archives > MAX_NESTING:
            raise InputError(f"{name} nests archives more than {MAX_NESTING} deep; unpack it")


def is_litter(path: PurePosixPath | Path) -> bool:
    """Return whether the desktop added a file, as macOS adds `__MACOSX/._roads.shp`."""
    return path.name.startswith(".") or "__MACOSX" in path.parts


def read_members(
    source: Path | BinaryIO, name: str, allowance: Allowance
) -> Iterator[tuple[PurePosixPath, bytes]]:
    """Yield each file's relative path, which cannot lead out of a folder, with its contents."""
    try:
        with zipfile.ZipFile(source) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            allowance.spend(entries, name)
            for entry in entries:
                parts = entry.filename.replace("\\", "/").replace(":", "_").split("/")
                with archive.open(entry) as member:
                    # Bounded by the declared size, which a crafted archive understates.
                    contents = member.read(entry.file_size + 1)
                yield PurePosixPath(*(part for part in parts if part.strip("."))), contents
    except InputError:
        raise
    except (*_DAMAGE, RuntimeError) as error:
        cause = "needs a password" if "password" in str(error) else f"is damaged ({error})"
        raise InputError(f"{name} {cause}; unpack it yourself, or fetch it again") from None


def unpack(path: Path, name: str, folder: Path, allowance: Allowance) -> None:
    for member, contents in read_members(path, name, allowance):
        if member.name and not is_litter(member):
            (folder / member).parent.mkdir(parents=True, exist_ok=True)
            with (folder / member).open("xb") as file:
                file.write(contents)
