"""The plans that release 1.0.0 wrote for the simulator's flights."""

import json

import pytest

import missions
from missions import plan_file

PLANS = ["demo", "demo-grid", "ecuador", "muncie", "muncie-3", "spearfish-wind"]


@pytest.mark.filterwarnings("ignore:flown from")
@pytest.mark.parametrize("name", PLANS)
def test_a_released_plan_opens_whole_passes_its_check_and_exports(data, tmp_path, name):
    folder = data / "flights" / name
    old, plan = json.loads((folder / "mission.geojson").read_bytes()), missions.load(folder)
    new = json.loads(plan_file.dumps(plan._mission, folder))
    assert old["sightroute"]["format"] == 1
    for member in ("settings", "summary"):
        assert old["sightroute"][member].items() <= new["sightroute"][member].items()
    assert old["sightroute"]["warnings"] == new["sightroute"]["warnings"]
    for was, now in zip(old["features"], new["features"], strict=True):
        assert was["geometry"] == now["geometry"]
        assert was["properties"].items() <= now["properties"].items()

    assert plan.check() == []
    written = {file.name for file in plan.export(tmp_path, "waypoints,kml")}
    assert {file.name for file in (folder / "flights" / "waypoints").iterdir()} < written
