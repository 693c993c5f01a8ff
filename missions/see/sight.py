"""Which points each kind of drone can photograph from a place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import cos, radians, sin, sqrt, tan

import numpy as np
from scipy import sparse

from missions.airspace.space import Airspace
from missions.fleet.bases import Base
from missions.see.camera import direction
from missions.see.goals import Goals
from missions.see.stops import NO_LANE, Stops, keep_entries, row_numbers
from missions.see.view import GOAL, LENS, View, fill_in_sight, raise_horizons
from missions.settings.model import Settings
from planner.arrays import Bools, Floats, Ints
from terrain.threads import even_parts, in_threads

_RANGE_INSET_M = 0.05
_ANGLE_INSET_DEG = 0.02
_FRAME_BORDER = 0.01
"""At least this share of the field of view is kept free of targets."""
_LEAST_FRAME = 0.2
"""However large the heading error, planning uses this share of the field of view."""
_TILT_ERROR = 0.5
"""A gimbal's tilt errs by this share of the heading error."""
_SAMPLE_INSET = 0.25
"""Of the samples' spacing. A sample stands for the ground round it, so it is seen with room."""


@dataclass(frozen=True, eq=False)
class Payload:
    """What drones that see alike have in common."""

    fov_deg: tuple[float, float]
    range_m: float
    serves: Bools
    """For each point, whether the drones carry what it needs."""
    carriers: Bools
    """For each base."""
    usable_fov_deg: Floats
    """The field of view, less the error of aim and a format's rounding at each edge."""

    @property
    def has_error_in_hand(self) -> bool:
        return bool((self.usable_fov_deg > _LEAST_FRAME * np.array(self.fov_deg)).all())


class Sight:
    """Line of sight, range and view angle to the points among the goals."""

    def __init__(
        self, airspace: Airspace, settings: Settings, goals: Goals, bases: Sequence[Base]
    ) -> None:
        self.airspace, self.points, self.goal_count = airspace, goals.points, len(goals)
        self.payloads = _payloads(settings, goals, bases)
        self._settings, self._targets = settings, len(goals.targets)
        self._sample_inset_m = _SAMPLE_INSET * goals.sample_spacing_m
        self.arrays = self._build_view()
        """The goals and the lenses as compiled code takes them."""

    def cone(self, payload: int, of_samples: bool) -> tuple[float, float]:
        """The range in metres and the view angle in degrees that planning keeps within."""
        range_m, angle = self.payloads[payload].range_m, self._settings.min_view_angle
        inset_m = self._sample_inset_m if of_samples else 0.0
        steeper = np.degrees(inset_m * tan(radians(min(angle, 45))) / range_m)
        return range_m - inset_m - _RANGE_INSET_M, min(angle + steeper + _ANGLE_INSET_DEG, 90)

    def payload_of(self, base: int) -> int:
        return next(n for n, payload in enumerate(self.payloads) if payload.carriers[base])

    def radii_m(self, goals: Ints) -> Floats:
        """Return the radius of the ball round each goal that must be in the frame."""
        return np.asarray(self.arrays.goals["radius_m"][goals])

    def in_sight(self, eyes: Floats, goals: Ints) -> Bools:
        """Whether each eye sees its goal over the ground, with the position error in hand."""
        eyes, goals = np.ascontiguousarray(eyes), goals.astype(np.int64)
        clear = np.zeros(len(goals), bool)
        in_threads(
            lambda part: fill_in_sight(self.arrays, eyes[part], goals[part], clear[part]),
            even_parts(len(goals), 50_000),
        )
        return clear

    def altitudes(self, payloads: Ints, goals: Ints, xy: Floats) -> tuple[Floats, Floats]:
        """The lowest and highest altitudes over `xy` (goals, n, 2) that show each, hills aside."""
        views = np.array(
            [[self.cone(k, s) for s in (False, True)] for k in range(len(self.payloads))]
        )
        range_m, angle = views[payloads, (goals >= self._targets).astype(int)].T[:, :, None]
        x, y, z = self.points[goals].T[:, :, None]
        run_squared = (xy[..., 0] - x) ** 2 + (xy[..., 1] - y) ** 2
        lowest = z + np.sqrt(run_squared) * np.tan(np.radians(angle)) + 1e-6
        return lowest, z + np.sqrt(np.maximum(range_m**2 - run_squared, 0)) - 1e-6

    def covers(self, eyes: Floats, payloads: Ints) -> sparse.csr_array:
        """Eyes x goals."""
        order = np.argsort(payloads, kind="stable")
        blocks = [
            self._covers(eyes[payloads == payload], payload)
            for payload in np.unique(payloads).tolist()
        ]
        if len(blocks) == 1:
            return blocks[0]
        empty = sparse.csr_array((0, self.goal_count), dtype=bool)
        return sparse.vstack([empty, *blocks], "csr")[np.argsort(order)]

    def stops(self, eyes: Floats, payloads: Ints | int, movable: bool = True) -> Stops:
        """Stops at `eyes`, allowed to every drone that carries the payload."""
        payloads = np.full(len(eyes), payloads)
        carriers = np.array([payload.carriers for payload in self.payloads])[payloads]
        covers = self.covers(eyes, payloads)
        return Stops(
            points=eyes,
            payloads=payloads,
            covers=covers,
            allowed=carriers,
            movable=np.full(len(eyes), movable),
            photos=self._photos_needed(eyes, payloads, covers),
            lanes=np.full(len(eyes), NO_LANE),
        )

    def _photos_needed(self, eyes: Floats, payloads: Ints, covers: sparse.csr_array) -> Floats:
        """An estimate: how many tiles of a fixed panorama hold something, at its better turn."""
        rows, busy = row_numbers(covers), np.diff(covers.indptr) > 0
        yaw, pitch = direction((self.points[covers.indices] - eyes[rows]).astype(np.float32))
        across, up = np.radians([payload.fov_deg for payload in self.payloads], dtype=np.float32)[
            payloads[rows]
        ].T
        shallowest = radians(self._settings.min_view_angle)
        ring = np.maximum(-pitch - shallowest, 0) // up
        tiles = np.maximum(np.round(2 * np.pi * np.cos(shallowest + ring * up) / across), 1)
        photos = np.where(busy, np.inf, 0)
        for turn in (0, 0.5):
            tile = (ring * 23 + (yaw / (2 * np.pi) * tiles + turn) % tiles).astype(np.uint64)
            held = np.bitwise_or.reduceat(1 << tile % 64, covers.indptr[:-1][busy])
            photos[busy] = np.minimum(photos[busy], np.bitwise_count(held))
        return photos

    def _covers(self, eyes: Floats, payload: int) -> sparse.csr_array:
        parts = [
            self.airspace.reach(eyes, points, *self.cone(payload, bool(samples)))
            for samples, points in enumerate(np.split(self.points, [self._targets]))
            if len(points)
        ] or [sparse.csr_array((len(eyes), 0), dtype=bool)]
        seen = parts[0] if len(parts) == 1 else sparse.hstack(parts, "csr")
        seen.resize(len(eyes), self.goal_count)
        serves = self.payloads[payload].serves
        if self._settings.position_error:
            seen = keep_entries(seen, self.in_sight(eyes[row_numbers(seen)], seen.indices))
        return seen if serves.all() else keep_entries(seen, serves[seen.indices])

    def _build_view(self) -> View:
        airspace, error_m = self.airspace, self._settings.position_error
        goals, lenses = np.zeros(len(self.points), GOAL), np.zeros(len(self.payloads), LENS)
        goals["x"], goals["y"], goals["z"] = self.points.T
        goals["sample"][self._targets :] = True
        goals["radius_m"] = np.hypot(error_m, self._sample_inset_m * goals["sample"])
        for number, payload in enumerate(self.payloads):
            (range_m, angle), (sample_m, steeper) = (self.cone(number, s) for s in (False, True))
            across, up = np.radians(payload.usable_fov_deg) / 2
            cones = range_m, sin(radians(angle)), sample_m, sin(radians(steeper))
            lenses[number] = (*cones, sin(across), cos(across), sin(up), cos(up))
        for model in airspace.models:
            raise_horizons(model.arrays, model.cell_m, lenses["range_m"].max() + error_m, goals)
        serves = np.array([payload.serves for payload in self.payloads])
        grids = airspace.surface.arrays, airspace.ground.arrays
        return View(goals, lenses, serves, grids, len(airspace.models) > 1, float(error_m))


def best_height_m(settings: Settings, range_m: float) -> float:
    """The height above flat ground from which a drone sees farthest."""
    ideal = settings.target_height + range_m * sin(radians(settings.min_view_angle))
    return min(max(ideal, settings.min_clearance), settings.max_height)


def radius_m(settings: Settings, range_m: float) -> float:
    """How far out a drone sees over flat ground; never so little that a grid of it is endless."""
    drop_m = best_height_m(settings, range_m) - settings.target_height
    angle = radians(settings.min_view_angle)
    by_angle = drop_m * cos(angle) / max(sin(angle), 1e-9)
    return max(min(sqrt(max(range_m**2 - drop_m**2, 0)), by_angle), range_m / 50)


def _payloads(settings: Settings, goals: Goals, bases: Sequence[Base]) -> list[Payload]:
    payloads: dict[object, Payload] = {}
    needs = sorted(set(goals.needs))
    rounding_deg = max((form.rounding_deg for form in settings.file_formats.values()), default=0)
    errors_deg = settings.heading_error * np.array([1, _TILT_ERROR]) + rounding_deg
    for index, base in enumerate(bases):
        drone = base.drone
        met = frozenset(filter(drone.serves, needs))
        serves = np.ones(len(goals.points), bool)
        serves[: len(goals.needs)] = [need in met for need in goals.needs]
        fov_deg, carriers = np.array(drone.camera.fov_deg), np.zeros(len(bases), bool)
        usable_deg = np.clip(
            fov_deg - 2 * errors_deg, *np.outer([_LEAST_FRAME, 1 - _FRAME_BORDER], fov_deg)
        )
        payload = Payload(drone.camera.fov_deg, drone.range_m, serves, carriers, usable_deg)
        payloads.setdefault((payload.fov_deg, payload.range_m, met), payload).carriers[index] = True
    return list(payloads.values())
