import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely import LineString, Point, Polygon

from missions.errors import InputError
from missions.read.layers import read_layer
from missions.read.site import Inputs, read_site
from missions.settings.model import Settings
from missions.settings.request import Request
from terrain import Frame

FRAME = Frame(-103.8, 44.4)
SQUARE = shapely.box(-103.82, 44.41, -103.81, 44.42)


def layer(*shapes, crs=4326, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


def only(site, kind):
    (place,) = site.places_of(kind)
    assert place.geometry.is_valid
    return place


@pytest.mark.parametrize(
    "launch",
    ["44.41, -103.81", "44°24'36\"N 103°48'36\"W", (44.41, -103.81), Point(-103.81, 44.41)],
)
def test_a_launch_site_in_each_form(site, launch):
    found = site(launch=launch)
    assert only(found, "launch").geometry.equals_exact(Point(-103.81, 44.41), 1e-9)
    assert (found.warnings, found.surface is found.ground) == ((), True)


@pytest.mark.parametrize("launch", ["-103.81,44.41", (-103.81, 44.41), Point(44.41, -103.81)])
def test_a_swapped_launch_site_is_used_with_a_warning(site, launch):
    found = site(launch=launch)
    assert only(found, "launch").geometry == Point(-103.81, 44.41)
    assert "swapped" in found.warnings[0]


def test_swapped_columns_are_used_only_if_nothing_else_is_on_the_terrain(site, write):
    found = site(targets=write("t.csv", "lat,lon\n-103.81,44.41"))
    assert found.targets[0].lonlat == (-103.81, 44.41)
    assert "swapped" in found.warnings[0]
    found = site((30.0, 30.04), targets=write("t.csv", "lat,lon\n30.04,30\n30,30.08"))
    assert [target.lonlat for target in found.targets] == [(30, 30.04), (30.08, 30)]


@pytest.mark.parametrize(
    ("launch", "message"),
    [
        ("45,-103.8", r"off the terrain.*latitude 44\.3500 to 44\.4500"),
        (["44.4,-103.8", "45,-103.8"], "off the terrain"),
        (Point(0, 0), "off the terrain"),
        ("44.439,-103.761", "gap.*--fill-gaps"),
        ("144,-103.8", "not on the earth"),
        ("the car park", "not a position; give LAT,LON"),
        ((float("nan"), 1), "not a position"),
        (44.4, "not a position"),
        ("pads.csv", "does not exist"),
        (SQUARE, "takes points"),
    ],
)
def test_a_bad_launch_site(site, launch, message):
    with pytest.raises(InputError, match=message):
        site(launch=launch)


def test_launch_sites_have_unique_names_and_a_drone_each(site, write):
    pads = write("pads.csv", "name,lat,lon\nyard,44.4,-103.8\nyard,44.41,-103.8\nfar,45,-103")
    launch = [pads, "44.42,-103.8"]
    found = site(launch=launch)
    assert [place.name for place in found.places_of("launch")] == ["yard", "yard-2", "launch 3"]
    assert found.warnings[0].endswith(": far")
    assert found.settings.drones == 3
    assert site(launch=launch, choose_launch=2).settings.drones == 2
    assert site(launch=launch, drones=1).settings.drones == 1
    assert site(launch=launch, fleet=[{"count": 5}]).settings.drones == 5
    with pytest.raises(InputError, match="--choose-launch is 4"):
        site(launch=launch, choose_launch=4)


@pytest.mark.parametrize(
    ("header", "height_m"),
    [
        ("height", 100),
        ("AGL (m)", 100),
        ("height_agl_ft", 30.48),
        ("alt", None),
        ("Z", None),
        ("flight height", None),
        ("Height (m AMSL)", None),
    ],
)
def test_heights_come_only_from_a_column_that_is_above_the_ground(site, write, header, height_m):
    found = site(viewpoints=write("v.csv", f"lat,lon,{header}\n44.4,-103.8,100\n44.4,-103.8,"))
    assert [place.height_m for place in found.places_of("viewpoint")] == [height_m, None]
    assert [repr(header) in warning for warning in found.warnings] == [True] * (height_m is None)


def test_a_z_coordinate_is_a_height_only_where_kml_says_so(site, write):
    assert "Z coordinate" in site(waypoints=Point(-103.8, 44.4, 50)).warnings[0]
    point = "<altitudeMode>relativeToGround</altitudeMode><coordinates>-103.8,44.4,50</coordinates>"
    found = site(waypoints=write("w.kml", f"<Placemark><Point>{point}</Point></Placemark>"))
    assert (only(found, "waypoint").height_m, found.warnings) == (50, ())


@pytest.mark.parametrize(
    "shape", [Point(-103.8, 44.4), LineString([(-103.8, 44.4), (-103.79, 44.41), (-103.77, 44.4)])]
)
@pytest.mark.parametrize(
    "radius", [{"radius": [500]}, {"Radius (km)": [0.5]}, {"radius": ["0,5 km"]}, {}]
)
def test_a_radius_is_true_metres_and_never_cut(site, shape, radius):
    found = site(no_fly=layer(shape, **radius), no_fly_radius=90 if radius else 500)
    outline = FRAME.project(only(found, "no_fly").geometry).boundary
    centre = FRAME.project(shape.segmentize(0.001))
    assert 500 <= centre.distance(outline) < 502


def test_a_radius_that_the_flag_overrules_is_named(site):
    found = site(no_fly=layer(Point(-103.8, 44.4), safety_radius=[900]), no_fly_radius=50)
    assert "'safety_radius' is not used" in found.warnings[0]


def test_a_keep_in_circle_stays_within_its_radius(site):
    circle = only(site(keep_in=layer(Point(-103.8, 44.4), radius=[500])), "keep_in").geometry
    assert np.hypot(*FRAME.to_local(circle.exterior.coords).T).max() == pytest.approx(500)


def test_holes_and_parts_are_kept(site):
    shape = shapely.box(-103.83, 44.4, -103.8, 44.43) - SQUARE | shapely.box(
        -103.79, 44.4, -103.78, 44.41
    )
    zone = only(site(no_fly=layer(shape).to_crs(3857)), "no_fly").geometry
    assert zone.symmetric_difference(shape).area < 1e-12


def test_long_edges_stay_where_their_own_crs_puts_them(site):
    zone = only(site(no_fly=layer(shapely.box(560e3, 4917e3, 640e3, 4930e3), crs=32613)), "no_fly")
    edge = gpd.GeoSeries(shapely.points(np.linspace(560e3, 640e3, 77), 4917e3), crs=32613)
    outline = FRAME.project(zone.geometry).boundary
    assert edge.to_crs(FRAME.crs).distance(outline).max() < 0.01


def test_invalid_zones_lose_no_ground(site):
    turns = np.arange(5) * 0.8 * np.pi
    star = Polygon(np.c_[np.sin(turns), np.cos(turns)] * 0.01 + (-103.8, 44.4))
    assert only(site(no_fly=star), "no_fly").geometry.contains(Point(-103.8, 44.4))
    moved = shapely.box(-103.815, 44.415, -103.805, 44.425)
    overlapping = only(site(no_fly=shapely.MultiPolygon([SQUARE, moved])), "no_fly").geometry
    assert overlapping.area == pytest.approx(1.75e-4)
    twice = only(site(no_fly=shapely.MultiPolygon([SQUARE, SQUARE])), "no_fly").geometry
    assert twice.area == pytest.approx(1e-4)


@pytest.mark.parametrize(
    ("zones", "message"),
    [
        (layer(SQUARE, Point(-103.8, 44.4)), "row 2: .*--no-fly-radius"),
        (layer(Polygon([(-103.8, 44.4), (-103.7, 44.4), (-103.75, 44.4)])), "needs a radius"),
        (layer(Point(-103.8, 44.4), radius=[0]), "radius above 0"),
        (layer(Point(-103.8, 44.4), radius=["wide"]), "'wide' is not a number"),
        (layer(Point(-103.8, 44.4), radius=[1e9]), "too large"),
        (layer(SQUARE, None), "row 2: a zone cannot be read"),
        (layer(SQUARE, shapely.box(0, 0, 1, 95)), "row 2: a zone cannot be read"),
        (layer(shapely.box(-179, -80, 0, 80)).to_crs(3857), "row 1, has .* degrees across"),
        (layer(), "holds nothing"),
    ],
)
def test_a_zone_that_cannot_be_read_stops_the_run(site, zones, message):
    with pytest.raises(InputError, match=message):
        site(no_fly=zones)


def test_empty_and_distant_zones_are_left_out_aloud(site):
    found = site(no_fly=layer(SQUARE, Polygon(), shapely.box(5, 5, 6, 6)))
    assert only(found, "no_fly").geometry.equals(SQUARE)
    assert ["row 2" in found.warnings[0], "1 of 2" in found.warnings[1]] == [True, True]
    assert "wholly off the terrain" in site(no_fly=shapely.box(5, 5, 6, 6)).warnings[0]
    with pytest.raises(InputError, match="wholly off the terrain"):
        site(keep_in=shapely.box(5, 5, 6, 6))


@pytest.mark.parametrize("crs", [4326, 32760])
def test_shapes_across_the_antimeridian_stay_whole(site, crs):
    square = Polygon([(179.99, -17.01), (-179.99, -17.01), (-179.99, -17), (179.99, -17)])
    shapes = layer(square).to_crs(crs)
    circle = layer(Point(-179.999, -17), radius=[500])
    found = site((180.0, -17.0), no_fly=[shapes, circle], targets=shapes)
    areas = [Frame(180, -17).project(zone.geometry).area for zone in found.places_of("no_fly")]
    assert areas == pytest.approx([2130 * 1107, np.pi * 500**2], rel=0.01)
    assert np.abs(found.targets[0].lonlat) == pytest.approx([180, 17.005])
    assert found.warnings == ()


@pytest.mark.parametrize("lat", [0.0, 78.0])
def test_a_corridor_is_as_wide_at_any_latitude(site, geod, lat):
    line = LineString([(15, lat - 0.01), (15, lat + 0.01)])
    west, _, east, _ = only(site((15.0, lat), corridor=line, width=60), "area").geometry.bounds
    assert geod.inv(west, lat, east, lat)[2] == pytest.approx(60, rel=0.005)


def test_priority_weighs_the_layers_that_have_its_column(site):
    given = {"targets": Point(-103.8, 44.4), "area": layer(SQUARE, Risk=[4])}
    found = site(**given, priority="risk")
    assert (only(found, "area").weight, found.targets[0].weight) == (4, 1)
    assert "--targets has no column 'risk'" in found.warnings[0]
    with pytest.raises(InputError, match=r"--priority.*did you mean 'Risk'"):
        site(**given, priority="rsik")


def test_sample_names_its_column_as_the_layer_does(site):
    targets = layer(Point(-103.8, 44.4), District=["a"])
    assert site(targets=targets, sample="district = 2").settings.sample == "District=2"
    with pytest.raises(InputError, match=r"--sample.*did you mean 'District'"):
        site(targets=targets, sample="distict=2")


def test_the_wrong_kind_of_shape_names_the_right_flag(site):
    with pytest.raises(InputError, match=r"no polygons.*lines as --corridor"):
        site(area=shapely.LineString(SQUARE.exterior.coords[:3]))
    with pytest.raises(InputError, match=r"no lines.*polygons as --area"):
        site(corridor=SQUARE, width=10)
    assert "row 2: what is not a polygon" in site(area=layer(SQUARE, SQUARE.centroid)).warnings[0]


def test_a_coarse_datum_shift_is_warned_of(site):
    targets = layer(Point(-103.8, 44.4), crs=4267)
    if not read_layer(targets).datum_error_m:
        pytest.skip("PROJ has the grids of NAD27 here")
    assert "more than the --margin of 2 m" in site(targets=targets, margin=2).warnings[0]
    assert site(targets=targets, margin=50).warnings == ()


def test_a_datum_with_no_known_shift_is_warned_of(site):
    targets = layer(Point(-103.8, 44.4), crs="+proj=longlat +ellps=bessel")
    assert "no shift from its datum" in site(targets=targets).warnings[0]


def test_targets_added_to_a_plan_keep_clear_of_its_ids(site):
    inputs = Inputs(Settings(), site().ground)
    points = [Point(-103.8, 44.4)] * 2
    assert [t.id for t in inputs.targets(points, taken=["1", "2"])] == ["3", "4"]
    assert [t.id for t in inputs.targets(layer(*points, id=["a", "b"]), taken=["a"])] == [
        "a-2",
        "b",
    ]


@pytest.mark.parametrize(
    ("folder", "files", "more", "counts"),
    [
        (
            "spearfish",
            {"terrain": "sfdem.tif", "targets": "bugsites.shp", "waypoints": "archsites.shp",
             "no_fly": "restricted.shp", "corridor": "roads.shp"},
            {"launch": "44.39888,-103.785"},
            {"targets": 90, "waypoint": 25, "no_fly": 4, "area": 825},
        ),
        (
            "spearfish",
            {"terrain": "sfdem.tif", "corridor": "streams.shp"},
            {"launch": "44.39888,-103.785"},
            {"targets": 0, "area": 104},
        ),
        (
            "muncie",
            {"terrain": "Terrain30ft.muncie_clip_clip_30ft.tif", "area": "ImpactAreas.shp",
             "targets": "Muncie-SI_CRS2965.shp"},
            {"launch": "40.20141,-85.38968", "height_unit": "us-ft", "width": None},
            {"targets": 682, "area": 4},
        ),
        (
            "porto_alegre",
            {"terrain": "poa_elevation.tif", "targets": "poa_points_of_interest.csv",
             "no_fly": "airfields.kml", "corridor": "main_roads.gpkg"},
            {"launch": "-30.038,-51.2161"},
            {"targets": 15, "no_fly": 6, "area": 530},
        ),
    ],
)  # fmt: skip
def test_the_public_sites_as_saved(data, folder, files, more, counts):
    paths = {name: data / "sites" / folder / file for name, file in files.items()}
    found = read_site(Request.of({**paths, "width": 40, **more}))
    assert {
        k: len(found.targets if k == "targets" else found.places_of(k)) for k in counts
    } == counts
    assert all(place.geometry.is_valid for place in found.places)
    assert all(found.ground.contains(target.lonlat) for target in found.targets)
    if files.get("targets", "").endswith(".shp"):
        as_gdal_reads = gpd.read_file(paths["targets"]).to_crs(4326).get_coordinates()
        assert np.abs(as_gdal_reads.to_numpy() - [t.lonlat for t in found.targets]).max() < 1e-9
