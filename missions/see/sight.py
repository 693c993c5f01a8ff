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
from missions.see.stops import NO_LANE, Stops, only, row_numbers
from missions.settings.model import Settings
from planner.arrays import Bools, Floats, Ints

_RANGE_INSET_M = 0.05
_ANGLE_INSET_DEG = 0.02
_FRAME_BORDER = 0.01
"""Of the field of view, kept free of targets."""
_SAMPLE_INSET = 0.25
"""Of the samples' spacing. A sample stands for the ground round it, so it is seen with room."""


@dataclass(frozen=True, eq=False)
class Kit:
    """What drones that see alike have in common."""

    fov_deg: tuple[float, float]
    range_m: float
    serves: Bools
    """For each point, whether the drones carry what it needs."""
    carriers: Bools
    """For each base."""

    @property
    def usable_fov_deg(self) -> Floats:
        return np.multiply(self.fov_deg, 1 - _FRAME_BORDER)


class Sight:
    """Line of sight, range and view angle to the points among the goals."""

    def __init__(
        self, airspace: Airspace, settings: Settings, goals: Goals, bases: Sequence[Base]
    ) -> None:
        self.airspace, self.points, self.goal_count = airspace, goals.points, len(goals)
        self.kits = _kits(goals, bases)
        self._settings, self._targets = settings, len(goals.targets)
        self._sample_inset_m = _SAMPLE_INSET * goals.sample_spacing_m

    def view(self, kit: int, of_samples: bool) -> tuple[float, float]:
        """The range in metres and the view angle in degrees that planning keeps within."""
        range_m, angle = self.kits[kit].range_m, self._settings.min_view_angle
        inset_m = self._sample_inset_m if of_samples else 0.0
        steeper = np.degrees(inset_m * tan(radians(min(angle, 45))) / range_m)
        return range_m - inset_m - _RANGE_INSET_M, min(angle + steeper + _ANGLE_INSET_DEG, 90)

    def radii_m(self, goals: Ints) -> Floats:
        """How far round each goal the ground should be in the frame too."""
        return np.where(goals >= self._targets, self._sample_inset_m, 0.0)

    def altitudes(self, kits: Ints, goals: Ints, xy: Floats) -> tuple[Floats, Floats]:
        """The lowest and highest altitudes over `xy` (goals, n, 2) that show each, hills aside."""
        views = np.array([[self.view(k, s) for s in (False, True)] for k in range(len(self.kits))])
        range_m, angle = views[kits, (goals >= self._targets).astype(int)].T[:, :, None]
        x, y, z = self.points[goals].T[:, :, None]
        run_squared = (xy[..., 0] - x) ** 2 + (xy[..., 1] - y) ** 2
        lowest = z + np.sqrt(run_squared) * np.tan(np.radians(angle)) + 1e-6
        return lowest, z + np.sqrt(np.maximum(range_m**2 - run_squared, 0)) - 1e-6

    def covers(self, eyes: Floats, kits: Ints) -> sparse.csr_array:
        """Eyes x goals."""
        order = np.argsort(kits, kind="stable")
        blocks = [self._covers(eyes[kits == kit], kit) for kit in np.unique(kits).tolist()]
        if len(blocks) == 1:
            return blocks[0]
        empty = sparse.csr_array((0, self.goal_count), dtype=bool)
        return sparse.vstack([empty, *blocks], "csr")[np.argsort(order)]

    def stops(self, eyes: Floats, kits: Ints | int, movable: bool = True) -> Stops:
        """Stops at `eyes`, allowed to every drone that carries the kit."""
        kits = np.full(len(eyes), kits)
        carriers = np.array([kit.carriers for kit in self.kits])[kits]
        covers = self.covers(eyes, kits)
        return Stops(
            points=eyes,
            kits=kits,
            covers=covers,
            allowed=carriers,
            movable=np.full(len(eyes), movable),
            photos=self._photos_needed(eyes, kits, covers),
            lanes=np.full(len(eyes), NO_LANE),
        )

    def _photos_needed(self, eyes: Floats, kits: Ints, covers: sparse.csr_array) -> Floats:
        """An estimate: how many tiles of a fixed panorama hold something, at its better turn."""
        rows, busy = row_numbers(covers), np.diff(covers.indptr) > 0
        yaw, pitch = direction((self.points[covers.indices] - eyes[rows]).astype(np.float32))
        across, up = np.radians([kit.fov_deg for kit in self.kits], dtype=np.float32)[kits[rows]].T
        shallowest = radians(self._settings.min_view_angle)
        ring = np.maximum(-pitch - shallowest, 0) // up
        tiles = np.maximum(np.round(2 * np.pi * np.cos(shallowest + ring * up) / across), 1)
        photos = np.where(busy, np.inf, 0)
        for turn in (0, 0.5):
            tile = (ring * 23 + (yaw / (2 * np.pi) * tiles + turn) % tiles).astype(np.uint64)
            held = np.bitwise_or.reduceat(1 << tile % 64, covers.indptr[:-1][busy])
            photos[busy] = np.minimum(photos[busy], np.bitwise_count(held))
        return photos

    def _covers(self, eyes: Floats, kit: int) -> sparse.csr_array:
        parts = [
            self.airspace.reach(eyes, points, *self.view(kit, bool(samples)))
            for samples, points in enumerate(np.split(self.points, [self._targets]))
            if len(points)
        ] or [sparse.csr_array((len(eyes), 0), dtype=bool)]
        seen = parts[0] if len(parts) == 1 else sparse.hstack(parts, "csr")
        seen.resize(len(eyes), self.goal_count)
        serves = self.kits[kit].serves
        return seen if serves.all() else only(seen, serves[seen.indices])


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


def _kits(goals: Goals, bases: Sequence[Base]) -> list[Kit]:
    kits: dict[object, Kit] = {}
    needs = sorted(set(goals.needs))
    for index, base in enumerate(bases):
        drone = base.drone
        met = frozenset(filter(drone.serves, needs))
        serves = np.ones(len(goals.points), bool)
        serves[: len(goals.needs)] = [need in met for need in goals.needs]
        kit = Kit(drone.camera.fov_deg, drone.range_m, serves, np.zeros(len(bases), bool))
        kits.setdefault((kit.fov_deg, kit.range_m, met), kit).carriers[index] = True
    return list(kits.values())
