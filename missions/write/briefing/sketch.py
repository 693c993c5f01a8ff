"""Draw the briefing's small map, as the parts of an SVG drawing. It needs no terrain."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from missions.mission import Mission
from missions.write.map.captions import choose_scale_bar, shorten
from missions.write.map.sheet import Sheet
from missions.write.map.style import SYMBOLS, Symbol, drone_colour, symbol_of
from planner.arrays import Floats

_WIDTH = 400
_SHAPE_SYMBOLS = (
    "road", "area", "gap", "keep_in", "no_fly", "low_ceiling", "low_zone", "airspace", "prism",
    "structure", "wire",
)  # fmt: skip
_LETTER = (4.5, 9)
"""A letter in a launch site's name has about this width and height."""


class Label(NamedTuple):
    """A `Label` is a launch site's name, at that site's position in the drawing."""

    x: float
    y: float
    text: str

    def overlaps(self, other: Label) -> bool:
        left, right = sorted([self, other])
        width = _LETTER[0] * (len(left.text) + 1)
        return right.x - left.x < width and abs(right.y - left.y) < _LETTER[1]


class Sketch:
    """A `Sketch` gives a plan's lines and dots as SVG path data.

    The drawing is `width` by `height`, with y downward.
    """

    def __init__(self, mission: Mission) -> None:
        self._mission, self._sheet = mission, Sheet(mission.terrain.origin)
        extent = self._sheet.extent(mission)
        extent = extent.padded(0.09 * max(extent.width, extent.height))
        self._extent = extent.at_least(1.25 * extent.height, 0.5 * extent.width)
        self._scale = _WIDTH / self._extent.width
        self.width, self.height = _WIDTH, round(self._extent.height * self._scale)
        bar_m, self.bar_label = choose_scale_bar(self._extent.width)
        self.bar_width = round(bar_m * self._scale, 1)

    def trace_shapes(self) -> list[tuple[Symbol, str]]:
        """Return the roads, areas, zones and obstacles, from the bottom to the top."""
        places = [(symbol_of(place), place.geometry) for place in self._mission.places]
        traced = (
            (SYMBOLS[key], self._trace(shape for symbol, shape in places if symbol == key))
            for key in _SHAPE_SYMBOLS
        )
        return [(symbol, path) for symbol, path in traced if path]

    def trace_sorties(self) -> list[tuple[str, str, str]]:
        """Return each sortie's colour, its path, and the drive that comes before it."""
        return [
            (
                drone_colour(sortie.drone),
                self._trace([shapely.LineString(sortie.lonlat)]),
                self._trace([shapely.LineString(sortie.drive.lonlat)] if sortie.drive else []),
            )
            for sortie in self._mission.sorties
        ]

    def dot_targets(self, *, seen: bool) -> str:
        """Return the seen or the unseen targets as lines of no length, drawn as dots."""
        targets = (target for target in self._mission.targets if target.seen == seen)
        points = self._place([target.lonlat for target in targets if target.lonlat]).round()
        inside = ((points >= 0) & (points <= (self.width, self.height))).all(axis=1)
        return "".join(f"M{x:g} {y:g}h0" for x, y in np.unique(points[inside], axis=0))

    def label_sites(self) -> list[Label]:
        """Return a label for each launch site in use, or for every site if nothing flies.

        A label that would overlap an earlier one has no text.
        """
        used = {sortie.launch for sortie in self._mission.sorties}
        labels: list[Label] = []
        for site in self._mission.places_of("launch"):
            if site.name in used or not used:
                x, y = self._place([site.geometry.centroid.coords[0][:2]])[0].round(1).tolist()
                label = Label(x, y, shorten(site.name))
                is_hidden = any(label.overlaps(other) for other in labels if other.text)
                labels.append(label._replace(text="") if is_hidden else label)
        return labels

    def _place(self, lonlat: ArrayLike) -> Floats:
        xy = self._sheet.project(lonlat) - (self._extent.west, self._extent.north)
        return xy * (self._scale, -self._scale)

    def _trace(self, shapes: Iterable[shapely.Geometry]) -> str:
        """Return shapes in WGS 84 as SVG path data, clipped to the drawing and simplified."""
        placed = shapely.transform(np.array(list(shapes), object), self._place)
        clipped = shapely.clip_by_rect(placed, -5, -5, self.width + 5, self.height + 5)
        parts = shapely.get_parts(shapely.orient_polygons(shapely.simplify(clipped, 0.3)))
        lines = [*shapely.get_rings(parts), *(p for p in parts if p.geom_type == "LineString")]
        return "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in line.coords) for line in lines)
