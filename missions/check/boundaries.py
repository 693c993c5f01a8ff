"""Check no-fly zones and the keep-in boundary, each with the margin."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from missions.check.fault import TOLERANCE_M, Fault, Kind
from missions.check.trace import Trace
from missions.mission import Mission, PlaceKind
from planner.arrays import Bools, Floats

EDGE_DEG = 0.0025
"""An edge is straight in lon/lat. One this short is straight in the local frame too."""
_SEAM_M = 0.01
"""Keep-in polygons this close together are one region."""


class Boundaries:
    """`Boundaries` holds a plan's no-fly zones and its keep-in region, in the plan's frame."""

    def __init__(self, mission: Mission) -> None:
        self._margin_m = mission.settings.margin
        self._within_m = max(self._margin_m - TOLERANCE_M, 0.01)
        self._names = [place.name for place in mission.places_of("no_fly")]
        self._zones = _project_places(mission, "no_fly")
        grown = shapely.buffer(_project_places(mission, "keep_in"), _SEAM_M, join_style="mitre")
        self._region = shapely.union_all(grown) if len(grown) else None
        self._boundary = shapely.boundary(self._region)
        shapely.prepare([*self._zones, self._region, self._boundary])

    def check(self, trace: Trace) -> Iterator[Fault]:
        tracks = shapely.STRtree(trace.tracks)
        for zone, segment in tracks.query(self._zones, "dwithin", self._within_m).T.tolist():
            name = repr(self._names[zone])
            yield self._make_margin_fault(Kind.NO_FLY, trace, segment, self._zones[zone], name)
        if self._region is None:
            return
        inside = shapely.covers(self._region, trace.tracks)
        for segment in np.flatnonzero(~inside).tolist():
            outside = trace.tracks[segment].difference(self._region) or trace.tracks[segment]
            at = shapely.get_coordinates(outside)[0]
            yield trace.fault(Kind.KEEP_IN, segment, at)
        if self._margin_m > TOLERANCE_M:
            near = shapely.dwithin(self._boundary, trace.tracks, self._within_m)
            for segment in np.flatnonzero(inside & near).tolist():
                yield self._make_margin_fault(
                    Kind.KEEP_IN, trace, segment, self._boundary, "its edge"
                )

    def find_crossed(self, xy: Floats) -> Bools:
        """Return whether each place is clearly in a no-fly zone, or clearly outside the keep-in."""
        crossed = np.zeros(len(xy), bool)
        for zone in self._zones:
            crossed |= shapely.intersects_xy(zone.buffer(-TOLERANCE_M), *xy.T)
        if self._region is not None:
            crossed |= ~shapely.intersects_xy(self._region.buffer(TOLERANCE_M), *xy.T)
        return crossed

    def _make_margin_fault(
        self, kind: Kind, trace: Trace, segment: int, shape: Any, name: str
    ) -> Fault:
        gap = shapely.shortest_line(trace.tracks[segment], shape)
        detail = f"{gap.length:.1f} m from {name}, not {self._margin_m:g} m"
        at = shapely.get_coordinates(gap)[0]
        return trace.fault(kind, segment, at, detail if gap.length else f"it enters {name}")


def _project_places(mission: Mission, kind: PlaceKind) -> Any:
    shapes = np.array([place.geometry for place in mission.places_of(kind)], object)
    return shapely.make_valid(mission.terrain.frame.project(shapely.segmentize(shapes, EDGE_DEG)))
