"""Eyes on the most urgent places first. Run `sightroute demo` first, for terrain and targets."""

import geopandas

import sightroute

places = geopandas.read_file("demo/inputs/made_up_targets.shp")
places["urgency"] = places["kind"].map({"cut-off hamlet": 20, "landslide": 5}).fillna(1)

plan = sightroute.plan(
    terrain="demo/inputs/jacksboro.tif",
    targets=places,
    launch=(36.6020, -84.2145),
    drones=2,
    objective="latency",
    priority="urgency",
    effort=0.3,
)
plan.save("search")

first_seen_s = plan.photos.explode("targets").groupby("targets")["time_s"].min()
places["minutes"] = places["id"].map(first_seen_s) / 60
print(places.groupby("kind")["minutes"].mean().sort_values().round(1))
