"""List what each crew does, in order: go to a launch site, launch, and fly a file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from missions.fly.lost_link import describe_return_hazards, measure_blackout
from missions.mission import LonLat, Mission, Sortie
from missions.wording import clock
from missions.write.drives import TimedDrive, find_last_landing_s, time_drive
from missions.write.flights.flight import Flight

_MOST_SPELLS_LISTED = 3


class Site(NamedTuple):
    """A `Site` is a sortie's take-off point, from which its flight file measures heights."""

    name: str
    lonlat: LonLat
    elevation_m: float


class LostLink(NamedTuple):
    """A `LostLink` holds what a crew must know in case a sortie's radio link is lost.

    To carry on along the planned route is always safe.
    """

    out_of_sight: str
    """`out_of_sight` says when the terrain hides the drone, and is empty if it never does."""
    against_return: str
    """`against_return` says why a straight return home is not safe, and is empty if it is."""


class Step(NamedTuple):
    """A step is one sortie, with the drive that comes before it."""

    flight: Flight
    site: Site
    is_new_site: bool
    """A site is new at the crew's first sortie, and whenever the take-off point has changed."""
    drive: TimedDrive | None
    swaps_battery: bool
    lost_link: LostLink
    cautions: list[str]


def list_steps(mission: Mission, flights: Sequence[Flight]) -> dict[int, list[Step]]:
    """Return each crew's steps, under the number of its drone."""
    crews: dict[int, list[Step]] = {}
    for flight in sorted(flights, key=lambda each: (each.sortie.drone, each.sortie.number)):
        sortie, site = flight.sortie, _find_site(mission, flight)
        steps = crews.setdefault(sortie.drone, [])
        step = Step(
            flight=flight,
            site=site,
            is_new_site=not steps or steps[-1].site.lonlat != site.lonlat,
            drive=time_drive(mission, sortie),
            swaps_battery=find_last_landing_s(mission, sortie) is not None,
            lost_link=LostLink(_describe_blackout(sortie), _judge_return(mission, sortie)),
            cautions=list(_list_cautions(flight)),
        )
        steps.append(step)
    return crews


def _find_site(mission: Mission, flight: Flight) -> Site:
    """Return a flight's take-off point, with its name if a launch site lies there.

    The name has to be looked up, since a sortie names only the site where it lands.
    """
    names = [flight.sortie.launch] if flight.landing[:2] == flight.home else []
    names += [
        place.name
        for place in mission.places_of("launch")
        if place.geometry.centroid.coords[0][:2] == flight.home
    ]
    return Site(next(filter(None, names), "the take-off point"), flight.home, flight.elevation_m)


def _describe_blackout(sortie: Sortie) -> str:
    if not (blackout := measure_blackout([sortie])):
        return ""
    spells = sortie.lost_link_s
    when = ", ".join(f"{clock(begin_s)} to {clock(end_s)}" for begin_s, end_s in spells)
    if len(spells) > _MOST_SPELLS_LISTED:
        when = f"{len(spells)} times from {clock(spells[0][0])} to {clock(spells[-1][1])}"
    return (
        f"Out of sight for {blackout.percent}% of the flight, "
        f"up to {clock(blackout.longest_s)} at a time: {when}."
    )


def _judge_return(mission: Mission, sortie: Sortie) -> str:
    """Return a sentence on why a straight return home is not safe, or "" if it is."""
    if sortie.failsafe is None:
        return "A straight return is not checked, and its height is only that of the path."
    hazards = describe_return_hazards(mission, sortie)
    return hazards and f"{hazards.capitalize()}."


def _list_cautions(flight: Flight) -> Iterator[str]:
    sortie = flight.sortie
    if sortie.charge is not None:
        lon, lat, height_m = flight.waypoints[0].at
        yield (
            f"It begins in the air, with {sortie.charge:.0%} of a battery and no take-off. Hover "
            f"at {lat:.6f}, {lon:.6f} and {height_m:.0f} m, load the file, and start it from its "
            "first waypoint. Its heights are right only if the drone took off from the site named."
        )
    if flight.landing[:2] != flight.home:
        yield f"It lands at {sortie.launch}, not where it took off. RTH goes to the take-off point."
