"""Work out what is done of a plan: as its photos prove, or else as its clock suggests."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from math import inf
from pathlib import PurePosixPath

import shapely

from missions.errors import InputError
from missions.matching.findings import Status, match_photos
from missions.mission import Mission, Photo, Target
from missions.progress import Progress
from missions.read.retakes import read_retakes
from missions.settings.changes import Changes
from missions.settings.fields import flag
from missions.settings.photos import Matching, PhotoReading
from missions.structure import Pose
from missions.wording import Remark, counted, listed

Flown = Mapping[str, float]
"""`Flown` maps the name of each sortie begun to the time on the plan's clock that it reached.

The time is infinite for a sortie that was flown to its end.
"""


@dataclass(frozen=True)
class Done:
    """`Done` records the part of a plan that a replan need not fly again."""

    flown: Flown
    """`flown` has the sorties that the user says were begun. Each has used a battery."""
    reached: Flown
    """`reached` says how far the sorties count as done, which for retakes alone is all the way."""
    targets: Sequence[Target]
    """`targets` has all the plan's targets. Those that need no more photos are `seen_earlier`."""
    taken: Sequence[Photo]
    """`taken` has the planned photos that are in hand."""
    gaps: shapely.Geometry | None
    """If real photos were matched, `gaps` is the ground that none of them shows."""
    warnings: Sequence[str]


def find_done(mission: Mission, changes: Changes, progress: Progress) -> Done:
    """Return what is done, by the photos if any are given, less what is to be retaken."""
    flown = _read_flown(mission, changes)
    ids = {each.id for each in mission.targets} | {each.id for each in mission.photos}
    retakes = read_retakes(changes.retake, ids, changes.encoding)
    if changes.photos:
        done, files = _find_done_by_photos(mission, changes, flown, retakes, progress)
    else:
        done, files = _find_done_by_clock(mission, changes, flown, retakes), set()
    if strangers := [name for name in retakes if name not in ids and name not in files]:
        nearest = get_close_matches(strangers[0], ids | files, n=1)
        remedy = f"did you mean {nearest[0]!r}?" if nearest else "a file's name needs --photos"
        raise InputError(f"--retake: no target or photo is called {strangers[0]!r}; {remedy}")
    # A many-sided target keeps its other photos, and lacks only what the retaken one showed.
    spoilt = {name for photo in mission.photos if photo.id in retakes for name in photo.targets}
    spoilt -= {target.id for target in mission.targets if target.is_many_sided(mission.settings)}
    again = {*retakes, *spoilt}
    targets = [_reopen(target) if target.id in again else target for target in done.targets]
    warnings, limited = list(done.warnings), any(d.batteries for d in mission.settings.aircraft)
    if limited and not flown and (changes.photos or done.reached):
        warnings.append("with no --flown, every battery of the plan counts as full")
    return replace(done, targets=targets, warnings=warnings)


def _find_done_by_photos(
    mission: Mission, changes: Changes, flown: Flown, retakes: Collection[str], progress: Progress
) -> tuple[Done, set[str]]:
    """Return what the photos show to be done, and the names of the files that were set aside."""
    matching = Matching.of({name: getattr(changes, name) for name in PhotoReading.model_fields})
    findings = match_photos(mission, matching, progress, spoilt=set(retakes))
    if not findings.pictures and not retakes:
        raise InputError(f"--photos: no photo can be matched. {'; '.join(findings.warnings)}")
    pairs = zip(mission.targets, findings.outcomes, strict=True)
    shown = {target.id for target, its in pairs if its.status is not Status.MISSING}
    poses = {
        mission.targets[number].id: [glimpse.pose for glimpse in own.glimpses]
        for number, own in findings.inspections.items()
    }
    targets = _credit(mission, shown, poses)
    untaken = {photo.id for photo in findings.untaken}
    taken = [photo for photo in mission.photos if photo.id not in untaken]
    warnings: list[str] = list(map(Remark, findings.warnings))
    files = {n for file in findings.set_aside for n in (file.name, PurePosixPath(file.name).name)}
    return Done(flown, flown, targets, taken, findings.gaps, warnings), files


def _find_done_by_clock(
    mission: Mission, changes: Changes, flown: Flown, retakes: Collection[str]
) -> Done:
    """Return what the plan's clock says is done, less the photos aboard a lost drone."""
    if given := sorted(changes.model_fields_set & PhotoReading.model_fields.keys() - {"photos"}):
        raise InputError(f"{flag(given[0])} says how to read photos; give --photos too")
    until_s, warnings = dict(flown), []
    if changes.retake and not (changes.flown or changes.lost or changes.at):
        until_s = {sortie.name: inf for sortie in mission.sorties}
        warnings.append("with no --flown or --photos, all but the --retake counts as photographed")
    received = _read_received(mission, changes.received)
    aboard = [
        sortie.name
        for sortie in mission.sorties
        if sortie.drone in changes.lost and sortie.name not in received
    ]
    taken = [
        photo
        for sortie in mission.sorties
        for photo in mission.photos_of(sortie)
        if photo.time_s <= until_s.get(sortie.name, -inf) and photo.id not in retakes
    ]
    if lost := [photo for photo in taken if f"{photo.drone}/{photo.sortie}" in aboard]:
        names = listed(f"{photo.drone}/{photo.sortie}" for photo in lost)
        warnings.append(
            f"{counted(len(lost), 'photo')} of {names} went with a lost drone, and will be taken "
            "again; say with --received if they are safe"
        )
    taken = [photo for photo in taken if f"{photo.drone}/{photo.sortie}" not in aboard]
    return Done(flown, until_s, _credit_planned(mission, taken), taken, None, warnings)


def _credit_planned(mission: Mission, taken: Sequence[Photo]) -> list[Target]:
    """Return the targets, credited with the planned photos that were `taken`.

    One photo is enough for a point. A many-sided target needs all the photos that were planned of
    it.
    """
    settings, poses = mission.settings, defaultdict(list)
    pixels_rad = {drone.number: drone.camera.pixel_rad for drone in settings.aircraft}
    for photo in taken:
        for name in photo.targets:
            poses[name].append(photo.make_pose(pixels_rad[photo.drone]))
    planned = Counter(name for photo in mission.photos for name in photo.targets)
    many_sided = {target.id: target for target in mission.targets if target.is_many_sided(settings)}
    lacking = {n for n, own in many_sided.items() if not own.seen or len(poses[n]) < planned[n]}
    shown = {name for name, own in poses.items() if own} - lacking
    return _credit(mission, shown, {name: poses[name] for name in many_sided})


def _credit(
    mission: Mission, shown: Collection[str], poses: Mapping[str, Sequence[Pose]]
) -> list[Target]:
    """Return the targets, with those whose ids are in `shown` marked as seen earlier.

    Any other target keeps the `poses` of the photos that hold some of its views or walls.
    """
    return [
        replace(target, seen=done, seen_earlier=done, reason=None, earlier=earlier)
        for target in mission.targets
        for done in [target.seen_earlier or target.id in shown]
        for earlier in [() if done else (*target.earlier, *poses.get(target.id, ()))]
    ]


def _reopen(target: Target) -> Target:
    return replace(target, seen=False, seen_earlier=False, earlier=())


def _read_flown(mission: Mission, changes: Changes) -> dict[str, float]:
    """Parse `--flown`, whose entries are DRONE/SORTIE or DRONE/SORTIE@SECONDS.

    A drone may run late, so the timing slack is taken off the time at which a sortie was broken
    off.
    """
    names, flown = [sortie.name for sortie in mission.sorties], {}
    given = "timing_slack" in changes.model_fields_set
    slack_s = (changes if given else mission.settings).timing_slack
    for text in changes.flown:
        match = re.fullmatch(r"(\d+/\d+)(?:@(\d+(?:\.\d*)?))?", text)
        if not match or match[1] not in names:
            raise InputError(
                f"--flown: the plan has no sortie {text!r}; give DRONE/SORTIE, one of "
                f"{', '.join(names)}"
            )
        flown[match[1]] = float(match[2] or inf) - slack_s
    return flown


def _read_received(mission: Mission, texts: Sequence[str]) -> set[str]:
    """Return the names of the sorties that `--received` gives, singly or by their drone."""
    names: set[str] = set()
    for text in texts:
        if not (own := [s.name for s in mission.sorties if text in (s.name, str(s.drone))]):
            raise InputError(f"--received: the plan has no drone or sortie {text!r} that flies")
        names.update(own)
    return names
