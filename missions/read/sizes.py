"""Each target's own height and pixel size, from the settings or from the columns that they name."""

from __future__ import annotations

from collections.abc import Sequence

import shapely

from missions.read.layer import Feature, Layer, cell_text
from missions.settings.fields import flag
from missions.settings.model import TALLEST_M, Settings
from missions.structure import Structure
from missions.wording import Remark

_STRAIGHT_DEG = 2e-7
"""A corner that is this near the line of its wall, about 2 cm, is no corner."""
_DIGITS = 9


class Sizes:
    """Reads one layer of targets, and remembers the cells that it found empty."""

    def __init__(self, layer: Layer, settings: Settings) -> None:
        self._layer, self._settings = layer, settings
        self._heights, self._gsds = (
            layer.column(value, flag(name)) if isinstance(value, str) else None
            for name in ("structure_height", "gsd")
            for value in [getattr(settings, name)]
        )
        self._no_height: list[Feature] = []
        self._no_gsd: list[Feature] = []
        self._has_prism = False

    def read_structure(
        self, feature: Feature, parts: Sequence[shapely.Geometry]
    ) -> Structure | None:
        """Return a prism on the `parts`, or else a mast. A target of no height is neither."""
        height_m = self._settings.structure_height
        if isinstance(height_m, str):
            height_m = self._layer.length_m(feature, self._heights)
            self._no_height += [feature] * (height_m is None or (not height_m and bool(parts)))
        if not height_m:
            return None
        if height_m > TALLEST_M:
            raise self._layer.error(
                feature, f"it is {height_m:g} m high; check its height and unit"
            )
        if not parts:
            return Structure(height_m, self._settings.structure_radius)
        self._has_prism = True
        outline = shapely.orient_polygons(shapely.union_all(parts).simplify(_STRAIGHT_DEG))
        return Structure(height_m, 0.0, shapely.transform(outline, lambda at: at.round(_DIGITS)))

    def read_gsd_cm(self, feature: Feature) -> float | None:
        if self._gsds is None:
            return None
        if not cell_text(feature.attributes.get(self._gsds)):
            self._no_gsd.append(feature)
            return None
        if not (gsd_cm := self._layer.amount(feature, self._gsds)):
            raise self._layer.error(feature, f"{self._gsds!r} is 0; give centimetres, or nothing")
        return gsd_cm

    def list_warnings(self) -> list[str]:
        layer = self._layer
        flat = f"{self._heights!r} gives no height, so it is on the ground and is no obstacle"
        coarse = f"{self._gsds!r} is empty, so only the --range holds"
        wall_less = f"{layer.name} holds no polygon with a height, so --facades has no effect on it"
        return [
            *layer.about(self._no_height, flat),
            *map(Remark, layer.about(self._no_gsd, coarse)),
            *[wall_less] * (self._settings.facades and not self._has_prism),
        ]
