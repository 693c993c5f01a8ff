"""Tell filler from sea. Warping or clipping a raster with no nodata value leaves zeros behind.

The sea meets most land at a low shore, whereas filler is walled in by ground of any height.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from missions.airspace.window import find_bounds, frame_of
from missions.mission import positions
from missions.read.site import Site
from planner.arrays import Floats
from terrain import Frame, Terrain

_WALL_M = 15.0
"""Zeros are filler if three quarters of their rim is higher than this."""
_CLIFF_M = 150.0
"""The rim must be this high where zeros are likely meant: if nodata is tagged or there is water."""


def avoid_filler(site: Site) -> Site:
    """Return the site with heights of 0 as nodata, if they are plainly filler and hold no pad."""
    terrains = list(dict.fromkeys([site.surface, site.ground]))
    if not any(_holds_filler(terrain, site) for terrain in terrains):
        return site
    voided = [Terrain.open(t.paths, **{**t.reading, "void_zeros": True}) for t in terrains]
    pads = positions(site.places_of("launch"))
    if any(np.isnan(terrain.heights(pads)).any() for terrain in voided):
        return site
    return replace(site, surface=voided[0], ground=voided[-1])


def measure_rim(terrain: Terrain, frame: Frame, bounds: Sequence[float]) -> Floats:
    """Return the heights of the cells that adjoin cells of exactly 0."""
    rims = [np.empty(0)]
    for cells in terrain.sample_cells(frame, bounds):
        if (zero := cells == 0).any():
            padded = np.pad(zero, 1)
            beside = padded[:-2, 1:-1] | padded[2:, 1:-1] | padded[1:-1, :-2] | padded[1:-1, 2:]
            rims.append(cells[beside & ~zero & np.isfinite(cells)])
    return np.concatenate(rims)


def is_walled(rim_m: Floats, wall_m: float = _WALL_M) -> bool:
    """Tell whether three quarters of the rim round some zeros is higher than `wall_m`."""
    return bool(len(rim_m) and np.percentile(rim_m, 25) > wall_m)


def _holds_filler(terrain: Terrain, site: Site) -> bool:
    rim_m = measure_rim(terrain, frame_of(site), find_bounds(site))
    meant = terrain.metadata.tags_nodata or site.settings.water_level is not None
    return is_walled(rim_m, _CLIFF_M if meant else _WALL_M)
