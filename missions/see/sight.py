"""Find which points each kind of drone can photograph from a place."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import cos, radians, sin, sqrt

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from missions.airspace.space import Airspace
from missions.see.camera import direction
from missions.see.marks import Marks
from missions.see.optics import Optics, Verdicts, judge, make_eyes
from missions.see.payloads import Payload
from missions.see.records import SHOWN
from missions.see.stops import NO_LANE, Stops, keep_entries, row_numbers
from missions.settings.model import Settings
from planner.arrays import Floats, Ints
from terrain.threads import even_parts

_SAMPLE_INSET = 0.25
"""A sample stands for the ground round it, so this share of the spacing is kept to spare."""
_EYES_AT_ONCE = 256


class Sight:
    """A `Sight` tests sight, range and view angle to `marks`, the first of `goal_count` goals."""

    def __init__(
        self,
        airspace: Airspace,
        optics: Optics,
        payloads: Sequence[Payload],
        marks: Marks,
        goal_count: int = 0,
        sample_spacing_m: float = 0.0,
    ) -> None:
        self.airspace, self.optics, self.payloads, self.marks = airspace, optics, payloads, marks
        self.points, self.goal_count = marks.points, max(goal_count, len(marks))
        self._settings, self._sample_inset_m = optics.settings, _SAMPLE_INSET * sample_spacing_m
        self.arrays = optics.build_view(marks, payloads, self._sample_inset_m)
        """`arrays` holds the goals and the lenses, as compiled code takes them."""
        self.serves = self.arrays.serves

    def cone(self, payload: int, of_samples: bool) -> tuple[float, float]:
        """Return the range in metres and the view angle in degrees that planning keeps within."""
        range_m = self.payloads[payload].range_m
        return self.optics.find_cone(range_m, self._sample_inset_m * of_samples)

    def find_ranges_m(self, payload: int, goals: Ints) -> Floats:
        """Return the range to each goal, which its own pixel size may shorten."""
        own = self.payloads[payload]
        by_pixel_m = self.marks.rows["gsd_m"][goals].astype(float) / own.pixel_rad
        return np.asarray(np.minimum(own.range_m, by_pixel_m))

    def payload_of(self, base: int) -> int:
        return next(n for n, payload in enumerate(self.payloads) if payload.carriers[base])

    def judge(self, eyes: Floats, payload: int, rows: Ints, goals: Ints) -> Verdicts:
        """Return the verdict on each of `goals` from the eye in its row."""
        return judge(self.arrays, make_eyes(eyes, payload), rows, goals)

    def judge_near(
        self, eyes: Floats, payload: int, goals: Ints
    ) -> Iterator[tuple[Ints, Ints, Verdicts]]:
        """Yield in batches each pair of an eye and one of `goals` in range, with its verdict."""
        tree, range_m = KDTree(self.points[goals]), self.payloads[payload].range_m
        for part in even_parts(len(eyes), _EYES_AT_ONCE):
            pairs = KDTree(eyes[part]).sparse_distance_matrix(tree, range_m, output_type="ndarray")
            rows, near = pairs["i"], goals[pairs["j"]]
            yield part.start + rows, near, self.judge(eyes[part], payload, rows, near)

    def covers(self, eyes: Floats, payloads: Ints) -> sparse.csr_array:
        """Return a table of eyes x goals, true where an eye's payload can photograph a goal."""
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
        """Return stops at `eyes`, allowed to every drone that carries the payload."""
        payloads = np.full(len(eyes), payloads)
        carriers = np.array([payload.carriers for payload in self.payloads])[payloads]
        covers = self.covers(eyes, payloads)
        return Stops(
            points=eyes,
            payloads=payloads,
            covers=covers,
            allowed=carriers,
            movable=np.full(len(eyes), movable),
            photos=self._estimate_photos(eyes, payloads, covers),
            lanes=np.full(len(eyes), NO_LANE),
        )

    def _estimate_photos(self, eyes: Floats, payloads: Ints, covers: sparse.csr_array) -> Floats:
        """Estimate the number of photos at each eye.

        The estimate counts the tiles of a fixed panorama that hold a goal, at the better of two
        rotations.
        """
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
        served, plain = self.serves[payload], self.marks.are_plain
        samples = self.marks.rows["sample"]
        shape, tables = (len(eyes), self.goal_count), []
        for of_samples in (False, True):
            if len(goals := np.flatnonzero(served & plain & (samples == of_samples))):
                seen = self.airspace.reach(
                    eyes, self.points[goals], *self.cone(payload, of_samples)
                )
                seen = sparse.csr_array((seen.data, goals[seen.indices], seen.indptr), shape)
                if self._settings.position_error or len(self.optics.prisms):
                    verdicts = self.judge(eyes, payload, row_numbers(seen), seen.indices)
                    seen = keep_entries(seen, verdicts == SHOWN)
                tables.append(seen)
        if len(goals := np.flatnonzero(served & ~plain)):
            batches = self.judge_near(eyes, payload, goals)
            pairs = np.hstack([np.compress(v == SHOWN, pair, axis=1) for *pair, v in batches])
            tables.append(sparse.csr_array((np.ones(pairs.shape[1], bool), pairs), shape))
        return sum(tables[1:], tables[0]) if tables else sparse.csr_array(shape, dtype=bool)


def best_height_m(settings: Settings, range_m: float) -> float:
    """Return the height above flat ground from which a drone sees farthest."""
    ideal = settings.target_height + range_m * sin(radians(settings.min_view_angle))
    return min(max(ideal, settings.min_clearance), settings.max_height)


def radius_m(settings: Settings, range_m: float) -> float:
    """Return the radius of sight: how far out a drone sees over flat ground.

    The radius is at least a fiftieth of the range, which bounds the size of any grid spaced by it.
    """
    drop_m = best_height_m(settings, range_m) - settings.target_height
    angle = radians(settings.min_view_angle)
    by_angle = drop_m * cos(angle) / max(sin(angle), 1e-9)
    return max(min(sqrt(max(range_m**2 - drop_m**2, 0)), by_angle), range_m / 50)
