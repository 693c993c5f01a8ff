"""Lay the survey patterns: lanes that follow the terrain, photographed at even steps."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import ceil, cos, hypot, pi, radians, sin, tan
from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import grey_opening
from shapely.affinity import translate
from shapely.ops import substring

from missions.airspace.paths import Paths
from missions.airspace.space import Airspace
from missions.errors import InputError
from missions.fleet.bases import Base, group_by_airspace
from missions.mission import Place
from missions.motion.course import SAME_PLACE_M, Course
from missions.motion.lane import LanePlan
from missions.motion.model import FlightModel
from missions.see.areas import HECTARE_M2, shapes_of
from missions.see.lane_layout import Strip, lay_strips
from missions.settings.model import Settings
from planner.arrays import Bools, Floats, Ints

_MOST_LANES = 1200
_BATTERY_SHARE, _FILE_SHARE = 1 / 8, 1 / 4
"""A lane takes at most these shares of a battery and a flight file, so that lanes pack well."""
_HEIGHT_TOLERANCE = 0.03
"""The path may stray by this share of the lanes' height, so as to need few waypoints."""
_WIDEST_ROOF_M = 80.0
"""Lanes pass level over anything narrower than this, if the floor lets them."""
_SHORTEST_M = 5.0
_LINK_STEP_M = 2.0


class LaneGeometry(NamedTuple):
    """A `LaneGeometry` holds the measures of a grid over level ground, in metres."""

    height_m: float
    spacing_m: float
    photo_spacing_m: float
    lead_m: float
    """The middle of a tilted photo lies this far ahead of the drone."""


@dataclass(frozen=True, eq=False)
class Lanes:
    """`Lanes` hold each lane of a survey twice: lane k is path 2k one way and 2k + 1 the other."""

    plans: Sequence[LanePlan]
    """`plans` holds one plan for each path."""
    paths: Paths
    weights: Floats
    """`weights` holds each lane's hectares times their priority, shared among the passes."""
    out_of_link: Sequence[shapely.LineString] = ()
    """`out_of_link` holds the stretches that the link and distance limits leave to no drone."""
    _courses: dict[tuple[FlightModel, int], Course] = field(default_factory=dict)
    _prices: dict[FlightModel, Floats] = field(default_factory=dict)

    def course(self, model: FlightModel, path: int) -> Course:
        """Return the nodes that follow the bend at the start of a path."""
        if (model, path) not in self._courses:
            self._courses[model, path] = model.write_lane(self.plans[path])
        return self._courses[model, path]

    def price(self, model: FlightModel) -> Floats:
        """Return two rows: each path's seconds beyond full speed, and its share of a file.

        A last column of zeros stands for `NO_LANE`.
        """
        if model not in self._prices:
            prices = [model.price_lane(self.course(model, path)) for path in range(len(self.paths))]
            cruise_s = model.paths_s(self.paths.vertices, self.paths.offsets)
            extra_s = np.maximum([price.duration_s for price in prices] - cruise_s, 0)
            shares = [price.load.file_share for price in prices]
            self._prices[model] = np.pad([extra_s, shares], ((0, 0), (0, 1)))
        return self._prices[model]


NO_LANES = Lanes([], Paths.of([]), np.empty(0))


class _Track(NamedTuple):
    """A `_Track` is a lane's way over the ground, before it has heights."""

    line: shapely.LineString
    photo_spacing_m: float
    strip: Strip
    """`strip` is the strip that the lane is a part of."""
    airspace: Airspace
    """`airspace` is the air that the lane is laid in."""


def lay_lanes(
    airspace: Airspace, settings: Settings, areas: Sequence[Place], bases: Sequence[Base]
) -> Lanes:
    """Return the flyable lanes over `areas`, cut short enough to share among sorties and drones."""
    geometry, shapes = lane_geometry(settings), shapes_of(areas, airspace.frame)
    whole = shapely.union_all(shapes)
    length_m = settings.passes * whole.area / geometry.spacing_m
    fair_m = max(length_m / len(bases) / 2, 4 * geometry.height_m)
    cruise_m = _BATTERY_SHARE * min(base.drone.sortie_limit_s * base.drone.speed for base in bases)
    _refuse_too_many(whole, length_m / min(fair_m, cruise_m), length_m)
    strips = lay_strips(areas, geometry.spacing_m, bases[0].model)
    tracks = [track for strip in strips for track in _find_tracks(airspace, strip, geometry)]
    _refuse_too_many(whole, len(tracks), length_m)
    out_of_link: list[shapely.LineString] = []
    if settings.is_tethered:
        tracks, out_of_link = _cut_to_link(tracks, list(group_by_airspace(bases)), geometry)
    kinds = {
        (b.model.pace, b.drone.camera, b.drone.preset, b.drone.sortie_limit_s): b for b in bases
    }
    models = [base.model for base in kinds.values()]
    tracks = [
        piece
        for track in tracks
        for sorties in [_measure_load(track, geometry, models)]
        for piece in _cut(track, ceil(max(sorties, track.line.length / fair_m)))
    ]
    _refuse_too_many(whole, len(tracks), length_m)
    paths = [track.airspace.through([_follow_ground(track, geometry)])[0] for track in tracks]
    flyable = [n for n, path in enumerate(paths) if len(path)]
    plans = [plan for n in flyable for plan in _plan_both_ways(tracks[n], paths[n])]
    grounds = np.array(
        [
            _shift(line, strip.yaw, geometry.lead_m).buffer(strip.width_m / 2, cap_style="flat")
            for line, _, strip, _ in (tracks[n] for n in flyable)
        ],
        object,
    )
    lane, shape = shapely.STRtree(shapes).query(grounds, "intersects")
    shown_m2 = shapely.area(shapely.intersection(grounds[lane], np.array(shapes, object)[shape]))
    worth = shown_m2 / HECTARE_M2 * np.array([area.weight for area in areas])[shape]
    weights = np.bincount(lane, worth, len(flyable)) / settings.passes
    return Lanes(plans, Paths.of([plan.path for plan in plans]), weights, out_of_link)


def lane_geometry(settings: Settings) -> LaneGeometry:
    """Return the height and the spacings of the grid that `settings` ask for.

    The height is the greatest at which all ground is within range of the photo aimed nearest. The
    overlaps hold for the narrowest camera, at the lowest that a lane may stray. They are those of
    photos that look straight down, and a tilt adds to them in the middle of the frame.
    """
    drones, lead = settings.aircraft, tan(radians(settings.lane_tilt_deg))
    side, front = _measure_frame(settings) * (1 - settings.side_overlap, 1 - settings.front_overlap)
    in_range_m = min(drone.range_m for drone in drones) / hypot(1, side / 2, lead + front / 2)
    allowance_m = settings.height_allowance_m
    top_m = min(settings.max_height - allowance_m, in_range_m + settings.target_height)
    if top_m <= settings.min_clearance + allowance_m:
        raise InputError(
            f"lanes would have to fly at {top_m:.0f} m to be in range, below the --min-clearance "
            f"of {settings.min_clearance:g} m; raise --range or --gsd, or lower the floor"
        )
    height_m = top_m * (1 - _HEIGHT_TOLERANCE)
    lowest_m = top_m * (1 - 2 * _HEIGHT_TOLERANCE) - settings.target_height
    lead_m = lead * (height_m - settings.target_height)
    return LaneGeometry(height_m, float(side * lowest_m), _round_down(front * lowest_m), lead_m)


def find_swept_ground(
    settings: Settings, lanes: Iterable[tuple[Floats, float]]
) -> shapely.Geometry:
    """Return the ground that is done when `lanes` have been flown, each a track and a heading.

    Overlap is not kept by ground that is merely in some photo: it takes the lanes themselves, and
    in a crossed grid those of both directions.
    """
    geometry, flown = lane_geometry(settings), list(lanes)
    lines = [_shift(shapely.LineString(track), yaw, geometry.lead_m) for track, yaw in flown]
    strips = shapely.buffer(np.array(lines, object), 0.51 * geometry.spacing_m)
    if settings.passes > 1:
        pairs = shapely.STRtree(strips).query(strips, "intersects")
        turns = np.diff(np.array([yaw for _, yaw in flown])[pairs], axis=0)[0]
        strips = shapely.intersection(*strips[pairs[:, np.sin(turns) ** 2 > 0.5]])
    return shapely.union_all([shapely.Polygon(), *strips])


def _measure_frame(settings: Settings) -> Floats:
    """Return the least width and length of any drone's photo, for each metre of its height."""
    fov = np.radians(np.min([drone.camera.fov_deg for drone in settings.aircraft], axis=0))
    return np.asarray(2 * np.tan(fov / 2))


def _refuse_too_many(whole: shapely.Geometry, count: float, length_m: float) -> None:
    if count > _MOST_LANES:
        raise InputError(
            f"the area of {whole.area / 1e6:,.1f} km² would take about {count:,.0f} lanes, "
            f"{length_m / 1000:,.0f} km in all, and one plan holds {_MOST_LANES:,}; "
            "split it among launch sites with `sightroute sweep`, or lower --side-overlap"
        )


def _find_tracks(airspace: Airspace, strip: Strip, geometry: LaneGeometry) -> Iterator[_Track]:
    """Yield the parts of the way from which a strip is photographed that are open to drones."""
    # Frames that are askew to the track keep their overlap by being closer together.
    across, along = _measure_frame(airspace.settings)
    closer = cos(strip.skew) + along / across * sin(strip.skew)
    spacing_m = _round_down(geometry.photo_spacing_m / closer + 1e-6)
    way = _shift(strip.line, strip.yaw, -geometry.lead_m)
    for line in shapely.get_parts(way.intersection(airspace.open_ground)):
        if line.length >= _SHORTEST_M:
            yield _Track(line, spacing_m, strip, airspace)


def _cut_to_link(
    tracks: Sequence[_Track], airspaces: Sequence[Airspace], geometry: LaneGeometry
) -> tuple[list[_Track], list[shapely.LineString]]:
    """Cut tracks into the longest stretches that one launch site's airspace holds.

    A lane is not lifted out of a shadow, which would coarsen its photos. The stretches that no
    airspace holds are returned second.
    """
    held, out_of_link = [], []
    for track in tracks:
        path = _follow_ground(track, geometry)
        along_m = np.linspace(0, track.line.length, ceil(track.line.length / _LINK_STEP_M) + 1)
        points = _interpolate(path, along_m)
        xy = points[:, :2]
        altitudes_m = np.fmax(points[:, 2], track.airspace.limits(xy)[0])
        holds = np.array([a.in_the_open(xy) & (a.limits(xy)[0] <= altitudes_m) for a in airspaces])
        steps = holds[:, :-1] & holds[:, 1:]
        runs = _find_runs(steps.sum(axis=0, keepdims=True) == 0)
        out_of_link += [substring(track.line, *along_m[run]) for run in runs[:, 1:]]
        while len(runs := _find_runs(steps)):
            owner, first, last = runs[np.diff(runs[:, 1:]).argmax()]
            steps[:, first:last] = False
            if (line := substring(track.line, along_m[first], along_m[last])).length >= _SHORTEST_M:
                held.append(track._replace(line=line, airspace=airspaces[owner]))
    return held, out_of_link


def _find_runs(flags: Bools) -> Ints:
    """Return the row, the first column and the column after the last, for each run of trues."""
    rows, columns = np.nonzero(np.diff(flags, prepend=False, append=False))
    return np.column_stack([rows[::2], columns[::2], columns[1::2]])


def _measure_load(track: _Track, geometry: LaneGeometry, models: Sequence[FlightModel]) -> float:
    """Return a track's load as a multiple of the share of a battery or file allowed to a lane."""
    return max(
        max(
            load.battery_s / model.drone.sortie_limit_s / _BATTERY_SHARE,
            load.file_share / _FILE_SHARE,
        )
        for plan in _plan_both_ways(track, _follow_ground(track, geometry))
        for model in models
        for load in [model.price_lane(model.write_lane(plan)).load]
    )


def _cut(track: _Track, count: int) -> Iterator[_Track]:
    """Yield pieces with whole numbers of photos, so that one runs on evenly into the next."""
    length_m = track.line.length
    photos = ceil(length_m / track.photo_spacing_m)
    if (count := min(count, photos)) == 1:
        yield track
        return
    for ends in pairwise(np.round(np.linspace(0, photos, count + 1)) / photos):
        line = substring(track.line, *ends, normalized=True)
        yield track._replace(line=line, photo_spacing_m=length_m / photos)


def _plan_both_ways(track: _Track, path: Floats) -> Iterator[LanePlan]:
    """Yield the plan of a lane along `path`, and then that of the same lane reversed.

    A camera that looks straight down faces along the lane, and a tilted one as its strip says. A
    tilted camera's lane is thus flown backwards one way, and sees the same ground both ways.
    """
    airspace, settings = track.airspace, track.airspace.settings
    marks_m = np.arange(0, _measure_runs(path)[-1] - SAME_PLACE_M, track.photo_spacing_m)
    for way in (path, path[::-1]):
        eyes = _interpolate(way, marks_m)
        heights_m = eyes[:, 2] - airspace.ground.heights(eyes[:, :2]) - settings.target_height
        yaw = track.strip.yaw
        if not settings.lane_tilt_deg and (way[-1] - way[0])[:2] @ (sin(yaw), cos(yaw)) < 0:
            yaw += pi
        pitch = radians(settings.lane_tilt_deg - 90)
        yield LanePlan(way, eyes, track.photo_spacing_m, yaw, pitch, float(heights_m.min()))


def _follow_ground(track: _Track, geometry: LaneGeometry) -> Floats:
    """Return few points along a track, its bends among them, that keep near the lanes' height."""
    airspace, line, height_m = track.airspace, track.line, geometry.height_m
    step_m = max(airspace.ground.cell_m / 2, _SHORTEST_M)
    corners = shapely.get_coordinates(shapely.remove_repeated_points(line, 10 * SAME_PLACE_M))
    corners_m = _measure_runs(corners)
    spans = [np.linspace(a, b, ceil((b - a) / step_m) + 1) for a, b in pairwise(corners_m)]
    along_m = np.unique(np.concatenate(spans))
    xy = _interpolate(corners, along_m)
    land = _level_roofs(airspace, xy, int(_WIDEST_ROOF_M / step_m) | 1)
    altitudes = np.nan_to_num(np.clip(land + height_m, *airspace.limits(xy)))
    side_views = [shapely.LineString(np.c_[s, altitudes[along_m.searchsorted(s)]]) for s in spans]
    kept_m = shapely.get_coordinates(shapely.simplify(side_views, height_m * _HEIGHT_TOLERANCE))
    kept = np.unique(along_m.searchsorted(kept_m[:, 0]))
    return np.column_stack([xy[kept], altitudes[kept]])


def _level_roofs(airspace: Airspace, xy: Floats, width: int) -> Floats:
    """Return the ground's heights along a line, without what is narrower than `width` points.

    The line is carried on past its ends, or a slope that rises to one would pass for a roof.
    """
    longer = np.pad(xy, ((width, width), (0, 0)), "reflect", reflect_type="odd")
    heights_m = np.nan_to_num(airspace.ground.heights(longer), nan=np.inf, posinf=np.inf)
    return np.asarray(grey_opening(heights_m, width)[width:-width])


def _measure_runs(path: Floats) -> Floats:
    """Return the distance over the ground from the start of a path to each vertex."""
    return np.asarray(np.r_[0, np.hypot(*np.diff(path[:, :2], axis=0).T).cumsum()])


def _interpolate(path: Floats, along_m: Floats) -> Floats:
    vertices_m = _measure_runs(path)
    return np.column_stack([np.interp(along_m, vertices_m, axis) for axis in path.T])


def _shift(line: shapely.LineString, yaw: float, ahead_m: float) -> shapely.LineString:
    return translate(line, ahead_m * sin(yaw), ahead_m * cos(yaw))


def _round_down(spacing_m: float) -> float:
    """Round a spacing down to centimetres, in which flight files hold a trigger's distance."""
    return round(float(spacing_m) - 0.005, 2)
