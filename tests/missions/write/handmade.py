"""Small missions built by hand, in metres east and north of the launch site."""

from pathlib import Path

import numpy as np
import shapely

from missions.mission import Failsafe, Lane, Mission, Photo, Place, Sortie, Target, TerrainRecord
from missions.settings.model import Settings
from terrain import Frame

FRAME = Frame(-103.8, 44.4)
GROUND_M = 1500.0
FOV_DEG = (70.3, 55.7)


def lonlat(x, y):
    return tuple(FRAME.to_lonlat([[x, y]])[0].tolist())


def place(kind, name, shape, **facts):
    return Place(kind, name, FRAME.unproject(shape), **facts)


class Route:
    """A sortie, a step at a time. Heights are above the launch site."""

    def __init__(self, drone=1, number=1, start_s=0.0, start=(0, 0, 0)):
        self.drone, self.number = drone, number
        self.vertices = [(*start, start_s)]
        self.photos, self.lanes = [], []

    def to(self, x, y, height, speed=12.0):
        *here, time_s = self.vertices[-1]
        east, north, up = np.subtract((x, y, height), here)
        time_s += max(np.hypot(east, north) / speed, up / 4, -up / 3)
        self.vertices.append((x, y, height, time_s))
        return self

    def wait(self, seconds):
        *here, time_s = self.vertices[-1]
        self.vertices.append((*here, time_s + seconds))
        return self

    def stop(self, *aims, wait_s=0, targets=()):
        self.wait(4 + wait_s)
        for yaw, pitch in aims:
            self._photo(self.vertices[-1], yaw, pitch, targets=targets)
            self.vertices[-1] = (*self.vertices[-1][:3], self.vertices[-1][3] + 2)
        return self

    def past(self, *shots):
        """Photograph along the last leg, each shot a share of it, a yaw and a pitch."""
        start, end = np.array(self.vertices[-2:])
        for share, yaw, pitch in shots:
            self._photo(start + share * (end - start), yaw, pitch, on_the_move=True)
        return self

    def lane(self, *points, spacing_m, yaw):
        first = len(self.vertices) - 1
        for point in points:
            self.to(*point)
        flown = np.array(self.vertices[first:])
        along = np.r_[0, np.hypot(*np.diff(flown[:, :2], axis=0).T).cumsum()]
        for run_m in np.arange(0, along[-1] + 1e-6, spacing_m):
            vertex = [np.interp(run_m, along, column) for column in flown.T]
            self._photo(vertex, yaw, -90, on_the_move=True)
        self.lanes.append(Lane(first, len(self.vertices) - 1, spacing_m))
        return self

    def home(self, height=40):
        return self.to(0, 0, height).to(0, 0, 0)

    def sortie(self, **facts):
        x, y, height, times_s = np.array(self.vertices, float).T
        facts = {"launch": "Base", "failsafe": Failsafe(87.2, False, False, False), **facts}
        positions = FRAME.to_lonlat(np.c_[x, y])
        lanes = tuple(self.lanes)
        return Sortie(
            self.drone, self.number, positions, GROUND_M + height, times_s, lanes=lanes, **facts
        )

    def _photo(self, vertex, yaw, pitch, **facts):
        x, y, height, time_s = vertex
        where = (lonlat(x, y), GROUND_M + height)
        self.photos.append(
            Photo(self.drone, self.number, time_s, *where, yaw, pitch, FOV_DEG, **facts)
        )


def mission_of(*routes, targets=(), places=(), settings=(), warnings=(), **sortie_facts):
    reading = {"crs": None, "band": None, "height_unit": None, "fill_gaps": False}
    origin, bounds = (FRAME.lon, FRAME.lat), (-5e3, -5e3, 5e3, 5e3)
    return Mission(
        settings=Settings.of({"drones": max(route.drone for route in routes), **dict(settings)}),
        terrain=TerrainRecord((Path("dem.tif"),), (), reading, origin, bounds, "0"),
        sorties=tuple(route.sortie(**sortie_facts) for route in routes),
        photos=tuple(photo for route in routes for photo in route.photos),
        targets=tuple(targets),
        places=(place("launch", "Base", shapely.Point(0, 0), altitude_m=GROUND_M), *places),
        warnings=tuple(warnings),
    )


def valley_route(**numbers):
    """Down from a hilltop: through height 0, with stops, a wait, a long leg and a climb."""
    route = Route(**numbers).to(0, 0, 40).to(300, 0, 0, speed=9)
    route.to(600, 100, -80).stop((10, -45), (200.5, -30), targets=("a",))
    route.to(600, 300, -80, speed=14.5).wait(47.5)
    route.to(3000, 900, -150).stop((-90, -90), wait_s=2.5, targets=("b",))
    return route.to(3000, 900, -100).home()


def valley(*routes, **facts):
    targets = [
        Target("a", lonlat(620, 200), {"kind": "mast"}, altitude_m=GROUND_M - 170, seen=True),
        Target("b", lonlat(3000, 900), {"kind": "dam"}, altitude_m=GROUND_M - 240, seen=True),
        Target("c", None, reason="no position in the input"),
    ]
    zone = place("no_fly", "Quarry", shapely.box(200, -400, 500, -100))
    return mission_of(
        *routes or [valley_route()], **{"targets": targets, "places": [zone], **facts}
    )
