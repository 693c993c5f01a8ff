import numpy as np
import pytest
import shapely

from missions.write.flights.fence import MOST_VERTICES, build_fences
from tests.missions.write.handmade import FRAME, Route, mission_of, place

WORLD = shapely.box(-9e3, -9e3, 9e3, 9e3)


def out_and_back():
    return Route().to(0, 0, 40).to(400, 0, 40).home()


def fenced(route, zones=(), keep_in=(), **facts):
    """The fence and the ground that it allows, having checked what every fence must hold."""
    places = [place("no_fly", f"zone {index}", shape) for index, shape in enumerate(zones)]
    places += [place("keep_in", "boundary", shape) for shape in keep_in]
    mission = mission_of(route, places=places, **facts)
    fence, allowed = build_fences(mission)["1/1"], WORLD
    for ring in fence.rings:
        polygon = shapely.Polygon(FRAME.to_local(ring.lonlat))
        assert polygon.is_valid and not polygon.exterior.is_ccw
        allowed = allowed & polygon if ring.keeps_in else allowed - polygon
    path = shapely.LineString(np.array(route.vertices)[:, :2])
    assert allowed.contains(path.buffer(0.05))
    assert sum(len(ring.lonlat) for ring in fence.rings) <= MOST_VERTICES
    assert sum(ring.keeps_in for ring in fence.rings) <= 1
    left_out = {place.name for place in fence.left_out}
    for index, zone in enumerate(zones):
        assert allowed.intersects(zone) == (f"zone {index}" in left_out)
    if keep_in:
        assert shapely.union_all(keep_in).covers(allowed) == ("boundary" not in left_out)
    return fence, allowed


def test_a_plain_zone_keeps_its_shape():
    zone = shapely.box(100, 10, 200, 90)
    fence, allowed = fenced(out_and_back(), [zone])
    assert [len(ring.lonlat) for ring in fence.rings] == [4]
    assert (WORLD - allowed).hausdorff_distance(zone) < 1


def test_a_detailed_zone_grows_a_little_and_keeps_off_the_path():
    zone = shapely.Point(200, 2010).buffer(2000, quad_segs=500)
    fence, allowed = fenced(out_and_back(), [zone])
    assert not fence.left_out
    assert (WORLD - allowed).area < 1.01 * zone.area
    assert (WORLD - allowed).distance(shapely.LineString([(0, 0), (400, 0)])) > 4.99


def test_a_ragged_shore_of_thousands_of_vertices_is_held():
    angles = np.linspace(0, 2 * np.pi, 3000, endpoint=False)
    radii = 3000 + np.random.default_rng(0).uniform(-20, 0, 3000)
    zone = shapely.Polygon(np.c_[200 + radii * np.cos(angles), 3010 + radii * np.sin(angles)])
    fence, allowed = fenced(out_and_back(), [zone])
    assert not fence.left_out
    assert (WORLD - allowed).area < 1.05 * zone.area


def test_a_flight_in_a_zones_hole_is_kept_in_the_hole():
    ring = shapely.box(-900, -900, 900, 900) - shapely.box(-50, -50, 450, 50)
    fence, _ = fenced(out_and_back(), [ring])
    assert [ring.keeps_in for ring in fence.rings] == [True] and not fence.left_out


def test_a_boundary_of_several_parts_with_a_hole():
    near = shapely.Point(200, 0).buffer(500, quad_segs=60) - shapely.box(100, 30, 200, 90)
    fence, _ = fenced(out_and_back(), keep_in=[near, shapely.box(2000, 0, 2500, 500)])
    assert [ring.keeps_in for ring in fence.rings] == [True, False] and not fence.left_out


def test_of_too_many_zones_the_nearest_are_held_and_the_rest_named():
    zones = [shapely.box(0, 20 + 30 * row, 50, 40 + 30 * row) for row in range(20)]
    fence, _ = fenced(out_and_back(), zones)
    assert [place.name for place in fence.left_out] == [f"zone {row}" for row in range(15, 20)]


def test_limits_that_the_drone_begins_beyond_do_not_trap_it():
    route = Route(start=(400, 0, 40)).home()
    zones = [shapely.box(380, -20, 420, 20), shapely.box(0, 50, 50, 90)]
    fence, _ = fenced(route, zones, [shapely.box(-99, -99, 300, 99)], charge=0.5)
    assert [place.name for place in fence.left_out] == ["boundary", "zone 0"]


def test_a_flight_straight_up_and_down_has_a_fence():
    route = Route().to(0, 0, 40).to(0, 0, 0)
    mission = mission_of(route, places=[place("no_fly", "near", shapely.box(20, 20, 50, 50))])
    assert len(build_fences(mission)["1/1"].rings) == 1


@pytest.mark.parametrize("seed", range(8))
def test_no_fence_blocks_a_path_that_winds_among_ragged_zones(seed):
    rng = np.random.default_rng(seed)
    route = Route().to(0, 0, 40)
    for x, y in rng.uniform(-500, 500, (5, 2)):
        route.to(x, y, 40)
    corridor = shapely.LineString(np.array(route.home().vertices)[:, :2]).buffer(10)
    blobs = [
        shapely.MultiPoint(centre + rng.normal(0, 40, (5, 2))).buffer(45)
        for centre in rng.uniform(-500, 500, (6, 2))
    ]
    keep_in = [corridor.convex_hull.buffer(30)] if seed % 2 else []
    fence, _ = fenced(route, [blob - corridor for blob in blobs], keep_in)
    assert fence.rings
