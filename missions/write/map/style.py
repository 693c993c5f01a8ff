"""Define the colours and symbols that the page and the picture share."""

from __future__ import annotations

from typing import Literal, NamedTuple

from missions.mission import Place, Target
from missions.write.inspection import find_target_id
from missions.zone import Effect

INK = "#1c2733"
MUTED = "#5b6875"
ALARM = "#c81e3a"
PAPER = "#f3f2ee"
CONTOUR = "#7a6448"
OBSTACLE = "#8a1f6b"
SEEN = "#12805c"
RADIO = "#6a3fc8"
SKY = "#dde7f0"
NO_DATA = "#dfe3e8"

# The drones take Okabe and Ito's colour-blind-safe set. Indigo and brown stand for its black, which
# is the targets' colour, and its yellow, which is lost on the relief.
_DRONE_COLOURS = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#332288", "#56b4e9", "#d55e00", "#6b4c1e"
)  # fmt: skip

Marker = Literal["dot", "ring", "cross", "diamond", "triangle", "pad"]


class Symbol(NamedTuple):
    """A symbol draws one kind of thing: points with its `marker`, or else lines and polygons."""

    label: str
    colour: str
    marker: Marker | None = None
    fill: float = 0.0
    """`fill` is the opacity of a polygon's inside."""
    hatched: bool = False
    dash: tuple[float, ...] = ()
    width_px: float = 1.3


# The symbols are listed in the order of drawing, from the bottom of the map to the top.
SYMBOLS = {
    "road": Symbol("Road", "#8d8370", width_px=1),
    "area": Symbol("Area to photograph", "#2b7a8c", fill=0.1),
    "swept": Symbol("Photographed earlier", "#009e73", fill=0.25),
    "gap": Symbol("Gap in the cover", ALARM, fill=0.55),
    "keep_in": Symbol("Keep-in boundary", "#5d4a9c", dash=(9, 5), width_px=2),
    "no_fly": Symbol("No-fly zone", "#b3443c", fill=0.08, hatched=True),
    "open_zone": Symbol("Open zone", MUTED, dash=(3, 4), width_px=2),
    "low_ceiling": Symbol("Zone flown under", "#3f62b5", fill=0.06),
    "low_zone": Symbol("Zone flown over", "#b5763f", fill=0.14),
    "airspace": Symbol("Zone kept out of", "#b3443c", fill=0.08, hatched=True),
    "prism": Symbol("Obstacle", OBSTACLE, fill=0.35),
    "wire": Symbol("Wire", OBSTACLE, dash=(12, 2), width_px=2),
    "mast": Symbol("Mast", OBSTACLE, "triangle"),
    "structure": Symbol("Structure", "#737d89", fill=0.45),
    "wall_unseen": Symbol("Wall unseen", ALARM, width_px=3),
    "wall_partly_seen": Symbol("Wall partly seen", "#f0b429", width_px=3),
    "wall_seen": Symbol("Wall seen", SEEN, width_px=3),
    "ground_route": Symbol("Ground route", "#5c4b37", dash=(7, 3, 2, 3), width_px=2),
    "viewpoint": Symbol("Given viewpoint", MUTED, "triangle"),
    "seen_earlier": Symbol("Target seen earlier", MUTED, "ring"),
    "seen": Symbol("Target seen", INK, "dot"),
    "waypoint": Symbol("Waypoint", "#5d4a9c", "diamond"),
    "missed": Symbol("Waypoint not flown to", ALARM, "diamond"),
    "unseen": Symbol("Target unseen", ALARM, "cross"),
    "launch": Symbol("Launch site", INK, "pad"),
}
_ZONE_SYMBOLS = {
    Effect.KEPT_OUT: "airspace",
    Effect.FLOWN_UNDER: "low_ceiling",
    Effect.FLOWN_OVER: "low_zone",
}


def drone_colour(number: int) -> str:
    return _DRONE_COLOURS[(number - 1) % len(_DRONE_COLOURS)]


def symbol_of(feature: Target | Place) -> str:
    """Return the feature's key in `SYMBOLS`."""
    if isinstance(feature, Place):
        if feature.zone:
            return _ZONE_SYMBOLS.get(feature.zone.effect, "open_zone")
        if find_target_id(feature) is not None:
            return "structure"
        if feature.obstacle:
            return {"Point": "mast", "LineString": "wire"}.get(feature.geometry.geom_type, "prism")
        return "missed" if feature.kind == "waypoint" and feature.reason else feature.kind
    if feature.seen_earlier:
        return "seen_earlier"
    return "seen" if feature.seen else "unseen"
