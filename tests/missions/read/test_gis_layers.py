import io
import json
import zipfile

import geopandas as gpd
import pandas as pd
import pyproj
import pytest
import shapely
from shapely import LineString, MultiPoint, Point, Polygon

from missions.errors import InputError
from missions.read.layers import read_layer

POSITIONS = [(-103.81, 44.41), (-103.775, 44.425)]
EXPECTED = [("007", pytest.approx(POSITIONS[0])), ("Café", pytest.approx(POSITIONS[1]))]


@pytest.fixture
def table():
    points = gpd.GeoDataFrame(
        {"name": ["007", "Café"]}, geometry=shapely.points(POSITIONS), crs=4326
    )
    return points.to_crs(32613)


@pytest.fixture
def shapefile(table, tmp_path):
    (tmp_path / "shp").mkdir()
    table.to_file(tmp_path / "shp/sites.shp")
    return tmp_path / "shp/sites.shp"


def named(site):
    return [(target.id, target.lonlat) for target in site.targets]


def zipped(members):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return archive.getvalue()


def kml(body):
    return f'<?xml version="1.0"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">{body}</kml>'


def placemark(name, coordinates):
    point = f"<Point><coordinates>{coordinates}</coordinates></Point>"
    return f"<Placemark><name>{name}</name>{point}</Placemark>"


FIRST, SECOND = placemark("007", "-103.81,44.41,0"), placemark("Café", "\n -103.775, 44.425 ")
NESTED = kml(
    f"<Document>{FIRST}<Folder><name>a</name><Folder><name>b</name>{SECOND}</Folder></Folder>"
    "<gx:Tour/></Document>"
)


@pytest.mark.parametrize(
    ("suffix", "driver"),
    [
        (".shp", "ESRI Shapefile"),
        (".gpkg", "GPKG"),
        (".geojson", "GeoJSON"),
        (".geojsonl", "GeoJSONSeq"),
        (".gdb", "OpenFileGDB"),
        (".fgb", "FlatGeobuf"),
        (".kml", "KML"),
        (".kmz", "LIBKML"),
        (".gpx", "GPX"),
    ],
)
def test_formats_as_gdal_writes_them_under_an_awkward_name(site, table, tmp_path, suffix, driver):
    table.to_crs(4326 if driver == "GPX" else 32613).to_file(tmp_path / f"a{suffix}", driver=driver)
    for file in list(tmp_path.glob("a.*")):
        file.rename(file.with_stem("é !#1"))
    found = site(targets=tmp_path / f"é !#1{suffix}")
    assert (sorted(named(found)), found.warnings) == (EXPECTED, ())


def test_a_zipped_shapefile_in_a_sub_folder_with_litter(site, shapefile, write):
    members = {f"x/y/SITES{f.suffix.upper()}": f.read_bytes() for f in shapefile.parent.iterdir()}
    litter = {"__MACOSX/x/y/._SITES.SHP": "junk", "x/.DS_Store": "junk", "README.txt": "Hello"}
    archive = zipped(members | litter)
    assert named(site(targets=write("a.ZIP", archive))) == EXPECTED
    assert named(site(targets=write("b.zip", zipped({"inner.zip": archive})))) == EXPECTED


def test_a_zip_of_several_layers_asks_which(site, write):
    path = write("a.zip", zipped({"x/a.kml": NESTED, "x/b.csv": "lat,lon\n44.4,-103.8"}))
    with pytest.raises(InputError, match=r"choose one of x/a\.kml, x/b\.csv"):
        site(targets=path)
    assert named(site(targets=f"{path}:a")) == named(site(targets=f"{path}:x/a.kml")) == EXPECTED
    assert named(site(targets=f"{path}:a:b")) == EXPECTED[1:]


@pytest.mark.parametrize("suffix", [".shx", ".cpg"])
def test_a_shapefile_without_a_side_file_reads_the_same(site, shapefile, suffix):
    shapefile.with_suffix(suffix).unlink()
    assert named(site(targets=shapefile)) == EXPECTED
    assert not shapefile.with_suffix(suffix).exists()


def test_a_shapefile_without_its_dbf(site, shapefile):
    shapefile.with_suffix(".dbf").unlink()
    found = site(targets=shapefile)
    assert [target.id for target in found.targets] == ["1", "2"]
    assert "no .dbf" in found.warnings[0]


def test_a_shapefile_without_its_prj(site, shapefile):
    shapefile.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match=r"sites\.shp has no CRS.*--targets-crs"):
        site(targets=shapefile)
    with pytest.raises(InputError, match="--no-fly-crs"):
        site(no_fly=shapefile, targets_crs=32613)
    assert named(site(targets=shapefile, targets_crs="32613")) == EXPECTED


def test_a_prj_is_read_by_its_epsg_code_and_not_by_a_stale_shift(table, shapefile):
    wkt = pyproj.CRS(26713).to_wkt("WKT1_GDAL")
    stale = wkt.replace(
        'AUTHORITY["EPSG","6267"]', 'TOWGS84[-4,135,182,0,0,0,0],AUTHORITY["EPSG","6267"]'
    )
    shapefile.with_suffix(".prj").write_text(stale, encoding="utf-8-sig")
    expected = table.set_crs(26713, allow_override=True).to_crs(4326).geometry[0]
    for source in (shapefile, table.set_crs(stale, allow_override=True)):
        assert read_layer(source).features[0].geometry.equals_exact(expected, 1e-9)


def test_a_prj_that_is_no_crs_is_refused(shapefile):
    shapefile.with_suffix(".prj").write_text("PROJCS[")
    with pytest.raises(InputError, match="a CRS that cannot be read"):
        read_layer(shapefile)


def test_a_declared_crs_stands_against_the_flag(site, shapefile):
    found = site(targets=shapefile, targets_crs="EPSG:32614")
    assert named(found) == EXPECTED
    assert "--targets-crs was not used" in found.warnings[0]


@pytest.mark.parametrize("cpg", ["1252", "ANSI 1252", "88591", None])
def test_a_shapefile_in_a_code_page(site, table, tmp_path, cpg):
    table.to_file(tmp_path / "a.shp", encoding="cp1252")
    (tmp_path / "a.cpg").write_text(cpg or "")
    found = site(targets=tmp_path / "a.shp")
    assert (named(found), len(found.warnings)) == (EXPECTED, cpg is None)


@pytest.mark.parametrize("suffix", [".shp", ".shx", ".dbf"])
def test_a_shapefile_cut_short_is_refused(shapefile, suffix):
    file = shapefile.with_suffix(suffix)
    file.write_bytes(file.read_bytes()[:-8])
    with pytest.raises(InputError, match="again"):
        read_layer(shapefile)


def test_a_geopackage_of_several_layers_asks_which(site, table, tmp_path):
    path = tmp_path / "a.gpkg"
    table[:1].to_file(path, layer="old")
    table.to_file(path, layer="new: 2024")
    with pytest.raises(InputError, match=r"several layers; choose one of .*old.*a\.gpkg:"):
        site(targets=path)
    with pytest.raises(InputError, match="no layer 'nwe'"):
        site(targets=f"{path}:nwe")
    assert named(site(targets=f"{path}:new: 2024")) == EXPECTED
    assert len(read_layer(path, layer="old").features) == 1


def test_projected_geojson_that_names_no_crs(site, table, write):
    document = json.loads(table.to_json(drop_id=True))
    stamped = {**document, "crs": {"type": "name", "properties": {"name": "EPSG:4326"}}}
    for wrong in ({**document, "crs": None}, stamped):
        path = write("a.json", json.dumps(wrong).encode("utf-16"))
        with pytest.raises(InputError, match="--targets-crs"):
            site(targets=path)
        assert named(site(targets=path, targets_crs=32613)) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "iso-8859-1"])
def test_every_folder_of_a_kml_is_read(site, write, encoding):
    declared = NESTED.replace("?>", f' encoding="{encoding}"?>').encode(encoding)
    found = site(targets=write("a.kml", declared))
    assert (named(found), found.warnings) == (EXPECTED, ())
    assert found.targets[1].attributes["folder"] == "b"


def test_a_kmz_of_several_documents(site, write):
    link = "<NetworkLink><Link><href>files/more.kml</href></Link></NetworkLink>"
    members = {"doc.kml": kml(FIRST + link), "files/more.kml": kml(SECOND), "icon.png": "x"}
    found = site(targets=write("a.kmz", zipped(members)))
    assert (named(found), found.warnings) == (EXPECTED, ())


def test_a_kml_footprint_with_a_label_and_data(site, write):
    corners = "-103.81,44.4 -103.8,44.4 -103.8,44.41 -103.81,44.41"
    ring = f"<LinearRing><coordinates>{corners}</coordinates></LinearRing>"
    label = "<Point><coordinates>-103.801,44.401</coordinates></Point>"
    path = write("a.kml", kml(
        '<Placemark><ExtendedData><Data name="risk"><value>3</value></Data></ExtendedData>'
        f"<MultiGeometry>{label}<Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>"
        "</MultiGeometry></Placemark>"
    ))  # fmt: skip
    found = site(targets=path, no_fly=path, priority="risk")
    assert [(t.lonlat, t.weight) for t in found.targets] == [(pytest.approx((-103.805, 44.405)), 3)]
    assert found.places_of("no_fly")[0].geometry.area == pytest.approx(1e-4)


def test_gpx_waypoints_and_tracks(site, write):
    points = [
        f'lat="{lat}" lon="{lon}"><name>{name}</name>'
        for (lon, lat), name in zip(POSITIONS, ["007", "Café"], strict=True)
    ]
    waypoints, track = ("".join(f"<{tag} {p}</{tag}>" for p in points) for tag in ("wpt", "trkpt"))
    gpx = '<gpx xmlns="http://www.topografix.com/GPX/1/1">{}</gpx>'.format
    track = f"<trk><name>walk</name><trkseg>{track}</trkseg></trk>"
    assert named(site(targets=write("track.gpx", gpx(track)))) == EXPECTED
    both = write("both.gpx", gpx(waypoints + track))
    found = site(targets=both)
    assert named(found) == named(site(targets=f"{both}:tracks")) == EXPECTED
    assert "both.gpx:tracks" in found.warnings[0]
    (corridor,) = site(corridor=both, width=20).places_of("area")
    assert corridor.name == "walk"
    assert corridor.geometry.covers(LineString(POSITIONS))


def test_z_and_m_values_are_dropped(site, write):
    for wkt in (
        "POINT Z (-103.81 44.41 9)",
        "POINT M (-103.81 44.41 9)",
        "POINT ZM (-103.81 44.41 9 1)",
    ):
        (feature,) = read_layer(write("a.csv", f"WKT\n{wkt}")).features
        assert feature.geometry.wkt == "POINT (-103.81 44.41)"
    ring = [[-103.81, 44.4, 5, 0], [-103.8, 44.4], [-103.8, 44.41, None]]
    path = write("a.json", json.dumps({"type": "Polygon", "coordinates": [ring]}))
    assert site(no_fly=path).places_of("no_fly")[0].geometry.area == pytest.approx(5e-5)


def test_every_kind_of_geometry_as_targets(site, tmp_path):
    horseshoe = shapely.box(-103.81, 44.4, -103.8, 44.41) - shapely.box(
        -103.809, 44.401, -103.801, 44.42
    )
    bow_tie = Polygon([(-103.81, 44.4), (-103.8, 44.41), (-103.8, 44.4), (-103.81, 44.41)])
    shapes = [horseshoe, bow_tie, MultiPoint(POSITIONS), Point(POSITIONS[0]), Point(), None]
    gpd.GeoDataFrame({"id": list("abcdef")}, geometry=shapes, crs=4326).to_file(tmp_path / "a.gpkg")
    found = site(targets=tmp_path / "a.gpkg")
    at = dict(named(found))
    assert horseshoe.contains(Point(at.pop("a")))
    assert shapely.make_valid(bow_tie).contains(Point(at.pop("b")))
    assert at == {"c": POSITIONS[0], "c-2": POSITIONS[1], "d": POSITIONS[0], "e": None, "f": None}
    assert "feature 6: it has no geometry" in found.warnings[-1]


def test_a_line_is_not_a_target(site):
    with pytest.raises(InputError, match=r"geometry 2: a line .* --corridor"):
        site(targets=[Point(POSITIONS[0]), LineString(POSITIONS)])


@pytest.mark.parametrize("saved", [False, True])
def test_dates_and_nulls_become_json(site, table, tmp_path, saved):
    table["when"] = pd.to_datetime(["2024-02-01 10:30", None])
    table["count"] = pd.array([3, None], "Int64")
    table["size"] = [1.5, float("nan")]
    table["open"] = pd.array([True, None], "boolean")
    table.to_file(tmp_path / "a.gpkg")
    found = site(targets=tmp_path / "a.gpkg" if saved else table)
    assert json.dumps([list(target.attributes.values())[1:] for target in found.targets]) == (
        '[["2024-02-01T10:30:00", 3, 1.5, true], [null, null, null, null]]'
    )


def test_objects_from_python(site, table):
    assert named(site(targets=table)) == named(site(targets=table.set_index("name"))) == EXPECTED
    for source in (
        table.geometry,
        shapely.points(POSITIONS),
        [*map(Point, POSITIONS)],
        MultiPoint(POSITIONS),
    ):
        assert [t.lonlat for t in site(targets=source).targets] == [at for _, at in EXPECTED]
    for source in (7, pd.DataFrame({"lat": [1]})):
        with pytest.raises(InputError, match=r"--targets (cannot use|has no header)"):
            site(targets=source)


def test_a_missing_file_names_its_neighbour(write, tmp_path):
    write("targets.csv", "lat,lon")
    with pytest.raises(InputError, match=r"tagrets\.csv does not exist; did you mean targets\.csv"):
        read_layer(tmp_path / "tagrets.csv")
