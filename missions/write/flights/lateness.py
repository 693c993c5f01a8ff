"""Word what to tell the crew when a format takes longer to fly than the plan's clock says."""

from __future__ import annotations

from collections.abc import Sequence

from missions.wording import clock, listed
from missions.write.flights.flight import Flight

_ON_TIME_S, _ON_TIME_SHARE = 8.0, 0.02


def describe_lateness(flights: Sequence[Flight], format: str) -> str | None:
    """Return the real times of one format's late flights, and the limits that they put at risk.

    The result is None if every flight is on time and no limit is at risk.
    """
    hazards = _list_hazards([f for f in flights if not f.is_planned_for], flights)
    times = [
        f"{flight.sortie.name} takes {clock(real_s)} ({real_s:.0f} s), not {clock(planned_s)}"
        for flight in flights
        for real_s, planned_s in [(flight.flown.sortie.duration_s, flight.sortie.duration_s)]
        if hazards or real_s - planned_s > max(_ON_TIME_S, _ON_TIME_SHARE * planned_s)
    ]
    if not times:
        return None
    sentence = f"flown from {format}, sortie {'; '.join(times)}"
    if hazards:
        sentence += f". That {', and '.join(hazards)}; plan again with --export {format}"
    return sentence


def _list_hazards(unplanned: Sequence[Flight], flights: Sequence[Flight]) -> list[str]:
    hazards, several = [], len({flight.sortie.drone for flight in flights}) > 1
    if into_reserve := [flight.sortie.name for flight in unplanned if _draws_on_reserve(flight)]:
        hazards.append(f"draws on the battery's reserve in {listed(into_reserve)}")
    if several and any(map(_passes_slack, unplanned)):
        hazards.append("passes the timing slack, so separation is not assured")
    return hazards


def _draws_on_reserve(flight: Flight) -> bool:
    longest_s = flight.model.with_drift(flight.flown.sortie.duration_s)
    return longest_s > flight.drone.limit_s(flight.sortie.charge)


def _passes_slack(flight: Flight) -> bool:
    """Return whether a flight strays further from its planned times than separation allows for."""
    settings, late_s = flight.settings, abs(flight.model.lateness_s(flight.planned)).max()
    return bool(settings.separation and late_s > settings.timing_slack)
