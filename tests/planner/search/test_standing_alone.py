"""The default search needs neither the published methods nor the compiler."""

import os
import subprocess
import sys

SCRIPT = """
import sys
import numpy as np
from planner import Hubs, Motion, Problem, Travel, Vehicle, solve

rng = np.random.default_rng(0)
travel = Travel(motion=Motion(rng.uniform(0, 100, (14, 2)), drift=(0.2, 0)))
covers = (rng.random((14, 20)) < 0.2) & (np.arange(14) > 0)[:, None]
fleet = [Vehicle(trips=None, limit=220, turnaround=5)] * 2
for problem, effort in [
    (Problem(travel, fleet, covers=covers, objective="makespan"), 0.03),
    (Problem(travel, covers=covers, quotas=[12], objective="latency"), 0.03),
    (Problem(travel, [Vehicle(None)] * 2, hubs=Hubs(np.arange(5), travel)), 0.01),
    (Problem(travel, objective="scatter"), 0.01),
]:
    print(solve(problem, effort=effort).trips)
print([name for name in sys.modules if name.startswith("planner.methods")])
"""

SHORTER_ROUNDS = """
from planner.search import hubs, scatter

hubs._HUBS = hubs._HUBS._replace(round_iterations=50)
scatter._SCATTER = scatter._SCATTER._replace(round_work=10_000)
"""


def run_script(**variables):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", SHORTER_ROUNDS + SCRIPT]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_plain_python_gives_the_compiled_answers_and_no_published_method_is_loaded():
    *answers, loaded = run_script(NUMBA_DISABLE_JIT="1")
    assert all("Trip(" in answer for answer in answers)
    assert loaded == "[]"
    assert run_script(NUMBA_DISABLE_JIT="0") == [*answers, loaded]
