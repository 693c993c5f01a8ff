"""A draft is a mission as the page edits it. It stands for an ordinary mission file and layers."""

from __future__ import annotations

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, Self, get_origin

import tomli_w
from pydantic import BaseModel, ConfigDict, ValidationError, field_validator, model_validator

from missions.errors import InputError
from missions.read.crs import parse_given_crs
from missions.read.mission_file import PATH_KEYS
from missions.settings.fields import flag
from missions.settings.request import Request

Json = dict[str, Any]

ROLES = {
    name: get_origin(field.annotation) is tuple
    for name, field in Request.model_fields.items()
    if name in PATH_KEYS
}
"""`ROLES` tells, for each input that takes files, whether it takes more than one."""
RASTERS = ("terrain", "surface")

_LAYER_CRS = ("targets_crs", "no_fly_crs")
_WGS84 = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
_LARGEST_EXACT = 2**53


class Layer(BaseModel):
    """A `Layer` is one input: a `source` as in a mission file, or GeoJSON `features` in WGS 84."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    role: str
    source: str | None = None
    features: list[Json] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.role not in ROLES:
            raise ValueError(f"there is no input {self.role!r}")
        if (self.source is None) == (self.features is None):
            raise ValueError("a layer is either a source or features")
        if self.features is not None and self.role in RASTERS:
            raise ValueError("terrain cannot be drawn")
        return self


class Draft(BaseModel):
    """A `Draft` holds the layers, and the settings as typed, which need not be valid yet."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    settings: Json = {}
    layers: list[Layer] = []

    @classmethod
    def of(cls, values: Any) -> Self:
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            cause = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise InputError(f"the drawing cannot be used: {cause}") from None

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps(self.as_json(), sort_keys=True).encode()).hexdigest()

    def as_json(self) -> Json:
        layers = [
            {key: value for key, value in layer if value is not None} for layer in self.layers
        ]
        return {"settings": self.settings, "layers": layers}

    def sources(self, role: str | None = None) -> list[str]:
        chosen = (layer for layer in self.layers if role in (None, layer.role))
        return [layer.source for layer in chosen if layer.source is not None]

    def to_files(
        self, stem: str, locate: Callable[[str], str] = str, carried: Mapping[str, Any] = {}
    ) -> dict[str, bytes]:
        """Return each drawn layer and then STEM.toml, by their paths from the latter's folder.

        Args:
            locate: Spells a source for the mission file.
            carried: Further keys for the mission file.
        """
        files: dict[str, bytes] = {}
        inputs: dict[str, list[str]] = {role: [] for role in ROLES}
        drawn: Counter[str] = Counter()
        for layer in self.layers:
            if layer.source is not None:
                inputs[layer.role].append(locate(layer.source))
            elif layer.features:
                drawn[layer.role] += 1
                serial = f"-{drawn[layer.role]}" if drawn[layer.role] > 1 else ""
                path = f"{layers_folder(stem)}/{_key(layer.role)}{serial}.geojson"
                files[path] = _to_geojson(layer.features, self._names_other_degrees())
                inputs[layer.role].append(path)
        values = {role: each if each[1:] else each[0] for role, each in inputs.items() if each}
        keyed = {
            _key(name): value for name, value in {**values, **self.settings, **carried}.items()
        }
        try:
            return files | {f"{stem}.toml": tomli_w.dumps(keyed).encode()}
        except (TypeError, UnicodeError):
            raise InputError("a setting holds what a mission file cannot; type it again") from None

    def _names_other_degrees(self) -> bool:
        """Tell whether a setting would put its own datum on a GeoJSON file that names none."""
        try:
            named = [parse_given_crs(self.settings.get(name), flag(name)) for name in _LAYER_CRS]
        except InputError:
            return False
        return any(crs is not None and crs.is_geographic for crs in named)

    @field_validator("settings")
    @classmethod
    def _known(cls, settings: Json) -> Json:
        for name in settings:
            if name in ROLES or name not in Request.model_fields:
                raise ValueError(f"there is no setting {name!r}")
        return settings

    @field_validator("layers")
    @classmethod
    def _one_where_one_is_taken(cls, layers: list[Layer]) -> list[Layer]:
        for role, count in Counter(layer.role for layer in layers).items():
            if count > 1 and not ROLES[role]:
                raise ValueError(f"{flag(role)} takes one layer")
        return layers


def layers_folder(stem: str) -> str:
    return f"{stem}-layers"


def as_the_page_holds(values: Any) -> Any:
    """Return `values` as JSON values that a round trip through JavaScript leaves unchanged.

    JavaScript has one kind of number. So 2.0 becomes 2, and a whole number that it would round
    becomes text.
    """

    def read_float(text: str) -> float:
        number = float(text)
        return int(number) if number.is_integer() and abs(number) < _LARGEST_EXACT else number

    def read_int(text: str) -> int | str:
        return int(text) if abs(int(text)) < _LARGEST_EXACT else text

    text = json.dumps(values, default=lambda moment: moment.isoformat())
    return json.loads(text, parse_float=read_float, parse_int=read_int, parse_constant=str)


def _key(name: str) -> str:
    return name.replace("_", "-")


def _to_geojson(features: list[Json], name_crs: bool) -> bytes:
    """Write a line for each feature, in ASCII, which reads the same under any --encoding."""
    lines = ",\n".join(
        json.dumps(
            {"type": "Feature", **{key: each.get(key) for key in ("properties", "geometry")}}
        )
        for each in features
    )
    crs = f' "crs": {json.dumps(_WGS84)},' if name_crs else ""
    return f'{{"type": "FeatureCollection",{crs} "features": [\n{lines}\n]}}\n'.encode()
