"""Read all of a request's inputs into a `Site`, and check them against one another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from missions.errors import InputError
from missions.mission import Place, PlaceKind, Target, positions
from missions.read.columns import find_named_column, missing_column_error
from missions.read.launch import read_launch_sites
from missions.read.layer import Layer
from missions.read.layers import read_layer
from missions.read.obstacles import (
    are_targets_tall,
    make_target_obstacles,
    read_obstacles,
    stand_structures,
)
from missions.read.places import (
    Places,
    name_features,
    read_areas,
    read_corridors,
    read_points,
    with_unique_names,
)
from missions.read.rasters import open_rasters, warn_of_datums
from missions.read.roads import read_roads, sample_launch_sites
from missions.read.targets import read_targets
from missions.read.vicinity import Vicinity
from missions.read.zone_effects import allow_for_geoid, judge_zones, require_known, warn_of_effects
from missions.read.zones import ZoneKind, read_zones
from missions.settings.fields import flag
from missions.settings.model import Settings
from missions.settings.request import Reading, Request
from missions.wording import listed
from planner.arrays import Floats
from terrain import Terrain

_FAR_DEG = 1
"""No-fly zones are kept this far round the terrain: past the widest margin, up to latitude 88."""
_SPARE_M = 5000.0
_BORDER_M = 3000.0
"""Airspace and obstacles are read this far beyond the terrain, which is past the widest margin."""
_OFF_TERRAIN = "lies wholly off the terrain; check the file and its CRS"
LIMITS = ("no_fly", "keep_in", "airspace", "obstacles")
"""These inputs limit where drones fly, and take their CRS from --no-fly-crs."""
POINTS = ("targets", "launch", "waypoints", "viewpoints")


@dataclass(frozen=True)
class Site:
    """A `Site` holds everything that a request names, read and checked.

    All geometry is 2D, valid and in lon/lat. A shape across the antimeridian passes 180.
    """

    settings: Settings
    surface: Terrain
    """The DSM blocks sight and sets the floor. It is `ground` itself where one raster is given."""
    ground: Terrain
    targets: tuple[Target, ...]
    places: tuple[Place, ...]
    warnings: tuple[str, ...]
    found_launches: frozenset[str] = frozenset()
    """The launch sites with these names are only candidates, sampled from `--launch-along`."""

    def places_of(self, kind: PlaceKind) -> list[Place]:
        return [place for place in self.places if place.kind == kind]


@dataclass
class Inputs:
    """`Inputs` reads layers for one terrain, and gathers the warnings about them."""

    settings: Settings
    terrain: Terrain
    targets_crs: Any = None
    no_fly_crs: Any = None
    encoding: str | None = None
    warnings: list[str] = field(default_factory=list)
    layers: dict[str, Layer] = field(default_factory=dict)
    """`layers` keeps the last layer that was read for each input."""

    def layer(self, source: Any, name: str, near: Vicinity | None = None) -> Layer:
        """Read a layer for the input called `name`, such as "no_fly"."""
        crs = "no_fly_crs" if name in LIMITS else "targets_crs"
        layer = self.layers[name] = read_layer(
            source,
            getattr(self, crs),
            flag=flag(name),
            crs_flag=flag(crs),
            encoding=self.encoding,
            terrain=self.terrain,
            as_points=name in POINTS,
            near=near,
            straight=name == "obstacles",
        )
        if name not in LIMITS:
            self.warnings += _warn_of_folders(layer)
        self.warnings += layer.notes
        self.check_datum(layer.name, layer.datum_error_m)
        return layer

    def targets(
        self, source: Any, id_column: str | None = None, taken: Sequence[str] = ()
    ) -> list[Target]:
        """Read targets, giving them no id that is `taken` in a plan already."""
        layer = self.layer(source, "targets")
        targets, warnings = read_targets(layer, self.settings, id_column, taken)
        targets, doubts = stand_structures(targets, self.terrain)
        self.warnings += [*warnings, *(f"{layer.name}, {doubt}" for doubt in doubts)]
        return targets

    def zones(
        self,
        sources: Sequence[Any],
        kind: ZoneKind = "no_fly",
        radius_m: float | None = None,
        near: Vicinity | None = None,
    ) -> list[Place]:
        """Read the zones on or beside the terrain, or those `near`, so a national file will do."""
        flown = near or Vicinity(*self.terrain.footprint.bounds)
        near = near or _pad(flown)
        zones: list[Place] = []
        for source in sources:
            layer = self.layer(source, kind, _pad(near))
            found, warnings = read_zones(layer, kind, radius_m, near, flown)
            if kind == "keep_in" and not any(place.kind == kind for place in found) and found:
                raise InputError(f"{layer.name} holds no fence to stay in; give it as --no-fly")
            if not self._touch_terrain([p for p in found if kind != "keep_in" or p.kind == kind]):
                message = f"{layer.name} {_OFF_TERRAIN}"
                if kind == "keep_in":
                    raise InputError(message)
                self.warnings.append(message)
            self.warnings += warnings
            zones += found
        return with_unique_names(zones)

    def obstructions(
        self,
        places: Sequence[Place],
        targets: Sequence[Target],
        airspace: Sequence[Any],
        obstacles: Sequence[Any],
        reading: Reading,
    ) -> list[Place]:
        """Return `places` and the zones and obstacles near them, with each zone's effect set."""
        near = self._find_vicinity(places, targets)
        known = [place for place in places if place.zone]
        added = self.zones(airspace, "airspace", reading.no_fly_radius, near)
        if self.terrain.metadata.is_ellipsoidal:
            added = self.noted(allow_for_geoid(added))
        zones = [*known, *added]
        places = [*(place for place in places if not place.zone), *with_unique_names(zones)]
        for source in obstacles:
            layer = self.layer(source, "obstacles", near)
            found = self.noted(read_obstacles(layer, self.terrain, near, reading.obstacle_height))
            if not self._touch_terrain(found):
                self.warnings.append(f"{layer.name} {_OFF_TERRAIN}")
            places += found
        require_known(self.settings.authorised, places)
        places = judge_zones(places, self.settings, self.terrain)
        self.warnings += warn_of_effects(places, self.settings)
        return places

    def noted(self, found: Places) -> list[Place]:
        """Keep the warnings about some places, and return the places."""
        self.warnings += found.warnings
        return found.places

    def check_datum(self, name: str, error_m: float) -> None:
        """Warn if a datum shift may misplace the input called `name` by more than the margin."""
        if error_m > self.settings.margin:
            self.warnings.append(
                f"{name} may be {error_m:g} m out of place, which is more than the --margin of "
                f"{self.settings.margin:g} m, as PROJ lacks the grid for its datum shift; "
                "install the grid with `pyproj sync`, or widen the margin"
            )

    def _find_vicinity(self, places: Sequence[Place], targets: Sequence[Target]) -> Vicinity:
        """Return the part of the terrain that is near the work, where a replan may yet go."""
        terrain = Vicinity(*self.terrain.footprint.bounds)
        lon, lat = find_work(places, targets).T
        lon, lat = lon[terrain.holds(lon, lat)], lat[terrain.holds(lon, lat)]
        if not len(lon):
            return terrain.widened(_BORDER_M)
        lon = terrain.west + (lon - terrain.west) % 360
        work = Vicinity(lon.min(), lat.min(), lon.max(), lat.max()).widened(
            find_charted_m(self.settings)
        )
        return Vicinity(*(shapely.box(*work) & shapely.box(*terrain)).bounds).widened(_BORDER_M)

    def _touch_terrain(self, places: Sequence[Place]) -> bool:
        turns = [[translate(self.terrain.footprint, turn)] for turn in (0, -360, 360)]
        return bool(places and shapely.intersects(turns, [p.geometry for p in places]).any())


def find_charted_m(settings: Settings) -> float:
    """Return how far from the work zones and obstacles are kept, for a replan's sites."""
    return 2 * settings.radius_of_action_m + _SPARE_M


def find_work(places: Sequence[Place], targets: Sequence[Target]) -> Floats:
    """Return the (n, 2) positions of the launch sites, targets, waypoints and areas' corners."""
    shapes = [place.geometry for place in places if place.kind in ("launch", "waypoint", "area")]
    return np.vstack([shapely.get_coordinates(shapes), *(t.lonlat for t in targets if t.lonlat)])


def _pad(box: Vicinity) -> Vicinity:
    west, south, east, north = np.add(box, (-_FAR_DEG, -_FAR_DEG, _FAR_DEG, _FAR_DEG)).tolist()
    return Vicinity(west, max(south, -90), east, min(north, 90))


def _warn_of_folders(layer: Layer) -> list[str]:
    """Warn if a KML has several folders, as one often holds the work and one the zones."""
    named = list(dict.fromkeys(filter(None, (f.attributes.get("folder") for f in layer.features))))
    if len(named) < 2 or not layer.all_text:
        return []
    return [
        f"{layer.name}: the folders {listed(map(repr, named))} are all read as one layer; "
        f"to use one alone, name it as in {layer.name}:{named[0]}"
    ]


def read_site(request: Request) -> Site:
    """Open the request's rasters, read all of its layers, and gather the warnings."""
    surface, ground = open_rasters(request)
    terrains = [ground] if surface is ground else [ground, surface]
    inputs = Inputs(
        request.settings, ground, request.targets_crs, request.no_fly_crs, request.encoding
    )
    inputs.warnings += warn_of_datums(terrains)
    for terrain in terrains:
        inputs.warnings += terrain.warnings
        inputs.check_datum(str(terrain), terrain.datum_error_m)
    launch_sites = inputs.noted(
        read_launch_sites(request.launch, terrains, lambda source: inputs.layer(source, "launch"))
    )
    targets = [] if request.targets is None else inputs.targets(request.targets, request.id_column)
    places = _read_places(request, inputs)
    found = _find_launch_sites(request, inputs, terrains, places, targets)
    places = [*with_unique_names([*launch_sites, *found]), *places]
    names = frozenset(place.name for place in places[len(launch_sites) :][: len(found)])
    places += _read_roads(request, inputs, places)
    places += _make_work_obstacles(request, inputs, targets)
    places = inputs.obstructions(places, targets, request.airspace, request.obstacles, request)
    settings = _resolve_drones(_resolve_columns(inputs), len(launch_sites), len(found))
    warnings = tuple(dict.fromkeys(inputs.warnings))
    return Site(settings, surface, ground, tuple(targets), tuple(places), warnings, names)


def _read_places(request: Request, inputs: Inputs) -> list[Place]:
    places = inputs.zones(request.no_fly, "no_fly", request.no_fly_radius)
    if request.keep_in is not None:
        places += inputs.zones([request.keep_in], "keep_in", request.no_fly_radius)
    if request.waypoints is not None:
        layer = inputs.layer(request.waypoints, "waypoints")
        places += inputs.noted(read_points(layer, "waypoint"))
    if request.viewpoints is not None:
        layer = inputs.layer(request.viewpoints, "viewpoints")
        places += inputs.noted(read_points(layer, "viewpoint"))
    areas = []
    if request.area is not None:
        areas += inputs.noted(read_areas(inputs.layer(request.area, "area"), request.priority))
    if request.corridor is not None and request.width is not None:
        layer = inputs.layer(request.corridor, "corridor")
        areas += inputs.noted(read_corridors(layer, request.width, request.priority))
    return places + with_unique_names(areas)


def _find_launch_sites(
    request: Request,
    inputs: Inputs,
    terrains: Sequence[Terrain],
    places: Sequence[Place],
    targets: Sequence[Target],
) -> list[Place]:
    if request.launch_along is None:
        return []
    work = [place.geometry for place in places if place.kind in ("waypoint", "area")]
    work += [shapely.Point(target.lonlat) for target in targets if target.lonlat]
    layer = inputs.layer(request.launch_along, "launch_along")
    return inputs.noted(sample_launch_sites(layer, work, terrains))


def _read_roads(request: Request, inputs: Inputs, places: Sequence[Place]) -> list[Place]:
    layer = inputs.layers.get("launch_along")
    if request.roads is not None:
        layer = inputs.layer(request.roads, "roads")
    if layer is None or request.drive_speed is None:
        return []
    pads = positions(place for place in places if place.kind == "launch")
    return inputs.noted(read_roads(layer, pads, required=request.roads is not None))


def _make_work_obstacles(
    request: Request, inputs: Inputs, targets: Sequence[Target]
) -> list[Place]:
    """Return the obstacles that the work itself makes: structures, and tall targets or lines."""
    if not are_targets_tall(inputs.settings):
        return make_target_obstacles(targets, [], inputs.settings, inputs.terrain)
    if request.area is not None:
        inputs.warnings.append(
            "--target-height does not make an --area an obstacle; give what stands on it as "
            "--obstacles or --surface, or raise --min-clearance"
        )
    lines = []
    if request.corridor is not None:
        # A wire hangs from vertex to vertex, so it is read again without the added ones.
        layer = read_layer(
            request.corridor,
            request.targets_crs,
            encoding=request.encoding,
            terrain=inputs.terrain,
            straight=True,
        )
        named = name_features(layer, "corridor")
        lines = [Place("obstacle", name, feature.geometry) for feature, name in named]
    return make_target_obstacles(targets, lines, inputs.settings, inputs.terrain)


def _resolve_columns(inputs: Inputs) -> Settings:
    """Check the columns that the settings name, and spell --sample's as its layer does."""
    settings, layers = inputs.settings, inputs.layers
    if wanted := settings.priority:
        weighed = [layers[name] for name in ("targets", "area", "corridor") if name in layers]
        lacking = [layer for layer in weighed if not find_named_column(layer.columns, wanted)]
        if weighed and len(lacking) == len(weighed):
            columns = [column for layer in weighed for column in layer.columns]
            raise missing_column_error(columns, wanted, "--priority", weighed[0].name)
        inputs.warnings += [
            f"{layer.name} has no column {wanted!r}, so its priority is 1" for layer in lacking
        ]
    for name in ("sample", "needs"):
        if getattr(settings, name) and "targets" not in layers:
            raise InputError(f"{flag(name)} names a column of the targets; give --targets too")
    of_targets = {"structure_height": settings.structure_height, "views": settings.views > 1}
    for name, is_given in {**of_targets, "gsd": isinstance(settings.gsd, str)}.items():
        if is_given and "targets" not in layers:
            raise InputError(f"{flag(name)} {getattr(settings, name)} is for --targets; give some")
    if not settings.sample:
        return settings
    column, _, count = settings.sample.rpartition("=")
    column = layers["targets"].column(column.strip(), "--sample")
    return settings.model_copy(update={"sample": f"{column}={count.strip()}"})


def _resolve_drones(settings: Settings, given_sites: int, found_sites: int) -> Settings:
    """Return the settings with a drone for each launch site that is given or to be chosen.

    Settings that give a fleet or a number of drones keep it.
    """
    if (settings.choose_launch or 0) > given_sites + found_sites:
        raise InputError(
            f"--choose-launch is {settings.choose_launch}, but the launch sites number "
            f"{given_sites + found_sites}; choose fewer or give more"
        )
    if settings.fleet or "drones" in settings.model_fields_set:
        return settings
    given = {name: getattr(settings, name) for name in settings.model_fields_set}
    return Settings.of({**given, "drones": settings.choose_launch or given_sites or 1})
