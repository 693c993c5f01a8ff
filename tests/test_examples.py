import runpy
import shutil
from pathlib import Path

import pytest

import missions
from missions.cli import main
from missions.cli.demo_inputs import write_demo_inputs

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture(autouse=True)
def beside_the_demo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_demo_inputs(Path("demo/inputs"))


def run(name):
    return runpy.run_path(EXAMPLES / name)


def test_flood_sweep():
    assert run("flood_sweep.py")["plan"].summary["area_share"] > 0.99


def test_search_by_priority():
    minutes = run("search_by_priority.py")["places"].groupby("kind")["minutes"].mean()
    assert minutes.idxmin() == "cut-off hamlet"


def test_power_line():
    assert run("power_line.py")["plan"].summary["seen"] == 7
    assert list(Path("power_line/flights/qgc-px4").iterdir())


def test_damaged_block(capsys):
    plan = run("damaged_block.py")["plan"]
    assert plan.targets.seen.all()
    assert plan.targets.set_index("id").gsd_cm["flats"] <= 2.5
    assert "shop, wall facing 27" in capsys.readouterr().out


def test_fleet_sizes(capsys):
    run("fleet_sizes.py")
    minutes = [int(line.split()[4]) for line in capsys.readouterr().out.splitlines()]
    assert minutes[0] > minutes[1] > minutes[2]


def test_mixed_fleet():
    assert main(["plan", shutil.copy(EXAMPLES / "mixed_fleet.toml", ".")]) == 0
    sorties = missions.load("mixed_fleet").sorties
    assert set(sorties.query("drone == 3").launch).isdisjoint(sorties.query("drone == 1").launch)
    assert 3 in set(sorties.drone)
