"""Keep a plan's output folder: what goes into it, and what an older plan must not leave behind."""

from __future__ import annotations

import errno
import json
import os
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from missions import plan_file
from missions.errors import InputError
from missions.mission import Mission
from missions.write import kml
from missions.write.briefing import page as briefing
from missions.write.fingerprint import fingerprint, fingerprint_of_file
from missions.write.flights.fence import Fence, build_fences
from missions.write.flights.flight import Flight, flight_of
from missions.write.flights.formats import FORMATS, encode, flight_formats, refuse_misfit
from missions.write.flights.lateness import describe_lateness
from missions.write.swap import hold, swap
from terrain import copernicus

_PLAN = plan_file.FILE_NAME
_RECORD = ".sightroute.json"
"""This hidden file records the plan's fingerprint, and which of `_FILES` Sightroute wrote."""
_FILES = {
    "kml": "mission.kml",
    "map": "map.html",
    "picture": "map.png",
    "gpkg": "mission.gpkg",
    "briefing": "briefing.html",
}

Folder = str | os.PathLike[str]


class _Earlier(NamedTuple):
    """`_Earlier` lists the files that earlier runs wrote in a folder, apart from the plan file."""

    plan: str | None
    """`plan` is the fingerprint of the plan that the files were made from, if it is on record."""
    files: list[str]


def save(
    mission: Mission, folder: Folder, formats: Iterable[str] = (), picture: bool = False
) -> list[Path]:
    """Write the plan, its KML, its map and `formats`, in place of all earlier output."""
    folder, outputs = Path(folder), _list_outputs(formats, picture)
    with plain_errors(folder), hold(folder):
        earlier = _find_earlier(folder)
        _refuse_to_overwrite(folder, outputs, earlier)
        _refuse_foreign_plan(folder)
        beside, downloaded = _bring_download(mission, folder)
        new = {_PLAN: plan_file.dumps(beside, folder).encode(), **downloaded}
        new |= _render(mission, outputs, briefed=outputs)
        _replace(folder, fingerprint(mission), new, stale=earlier.files, kept=[])
    return [folder / name for name in new]


def export(mission: Mission, folder: Folder, formats: Iterable[str]) -> list[Path]:
    """Write only `formats`. The same plan's other outputs stay, and another plan's go."""
    folder, outputs = Path(folder), formats_named(formats)
    with plain_errors(folder), hold(folder):
        plan = fingerprint(mission)
        has_plan_file = (folder / _PLAN).exists()
        if has_plan_file and fingerprint_of_file(folder / _PLAN) != plan:
            raise InputError(
                f"{folder} holds another plan, whose files would be mixed with these; "
                "give another folder with --out"
            )
        earlier = _find_earlier(folder)
        _refuse_to_overwrite(folder, outputs, earlier)
        same_plan = earlier.plan == plan or (earlier.plan is None and has_plan_file)
        kept = earlier.files if same_plan else []
        present = [Path(name).parent.name for name in kept]
        new = _render(mission, outputs, briefed=[*outputs, *present])
        _replace(folder, plan, new, stale=[] if same_plan else earlier.files, kept=kept)
    return [folder / name for name in new]


def check_folder(
    folder: Folder, formats: Iterable[str] = (), picture: bool = False, download: bool = False
) -> None:
    """Raise now, before any planning, what `save` would raise about the folder.

    `download` says that the terrain will be saved there too. Unknown formats are passed over.
    """
    folder = Path(folder)
    known = [name for name in _split_formats(formats) if name in FORMATS or name in _FILES]
    with plain_errors(folder), hold(folder):
        earlier = _find_earlier(folder)
        _refuse_to_overwrite(folder, _list_outputs(known, picture), earlier)
        _refuse_foreign_plan(folder)
        _refuse_folders(folder / name for name in (_RECORD, *earlier.files))
        if download:
            _refuse_foreign_terrain(folder)


def refuse_misfits(mission: Mission, formats: Iterable[str]) -> None:
    """Raise what `export` would raise about the formats' caps and limits, writing nothing."""
    for name in flight_formats(_split_formats(formats)):
        for flight in _make_flights(mission, name):
            refuse_misfit(flight, name)


def list_cautions(mission: Mission, formats: Iterable[str]) -> Iterator[str]:
    """Yield what is slower or less safe than the plan, in each format that it was not made for."""
    for name in flight_formats(_split_formats(formats)):
        flights = _make_flights(mission, name)
        if all(flight.is_planned_for for flight in flights):
            continue
        if warning := describe_lateness(flights, name):
            yield warning
        if flights[0].model.file_format.descends_first:
            yield (
                f"flown from {name}, firmware from before 2024 may descend early and lose up to "
                f"half of --min-clearance; use a later one, or plan again with --export {name}"
            )


def formats_named(formats: Iterable[str]) -> list[str]:
    """Return the outputs that a list, or text like "litchi,kml", names, and refuse unknown ones.

    Any flight format adds the briefing.
    """
    outputs, known = _split_formats(formats), [*FORMATS, *_FILES]
    unknown = [name for name in outputs if name not in known]
    if unknown or not outputs:
        cause = f"there is no format {unknown[0]!r}" if unknown else "no format is given"
        raise InputError(f"{cause}; choose from {', '.join(known)}")
    if FORMATS.keys() & outputs:
        outputs.append("briefing")
    return [name for name in known if name in outputs]


def _bring_download(mission: Mission, folder: Path) -> tuple[Mission, dict[str, bytes]]:
    """Return the plan with its downloaded terrain beside it, and that file if it is not there.

    The file never counts as stale, since the next plan may be given it as its terrain.
    """
    record, kept = mission.terrain, folder / copernicus.FILE_NAME
    source = next(filter(copernicus.is_download, (*record.paths, *record.surface_paths)), None)
    if source is None or kept.resolve() in map(Path.resolve, record.paths + record.surface_paths):
        return mission, {}
    _refuse_foreign_terrain(folder)
    paths, surface_paths = (
        tuple(kept if path == source else path for path in given)
        for given in (record.paths, record.surface_paths)
    )
    record = replace(record, paths=paths, surface_paths=surface_paths)
    return replace(mission, terrain=record), {kept.name: source.read_bytes()}


def _list_outputs(formats: Iterable[str], picture: bool) -> list[str]:
    return formats_named(
        ["kml", "map", *(["picture"] if picture else []), *_split_formats(formats)]
    )


def _split_formats(formats: Iterable[str]) -> list[str]:
    text = formats if isinstance(formats, str) else ",".join(formats)
    return text.lower().replace(",", " ").split()


def _render(mission: Mission, outputs: list[str], briefed: Collection[str]) -> dict[str, bytes]:
    """Return the contents of `outputs`, by their paths in the output folder.

    The briefing covers the flight formats in `briefed`. The flight files are rendered first, so
    that a plan that does not fit is refused at once.
    """
    files = _render_flight_files(mission, outputs, briefed) if "briefing" in outputs else {}
    if "kml" in outputs:
        files[_FILES["kml"]] = kml.render(mission)
    if "gpkg" in outputs:
        from missions.write import geopackage

        files[_FILES["gpkg"]] = geopackage.render(mission)
    if "map" in outputs:
        from missions.write.map import page

        files[_FILES["map"]] = page.render(mission).encode()
    if "picture" in outputs:
        from missions.write.map import picture

        files[_FILES["picture"]] = picture.draw(mission)
    return files


def _render_flight_files(
    mission: Mission, outputs: list[str], briefed: Collection[str]
) -> dict[str, bytes]:
    formats = {name: _make_flights(mission, name) for name in FORMATS if name in briefed}
    fenced = any(FORMATS[name].holds_fence for name in formats)
    fence_of = (
        build_fences(mission) if fenced else {sortie.name: Fence() for sortie in mission.sorties}
    )
    files: dict[str, bytes] = {}
    for name in flight_formats(outputs):
        for flight in formats[name]:
            files |= encode(flight, fence_of[flight.sortie.name], name)
    page = briefing.render(mission, _make_flights(mission, None), fence_of, formats)
    return files | {_FILES["briefing"]: page.encode()}


def _make_flights(mission: Mission, format: str | None) -> list[Flight]:
    sorties = mission.sorties
    for name, count in Counter(sortie.name for sortie in sorties).items():
        if count > 1:
            raise InputError(f"the plan has {count} sorties numbered {name}; number them apart")
    settings, frame = mission.settings, mission.terrain.frame
    return [flight_of(each, mission.photos_of(each), settings, frame, format) for each in sorties]


def _replace(
    folder: Path, plan: str, new: dict[str, bytes], stale: list[str], kept: list[str]
) -> None:
    """Swap in the `new` files and a new record, remove the `stale` ones, and leave the `kept`."""
    written = [name for name in _FILES.values() if name in new or name in kept]
    record = json.dumps({"plan": plan, "files": written}).encode()
    old = [
        name for name in dict.fromkeys([*stale, *new, _RECORD]) if os.path.lexists(folder / name)
    ]
    _refuse_folders(folder / name for name in old)
    swap(folder, old, {_RECORD: record, **new})


def _find_earlier(folder: Path) -> _Earlier:
    flights = [
        path.relative_to(folder).as_posix()
        for name, writer in FORMATS.items()
        for kind in ("flights", "parameters")
        for path in sorted((folder / kind / name).glob("*"))
        if writer.may_have_written(kind, path.name)
    ]
    try:
        record = json.loads((folder / _RECORD).read_bytes())
        plan, written = record["plan"], list(record["files"])
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        # Copying a folder often loses hidden files. Beside a plan file, any file with an
        # output's name is then taken to be Sightroute's.
        plan, written = None, list(_FILES.values()) if (folder / _PLAN).exists() else []
    others = [name for name in _FILES.values() if name in written and (folder / name).is_file()]
    return _Earlier(plan, flights + others)


def _refuse_to_overwrite(folder: Path, outputs: list[str], earlier: _Earlier) -> None:
    """Refuse outputs that would replace a file which Sightroute did not write."""
    for output, name in _FILES.items():
        if output in outputs and name not in earlier.files and (folder / name).exists():
            raise foreign_file(folder / name)
    for name in flight_formats(outputs):
        kinds = ("flights", "parameters") if FORMATS[name].parameter_files else ("flights",)
        for path in (folder / kind / part for kind in kinds for part in ("", name)):
            if os.path.lexists(path) and not path.is_dir():
                raise foreign_file(path)


def _refuse_foreign_plan(folder: Path) -> None:
    """Refuse to replace a GeoJSON layer of the user's that has the plan file's name.

    A damaged plan is not refused, and is simply replaced.
    """
    file = folder / _PLAN
    _refuse_folders([file])
    content = file.read_bytes() if file.exists() else b""
    if b'"type"' in content and b'"sightroute"' not in content:
        raise foreign_file(file)


def _refuse_foreign_terrain(folder: Path) -> None:
    if (file := folder / copernicus.FILE_NAME).exists() and not copernicus.is_download(file):
        raise foreign_file(file)


def _refuse_folders(paths: Iterable[Path]) -> None:
    for path in filter(Path.is_dir, paths):
        raise InputError(f"{path} is a folder; move it, or give another --out")


def foreign_file(path: Path) -> InputError:
    """Return the error for a file of the user's that stands where an output would go."""
    return InputError(f"{path} was not written by Sightroute; move it, or give another --out")


@contextmanager
def plain_errors(folder: Path) -> Iterator[None]:
    """Turn an `OSError` from writing to `folder` into an `InputError` that gives the remedy."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            cause = "the disk is full; free some space, or give another --out"
        elif error.errno in (errno.EEXIST, errno.ENOTDIR):
            cause = "a file stands where a folder is needed; move it, or give another --out"
        else:
            cause = f"{error.strerror or error}; give a folder that you can write to with --out"
        raise InputError(f"nothing was written to {folder}: {cause}") from error
