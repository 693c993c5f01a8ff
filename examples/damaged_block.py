"""Photograph every wall of a damaged block. Run `sightroute demo` first, for terrain."""

import geopandas
import shapely

import sightroute

east, north = 747_650, 4_054_300  # UTM zone 16; the buildings are made up


def footprint(left, bottom, right, top):
    return shapely.box(east + left, north + bottom, east + right, north + top)


block = geopandas.GeoDataFrame(
    [
        ("school", 9, 4, footprint(0, 0, 56, 48) - footprint(12, 12, 44, 36)),
        ("flats", 21, 2.5, footprint(70, 0, 86, 30)),  # cracked, so it asks for finer pixels
        ("shop", 6, 4, footprint(86, 0, 100, 18)),  # it shares a wall with the flats
        ("hall", 12, 4, footprint(70, 33, 100, 48)),  # an alley of 3 m parts it from them
    ],
    columns=["id", "height", "pixel_cm", "geometry"],
    crs=32616,
)

plan = sightroute.plan(
    terrain="demo/inputs/jacksboro.tif",
    targets=block,
    structure_height="height",
    facades=True,
    gsd="pixel_cm",
    launch=(36.6045, -84.2290),
    effort=0.3,
)
plan.save("damaged_block")
for building in plan.targets.itertuples():
    for wall in building.walls:
        if wall["reason"]:
            facing = f"{building.id}, wall facing {wall['facing_deg']:.0f}°"
            print(f"{facing}: {wall['share']:.0%} shown; the rest is {wall['reason']}")
