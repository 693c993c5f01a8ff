import json
from typing import get_args

import pytest
import typer
from typer.testing import CliRunner

from missions.cli.solve import _Kind, solve
from missions.errors import InputError
from planner import UnsupportedError
from planner.instances.read import READERS

LINE = "DIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 1 0\n3 9 0\n4 11 0\n"


@pytest.fixture
def run(tmp_path):
    app = typer.Typer()
    app.command()(solve)

    def run(text, flags):
        (tmp_path / "case").write_text(text)
        words = [str(tmp_path / "case"), *flags.split()]
        return CliRunner().invoke(app, words, catch_exceptions=False)

    return run


def test_the_command_offers_every_kind():
    assert get_args(_Kind) == tuple(READERS)


def test_json_gives_photos_and_a_bound(run):
    case = {"xy": [[0, 0], [3, 4], [90, 0]], "photo_cost": [1, 2, 3], "sees": [[], [2], []]}
    answer = json.loads(run(json.dumps(case), "--problem photo --method exact --json").stdout)
    assert answer.pop("seconds") >= 0
    assert answer == {"cost": 12, "routes": [[0, 1]], "photos": [1], "bound": 12, "optimal": True}


def test_routes_are_told_in_the_files_numbers_from_each_start(run):
    lines = run(LINE, "--problem mtsp --starts 4,1 --open").stdout.splitlines()
    assert lines[:3] == ["cost      3", "route 1   4 3", "route 2   1 2"]


def test_lifted_limits_are_reported(run):
    case = "2 1 2 2\n0 9\n0 9\n1 0 3 0 5\n2 4 3 0 6\n3 0 0\n4 40 0\n"
    result = run(case, "--problem multi-depot --method assignment-cuts --json")
    assert "lifted" in result.stderr and "lifted" in json.loads(result.stdout)["notes"][0]


def test_bad_flags_raise_errors_for_main_to_print(run):
    with pytest.raises(InputError, match="--starts"):
        run(LINE, "--problem mtsp --starts 1;2")
    with pytest.raises(UnsupportedError, match="choose from"):
        run(LINE, "--problem tsp --method greedy")
