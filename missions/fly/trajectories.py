"""Turn each trip of a routing into a trajectory that starts at time 0."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from missions.mission import Photo, Sortie
from missions.motion.trajectory import Trajectory
from missions.route.routing import Routing


def fly_routing(routing: Routing) -> list[Trajectory]:
    ids, nowhere, trajectories = routing.scenario.goals.ids, np.empty(0), []
    shown = [
        tuple(dict.fromkeys(ids[goal] for goal in sorted(shot.shows.tolist()) if goal < len(ids)))
        for shot in routing.shots or ()
    ]
    flown: Counter[int] = Counter()
    for (base, first, timing, *_), origin in zip(routing.timed, routing.origins, strict=True):
        drone = base.drone
        flown[drone.number] += 1
        sortie = Sortie(drone.number, flown[drone.number], nowhere, nowhere, nowhere, base.launch)
        blank = Photo(0, 0, 0.0, (0.0, 0.0), 0.0, 0.0, 0.0, drone.camera.fov_deg)
        photos = {
            shot: replace(blank, targets=shown[shot]) if shot >= 0 else blank
            for shot in timing.photo_numbers.tolist()
        }
        drive = routing.scenario.driving.drive(origin, base.launch)
        sortie = replace(sortie, charge=base.charge if first else None, drive=drive)
        trajectories.append(base.model.fly(timing, sortie, photos))
    return trajectories
