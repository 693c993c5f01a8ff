"""Drones that join a mission in a replan."""

import pytest

import missions
from missions import InputError


def test_a_spare_takes_over_the_work_of_a_lost_drone(land, tmp_path):
    fleet = [
        {"name": "Kite", "launch": 1},
        {"name": "Owl", "launch": 2, "sensors": "thermal", "speed": 9, "batteries": 2},
    ]
    first = land.plan(
        land.layer([(-1200, 0), (1200, 0)], sensor=["", "thermal"]),
        needs="sensor",
        launch=[land.launch(-500, 0), land.launch(500, 0)],
        fleet=fleet,
    )
    assert not missions.replan(first, flown="2/1@5", lost=2).targets.seen.all()
    rest = missions.replan(first, flown="2/1@5", lost=2, spare_like=2)
    assert rest.targets.seen.all()
    assert dict(zip(rest.sorties.drone, rest.sorties.launch, strict=True)) == {
        1: first.sorties.launch[0],
        3: first.sorties.launch[1],
    }
    rest.save(tmp_path / "rest")
    again = missions.replan(tmp_path / "rest", spare_like="2,1", speed=8)
    assert [(d.name, d.speed, d.batteries) for d in again._mission.settings.aircraft] == [
        ("Kite", 8, None),
        ("Owl", 8, 0),
        ("drone 3", 8, 2),
        ("drone 4", 8, 1),
        ("drone 5", 8, None),
    ]


def test_a_spare_can_replace_the_only_drone(land):
    first = land.plan([(900, 0)])
    assert list(missions.replan(first, lost=1, spare_like=1).sorties.drone) == [2]
    with pytest.raises(InputError, match="--spare-like: the plan has no drone 2"):
        missions.replan(first, spare_like=2)
