"""Each published method takes its part in a mission, or says why it cannot."""

import numpy as np
import pytest

from missions import InputError
from missions.route import router

FIELD = list(np.random.default_rng(5).uniform(-1500, 1500, (9, 2)))
TOVYA = ["matrix-reduction", "assignment-cuts", "longest-path", "height-insertion"]
TWO_SITES = {"launch": [(-900, 0), (900, 0)]}

USES = [
    ("photo", {"method": "greedy", "drones": 2}),
    ("covering", {"method": "bee-colony"}),
    ("covering", {"method": "genetic", "endurance": 10}),
    ("covering", {"method": "exact"}),
    ("generalized-covering", {"method": "bee-colony", "coverage": "60%"}),
    ("generalized-covering", {"method": "exact", "coverage": 5}),
    ("k-tsp", {"method": "gvns", "coverage": 5}),
    ("k-tsp", {"method": "hyper-heuristic", "coverage": 5}),
    ("k-tsp", {"method": "hyper-heuristic-greedy", "coverage": 5}),
    ("family", {"method": "hyper-heuristic", "sample": "district=2"}),
    ("colored", {"method": "bee-colony", "needs": "gear", "fleet": [{}, {"sensors": "heat"}]}),
    ("interconnected", {"method": "bee-colony", "choose_launch": 1, **TWO_SITES}),
    ("max-scatter", {"method": "iterated-local-search", "objective": "scatter"}),
    ("repairman", {"method": "genetic", "objective": "latency"}),
    ("mtsp", {"assign": "relative-distance", "drones": 3}),
    ("mtsp", {"assign": "brute-force", "drones": 2}),
    *(("tsp", {"method": name}) for name in ["ant-colony", "ant-colony-3opt", *TOVYA]),
    *(("multi-depot", {"method": name, **TWO_SITES}) for name in TOVYA),
]


def planned(land, **settings):
    targets = land.layer(FIELD, district=list("aaabbbccc"), gear=["heat", "", ""] * 3)
    sites = [land.launch(*xy) for xy in settings.pop("launch", [(0, 0)])]
    return land.plan(targets, launch=sites, wind=(3, 40), **settings)


@pytest.mark.parametrize(("kind", "settings"), USES, ids=lambda use: str(use)[:60])
def test_a_method_takes_its_part(land, monkeypatch, kind, settings):
    calls, solve = [], router.solve

    def recorded(problem, method, **terms):
        calls.append((terms.get("kind"), method))
        return solve(problem, method, **terms)

    for module in ("missions.route.router", "missions.fleet.launch_choice"):
        monkeypatch.setattr(f"{module}.solve", recorded)
    plan = planned(land, **settings)
    method = settings.get("method") or settings["assign"]
    assert (kind, method) in calls
    assert method in plan.summary["method"]
    wanted = {"60%": 6, 5: 5, None: 6 if "sample" in settings else 9}[settings.get("coverage")]
    assert wanted <= plan.summary["seen"] <= wanted + 1


@pytest.mark.parametrize(
    "kind",
    [
        "k-tsp",
        "family",
        "colored",
        "interconnected",
        "max-scatter",
        "repairman",
        "tsp",
        "multi-depot",
    ],
)
def test_each_use_audits_clean(land, audit, kind):
    plan = planned(land, **dict(USES)[kind])
    assert audit(plan, terrain=land.folder / "dem.tif", wind=(3, 40))["faults"] == {}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "genetic", "coverage": 3}, "cannot honour --coverage"),
        ({"method": "greedy", "batteries": 1}, "cannot honour --batteries"),
        ({"method": "ant-colony", "objective": "latency"}, "cannot honour --objective latency"),
        (
            {"method": "longest-path", "objective": "makespan", **TWO_SITES},
            "only --objective total",
        ),
        (
            {"method": "bee-colony", "choose_launch": 1, "max_distance": 3000, **TWO_SITES},
            "when it chooses sites",
        ),
        ({"method": "gvns"}, "is for missions with --coverage N"),
        ({"method": "simplex"}, "there is no --method 'simplex'"),
        ({"assign": "relative-distance", "fleet": [{}, {"speed": 9}]}, "cannot plan this mission"),
    ],
)
def test_a_setting_that_a_method_cannot_honour_is_refused(land, settings, message):
    with pytest.raises(InputError, match=message):
        planned(land, **settings)
