"""Hand-built missions over a level square of ground, 2 km a side and 100 m up."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest
import shapely

from missions.check.faults import find_faults
from missions.mission import Mission, Photo, Place, Sortie, Target, TerrainRecord
from missions.settings.model import Settings
from terrain import Frame, Ground

CELL_M = 10
OUT_AND_BACK = [(0, 0, 100), (0, 0, 160), (480, 0, 160), (480, 0, 160), (0, 0, 160), (0, 0, 100)]


@dataclass
class Scene:
    """Sound as it stands: one drone flies 480 m east, photographs one target, and returns."""

    frame: Frame = field(default_factory=lambda: Frame(10.0, 60.0))
    heights: np.ndarray = field(default_factory=lambda: np.full((201, 201), 100.0))

    def __post_init__(self):
        self.clock, self.settings = {"autopilot": "ideal"}, {}
        self.sorties = [self.sortie(OUT_AND_BACK)]
        self.photos = [self.photo((480, 0, 160), 59)]
        self.targets = [self.target("a", 540, 0)]
        self.places = [self.place("launch", "pad", shapely.Point(0, 0))]

    def set_cell(self, x, y, height):
        self.heights[100 - y // CELL_M, 100 + x // CELL_M] = height

    def lonlat(self, x, y):
        return tuple(self.frame.to_lonlat([x, y])[0].tolist())

    def sortie(self, path, drone=1, number=1, start_s=0.0, hover_s=6.0, **more):
        """Timed for the default drone at its fastest."""
        path = np.array(path, float)
        east, north, up = np.diff(path, axis=0).T
        takes_s = np.max([np.hypot(east, north) / 12, up / 4, -up / 3], axis=0)
        times_s = start_s + np.r_[0, np.where(takes_s > 0, takes_s, hover_s).cumsum()]
        return Sortie(drone, number, self.frame.to_lonlat(path[:, :2]), path[:, 2], times_s, **more)

    def fly(self, path, **more):
        """Replace the plan by one sortie with no photos."""
        self.sorties, self.photos, self.targets = [self.sortie(path, **more)], [], []

    def photo(self, at, time_s, **changes):
        fov_deg = Settings().camera.fov_deg
        photo = Photo(1, 1, time_s, self.lonlat(*at[:2]), at[2], 90.0, -45.0, fov_deg, ("a",))
        return replace(photo, **changes)

    def target(self, name, x, y, **changes):
        return replace(Target(name, self.lonlat(x, y), seen=True), **changes)

    def place(self, kind, name, geometry, **more):
        return Place(kind, name, self.frame.unproject(geometry), **more)

    def ground(self, heights=None):
        heights = self.heights if heights is None else heights
        return Ground.from_array(heights, CELL_M, (-1005, -1005), self.frame)

    def mission(self, paths=()):
        reading = {"crs": None, "band": None, "height_unit": None, "fill_gaps": False}
        origin = (self.frame.lon, self.frame.lat)
        record = TerrainRecord(tuple(paths), (), reading, origin, (-50, -50, 600, 50), "")
        parts = map(tuple, (self.sorties, self.photos, self.targets, self.places))
        return Mission(Settings.of(self.clock | self.settings), record, *parts)

    def faults(self):
        return find_faults(self.mission(), self.ground())

    def kinds(self):
        return {fault.kind for fault in self.faults()}


@pytest.fixture
def scene():
    return Scene()
