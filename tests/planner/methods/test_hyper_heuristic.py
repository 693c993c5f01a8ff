from math import inf

import pytest

from planner.methods.hyper_heuristic import BUILD, DONE, Rules, new_loop, next_job, submit_trial
from planner.rng import make_rng
from planner.run import Run


def play(rules, costs):
    """Answer each job with the next cost, which is also the row. Returns the loop and the jobs."""
    loop, rng, jobs = new_loop(rules, 1, Run()), make_rng(0), []
    for cost in costs:
        jobs.append(next_job(loop, rng))
        if jobs[-1] != DONE:
            loop.trial[0] = cost
            submit_trial(loop, jobs[-1], float(cost))
    return loop, jobs


@pytest.mark.parametrize(("selection", "tried"), [("random", 1), ("rand2", 2), ("greedy", 3)])
def test_an_iteration_takes_the_best_of_distinct_heuristics(selection, tried):
    rules, costs = Rules(selection, 3, inf, 1, 99), [9, 5, 3, 4][: tried + 1]
    assert play(rules, costs[:-1])[0].current[0] == 9
    loop, jobs = play(rules, costs)
    assert loop.current[0] == min(costs)
    assert len(set(jobs[1:])) == tried


def test_in_turn_goes_back_to_the_first_heuristic_after_a_gain():
    _, jobs = play(Rules("in turn", 2, inf, 1, 99), [9, 9, 9, 8, 9, 7, 7])
    assert jobs == [BUILD, 0, 1, 0, 0, 1, 0]


def test_one_worse_solution_is_taken_after_enough_failures():
    rules = Rules("random", 3, 2, 1, 99)
    costs = [5, 6, 7, 8, 9]
    assert [play(rules, costs[:count])[0].current[0] for count in (3, 4, 5)] == [5, 8, 8]
    assert play(rules, costs)[0].best[0] == 5


def test_an_idle_start_gives_way_to_the_next_until_none_is_left():
    loop, jobs = play(Rules("random", 1, inf, 2, 2), [5, 6, 6, 9, 8, 8, 8, 0])
    assert jobs == [BUILD, 0, 0, BUILD, 0, 0, 0, DONE]
    assert loop.best[0] == 5
