from dataclasses import replace

import numpy as np
import pytest
import rasterio
import shapely
from scipy.ndimage import gaussian_filter

from missions.check import windows
from missions.check.faults import Kind, find_faults, lowest_clearance_m
from terrain import Band, Ground


def there_and_back(x, y=0, altitude=160):
    return [(0, 0, 100), (0, 0, altitude), (x, y, altitude), (0, 0, altitude), (0, 0, 100)]


def test_a_sound_plan_has_no_fault(scene):
    assert scene.faults() == []


def test_a_plan_with_no_sorties_needs_no_terrain(scene):
    scene.sorties, scene.photos = [], []
    scene.targets = [scene.target("a", 540, 0, seen=False, reason="hidden")]
    assert find_faults(scene.mission()) == []


@pytest.mark.parametrize(
    ("altitude", "kinds"),
    [(129.96, set()), (129.9, {Kind.TOO_LOW}), (220.04, set()), (220.1, {Kind.TOO_HIGH})],
)
def test_floor_and_ceiling_hold_to_five_centimetres(scene, altitude, kinds):
    scene.fly(there_and_back(300, altitude=altitude))
    assert scene.kinds() == kinds


def test_a_mast_between_vertices_is_found_and_placed(scene):
    scene.set_cell(250, 0, 131)
    out, back = scene.faults()
    assert (out.kind, out.where) == (Kind.TOO_LOW, "sortie 1/1, segment 2")
    assert back.where == "sortie 1/1, segment 4"
    assert scene.frame.to_local(out.lonlat)[0] == pytest.approx([250, 0], abs=11)
    assert str(out).startswith("too low: sortie 1/1, segment 2 at 60.0000")
    assert str(out).endswith("29.0 m clear, not 30 m")


@pytest.mark.parametrize(("margin", "kinds"), [(10, set()), (11, {Kind.TOO_LOW})])
def test_the_floor_counts_ground_within_the_margin(scene, margin, kinds):
    scene.set_cell(250, 20, 1000)
    scene.settings = {"margin": margin}
    assert scene.kinds() == kinds


def test_a_pit_between_samples_breaks_the_ceiling(scene):
    scene.fly(there_and_back(333))
    scene.set_cell(250, 0, 39.8)
    faults = scene.faults()
    assert {fault.kind for fault in faults} == {Kind.TOO_HIGH}
    assert faults[0].detail.startswith("120.2 m")


@pytest.mark.parametrize(
    ("y", "margin", "faulty"), [(0, 0, True), (20, 10, False), (20, 11, True), (10, 10, True)]
)
def test_unknown_ground_is_kept_clear_of(scene, y, margin, faulty):
    scene.set_cell(250, y, np.nan)
    scene.settings = {"margin": margin}
    assert scene.kinds() == ({Kind.UNKNOWN_GROUND} if faulty else set())


def test_a_vertex_moved_to_another_continent_is_a_fault(scene):
    scene.fly(there_and_back(5e6))
    assert scene.kinds() == {Kind.UNKNOWN_GROUND, Kind.BATTERY}


def test_the_surface_sets_the_floor_and_the_ground_the_ceiling(scene):
    bare = scene.ground()
    scene.set_cell(250, 0, 195)
    for altitude, kind in [(219, Kind.TOO_LOW), (226, Kind.TOO_HIGH)]:
        scene.fly(there_and_back(480, altitude=altitude))
        assert {f.kind for f in find_faults(scene.mission(), scene.ground(), bare)} == {kind}


@pytest.mark.parametrize(
    ("path", "kinds"),
    [
        ([(0, 0, 103), *there_and_back(99)[1:]], {Kind.NOT_ON_GROUND}),
        ([*there_and_back(99)[:-1], (0, 0, 140)], {Kind.NOT_ON_GROUND}),
        ([*there_and_back(99)[:3], (99, 0, 100)], {Kind.LAUNCH_SITE}),
        ([(0, 0, 100), *there_and_back(99)[2:]], {Kind.NOT_VERTICAL, Kind.TOO_LOW}),
        ([*there_and_back(99)[:3], (0, 0, 100)], {Kind.NOT_VERTICAL, Kind.TOO_LOW}),
        ([(0, 0, 100), (0, 0, 80), *there_and_back(99)[1:]], {Kind.TOO_LOW}),
        ([*there_and_back(99), *there_and_back(99)[1:]], {Kind.TOO_LOW}),
        ([(0, 0, 100), (0, 0, 150), (0, 0, 100)], set()),
        ([(0, 0, 100), (0, 0, 120), (0, 0, 100)], {Kind.TOO_LOW}),
        ([(0, 0, 100), (0, 0, 230), (0, 0, 100)], {Kind.TOO_HIGH}),
    ],
)
def test_take_off_and_landing(scene, path, kinds):
    scene.fly(path)
    assert scene.kinds() == kinds


@pytest.mark.parametrize("pin", ["other", 2])
def test_a_drone_keeps_to_its_own_launch_site(scene, pin):
    scene.places.append(scene.place("launch", "other", shapely.Point(0, 500)))
    scene.settings = {"fleet": [{"launch": pin}]}
    assert scene.kinds() == {Kind.LAUNCH_SITE}


def test_no_more_launch_sites_are_used_than_were_to_be_chosen(scene):
    scene.places.append(scene.place("launch", "other", shapely.Point(0, 500)))
    scene.fly([(0, 0, 100), (0, 0, 160), (0, 500, 160), (0, 500, 100)], launch="other")
    assert scene.faults() == []
    scene.settings = {"choose_launch": 1}
    assert scene.kinds() == {Kind.LAUNCH_SITE}


@pytest.mark.parametrize(
    ("zone", "faulty"),
    [
        (shapely.box(200, -300, 200.01, 300), True),
        (shapely.box(200, 9.9, 220, 50), True),
        (shapely.box(200, 9.96, 220, 50), False),
        (shapely.box(-900, -900, 900, 900), True),
        (shapely.box(-900, -900, 900, 900) - shapely.box(-11, -11, 491, 11), False),
    ],
)
def test_no_fly_zones(scene, zone, faulty):
    scene.places.append(scene.place("no_fly", "range", zone.segmentize(100)))
    assert scene.kinds() == ({Kind.NO_FLY} if faulty else set())
    assert all("'range'" in fault.detail for fault in scene.faults())


@pytest.mark.parametrize(
    ("boxes", "faulty"),
    [
        ([(-11, -11, 491, 11)], False),
        ([(-11, -11, 489, 11)], True),
        ([(-50, -50, 300, 50)], True),
        ([(600, 600, 700, 700)], True),
        ([(-50, -50, 200, 50), (200, -90, 600, 90)], False),
        ([(-50, -50, 200, 50), (201, -90, 600, 90)], True),
    ],
)
def test_keep_in(scene, boxes, faulty):
    scene.places += [scene.place("keep_in", "site", shapely.box(*box)) for box in boxes]
    assert scene.kinds() == ({Kind.KEEP_IN} if faulty else set())


@pytest.mark.parametrize(
    ("at", "more", "faulty"),
    [
        ((200, 0), {}, False),
        ((200, 0), {"altitude_m": 160}, False),
        ((200, 0), {"altitude_m": 170}, True),
        ((200, 2), {}, True),
        ((200, 2), {"reason": "inside a no-fly zone"}, False),
    ],
)
def test_waypoints_are_visited(scene, at, more, faulty):
    scene.places.append(scene.place("waypoint", "gate", shapely.Point(at), **more))
    assert scene.kinds() == ({Kind.WAYPOINT} if faulty else set())


def test_malformed_sorties_are_faults(scene):
    (sound,) = scene.sorties
    scene.sorties = [sound, sound]
    assert scene.kinds() == {Kind.MALFORMED}
    scene.sorties = [replace(sound, altitudes_m=sound.altitudes_m * np.nan)]
    assert scene.kinds() == {Kind.MALFORMED, Kind.FALSELY_SEEN}


@pytest.mark.parametrize("shared_cells", [0, 10**9])
def test_an_edited_path_is_judged_outside_the_recorded_window(
    scene, tmp_path, monkeypatch, shared_cells
):
    monkeypatch.setattr(windows, "_SHARED_CELLS", shared_cells)
    scene.set_cell(0, 700, 150)
    grid = {
        "crs": scene.frame.crs.to_wkt(),
        "transform": rasterio.Affine(10, 0, -1005, 0, -10, 1005),
    }
    with rasterio.open(
        tmp_path / "dem.tif", "w", "GTiff", 201, 201, 1, dtype="float32", **grid
    ) as file:
        file.write(scene.heights, 1)

    def kinds():
        return {fault.kind for fault in find_faults(scene.mission([tmp_path / "dem.tif"]))}

    assert kinds() == set()
    for y, expected in [(-900, set()), (900, {Kind.TOO_LOW}), (-1100, {Kind.UNKNOWN_GROUND})]:
        scene.fly(there_and_back(0, y))
        assert kinds() == expected
    scene.fly(np.add(there_and_back(50), (5000, 0, 0)))
    assert kinds() == {Kind.UNKNOWN_GROUND, Kind.LAUNCH_SITE}


def rough_ground(scene, rng, cell_m):
    hills = gaussian_filter(rng.normal(size=(200, 200)), 12)
    heights = hills / hills.std() * cell_m * 3 + (rng.random((200, 200)) < 0.02) * 25
    return Ground.from_array(heights, cell_m, (-100 * cell_m, -100 * cell_m), scene.frame)


@pytest.mark.parametrize(("cell_m", "margin"), [(2, 10), (10, 0), (10, 60), (30, 10)])
def test_no_profile_of_the_band_is_faulted_even_after_rounding(scene, cell_m, margin):
    rng = np.random.default_rng(cell_m)
    ground, flown = rough_ground(scene, rng, cell_m), 0
    band = Band(ground, ground, 30, 120, margin)
    scene.settings = {"margin": margin}
    for _ in range(12):
        xy = rng.uniform(-80 * cell_m, 80 * cell_m, (2, 2))
        ends = np.c_[xy, np.choose(rng.integers(2, size=2), band.limits(xy))]
        if (leg := band.profile(*ends)) is not None:
            pads = np.c_[xy, ground.heights(xy)]
            scene.fly(np.r_[pads[:1], leg, pads[1:]].round(3))
            scene.places = [scene.place("launch", "pad", shapely.Point(at)) for at in xy]
            assert find_faults(scene.mission(), ground) == []
            flown += 1
    assert flown >= 6


@pytest.mark.parametrize("seed", range(6))
def test_extremes_agree_with_dense_sampling(scene, seed):
    rng = np.random.default_rng(seed)
    ground = rough_ground(scene, rng, 2)
    a, b = np.c_[rng.uniform(-150, 150, (2, 2)), rng.uniform(70, 110, 2)]
    dense = np.linspace(a, b, 20_000)
    lowest = (dense[:, 2] - ground.highest(dense[:, :2], 9.95 / 1.02)).min()
    highest = (dense[:, 2] - ground.heights(dense[:, :2])).max()
    scene.fly([a, b], charge=1.0)
    assert lowest_clearance_m(scene.sorties[0], ground, scene.frame, 10) == pytest.approx(
        lowest, abs=0.1
    )
    for spare, expected in [(0, set()), (-0.2, {Kind.TOO_LOW, Kind.TOO_HIGH})]:
        scene.settings = {"min_clearance": lowest - spare, "max_height": highest + spare}
        kinds = {fault.kind for fault in find_faults(scene.mission(), ground)}
        assert kinds & {Kind.TOO_LOW, Kind.TOO_HIGH} == expected


def test_lowest_clearance_leaves_out_the_climb_and_the_descent(scene):
    scene.set_cell(250, 0, 112)
    assert lowest_clearance_m(scene.sorties[0], scene.ground(), scene.frame, 10) == 48
    scene.set_cell(250, 0, np.nan)
    assert np.isnan(lowest_clearance_m(scene.sorties[0], scene.ground(), scene.frame, 10))
