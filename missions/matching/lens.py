"""Project directions into a real camera's picture, with its roll and its lens's distortion."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from missions.attitude import Attitude
from planner.arrays import Floats

_RADII = np.linspace(0, 4, 2001)
"""Distortion is tabulated at these tangents of the angle off the axis, out to 76 degrees."""


@dataclass(frozen=True)
class Lens:
    """A `Lens` is a pinhole with Brown's model of distortion.

    Pixels count from the top left corner of the picture as it is displayed.
    """

    size: tuple[int, int]
    focal_px: float
    shift_px: tuple[float, float] = (0.0, 0.0)
    """The axis meets the picture this far to the right of its middle, and below it."""
    distortion: tuple[float, ...] = ()
    """The coefficients are k1, k2, p1, p2 and k3, as in OpenCV, or there are none."""

    @property
    def fov_deg(self) -> tuple[float, float]:
        """Return the field of view across, then up."""
        straight, bent = _bend_radii(self.distortion)
        half = np.divide(self.size, 2 * self.focal_px)
        across, up = 2 * np.degrees(np.arctan(np.interp(half, bent, straight)))
        return float(across), float(up)

    def project(self, offsets: Floats, attitude: Attitude) -> Floats:
        """Return the (n, 2) pixels of (n, 3) offsets east, north and up from the camera.

        A point that is not in the picture gets NaN.
        """
        right, up, forward = attitude.axes @ offsets.T
        forward = np.where(forward > 1e-9, forward, np.nan)
        x, y = right / forward, -up / forward
        if self.distortion:
            k1, k2, p1, p2, k3 = self.distortion
            r2 = x * x + y * y
            r2[r2 > _bend_radii(self.distortion)[0][-1] ** 2] = np.nan
            scale = 1 + r2 * (k1 + r2 * (k2 + r2 * k3))
            x, y = (
                x * scale + 2 * p1 * x * y + p2 * (r2 + 2 * x * x),
                y * scale + 2 * p2 * x * y + p1 * (r2 + 2 * y * y),
            )
        pixels = np.column_stack([x, y]) * self.focal_px + np.divide(self.size, 2) + self.shift_px
        pixels[~((pixels >= 0) & (pixels <= self.size)).all(axis=1)] = np.nan
        return np.asarray(pixels)


@lru_cache(maxsize=64)
def _bend_radii(distortion: tuple[float, ...]) -> tuple[Floats, Floats]:
    """Return radii before and after distortion, as far out as the one grows with the other.

    Beyond that the polynomial folds back, and would put things beside the camera in its picture.
    """
    k1, k2, _, _, k3 = distortion or (0,) * 5
    bent = _RADII * np.polyval([k3, k2, k1, 1], _RADII**2)
    count = 1 + int(np.append(np.diff(bent) <= 0, True).argmax())
    return _RADII[:count], bent[:count]
