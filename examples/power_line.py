"""Inspect a power line and its pylons. Run `sightroute demo` first, for terrain."""

import shapely

import sightroute

line = shapely.LineString([(-84.240, 36.598), (-84.230, 36.602), (-84.222, 36.601)])  # made up
pylons = [line.interpolate(step / 6, normalized=True) for step in range(7)]

plan = sightroute.plan(
    terrain="demo/inputs/jacksboro.tif",
    corridor=line,
    width=30,
    targets=pylons,
    launch=(36.6045, -84.2290),
    gsd=4,  # cm a pixel
    min_clearance=60,  # the terrain knows nothing of pylons or wires
    export="qgc-px4",
    effort=0.3,
)
plan.save("power_line")
print(plan.sorties[["drone", "sortie", "duration_s"]])
