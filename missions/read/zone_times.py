"""Read when a zone is in force. Whatever is in doubt is read so as to forbid the most."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from datetime import UTC, datetime, time, timedelta
from email.utils import parsedate_to_datetime
from typing import Any

from missions.read.cells import Cells
from missions.read.layer import Feature
from missions.zone import Period, is_bare_date

_APPLICABILITY = ("limitedapplicability", "applicability")
_START = ("startdatetime", "validfrom", "activefrom", "datotidstart", "startdate", "start")
_END = ("enddatetime", "validto", "validuntil", "activeuntil", "datotidslut", "enddate", "end")
_DAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_DAY_S = 86_400
_CLOCKS_S = (14 * 3600, -12 * 3600)
"""The world's first time zone and its last have these offsets from UTC."""


def read_periods(cells: Cells, feature: Feature, name: str) -> tuple[Period, ...]:
    """Return when a zone is in force. There are no periods for one that always is."""
    entries = cells.find(feature, _APPLICABILITY)[1]
    ends = {
        "startDateTime": cells.find(feature, _START)[1],
        "endDateTime": cells.find(feature, _END)[1],
    }
    try:
        entries = json.loads(entries) if isinstance(entries, str) else entries or ends
        periods = tuple(map(_read_period, entries if isinstance(entries, list) else [entries]))
    except (AttributeError, TypeError, ValueError, OverflowError, RecursionError):
        cells.doubt(name, "its times cannot be read, so it is always in force")
        return ()
    return () if Period() in periods else periods


def _read_period(entry: dict[str, Any]) -> Period:
    if str(entry.get("permanent")).upper() in ("YES", "TRUE"):
        return Period()
    start = _read_moment(entry.get("startDateTime"), is_end=False)
    end = _read_moment(entry.get("endDateTime"), is_end=True)
    if start and end and end < start:
        raise ValueError("it ends before it begins")
    schedule = entry.get("schedule") or entry.get("dailyPeriod") or []
    days = schedule if isinstance(schedule, list) else [schedule]
    return Period(start, end, tuple(span for daily in days for span in _read_daily(daily)))


def _read_moment(value: Any, is_end: bool) -> datetime | None:
    """Return a period's start or end in UTC, or None if it is open.

    With no offset, a start is read in the world's first time zone and an end in its last.
    """
    if value in (None, ""):
        return None
    try:
        moment = datetime.fromisoformat(value)
    except ValueError:
        moment = parsedate_to_datetime(value)
    if moment.year > 9000:
        return None
    if moment.tzinfo is None:
        later_s = _DAY_S * (is_end and is_bare_date(value)) - _CLOCKS_S[is_end]
        moment = moment.replace(tzinfo=UTC) + timedelta(seconds=later_s)
    return moment.astimezone(UTC)


def _read_daily(daily: dict[str, Any]) -> Iterator[tuple[float, float]]:
    """Yield the spans of a schedule, in seconds from Monday 00:00 UTC.

    Hours that are set by daylight take the whole day and the next, in every time zone.
    """
    named = daily.get("day") or ["ANY"]
    days = [str(day).upper()[:3] for day in (named if isinstance(named, list) else [named])]
    if daily.get("startTime") and daily.get("endTime"):
        from_s, from_offset_s = _read_clock(daily["startTime"], _CLOCKS_S[0])
        to_s, to_offset_s = _read_clock(re.sub("^24:", "00:", daily["endTime"]), _CLOCKS_S[1])
        to_s += _DAY_S * (to_s <= from_s)
    else:
        overnight = bool(daily.get("startEvent") or daily.get("endEvent"))
        from_s, to_s, (from_offset_s, to_offset_s) = 0, _DAY_S * (1 + overnight), _CLOCKS_S
    for day in range(7) if "ANY" in days else map(_DAYS.index, days):
        yield day * _DAY_S + from_s - from_offset_s, day * _DAY_S + to_s - to_offset_s


def _read_clock(text: str, unstated_offset_s: float) -> tuple[float, float]:
    """Return the seconds since midnight, and the offset from UTC in seconds."""
    clock = time.fromisoformat(text)
    offset = clock.utcoffset()
    seconds = 3600 * clock.hour + 60 * clock.minute + clock.second
    return seconds, unstated_offset_s if offset is None else offset.total_seconds()
