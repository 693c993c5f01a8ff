import numpy as np
import pytest
import rasterio
import scipy.sparse
import typer
from affine import Affine
from typer.testing import CliRunner

from missions.cli.sight import sight
from missions.errors import InputError

MATRIX = "--viewpoints eyes.csv --targets targets.csv"
EXPECTED = [[1, 0, 0], [1, 1, 0], [0, 1, 0]]


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The command, in a folder with a 40 m wall along longitude 10 and a void north-west of it."""
    monkeypatch.chdir(tmp_path)
    cells = np.full((1, 101, 101), 200, "float32")
    cells[0, :, 50], cells[0, 40, 40] = 240, np.nan
    grid = Affine(1e-4, 0, 10 - 50.5e-4, 0, -1e-4, 1 + 50.5e-4)
    with rasterio.open("dem.tif", "w", "GTiff", 101, 101, 1, 4326, grid, "float32") as dataset:
        dataset.write(cells)
    eyes = "name,lat,lon,height_agl\nwest,1,9.999,\neast,1,10.001,120\nlow,1,10.001,50\n"
    (tmp_path / "eyes.csv").write_text(eyes)
    (tmp_path / "targets.csv").write_text("id,lat,lon\n007,1,9.9989\n=1+1,1,10.00015\nfar,2,11\n")
    app = typer.Typer()
    app.command()(sight)
    return lambda flags: CliRunner().invoke(
        app, f"--terrain dem.tif {flags}", catch_exceptions=False
    )


def test_the_matrix_as_npz_keeps_names_and_targets_off_the_terrain(run):
    result = run(f"{MATRIX} --out m.npz")
    assert scipy.sparse.load_npz("m.npz").toarray().tolist() == EXPECTED
    with np.load("m.npz") as names:
        assert names["targets"].tolist() == ["007", "=1+1", "far"]
    assert "2 of 3 targets" in result.stdout and "unknown ground: far" in result.stderr


def test_a_link_that_is_not_followed_is_named(run, tmp_path):
    (tmp_path / "targets.kml").write_text(
        "<kml><Document><Placemark><Point><coordinates>9.9989,1</coordinates></Point></Placemark>"
        "<NetworkLink><Link><href>more.kml</href></Link></NetworkLink></Document></kml>"
    )
    assert "more.kml" in run("--viewpoints eyes.csv --targets targets.kml --out m.npz").stderr


def test_the_matrix_as_csv(run, tmp_path):
    run(f"{MATRIX} --out new/m.csv")
    lines = (tmp_path / "new/m.csv").read_text().splitlines()
    assert lines == ["viewpoint,007,'=1+1,far", "west,1,0,0", "east,1,1,0", "low,0,1,0"]


@pytest.mark.parametrize("position", ["1,9.999", "9.999,1"])
def test_a_viewshed_marks_seen_hidden_and_unknown_ground(run, position):
    run(f"--viewpoint {position} --out shed.tif")
    with rasterio.open("shed.tif") as dataset:
        values = [value[0] for value in dataset.sample([(-50, 0), (133, 0), (0, 110), (-290, 0)])]
        assert values == [1, 0, dataset.nodata, 0]
        assert dataset.crs.to_dict()["lon_0"] == pytest.approx(9.999)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--targets targets.csv --out old.csv", "--viewpoints FILE and --targets"),
        (f"{MATRIX} --out old.tif", r"\.npz or \.csv"),
        (f"{MATRIX} --height nan --out old.csv", "--height"),
        (f"{MATRIX} --out targets.csv", "one of the inputs"),
        (f"{MATRIX} --out old.csv/m.csv", "cannot be written"),
        ("--viewpoint 1,10 --out dem.tif", "one of the inputs"),
        ("--viewpoint here --out shed.tif", "--viewpoint here"),
    ],
)
def test_bad_input_changes_no_file(run, tmp_path, flags, message):
    (tmp_path / "old.csv").write_text("earlier")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=message):
        run(flags)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("flags", [f"{MATRIX} --out m.npz", "--viewpoint 1,9.999 --out seen.tif"])
def test_zeros_that_look_like_filler_are_named_until_they_are_voided(run, flags):
    with rasterio.open("dem.tif", "r+") as dataset:
        dataset.write(np.zeros((1, 3, 3), "float32"), window=((49, 52), (45, 48)))
    assert "--void-zeros" in run(flags).stderr
    assert "are filler" not in run(f"{flags} --void-zeros").stderr
