"""Estimate flying times across a region, from a coarse overview of its terrain."""

from __future__ import annotations

from math import sqrt

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay, KDTree

from missions.airspace.envelope import Envelope, closes_every_height
from missions.motion.model import FlightModel
from missions.read.site import Site
from missions.see.areas import lattice
from planner.arrays import Bools, Floats, Ints
from terrain import Frame, Ground

_LATTICE_NODES = 1200
_ROOM_SHARE = 0.15
_MOST_CELLS = 2**18
_PROBES = np.linspace(0, 1, 6)[1:-1, None, None]
_BLOCKED = 1e5
"""A link over closed or unknown ground costs so many seconds or metres more.

It is finite so that the least bad way can still be told.
"""


def read_overview(site: Site, frame: Frame, pads: Floats, work: Floats) -> Ground:
    """Read the ground round the pads and the work in reach, at half its resolution or less."""
    box = shapely.multipoints(np.vstack([pads, work[find_in_reach(site, pads, work)]])).envelope
    box = box.buffer(site.settings.range + _ROOM_SHARE * box.length / 4).envelope
    cells = min(_MOST_CELLS, 1 + int(box.area / (2 * site.ground.cell_m) ** 2))
    return site.ground.overview(frame, box.bounds, cells)


def find_in_reach(site: Site, pads: Floats, xy: Floats) -> Bools:
    """Return whether each place could be photographed with nothing in the way."""
    settings = site.settings
    reach_m = settings.radius_of_action_m + max(drone.range_m for drone in settings.aircraft)
    return np.asarray(KDTree(pads).query(xy)[0] < reach_m)


class Network:
    """A network links the pads, the work and a lattice. Flights follow the ground along links."""

    def __init__(self, site: Site, ground: Ground, pads: Floats, work: Floats) -> None:
        settings, frame, box = site.settings, ground.frame, shapely.box(*ground.bounds)
        work = work[find_in_reach(site, pads, work)]
        walls = [p for p in site.places if p.kind == "keep_in" or closes_every_height(p)]
        forbidden = Envelope(ground, ground, settings, walls).forbidden

        self.spacing_m = sqrt(box.area / _LATTICE_NODES)
        xy = np.unique(np.vstack([pads, work, lattice(box, self.spacing_m)]).round(), axis=0)
        heights_m, at_pads = ground.heights(xy), KDTree(xy).query(pads)[1]
        # A pad on unknown ground has only blocked links, so its height is of no account.
        heights_m[at_pads] = np.nan_to_num(site.ground.heights(frame.to_lonlat(pads)))
        is_open = np.isfinite(heights_m) & ~shapely.intersects_xy(forbidden, *xy.T)
        is_open[at_pads] = True
        self._open, self._tree = np.flatnonzero(is_open), KDTree(xy[is_open])
        self._points = np.column_stack([xy, heights_m[self.find_nodes(xy)[0]]])

        offsets, neighbours = Delaunay(xy).vertex_neighbor_vertices
        near = sparse.csr_array((np.ones(len(neighbours)), neighbours, offsets), (len(xy),) * 2)
        links = np.array(sparse.triu(near + near @ near, 1).nonzero())
        starts, ends = xy[links]
        probed_m = ground.heights((starts + _PROBES * (ends - starts)).reshape(-1, 2))
        blocked = np.isnan(probed_m).reshape(len(_PROBES), -1).any(axis=0)
        blocked |= shapely.intersects(forbidden, shapely.linestrings(np.stack([starts, ends], 1)))
        self._links, self._blocked = np.hstack([links, links[::-1]]), np.tile(blocked, 2)

    def find_nodes(self, xy: Floats) -> tuple[Ints, Floats]:
        """Return the open node that is nearest to each place, and its distance."""
        distances_m, nearest = self._tree.query(xy)
        return self._open[nearest], distances_m

    def time_flights(self, model: FlightModel, nodes: Ints) -> Floats:
        """Return the time at full speed from each of the `nodes` to each."""
        return np.asarray(dijkstra(self._weigh_links(model), indices=nodes)[:, nodes])

    def time_round_trips(self, model: FlightModel, home: int, nodes: Ints) -> Floats:
        graph = self._weigh_links(model)
        return np.asarray((dijkstra(graph, indices=home) + dijkstra(graph.T, indices=home))[nodes])

    def measure_detours_m(self, pads: Floats, work: Floats) -> Floats:
        """Return work x pads: how much farther it is to go round closed and unknown ground."""
        starts, ends = self._points[self._links, :2]
        lengths_m, shape = np.hypot(*(ends - starts).T), (len(self._points),) * 2
        gates, nodes = self.find_nodes(pads)[0], self.find_nodes(work)[0]
        direct_m, lawful_m = (
            dijkstra(sparse.csr_array((costs, tuple(self._links)), shape), indices=gates)[:, nodes]
            for costs in (lengths_m, lengths_m + _BLOCKED * self._blocked)
        )
        return np.asarray((lawful_m - direct_m).T)

    def _weigh_links(self, model: FlightModel) -> sparse.csr_array:
        starts, ends = self._points[self._links]
        times_s = model.cruise_s(ends - starts) + _BLOCKED * self._blocked
        return sparse.csr_array((times_s, tuple(self._links)), (len(self._points),) * 2)
