"""Open the terrain and the surface model of a request, compare them, and describe them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from missions.errors import InputError
from missions.settings.request import Request
from terrain import Terrain
from terrain.metadata import compare_datums

_COARSEST_CELL_M = 2000.0


def open_rasters(request: Request) -> tuple[Terrain, Terrain]:
    """Return the surface and the ground, which are one object where one raster is given."""
    ground = _open(request, request.terrain or request.surface)
    both = request.terrain and request.surface
    return _open(request, request.surface) if both else ground, ground


def warn_of_datums(terrains: Sequence[Terrain]) -> list[str]:
    """Return warnings about vertical datums that differ, or that count from the ellipsoid."""
    warnings = compare_datums((terrain, terrain.metadata.vertical_datum) for terrain in terrains)
    if named := [terrain for terrain in terrains if terrain.metadata.is_ellipsoidal]:
        warnings.append(
            f"{named[0]} counts its heights from the ellipsoid, up to 100 m from sea level. "
            "Heights above take-off hold, but the absolute altitudes of the KML and of the home "
            "position are not above sea level, so viewers and ground stations show them wrongly"
        )
    return warnings


def describe_rasters(surface: Terrain, ground: Terrain) -> str:
    """Return a line on the cell size, DSM or bare earth, the unit and the vertical datum."""
    kinds = {
        "surface": "a surface model, so the ceiling is measured from roofs and treetops",
        "bare earth": "bare earth" + ", with no trees or buildings" * (surface is ground),
        None: "not known to hold trees or buildings"
        if surface is ground
        else "taken as bare earth",
    }
    line = _describe(ground, kinds[ground.metadata.model])
    if (level_m := ground.reading.get("water_level")) is not None:
        line += f"; water at {level_m:g} m"
    if surface is not ground:
        line += f". Surface: {_describe(surface, 'with trees and buildings')}"
    return line


def _describe(terrain: Terrain, kind: str) -> str:
    sides = (f"{side:,.0f}" if side >= 9.5 else f"{side:.2g}" for side in terrain.coarsest_cell_m)
    metadata = terrain.metadata
    return (
        f"cells of {' x '.join(dict.fromkeys(sides))} m; {kind}; heights in {metadata.unit}; "
        f"vertical datum {metadata.vertical_datum or 'not declared'}"
    )


def _open(request: Request, paths: Sequence[Any]) -> Terrain:
    terrain = Terrain.open(
        paths,
        request.terrain_crs,
        request.band,
        request.height_unit,
        request.fill_gaps,
        water_level=request.water_level,
        void_zeros=request.void_zeros,
        is_surface=not request.terrain,
    )
    if (cell_m := max(terrain.coarsest_cell_m)) > _COARSEST_CELL_M:
        raise InputError(
            f"{terrain} has cells of {cell_m / 1000:,.0f} km, too coarse to plan on: whole hills "
            "fit between them, so no clearance could be kept. Give a finer raster, or "
            "--terrain copernicus"
        )
    return terrain
