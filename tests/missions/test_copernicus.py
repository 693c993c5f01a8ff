"""`--terrain copernicus`, against a server of our own on loopback. No test meets the real one."""

import gzip
import json
import re
import threading
from collections import Counter
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine

import missions
from missions.cli import main
from terrain import Terrain, TerrainError, download
from terrain.copernicus import download_window

BLOCK = 512
WORLD = [
    f"Copernicus_DSM_COG_10_S{lat:02}_00_W{lon:03}_00_DEM"
    for lat in range(1, 90)
    for lon in range(1, 300)
]


def name_of(west, south):
    lat, lon = f"{'NS'[south < 0]}{abs(south):02}", f"{'EW'[west < 0]}{abs(west):03}"
    return f"Copernicus_DSM_COG_10_{lat}_00_{lon}_00_DEM"


def hills(lon, lat):
    return 300 + 20 * np.sin(lon % 1 * 80 * np.pi) + 20 * np.cos(lat * 250)


def shore(lon, lat):
    return np.clip((9.99 - lon) * 3000, 0, 50) + 0 * lat


@cache
def make_tile(west, south, height=hills):
    """A tile on GLO-30's grid, with only the blocks at its corners and its middle filled."""
    columns = 2400 if south >= 50 else 3600
    lon, lat = west + np.arange(columns) / columns, south + 1 - np.arange(3600) / 3600
    lefts, tops = (sorted({0, 3, 4, size // BLOCK - 1, size // BLOCK}) for size in (columns, 3600))
    parts = {
        (left, top): height(lon[left : left + BLOCK], lat[top : top + BLOCK, None])
        for left in BLOCK * np.array(lefts)
        for top in BLOCK * np.array(tops)
    }
    return encode_tile(west, south, columns, parts)


def encode_tile(west, south, columns, parts):
    grid = Affine(1 / columns, 0, west - 0.5 / columns, 0, -1 / 3600, south + 1 + 0.5 / 3600)
    packing = {"compress": "deflate", "zlevel": 1, "predictor": 3, "sparse_ok": True}
    packing |= {"tiled": True, "blockxsize": BLOCK, "blockysize": BLOCK}
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", columns, 3600, 1, 4326, grid, "float32", **packing) as tile:
            tile.update_tags(AREA_OR_POINT="Point")
            for (left, top), part in parts.items():
                window = ((top, top + len(part)), (left, left + part.shape[1]))
                tile.write(part.astype("float32"), 1, window=window)
        return memory.read()


class Mirror(ThreadingHTTPServer):
    """Serves `files` by range. Each of `faults` spoils one reply that is not a tile's header."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.files, self.faults, self.sent, self.requests = {}, [], Counter(), 0
        self.ranges, self.closing = True, threading.Event()

    def add(self, west, south, content=None):
        name = name_of(west, south)
        self.files[f"/{name}/{name}.tif"] = content or make_tile(west, south)

    def list_tiles(self, names):
        self.files["/tileList.txt"] = "\r\n".join(names).encode()

    def stop(self):
        self.closing.set()
        self.shutdown()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mirror = self.server
        mirror.requests += 1
        if mirror.closing.is_set():
            return None
        if (content := mirror.files.get(self.path)) is None:
            return self.send_error(404)
        asked = mirror.ranges and re.match(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        first, last = map(int, asked.groups()) if asked else (0, len(content))
        body = content[first : last + 1]
        fault = mirror.faults.pop(0) if first and mirror.faults else None
        if isinstance(fault, int):
            return self.send_error(fault)
        self.send_response(206 if asked else 200)
        self.send_header("Content-Length", len(body))
        if asked:
            self.send_header(
                "Content-Range", f"bytes {first}-{first + len(body) - 1}/{len(content)}"
            )
        self.end_headers()
        if fault == "garbled":
            body = body[:100] + bytes(50) + body[150:]
        self.wfile.write(body[: len(body) // 2] if fault in ("cut", "stall") else body)
        mirror.sent[self.path] += len(body)
        return mirror.closing.wait(10) if fault == "stall" else None

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def mirror(monkeypatch, tmp_path):
    with Mirror() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("SIGHTROUTE_COPERNICUS_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("SIGHTROUTE_CACHE", str(tmp_path / "cache"))
        monkeypatch.setattr(download, "PAUSES_S", (0, 0, 0))
        yield server
        server.stop()


def take_away(mirror):
    """The port stays ours, so that no one else can come to answer on it, but it serves nothing."""
    mirror.closing.set()
    mirror.requests = 0


def around(lon, lat, half=0.01):
    return lon - half, lat - half, lon + half, lat + half


def heights_in(bounds):
    """Positions all over a download, the heights that it gives them, and its warnings."""
    path, warnings = download_window(bounds)
    lonlat = np.random.default_rng(0).uniform(bounds[:2], bounds[2:], (3000, 2))
    return lonlat, Terrain.open(path).heights(lonlat), warnings


def cached_bytes(tmp_path):
    return sum(path.stat().st_size for path in (tmp_path / "cache").rglob("*.span"))


@pytest.mark.parametrize(
    ("lon", "lat", "wests"), [(10, 47, (9, 10)), (10, 50, (9, 10)), (180, 47, (179, -180))]
)
def test_four_tiles_meet_also_where_their_width_changes(mirror, lon, lat, wests):
    for west in wests:
        mirror.add(west, lat - 1), mirror.add(west, lat)
    lonlat, heights, warnings = heights_in(around(lon, lat))
    excess = heights - hills(*lonlat.T)
    assert not warnings and excess.min() > -0.06
    assert excess.max() < (1.5 if lat == 50 else 0.06)


def test_real_tiles_are_stitched_to_the_heights_of_another_stitcher(mirror, data):
    folder = data / "terrain/glo30"
    for crop in sorted(folder.glob("los_angeles_tile_*.tif")):
        with rasterio.open(crop) as source:
            lon, lat = source.xy(0, 0)
            west, south = int(np.floor(lon + 1e-6)), int(np.ceil(lat - 1e-6)) - 1
            corner = round((lon - west) * 3600), round((south + 1 - lat) * 3600)
            mirror.add(west, south, encode_tile(west, south, 3600, {corner: source.read(1)}))
    with rasterio.open(folder / "los_angeles_dem_geoid.tif") as answer:
        path, _ = download_window(around(-118, 34, 0.051))
        with rasterio.open(path) as ours:
            window = ours.window(*answer.bounds).round_offsets().round_lengths()
            assert ours.window_bounds(window) == pytest.approx(answer.bounds, abs=1e-9)
            assert np.array_equal(ours.read(1, window=window), answer.read(1))


def test_a_real_tile_of_the_far_north_keeps_its_wide_cells(mirror, data):
    crop = data / "terrain/glo30/fairbanks_tile_0.tif"
    mirror.add(-148, 64, crop.read_bytes())
    lonlat, heights, _ = heights_in(around(-147.7, 64.8, 0.04))
    assert heights == pytest.approx(Terrain.open(crop).heights(lonlat), abs=1e-6)


@pytest.mark.parametrize(
    ("listed", "land", "is_sea"),
    [
        (WORLD, hills, True),
        ([name_of(9, 46)], shore, True),
        ([name_of(9, 46)], hills, False),
        ([*WORLD, name_of(10, 46)], shore, False),
        (None, shore, False),
    ],
    ids=["coast", "short list, shore", "short list, hills", "listed but missing", "no list"],
)
def test_a_missing_tile_is_sea_only_if_it_is_known_to_be(mirror, listed, land, is_sea):
    mirror.add(9, 46, make_tile(9, 46, land))
    if listed:
        mirror.list_tiles(listed)
    lonlat, heights, warnings = heights_in(around(10, 46.5))
    offshore = heights[lonlat[:, 0] > 10.001]
    assert (offshore == 0).all() if is_sea else np.isnan(offshore).all()
    assert np.isfinite(heights[lonlat[:, 0] < 9.999]).all()
    assert [name_of(10, 46) in warning for warning in warnings] == [True] * (listed != WORLD)
    if is_sea:
        take_away(mirror)
        assert np.array_equal(heights_in(around(10, 46.5))[1], heights)


def test_no_land_that_the_real_list_withholds_becomes_sea(mirror, data):
    folder = data / "terrain/glo30"
    mirror.files["/tileList.txt"] = gzip.decompress((folder / "tile_list.txt.gz").read_bytes())
    withheld = re.findall(r"N(\d+)_00_E(\d+)", (folder / "only_in_glo90.txt").read_text())
    assert len(withheld) == 25
    for south, west in withheld:
        with pytest.raises(TerrainError, match="not covered"):
            download_window(around(int(west) + 0.5, int(south) + 0.5))
    with pytest.raises(TerrainError, match=r"open sea.*latitude first"):
        download_window(around(-30.5, 30.5))


@pytest.mark.parametrize("faults", [[503, 429, 500], ["cut"], ["stall"], ["garbled"]], ids=str)
def test_a_passing_fault_is_tried_again(mirror, monkeypatch, faults):
    monkeypatch.setattr(download, "STALL_S", 1.0 if faults == ["stall"] else 30)
    mirror.add(9, 46)
    mirror.faults = list(faults)
    lonlat, heights, _ = heights_in(around(9.5, 46.5))
    assert not mirror.faults and heights == pytest.approx(hills(*lonlat.T), abs=0.06)


@pytest.mark.parametrize(
    ("fault", "message", "attempts"),
    [
        (503, "answers 503", 4),
        (403, "answers 403", 1),
        ("cut", "cut short", 4),
        ("stall", "timed out", 4),
        ("garbled", "arrives damaged", 2),
    ],
)
def test_a_lasting_fault_stops_soon_and_nothing_broken_is_cached(
    mirror, monkeypatch, tmp_path, fault, message, attempts
):
    monkeypatch.setattr(download, "STALL_S", 0.5 if fault == "stall" else 30)
    mirror.add(9, 46)
    mirror.faults = [fault] * 10
    with pytest.raises(TerrainError, match=message):
        download_window(around(9.5, 46.5))
    assert 10 - len(mirror.faults) == attempts and not cached_bytes(tmp_path)
    mirror.faults.clear()
    lonlat, heights, _ = heights_in(around(9.5, 46.5))
    assert heights == pytest.approx(hills(*lonlat.T), abs=0.06)


def test_a_rotten_cache_a_changed_tile_and_a_server_without_ranges(mirror, tmp_path):
    mirror.add(9, 46)
    _, first, _ = heights_in(around(9.5, 46.5))
    span = max((tmp_path / "cache").rglob("*.span"), key=lambda path: path.stat().st_size)
    span.write_bytes(span.read_bytes()[:-9])
    assert np.array_equal(heights_in(around(9.5, 46.5))[1], first)
    mirror.add(9, 46, make_tile(9, 46, shore))
    mirror.ranges = False
    assert (heights_in(around(9.6, 46.4))[1] == 50).all()


def test_a_page_that_is_no_tile_is_refused(mirror, tmp_path):
    mirror.add(9, 46, b"<html>Sign in to use this network</html>")
    with pytest.raises(TerrainError, match="arrives damaged"):
        download_window(around(9.5, 46.5))
    assert not cached_bytes(tmp_path)


def test_a_mission_takes_only_its_blocks_and_is_planned_again_with_no_server(
    mirror, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    mirror.add(9, 46)
    (tmp_path / "targets.csv").write_text("id,lat,lon\na,46.5,9.565\nb,46.51,9.51\n")
    (tmp_path / "m.toml").write_text('terrain = "copernicus"\ntargets = "targets.csv"\n')
    command = ["plan", "m.toml", "--launch=46.5,9.5", "--effort=0.02", "--export=litchi", "--out"]
    assert main([*command, "first"]) == 0
    said = capsys.readouterr()
    assert "Fetching Copernicus" in said.err and "Seen: 2 of 2" in said.out
    assert "surface model" in said.out and "vertical datum EGM2008" in said.out
    with rasterio.MemoryFile(make_tile(9, 46)) as memory, memory.open() as tile:
        needed = tile.block_size(1, 3, 3) + tile.block_size(1, 3, 4)
    assert needed <= mirror.sent.total() <= needed + 2 * 2**14
    for page in ("map.html", "briefing.html"):
        text = (tmp_path / "first" / page).read_text("utf-8")
        assert "© DLR e.V. 2010-2014" in text and "do not incur any liability" in text

    take_away(mirror)
    assert main([*command, "second"]) == 0 and not mirror.requests
    plans = [(tmp_path / out / "mission.geojson").read_text() for out in ("first", "second")]
    assert plans[0] == plans[1]
    assert json.loads(plans[0])["sightroute"]["terrain"]["paths"] == ["terrain.tif"]
    (tmp_path / "cache").rename(tmp_path / "lost")
    assert main(["check", "first"]) == 0
    assert main([*command, "first", "--terrain=first/terrain.tif"]) == 0
    assert main(["check", "first"]) == 0 and "differ" not in capsys.readouterr().err
    assert main([*command, "third"]) == 2
    assert "where there is a network" in capsys.readouterr().err


def test_a_download_never_replaces_the_users_own_raster(mirror, land_at, tmp_path):
    mirror.add(9, 46)
    land = land_at(9.5, 46.5)
    own = land.raster(name="terrain.tif").read_bytes()
    with pytest.raises(missions.InputError, match=r"terrain\.tif was not written by Sightroute"):
        land.plan([(300, 0)], terrain="copernicus").save(tmp_path)
    assert (tmp_path / "terrain.tif").read_bytes() == own


def test_nothing_is_downloaded_unless_it_is_asked_for(mirror, land, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    request = {"targets": [shapely.Point(11.001, 47)], "launch": (47, 11), "effort": 0.02}
    with pytest.raises(missions.InputError, match="--terrain copernicus"):
        missions.plan(**request)
    with pytest.raises(missions.InputError, match="--height-unit"):
        missions.plan(terrain="copernicus", height_unit="ft", **request)
    land.raster().rename(tmp_path / "copernicus")
    assert missions.plan(terrain="copernicus", **request).summary["seen"] == 1
    assert not mirror.requests
