"""What does one more drone buy? Run `sightroute demo` first, for its mission file."""

import sightroute

for drones in (1, 2, 4):
    summary = sightroute.plan("demo/inputs/mission.toml", drones=drones, effort=0.1).summary
    minutes = summary["makespan_s"] / 60
    print(f"{drones} flying: done in {minutes:.0f} min, on {summary['sorties']} batteries")
