"""A zone holds what an authority says of it: its kind, its floor and ceiling, and its times."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from pydantic import AwareDatetime, FiniteFloat

WEEK_S = 7 * 86_400
_A_MONDAY = datetime(2001, 1, 1, tzinfo=UTC)
_CLOCKS_FROM_SUN_H = (-1.5, 3.5)
"""Nearly every civil clock is ahead of solar time by a number of hours in this range."""


class Datum(StrEnum):
    """A `Datum` is what a zone's floor or top is measured from."""

    GROUND = "AGL"
    SEA = "AMSL"
    PRESSURE = "STD"
    ELLIPSOID = "WGS84"


DOUBT_M = {Datum.GROUND: 0.0, Datum.SEA: 0.0, Datum.PRESSURE: 550.0, Datum.ELLIPSOID: 110.0}
"""A level may lie this far from its face value.

A flight level sinks by 530 m at 950 hPa, and the geoid is within 107 m of the ellipsoid.
"""


@dataclass(frozen=True)
class Level:
    """A `Level` is a zone's floor or top, in metres above its datum."""

    metres: FiniteFloat
    datum: Datum = Datum.GROUND

    @property
    def follows_ground(self) -> bool:
        return self.datum is Datum.GROUND

    @property
    def lowest_m(self) -> float:
        return self.metres - DOUBT_M[self.datum]

    @property
    def highest_m(self) -> float:
        return self.metres + DOUBT_M[self.datum]

    def __str__(self) -> str:
        if self.datum is Datum.PRESSURE:
            return f"FL{self.metres / 30.48:.0f}"
        return f"{self.metres:.0f} m {self.datum}"


class Span(NamedTuple):
    start: datetime
    end: datetime


@dataclass(frozen=True)
class Period:
    """A `Period` says when a zone is in force. A start or an end that is None is open."""

    start: AwareDatetime | None = None
    end: AwareDatetime | None = None
    weekly_s: tuple[tuple[FiniteFloat, FiniteFloat], ...] = ()
    """Each pair counts seconds from Monday 00:00 UTC. With none, the whole period holds."""

    def overlaps(self, span: Span) -> bool:
        start, end = max(span.start, self.start or span.start), min(span.end, self.end or span.end)
        first_s, length_s = (start - _A_MONDAY).total_seconds(), (end - start).total_seconds()
        if length_s < 0:
            return False
        return not self.weekly_s or any(
            (first_s - from_s) % WEEK_S <= to_s - from_s or (from_s - first_s) % WEEK_S <= length_s
            for from_s, to_s in self.weekly_s
        )

    def __str__(self) -> str:
        ends = [
            f"{word} {moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
            for word, moment in (("from", self.start), ("until", self.end))
            if moment
        ]
        return " ".join([*ends, *["at set hours"] * bool(self.weekly_s)]) or "always"


class Restriction(StrEnum):
    """A `Restriction` is what the authority demands of a drone in a zone."""

    PROHIBITED = "prohibited"
    AUTHORISATION = "needs authorisation"
    CONDITIONAL = "conditional"
    UNSTATED = "restricted"
    CEILING = "local ceiling"
    NONE = "for information"


class Effect(StrEnum):
    """An `Effect` says what a plan does about a zone."""

    KEPT_OUT = "kept out of"
    FLOWN_UNDER = "flown under"
    FLOWN_OVER = "flown over"
    ABOVE = "above the ceiling"
    AUTHORISED = "authorised"
    NOT_IN_FORCE = "not in force"
    NO_RESTRICTION = "not restricted"


BINDING = frozenset({Effect.KEPT_OUT, Effect.FLOWN_UNDER, Effect.FLOWN_OVER})


@dataclass(frozen=True)
class Zone:
    """A `Zone` is the air from `lower` to `upper`. Without them it has no floor and no top."""

    names: tuple[str, ...] = ()
    """`names` has the zone's id and its names, any of which `--authorised` may give."""
    restriction: Restriction = Restriction.UNSTATED
    lower: Level | None = None
    upper: Level | None = None
    periods: tuple[Period, ...] = ()
    """A zone with no periods is always in force."""
    note: str = ""
    """`note` holds the authority's message, and whom to ask."""
    effect: Effect = Effect.KEPT_OUT

    @property
    def heights(self) -> str:
        if self.lower is None:
            return "every height" if self.upper is None else f"ground to {self.upper}"
        return f"above {self.lower}" if self.upper is None else f"{self.lower} to {self.upper}"

    @property
    def times(self) -> str:
        return "; ".join(map(str, self.periods)) or "always"

    def is_among(self, names: Iterable[str]) -> bool:
        """Tell whether `names` has the zone's id or one of its names, in any case."""
        return not {name.casefold() for name in self.names}.isdisjoint(
            name.strip().casefold() for name in names
        )

    def find_exemption(self, authorised: Iterable[str], span: Span | None) -> Effect | None:
        """Return why a drone may enter the zone during `span`, if it may.

        A `span` of None is an unknown time, at which the zone counts as in force.
        """
        if self.restriction is Restriction.NONE:
            return Effect.NO_RESTRICTION
        if span and self.periods and not any(period.overlaps(span) for period in self.periods):
            return Effect.NOT_IN_FORCE
        return Effect.AUTHORISED if self.is_among(authorised) else None


def find_span(start: str | None, lon: float, from_s: float, to_s: float) -> Span | None:
    """Return the widest span of real time that `from_s` to `to_s` on a mission's clock may be.

    `start` is the mission's start in ISO 8601. One with no offset may be in UTC or on the local
    clock at the longitude `lon`, and a bare date is its whole day.
    """
    if start is None:
        return None
    earliest = latest = datetime.fromisoformat(start)
    if is_bare_date(start):
        latest += timedelta(days=1)
    if earliest.tzinfo is None:
        offsets = [timedelta(0), *(timedelta(hours=lon / 15 + h) for h in _CLOCKS_FROM_SUN_H)]
        earliest = earliest.replace(tzinfo=UTC) - max(offsets)
        latest = latest.replace(tzinfo=UTC) - min(offsets)
    return Span(earliest + timedelta(seconds=from_s), latest + timedelta(seconds=to_s))


def is_bare_date(text: str) -> bool:
    try:
        date.fromisoformat(text)
    except ValueError:
        return False
    return True
