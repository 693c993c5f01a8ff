"""List the crews' drives between launch sites, on the mission's clock."""

from __future__ import annotations

from typing import NamedTuple

from missions.mission import Drive, Mission, Sortie
from missions.wording import clock

_NOTABLE_WALK_M = 10.0


class TimedDrive(NamedTuple):
    """A `TimedDrive` is a crew's drive, which begins as soon as its drone has landed."""

    drive: Drive
    destination: str
    start_s: float

    @property
    def end_s(self) -> float:
        return self.start_s + self.drive.duration_s

    @property
    def title(self) -> str:
        return f"Drive to {self.destination}"

    @property
    def distance(self) -> str:
        """Return the distance as text, with the part that is walked."""
        walk_m = self.drive.off_road_m
        on_foot = f", {walk_m:,.0f} m of it on foot" if walk_m >= _NOTABLE_WALK_M else ""
        return f"{self.drive.distance_m / 1000:,.1f} km{on_foot}"

    @property
    def facts(self) -> dict[str, str]:
        """Return the rows of the drive's card on the map, or of its balloon in the KML."""
        return {
            "From": self.drive.origin,
            "Distance": self.distance,
            "Leaves": clock(self.start_s),
            "Arrives": clock(self.end_s),
        }


def time_drive(mission: Mission, sortie: Sortie) -> TimedDrive | None:
    """Return the drive that comes before a sortie, if there is one."""
    if sortie.drive is None:
        return None
    return TimedDrive(sortie.drive, sortie.launch, find_last_landing_s(mission, sortie) or 0.0)


def find_last_landing_s(mission: Mission, sortie: Sortie) -> float | None:
    """Return when the same drone last landed before a sortie, or None if this is its first."""
    landings_s = [
        float(other.times_s[-1])
        for other in mission.sorties
        if other.drone == sortie.drone and other.number < sortie.number
    ]
    return max(landings_s, default=None)
