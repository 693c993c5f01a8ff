import pickle
import zipfile

import numpy as np
import pytest
from affine import Affine

from terrain import Terrain, TerrainError

LEVEL = np.full((10, 10), 100.0)


def pack(archive, files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(archive, "w", method) as zipped:
        for name, content in files.items():
            zipped.writestr(name, content if isinstance(content, str) else content.read_bytes())
    return archive


def middle(terrain):
    return terrain.heights(terrain.footprint.centroid.coords[0])[0]


def test_zipped_tiles_are_read_with_their_sidecars(write_raster, tmp_path):
    files = {"readme.txt": "tiles", "__MACOSX/._a.asc": "litter"}
    for name, west, z in (("a", 500_000, 10), ("é b", 500_100, 30)):
        grid = Affine(10, 0, west, 0, -10, 5_000_000)
        path = write_raster(LEVEL * 0 + z, f"{name}.asc", transform=grid, driver="AAIGrid")
        files |= {f"dem/{name}.asc": path, f"dem/{name}.prj": path.with_suffix(".prj")}
    terrain = Terrain.open(pack(tmp_path / "My DEM.ZIP", files))
    assert middle(pickle.loads(pickle.dumps(terrain))) == pytest.approx(20, abs=0.01)
    assert terrain.paths == [tmp_path / "My DEM.ZIP"]


def test_a_folder_of_zipped_srtm_tiles(tmp_path):
    np.full((1201, 1201), 316, ">i2").tofile(tmp_path / "tile")
    (tmp_path / "srtm").mkdir()
    pack(tmp_path / "srtm/N46E009.SRTMGL3.hgt.zip", {"N46E009.hgt": tmp_path / "tile"})
    assert middle(Terrain.open(tmp_path / "srtm")) == 316


@pytest.mark.parametrize(
    ("others", "method", "message"),
    [
        ({"dem.tif.ovr": "<GDAL_WMS/>"}, zipfile.ZIP_STORED, "is XML"),
        ({"../dem.tif": "text"}, zipfile.ZIP_STORED, "outside itself"),
        ({"./dem.tif": "text"}, zipfile.ZIP_STORED, "twice"),
        ({}, zipfile.ZIP_BZIP2, "not compressed in the usual way"),
    ],
)
def test_odd_archives_are_refused(write_raster, tmp_path, others, method, message):
    archive = pack(tmp_path / "dem.zip", {"dem.tif": write_raster(LEVEL), **others}, method)
    with pytest.raises(TerrainError, match=f"{message}.*unzip it"):
        Terrain.open(archive)


def test_an_archive_with_no_raster_is_refused(tmp_path):
    with pytest.raises(TerrainError, match=r"roads\.zip holds no terrain tiles"):
        Terrain.open(pack(tmp_path / "roads.zip", {"roads.csv": "lat,lon"}))
