"""The `sight` command works out line of sight alone, without a mission."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from missions.cli.plans import AsJson


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def sight(
    terrain: Annotated[list[str], _option("FILE", "Raster, folder of tiles or VRT. May repeat.")],
    out: Annotated[Path, _option("FILE", "A matrix (.npz, .csv) or a viewshed (.tif).")],
    viewpoints: Annotated[str | None, _option("FILE", "Point layer: the matrix's rows.")] = None,
    targets: Annotated[str | None, _option("FILE", "Point layer: the matrix's columns.")] = None,
    viewpoint: Annotated[str | None, _option("LAT,LON", "Where a viewshed is seen from.")] = None,
    height: Annotated[
        float, _option("M", "Viewpoints' height above the ground, unless a column gives it.")
    ] = 120,
    target_height: Annotated[float, _option("M", "Targets' height above the ground.")] = 1,
    max_range: Annotated[float, _option("M", "Longest distance to a target.", "--range")] = 300,
    min_view_angle: Annotated[
        float, _option("DEG", "Least angle below the horizontal; -90 admits all.")
    ] = 20,
    terrain_crs: Annotated[str | None, _option("CRS", "For a raster that has none.")] = None,
    viewpoints_crs: Annotated[str | None, _option("CRS", "For viewpoints that have none.")] = None,
    targets_crs: Annotated[str | None, _option("CRS", "For targets that have none.")] = None,
    id_column: Annotated[str | None, _option("COLUMN", "The targets' ids.")] = None,
    encoding: Annotated[str | None, _option("NAME", "Of the layers' text.")] = None,
    band: Annotated[int | None, _option("N", "The raster's band that holds heights.")] = None,
    height_unit: Annotated[str | None, _option("m|ft|us-ft", "Of the raster's heights.")] = None,
    fill_gaps: Annotated[
        bool, _option(" ", "Close small voids at their highest rim.", "--fill-gaps")
    ] = False,
    void_zeros: Annotated[
        bool, _option(" ", "Take heights of exactly 0 for nodata.", "--void-zeros")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Work out which viewpoints see which targets, or all that one viewpoint sees."""
    from missions.cli.report import report_sight
    from missions.cli.sight_files import View, matrix_file, read_ends, save, viewshed_file
    from missions.errors import InputError
    from terrain import Terrain

    view = View(height, target_height, max_range, min_view_angle)
    raster = Terrain.open(terrain, terrain_crs, band, height_unit, fill_gaps, void_zeros=void_zeros)
    if viewpoints and targets and not viewpoint:
        layers = (viewpoints, viewpoints_crs), (targets, targets_crs)
        result = matrix_file(
            raster, read_ends(raster, *layers, view, id_column, encoding), view, out
        )
    elif viewpoint and not (viewpoints or targets):
        result = viewshed_file(raster, viewpoint, view, out)
    else:
        raise InputError(
            "give --viewpoints FILE and --targets FILE for a matrix, or else --viewpoint LAT,LON "
            "for a viewshed"
        )
    save(result.content, out, inputs=[*raster.paths, viewpoints, targets])
    report_sight(result.line, result.summary, out, [*raster.warnings, *result.warnings], as_json)
