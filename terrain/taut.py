"""Strings between a floor and a ceiling that are given at evenly spaced stations."""

from __future__ import annotations

import math

from _sightroute_kernel import lean_kernel
from terrain.arrays import Floats, Ints

_ROUNDING = 1e-9


@lean_kernel
def pull_taut(floor: Floats, ceiling: Floats, last: int, string: Floats) -> None:
    """Fill in the shortest string from `string[0]` to `string[last]`.

    From each bend, the funnel of slopes that pass every station narrows until it closes. The next
    bend is at the station that holds the side which was crossed.
    """
    bend = 0
    while bend < last:
        least, most, on_floor, on_ceiling = -math.inf, math.inf, bend, bend
        to, height = last, string[last]
        for i in range(bend + 1, last + 1):
            low = ((floor[i] if i < last else height) - string[bend]) / (i - bend)
            high = ((ceiling[i] if i < last else height) - string[bend]) / (i - bend)
            if low > most:
                to, height = on_ceiling, ceiling[on_ceiling]
                break
            if high < least:
                to, height = on_floor, floor[on_floor]
                break
            if low >= least:
                least, on_floor = low, i
            if high <= most:
                most, on_ceiling = high, i
        for i in range(bend + 1, to):
            string[i] = string[bend] + (height - string[bend]) * (i - bend) / (to - bend)
        string[to], bend = height, to


@lean_kernel
def cut_corners(floor: Floats, ceiling: Floats, last: int, string: Floats, kept: Ints) -> int:
    """List few stations of `string` to fly between: from each, the farthest bend in plain view."""
    at, count = 0, 1
    kept[0] = 0
    while at < last:
        least, most, to = -math.inf, math.inf, at + 1
        for i in range(at + 1, last + 1):
            slope = (string[i] - string[at]) / (i - at)
            bends = i == last or abs(string[i - 1] + string[i + 1] - 2 * string[i]) > _ROUNDING
            if bends & (least - _ROUNDING <= slope <= most + _ROUNDING):
                to = i
            least = max(least, (floor[i] - string[at]) / (i - at))
            most = min(most, (ceiling[i] - string[at]) / (i - at))
            if least > most + _ROUNDING:
                break
        kept[count] = at = to
        count += 1
    return count
