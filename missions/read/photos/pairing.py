"""Find which picture each of a log's triggers took, when the camera's clock may be far out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from missions.errors import InputError
from missions.read.photos.logs import Trigger
from missions.read.photos.record import Fix, Record
from missions.wording import counted
from planner.arrays import Floats

_AGREEMENT_S = 1.5
"""Gaps between the two clocks agree if they lie within this span: EXIF keeps whole seconds."""
_LEAST_SHARE = 0.85
"""At least this share of the pictures, or of the triggers if they are fewer, must be paired."""
_BY_ORDER = "it was paired with the log by its place in the order of the files alone"


def pair_triggers(
    triggers: Sequence[Trigger], records: Sequence[Record], name: str
) -> tuple[dict[str, Fix], list[str]]:
    """Return the fixes by the names of their pictures, and warnings about the log `name`."""
    timed = sorted((r for r in records if r.taken_s is not None), key=lambda r: r.taken_s or 0)
    pairs = _pair_by_time(
        np.array([record.taken_s for record in timed], float),
        np.array([trigger.time_s for trigger in triggers]),
    )
    if pairs:
        unused = len(triggers) - len(pairs)
        warnings = [f"{name}: no photo was found for {counted(unused, 'trigger')}"] * bool(unused)
        return {timed[picture].name: triggers[trigger].fix for picture, trigger in pairs}, warnings
    if len(triggers) != len(records):
        raise InputError(
            f"{name} has {counted(len(triggers), 'trigger')} for {counted(len(records), 'photo')}, "
            "and their times do not tell which is which; give only the photos of this flight, "
            "or give their poses as a table"
        )
    fixes = (replace(each.fix, doubts=(*each.fix.doubts, _BY_ORDER)) for each in triggers)
    return {record.name: fix for record, fix in zip(records, fixes, strict=True)}, []


def _pair_by_time(pictures_s: Floats, triggers_s: Floats) -> list[tuple[int, int]]:
    """Return (picture, trigger) pairs under the offset between the clocks that pairs the most.

    Return none if two offsets tie with different pairs, or if too few are paired.
    """
    if not len(pictures_s):
        return []
    offsets_s = np.sort((pictures_s[:, None] - triggers_s).ravel())
    ends = offsets_s.searchsorted(offsets_s + _AGREEMENT_S, "right")
    votes = ends - np.arange(len(ends))
    # Evenly spaced pictures fit many offsets, which differ only in the pairs at either end.
    leaders = np.flatnonzero(votes == votes.max())
    best, rival = (
        _pair_in_order(pictures_s - offsets_s[leader], triggers_s) for leader in leaders[[0, -1]]
    )
    is_enough = len(best) >= _LEAST_SHARE * min(len(pictures_s), len(triggers_s))
    return best if best == rival and is_enough else []


def _pair_in_order(pictures_s: Floats, triggers_s: Floats) -> list[tuple[int, int]]:
    """Pair each picture with the first free trigger that it follows closely enough."""
    pairs, trigger = [], 0
    for picture, time_s in enumerate(pictures_s.tolist()):
        while trigger < len(triggers_s) and time_s - triggers_s[trigger] > _AGREEMENT_S + 1e-3:
            trigger += 1
        if trigger < len(triggers_s) and time_s - triggers_s[trigger] >= -1e-3:
            pairs.append((picture, trigger))
            trigger += 1
    return pairs
