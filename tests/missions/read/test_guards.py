"""Limits, damaged files, and files that name an address: always the test's own, on loopback."""

import io
import json
import random
import socketserver
import sqlite3
import threading
import zipfile
from contextlib import closing, suppress
from urllib.request import ProxyHandler, build_opener

import geopandas as gpd
import openpyxl
import pytest
import shapely

from missions.errors import InputError
from missions.read import layer
from missions.read.formats import delimited
from missions.read.layers import read_layer
from missions.read.targets import read_targets
from missions.read.zones import read_zones
from missions.settings.model import Settings

POINT = "<Placemark><name>{}</name><Point><coordinates>10,50</coordinates></Point></Placemark>"
TABLE = "id,lat,lon\na,50,10\n"
VRT = (
    '<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>/vsicurl/{url}/a.csv</SrcDataSource>'
    "</OGRVRTLayer></OGRVRTDataSource>"
)


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", compression) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return archive.getvalue()


def workbook():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["lat", "lon"], [50, 10]):
        book.active.append(row)
    book.save(saved)
    with zipfile.ZipFile(saved) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.fixture
def url(monkeypatch):
    """A listener's address. The test fails if anything but this fixture connects to it."""
    connections = []

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            connections.append(self.request.recv(4096))
            self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Length: 0\r\n\r\n")

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{server.server_address[1]}"
        yield address
        build_opener(ProxyHandler({})).open(address).close()
        server.shutdown()
    assert len(connections) == 1


@pytest.mark.parametrize(
    "path",
    ["{}/a.geojson", "/vsicurl/{}/a.shp", "zip+{}/a.zip", "/vsizip//vsicurl/{}/a.zip", "WFS:{}"],
)
def test_an_address_is_not_opened(url, path):
    with pytest.raises(InputError, match=r"not a local file|does not exist"):
        read_layer(path.format(url))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        *[
            (f"a.{suffix}", VRT)
            for suffix in ("vrt", "shp", "gpkg", "geojson", "csv", "kml", "fgb")
        ],
        ("a.xml", "<OGRWFSDataSource><URL>{url}</URL></OGRWFSDataSource>"),
        (
            "a.gml",
            '<FeatureCollection xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
            'xsi:schemaLocation="a {url}/?SERVICE=WFS&amp;REQUEST=DescribeFeatureType"/>',
        ),
        ("a.gdalg.json", '{"type": "gdal_streamed_alg", "command_line": "gdal vector read {url}"}'),
        (
            "a.geojson",
            '{"type": "Point", "coordinates": [10, 50], '
            '"crs": {"type": "link", "properties": {"href": "{url}/crs"}}}',
        ),
        (
            "a.geojson",
            '{"type": "Point", "coordinates": [10, 50], '
            '"crs": {"type": "name", "properties": {"name": "{url}/crs"}}}',
        ),
        ("a.kml", '<!DOCTYPE kml [<!ENTITY e SYSTEM "{url}">]>' + POINT.format("&e;")),
    ],
)
def test_a_file_that_names_an_address_is_refused(url, write, name, content):
    content = content.replace("{url}", url)
    for path in (write(name, content), write("a.zip", zipped({name: content}))):
        with pytest.raises(InputError):
            read_layer(path)


def test_a_database_that_stands_for_an_address_is_refused(url, tmp_path):
    sql = f"CREATE VIRTUAL TABLE a USING VirtualOGR('{url}/a.geojson')"
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database, database:
        database.execute("CREATE TABLE other (x)")
        database.execute("PRAGMA writable_schema = ON")
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'a', 'a', 0, ?)", [sql])
    with pytest.raises(InputError, match="stand for other files"):
        read_layer(tmp_path / "a.gpkg")


def test_a_network_link_is_reported_and_stops_a_run_as_a_zone(url, write, site):
    link = f"<NetworkLink><Link><href>{url}/a.kml</href></Link></NetworkLink>"
    path = write("a.kml", f'<!DOCTYPE kml SYSTEM "{url}/dtd"><kml>{link}{POINT.format("a")}</kml>')
    assert "is not followed" in site(targets=path).warnings[0]
    with pytest.raises(InputError, match="is not followed"):
        site(no_fly=path, no_fly_radius=50)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_never_expanded(write, encoding):
    doctype = '<!DOCTYPE a [<!ENTITY a "lat"><!ENTITY b "&a;&a;">]>'
    book = workbook()
    sheet = "xl/worksheets/sheet1.xml"
    book[sheet] = (doctype + book[sheet].decode()).encode(encoding)
    files = {
        "a.kml": (doctype + POINT.format("&b;")).encode(encoding),
        "a.gpx": (doctype + "<gpx>&b;</gpx>").encode(encoding),
        "a.xlsx": zipped(book),
    }
    for name, content in files.items():
        with pytest.raises(InputError, match="declares XML entities"):
            read_layer(write(name, content))


def test_an_archive_that_expands_too_far_is_refused_unopened(write):
    archive = bytearray(zipped({"a.csv": TABLE}))
    size = archive.rindex(b"PK\x01\x02") + 24
    for declared, message in [(2**31, "1,024 MiB unpacked"), (5, "damaged")]:
        archive[size : size + 4] = declared.to_bytes(4, "little")
        with pytest.raises(InputError, match=message):
            read_layer(write("a.zip", bytes(archive)))
    with pytest.raises(InputError, match="not compressed in the usual way"):
        read_layer(write("a.zip", zipped({"a.csv": TABLE}, zipfile.ZIP_BZIP2)))


def test_limits_on_an_archives_nesting_and_files(write):
    nested = zipped({"a.zip": zipped({"a.zip": zipped({"a.csv": TABLE})})})
    assert len(read_layer(write("a.zip", nested)).features) == 1
    with pytest.raises(InputError, match="more than 3 deep"):
        read_layer(write("a.zip", zipped({"a.zip": nested})))
    with pytest.raises(InputError, match="10,000 files"):
        read_layer(write("a.zip", zipped(dict.fromkeys(map(str, range(10_001)), ""), 0)))


def test_a_member_cannot_leave_its_folder(write, tmp_path):
    for member in (f"{tmp_path}/out.csv", f"{'../' * 20}{tmp_path}/out.csv"):
        assert len(read_layer(write("a.zip", zipped({member: TABLE}))).features) == 1
    assert not (tmp_path / "out.csv").exists()


def test_limits_on_features_and_size(write, monkeypatch):
    monkeypatch.setattr(layer, "MAX_FEATURES", 3)
    monkeypatch.setattr(delimited, "MAX_FEATURES", 30)
    for source in (
        [shapely.Point(0, 0)] * 4,
        *(write(f"{n}.csv", TABLE + "b,1,1\n" * n) for n in (3, 200)),
    ):
        with pytest.raises(InputError, match="which is the limit"):
            read_layer(source)
    with write("large.csv", TABLE).open("r+b") as file:
        file.truncate(201 * 2**20)
    with pytest.raises(InputError, match="limit of 200 MiB"):
        read_layer(file.name)


def test_deep_nesting_is_refused(write):
    deep = {
        "a.json": '{"a":' * 5000,
        "a.kml": "<Folder>" * 5000 + "</Folder>" * 5000,
        "a.csv": "WKT\n" + "GEOMETRYCOLLECTION(" * 50_000,
    }
    for name, content in deep.items():
        with pytest.raises(InputError):
            read_zones(read_layer(write(name, content)))


@pytest.mark.parametrize(
    "suffix", ["csv", "geojson", "kml", "gpx", "shp", "dbf", "gpkg", "xlsx", "zip"]
)
def test_a_damaged_file_is_read_or_refused_without_a_traceback(tmp_path, suffix):
    shapes = [shapely.box(10, 50, 10.01, 50.01), shapely.box(10.02, 50, 10.03, 50.01)]
    table = gpd.GeoDataFrame({"name": ["a", "é"]}, geometry=shapes, crs=4326)
    damaged = tmp_path / f"a.{suffix}"
    path = damaged.with_suffix(".shp") if suffix == "dbf" else damaged
    if suffix in ("xlsx", "zip"):
        path.write_bytes(zipped(workbook() if suffix == "xlsx" else {"a.csv": TABLE}))
    elif suffix == "csv":
        table.to_csv(path)
    elif suffix == "gpx":
        table.set_geometry(table.boundary).to_file(path, driver="GPX")
    else:
        table.to_file(path, driver="KML" if suffix == "kml" else None)
    sound, rng = damaged.read_bytes(), random.Random(suffix)
    assert read_layer(path).features
    for _ in range(60):
        data = bytearray(sound)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data))
            data[at : at + rng.choice([1, 1, 1, 9])] = [rng.choice(b'\x00\xff"<[,-.e9 \n')]
        damaged.write_bytes(data)
        with suppress(InputError):
            found = read_layer(path)
            with suppress(InputError):
                assert all(z.geometry.is_valid for z in read_zones(found, radius_m=9).places)
            targets, _ = read_targets(found, Settings())
            json.dumps([(t.lonlat, t.attributes) for t in targets], allow_nan=False)
