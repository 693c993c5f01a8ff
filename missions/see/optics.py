"""Apply the planner's one camera model to whole arrays of eyes and marks."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import product
from math import cos, radians, sin, tan

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from missions.mission import Place
from missions.see import camera
from missions.see.marks import Marks
from missions.see.payloads import Payload
from missions.see.points import HAIR_M
from missions.see.prisms import Prisms
from missions.see.records import EYE, LENS, PLAIN_GOAL, SHOWN, View
from missions.see.view import fill_heights, fill_verdicts, raise_horizons
from missions.settings.model import Settings
from missions.structure import Pose
from planner.arrays import Bools, Floats, Ints
from planner.kernels.records import Records
from terrain import Ground
from terrain.threads import even_parts, in_threads

Verdicts = NDArray[np.int8]
"""A verdict is `ASTRAY`, `TOO_NEAR`, `HIDDEN` or `SHOWN`, in order from worst to best."""
_RANGE_INSET_M, _ANGLE_INSET_DEG = 0.05, 0.02


class Optics:
    """`Optics` hold the ground and prisms that may block sight, and the photos' settings."""

    def __init__(
        self, settings: Settings, surface: Ground, ground: Ground, places: Sequence[Place]
    ) -> None:
        self.settings, self.surface, self.ground = settings, surface, ground
        self.frame, self._models = ground.frame, list(dict.fromkeys([surface, ground]))
        self.prisms = find_prisms(places, ground)

    def find_cone(self, range_m: float, inset_m: float = 0.0) -> tuple[float, float]:
        """Return the range, and the view angle in degrees, that leave `inset_m` round a point."""
        angle = self.settings.min_view_angle
        steeper = np.degrees(inset_m * tan(radians(min(angle, 45))) / range_m)
        return range_m - inset_m - _RANGE_INSET_M, min(angle + steeper + _ANGLE_INSET_DEG, 90)

    def build_view(self, marks: Marks, payloads: Sequence[Payload], sample_inset_m: float) -> View:
        """Return the `View` that planning uses, with margins for the errors of position and aim."""
        error_m = self.settings.position_error
        goals, probes = marks.rows.copy(), marks.probes.copy()
        goals["radius_m"] = np.hypot(error_m, sample_inset_m * goals["sample"])
        goals["horizon"][marks.are_solid] = np.inf  # Their probes are sighted instead.
        lenses = np.zeros(len(payloads), LENS)
        for number, payload in enumerate(payloads):
            cones = [self.find_cone(payload.range_m, inset_m) for inset_m in (0, sample_inset_m)]
            lenses[number] = self._describe_lens(cones, payload.usable_fov_deg, payload.pixel_rad)
        farthest_m = lenses["range_m"].max() + error_m
        if marks.are_plain.all() and not len(self.prisms):
            goals = goals[list(PLAIN_GOAL.names or ())].astype(PLAIN_GOAL)
        for model, points in product(self._models, filter(len, (goals, probes))):
            raise_horizons(model.arrays, model.cell_m, farthest_m, points)
        serves = np.array([payload.serves[marks.targets] for payload in payloads])
        return self._assemble_view(goals, probes, lenses, serves, error_m)

    def find_gsds_cm(
        self, marks: Marks, poses: Sequence[Pose], sharp_m: ArrayLike = 0, slack_m: ArrayLike = 0
    ) -> Floats:
        """Return the ground sample distances, poses x marks, or inf where a mark is not shown.

        No margin is kept for error. What is nearer to a pose than its `sharp_m` is blurred. Its
        `slack_m` is added to its range.
        """
        settings, lenses = self.settings, np.zeros(len(poses), LENS)
        eyes, framed = self._frame_marks(marks, poses)
        slacks_m = np.broadcast_to(slack_m, len(poses))
        for number, pose in enumerate(poses):
            range_m = (settings.common_gsd or 0) / 100 / pose.pixel_rad or settings.range
            cones = [(range_m + slacks_m[number], settings.min_view_angle)] * 2
            fov_deg = pose.across_deg, pose.up_deg
            lenses[number] = self._describe_lens(cones, fov_deg, pose.pixel_rad)
        lenses["gsd_inset_m"] = -slacks_m
        goals, probes = marks.rows.copy(), marks.probes.copy()
        goals["horizon"] = probes["horizon"] = np.inf
        view = self._assemble_view(goals, probes, lenses, np.zeros((0, 0), bool), 0.0)
        rows, among = np.nonzero(framed)
        own_eyes = make_eyes(eyes, np.arange(len(poses)))
        shown = judge(view, own_eyes, rows, among, is_aimed=True) == SHOWN
        rows, among, gsds_cm = rows[shown], among[shown], np.full((len(poses), len(marks)), np.inf)
        nearest_m, farthest_m = marks.measure_m(eyes[rows], among)
        sharp = nearest_m >= np.broadcast_to(sharp_m, len(poses))[rows]
        gsds_cm[rows, among] = np.where(sharp, 100 * lenses["pixel_rad"][rows] * farthest_m, np.inf)
        return gsds_cm

    def _frame_marks(self, marks: Marks, poses: Sequence[Pose]) -> tuple[Floats, Bools]:
        """Return each pose's place in the local frame, and which marks lie whole in its picture."""
        xy = self.frame.to_local(np.reshape([pose[:2] for pose in poses], (-1, 2)))
        eyes = np.column_stack([xy, [pose.altitude_m for pose in poses]])
        framed = np.zeros((len(poses), len(marks)), bool)
        for n, (pose, north_deg) in enumerate(
            zip(poses, self.frame.true_north_deg(xy), strict=True)
        ):
            yaw, pitch = radians(pose.yaw_deg + north_deg), radians(pose.pitch_deg)
            fov_deg = pose.across_deg, pose.up_deg
            framed[n] = camera.framed_whole(marks.corners - eyes[n], yaw, pitch, fov_deg)
        return eyes, framed

    def _describe_lens(
        self, cones: Sequence[tuple[float, float]], fov_deg: ArrayLike, pixel_rad: float
    ) -> tuple[float, ...]:
        """Return a row of `LENS`. The `cones` are those of targets and of samples."""
        across, up = np.radians(fov_deg) / 2
        limits = [value for range_m, angle in cones for value in (range_m, sin(radians(angle)))]
        edges = sin(across), cos(across), sin(up), cos(up)
        return *limits, *edges, pixel_rad, _RANGE_INSET_M, radians(self.settings.max_pitch)

    def _assemble_view(
        self, goals: Records, probes: Records, lenses: Records, serves: Bools, error_m: float
    ) -> View:
        grids, two_grids = (self.surface.arrays, self.ground.arrays), len(self._models) > 1
        tree = self.prisms.arrays
        return View(goals, probes, lenses, serves, grids, two_grids, tree, float(error_m))


def find_prisms(places: Iterable[Place], ground: Ground) -> Prisms:
    """Return the prisms among `places` that reach into the window of `ground`."""
    roofs = [(place.geometry, place.roof_m) for place in places if place.roof_m is not None]
    footprints = ground.frame.project(np.array([shape for shape, _ in roofs], object))
    near = shapely.intersects(shapely.envelope(footprints), shapely.box(*ground.bounds))
    return Prisms(footprints[near], np.array([top for _, top in roofs], float)[near])


def make_eyes(points: Floats, lenses: ArrayLike) -> Records:
    """Return an `EYE` record at each of the (n, 3) `points`, with the number of its lens."""
    eyes = np.zeros(len(points), EYE)
    (eyes["x"], eyes["y"], eyes["z"]), eyes["lens"] = points.T, lenses
    return eyes


def judge(view: View, eyes: Records, rows: Ints, goals: Ints, is_aimed: bool = False) -> Verdicts:
    """Return the verdict on each of `goals` from the eye in its row.

    Unless the camera `is_aimed` and known to frame the goal, it is turned to each in turn.
    """
    rows, goals = (np.ascontiguousarray(numbers, np.int64) for numbers in (rows, goals))
    verdicts = np.zeros(len(goals), np.int8)
    in_threads(
        lambda part: fill_verdicts(view, eyes, rows[part], goals[part], is_aimed, verdicts[part]),
        even_parts(len(goals), 50_000),
    )
    return verdicts


def find_heights(view: View, lens: int, xy: Floats, goals: Ints) -> Floats:
    """Return (2, n) altitudes: the lowest and highest over each of `xy` in its goal's cone."""
    if view.goals.dtype == PLAIN_GOAL:  # A plain mission is spared the compilation of a kernel.
        own, points = view.lenses[lens], view.goals[goals]
        ranges_m, sines = (
            np.where(points["sample"], own[f"sample_{name}"], own[name])
            for name in ("range_m", "sine")
        )
        runs_m = np.hypot(xy[:, 0] - points["x"], xy[:, 1] - points["y"])
        lowest_m = runs_m * np.tan(np.arcsin(sines)) + HAIR_M
        highest_m = np.sqrt(np.maximum(ranges_m**2 - runs_m**2, 0)) - HAIR_M
        return np.asarray(points["z"] + [lowest_m, highest_m])
    eyes, spans_m = make_eyes(np.c_[xy, np.zeros(len(xy))], lens), np.empty((2, len(xy)))
    goals = np.ascontiguousarray(goals, np.int64)
    fill_heights(view.lenses[lens], view.goals, eyes, goals, spans_m)
    return spans_m
