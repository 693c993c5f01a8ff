"""Keep the mission that is being edited on the disk at every change, and save it on request."""

from __future__ import annotations

import hashlib
import json
import secrets
from dataclasses import dataclass, field, replace
from pathlib import Path
from threading import RLock

from missions.errors import InputError
from missions.serve.draft import Draft, layers_folder
from missions.serve.folder import PRIVATE, Checksums, Folder, disk_errors, numbered
from missions.serve.opening import Opened, find_mission, open_mission


class ConflictError(InputError):
    """The request was sound, but something else has happened first."""


@dataclass(frozen=True)
class _Record:
    """A `_Record` is the state of a workspace, as its draft.json holds it."""

    draft: Draft
    saved_digest: str
    """The draft had this digest when it was last opened or saved."""
    origin: str | None
    """The file that was opened had this checksum when it was opened or last saved."""
    home: str | None = None
    """`home` names the mission file that Save last wrote, and may write again."""
    known: Checksums = field(default_factory=dict)
    """`known` has the checksums of `home` and its layers, as this draft last saw them."""
    revision: str = field(default_factory=lambda: secrets.token_hex(8))
    """`revision` names the last change. A page names each of its changes PAGE.NUMBER."""


class Workspace:
    """A `Workspace` holds the draft of a mission file or a plan.

    With a `path` of None it holds an empty mission in the current folder.
    """

    def __init__(self, path: Path | None) -> None:
        file = path and find_mission(path)
        self.folder = Folder(file.absolute().parent if file else Path.cwd())
        self.name = file.name if file else None
        self.private = f"{PRIVATE}/{self.name or 'untitled'}"
        self.opened = open_mission(file, self.folder) if file else Opened()
        self.folder.admit(self.opened.draft.sources())
        self.notices = list(self.opened.notices)
        self._file, self._lock = f"{self.private}/draft.json", RLock()
        self._record: _Record
        self._written: tuple[int, int] | None
        self._keep(self._resume())

    @property
    def draft(self) -> Draft:
        return self._record.draft

    @property
    def is_saved(self) -> bool:
        return self.draft.digest == self._record.saved_digest

    def read(self) -> tuple[Draft, str]:
        """Return the draft and its revision, which a second server may have changed."""
        with self._lock:
            if self._stamp() != self._written and (record := self._read_record()):
                self._record, self._written = record, self._stamp()
            return self._record.draft, self._record.revision

    def change(self, draft: Draft, base: str, revision: str) -> None:
        """Take `draft` as `revision`, unless another page has made a change since `base`."""
        with self._lock:
            last = self.read()[1]
            if last != base and last.partition(".")[0] != revision.partition(".")[0]:
                raise ConflictError("this mission was changed in another window; reload this one")
            for source in set(draft.sources()) - set(self.draft.sources()):
                self.folder.locate(source)
            self._keep(replace(self._record, draft=draft, revision=revision))

    def reopen(self) -> Draft:
        """Return the draft that the opened file stands for now."""
        if self.name is not None:
            self.opened = open_mission(self.folder.root / self.name, self.folder)
            self.folder.admit(self.opened.draft.sources())
        return self.opened.draft

    def fingerprint(self, draft: Draft) -> str:
        """Return a hash that two drafts share only if they ask for one plan from the same files."""
        stamps = [self.folder.stamp(source) for source in draft.sources()]
        return hashlib.sha256(json.dumps([draft.digest, stamps]).encode()).hexdigest()[:24]

    def stage(self, draft: Draft, scratch: Path) -> Path:
        """Write what Save would, into `scratch`, and return the mission file."""
        for name, content in draft.to_files("drawn", self.folder.locate).items():
            (scratch / name).parent.mkdir(exist_ok=True)
            (scratch / name).write_bytes(content)
        return scratch / "drawn.toml"

    def save(self) -> list[str]:
        """Write the mission file and its layers, under a new name unless the old are ours."""
        with self._lock:
            draft, record = self.read()[0], self._record
            home, known = record.home, record.known
            if home is None or not self.folder.may_replace(self._files(home), known):
                home, known = self._find_free_name(), {}
            known = self.folder.save(home, self._files(home), known)
            origin = known[home] if home == self.name else record.origin
            self._keep(
                replace(record, saved_digest=draft.digest, origin=origin, home=home, known=known)
            )
            return list(known)

    def _files(self, mission: str) -> dict[str, bytes]:
        return self.draft.to_files(Path(mission).stem, carried=self.opened.carried)

    def _find_free_name(self) -> str:
        is_toml = self.name is not None and self.opened.plan is None
        stem = (
            f"{Path(str(self.name)).stem.removesuffix('-edited')}-edited" if is_toml else "mission"
        )
        return next(
            f"{free}.toml"
            for free in numbered(stem)
            if not self.folder.has(f"{free}.toml") and not self.folder.has(layers_folder(free))
        )

    def _resume(self) -> _Record:
        """Return the drawing as it was left, unless that was saved and the file is newer."""
        draft, origin = self.opened.draft, self.name and self.folder.checksum(self.name)
        known = self.folder.saved_with(self.name) if self.name else {}
        fresh = _Record(draft, draft.digest, origin, self.name if known else None, known)
        left = self._read_record()
        if left is None or (left.origin != origin and left.draft.digest == left.saved_digest):
            return fresh
        if left.draft.digest == left.saved_digest and left.home == self.name:
            return replace(fresh, revision=left.revision)
        if left.origin != origin:
            self.notices.append(
                f"{self.name} has changed, but this is your unsaved drawing. Revert opens the file."
            )
        elif self.name and left.draft.digest != draft.digest:
            self.notices.append(f"This is the drawing as you left it. Revert opens {self.name}.")
        return left

    def _read_record(self) -> _Record | None:
        try:
            values = self.folder.read_json(self._file)
            return values and _Record(**values | {"draft": Draft.of(values["draft"])})
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"the drawing in {self.folder.root / self._file} cannot be read ({error}); "
                "mend it, or delete it to begin again"
            ) from None

    def _keep(self, record: _Record) -> None:
        self.folder.write(self._file, json.dumps(vars(record) | {"draft": record.draft.as_json()}))
        self._record, self._written = record, self._stamp()

    def _stamp(self) -> tuple[int, int] | None:
        """Return the inode and modification time of draft.json, or None if it is absent."""
        with disk_errors():
            stat = self.folder.inside(self._file).stat() if self.folder.has(self._file) else None
            return stat and (stat.st_ino, stat.st_mtime_ns)
