from collections import Counter

import numpy as np
import pytest

from planner.methods.bee_colony import (
    BUILD,
    DONE,
    NEIGHBOUR,
    SCOUT,
    Colony,
    new_hive,
    next_job,
    perturbation_rate,
    submit_trial,
)
from planner.rng import make_rng, tournament


def jobs_without_gain(colony):
    hive, rng, jobs, rates = new_hive(colony, 1), make_rng(0), Counter(), []
    while (job := next_job(hive, rng)) != DONE:
        jobs[job] += 1
        rates.append(perturbation_rate(hive))
        submit_trial(hive, 5.0)
    return jobs, rates


def test_every_bee_flies_in_each_iteration_as_the_rate_falls():
    jobs, rates = jobs_without_gain(Colony(3, 4, rate_iterations=2, idle_iterations=5))
    assert jobs == {BUILD: 3, NEIGHBOUR: 35}
    assert rates == pytest.approx([1] * 3 + [0.55] * 7 + [0.1] * 28)


@pytest.mark.parametrize(("one_scout", "scouts"), [(False, 6), (True, 3)])
def test_exhausted_sources_are_abandoned(one_scout, scouts):
    jobs, _ = jobs_without_gain(Colony(3, 0, scout_limit=2, one_scout=one_scout, iterations=4))
    assert jobs[SCOUT] == scouts


def test_the_better_of_two_wins_as_often_as_asked():
    rng = make_rng(0)
    wins = [tournament(rng, np.array([2.0, 1.0]), 0.8) for _ in range(4000)]
    assert np.mean(wins) == pytest.approx(0.25 + 0.5 * 0.8, abs=0.03)
