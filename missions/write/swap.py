"""Replace a set of files in a folder: all of them or none, and one run at a time."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

_LOCK = ".sightroute.lock"
_PATIENCE_S, _POLL_S = 600, 0.05


@contextmanager
def hold(folder: Path) -> Iterator[None]:
    """Lock `folder` against every other run, after waiting for any that holds the lock.

    The system frees the lock of a run that dies. A folder that is made here and left empty is
    removed.
    """
    made: list[Path] = []
    deadline = time.monotonic() + _PATIENCE_S
    try:
        _make_folders(folder, made)
        while (descriptor := _try_lock(folder / _LOCK)) is None:
            if time.monotonic() > deadline:
                raise OSError(errno.EBUSY, "another run is writing to it")
            time.sleep(_POLL_S)
            _make_folders(folder, made)
        try:
            yield
        finally:
            with suppress(OSError):
                (folder / _LOCK).unlink()
            os.close(descriptor)
    finally:
        _prune(reversed(made))


if sys.platform == "win32":

    def _try_lock(path: Path) -> int | None:
        """Return the lock file's descriptor, or None if the lock cannot be had yet.

        Windows deletes a temporary file as its last handle closes.
        """
        try:
            return os.open(path, os.O_CREAT | os.O_EXCL | os.O_RDWR | os.O_TEMPORARY)
        except FileExistsError:
            with suppress(OSError):  # Only one that a power cut left can be opened so.
                os.close(os.open(path, os.O_RDWR))
                path.unlink()
        except PermissionError:  # The file is being deleted, unless the folder refuses this too.
            make_stage(path.parent).rmdir()
        except FileNotFoundError:
            pass
        return None

else:
    import fcntl

    def _try_lock(path: Path) -> int | None:
        """Return the lock file's descriptor, or None if the lock cannot be had yet.

        The last holder deletes the file, so a lock counts only if its file is still there.
        """
        try:
            descriptor = os.open(path, os.O_CREAT | os.O_RDWR | os.O_NOFOLLOW, 0o666)
        except FileNotFoundError:
            if path.parent.is_dir():
                raise
            return None
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        except (BlockingIOError, FileNotFoundError):
            pass
        except OSError:  # Some network shares have no locks.
            return descriptor
        os.close(descriptor)
        return None


def make_stage(folder: Path) -> Path:
    """Make a hidden folder in which files get the ordinary permissions of `folder`.

    On Windows, a file from a folder of `tempfile` stays private to its maker wherever it moves.
    """
    stage = folder / f".sightroute-{secrets.token_hex(6)}"
    stage.mkdir()
    return stage


def swap(folder: Path, old: Sequence[str], new: Mapping[str, bytes]) -> None:
    """Take out the files `old` and put in `new`, each in the order given.

    Nothing moves until all of `new` is on the disk, and any failure moves everything back. All of
    `old` leaves before any of `new` arrives, so that not even a power cut leaves the two mixed.
    """
    made: list[Path] = []
    try:
        _make_folders(folder, made)
        stage = make_stage(folder)
        leaving = [(folder / name, stage / f"old-{index}") for index, name in enumerate(old)]
        arriving = [(stage / f"new-{index}", folder / name) for index, name in enumerate(new)]
        try:
            for (staged, destination), content in zip(arriving, new.values(), strict=True):
                _write(staged, content)
                _make_folders(destination.parent, made)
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
    """Move all the files or none.

    If moving back fails too, the stage is kept with the old files.
    """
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


def _make_folders(folder: Path, made: list[Path]) -> None:
    """Make `folder` and its missing parents, and append each one that is new to `made`."""
    for step in (*reversed(folder.parents), folder):
        if not step.is_dir():
            step.mkdir(exist_ok=True)
            made.append(step)


def _prune(folders: Iterable[Path]) -> None:
    """Remove those of `folders` that are empty."""
    for folder in folders:
        with suppress(OSError):  # One that holds anything stays.
            folder.rmdir()
