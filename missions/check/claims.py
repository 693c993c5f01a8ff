"""Whether photos show the targets that they claim, and the targets' flags say so."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from missions.check.fault import TOLERANCE_DEG, TOLERANCE_M, Fault, Kind
from missions.check.photos import beyond_frame_deg, blur_pixels, eyes, frame_aims, photo_fault
from missions.mission import Photo, Target
from missions.settings.drone import Drone
from missions.settings.model import Settings
from planner.arrays import Floats
from terrain import Frame, Ground

Test = tuple[Kind, NDArray[np.bool_], Floats, str]
"""Which claims fail, with a figure for each and the words to put it in."""


class Claims:
    """Each pair of a photo and a target that it lists, for one sortie."""

    def __init__(
        self, photos: Sequence[Photo], speeds: Floats, targets: Mapping[str, Target], frame: Frame
    ) -> None:
        """`speeds` are the drone's as it takes each photo."""
        listed = [(n, name) for n, photo in enumerate(photos) for name in photo.targets]
        placed = {name for _, name in listed if name in targets and targets[name].lonlat}
        self._unplaced = [(photos[n], name) for n, name in listed if name not in placed]
        self._photos, self._speeds, self._frame = photos, speeds, frame
        self._photo = np.array([n for n, name in listed if name in placed], int)
        self._targets = [targets[name] for _, name in listed if name in placed]
        self._eyes = eyes(photos, frame)
        lonlat = np.array([target.lonlat for target in self._targets], float)
        self._xy = frame.to_local(lonlat.reshape(-1, 2))

    def places(self, range_m: float) -> Floats:
        """Of the targets whose ground matters."""
        away_m = np.hypot(*(self._xy - self._eyes[self._photo, :2]).T)
        return np.compress(away_m <= range_m + 1, self._xy, axis=0)

    def judge(
        self, drone: Drone, settings: Settings, surface: Ground, ground: Ground
    ) -> tuple[list[Fault], set[str]]:
        """The faults, and the ids of the targets that are truly shown."""
        faults = [
            photo_fault(Kind.MALFORMED, photo, "no target with a position has this id", name)
            for photo, name in self._unplaced
        ]
        if not self._targets:
            return faults, set()
        shown = np.ones(len(self._targets), bool)
        for kind, failed, figures, words in self._tests(drone, settings, surface, ground):
            shown &= ~failed
            for n in np.flatnonzero(failed):
                photo, target = self._photos[self._photo[n]], self._targets[n]
                detail = words.format(figure=figures[n], needs=", ".join(target.needs))
                faults.append(photo_fault(kind, photo, detail, target.id))
        return faults, {self._targets[n].id for n in np.flatnonzero(shown)}

    def _tests(
        self, drone: Drone, settings: Settings, surface: Ground, ground: Ground
    ) -> Iterator[Test]:
        at = self._eyes[self._photo]
        points = np.column_stack([self._xy, self._altitudes_m(settings, surface, ground)])
        offset = points - at
        distance_m = np.linalg.norm(np.nan_to_num(offset), axis=1)
        far = distance_m > drone.range_m + TOLERANCE_M
        yield Kind.RANGE, far, distance_m, f"{{figure:.1f}} m away, not {drone.range_m:g} m"

        pixels = blur_pixels(self._speeds[self._photo], distance_m + TOLERANCE_M, drone, settings)
        blurred = (pixels > settings.max_blur) & np.isfinite(points[:, 2])
        yield Kind.BLUR, blurred, pixels, "by {figure:.2f} pixels"

        down_deg = np.degrees(np.arctan2(-offset[:, 2], np.hypot(*offset[:, :2].T)))
        shallow = down_deg < settings.min_view_angle - TOLERANCE_DEG
        yield Kind.SHALLOW, shallow, down_deg, "{figure:.1f} degrees below the horizontal"

        beyond_deg = beyond_frame_deg(
            offset, frame_aims(self._photos, self._frame)[self._photo], drone
        )
        yield Kind.FRAME, beyond_deg > TOLERANCE_DEG, beyond_deg, "by {figure:.1f} degrees"

        lift = np.array([0, 0, TOLERANCE_M])
        clear = [model.visible(at + lift, points + lift) for model in {surface, ground}]
        hidden = ~np.all(clear, axis=0) & ~far
        yield Kind.HIDDEN, hidden, distance_m, "by the surface, or by unknown ground"

        serves = {needs: drone.serves(needs) for needs in {t.needs for t in self._targets}}
        unserved = np.array([not serves[target.needs] for target in self._targets])
        yield Kind.SENSOR, unserved, distance_m, "it needs {needs}"

    def _altitudes_m(self, settings: Settings, surface: Ground, ground: Ground) -> Floats:
        """A target stands on the ground, unless the plan puts it on the surface above."""
        on_top, beneath = (m.heights(self._xy) + settings.target_height for m in (surface, ground))
        stated = np.array([target.altitude_m for target in self._targets], float)
        return np.where(np.abs(stated - on_top) < np.abs(stated - beneath), on_top, beneath)


def flag_faults(targets: Sequence[Target], shown: set[str]) -> Iterator[Fault]:
    counts = Counter(target.id for target in targets)
    for target in targets:
        where, is_shown = f"target {target.id!r}", target.id in shown or target.seen_earlier
        if counts.pop(target.id, 1) > 1:
            yield Fault(Kind.MALFORMED, where, target.lonlat, "several targets have this id")
        if target.seen and not is_shown:
            yield Fault(Kind.FALSELY_SEEN, where, target.lonlat)
        elif is_shown and not target.seen:
            yield Fault(Kind.FALSELY_UNSEEN, where, target.lonlat)
        elif not target.seen and not target.reason:
            yield Fault(Kind.NO_REASON, where, target.lonlat)
