"""Read a feature's lengths and texts, under the headers and with the units that publishers use."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from missions.errors import InputError
from missions.read.columns import find_usual_column, split_words
from missions.read.layer import Feature, Layer, cell_text
from missions.read.limits import MAX_RADIUS_M
from missions.read.numbers import METRES_PER, parse_length_m, quoted
from missions.wording import listed

UNIT = ("unit", "units", "uom")
_HEIGHT_UNIT = ("heightunit", "heightunits", "heightuom", *UNIT)
_RADIUS = (
    "radius", "noflyradius", "buffer", "bufferradius", "bufferdistance", "bufferzone", "bufferdist",
    "buffdist", "rayon", "raio", "raggio",
)  # fmt: skip
_SIZE_WORDS = {"radius", "radii", "buffer", "diameter", "distance", "range", "width", "accuracy"}
_HEIGHT_WORDS = {"height", "altitude", "alt", "ceiling", "floor", "upper", "lower", "limit", "top"}
_HEIGHT_WORDS |= {"agl", "amsl", "msl", "hgt", "ht", "hohe", "hauteur", "altura", "hoogte"}


class Cells:
    """`Cells` reads one layer's attributes, and remembers the columns read and the doubts."""

    def __init__(self, layer: Layer) -> None:
        self.layer = layer
        self._used: set[str] = set()
        self._found: dict[Sequence[str], list[str]] = {}
        self._doubts: dict[str, list[str]] = defaultdict(list)

    def find(self, feature: Feature, spellings: Sequence[str]) -> tuple[str, Any]:
        """Return the first column with one of `spellings` that the feature fills, and its value."""
        filled = (column for column in self.columns(spellings) if is_filled(feature, column))
        column = next(filled, "")
        return column, feature.attributes[column] if column else None

    def columns(self, spellings: Sequence[str]) -> list[str]:
        """Return the columns with one of `spellings`, in that order, and count them as read."""
        if spellings not in self._found:
            self._found[spellings] = [
                column
                for spelling in spellings
                for column in self.layer.columns
                if find_usual_column([column], [spelling])
            ]
            self._used.update(self._found[spellings])
        return self._found[spellings]

    def text(self, feature: Feature, spellings: Sequence[str]) -> str:
        return next(iter(list_texts(self.find(feature, spellings)[1])), "")

    def unit(self, feature: Feature, column: str, spellings: Sequence[str]) -> str | None:
        """Return the unit of length that the header names, or else a column with `spellings`."""
        stated = [*split_words(column), self.text(feature, spellings).lower()]
        return next((word for word in stated if word in METRES_PER), None)

    def length_m(
        self, feature: Feature, name: str, column: str, units: Sequence[str], default: str = "m"
    ) -> float:
        """Return a cell as metres, or refuse it if it is not a length of 0 or more.

        The unit is the cell's own, or else the header's, or else that in a column spelled as one of
        `units`, or else `default`. `name` is the feature's, for messages.
        """
        unit, value = self.unit(feature, column, units), feature.attributes[column]
        if unit is None and (stated := self.text(feature, units)):
            self.doubt(name, f"the unit {quoted(stated)} is unknown, so {column!r} is in {default}")
        try:
            length_m = parse_length_m(value, unit or default, self.layer.decimal)
            if length_m < 0:
                raise ValueError(f"{length_m:g} is negative")
        except ValueError as error:
            raise self.error(
                feature, name, f"{column!r} cannot be used, as {error}; give a number of 0 or more"
            ) from None
        return length_m

    def height_m(self, feature: Feature, name: str, column: str | None) -> float | None:
        """Return a cell as a height in metres, or None if it is empty or there is no `column`."""
        if column is None or not cell_text(feature.attributes.get(column)):
            return None
        return self.length_m(feature, name, column, _HEIGHT_UNIT)

    def radius_m(self, feature: Feature, name: str) -> float | None:
        """Return the greatest radius or buffer that the feature gives."""
        units = ("radiusunit", "radiusunits", "radiusuom", "bufferunit", "bufferunits", *UNIT)
        columns = [column for column in self.columns(_RADIUS) if is_filled(feature, column)]
        radius_m = max((self.length_m(feature, name, c, units) for c in columns), default=None)
        if radius_m and radius_m > MAX_RADIUS_M:
            raise self.error(
                feature, name, f"a radius of {radius_m:g} m is too large; check its unit"
            )
        return radius_m

    def error(self, feature: Feature, name: str, message: str) -> InputError:
        return self.layer.error(feature, f"in {quoted(name)}, {message}")

    def doubt(self, name: str, message: str) -> None:
        """Note a warning about the feature called `name`."""
        self._doubts[message].append(name)

    def list_doubts(self, names: Collection[str] | None = None) -> list[str]:
        """Return the warnings that were noted about the features with `names`, or about any."""
        return [
            f"{self.layer.name}, {listed(map(repr, meant), 5)}: {message}"
            for message, about in self._doubts.items()
            if (meant := [name for name in about if names is None or name in names])
        ]

    def warnings(self, names: Collection[str], features: Iterable[Feature]) -> list[str]:
        """Return the doubts about `names`, and warnings of sizes and heights that were not read."""
        doubts = self.list_doubts(names)
        filled = {c for feature in features for c in feature.attributes if is_filled(feature, c)}
        for column in self.layer.columns:
            if column in filled - self._used:
                if _SIZE_WORDS & {*split_words(column)} or "radius" in column.lower():
                    doubts.append(
                        f"{self.layer.name}: {column!r} is not used as a radius; "
                        "to use it, call it radius_m"
                    )
                elif _HEIGHT_WORDS & {*split_words(column)}:
                    doubts.append(f"{self.layer.name}: {column!r} is not used as a height")
        return doubts


def is_filled(feature: Feature, column: str) -> bool:
    return feature.attributes.get(column) not in (None, "", [], {})


def list_texts(value: Any) -> list[str]:
    """Return a cell's text, or each of ED-318's translations of it, with English first."""
    parts = value if isinstance(value, list) else [value]
    parts = sorted(
        parts, key=lambda p: not (isinstance(p, dict) and str(p.get("lang"))[:2] == "en")
    )
    texts = (cell_text(part.get("text") if isinstance(part, dict) else part) for part in parts)
    return [text for text in texts if text]
