"""A layer of features, the one form that every file format is read into."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import isfinite
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely

from missions.errors import InputError
from missions.read.columns import length_unit, missing_column, named_column
from missions.read.limits import MAX_FEATURES, refuse_above
from missions.read.numbers import parse_length_m, parse_number
from missions.wording import listed

WGS84 = pyproj.CRS("OGC:CRS84")
EMPTY = "its geometry is empty"


class LayerChoiceError(InputError):
    """A file holds several layers, and none of their `names` was given."""

    names: Sequence[str] = ()


class Feature(NamedTuple):
    where: str
    """Its place in the file, as in "line 7" or "feature 3"."""
    geometry: shapely.Geometry | None
    attributes: Mapping[str, Any]
    """JSON values."""
    problem: str = "it has no geometry"
    """Why `geometry` is None, if it is."""


@dataclass(frozen=True)
class Layer:
    name: str
    """For messages: the file as the user gave it."""
    features: Sequence[Feature]
    crs: pyproj.CRS | None = None
    says_degrees: bool = False
    """Without a CRS: whether the headers or the format imply longitude and latitude."""
    decimal: str | None = "."
    """The decimal mark of numbers held as text; None if the file leaves it in doubt."""
    all_text: bool = False
    """Whether the format has no types, so that numbers are held as text."""
    warnings: tuple[str, ...] = ()
    unread: tuple[str, ...] = ()
    """Messages about parts of the file that may hold further features."""
    had_z: bool = False
    datum_error_m: float = 0.0
    """How far the shift to WGS 84 may be out."""
    far: int = 0
    """How many features were left out as they are far from the mission."""

    def __post_init__(self) -> None:
        refuse_above(MAX_FEATURES, len(self.features), "features", self.name)

    @cached_property
    def columns(self) -> list[str]:
        return list({column: None for feature in self.features for column in feature.attributes})

    @property
    def geometries(self) -> np.ndarray[Any, np.dtype[np.object_]]:
        return np.array([feature.geometry for feature in self.features], dtype=object)

    @property
    def notes(self) -> tuple[str, ...]:
        """All that the user must be told about the reading."""
        return (*self.warnings, *self.unread)

    def warned(self, *warnings: str) -> Layer:
        return replace(self, warnings=(*self.warnings, *warnings))

    def column(self, wanted: str, flag: str) -> str:
        """The column that `flag` names, or an error that offers the nearest."""
        if (column := named_column(self.columns, wanted)) is None:
            raise missing_column(self.columns, wanted, flag, self.name)
        return column

    def amount(self, feature: Feature, column: str) -> float:
        """A cell that must be a number of 0 or more."""
        return self._cell(feature, column, lambda value: parse_number(value, self.decimal))

    def length_m(self, feature: Feature, column: str | None) -> float | None:
        """A cell that is a length or empty."""
        if column is None or not cell_text(feature.attributes.get(column)):
            return None
        unit = length_unit(column)
        return self._cell(feature, column, lambda value: parse_length_m(value, unit, self.decimal))

    def error(self, feature: Feature, message: str) -> InputError:
        return InputError(f"{self.name}, {feature.where}: {message}")

    def about(self, features: Sequence[Feature], message: str, most: int = 8) -> list[str]:
        """One warning for all of `features`, if there are any."""
        places = listed((feature.where for feature in features), most)
        return [f"{self.name}, {places}: {message}"] if places else []

    def lost(self, consequence: str) -> list[str]:
        """Warnings that name each feature without a geometry: the first few with their causes."""
        lost = [feature for feature in self.features if feature.geometry is None]
        each = [f"{self.name}, {one.where}: {one.problem}, {consequence}" for one in lost[:20]]
        return each + self.about(lost[20:], f"it has no usable position, {consequence}", 1000)

    def _cell(self, feature: Feature, column: str, parse: Callable[[Any], float]) -> float:
        try:
            number = parse(feature.attributes.get(column))
            if number < 0:
                raise ValueError(f"{number:g} is negative")
        except ValueError as error:
            raise self.error(
                feature, f"{column!r} cannot be used, as {error}; give a plain number of 0 or more"
            ) from None
        return number


def cell_text(value: Any) -> str:
    """A cell as a name. A whole number is the same whether it was stored as 7 or as 7.0."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip()


def json_value(value: Any) -> Any:
    """Dates become ISO 8601 text, and every kind of missing value None."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        return None if np.isnat(value) else str(value)
    if isinstance(value, np.float32):
        value = float(str(value))
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, str):
        return value.encode(errors="replace").decode()  # JSON can spell lone surrogates
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, float):
        return value if isfinite(value) else None
    if isinstance(value, Mapping):
        return {json_value(str(key)): json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_value(item) for item in value]
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().removesuffix("T00:00:00")
    return value.hex() if isinstance(value, bytes) else str(value)


def choose_layer(names: Sequence[str], wanted: str | None, name: str) -> str:
    """The one of a file's several layers that the user means."""
    if not names:
        raise InputError(f"{name} holds no layer of points, lines or polygons; check the file")
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted is not None and (chosen := named_column(names, wanted)) is not None:
        return chosen
    cause = "has several layers" if wanted is None else f"has no layer {wanted!r}"
    error = LayerChoiceError(
        f"{name} {cause}; choose one of {listed(names, 30)}, as in {name}:{names[0]}"
    )
    error.names = names
    raise error
