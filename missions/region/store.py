"""Keep finished sectors on disk, each under a name made from all that went into it."""

from __future__ import annotations

import hashlib
import os
import re
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from missions import plan_file
from missions.errors import InputError
from missions.mission import Mission
from missions.region.sectors import Sector

_OWN_NAME = re.compile(r"sector-[0-9a-f]{24}\.geojson")


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.finished: set[str] = set()
        """`finished` names the sectors that were found or put here."""

    def get(self, sector: Sector) -> Mission | None:
        """Return a sector's plan, or None if it has not been planned or its file is damaged."""
        try:
            mission = plan_file.load(self._file(sector))
        except InputError:
            return None
        self.finished.add(sector.name)
        return mission

    def put(self, sector: Sector, mission: Mission) -> Mission:
        """Save a plan, and return it as a later run would read it, so that resuming is exact."""
        file = self._file(sector)
        partial = file.with_suffix(f".{os.getpid()}.partial")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            partial.write_text(plan_file.dumps(mission, self.folder), encoding="utf-8")
            partial.replace(file)
        except OSError as error:
            with suppress(OSError):
                partial.unlink()
            raise InputError(f"{self.folder}: {error.strerror}; give another --out") from None
        self.finished.add(sector.name)
        return plan_file.load(file)

    def keep_only(self, sectors: list[Sector]) -> None:
        current = {self._file(sector) for sector in sectors}
        for file in set(self.folder.glob("sector-*")) - current:
            if _OWN_NAME.fullmatch(file.name):
                file.unlink()

    def _file(self, sector: Sector) -> Path:
        site = sector.site
        files = [
            file for t in (site.ground, site.surface) for path in t.paths for file in _files(path)
        ]
        inputs = (
            _release(),
            site.settings.model_dump_json(),
            site.ground.reading,
            [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files],
            site.targets,
            [replace(place, geometry=place.geometry.wkb) for place in site.places],
        )
        return (
            self.folder / f"sector-{hashlib.sha256(repr(inputs).encode()).hexdigest()[:24]}.geojson"
        )


def _files(path: Path) -> list[Path]:
    return sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]


def _release() -> str:
    try:
        return version("sightroute")
    except PackageNotFoundError:
        return "not installed"
