import contextlib
import os
import socket
import subprocess
import sys
import threading

import numpy as np
import pytest
import rasterio

from terrain import Frame, Terrain, TerrainError

LEVEL = np.full((10, 10), 100.0)


def vrt(source, band="", tag="SourceFilename"):
    """A VRT twice as wide as its one source."""
    return f"""<VRTDataset rasterXSize="20" rasterYSize="10"><SRS>EPSG:32632</SRS>
      <GeoTransform>500000, 10, 0, 5000000, 0, -10</GeoTransform>
      <VRTRasterBand dataType="Int16" band="1">{band}<SimpleSource>
        <{tag} relativeToVRT="1">{source}</{tag}><SourceBand>1</SourceBand>
        <SrcRect xOff="0" yOff="0" xSize="10" ySize="10"/>
        <DstRect xOff="0" yOff="0" xSize="10" ySize="10"/>
      </SimpleSource></VRTRasterBand></VRTDataset>"""


def wms(url):
    return f"""<GDAL_WMS><Service name="TiledWMS"><ServerUrl>{url}</ServerUrl>
      <TiledGroupName>dem</TiledGroupName></Service><Timeout>2</Timeout></GDAL_WMS>"""


def use(path):
    terrain = Terrain.open(path)
    frame = Frame(*terrain.footprint.bounds[::3])
    terrain.overview(frame, (0, -100, 200, 0), most_cells=4)
    return terrain.window(frame, (0, -100, 200, 0)).heights([[50, -50], [150, -50]])


class Listener:
    """A loopback port that counts the connections made to it."""

    def __init__(self, server):
        self.server, self.connections = server, 0
        self.url = f"http://127.0.0.1:{server.getsockname()[1]}/dem.tif"

    def serve(self):
        with contextlib.suppress(OSError):
            while True:
                connection, _ = self.server.accept()
                self.connections += 1
                connection.close()


@pytest.fixture
def listener(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with socket.create_server(("127.0.0.1", 0)) as server:
        listener = Listener(server)
        threading.Thread(target=listener.serve, daemon=True).start()
        yield listener
        with contextlib.suppress(OSError):
            server.shutdown(socket.SHUT_RDWR)


@pytest.mark.parametrize(
    "band", ["", "<NoDataValue>0</NoDataValue><HideNoDataValue>1</HideNoDataValue>"]
)
def test_the_holes_of_a_vrt_are_unknown_and_not_zero(write_raster, tmp_path, band):
    write_raster(LEVEL, "tiles/é 1.tif")
    (tmp_path / "all.vrt").write_text(vrt("tiles/é 1.tif", band), "utf-8")
    assert use(tmp_path / "all.vrt") == pytest.approx([100, np.nan], nan_ok=True)


@pytest.mark.parametrize("names", [("feet.tif", "plain.tif"), ("plain.tif", "feet.tif")])
def test_a_vrt_that_has_lost_a_tiles_unit_is_ambiguous(write_raster, tmp_path, names):
    write_raster(LEVEL, name="feet.tif", units=["ft"])
    write_raster(LEVEL, name="plain.tif")
    second = f'<SimpleSource><SourceFilename relativeToVRT="1">{names[1]}</SourceFilename>'
    both = vrt(names[0]).replace("</SimpleSource>", f"</SimpleSource>{second}</SimpleSource>")
    (tmp_path / "all.vrt").write_text(both)
    with pytest.raises(TerrainError, match="--height-unit"):
        Terrain.open(tmp_path / "all.vrt")


def test_the_listener_hears_gdal_when_nothing_stops_it(listener, tmp_path):
    (tmp_path / "service.xml").write_text(wms(listener.url))
    with pytest.raises(rasterio.RasterioIOError):
        rasterio.open(tmp_path / "service.xml")
    assert listener.connections


REMOTE_FILES = {
    "service": lambda url: {"in": wms(url)},
    "url": lambda url: {"in": vrt(url)},
    "vsicurl": lambda url: {"in": vrt(f"/vsicurl/{url}")},
    "lower case": lambda url: {"in": vrt(url, tag="sourcefilename")},
    "escaped": lambda url: {"in": vrt(url.replace(":", "&#58;"))},
    "connection string": lambda url: {"in": vrt(f"WMS:{url.removeprefix('http://')}")},
    "nested": lambda url: {"in": vrt("inner"), "inner": vrt("service"), "service": wms(url)},
    "overview": lambda url: {"in": vrt("dem.tif"), "dem.tif.ovr": wms(url)},
    "mask": lambda url: {"in": vrt("dem.tif"), "dem.tif.msk": wms(url)},
    "entity": lambda url: {"in": f'<!DOCTYPE x [<!ENTITY e SYSTEM "{url}">]>' + vrt("&e;")},
    "metadata": lambda url: {
        "in": vrt("dem.tif"),
        "dem.tif.aux.xml": f"""<PAMDataset><Metadata domain="OVERVIEWS">
            <MDI key="OVERVIEW_FILE">{url}</MDI></Metadata></PAMDataset>""",
    },
}


@pytest.mark.parametrize("kind", REMOTE_FILES)
def test_no_file_opens_a_connection(listener, write_raster, tmp_path, kind):
    write_raster(LEVEL)
    for name, text in REMOTE_FILES[kind](listener.url).items():
        (tmp_path / name).write_text(text)
    with pytest.raises(TerrainError):
        use(tmp_path / "in")
    assert not listener.connections


def test_an_address_is_not_a_path(listener):
    for address in (listener.url, f"/vsicurl/{listener.url}"):
        with pytest.raises(TerrainError, match="not a local file"):
            Terrain.open(address)
    assert not listener.connections


def test_proj_fetches_no_grid_even_if_the_environment_allows_it(listener, write_raster, tmp_path):
    script = "import sys, terrain; t = terrain.Terrain.open(sys.argv[1]); t.datum_error_m"
    online = {
        "PROJ_NETWORK": "ON",
        "PROJ_NETWORK_ENDPOINT": listener.url,
        "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path),
    }
    command = [sys.executable, "-c", script, write_raster(LEVEL, crs=26713)]
    subprocess.run(command, env=os.environ | online, check=True, timeout=120)
    assert not listener.connections


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "does not exist"),
        ("", "cannot be read as terrain"),
        ("no raster", "cannot be read as terrain"),
        ("<VRTDataset", "nor a whole VRT"),
        (vrt("in"), "refers to itself"),
    ],
)
def test_files_that_are_not_terrain(tmp_path, content, message):
    if content is not None:
        (tmp_path / "in").write_text(content)
    with pytest.raises(TerrainError, match=message):
        Terrain.open(tmp_path / "in")


def test_a_missing_tile_of_a_vrt_and_an_empty_folder_are_named(tmp_path):
    (tmp_path / "all.vrt").write_text(vrt("lost.tif"))
    with pytest.raises(TerrainError, match=r"lost\.tif does not exist"):
        Terrain.open(tmp_path / "all.vrt")
    with pytest.raises(TerrainError, match="no terrain tiles"):
        Terrain.open(tmp_path)


@pytest.mark.parametrize(("name", "driver"), [("dem.tif", "GTiff"), ("dem.asc", "AAIGrid")])
def test_a_file_cut_short_is_refused(write_raster, name, driver):
    path = write_raster(LEVEL, name, driver=driver)
    path.write_bytes(path.read_bytes()[:-150])
    with pytest.raises(TerrainError, match="cannot be read as terrain"):
        use(path)
