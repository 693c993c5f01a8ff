"""Missions made without the planner, on terrain whose heights are known by formula."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import rasterio
import shapely

from missions.mission import (
    Drive,
    Failsafe,
    Lane,
    Mission,
    Obstacle,
    Photo,
    Place,
    Reason,
    Sortie,
    Target,
    TerrainRecord,
)
from missions.motion.course import BEND, PHOTO, SET_OUT, join_nodes, make_nodes
from missions.motion.model import FlightModel
from missions.settings.model import Settings
from missions.structure import Structure
from missions.summary import summarise
from terrain import Frame

ALPS = Frame(8.0, 46.5)
FOV_DEG = (70.3, 55.7)


def hills(x, y):
    return 500 + 40 * np.sin(x / 310) * np.cos(y / 270) + 12 * np.sin(x / 95 + y / 140)


def write_terrain(path, frame=ALPS, heights=hills, side_m=3000, cell_m=10):
    """A raster in the frame's own projection, so that `heights` takes the frame's x and y."""
    centres = (np.arange(side_m // cell_m) + 0.5) * cell_m - side_m / 2
    cells = heights(*np.meshgrid(centres, -centres)).astype("float32")
    transform = rasterio.Affine(cell_m, 0, -side_m / 2, 0, -cell_m, side_m / 2)
    shape = {"width": len(centres), "height": len(centres), "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", crs=frame.crs.to_wkt(), transform=transform, **shape) as raster:
        raster.write(cells, 1)
    bounds = (-side_m / 2, -side_m / 2, side_m / 2, side_m / 2)
    return TerrainRecord((path,), (), {}, (frame.lon, frame.lat), bounds, "")


def lonlat(frame, xy):
    return tuple(frame.to_lonlat(xy)[0].tolist())


def fly(frame, drone, number, stops, start_s=0.0, pad=(0, 0)):
    """A sortie from `pad`, 100 m up. `stops` maps each (x, y) to its targets' ids and xy."""
    path = [(*pad, hills(*pad)), (*pad, hills(*pad) + 100)]
    times_s, photos, targets = [start_s, start_s + 25], [], []

    def go(xy):
        steps = int(np.hypot(*np.subtract(xy, path[-1][:2])) // 150) + 2
        for x, y in np.linspace(path[-1][:2], xy, steps)[1:]:
            times_s.append(times_s[-1] + np.hypot(x - path[-1][0], y - path[-1][1]) / 12)
            path.append((x, y, hills(x, y) + 100))

    for stop, shown in stops.items():
        go(stop)
        for order, (name, xy) in enumerate(shown.items()):
            east, north, up = np.subtract((*xy, hills(*xy) + 1), path[-1])
            aim = np.degrees([np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))])
            when = (drone, number, times_s[-1] + 4 + 2 * order)
            where = (lonlat(frame, stop), path[-1][2])
            photos.append(Photo(*when, *where, aim[0] % 360, aim[1], FOV_DEG, (name,)))
            targets.append(Target(name, lonlat(frame, xy), altitude_m=hills(*xy) + 1, seen=True))
        path.append(path[-1])
        times_s.append(times_s[-1] + 4 + 2 * len(shown))
    go(pad)
    vertices = np.array([*path, path[0]])
    times = np.array([*times_s, times_s[-1] + 33])
    sortie = Sortie(drone, number, frame.to_lonlat(vertices[:, :2]), vertices[:, 2], times, "Base")
    return replace(sortie, failsafe=Failsafe(81.2, False, False, False)), photos, targets


def assembled(terrain, flights, targets=(), places=(), warnings=()):
    sorties = tuple(sortie for sortie, _, _ in flights)
    launch = Place("launch", "Base", shapely.Point(terrain.origin), altitude_m=500.0)
    mission = Mission(
        Settings(drones=max((sortie.drone for sortie in sorties), default=1)),
        terrain,
        sorties,
        tuple(photo for _, photos, _ in flights for photo in photos),
        (*(target for _, _, seen in flights for target in seen), *targets),
        (launch, *places),
        tuple(warnings),
    )
    overfly_s = 1.6 * sum(sortie.duration_s for sortie in sorties)
    clearances_m = {sortie.name: 88.0 for sortie in sorties}
    return replace(mission, summary=summarise(mission, clearances_m, overfly_s))


def small(terrain):
    """Two drones and three sorties, with one of every kind of thing that a map shows."""
    frame = terrain.frame
    east = {
        (400, 300): {"barn": (560, 380), "mast": (330, 450)},
        (700, -100): {"weir": (850, -200)},
    }
    first, *shown = fly(frame, 1, 1, east)
    first = replace(first, lost_link_s=((90.0, 120.0),), failsafe=Failsafe(150, True, True, False))
    flights = [
        (first, *shown),
        fly(frame, 1, 2, {(100, -500): {"ford": (200, -640)}}, start_s=400),
        fly(frame, 2, 1, {(-600, 200): {"mill": (-720, 330)}}, start_s=30),
    ]
    targets = [
        Target("cave", lonlat(frame, (-400, -400)), {"depth": 12}, reason=Reason.IN_ZONE),
        Target("lost", None, reason=Reason.NO_POSITION),
        Target("stray", (frame.lon - 90, 0.0), reason=Reason.OFF_TERRAIN),
        Target("well", lonlat(frame, (-100, 500)), seen=True, seen_earlier=True),
    ]
    ring = shapely.box(-650, -600, -250, -250).difference(shapely.box(-600, -550, -500, -450))
    shapes = [
        ("no_fly", "Quarry", ring),
        ("keep_in", "Permit", shapely.Point(0, 0).buffer(1000)),
        ("area", "Meadow", shapely.box(450, -600, 800, -350)),
        ("gap", "", shapely.box(700, -600, 800, -540)),
        ("ground_route", "Van", shapely.LineString([(0, 0), (-200, 300), (-300, 600)])),
        ("viewpoint", "Knoll", shapely.Point(100, 600)),
        ("waypoint", "Gate", shapely.Point(350, -50)),
    ]
    places = [Place(kind, name, frame.unproject(shape)) for kind, name, shape in shapes]
    places.append(
        Place("waypoint", "Pit", frame.unproject(shapely.Point(-300, -550)), reason=Reason.IN_ZONE)
    )
    return assembled(terrain, flights, targets, places, ["Sortie 1/1 loses its link for 30 s."])


def driven(terrain):
    """One crew that flies from Base, drives 1.2 km round a corner, and flies again from Col."""
    frame = terrain.frame
    road = frame.to_lonlat([(0, 0), (0, -500), (-700, -500)])
    first = fly(frame, 1, 1, {(400, 300): {"barn": (560, 380)}})
    stops = {(-900, -200): {"hut": (-1000, -100)}}
    second, *shown = fly(frame, 1, 2, stops, start_s=600, pad=(-700, -500))
    second = replace(second, launch="Col", drive=Drive("Base", road, 1200, 240, off_road_m=40))
    places = [
        Place("launch", "Col", shapely.Point(road[-1]), altitude_m=hills(-700, -500)),
        Place("road", "", shapely.LineString(road)),
    ]
    return assembled(terrain, [first, (second, *shown)], places=places)


def inspected(terrain):
    """A hall whose south wall is seen, east wall half seen and other walls not, and a mast."""
    frame = terrain.frame
    stops = {(100, -40): {"hall": (100, 100)}, (250, 0): {"mast": (300, 100)}}
    sortie, photos, (hall, mast) = fly(frame, 1, 1, stops)
    footprint = frame.unproject(shapely.box(60, 70, 140, 130))
    prism = Structure(25, footprint=footprint, top_m=hills(100, 100) + 30)
    seen = {"S": (1.0, None), "E": (0.5, "hidden")}
    walls = [
        wall._replace(share=share, reason=reason)
        for wall in prism.walls
        for share, reason in [seen.get(wall.side, (0.0, Reason.PARTY_WALL))]
    ]
    pole = Structure(40, radius_m=5, top_m=hills(300, 100) + 40)
    targets = [
        replace(hall, structure=prism, walls=tuple(walls), gsd_cm=3.456, max_gsd_cm=4),
        replace(mast, structure=pole, views_deg=(270.0,), gsd_cm=2.1),
    ]
    solids = [
        Place("obstacle", f"target {target.id}", shape, height_m=own.height_m, obstacle=obstacle)
        for target in targets
        for own in [target.structure]
        for shape in [own.footprint or shapely.Point(target.lonlat)]
        for obstacle in [Obstacle((own.top_m,), own.radius_m, is_target=True)]
    ]
    return assembled(terrain, [(sortie, photos, targets)], places=solids)


def crowded(terrain, targets, side_m, drones=8):
    """Random targets with ten attributes and a photo each, from stops 300 m apart."""
    rng = np.random.default_rng(0)
    rows = {}
    for number, xy in enumerate(rng.uniform(-side_m / 2, side_m / 2, (targets, 2))):
        x, y = (xy / 300).round() * 300
        rows.setdefault(y, {}).setdefault((x, y), {})[f"T{number}"] = xy
    flights, clocks_s = [], np.zeros(drones)
    for row, y in enumerate(sorted(rows)):
        number, drone = divmod(row, drones)
        stops = dict(sorted(rows[y].items()))
        flights.append(fly(terrain.frame, drone + 1, number + 1, stops, clocks_s[drone]))
        clocks_s[drone] = flights[-1][0].times_s[-1] + 180
    mission = assembled(terrain, flights)
    described = [
        replace(target, attributes={f"column {i}": rng.random() for i in range(10)})
        for target in mission.targets
    ]
    return replace(mission, targets=tuple(described))


def moving(terrain, corners=((900, 0), (900, 500)), spacing_m=100):
    """One sortie that looks left and right in turn as it flies, and hovers once at its last corner.

    Photos are `spacing_m` apart on every leg but the way home. Each has a target 120 m to the side.
    """
    frame, settings, pad = terrain.frame, Settings(), np.array([0, 0, hills(0, 0)])
    points = np.array([(x, y, 620.0) for x, y in [(0, 0), *corners, (0, 0)]])
    parts, photos, targets = [make_nodes(BEND, points[0]), make_nodes(SET_OUT, points[0])], [], []

    def aim(eye, yaw, **fields):
        xy, name = eye[:2] + 120 * np.array([np.sin(yaw), np.cos(yaw)]), f"T{len(photos) + 1}"
        pitch = np.arctan2(hills(*xy) + 1 - eye[2], 120)
        parts.append(make_nodes(PHOTO, eye, yaw=yaw, pitch=pitch, photo=len(photos), **fields))
        photos.append(Photo(1, 1, 0, (0, 0), 0, 0, 0, FOV_DEG, (name,)))
        targets.append(Target(name, lonlat(frame, xy), altitude_m=hills(*xy) + 1, seen=True))

    for start, end in pairwise(points[:-1]):
        length_m, course = np.linalg.norm(end - start), np.arctan2(*(end - start)[:2])
        for along_m in np.arange(spacing_m, length_m - 10, spacing_m):
            side = np.pi / 2 if len(photos) % 2 else -np.pi / 2
            aim(start + (end - start) * along_m / length_m, course + side)
        parts.append(make_nodes(BEND, end))
    aim(points[-2], np.pi / 4, hovers=True)
    parts.append(make_nodes(BEND, points[-1]))
    model = FlightModel.of(settings.aircraft[0], settings, frame)
    blank = Sortie(1, 1, np.empty((0, 2)), np.empty(0), np.empty(0), "Base")
    flown = model.fly(model.time(join_nodes(parts), (pad, pad)), blank, photos)
    return assembled(terrain, [(flown.sortie, flown.photos, targets)])


def grid(terrain, lanes, length_m, spacing_m=25):
    """One sortie of level lanes 50 m apart, with photos on the move."""
    frame, half_m = terrain.frame, length_m / 2
    ends = [(x * (-1) ** i, 50 * i - 25 * lanes) for i in range(lanes) for x in (-half_m, half_m)]
    xy = np.array([(0, 0), (0, 0), *ends, (0, 0), (0, 0)])
    altitudes_m = np.array([500, *[590] * (len(xy) - 2), 500.0])
    times_s = np.cumsum([0, 25, *np.hypot(*np.diff(xy[1:-1], axis=0).T) / 12, 30])
    runs = tuple(Lane(first, first + 1, spacing_m) for first in range(2, 2 + 2 * lanes, 2))
    photos = []
    for first, last, _ in runs:
        count = int(length_m // spacing_m) + 1
        positions = frame.to_lonlat(np.linspace(xy[first], xy[last], count)).tolist()
        for time_s, at in zip(np.linspace(*times_s[[first, last]], count), positions, strict=True):
            photos.append(Photo(1, 1, time_s, tuple(at), 590, 90, -90, FOV_DEG, on_the_move=True))
    sortie = Sortie(1, 1, frame.to_lonlat(xy), altitudes_m, times_s, "Base", runs)
    area = Place("area", "Field", frame.unproject(shapely.MultiPoint(ends).envelope))
    return assembled(terrain, [(sortie, photos, [])], places=[area])
