"""Inspections of structures: the walls of a made-up town, and Andorra's pylons beside orbits.

python -m benchmarks.structures [--only town,pylons]
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

import missions
from benchmarks import sites
from benchmarks.missions import planned, run_tables
from benchmarks.report import print_table
from benchmarks.town import Town
from missions.motion.course import BEND, PHOTO, join_nodes, make_nodes
from missions.motion.model import FlightModel
from missions.settings.model import Settings
from terrain import Frame

_ORBIT_M, _ORBIT_LEGS = 30.0, 12
_WALL_SAMPLES = 20_000


def time_orbits_s(site: dict[str, Any]) -> float:
    """Return the time in the air for one close orbit of each of the masts of a `site`.

    It is the search's own tour over the masts, and a lap at each by the same flight model. That
    flatters the orbits: it counts nothing for entering them, or for the batteries that they take.
    """
    ignored = ("targets", "structure_height", "views")
    tour = missions.plan(
        **{name: value for name, value in site.items() if name not in ignored},
        waypoints=site["targets"],
    )
    laps_s = [
        _time_laps_s(Settings.of(dict(tour.settings)), site["views"], laps) for laps in (2, 3)
    ]
    masts = len(tour._mission.places_of("waypoint"))
    return tour.summary["total_s"] + masts * (laps_s[1] - laps_s[0])


def _time_laps_s(settings: Settings, views: int, laps: int) -> float:
    turns = 2 * np.pi * np.arange(laps * _ORBIT_LEGS + 1) / _ORBIT_LEGS
    points = np.column_stack([_ORBIT_M * np.sin(turns), _ORBIT_M * np.cos(turns), 0 * turns])
    nodes = []
    for leg, point in enumerate(points):
        nodes.append(make_nodes(BEND, point))
        if leg % (_ORBIT_LEGS // views) == 1:
            middle = (point + points[leg + 1]) / 2
            nodes.append(make_nodes(PHOTO, middle, yaw=np.arctan2(*-middle[:2]), pitch=-np.pi / 4))
    model = FlightModel.of(settings.aircraft[0], settings, Frame(0, 0))
    return model.time(join_nodes(nodes), (None, points[-1])).duration_s


def town(scratch: Path) -> None:
    def plan_town(name: str, **settings: Any) -> list[object]:
        run = planned(scratch, site, **settings)
        plan = missions.load(scratch / "out")
        shown, visible = houses.judge(plan.photos, plan.settings, _WALL_SAMPLES)
        shares = run.summary["wall_share"], shown, visible, shown / visible
        return [*run.row(name, "photos", "total_s"), *(f"{share:.1%}" for share in shares)]

    houses = Town()
    site = houses.write(scratch)
    header = ["Settings", "Photos", "Flight s", "Wall s", "Peak MB"]
    header += ["Claimed", "Shown", "Visible", "Shown of visible"]
    cases = {"defaults": {}, "`--range 120`": {"range": 120}}
    print_table("A town of 100 prisms", header, (plan_town(n, **s) for n, s in cases.items()))


def pylons(scratch: Path) -> None:
    run, orbits_s = planned(scratch, sites.andorra_pylons()), time_orbits_s(sites.andorra_pylons())
    row = run.row("andorra", "seen", "photos", "total_s")
    print_table(
        "116 pylons from three sides",
        ["Site", "Seen", "Photos", "Flight s", "Wall s", "Peak MB", "Orbits s", "Saved"],
        [[*row, round(orbits_s), f"{1 - run.summary['total_s'] / orbits_s:.0%}"]],
    )


if __name__ == "__main__":
    run_tables(__doc__, town, pylons)
