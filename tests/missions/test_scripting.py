"""What a script may hand to the API, and what it gets back."""

from typing import get_args, get_type_hints

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from rasterio.io import MemoryFile
from rasterio.vrt import WarpedVRT

import missions
import sightroute
from missions import InputError
from missions.read.layers import read_layer
from missions.settings.changes import FIXED, Changes
from missions.settings.photos import Matching
from missions.settings.request import Request
from terrain import Terrain

LAT, LON = [47.004, 46.996], [11.003, 10.994]


def test_sightroute_has_the_names_of_missions():
    assert dir(sightroute) == sightroute.__all__ == missions.__all__
    assert all(getattr(sightroute, name) is getattr(missions, name) for name in missions.__all__)
    assert not hasattr(sightroute, "pipeline")


@pytest.mark.parametrize(
    ("function", "model", "apart"),
    [
        ("plan", Request, set()),
        ("sweep", Request, set()),
        ("replan", Changes, FIXED),
        ("match", Matching, {"photos"}),
    ],
)
def test_each_setting_has_its_typed_keyword(function, model, apart):
    *_, unpacked, _ = get_type_hints(getattr(sightroute, function)).values()
    keywords = get_type_hints(get_args(unpacked)[0])
    assert keywords.keys() == model.model_fields.keys() - {*apart, "height_allowance"}
    for name, kind in keywords.items():
        own = model.model_fields[name].annotation
        if own in (float, int, bool, str, float | None, int | None):
            assert kind == own, name


@pytest.mark.parametrize(
    "source",
    [
        pd.DataFrame({"Latitude": LAT, "Longitude": LON}),
        pd.DataFrame({"x": LON, "y": LAT}, index=[7, 7]),
        pd.DataFrame({"lat": ["47,004", "46,996"], "lon": ["11,003", "10,994"]}),
        pd.DataFrame({"geometry": list(shapely.points(LON, LAT))}),
        list(zip(LAT, LON, strict=True)),
        list(zip(LON, LAT, strict=True)),
        zip(LAT, LON, strict=True),
        np.column_stack([LAT, LON]),
    ],
)
def test_a_table_or_a_list_of_positions_is_a_layer(land, source):
    layer = read_layer(source, terrain=Terrain.open(land.raster(half_m=1000)))
    assert shapely.get_coordinates(layer.geometries) == pytest.approx(np.column_stack([LON, LAT]))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (pd.DataFrame({"a": LAT, "b": LON}), "head its columns lat and lon"),
        ([(47, 11, 30)], r"position 1: \(47, 11, 30\) is not \(latitude, longitude\)"),
        ([(47, 11), ("here", 11)], "position 2"),
        ({"lat": LAT}, "cannot use this dict"),
    ],
)
def test_what_holds_no_positions_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_layer(source)


def test_a_tables_columns_come_back_and_a_sortie_is_a_pair(land):
    table = pd.DataFrame({"id": ["a", "b", "c"], "lat": [*LAT, np.nan], "lon": [*LON, 11]})
    table = table.assign(seen=["May", "June", None], input_seen=1, floors=[3, 1, 2])
    launch = np.array([land.launch(), land.launch(50, 0)])
    plan = land.plan(table, launch=launch, no_fly=[(47.01, 11.01)], no_fly_radius=50)
    targets = plan.targets.set_index("id")
    assert list(targets.seen) == [True, True, False]
    assert list(targets.input_input_seen[:2]) == ["May", "June"]
    assert (list(targets.floors), targets.attributes["a"]["floors"]) == ([3, 1, 2], 3)
    rest = sightroute.replan(plan, flown=[(2, 1)])
    assert list(rest.photos.targets) == list(plan.photos.query("drone == 1").targets)
    for flown, spelt in [
        ([(2, 1), [1, 1, 340.0], "3/1"], ("2/1", "1/1@340", "3/1")),
        (plan.sorties, ("1/1", "2/1")),
    ]:
        assert Changes.of({"flown": flown}).flown == spelt


def test_an_open_dataset_is_terrain(land, tmp_path, monkeypatch):
    monkeypatch.setenv("SIGHTROUTE_CACHE", str(tmp_path / "cache"))
    path = land.raster(half_m=1000)

    def plan_on(dataset):
        plan = land.plan([(500, 0)], terrain=dataset)
        return plan._mission.terrain.paths[0], plan.sorties.altitudes_m[0][0], plan

    with rasterio.open(path) as dataset, MemoryFile() as memory:
        assert plan_on(dataset)[:2] == (path, 100)
        with WarpedVRT(dataset, crs="EPSG:32632") as warped:
            assert plan_on(warped)[1] == 100
        with memory.open(**dataset.profile) as raised:
            raised.write(dataset.read() + 50)
            copy, pad_m, plan = plan_on(raised)
    assert (copy.is_relative_to(tmp_path / "cache"), pad_m, plan.check()) == (True, 150, [])
    with pytest.raises(InputError, match="it is closed"):
        plan_on(raised)


def test_no_warning_names_a_folder(land, tmp_path):
    terrain = land.raster(lambda x, y: np.where(np.hypot(x - 300, y) < 8, np.nan, 100), 1000)
    (tmp_path / "targets.csv").write_text("lat,lon\n47.004,11.003\nnone,11\n")
    zones = land.file("zones.gpkg", [shapely.box(9000, 0, 9100, 100)])
    plan = land.plan(tmp_path / "targets.csv", terrain=terrain, no_fly=zones, fill_gaps=True)
    said = "\n".join(plan.warnings)
    assert all(name in said for name in ("dem.tif", "targets.csv", "zones.gpkg"))
    assert tmp_path.name not in said
