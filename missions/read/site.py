"""All of a request's inputs, read and checked against one another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, Literal

import numpy as np
import shapely
from shapely.affinity import translate

from missions.errors import InputError
from missions.mission import Place, PlaceKind, Target
from missions.read.columns import missing_column, named_column
from missions.read.launch import read_launch_sites
from missions.read.layer import Layer
from missions.read.layers import read_layer
from missions.read.places import (
    Places,
    read_areas,
    read_corridors,
    read_points,
    read_zones,
    with_unique_names,
)
from missions.read.rasters import doubt_datums, open_rasters
from missions.read.targets import read_targets
from missions.settings.fields import flag
from missions.settings.model import Settings
from missions.settings.request import Request
from planner.arrays import Floats
from terrain import Terrain

_FAR_DEG = 1
"""More than the widest margin, up to latitude 88."""


@dataclass(frozen=True)
class Site:
    """All geometry is 2D, valid and in lon/lat. A shape across the antimeridian passes 180."""

    settings: Settings
    surface: Terrain
    """Blocks sight and sets the floor. It is `ground` itself where one raster is given."""
    ground: Terrain
    targets: tuple[Target, ...]
    places: tuple[Place, ...]
    warnings: tuple[str, ...]

    def places_of(self, kind: PlaceKind) -> list[Place]:
        return [place for place in self.places if place.kind == kind]


@dataclass
class Inputs:
    """Reads layers for one terrain, and gathers the warnings about them."""

    settings: Settings
    terrain: Terrain
    targets_crs: Any = None
    no_fly_crs: Any = None
    encoding: str | None = None
    warnings: list[str] = field(default_factory=list)
    layers: dict[str, Layer] = field(default_factory=dict)
    """The last one read for each input."""

    def layer(self, source: Any, name: str) -> Layer:
        """`name` is the input's, such as "no_fly"."""
        crs = "no_fly_crs" if name in ("no_fly", "keep_in") else "targets_crs"
        layer = self.layers[name] = read_layer(
            source,
            getattr(self, crs),
            flag=flag(name),
            crs_flag=flag(crs),
            encoding=self.encoding,
            terrain=self.terrain,
            as_points=name in ("targets", "launch", "waypoints", "viewpoints"),
        )
        self.warnings += layer.notes
        self.check_datum(layer.name, layer.datum_error_m)
        return layer

    def targets(
        self, source: Any, id_column: str | None = None, taken: Sequence[str] = ()
    ) -> list[Target]:
        """`taken` holds the ids that a plan has already."""
        layer = self.layer(source, "targets")
        targets, warnings = read_targets(layer, self.settings, id_column, taken)
        self.warnings += warnings
        return targets

    def zones(
        self,
        sources: Sequence[Any],
        kind: Literal["no_fly", "keep_in"] = "no_fly",
        radius_m: float | None = None,
    ) -> list[Place]:
        """No-fly zones far from the terrain are left out, so a national file can be given."""
        zones: list[Place] = []
        for source in sources:
            layer = self.layer(source, kind)
            found = self.noted(read_zones(layer, kind, radius_m))
            apart_deg = self._degrees_from_terrain(found)
            if apart_deg.min() > 0:
                message = f"{layer.name} lies wholly off the terrain; check the file and its CRS"
                if kind == "keep_in":
                    raise InputError(message)
                self.warnings.append(message)
            if far := np.count_nonzero(apart_deg > _FAR_DEG):
                self.warnings.append(
                    f"{layer.name}: zones over {_FAR_DEG} degree from the terrain are left out "
                    f"({far} of {len(found)})"
                )
            zones += compress(found, apart_deg <= _FAR_DEG)
        return with_unique_names(zones)

    def noted(self, found: Places) -> list[Place]:
        self.warnings += found.warnings
        return found.places

    def check_datum(self, name: str, error_m: float) -> None:
        if error_m > self.settings.margin:
            self.warnings.append(
                f"{name} may be {error_m:g} m out of place, which is more than the --margin of "
                f"{self.settings.margin:g} m, as PROJ lacks the grid for its datum shift; "
                "install the grid with `pyproj sync`, or widen the margin"
            )

    def _degrees_from_terrain(self, places: Sequence[Place]) -> Floats:
        turns = [[translate(self.terrain.footprint, turn)] for turn in (0, -360, 360)]
        apart: Floats = shapely.distance(turns, [place.geometry for place in places]).min(axis=0)
        return apart


def read_site(request: Request) -> Site:
    surface, ground = open_rasters(request)
    terrains = [ground] if surface is ground else [ground, surface]
    inputs = Inputs(
        request.settings, ground, request.targets_crs, request.no_fly_crs, request.encoding
    )
    inputs.warnings += doubt_datums(terrains)
    for terrain in terrains:
        inputs.warnings += terrain.warnings
        inputs.check_datum(str(terrain), terrain.datum_error_m)
    launch_sites = inputs.noted(
        read_launch_sites(request.launch, terrains, lambda source: inputs.layer(source, "launch"))
    )
    targets = [] if request.targets is None else inputs.targets(request.targets, request.id_column)
    places = [*launch_sites, *_other_places(request, inputs)]
    settings = _with_drones(_with_columns(inputs), launch_sites)
    warnings = tuple(dict.fromkeys(inputs.warnings))
    return Site(settings, surface, ground, tuple(targets), tuple(places), warnings)


def _other_places(request: Request, inputs: Inputs) -> list[Place]:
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


def _with_columns(inputs: Inputs) -> Settings:
    """Checks the columns that the settings name, and spells --sample's as its layer does."""
    settings, layers = inputs.settings, inputs.layers
    if wanted := settings.priority:
        weighed = [layers[name] for name in ("targets", "area", "corridor") if name in layers]
        lacking = [layer for layer in weighed if not named_column(layer.columns, wanted)]
        if weighed and len(lacking) == len(weighed):
            columns = [column for layer in weighed for column in layer.columns]
            raise missing_column(columns, wanted, "--priority", weighed[0].name)
        inputs.warnings += [
            f"{layer.name} has no column {wanted!r}, so its priority is 1" for layer in lacking
        ]
    for name in ("sample", "needs"):
        if getattr(settings, name) and "targets" not in layers:
            raise InputError(f"{flag(name)} names a column of the targets; give --targets too")
    if not settings.sample:
        return settings
    column, _, count = settings.sample.rpartition("=")
    column = layers["targets"].column(column.strip(), "--sample")
    return settings.model_copy(update={"sample": f"{column}={count.strip()}"})


def _with_drones(settings: Settings, launch_sites: Sequence[Place]) -> Settings:
    if (settings.choose_launch or 0) > len(launch_sites):
        raise InputError(
            f"--choose-launch is {settings.choose_launch}, but the launch sites number "
            f"{len(launch_sites)}; choose fewer or give more"
        )
    if settings.fleet or "drones" in settings.model_fields_set:
        return settings
    given = {name: getattr(settings, name) for name in settings.model_fields_set}
    return Settings.of({**given, "drones": settings.choose_launch or len(launch_sites)})
