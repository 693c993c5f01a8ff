import numpy as np
import pytest
from affine import Affine
from rasterio.enums import ColorInterp

from terrain import Frame, Terrain, TerrainError

LEVEL = np.full((9, 9), 100.0)
FEET_GRID = {"crs": 2965, "transform": Affine(30, 0, 400_000, 0, -30, 1_800_000)}


def middle(path, **reading):
    terrain = Terrain.open(path, **reading)
    return terrain.heights(terrain.footprint.centroid.coords[0])[0]


def with_middle(value):
    cells = LEVEL.copy()
    cells[4, 4] = value
    return cells


@pytest.mark.parametrize(
    ("options", "metres"),
    [
        ({"name": "dem.asc", "driver": "AAIGrid"}, 100),
        ({"name": "dem.img", "driver": "HFA"}, 100),
        ({"name": "dém one!.tif"}, 100),
        ({"dtype": "int16", "scales": [0.1], "offsets": [500]}, 510),
        ({"units": ["ft"]}, 30.48),
        ({"units": ["US survey foot"], "offsets": [3837]}, 1200),
        ({"units": ["cm"]}, 1),
        ({"units": ["Meters"], **FEET_GRID}, 100),
        ({"crs": "EPSG:26916+6360"}, 30.48006),
        ({**FEET_GRID, "crs": "EPSG:2965+5703"}, 100),
    ],
)
def test_formats_scales_and_declared_units(write_raster, options, metres):
    assert middle(write_raster(LEVEL, **options)) == pytest.approx(metres, abs=1e-4)


def test_an_srtm_tile_whose_first_bytes_look_like_markup(tmp_path):
    np.full((1201, 1201), 0x013C, ">i2").tofile(tmp_path / "S17E179.hgt")
    assert Terrain.open(tmp_path / "S17E179.hgt").heights([179.5, -16.5]) == 316


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (with_middle(np.nan), {}),
        (with_middle(0), {"nodata": 0}),
        (with_middle(-99.9), {"nodata": -99.9}),
        (with_middle(-99.9), {"nodata": -99.9, "name": "dem.asc", "driver": "AAIGrid"}),
        (with_middle(-3.4e38), {"nodata": float(np.float32(-3.4e38))}),
        (LEVEL, {"mask": with_middle(0) > 0}),
        (with_middle(5), {"nodata": 5, "mask": LEVEL > 0}),
        ([LEVEL, with_middle(0)], {"colorinterp": [ColorInterp.gray, ColorInterp.alpha]}),
    ],
)
def test_tagged_voids_are_unknown(write_raster, cells, options):
    assert np.isnan(middle(write_raster(cells, **options)))


@pytest.mark.parametrize(
    ("mark", "dtype"), [(-9999, "f4"), (-32768, "i2"), (65535, "u2"), (-3e38, "f4"), (np.inf, "f8")]
)
def test_untagged_voids_are_unknown_with_a_warning(write_raster, mark, dtype):
    terrain = Terrain.open(write_raster(with_middle(mark), dtype=dtype))
    ground = terrain.window(Frame(*terrain.footprint.centroid.coords[0]), (-40, -40, 40, 40))
    assert ground.heights([[0, 0], [20, 0]]) == pytest.approx([np.nan, 100], nan_ok=True)
    assert "not tagged as nodata" in ground.warnings[0]


def test_the_band_described_as_elevation_is_taken(write_raster):
    path = write_raster([LEVEL, 2 * LEVEL], descriptions=["height error", "Elevation"])
    assert (middle(path), middle(path, band=1)) == pytest.approx((200, 100))


@pytest.mark.parametrize(
    ("cells", "options", "reading", "message"),
    [
        ([LEVEL] * 2, {}, {}, "several bands.*--band"),
        ([LEVEL] * 3, {"dtype": "uint8", "photometric": "RGB"}, {}, "colour picture"),
        (LEVEL, {}, {"band": 2}, "no band 2.*--band"),
        (LEVEL, {"dtype": "complex64"}, {}, "complex"),
        (LEVEL, {"crs": None}, {}, "--terrain-crs"),
        (LEVEL, {"crs": None}, {"crs": 4326}, "not on the earth.*--terrain-crs"),
        (LEVEL, FEET_GRID, {}, "foot.*--height-unit"),
        (LEVEL, {"units": ["fathoms"]}, {}, "fathoms.*--height-unit"),
        (LEVEL, {"crs": "EPSG:32632+5715"}, {}, "depths"),
        (LEVEL, {"transform": None}, {}, "where it lies"),
    ],
)
@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
def test_doubt_is_refused_with_its_remedy(write_raster, cells, options, reading, message):
    with pytest.raises(TerrainError, match=rf"dem\.tif.*{message}"):
        Terrain.open(write_raster(cells, **options), **reading)


@pytest.mark.parametrize(
    ("reading", "flag"), [({"crs": "EPSG:0"}, "--terrain-crs"), ({"height_unit": "yd"}, "--height")]
)
def test_bad_flags_are_named(write_raster, reading, flag):
    with pytest.raises(TerrainError, match=flag):
        Terrain.open(write_raster(LEVEL), **reading)


def test_flags_override_the_file_with_a_warning(write_raster):
    path = write_raster(LEVEL, units=["m"])
    terrain = Terrain.open(path, crs=32633, height_unit="ft")
    assert terrain.footprint.centroid.x == pytest.approx(15, abs=0.01)
    assert middle(path, height_unit="ft") == pytest.approx(30.48)
    assert len(terrain.warnings) == 2
    assert not Terrain.open(path, crs=32632, height_unit="m").warnings


@pytest.mark.parametrize(("z_units", "metres"), [("FEET", 30.48), ("METERS", 100), ("NO", 100)])
def test_the_unit_of_an_arcinfo_projection_file(write_raster, z_units, metres):
    path = write_raster(LEVEL, "dem.asc", driver="AAIGrid")
    header = (
        "Projection UTM\r\nZone 13\r\nDatum NAD83\r\nZunits {}\r\nUnits METERS\r\nParameters\r\n"
    )
    path.with_suffix(".prj").write_text(header.format(z_units))
    assert middle(path) == pytest.approx(metres)
    path.with_suffix(".prj").write_text(header.format("3.2808"))
    with pytest.raises(TerrainError, match="--height-unit"):
        Terrain.open(path)


@pytest.mark.parametrize(
    ("options", "reading", "known"),
    [
        ({}, {}, ("metres (assumed)", None, None)),
        ({"name": "tq30_DSM_2M.tif"}, {"height_unit": "ft"}, ("feet (as given)", "surface", None)),
        (
            {"crs": "EPSG:26916+6360", "descriptions": ["DTM"]},
            {},
            ("US survey feet (declared)", "bare earth", "North American Vertical Datum 1988"),
        ),
    ],
)
def test_what_is_known_of_the_heights(write_raster, options, reading, known):
    assert Terrain.open(write_raster(LEVEL, **options), **reading).metadata[:3] == known


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ({"descriptions": ["Hillshade"]}, "hillshade"),
        ({"descriptions": ["slope"]}, "slope"),
        ({"name": "dem_shaded_relief.tif"}, "shaded relief"),
        ({"name": "north_slope.tif"}, None),
        ({"name": "box_hill.tif", "descriptions": ["Lichfield"]}, None),
    ],
)
def test_a_raster_labelled_as_something_else_gets_a_warning(write_raster, options, word):
    warnings = Terrain.open(write_raster(LEVEL, **options)).warnings
    assert [repr(word) in warning for warning in warnings] == ([True] if word else [])
