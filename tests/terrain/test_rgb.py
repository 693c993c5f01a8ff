import numpy as np
import pytest
from PIL import Image

from terrain import Terrain, TerrainError

HILL = 1800 + 3.0 * np.add.outer(np.arange(32), np.arange(32))
RGB = {"dtype": "uint8", "photometric": "RGB"}


def split(packed):
    packed = np.round(packed).astype(int)
    return np.array([packed >> 16, packed >> 8 & 255, packed & 255], np.uint8)


def terrain_rgb(heights):
    return split((heights + 10_000) * 10)


def terrarium(heights):
    return split((heights + 32_768) * 256)


def middle(terrain):
    return terrain.heights(terrain.footprint.centroid.coords[0])[0]


@pytest.mark.parametrize("shift", [0, -2200])
@pytest.mark.parametrize(
    ("encode", "name"), [(terrain_rgb, "Terrain-RGB"), (terrarium, "Terrarium")]
)
def test_both_encodings_are_recognised(write_raster, encode, name, shift):
    colours = encode(HILL + shift)
    colours[:, :3] = 0
    terrain = Terrain.open(write_raster(colours, **RGB))
    assert middle(terrain) == pytest.approx(1893 + shift, abs=0.01)
    assert name in terrain.metadata.unit and not terrain.warnings
    _, _, _, north = terrain.footprint.bounds
    assert np.isnan(terrain.heights([terrain.footprint.centroid.x, north - 1e-4]))


def test_one_colour_is_not_taken_for_the_heights(write_raster):
    with pytest.raises(TerrainError, match="leave out --band"):
        Terrain.open(write_raster(terrain_rgb(HILL), **RGB), band=1)


@pytest.mark.parametrize(
    "colours",
    [np.random.default_rng(0).integers(110, 150, (3, 32, 32)), np.full((3, 32, 32), 128)],
    ids=["photo", "grey"],
)
def test_other_pictures_are_refused(write_raster, colours):
    with pytest.raises(TerrainError, match="colour picture") as refusal:
        Terrain.open(write_raster(colours, **RGB))
    assert "--band" not in str(refusal.value)


def test_a_real_picture_packed_with_another_step_is_refused(data):
    """As Terrain-RGB, these hills of San Francisco would be 11 km high."""
    with pytest.raises(TerrainError, match="believable ground"):
        Terrain.open(data / "terrain/odd/elev-rgb.tif")


def test_a_folder_of_web_tiles_is_placed_by_its_names_at_the_deepest_zoom(tmp_path):
    for name, heights in {"12/2136/1456": HILL, "12/2137/1456": HILL, "0/0/0": HILL + 900}.items():
        (tmp_path / name).parent.mkdir(parents=True)
        Image.fromarray(np.moveaxis(terrarium(heights), 0, 2)).save(tmp_path / f"{name}.png")
    terrain = Terrain.open(tmp_path)
    west, east = np.array([2136, 2138]) / 4096 * 360 - 180
    south, north = np.degrees(np.arctan(np.sinh(np.pi * (1 - np.array([1457, 1456]) / 2048))))
    assert terrain.footprint.bounds == pytest.approx((west, south, east, north))
    assert middle(terrain) == pytest.approx(1893, abs=0.1)
