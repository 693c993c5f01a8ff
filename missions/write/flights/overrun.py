"""What follows when a flight file takes longer to fly than its plan allows for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from missions.wording import listed
from missions.write.flights.flight import Flight
from missions.write.flights.formats import FORMATS, flight_formats


def allowance_s(flight: Flight) -> float:
    """What planning keeps in hand: the overrun of the slowest format that it was asked for."""
    asked = flight_formats(flight.settings.export)
    return max((FORMATS[name].overrun_s(flight) for name in asked), default=0.0)


def overrun_notes(flights: Sequence[Flight], format: str) -> Iterator[str]:
    """Sentences on the extra time, followed by its `overrun_hazards`."""
    most_s = max(map(FORMATS[format].overrun_s, flights), default=0.0)
    if most_s >= 1:
        yield f"Halts and turns that the plan does not count may add {most_s:.0f} s to a sortie."
        if hazards := overrun_hazards(flights, format):
            yield f"They {hazards}."


def overrun_hazards(flights: Sequence[Flight], format: str) -> str | None:
    """The limits that the extra time puts at risk, with the remedy."""
    into_reserve, adrift = [], False
    for flight in flights:
        sortie, extra_s = flight.sortie, FORMATS[format].overrun_s(flight)
        if extra_s >= 1 and sortie.duration_s + extra_s > flight.drone.limit_s(sortie.charge):
            into_reserve.append(sortie.name)
        if flight.settings.separation:
            adrift |= extra_s - allowance_s(flight) > flight.settings.timing_slack
    hazards = []
    if into_reserve:
        hazards.append(f"draw on the battery's reserve in {listed(into_reserve)}")
    if adrift and len({flight.sortie.drone for flight in flights}) > 1:
        hazards.append("pass the timing slack, so separation is not assured")
    return f"{', and '.join(hazards)}; plan again with --export {format}" if hazards else None
