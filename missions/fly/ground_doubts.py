"""Warn of what is doubtful about the ground under a plan. Only what the flight meets counts."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from missions.airspace.envelope import Envelope
from missions.airspace.filler import is_walled, measure_rim
from missions.mission import Mission, Reason, positions
from missions.read.site import Site
from missions.wording import counted, listed
from planner.arrays import Floats
from terrain import Ground, Terrain

_STEP_M, _MOST_SAMPLES = 10.0, 20_000
_SUSTAINED = 3
"""A depth counts only if this many samples reach it, so that a pit or a dock does not."""
_HIDDEN_SHARE = 0.55
"""Ground between cells may stand higher than a cell by this share of the cell's rise.

The rise is above the mean of two opposite neighbours. The share was measured by coarsening rasters
of 10 and 30 m to between 30 and 270 m.
"""
_COARSE_M, _FINE_M = 20.0, 10.0
_CELLS_TO_CLEARANCE = 5
_COVER_M, _ROOF_M = 3.0, 15.0
"""What stands this high counts as cover over a pad, and as a roof under the ceiling."""
_BESIDE_M = 20.0
_AROUND = np.column_stack([np.cos(turns := np.arange(8) * np.pi / 4), np.sin(turns)])
_BESIDE = np.vstack([_AROUND * _BESIDE_M / 2, _AROUND * _BESIDE_M])


class _Depression(NamedTuple):
    """A `_Depression` is a box in degrees round dry land or a lake well below sea level."""

    west: float
    south: float
    east: float
    north: float
    lowest_m: float


_DEPRESSIONS = {
    "Dead Sea and Jordan": _Depression(35.1, 30.4, 35.8, 33.0, -450),
    "Caspian": _Depression(44.0, 36.4, 58.0, 50.5, -135),
    "Qattara, Siwa and Faiyum": _Depression(24.5, 28.6, 31.2, 30.5, -135),
    "Turpan": _Depression(88.3, 42.3, 90.2, 43.1, -160),
    "Danakil": _Depression(39.9, 12.9, 41.1, 14.7, -130),
    "Lake Assal": _Depression(42.2, 11.55, 42.5, 11.8, -160),
    "Death Valley": _Depression(-117.3, 35.8, -116.5, 36.8, -90),
    "Salton": _Depression(-116.4, 32.0, -115.2, 33.8, -80),
    "Enriquillo": _Depression(-72.0, 18.3, -71.3, 18.6, -50),
    "San Julián": _Depression(-68.8, -49.8, -68.0, -49.3, -110),
    "Chott Melrhir": _Depression(5.8, 33.7, 8.2, 34.7, -45),
    "Kati Thanda": _Depression(136.5, -29.6, 138.3, -27.7, -20),
    "Low Countries": _Depression(3.3, 51.2, 9.8, 54.0, -8),
}


def doubt_ground(site: Site, mission: Mission, airspace: Envelope) -> Iterator[str]:
    """Yield the warnings on the ground under a mission, the gravest first."""
    paths = [
        np.column_stack([airspace.frame.to_local(sortie.lonlat), sortie.altitudes_m])
        for sortie in mission.sorties
    ]
    if paths:
        track = _sample_paths(paths)
        yield from _doubt_hillshade(site.ground, airspace.ground)
        yield from _doubt_zeros(site, airspace, track)
        yield from _doubt_depth(site, airspace, track)
        yield from _doubt_pads(site, mission, airspace)
        yield from _doubt_cell_size(site, airspace, track)
        yield from _doubt_ceiling(site, airspace, track)
    yield from _explain_cut_off(mission, airspace)


def _sample_paths(paths: list[Floats]) -> Floats:
    """Return points along all the paths, (n, 3), at most 10 m apart unless the paths are long."""
    segments = [pair for path in paths for pair in pairwise(path)]
    runs_m = np.array([np.hypot(*(end - start)[:2]) for start, end in segments])
    counts = np.ceil(runs_m / max(_STEP_M, runs_m.sum() / _MOST_SAMPLES)).astype(int)
    between = (np.linspace(*pair, n, False) for pair, n in zip(segments, counts, strict=True))
    return np.vstack([paths[0][:1], *between])


def _doubt_hillshade(terrain: Terrain, ground: Ground) -> Iterator[str]:
    """Warn if the raster looks like a hillshade rather than heights.

    Level ground under the usual sun, 45° high, is shaded 180 of 255, with dark specks on it. The
    lowest parts of real ground, be they streets or valleys, are smooth.
    """
    cells = ground.arrays.heights
    cells = cells[:: len(cells) // 256 + 1]
    least, usual, most = np.nanpercentile(cells, [0, 50, 100])
    if not (least >= 0 and most <= 255 and abs(usual - 180) < 10):
        return
    steps = np.nan_to_num(np.abs(np.diff(cells)))[cells[:, 1:] < usual - 15]
    if len(steps) > cells.size / 100 and np.median(steps) > 1.5 * ground.cell_m:
        yield (
            f"{terrain} looks like a hillshade, not heights: its values jump about 180, between 0 "
            "and 255; do not fly this plan unless you know that they are heights"
        )


def _doubt_zeros(site: Site, airspace: Envelope, track: Floats) -> Iterator[str]:
    """Warn if the flight passes over cells of exactly 0 that may be filler for missing data.

    Plain filler is already voided. These zeros were kept because they have a shore, or a pad is on
    them.
    """
    if not (airspace.highest(track[:, :2], 0) == 0).any():
        return
    rim_m = measure_rim(site.ground, airspace.frame, airspace.ground.bounds)
    sheer_m = max(site.settings.min_clearance, 1.5 * airspace.ground.cell_m)
    wall_m = np.percentile(rim_m, 90) if len(rim_m) else 0
    if wall_m > sheer_m or is_walled(rim_m):
        yield (
            f"the flight passes over cells of exactly 0 beside ground {wall_m:,.0f} m high. Unless "
            "they are sea under cliffs they are filler, and the drone would hit the real ground; "
            "--void-zeros keeps it off them"
        )


def _doubt_depth(site: Site, airspace: Envelope, track: Floats) -> Iterator[str]:
    """Warn if the flight passes over what may be a sea floor, and no water level is given."""
    settings = site.settings
    if settings.water_level is not None or site.ground.metadata.is_ellipsoidal:
        return
    heights = airspace.highest(track[:, :2], 0)
    lowest_m, lon, lat = np.sort(heights)[:_SUSTAINED][-1], airspace.frame.lon, airspace.frame.lat
    known = (
        d for d in _DEPRESSIONS.values() if d.west <= lon <= d.east and d.south <= lat <= d.north
    )
    dry_m = min((depression.lowest_m for depression in known), default=0)
    if lowest_m < dry_m - min(settings.min_clearance / 3, 10):
        yield (
            f"the flight passes over ground {-np.nanmin(heights):,.0f} m below sea level. If that "
            "is a sea floor, the drone is planned too near the water or under it; give the "
            "water's altitude with --water-level"
        )


def _doubt_pads(site: Site, mission: Mission, airspace: Envelope) -> Iterator[str]:
    """Warn of pads that may be under cover, on a roof or treetop, in mid-air or under water."""
    settings, used = site.settings, {sortie.launch for sortie in mission.sorties}
    for place in (place for place in mission.places_of("launch") if place.name in used):
        xy = airspace.locate([place])
        top_m, ground_m = airspace.highest(xy, 0)[0], airspace.ground.heights(xy)[0]
        if settings.launch_height is not None:
            if (cover_m := top_m - ground_m - settings.launch_height) > _COVER_M:
                yield (
                    f"the surface is {cover_m:.0f} m above the pad of {place.name}, and the drone "
                    "climbs straight through it; take off only if the sky is open there"
                )
            elif -cover_m > settings.min_clearance / 2:
                yield (
                    f"the pad of {place.name} is {-cover_m:.0f} m above all that the rasters show, "
                    "so the flight may not clear what it stands on; a --surface would show that"
                )
        elif (cover_m := top_m - ground_m or _measure_prominence(site, airspace, xy)) > _COVER_M:
            below, pad_m = ("the terrain", 0) if top_m > ground_m else ("its sides", -cover_m)
            yield (
                f"the surface is {cover_m:.0f} m above {below} at {place.name}, and all heights "
                f"count from its top, at {top_m:.0f} m. From a pad on the ground the whole flight "
                f"is {cover_m:.0f} m lower than planned; give the pad's height above the terrain "
                f"with --launch-height ({pad_m:.0f} on the ground)"
            )
        elif settings.water_level is not None:
            yield from _doubt_flooded_pad(site.ground, place.name, positions([place]))


def _doubt_flooded_pad(terrain: Terrain, name: str, lonlat: Floats) -> Iterator[str]:
    """Warn if a pad's ground is more than a metre below the water level."""
    reading = {name: value for name, value in terrain.reading.items() if name != "water_level"}
    dry = Terrain.open(terrain.paths, **reading)
    if (depth_m := (terrain.heights(lonlat) - dry.heights(lonlat))[0]) > 1:
        yield (
            f"{name} lies {depth_m:.0f} m under the --water-level, so all heights count from the "
            f"water, as from a boat; if the pad is on dry land, give --launch-height {-depth_m:.0f}"
        )


def _measure_prominence(site: Site, airspace: Envelope, xy: Floats) -> float:
    """Return how far a fine surface model, given alone, stands above both sides of a place."""
    if not _is_fine_surface(site.ground):
        return 0.0
    sides = airspace.ground.heights(xy + _BESIDE).reshape(2, 2, -1).max(axis=1)
    return float(np.fmax.reduce(airspace.ground.heights(xy)[0] - sides, axis=None, initial=0))


def _doubt_cell_size(site: Site, airspace: Envelope, track: Floats) -> Iterator[str]:
    """Warn if the cells are so coarse that ground between them may use up the clearance."""
    cell_m, clearance_m = max(site.surface.coarsest_cell_m), site.settings.min_clearance
    if cell_m < _COARSE_M:
        return
    heights = airspace.surface.heights
    sides = np.array([heights(track[:, :2] + cell_m * way) for way in _AROUND[::2]])
    rises_m = np.nan_to_num(heights(track[:, :2]) - np.fmin(*(sides[:2] + sides[2:]) / 2))
    hidden_m = _HIDDEN_SHARE * np.percentile(rises_m, 98)
    if hidden_m > 2 / 3 * clearance_m:
        hides = f"about {hidden_m:,.0f} m of rock on the ridges under this flight"
    elif cell_m > _CELLS_TO_CLEARANCE * clearance_m:
        hides = "whole knolls and banks"
    else:
        return
    yield (
        f"a --min-clearance of {clearance_m:g} m is small for cells of {cell_m:,.0f} m, which can "
        f"hide {hides}; raise it, or give a finer raster"
    )


def _doubt_ceiling(site: Site, airspace: Envelope, track: Floats) -> Iterator[str]:
    """Warn if a ceiling measured from roofs and treetops takes the flight far too high."""
    if not _is_fine_surface(site.ground):
        return
    beside = [airspace.ground.heights(track[:, :2] + offset) for offset in _BESIDE]
    above_m = np.fmax.reduce(track[:, 2] - beside, axis=None, initial=0)
    if above_m > site.settings.max_height + _ROOF_M:
        yield (
            "the ceiling is measured from roofs and treetops, as there is only a surface model: "
            f"the flight passes {above_m:.0f} m above ground within {_BESIDE_M:g} m of it. Give "
            "bare earth as --terrain and this raster as --surface, or lower --max-height"
        )


def _is_fine_surface(terrain: Terrain) -> bool:
    return terrain.metadata.model == "surface" and terrain.cell_m <= _FINE_M


def _explain_cut_off(mission: Mission, airspace: Envelope) -> Iterator[str]:
    """Name the targets that no launch site has a straight way to over known ground."""
    pads = airspace.locate(mission.places_of("launch"))
    names = []
    for target in mission.targets:
        if target.reason == Reason.CUT_OFF and target.lonlat:
            ways = (
                shapely.LineString([pad, *airspace.frame.to_local(target.lonlat)]) for pad in pads
            )
            samples = (shapely.get_coordinates(way.segmentize(_STEP_M)) for way in ways)
            if all(np.isnan(airspace.highest(xy, 0)).any() for xy in samples):
                names.append(target.id)
    if names:
        remedy = "; if it is water, give its altitude with --water-level"
        yield (
            f"nodata in the terrain cuts off {counted(len(names), 'target')} ({listed(names)}), as "
            f"nothing flies over unknown ground{remedy * (mission.settings.water_level is None)}"
        )
