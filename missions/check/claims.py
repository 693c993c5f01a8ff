"""Check whether photos show the targets that they claim, and the targets' flags say so."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from missions.check.fault import TOLERANCE_DEG, TOLERANCE_M, Fault, Kind
from missions.check.photos import beyond_frame_deg, blur_pixels, eyes, frame_aims, make_photo_fault
from missions.check.prisms import Prisms
from missions.check.sides import Sides
from missions.mission import Mission, Photo, Target
from missions.settings.drone import Drone
from missions.settings.model import Settings
from planner.arrays import Floats
from terrain import Ground

Test = tuple[Kind, NDArray[np.bool_], Floats, str]
"""A test says which claims fail, with a figure for each and the words to put it in."""
_WIDEST_M = 3000.0
"""The ground under a structure is read this far beyond the range, and no farther."""


class Evidence:
    """`Evidence` gathers what the photos of all the sorties truly show of the targets."""

    def __init__(self, mission: Mission) -> None:
        self.settings, self.frame = mission.settings, mission.terrain.frame
        self.targets = {target.id: target for target in mission.targets}
        self.prisms = Prisms(mission.places, self.frame)
        self.gsds_cm: dict[str, float] = {}
        """`gsds_cm` holds the finest GSD of each point target that is shown, by its id."""
        self.sides: dict[str, Sides] = {}
        self._mission = mission

    def find_sides(self, target: Target, surface: Ground, ground: Ground) -> Sides:
        """Return the record of a many-sided target, which begins with its earlier photos."""
        if target.id not in self.sides:
            self.sides[target.id] = Sides(target, self.settings, self.prisms, self.frame)
            self.sides[target.id].look(target.earlier, surface, ground)
        return self.sides[target.id]

    def find_faults(self) -> Iterator[Fault]:
        """Yield each target's flags and figures that the photos do not bear out."""
        counts = Counter(target.id for target in self._mission.targets)
        for target in self._mission.targets:
            where = f"target {target.id!r}"
            if counts.pop(target.id, 1) > 1:
                yield Fault(Kind.MALFORMED, where, target.lonlat, "several targets have this id")
            for kind, detail in self._judge(target):
                yield Fault(kind, where, target.lonlat, detail)
            if target.id in self.sides:
                yield from self.sides[target.id].find_faults()

    def _judge(self, target: Target) -> Iterator[tuple[Kind, str]]:
        is_shown = target.id in self.gsds_cm or target.seen_earlier
        is_listed = target.id in self.sides
        has_parts = target.views_deg or any(wall.share for wall in target.walls)
        if (target.seen or (has_parts and not target.earlier)) and not (is_shown or is_listed):
            yield Kind.FALSELY_SEEN, ""
        elif is_shown and not target.seen:
            yield Kind.FALSELY_UNSEEN, ""
        elif not target.seen and not target.reason:
            yield Kind.NO_REASON, ""
        if target.gsd_cm and (gsd_cm := self.gsds_cm.get(target.id, 0)) > 1.002 * target.gsd_cm:
            yield Kind.GSD, f"it says {target.gsd_cm:g} cm, and the best photo has {gsd_cm:.2f} cm"
        walls = target.structure.walls if target.structure and self.settings.facades else ()
        if target.seen and not target.seen_earlier and len(target.walls) != len(walls):
            yield Kind.MALFORMED, "it does not list its walls as the settings ask"
        if any(wall.share < 1 and not wall.reason for wall in target.walls):
            yield Kind.NO_REASON, "part of a wall is not shown"


class Claims:
    """`Claims` holds one sortie's claims. A claim pairs a photo with a target that it lists."""

    def __init__(self, photos: Sequence[Photo], speeds: Floats, evidence: Evidence) -> None:
        """List the claims of `photos`, given the drone's `speeds` as it takes each."""
        targets, frame = evidence.targets, evidence.frame
        listed = [(n, name) for n, photo in enumerate(photos) for name in photo.targets]
        placed = {name for _, name in listed if name in targets and targets[name].lonlat}
        self._unplaced = [(photos[n], name) for n, name in listed if name not in placed]
        self._photos, self._speeds, self._frame, self._evidence = photos, speeds, frame, evidence
        self._of_sides: dict[str, list[int]] = defaultdict(list)
        points = []
        for n, name in listed:
            if name in placed and targets[name].is_many_sided(evidence.settings):
                self._of_sides[name].append(n)
            elif name in placed:
                points.append((n, targets[name]))
        self._photo = np.array([n for n, _ in points], int)
        self._targets = [target for _, target in points]
        self._eyes = eyes(photos, frame)
        lonlat = np.array([target.lonlat for target in self._targets], float)
        self._xy = frame.to_local(lonlat.reshape(-1, 2))

    def places(self, range_m: float) -> Floats:
        """Return the places of the targets whose ground matters, and of their earlier photos."""
        away_m = np.hypot(*(self._xy - self._eyes[self._photo, :2]).T)
        places = [np.compress(away_m <= range_m + 1, self._xy, axis=0)]
        for name, photos in self._of_sides.items():
            target = self._evidence.targets[name]
            walls = target.structure.walls if target.structure else ()
            lonlat = [target.lonlat, *(w.start for w in walls), *(p[:2] for p in target.earlier)]
            xy = self._frame.to_local(np.array(lonlat))
            places.append(xy[np.hypot(*(xy - self._eyes[photos[0], :2]).T) < range_m + _WIDEST_M])
        return np.vstack(places)

    def judge(self, drone: Drone, surface: Ground, ground: Ground) -> Iterator[Fault]:
        """Yield the faults, and add what is truly shown to the evidence."""
        for photo, name in self._unplaced:
            yield make_photo_fault(
                Kind.MALFORMED, photo, "no target with a position has this id", name
            )
        yield from self._judge_sides(drone, surface, ground)
        if not self._targets:
            return
        settings, gsds_cm = self._evidence.settings, self._evidence.gsds_cm
        points = np.column_stack([self._xy, self._find_altitudes_m(settings, surface, ground)])
        shown = np.ones(len(self._targets), bool)
        for kind, failed, figures, words in self._run_tests(drone, points, surface, ground):
            shown &= ~failed
            for n in np.flatnonzero(failed).tolist():
                photo, target = self._photos[self._photo[n]], self._targets[n]
                detail = words.format(figure=figures[n], needs=", ".join(target.needs))
                yield make_photo_fault(kind, photo, detail, target.id)
        distances_m = np.linalg.norm(points - self._eyes[self._photo], axis=1) - TOLERANCE_M
        for n in np.flatnonzero(shown).tolist():
            name, gsd_cm = self._targets[n].id, 100 * drone.camera.pixel_rad * distances_m[n]
            gsds_cm[name] = min(gsds_cm.get(name, np.inf), gsd_cm)

    def _judge_sides(self, drone: Drone, surface: Ground, ground: Ground) -> Iterator[Fault]:
        settings, pixel_rad = self._evidence.settings, drone.camera.pixel_rad
        sharp_m = blur_pixels(self._speeds, np.ones(1), drone, settings) / settings.max_blur
        for name, numbers in self._of_sides.items():
            target, photos = self._evidence.targets[name], [self._photos[n] for n in numbers]
            if not drone.serves(target.needs):
                needs = f"it needs {', '.join(target.needs)}"
                yield from (make_photo_fault(Kind.SENSOR, photo, needs, name) for photo in photos)
                continue
            sides = self._evidence.find_sides(target, surface, ground)
            poses = [photo.make_pose(pixel_rad) for photo in photos]
            kinds = sides.look(poses, surface, ground, sharp_m[numbers])
            detail = (
                "neither all of it nor any wall shows" if target.walls else "not all of it shows"
            )
            for photo, kind in zip(photos, kinds, strict=True):
                if kind:
                    yield make_photo_fault(kind, photo, detail, name)

    def _run_tests(
        self, drone: Drone, points: Floats, surface: Ground, ground: Ground
    ) -> Iterator[Test]:
        at, settings = self._eyes[self._photo], self._evidence.settings
        offset = points - at
        distance_m = np.linalg.norm(np.nan_to_num(offset), axis=1)
        far = distance_m > drone.range_m + TOLERANCE_M
        yield Kind.RANGE, far, distance_m, f"{{figure:.1f}} m away, not {drone.range_m:g} m"

        gsd_cm = 100 * drone.camera.pixel_rad * (distance_m - TOLERANCE_M)
        coarse = gsd_cm > [target.find_gsd_cm(settings) for target in self._targets]
        yield Kind.RANGE, coarse & ~far, gsd_cm, "pixels of {figure:.2f} cm are too coarse"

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
        behind = self._evidence.prisms.hide(at, points) & ~far & ~hidden
        yield Kind.HIDDEN, behind, distance_m, "by a structure"

        serves = {needs: drone.serves(needs) for needs in {t.needs for t in self._targets}}
        unserved = np.array([not serves[target.needs] for target in self._targets])
        yield Kind.SENSOR, unserved, distance_m, "it needs {needs}"

    def _find_altitudes_m(self, settings: Settings, surface: Ground, ground: Ground) -> Floats:
        """Return each target's altitude: on the ground, unless the plan puts it on the surface."""
        on_top, beneath = (m.heights(self._xy) + settings.target_height for m in (surface, ground))
        stated = np.array([target.altitude_m for target in self._targets], float)
        return np.where(np.abs(stated - on_top) < np.abs(stated - beneath), on_top, beneath)
