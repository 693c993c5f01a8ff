"""Read masts, wires and buildings, and stand them on the terrain."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from math import ceil
from typing import NamedTuple

import numpy as np
import shapely

from missions.errors import InputError
from missions.mission import Obstacle, Place, Target
from missions.read.cells import Cells
from missions.read.layer import Feature, Layer
from missions.read.numbers import METRES_PER, quoted
from missions.read.places import ABOVE_GROUND, Places, name_features, require_readable
from missions.read.shapes import (
    fill_outlines,
    is_outline,
    list_loose_parts,
    list_parts,
    project_to_metres,
)
from missions.read.vicinity import METRES_PER_DEGREE, Vicinity
from missions.settings.model import Settings
from missions.wording import listed
from missions.zone import DOUBT_M, Datum
from planner.arrays import Floats
from terrain import Terrain

_HEIGHT = (*ABOVE_GROUND, "obstacleheight", "hgt", "hohe", "hauteur", "altura", "hoogte")
_TOP = ("topamsl", "topmsl", "amsl", "heightamsl", "topelevation", "topaltitude")
_ACCURACY = {
    "sideways": ("horizontalaccuracy", "accuracyhorizontal", "hacc", "accuracy"),
    "upward": ("verticalaccuracy", "accuracyvertical", "vacc"),
}
_FAA_FEET = dict(zip("12345678", (20, 50, 100, 250, 500, 1000, 3038, 6076), strict=True))
"""The FAA's accuracy codes stand for these feet: a digit sideways, and a letter upward."""
_FAA_FEET |= dict(zip("ABCDEFGH", (3, 10, 20, 50, 125, 250, 500, 1000), strict=True))
_FAA_ASSUMED = "5E"
"""An unknown accuracy is taken as these codes, the poorest that are in common use."""
_HIGHEST_M = 10_000.0
_WIDEST_BUILDING_M = 500.0
"""A closed line that spans this much or more is a loop of wire, and not a building."""
_STEEP_FOOTPRINT_M = 30.0
_LEAST_RAISED_M = 2.0
_MOST_SAMPLES_ACROSS = 40


class _Solid(NamedTuple):
    """A `_Solid` is an obstacle as its file gives it, before its top is found from the terrain."""

    name: str
    shape: shapely.Geometry
    height_m: float
    """The height is above the ground. It is 0 if the file gives only the top."""
    radius_m: float = 0.0
    stated_top_m: float = -np.inf
    """The file gives this altitude for the top. It is minus infinity if the file gives none."""
    is_target: bool = False


def read_obstacles(
    layer: Layer, terrain: Terrain, near: Vicinity, height_m: float | None = None
) -> Places:
    """Read obstacles, and refuse any that cannot be read. `height_m` is for those with none."""
    if layer.unread:
        raise InputError(layer.unread[0])
    require_readable(layer, "an obstacle")
    cells, solids, features = Cells(layer), [], []
    is_faa = bool(cells.columns(("agl",)) and cells.columns(("oas", "oasnumber", "latdec")))
    box = near.shape
    for feature, name in name_features(layer, "obstacle"):
        if box.intersects(feature.geometry):
            solid = (_read_faa if is_faa else _read_solid)(cells, feature, name, height_m)
            if terrain.metadata.is_ellipsoidal:
                solid = _allow_for_geoid(cells, solid)
            solids += [solid._replace(shape=shape) for shape in _split_solid(cells, solid, box)]
            features.append(feature)
    places, doubts = _stand_solids(solids, terrain)
    warnings = cells.warnings({solid.name for solid in solids}, features)
    warnings += [f"{layer.name}, {doubt}" for doubt in doubts]
    return Places(places, [*warnings, *layer.lost("so it is left out")])


def are_targets_tall(settings: Settings) -> bool:
    """Return whether targets are so tall that the floor would not keep the margin above them."""
    clear_m = settings.min_clearance - settings.obstacle_margin
    return settings.target_height > max(clear_m, _LEAST_RAISED_M)


def stand_structures(targets: Sequence[Target], terrain: Terrain) -> tuple[list[Target], list[str]]:
    """Return the targets with the altitude of each structure's top, and warnings."""
    solids = {
        index: _Solid(target.id, own.footprint or shapely.Point(target.lonlat), own.height_m)
        for index, target in enumerate(targets)
        if (own := target.structure)
    }
    if not solids:
        return list(targets), []
    (places, doubts), stood = _stand_solids(list(solids.values()), terrain), list(targets)
    for index, place in zip(solids, places, strict=True):
        if (own := targets[index].structure) and place.obstacle:
            own = replace(own, top_m=place.obstacle.tops_m[0])
            stood[index] = replace(targets[index], structure=own)
    return stood, doubts


def make_target_obstacles(
    targets: Sequence[Target], lines: Sequence[Place], settings: Settings, terrain: Terrain
) -> list[Place]:
    """Return an obstacle for each structure and, if they are tall, each other target and line."""
    structures = list(_list_structures(targets, terrain))
    if not are_targets_tall(settings):
        return structures
    flat = [target for target in targets if target.lonlat and not target.structure]
    shapes = [(f"target {target.id}", shapely.Point(target.lonlat)) for target in flat]
    shapes += [(line.name, shape) for line in lines for shape in list_parts(line.geometry, 1)]
    solids = [_Solid(*named, settings.target_height, is_target=True) for named in shapes]
    return [*structures, *filter(_is_on_known_ground, _stand_solids(solids, terrain)[0])]


def _list_structures(targets: Sequence[Target], terrain: Terrain) -> Iterator[Place]:
    """Yield the structures as obstacles, but for those off the terrain.

    One on unknown ground has no top, and so closes every height.
    """
    for target in targets:
        own, lonlat = target.structure, target.lonlat
        if own and lonlat and (own.top_m is not None or terrain.contains([lonlat])[0]):
            obstacle = Obstacle((own.top_m,), own.radius_m, is_target=True)
            for shape in shapely.get_parts(own.footprint or shapely.Point(lonlat)):
                name = f"target {target.id}"
                yield Place("obstacle", name, shape, height_m=own.height_m, obstacle=obstacle)


def _is_on_known_ground(place: Place) -> bool:
    return place.obstacle is not None and set(place.obstacle.tops_m) != {None}


def _read_solid(cells: Cells, feature: Feature, name: str, height_m: float | None) -> _Solid:
    """Read an obstacle's height, top and radius, each enlarged by its stated accuracy."""

    def measure(spellings: Sequence[str]) -> float | None:
        given_m = (cells.height_m(feature, name, column) for column in cells.columns(spellings))
        return max((each for each in given_m if each is not None), default=None)

    own_m, top_m = measure(_HEIGHT), measure(_TOP)
    if not own_m and not top_m:
        if own_m is None and height_m is None:
            raise cells.error(
                feature,
                name,
                "an obstacle needs a height above the ground; give a column height, or give that "
                "of the tallest with --obstacle-height",
            )
        if cells.layer.had_z:
            cells.doubt(name, "the Z coordinate is not used as a height")
        if not (own_m := height_m):
            cells.doubt(name, "a height of 0 may stand for one that is unknown")
    aside_m, up_m = (measure(spellings) or 0.0 for spellings in _ACCURACY.values())
    if (own_m or 0) + up_m > _HIGHEST_M:
        raise cells.error(feature, name, "it is over 10 km high; check its height and unit")
    radius_m = (cells.radius_m(feature, name) or 0) + aside_m
    own_m = 0 if top_m and not own_m else (own_m or 0) + up_m
    return _Solid(name, feature.geometry, own_m, radius_m, (top_m or -np.inf) + up_m)


def _read_faa(cells: Cells, feature: Feature, name: str, height_m: float | None) -> _Solid:
    """Read a row in feet, whose accuracy is a digit for the position and a letter for the top."""
    kind, number = (
        cells.text(feature, ("type", "typecode")),
        cells.text(feature, ("oas", "oasnumber")),
    )
    name = f"{kind.lower()} {number}".strip() if number else name
    column, _ = cells.find(feature, ("agl",))
    if not column:
        return _read_solid(cells, feature, name, height_m)
    code = "".join(cells.text(feature, (c,))[:3] for c in ("accuracy", "horizontal", "vertical"))
    found = [re.search(pattern, code.upper()) for pattern in ("[1-8]", "[A-H]")]
    codes = [match[0] if match else usual for match, usual in zip(found, _FAA_ASSUMED, strict=True)]
    aside_m, up_m = (_FAA_FEET[each] * METRES_PER["ft"] for each in codes)
    if not all(found):
        cells.doubt(name, f"an accuracy that is unknown is taken as the FAA's {_FAA_ASSUMED}")
    top_column, top = cells.find(feature, ("amsl",))
    is_above_sea = top_column and not str(top).startswith("-")
    top_m = cells.length_m(feature, name, top_column, (), "ft") if is_above_sea else -np.inf
    own_m = cells.length_m(feature, name, column, (), "ft")
    return _Solid(name, feature.geometry, own_m + up_m, aside_m, top_m + up_m)


def _allow_for_geoid(cells: Cells, solid: _Solid) -> _Solid:
    """Make a top above the sea safe on ellipsoidal terrain: drop it for a height, or raise it."""
    if solid.height_m or solid.stated_top_m == -np.inf:
        return solid._replace(stated_top_m=-np.inf)
    doubt_m = DOUBT_M[Datum.ELLIPSOID]
    cells.doubt(
        solid.name,
        f"the terrain counts from the ellipsoid and no geoid is known, so its top is raised by "
        f"{doubt_m:g} m; give its height above the ground",
    )
    return solid._replace(stated_top_m=solid.stated_top_m + doubt_m)


def _split_solid(cells: Cells, solid: _Solid, box: shapely.Geometry) -> Iterator[shapely.Geometry]:
    """Yield a solid's masts and prisms, and the stretches of its wires that come into `box`."""
    yield from list_loose_parts(solid.shape, 0)
    yield from list_parts(solid.shape, 2)
    for line in list_parts(solid.shape, 1):
        if is_outline(line):
            if 2 * shapely.minimum_bounding_radius(project_to_metres(line)) < _WIDEST_BUILDING_M:
                yield from list_parts(fill_outlines(line), 2)
                continue
            cells.doubt(solid.name, "a wide closed line is taken as a wire, and not filled")
        spans = shapely.linestrings(list(pairwise(line.coords)))
        for is_near, run in groupby(spans, box.intersects):
            if is_near:
                ends = shapely.get_coordinates(list(run))
                yield shapely.LineString([ends[0], *ends[1::2]])


def _stand_solids(solids: Sequence[_Solid], terrain: Terrain) -> tuple[list[Place], list[str]]:
    """Return the obstacles with the altitudes of their tops, and warnings about them."""
    probes = [_place_probes(solid.shape, terrain.cell_m) for solid in solids]
    lonlat = np.vstack([np.empty((0, 2)), *probes])
    cuts = np.cumsum([len(each) for each in probes], dtype=int)
    heights: list[Floats] = np.split(terrain.heights(lonlat), cuts)
    on_terrain = np.split(terrain.contains(lonlat), cuts)
    places, unknown, partly_known, steep, buried = [], [], [], [], []
    for solid, at, ground_m, inside in zip(solids, probes, heights, on_terrain, strict=False):
        shape = solid.shape
        if isinstance(shape, shapely.LineString):
            supports = _find_supports(shape, at, ground_m, solid.height_m)
            shape, ground_m = shapely.LineString(at[supports]), ground_m[supports]
        elif len(known_m := ground_m[np.isfinite(ground_m)]) and len(ground_m) > 1:
            partly_known += [solid.name] * bool(np.isnan(ground_m[inside]).any())
            steep += [solid.name] * bool(np.ptp(known_m) > _STEEP_FOOTPRINT_M)
            ground_m = known_m.max(keepdims=True)
        else:
            ground_m = ground_m[:1]
        stated_m = solid.stated_top_m if solid.stated_top_m > -np.inf else np.nan
        tops_m = np.fmax(ground_m + solid.height_m, stated_m)
        unknown += [solid.name] * bool(np.isnan(tops_m).any() and inside.any())
        tops = tuple(None if np.isnan(top) else ceil(100 * top) / 100 for top in tops_m.tolist())
        obstacle = Obstacle(tops, round(solid.radius_m, 2), solid.is_target)
        height_m = round(float(np.fmax.reduce(tops_m - ground_m, initial=solid.height_m)), 2)
        buried += [solid.name] * bool(not height_m and (stated_m <= ground_m).all())
        places.append(Place("obstacle", solid.name, shape, height_m=height_m, obstacle=obstacle))
    doubts = {
        "it stands on unknown ground, so every height is closed there": unknown,
        "some of its ground is unknown, so its top stands on the highest known": partly_known,
        "its top is given at or below the ground; check its unit, and the terrain's": buried,
        "its flat top stands on the highest of very uneven ground; cut it up to fly lower": steep,
    }
    named = {doubt: listed(map(quoted, names), 5) for doubt, names in doubts.items()}
    return places, [f"{names}: {doubt}" for doubt, names in named.items() if names]


def _place_probes(shape: shapely.Geometry, cell_m: float) -> Floats:
    """Return where to read the ground: at a mast, along a wire, or round and under a prism."""
    if isinstance(shape, shapely.Point):
        return np.array(shape.coords)
    west, south, east, north = shape.bounds
    step = max(cell_m / 2 / METRES_PER_DEGREE, (east - west + north - south) / _MOST_SAMPLES_ACROSS)
    if isinstance(shape, shapely.LineString):
        step = max(cell_m, 20) / METRES_PER_DEGREE
    edge: Floats = shapely.get_coordinates(shape.segmentize(step))
    if isinstance(shape, shapely.LineString):
        return edge
    lon, lat = np.meshgrid(np.arange(west, east, step), np.arange(south, north, step))
    inside = shapely.contains_xy(shape, lon, lat)
    return np.vstack([edge, np.c_[lon[inside], lat[inside]]])


def _find_supports(
    wire: shapely.LineString, probes: Floats, ground_m: Floats, height_m: float
) -> list[int]:
    """Return the probes that are vertices, and one more wherever a span would be underground."""
    along = np.r_[0, np.hypot(*np.diff(probes, axis=0).T).cumsum()]
    vertices = np.flatnonzero(np.isin(probes @ [1, 1j], np.array(wire.coords) @ [1, 1j])).tolist()
    supports, spans = set(vertices), list(pairwise(vertices))
    while spans:
        ends = list(spans.pop())
        between = slice(ends[0], ends[1] + 1)
        wire_m = np.interp(along[between], along[ends], ground_m[ends] + height_m)
        depths_m = np.nan_to_num(ground_m[between] - wire_m)
        if depths_m.max() > 0.01 and (hill := ends[0] + int(depths_m.argmax())) not in supports:
            supports.add(hill)
            spans += [(ends[0], hill), (hill, ends[1])]
    return sorted(supports)
