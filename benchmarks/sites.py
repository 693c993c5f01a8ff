"""The public sample sites, as keywords for `missions.plan`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import geopandas

from benchmarks.reference import data_folder


def spearfish() -> dict[str, Any]:
    return {
        "terrain": _file("spearfish/sfdem.tif"),
        "targets": _file("spearfish/bugsites.shp"),
        "launch": (44.39888, -103.785),
    }


def spearfish_by_road() -> dict[str, Any]:
    """Two crews find their own launch sites along the roads, and stay in link."""
    site = {name: spearfish()[name] for name in ("terrain", "targets")}
    crews = {"drones": 2, "drive_speed": 30, "keep_link": True, "max_distance": 2000}
    return site | crews | {"launch_along": _file("spearfish/roads.shp")}


def restricted() -> Path:
    return _file("spearfish/restricted.shp")


def muncie() -> dict[str, Any]:
    return {**_muncie_terrain(), "targets": _file("muncie/Muncie-SI_CRS2965.shp")}


def muncie_areas() -> dict[str, Any]:
    return {**_muncie_terrain(), "area": _file("muncie/ImpactAreas.shp")}


def ecuador() -> dict[str, Any]:
    return {
        "terrain": _file("ecuador/elev_10m.tif"),
        "targets": _file("ecuador/landslides.shp"),
        "launch": (-3.98477, -79.07691),
    }


def andorra_line() -> dict[str, Any]:
    return {
        "terrain": _file("andorra/N42E001.hgt"),
        "corridor": _file("andorra/line_near.geojson"),
        "width": 40,
        "launch": (42.53417, 1.58),
    }


def andorra_by_road() -> dict[str, Any]:
    """One crew drives among six launch sites, and stays in link."""
    site = {name: andorra_pylons()[name] for name in ("terrain", "targets", "launch")}
    return site | {"drones": 1, "drive_speed": 40, "keep_link": True}


def andorra_pylons() -> dict[str, Any]:
    return {
        "terrain": _file("andorra/N42E001.hgt"),
        "targets": _file("andorra/pylons.geojson"),
        "structure_height": 30,
        "obstacles": _file("andorra/line.geojson"),
        "obstacle_height": 30,
        "launch": _file("andorra/launch_sites.csv"),
        "drive_speed": 40,
        "views": 3,
        "range": 150,
    }


def hampstead() -> dict[str, Any]:
    return {"terrain": _file("hampstead/dsm_2m.tif"), "launch": (51.56153, -0.16092)}


def flight_cases() -> dict[str, dict[str, Any]]:
    """The six missions of the data folder's `flights`, by the names of their folders."""
    jacksboro = {"terrain": data_folder() / "flights/jacksboro.tif", "launch": (36.6045, -84.229)}
    demo = {"targets": _features("demo", "target"), "no_fly": _features("demo", "no_fly")}
    return {
        "demo": jacksboro | demo | {"drones": 3, "wind": (4, 250)},
        "muncie": muncie(),
        "muncie-3": muncie() | {"drones": 3},
        "ecuador": ecuador(),
        "spearfish-wind": spearfish() | {"drones": 2, "wind": (8, 270), "coverage": "30"},
        "demo-grid": jacksboro | {"area": _features("demo-grid", "area"), "pattern": "grid"},
    }


def _features(case: str, kind: str) -> geopandas.GeoDataFrame:
    """Read an input back out of a case's saved plan."""
    plan = json.loads((data_folder() / "flights" / case / "mission.geojson").read_text("utf-8"))
    features = [feature for feature in plan["features"] if feature["properties"]["kind"] == kind]
    label = "id" if kind == "target" else "name"
    return geopandas.GeoDataFrame.from_features(features, crs=4326)[[label, "geometry"]]


def _muncie_terrain() -> dict[str, Any]:
    return {
        "terrain": _file("muncie/Terrain30ft.muncie_clip_clip_30ft.tif"),
        "height_unit": "us-ft",
        "launch": (40.20141, -85.38968),
    }


def _file(name: str) -> Path:
    return data_folder() / "sites" / name
