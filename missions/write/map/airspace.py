"""The terrain under the sorties, read in as few windows as memory allows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from missions.barriers import find_limits
from missions.mission import Mission
from missions.write.map.profile import Track
from missions.write.map.sheet import Extent
from planner.arrays import Floats
from terrain import Band, Terrain

_MOST_SHARED_CELLS = 40_000_000
_MOST_BORDER_CELLS = 2000


def bands_round(
    tracks: Sequence[Track], mission: Mission, surface: Terrain, ground: Terrain
) -> Iterator[Band]:
    """For each track, a band that also holds the ground in its photos."""
    if not tracks:
        return
    settings, frame = mission.settings, mission.terrain.frame
    cell_m = min(surface.cell_m, ground.cell_m)
    range_m = max(drone.range_m for drone in settings.aircraft)
    border_m = max(min(range_m, _MOST_BORDER_CELLS * cell_m), 1.1 * settings.margin) + 1

    def band(xy: Floats) -> Band:
        bounds = Extent.around(xy).padded(border_m)
        top = surface.window(frame, bounds)
        bottom = top if ground is surface else ground.window(frame, bounds)
        limits = find_limits(mission.places, settings, frame, shapely.box(*bottom.bounds))
        barriers = [limit.barrier for limit in limits if not limit.barrier.is_wall]
        return Band(
            top, bottom, settings.min_clearance, settings.max_height, settings.margin, barriers
        )

    everywhere = np.vstack([track.xy for track in tracks])
    whole = Extent.around(everywhere).padded(border_m)
    if whole.width * whole.height <= _MOST_SHARED_CELLS * cell_m**2:
        yield from [band(everywhere)] * len(tracks)
    else:
        yield from (band(track.xy) for track in tracks)
