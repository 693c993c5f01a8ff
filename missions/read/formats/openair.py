"""Read OpenAir, the airspace format of glider and paraglider pilots."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import ceil, hypot, isfinite, sqrt
from typing import Any

import numpy as np
import pyproj
import shapely

from missions.errors import InputError
from missions.read.layer import WGS84, Feature, Layer
from missions.read.limits import MAX_FEATURES, MAX_RADIUS_M, MAX_VERTICES, refuse_above
from missions.read.numbers import METRES_PER, quoted

_EARTH = pyproj.Geod(ellps="WGS84")
_SAGITTA_M = 0.5
"""A chord cuts at most this far into an arc. The format gives positions to about 30 m."""
_STRAIGHT_DEG = 0.03
"""Along an edge this short, a geodesic and a line of the map are within about 0.3 m."""
_DECORATION = {"AT", "SP", "SB", "AF", "AG", "AX", "AM", "TO", "TC"}
_FIELDS = {"AC": "class", "AY": "kind", "AN": "name", "AI": "id", "AL": "lower", "AH": "upper"}
_RESTRICTIONS = {
    **dict.fromkeys(("P", "GP"), "prohibited"),
    **dict.fromkeys(("R", "A", "B", "C", "D", "CTR", "ATZ", "TMA", "CTA"), "req_authorisation"),
    **dict.fromkeys(("FIR", "UIR", "FIS"), "no_restriction"),
}

LonLat = tuple[float, float]


def is_openair(text: str) -> bool:
    head = re.sub(r"(?m)^\s*\*.*", "", text[: 2**17].replace("\r", "\n"))
    return bool(re.match(r"\s*(AC|AN|TO|TC|SP|SB)[ \t]", head, re.IGNORECASE)) and bool(
        re.search(r"(?mi)^[ \t]*(DP|DC|DB|DA|DY)[ \t]+[\d.]", head)
    )


def read_openair(text: str, name: str) -> Layer:
    from aerofiles.openair.reader import LowLevelReader

    parse = LowLevelReader(None).parse_line
    airspaces: list[_Airspace] = []
    centre, vertices, in_airspace = None, 0, False
    for number, line in enumerate(re.split(r"\r*\n|\r", text), 1):
        key, _, value = " ".join(line.partition("*")[0].split()).partition(" ")
        if (key := key.upper()) == "AC":
            centre = airspaces[-1].centre if airspaces else None
            airspaces.append(_Airspace(number, centre))
            refuse_above(MAX_FEATURES, len(airspaces), "airspaces", name)
        # TO and TC begin a drawing of the terrain, which is no airspace.
        in_airspace = key == "AC" or (in_airspace and key not in ("TO", "TC"))
        if not key or key in _DECORATION or (not in_airspace and key[0] != "A"):
            continue
        try:
            if not in_airspace:
                raise ValueError("it comes before its AC")
            vertices += airspaces[-1].add(
                parse(f"{key} {value if key[0] == 'A' else value.upper()}")
            )
        except (ValueError, TypeError, AttributeError, OverflowError) as error:
            zone = f" of {quoted(airspaces[-1].title)}" if in_airspace else ""
            cause = (
                f" ({error})" if isinstance(error, ValueError) and "line" not in str(error) else ""
            )
            raise InputError(
                f"{name}, line {number}: {quoted(line.strip())}{zone} is not OpenAir"
                f"{cause.replace(' ()', '')}; mend it, or fetch the file again"
            ) from None
        refuse_above(MAX_VERTICES, vertices, "vertices", name)
    return Layer(name, [feature for each in airspaces for feature in each.features()], WGS84)


@dataclass
class _Airspace:
    """An `_Airspace` gathers the records from one AC line to the next, and makes their features."""

    line: int
    centre: LonLat | None
    clockwise: bool = True
    width_m: float | None = None
    fields: dict[str, Any] = field(default_factory=dict)
    times: list[dict[str, Any]] = field(default_factory=list)
    outline: list[LonLat] = field(default_factory=list)
    airway: list[LonLat] = field(default_factory=list)
    circles: list[tuple[LonLat, float]] = field(default_factory=list)

    @property
    def title(self) -> str:
        return str(self.fields.get("name") or f"the airspace of line {self.line}")

    def add(self, record: dict[str, Any]) -> int:
        """Take in one record of aerofiles, and return how many vertices it adds."""
        before, value = len(self.outline), record.get("value")
        match record["type"], record.get("name"):
            case key, _ if key in _FIELDS:
                if _FIELDS[key] in self.fields and key in ("AL", "AH"):
                    raise ValueError("the airspace has one already, so an AC may be missing")
                self.fields[_FIELDS[key]] = value
            case "AA", _:
                start, end = (
                    record.get(end) and record[end].isoformat() for end in ("start", "end")
                )
                self.times.append({"startDateTime": start or value, "endDateTime": end})
            case "V", "X":
                self.centre = _as_lonlat(value)
            case "V", "D":
                self.clockwise = bool(value)
            case "V", "W":
                self.width_m = _as_metres(float(str(value)))
            case "DP", _:
                self.outline.append(_as_lonlat(value))
            case "DY", _:
                self.airway.append(_as_lonlat(value))
            case "DC", _:
                self.circles.append((self._require_centre(), _as_metres(record["value"])))
            case "DA", _:
                self._add_arc([record["start"], record["end"]], [_as_metres(record["radius"])] * 2)
            case "DB", _:
                lon, lat = self._require_centre()
                ends = np.array([_as_lonlat(record["start"]), _as_lonlat(record["end"])])
                bearings, _, radii_m = _EARTH.inv([lon] * 2, [lat] * 2, *ends.T.tolist())
                self._add_arc(bearings, radii_m)
        return len(self.outline) - before

    def features(self) -> Iterator[Feature]:
        kinds = (str(self.fields.get(key)).upper() for key in ("kind", "class"))
        restriction = next((_RESTRICTIONS[k] for k in kinds if k in _RESTRICTIONS), "conditional")
        where, attributes = f"line {self.line}", self.fields | {"restriction": restriction}
        attributes |= {"uom": "ft", "applicability": self.times or None}
        for centre, radius_m in self.circles:
            yield Feature(where, shapely.Point(centre), attributes | {"radius_m": radius_m})
        if len(self.airway) > 1 and self.width_m:
            airway = shapely.LineString(_follow_geodesics(self.airway))
            yield Feature(where, airway, attributes | {"radius_m": self.width_m / 2})
        elif self.airway:
            yield Feature(where, None, attributes, "its airway lacks a width or a second point")
        if len(set(self.outline)) > 2:
            yield Feature(where, _enclose([*self.outline, self.outline[0]]), attributes)
        elif self.outline or not (self.circles or self.airway):
            yield Feature(where, None, attributes, "its outline has fewer than three points")

    def _require_centre(self) -> LonLat:
        if self.centre is None:
            raise ValueError("no V X= gives its centre")
        return self.centre

    def _add_arc(self, bearings: list[float], radii_m: list[float]) -> None:
        (lon, lat), sign = self._require_centre(), 1 if self.clockwise else -1
        if not isfinite(sum(bearings)):
            raise ValueError("a bearing is not a number")
        turn = sign * ((sign * (bearings[1] - bearings[0])) % 360 or 360)
        count = ceil(abs(np.radians(turn)) * sqrt(max(radii_m) / (8 * _SAGITTA_M))) + 2
        lons, lats, _ = _EARTH.fwd(
            np.full(count, lon),
            np.full(count, lat),
            np.linspace(bearings[0], bearings[0] + turn, count),
            np.linspace(radii_m[0], radii_m[1], count),
        )
        self.outline += zip(lons.tolist(), lats.tolist(), strict=True)


def _as_lonlat(position: Any) -> LonLat:
    lat, lon = position
    if abs(lat) > 90 or abs(lon) > 180:
        raise ValueError("it is not on the earth")
    return lon, lat


def _as_metres(nautical_miles: float) -> float:
    if not 0 < (metres := nautical_miles * METRES_PER["nm"]) <= MAX_RADIUS_M:
        raise ValueError(f"give a size above 0 and within {MAX_RADIUS_M / 1000:g} km")
    return metres


def _enclose(ring: list[LonLat]) -> shapely.Geometry:
    """Enclose the ground within both readings of a long edge: a geodesic, and a parallel."""
    plain, curved = shapely.polygons(ring), _follow_geodesics(ring)
    if len(curved) == len(ring):
        return plain
    return shapely.GeometryCollection([plain, shapely.polygons(curved)])


def _follow_geodesics(corners: list[LonLat]) -> list[LonLat]:
    """Return the corners, with points added along the geodesic of each long edge."""
    path = corners[:1]
    for corner in corners[1:]:
        length_deg = hypot(corner[0] - path[-1][0], corner[1] - path[-1][1])
        if between := min(int(length_deg / _STRAIGHT_DEG), 100):
            path += _EARTH.npts(*path[-1], *corner, between)
        path.append(corner)
    return path
