"""Photograph a flooded valley from three launch sites. Run `sightroute demo` first, for terrain."""

import shapely

import sightroute

flood = shapely.Polygon(  # made up
    [(-84.245, 36.592), (-84.213, 36.588), (-84.208, 36.596), (-84.229, 36.604), (-84.246, 36.600)]
)

plan = sightroute.sweep(
    terrain="demo/inputs/jacksboro.tif",
    area=flood,
    launch=[(36.597, -84.241), (36.598, -84.228), (36.593, -84.215)],
    sectors="flood/sectors",  # a second run plans only the sectors that are not here
    effort=0.1,
)
plan.save("flood")
print(f"{plan.summary['area_share']:.1%} photographed in {plan.summary['makespan_s']:.0f} s")
