"""Inspect each pylon of a power line from three sides. Run `sightroute demo` first, for terrain."""

import shapely

import sightroute

line = shapely.LineString([(-84.240, 36.598), (-84.230, 36.602), (-84.222, 36.601)])  # made up
pylons = [line.interpolate(step / 6, normalized=True) for step in range(7)]

plan = sightroute.plan(
    terrain="demo/inputs/jacksboro.tif",
    targets=pylons,
    structure_height=30,
    views=3,
    gsd=4,  # cm a pixel, at the farthest part of a pylon
    obstacles=shapely.LineString(pylons),  # the wire runs straight from top to top
    obstacle_height=30,
    launch=(36.6045, -84.2290),
    export="qgc-px4",
    effort=0.3,
)
plan.save("power_line")
print(plan.targets[["id", "seen", "views_deg", "gsd_cm"]])
