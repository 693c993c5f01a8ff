"""Match a flight's pictures with a plan, to find which targets and areas they show and miss."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from missions.matching.pictures import Picture, place_pictures
from missions.matching.planned import find_untaken
from missions.matching.sides import Inspection, inspect_sides
from missions.matching.sightings import Verdict, Viewer
from missions.mission import Mission, Photo, Target
from missions.progress import Progress, silent
from missions.read.photos.card import read_card
from missions.read.photos.record import Cause, SetAside
from missions.see.gaps import judge_ground
from missions.settings.photos import Matching
from missions.wording import Remark, counted, listed, order_warnings
from planner.arrays import Bools, Floats, Ints
from terrain import Terrain

_EDGE_SHARE = 0.1
"""Tags err, so a target this near the edge of a picture makes it a worse one."""
_REASONS = {
    Verdict.NOT_FRAMED: "in no photo's frame",
    Verdict.TOO_FAR: "too far away in every photo of it",
    Verdict.TOO_SHALLOW: "seen only at too shallow an angle",
    Verdict.HIDDEN: "hidden in every photo of it",
    Verdict.NO_SENSOR: "photographed without the sensor that it needs",
    Verdict.DOUBTFUL: "only in doubtful photos",
}


class Status(StrEnum):
    """A `Status` says whether a target is shown by these pictures, by earlier ones, or by none."""

    SHOWN = "shown"
    EARLIER = "shown earlier"
    MISSING = "missing"


class Sightings(NamedTuple):
    """`Sightings` has a row for each picture and each target that it shows, or may show.

    The rows are in the order of the pictures, and then of the targets.
    """

    pictures: Ints
    targets: Ints
    pixels: Floats
    """`pixels` is (n, 2), and holds each target's x and y from the top left of the picture."""
    gsd_cm: Floats
    """`gsd_cm` is the size of one of the file's pixels at the target, square to the view."""
    distances_m: Floats
    angles_deg: Floats
    is_sure: Bools


class Outcome(NamedTuple):
    """An `Outcome` says whether one target is shown, in how many photos, and if not then why."""

    status: Status
    reason: str | None
    best: int | None
    """`best` is the row of the target's best sighting. A missing one may have a doubtful one."""
    photos: int


@dataclass(frozen=True, eq=False)
class Findings:
    """`Findings` holds all that a flight's pictures show of a plan, and all that they miss."""

    mission: Mission
    pictures: Sequence[Picture]
    set_aside: Sequence[SetAside]
    sightings: Sightings
    outcomes: Sequence[Outcome]
    """Each of the plan's targets has one outcome, in the same order."""
    gaps: shapely.Geometry
    """`gaps` is the ground of the areas that no picture shows, in the plan's frame."""
    area_share: float | None
    """The pictures show this share of the areas. It is None for a plan with no area."""
    warnings: tuple[str, ...]
    inspections: Mapping[int, Inspection]
    """Each many-sided target on known ground has an inspection, under the target's index."""

    @cached_property
    def untaken(self) -> list[Photo]:
        """The untaken photos are those of the plan that no picture was taken for."""
        taken = [(each.planned, each.lonlat) for each in self.pictures if each.planned]
        return list(find_untaken(self.mission, taken))


def match_photos(
    mission: Mission, matching: Matching, progress: Progress = silent, spoilt: Collection[str] = ()
) -> Findings:
    """Read the photos that `matching` names, and return what they show of the mission.

    `spoilt` names files and planned photos that are not to count.
    """
    surface, ground = mission.terrain.open()
    card = read_card(matching, ground, lambda share: progress("Reading the photos", share))
    progress("Matching the photos", 0)
    pictures, set_aside = place_pictures(mission, matching, ground, card.records)
    set_aside += [
        SetAside(p.name, Cause.SPOILT, "--retake") for p in pictures if _is_named(p, spoilt)
    ]
    pictures = [picture for picture in pictures if not _is_named(picture, spoilt)]
    viewer = Viewer(mission, matching, (surface, ground))
    sightings, verdicts = _sight_targets(mission, viewer, pictures)
    inspections = dict(inspect_sides(mission, viewer, pictures))
    sightings = _add_glimpses(sightings, pictures, inspections)
    outcomes = list(_list_outcomes(mission.targets, pictures, sightings, verdicts, inspections))
    gaps, share = _find_gaps(mission, viewer, ground, pictures)
    set_aside = sorted([*card.set_aside, *set_aside])
    warnings = order_warnings([*card.warnings, *_warn(pictures, set_aside)])
    return Findings(
        mission, pictures, set_aside, sightings, outcomes, gaps, share, warnings, inspections
    )


def _is_named(picture: Picture, names: Collection[str]) -> bool:
    own = picture.name, picture.record.path.name, picture.planned and picture.planned.id
    return any(name in names for name in own)


def _sight_targets(
    mission: Mission, viewer: Viewer, pictures: Sequence[Picture]
) -> tuple[Sightings, Ints]:
    """Return the sightings of the targets that are one point, and the best verdict on each."""
    targets, drones = mission.targets, mission.settings.aircraft
    points = np.full((len(targets), 3), np.nan)
    placed = [
        n for n, t in enumerate(targets) if t.lonlat and not t.is_many_sided(mission.settings)
    ]
    lonlat = np.array([targets[n].lonlat for n in placed], float).reshape(-1, 2)
    points[placed, :2] = mission.terrain.frame.to_local(lonlat)
    points[:, 2] = np.array([target.altitude_m for target in targets], float)
    serves = {d.number: np.array([d.serves(t.needs) for t in targets], bool) for d in drones}
    # Nothing says which drone took a picture off the plan.
    by_anyone = np.where(np.all([*serves.values()], axis=0), Verdict.SHOWN, Verdict.DOUBTFUL)
    by_drone = {n: np.where(able, Verdict.SHOWN, Verdict.NO_SENSOR) for n, able in serves.items()}

    best, none = np.zeros(len(targets), np.int64), np.empty(0, np.int64)
    blank = np.empty(0)
    parts = {-1: Sightings(none, none, np.empty((0, 2)), blank, blank, blank, none > 0)}
    gsds_cm = np.array([target.find_gsd_cm(viewer.settings) for target in targets])
    for number, looks in viewer.look(pictures, points, gsds_cm):
        picture = pictures[number]
        at_most = by_drone[picture.drone.number] if picture.drone else by_anyone
        verdicts = np.minimum(looks.verdicts, at_most[looks.points])
        best[looks.points] = np.maximum(best[looks.points], verdicts)
        kept = np.flatnonzero(verdicts >= Verdict.DOUBTFUL)
        kept = kept[looks.points[kept].argsort()]
        parts[number] = Sightings(
            np.full(len(kept), number),
            looks.points[kept],
            looks.pixels[kept],
            100 * looks.distances_m[kept] / picture.lens.focal_px,
            looks.distances_m[kept],
            looks.angles_deg[kept],
            verdicts[kept] == Verdict.SHOWN,
        )
    columns = zip(*(parts[number] for number in sorted(parts)), strict=True)
    return Sightings(*map(np.concatenate, columns)), best


def _add_glimpses(
    sightings: Sightings, pictures: Sequence[Picture], inspections: Mapping[int, Inspection]
) -> Sightings:
    """Return the sightings with rows added for the pictures of many-sided targets."""
    pairs = [(n, glimpse) for n, own in inspections.items() for glimpse in own.glimpses]
    if not pairs:
        return sightings
    numbers, _, pixels, offsets = map(np.array, zip(*(each for _, each in pairs), strict=True))
    distances_m = np.linalg.norm(offsets, axis=1)
    more = Sightings(
        numbers,
        np.array([target for target, _ in pairs]),
        pixels,
        100 * distances_m / [pictures[n].lens.focal_px for n in numbers],
        distances_m,
        np.degrees(np.arcsin(-offsets[:, 2] / distances_m)),
        np.ones(len(pairs), bool),
    )
    joined: list[Any] = [np.r_[own, added] for own, added in zip(sightings, more, strict=True)]
    order = np.lexsort([np.r_[sightings.targets, more.targets], np.r_[sightings.pictures, numbers]])
    return Sightings(*(column[order] for column in joined))


def _list_outcomes(
    targets: Sequence[Target],
    pictures: Sequence[Picture],
    sightings: Sightings,
    verdicts: Ints,
    inspections: Mapping[int, Inspection],
) -> Iterator[Outcome]:
    best = _choose_best(pictures, sightings)
    counts = np.bincount(sightings.targets[sightings.is_sure], minlength=len(targets)).tolist()
    for number, (target, verdict) in enumerate(zip(targets, verdicts.tolist(), strict=True)):
        lack = inspections[number].lack if number in inspections else _REASONS.get(verdict)
        status, reason = Status.SHOWN, None
        if lack or not counts[number]:
            is_done = target.seen_earlier or not lack
            status = Status.EARLIER if is_done else Status.MISSING
            is_planned = target.seen or verdict == Verdict.DOUBTFUL
            reason = (
                None if is_done else lack if is_planned else f"not in the plan: {target.reason}"
            )
        yield Outcome(status, reason, best.get(number), counts[number])


def _choose_best(pictures: Sequence[Picture], sightings: Sightings) -> dict[int, int]:
    """Return each target's sighting that is surest, then sharpest and well inside its frame."""
    sizes = np.reshape([picture.lens.size for picture in pictures], (-1, 2))[sightings.pictures]
    inside = (0.5 - abs(sightings.pixels / sizes - 0.5)).min(axis=1)
    coarseness = sightings.gsd_cm * (3 - 2 * np.minimum(inside / _EDGE_SHARE, 1))
    doubted = np.array([bool(picture.doubts) for picture in pictures], bool)[sightings.pictures]
    order = np.lexsort([coarseness, doubted, ~sightings.is_sure, sightings.targets])
    targets, firsts = np.unique(sightings.targets[order], return_index=True)
    return dict(zip(targets.tolist(), order[firsts].tolist(), strict=True))


def _find_gaps(
    mission: Mission, viewer: Viewer, ground: Terrain, pictures: Sequence[Picture]
) -> tuple[shapely.Geometry, float | None]:
    """Return the ground of the areas that no picture shows, and the share that is shown."""
    if not mission.places_of("area"):
        return shapely.Polygon(), None
    frame, settings = mission.terrain.frame, mission.settings

    def find_shown(xy: Floats) -> Bools:
        altitudes_m = ground.heights(frame.to_lonlat(xy)) + settings.target_height
        shown = np.zeros(len(xy), bool)
        for _, looks in viewer.look(pictures, np.column_stack([xy, altitudes_m]), done=shown):
            shown[looks.points[looks.verdicts == Verdict.SHOWN]] = True
        return shown

    gaps = judge_ground(frame, settings, mission.places, find_shown)
    return gaps.shape, gaps.share_shown


def _warn(pictures: Sequence[Picture], set_aside: Sequence[SetAside]) -> Iterator[str]:
    for cause, count in Counter(file.cause for file in set_aside).items():
        files = [file for file in set_aside if file.cause == cause]
        names = listed([f"{files[0].name} ({files[0].detail})", *(f.name for f in files[1:])], 4)
        yield f"{counted(count, 'file')} not matched, {cause}: {names}"
    for doubt, count in Counter(doubt for each in pictures for doubt in each.doubts).items():
        names = listed((picture.name for picture in pictures if doubt in picture.doubts), 3)
        yield f"{counted(count, 'doubtful photo')} ({names}): {doubt}"
    if shrunk := sum((p.record.lens.saved_px or 0) > max(p.lens.size) for p in pictures):
        yield Remark(
            f"{counted(shrunk, 'photo')} smaller than the camera saved: pixels and pixel sizes "
            "are those of the files, but a --gsd limit is judged on the originals"
        )
