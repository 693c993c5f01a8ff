"""Decide which launch site does what, by routing the region's patches as one coarse problem."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import planner
from missions.motion.model import FlightModel
from missions.read.site import Site
from missions.region.network import Network, read_overview
from missions.region.patches import Patches, Tiles, locate_points, outline_patches, tile_areas
from missions.see.areas import unite_places
from planner.arrays import Bools, Floats, Ints
from terrain import Frame

_SURE_SHARE = 0.8
"""Only the best placed site is given work whose round trip takes more of a battery than this."""
_MOST_SAVED = 0.3
"""Seeing from afar saves at most this share of a leg."""
_ROUNDS = 25


class Shares(NamedTuple):
    """Shares give each piece of work to a launch site, which they name by the row of its pad."""

    of_targets: Ints
    of_waypoints: Ints
    territories: list[shapely.Geometry]
    """Each site photographs the areas on its ground here."""


class _Flyer(NamedTuple):
    model: FlightModel
    home: int

    @property
    def limit_s(self) -> float:
        return self.model.drone.sortie_limit_s / self.model.with_drift(1)

    @property
    def overhead_s(self) -> float:
        model, gate_m = self.model, self.model.settings.min_clearance
        return model.take_off_s(gate_m) + model.halt_s + model.landing_s(gate_m)


def share_work(site: Site, frame: Frame, pads: Floats, homes: Mapping[int, int]) -> Shares:
    """Share the work out. `homes` gives the row of each flying drone's pad, by drone number."""
    if len(pads) == 1:
        counts = len(site.targets), len(site.places_of("waypoint"))
        whole = unite_places(site.places_of("area"), frame).envelope
        return Shares(np.zeros(counts[0], int), np.zeros(counts[1], int), [whole])
    flyers = [
        _Flyer(FlightModel.of(drone, site.settings, frame), homes[drone.number])
        for drone in site.settings.aircraft
        if drone.number in homes
    ]
    tiles = tile_areas(site, frame)
    xy, _ = locate_points(site, frame)
    ground = read_overview(site, frame, pads, np.vstack([xy, tiles.xy]))
    patches = outline_patches(site, ground, tiles, pads, flyers[0].model)
    network = Network(site, ground, pads, patches.xy)
    owners, permitted = _route_patches(site, network, pads, patches, flyers)

    of_points, of_tiles = np.split(patches.of_items, [len(xy)])
    point_owners = owners[of_points]
    loads = tiles.areas_m2 / patches.openness[of_tiles] + 1e-6
    tile_owners = _round_off(tiles.xy, loads, owners[of_tiles], permitted[of_tiles])
    if len(tiles.xy):
        # Whoever photographs the ground passes the points on it anyway.
        distances_m, nearest = KDTree(tiles.xy).query(xy)
        local = tile_owners[nearest]
        follows = (distances_m < tiles.side_m) & permitted[of_points, local]
        point_owners = np.where(follows, local, point_owners)
    territories = [_unite_tiles(tiles, tile_owners == home) for home in range(len(pads))]
    of_targets, of_waypoints = np.split(point_owners, [len(site.targets)])
    return Shares(of_targets, of_waypoints, territories)


def _route_patches(
    site: Site, network: Network, pads: Floats, patches: Patches, flyers: list[_Flyer]
) -> tuple[Ints, Bools]:
    """Return each patch's site, and patches x sites: whether the site might have had it.

    A patch that the routes leave out goes to the best placed site, whose own plan will tell.
    """
    gates, (nodes, off_m) = network.find_nodes(pads)[0], network.find_nodes(patches.xy)
    strains = np.column_stack(
        [
            (network.time_round_trips(f.model, gates[f.home], nodes) + f.overhead_s) / f.limit_s
            for f in flyers
        ]
    )
    able = {own: [f.model.drone.serves(own) for f in flyers] for own in set(patches.needs)}
    serves = np.array([able[own] for own in patches.needs])
    strains[~serves & serves.any(axis=1, keepdims=True)] = np.inf
    allowed = strains <= np.maximum(strains.min(axis=1, keepdims=True), _SURE_SHARE)
    homes = np.array([flyer.home for flyer in flyers])
    owners = homes[strains.argmin(axis=1)]
    is_near = off_m < patches.sight_m + network.spacing_m
    rows = np.flatnonzero(serves.any(axis=1) & is_near & (strains.min(axis=1) < 1))
    if len(rows):
        stops, nearest_m = np.r_[gates, nodes[rows]], np.full(len(owners), np.inf)
        problem = _pose_problem(network, stops, patches, rows, flyers, allowed[rows])
        for vehicle, visited in planner.solve(problem, seed=site.settings.seed).trips:
            for stop in visited:
                seen = rows[problem.covers[[stop]].indices]
                distances_m = np.hypot(*(patches.xy[seen] - patches.xy[rows[stop - len(pads)]]).T)
                nearer = (distances_m < nearest_m[seen]) & allowed[seen, vehicle]
                owners[seen[nearer]], nearest_m[seen[nearer]] = homes[vehicle], distances_m[nearer]
    return owners, allowed @ (homes[:, None] == np.arange(len(pads)))


def _pose_problem(
    network: Network,
    stops: Ints,
    patches: Patches,
    rows: Ints,
    flyers: list[_Flyer],
    allowed: Bools,
) -> planner.Problem:
    """Return the coarse routing problem.

    Its `stops` are the network's nodes for the pads, then for the given `rows` of patches.
    """
    at_pads = np.zeros(len(stops) - len(rows))
    leeway_s, travel = np.r_[at_pads, patches.leeway_s[rows]], {}
    for pace, model in {flyer.model.pace: flyer.model for flyer in flyers}.items():
        times_s = network.time_flights(model, stops)
        saved_s = np.minimum(leeway_s[:, None] + leeway_s, _MOST_SAVED * times_s)
        travel[pace] = planner.Travel(times_s - saved_s)
    vehicles = [
        planner.Vehicle(
            start=flyer.home,
            trips=flyer.model.drone.batteries,
            limit=flyer.limit_s,
            trip_cost=flyer.overhead_s,
            turnaround=flyer.model.drone.swap_s,
            allowed=np.r_[at_pads == 0, own],
            travel=travel[flyer.model.pace],
        )
        for flyer, own in zip(flyers, allowed.T, strict=True)
    ]
    no_covers, model = sparse.csr_array((len(at_pads), len(rows))), flyers[0].model
    return planner.Problem(
        travel[model.pace],
        vehicles,
        covers=sparse.vstack([no_covers, patches.covers[rows][:, rows]]),
        service=np.r_[at_pads, patches.service_s[rows]],
        objective="total" if model.settings.objective == "total" else "makespan",
    )


def _round_off(xy: Floats, loads: Floats, owners: Ints, permitted: Bools) -> Ints:
    """Return owners of the tiles at `xy` that bear the same loads, but in compact territories.

    Routes interleave, and every metre of border is photographed twice. So the ground is dealt
    again as a power diagram about the middles of the shares, whose weights are fitted in turn.
    """
    sites = np.unique(owners)
    if len(sites) < 2:
        return owners
    quotas = np.bincount(owners, loads)[sites]
    middles = np.column_stack([np.bincount(owners, loads * axis)[sites] / quotas for axis in xy.T])
    costs = np.where(permitted[:, sites], cdist(xy, middles, "sqeuclidean"), np.inf)
    rivalled = np.isfinite(costs).sum(axis=1) > 1
    quotas -= np.bincount(owners, loads * ~rivalled)[sites]
    for column in np.tile(np.arange(len(sites)), _ROUNDS):
        rows = np.flatnonzero(rivalled & np.isfinite(costs[:, column]))
        if len(rows):
            behind = costs[rows, column] - np.delete(costs[rows], column, axis=1).min(axis=1)
            order = behind.argsort(kind="stable")
            costs[:, column] -= np.interp(
                quotas[column], loads[rows[order]].cumsum(), behind[order]
            )
    return np.asarray(sites[costs.argmin(axis=1)])


def _unite_tiles(tiles: Tiles, own: Bools) -> shapely.Geometry:
    """Return the union of a site's `own` tiles, by way of strips, which are far fewer."""
    if not own.any():
        return shapely.Polygon()
    y, x = np.unique(np.round(tiles.xy[own, ::-1] / tiles.side_m), axis=0).T
    breaks = (np.diff(x) > 1) | (np.diff(y) != 0)
    first, last = np.r_[True, breaks], np.r_[breaks, True]
    bounds = np.array([x[first] - 0.5, y[first] - 0.5, x[last] + 0.5, y[last] + 0.5])
    return shapely.union_all(shapely.box(*bounds * tiles.side_m))
