"""The public sample sites, as keywords for `missions.plan`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from benchmarks.reference import data_folder


def spearfish() -> dict[str, Any]:
    return {
        "terrain": _file("spearfish/sfdem.tif"),
        "targets": _file("spearfish/bugsites.shp"),
        "launch": (44.39888, -103.785),
    }


def restricted() -> Path:
    return _file("spearfish/restricted.shp")


def muncie() -> dict[str, Any]:
    return {**_muncie_terrain(), "targets": _file("muncie/Muncie-SI_CRS2965.shp")}


def muncie_areas() -> dict[str, Any]:
    return {**_muncie_terrain(), "area": _file("muncie/ImpactAreas.shp")}


def hampstead() -> dict[str, Any]:
    return {"terrain": _file("hampstead/dsm_2m.tif"), "launch": (51.56153, -0.16092)}


def _muncie_terrain() -> dict[str, Any]:
    return {
        "terrain": _file("muncie/Terrain30ft.muncie_clip_clip_30ft.tif"),
        "height_unit": "us-ft",
        "launch": (40.20141, -85.38968),
    }


def _file(name: str) -> Path:
    return data_folder() / "sites" / name
