from html import escape

import numpy as np
import pytest
import rasterio
from scipy.ndimage import binary_dilation, center_of_mass

from missions.write.map import page, relief
from missions.write.map.sheet import Extent, Sheet
from terrain import Frame, Terrain
from tests.missions.write.map import made_up
from tests.missions.write.map.reading import relief_in, scene_in

PLACES = {
    "alps": Frame(8.0, 46.5),
    "antimeridian": Frame(179.999, -16.8),
    "svalbard": Frame(15.6, 79.9),
    "south pole": Frame(40.0, -89.999),
}
HOLE_XY = (600, 400)


def holed(x, y):
    return np.where(np.hypot(x - HOLE_XY[0], y - HOLE_XY[1]) < 80, np.nan, 500.0)


def northing(lat):
    return np.log(np.tan(np.pi / 4 + np.radians(lat) / 2))


@pytest.mark.parametrize("place", PLACES)
def test_a_hole_in_the_terrain_is_drawn_where_it_is(place, tmp_path):
    frame = PLACES[place]
    terrain = made_up.write_terrain(tmp_path / "holed.tif", frame, holed, side_m=6000, cell_m=20)
    html = page.render(made_up.small(terrain))
    pixels, ((south, west), (north, east)) = relief_in(html)
    blueness = pixels[..., 2] - pixels[..., 0]  # Unknown ground is bluish, and the land is sandy.
    land = np.median(blueness)
    round_hole = binary_dilation(blueness > 5, iterations=4)
    drawn = np.add(center_of_mass((blueness - land) * round_hole), 0.5)

    lon, lat = frame.to_lonlat(HOLE_XY)[0]
    if place == "south pole":  # The frame's metres, laid on Leaflet's equator.
        lon, lat = np.degrees(np.divide(HOLE_XY, 6_378_137))
    across = (lon - west) % 360 / (east - west)
    down = (northing(north) - northing(lat)) / (northing(north) - northing(south))
    # The hole's edges snap to whole pixels, and the image is compressed.
    assert drawn == pytest.approx(np.multiply([down, across], pixels.shape[:2]), abs=0.75)
    assert np.abs(scene_in(html)["extent"]).max() < 900


@pytest.mark.parametrize("place", PLACES)
def test_each_pixel_of_a_wide_relief_holds_the_height_at_its_centre(place, tmp_path):
    frame = PLACES[place]
    record = made_up.write_terrain(
        tmp_path / "wide.tif", frame, lambda x, y: 2000 + (x + 2 * y) / 100, 120_000, 1000
    )
    terrain, sheet = record.open()[0], Sheet(record.origin)
    heights = relief.sample_heights(terrain, sheet, Extent(-50e3, -40e3, 50e3, 40e3), (8, 10))
    x, y = np.meshgrid(np.arange(-45e3, 50e3, 10e3), np.arange(35e3, -40e3, -10e3))
    exact = terrain.heights(sheet.unproject(np.column_stack([x.ravel(), y.ravel()])))
    assert heights.ravel() == pytest.approx(exact, abs=0.005)


def shaded(tmp_path, heights):
    record = made_up.write_terrain(tmp_path / "ground.tif", heights=heights, side_m=1200)
    extent = Extent(-500, -500, 500, 500)
    return relief.shade_relief(record.open()[0], Sheet(record.origin), extent, 90_000)


def test_a_cone_is_lit_from_the_north_west_and_ringed_by_contours(tmp_path):
    cone = shaded(tmp_path, lambda x, y: 300 - np.hypot(x, y) / 5)
    grey = np.asarray(cone.image.convert("L"), int)
    assert grey[75, 75] > grey[-75, -75] + 50
    for line in cone.contours.lines:
        levels = np.hypot(*line.T) / 5 / cone.contours.interval_m
        assert levels == pytest.approx(round(levels[0]), abs=0.1)


@pytest.mark.parametrize("roughness_m", [0, 30])
def test_level_ground_and_treetops_get_no_contours(roughness_m, tmp_path):
    rng = np.random.default_rng(0)
    assert shaded(tmp_path, lambda x, y: 100 + roughness_m * rng.random(x.shape)).contours is None


def test_a_raster_of_900_million_cells_is_read_decimated_and_in_place(tmp_path):
    def tilted(x, y):
        return 2000 + (x + 2 * y) / 100

    record = made_up.write_terrain(
        tmp_path / "coarse.tif", heights=tilted, side_m=30_000, cell_m=50
    )
    with rasterio.open(record.paths[0]) as coarse:
        wkt = escape(coarse.crs.to_wkt())
    fine = tmp_path / "fine.vrt"
    fine.write_text(
        f"""
        <VRTDataset rasterXSize="30000" rasterYSize="30000">
          <SRS>{wkt}</SRS>
          <GeoTransform>-15000, 1, 0, 15000, 0, -1</GeoTransform>
          <VRTRasterBand dataType="Float32" band="1">
            <SimpleSource resampling="bilinear">
              <SourceFilename relativeToVRT="1">coarse.tif</SourceFilename>
              <SrcRect xOff="0" yOff="0" xSize="600" ySize="600"/>
              <DstRect xOff="0" yOff="0" xSize="30000" ySize="30000"/>
            </SimpleSource>
          </VRTRasterBand>
        </VRTDataset>""".strip()
    )
    sheet = Sheet(record.origin)
    heights = relief.sample_heights(
        Terrain.open(fine), sheet, Extent(-14e3, -14e3, 14e3, 14e3), (7, 7)
    )
    x, y = np.meshgrid(np.arange(-12e3, 14e3, 4e3), np.arange(12e3, -14e3, -4e3))
    centres = record.frame.to_local(sheet.unproject(np.column_stack([x.ravel(), y.ravel()])))
    assert heights.ravel() == pytest.approx(tilted(*centres.T), abs=0.1), "5 m, in cells of 15 m"
