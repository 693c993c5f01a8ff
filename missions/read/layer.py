"""Define a layer of features, the one form that every file format is read into."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import isfinite
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely

from missions.errors import InputError
from missions.read.columns import find_named_column, missing_column_error
from missions.read.limits import MAX_FEATURES, refuse_above
from missions.read.numbers import parse_number
from missions.wording import listed

WGS84 = pyproj.CRS("OGC:CRS84")
EMPTY = "its geometry is empty"


class LayerChoiceError(InputError):
    """A `LayerChoiceError` says that none of a file's layers was chosen, and has their `names`."""

    names: Sequence[str] = ()


class Feature(NamedTuple):
    """A `Feature` is one row of a layer: a geometry, its attributes, and its place in the file."""

    where: str
    """Messages name the feature by this place in its file, as in "line 7" or "feature 3"."""
    geometry: shapely.Geometry | None
    attributes: Mapping[str, Any]
    """The attributes hold only values that JSON can hold."""
    problem: str = "it has no geometry"
    """`problem` says why `geometry` is None, if it is."""


@dataclass(frozen=True)
class Layer:
    """A `Layer` holds the features of one input, with what its reader learnt and warned of."""

    name: str
    """Messages name the file as the user gave it."""
    features: Sequence[Feature]
    crs: pyproj.CRS | None = None
    says_degrees: bool = False
    """`says_degrees` is true if the headers or the format imply degrees, where there is no CRS."""
    decimal: str | None = "."
    """Numbers held as text have this decimal mark. It is None if the file leaves it in doubt."""
    all_text: bool = False
    """`all_text` is true if the format has no types, so that numbers are held as text."""
    warnings: tuple[str, ...] = ()
    unread: tuple[str, ...] = ()
    """These messages name the parts of the file that may hold further features."""
    had_z: bool = False
    """`had_z` is true if some vertex had a Z other than 0, before the geometry was made 2D."""
    datum_error_m: float = 0.0
    """The shift to WGS 84 may be out by this much."""
    far: int = 0
    """This many features were left out, as they are far from the mission."""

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
        """The notes are all that the user must be told about the reading of the layer."""
        return (*self.warnings, *self.unread)

    def warned(self, *warnings: str) -> Layer:
        """Return a copy of the layer with `warnings` added."""
        return replace(self, warnings=(*self.warnings, *warnings))

    def column(self, wanted: str, flag: str) -> str:
        """Return the column that `flag` names, or raise an error that offers the nearest."""
        if (column := find_named_column(self.columns, wanted)) is None:
            raise missing_column_error(self.columns, wanted, flag, self.name)
        return column

    def amount(self, feature: Feature, column: str) -> float:
        """Return a cell that must be a number of 0 or more."""
        try:
            number = parse_number(feature.attributes.get(column), self.decimal)
            if number < 0:
                raise ValueError(f"{number:g} is negative")
        except ValueError as error:
            raise self.error(
                feature, f"{column!r} cannot be used, as {error}; give a plain number of 0 or more"
            ) from None
        return number

    def error(self, feature: Feature, message: str) -> InputError:
        return InputError(f"{self.name}, {feature.where}: {message}")

    def about(self, features: Sequence[Feature], message: str, most: int = 8) -> list[str]:
        """Return one warning for all of `features`, or none if there are none."""
        places = listed((feature.where for feature in features), most)
        return [f"{self.name}, {places}: {message}"] if places else []

    def lost(self, consequence: str) -> list[str]:
        """Return warnings that name each feature with no geometry, the first few with causes."""
        lost = [feature for feature in self.features if feature.geometry is None]
        each = [f"{self.name}, {one.where}: {one.problem}, {consequence}" for one in lost[:20]]
        return each + self.about(lost[20:], f"it has no usable position, {consequence}", 1000)


def cell_text(value: Any) -> str:
    """Return a cell as a name. A whole number is the same whether it is stored as 7 or 7.0."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip()


def json_value(value: Any) -> Any:
    """Return a value as JSON has it, with dates as ISO 8601 text and missing values as None."""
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
    """Return the one of a file's layers that the user means."""
    if not names:
        raise InputError(f"{name} holds no layer of points, lines or polygons; check the file")
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted is not None and (chosen := find_named_column(names, wanted)) is not None:
        return chosen
    cause = "has several layers" if wanted is None else f"has no layer {wanted!r}"
    error = LayerChoiceError(
        f"{name} {cause}; choose one of {listed(names, 30)}, as in {name}:{names[0]}"
    )
    error.names = names
    raise error
