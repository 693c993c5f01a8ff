"""Make a small cut-out of each target's best picture, with a ring round the spot."""

from __future__ import annotations

import base64
import io
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageOps

from missions.matching.findings import Findings
from missions.matching.pictures import Picture
from missions.progress import Advance
from missions.read.photos.header import open_picture, quiet_pillow
from missions.read.photos.record import UnusableError
from terrain.threads import even_parts, in_threads

_ASPECT = 0.75
_WIDTHS_PX = ((1000, 520), (4000, 320), (np.inf, 200))
"""Each pair gives the crops' width for up to so many targets.

One page holds all the crops, and must still open.
"""
_GROUND_M = 40.0
_LEAST_SHARE = 0.14
"""A crop spans at least this share of its picture, more than a photo's tags misplace a spot."""
_LEAST_PX = 120
_RING_SHARE = 0.07
_PICTURES_AT_ONCE = 8


class _Spot(NamedTuple):
    """A `_Spot` is the pixel at which a picture shows a target, with its crop's wanted width."""

    target: int
    x: float
    y: float
    width_px: float


def cut_crops(findings: Findings, advance: Advance) -> tuple[dict[int, str], list[str]]:
    """Return the crops as data URLs by target index, and the files that could not be decoded."""
    sightings, spots = findings.sightings, defaultdict(list)
    for target, outcome in enumerate(findings.outcomes):
        if (best := outcome.best) is not None:
            structure = findings.mission.targets[target].structure
            span_m = max(_GROUND_M, 2 * structure.height_m if structure else 0)
            x, y = sightings.pixels[best]
            spot = _Spot(target, x, y, 100 * span_m / sightings.gsd_cm[best])
            spots[findings.pictures[sightings.pictures[best]]].append(spot)
    count = sum(map(len, spots.values()))
    width = next(width for most, width in _WIDTHS_PX if count <= most)

    def cut(picture: Picture) -> dict[int, str]:
        try:
            return dict(_cut_picture(picture, spots[picture], width))
        except UnusableError:
            return {}

    crops: dict[int, str] = {}
    pictures, damaged = list(spots), []
    with quiet_pillow():
        for batch in even_parts(len(pictures), _PICTURES_AT_ONCE):
            advance(len(crops) / max(count, 1))
            ones = [slice(n, n + 1) for n in range(len(pictures))[batch]]
            for one, found in zip(ones, in_threads(lambda n: cut(*pictures[n]), ones), strict=True):
                crops |= found
                damaged += [] if found else [pictures[one.start].name]
    return crops, damaged


def _cut_picture(picture: Picture, spots: Sequence[_Spot], width: int) -> Iterator[tuple[int, str]]:
    size = np.array(picture.lens.size, float)
    widest = min(size[0], size[1] / _ASPECT)
    least = max(_LEAST_SHARE * size.max(), _LEAST_PX)
    spans = [min(max(spot.width_px, least), widest) for spot in spots]
    with open_picture(picture.record.path) as (file, _):
        # A JPEG can be decoded at a fraction of its size for a fraction of the work.
        shrink = max(min(spans) / width, 1)
        file.draft("RGB", (max(int(file.width / shrink), 1), max(int(file.height / shrink), 1)))
        image = _to_colour(ImageOps.exif_transpose(file))
    scale = np.divide(image.size, size)
    for spot, span in zip(spots, spans, strict=True):
        sides, at = span * np.array([1, _ASPECT]), np.array([spot.x, spot.y])
        corner = np.clip(at - sides / 2, 0, np.maximum(size - sides, 0))
        (left, top), (right, bottom) = np.minimum(
            np.array([corner, corner + sides]) * scale, image.size
        )
        shape = width, round(width * _ASPECT)
        crop = image.resize(shape, Image.Resampling.BILINEAR, (left, top, right, bottom))
        _draw_ring(crop, *((at - corner) * width / span))
        saved = io.BytesIO()
        crop.save(saved, "JPEG", quality=72)
        yield spot.target, f"data:image/jpeg;base64,{base64.b64encode(saved.getvalue()).decode()}"


def _to_colour(image: Image.Image) -> Image.Image:
    """Return an image in RGB, stretched to fit if it has over 8 bits, as a thermal one does."""
    if image.mode.startswith(("I", "F")):
        values = np.nan_to_num(np.asarray(image, np.float32))
        low, high = np.percentile(values[::4, ::4], [0.5, 99.5])
        levels = (values - low) * (255 / max(high - low, 1e-6))
        image = Image.fromarray(levels.clip(0, 255).astype(np.uint8))
    return image.convert("RGB")


def _draw_ring(crop: Image.Image, x: float, y: float) -> None:
    radius, pen = _RING_SHARE * crop.width, ImageDraw.Draw(crop)
    line = max(crop.width // 100, 3)
    pen.circle((x, y), radius + 1, outline="black", width=line + 2)
    pen.circle((x, y), radius, outline="#ffe14d", width=line)
