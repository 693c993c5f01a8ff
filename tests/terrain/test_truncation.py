"""Each format is cut short and read in a child process, under a cap on time and memory."""

import subprocess
import sys
import zipfile

import numpy as np
import pytest
import rasterio.shutil
from affine import Affine

resource = pytest.importorskip("resource")

FORMATS = {
    "GTiff": "tif", "COG": "tif", "AAIGrid": "asc", "GRASS": "asc", "SRTMHGT": "hgt",
    "DTED": "dt0", "USGSDEM": "dem", "HFA": "img", "GSAG": "grd", "GSBG": "grd", "GS7BG": "grd",
    "SAGA": "sdat", "RST": "rst", "BT": "bt", "HF2": "hf2", "SIGDEM": "sigdem", "netCDF": "nc",
    "GPKG": "gpkg", "JP2OpenJPEG": "jp2", "PNG": "png", "JPEG": "jpg", "EHdr": "bil",
    "ENVI": "dat", "XYZ": "xyz", "zip": "zip", "cut, then zipped": "zip", "VRT": "asc",
}  # fmt: skip
READER = """
import resource, sys
from pathlib import Path
import numpy as np
from terrain import Terrain, TerrainError

resource.setrlimit(resource.RLIMIT_DATA, (3 << 30, 3 << 30))
for path in map(Path, sys.argv[1:]):
    verdicts = set()
    for lat in (46.001, 46.2, 46.7, 46.999):
        try:
            height = Terrain.open(path, crs=4326).heights([9.5, lat])[0]
            verdicts.add("unknown" if np.isnan(height) else "true" if height > 90 else "false")
        except TerrainError:
            verdicts.add("refused")
    print(path.parent.name, *sorted(verdicts), sep="|")
"""


def write_format(write_raster, name, folder):
    size = 1201 if name == "SRTMHGT" else 121
    dtype = {"PNG": "uint16", "JPEG": "uint8", "GPKG": "float32"}.get(name, "int16")
    cells = np.random.default_rng(0).integers(120, 200, (size, size))
    cell = 1 / (size - 1)
    grid = Affine(cell, 0, 9 - cell / 2, 0, -cell, 47 + cell / 2)
    source = write_raster(cells, "source.tif", 4326, grid, dtype=dtype)
    path = folder / f"N46E009.{FORMATS[name].replace('zip', 'asc')}"
    folder.mkdir()
    if name == "GRASS":
        header = "north: 47\nsouth: 46\neast: 10\nwest: 9\nrows: 121\ncols: 121"
        np.savetxt(path, cells, "%d", header=header, comments="")
    else:
        rasterio.shutil.copy(source, path, driver="AAIGrid" if path.suffix == ".asc" else name)
    return path


def cut_short(path, share):
    path.write_bytes(path.read_bytes()[: round(share * path.stat().st_size)])


def write_case(write_raster, name, share, folder):
    path = write_format(write_raster, name, folder)
    if name == "VRT":
        rasterio.shutil.copy(path, folder / "all.vrt", driver="VRT")
    if name != "zip":
        cut_short(path, share)
    if FORMATS[name] == "zip":
        with zipfile.ZipFile(folder / "dem.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(path, path.name)
        path = folder / "dem.zip"
        cut_short(path, share if name == "zip" else 1)
    return folder / "all.vrt" if name == "VRT" else path


def test_no_format_cut_short_hangs_or_gives_false_ground(write_raster, tmp_path):
    cases = [(name, share) for name in FORMATS for share in (1, 0.02, 0.5, 0.9)]
    paths = [write_case(write_raster, *case, tmp_path / str(case)) for case in cases]
    command = [sys.executable, "-c", READER, *paths]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True)
    for (name, share), line in zip(cases, result.stdout.splitlines(), strict=True):
        verdicts = set(line.split("|")[1:])
        assert verdicts == {"true"} if share == 1 else "false" not in verdicts, line
        if share < 1 and FORMATS[name] in ("asc", "zip", "nc", "dat", "gpkg"):
            assert verdicts == {"refused"}, line
