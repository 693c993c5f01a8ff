"""How soon the planning page answers an edit: `python -m benchmarks.serve [demo] [crowd]`.

Chromium works the page with the mouse, as a user would. It needs Chromium or Chrome on the PATH.
"""

from __future__ import annotations

import argparse
import multiprocessing
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import tomli_w
from playwright.sync_api import Browser, expect, sync_playwright

import missions
from benchmarks.report import print_table
from missions import plan_file
from missions.cli.demo_inputs import write_demo_inputs
from terrain import Frame
from tests.missions.serve.conftest import Served
from tests.missions.serve.test_editor import Pilot
from tests.missions.write.map.reading import find_browser

EDITS = 7
MOVE_M = 300
"""A target is moved this far, which is the camera's range, so its photo seldom still shows it."""
CROWD = 10_000
CROWD_LAUNCH = (36.602, -84.2145)

# A frame is on the screen once the next one begins.
_PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


class Stopwatch:
    """Keeps the wall time and the CPU times of each action."""

    def __init__(self) -> None:
        self._laps: dict[str, list[np.ndarray]] = defaultdict(list)

    @contextmanager
    def time(self, action: str, pilot: Pilot) -> Iterator[None]:
        start = _read_clocks()
        yield
        pilot.page.evaluate(_PAINTED)
        self._laps[action].append(_read_clocks() - start)

    def list_rows(self) -> Iterator[list[object]]:
        for action, laps in self._laps.items():
            wall_s, *cpu_s = np.median(laps, axis=0)
            yield [action, len(laps), wall_s, max(lap[0] for lap in laps), *cpu_s]


def main() -> None:
    cases = {"demo": _edit_demo, "crowd": _edit_crowd}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="|".join(cases))
    names = parser.parse_args().cases or list(cases)
    if unknown := set(names) - cases.keys():
        parser.error(f"there is no case {unknown.pop()}")
    if (executable := find_browser()) is None:
        parser.error("no Chromium or Chrome is on the PATH")
    stopwatch = Stopwatch()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable)
        for name in names:
            with tempfile.TemporaryDirectory() as scratch:
                cases[name](browser, Path(scratch), stopwatch)
        print_table(
            f"The planning page in Chromium {browser.version}",
            ["Action", "Runs", "Median, s", "Longest, s", "Sightroute, CPU s", "Browser, CPU s"],
            stopwatch.list_rows(),
        )


def _edit_demo(browser: Browser, folder: Path, stopwatch: Stopwatch) -> None:
    """Time from dropping a target to its checked plan on the map."""
    write_demo_inputs(folder)
    with _open_page(browser, folder / "mission.toml") as pilot:
        for number in (1, 2):  # The first may have to compile.
            with (stopwatch if number > 1 else Stopwatch()).time("Demo: Plan", pilot):
                pilot.press("Plan")
                pilot.await_plan(number)
        first = missions.load(_download_plan(pilot, folder))
        places = first.targets.get_coordinates().to_numpy()
        pilot.frame = Frame.around(places)
        pilot.press("Mission", "tab")
        rng = np.random.default_rng(0)
        chosen = rng.choice(pilot.frame.to_local(places), EDITS, replace=False)
        for number, xy in enumerate(chosen, 3):
            bearing = rng.uniform(0, 2 * np.pi)
            _hold_target(pilot, xy, xy + MOVE_M * np.array([np.sin(bearing), np.cos(bearing)]))
            with stopwatch.time("Demo: from moving a target to its checked plan", pilot):
                pilot.page.mouse.up()
                pilot.await_plan(number)
        pilot.press("Result", "tab")
        last = missions.load(_download_plan(pilot, folder))
        moved = ~last.targets.geom_equals_exact(first.targets, 1e-5)
        assert (moved.sum(), last.check()) == (EDITS, [])
        for name, plan in ("After the moves", last), ("Before them", first):
            summary = plan.summary
            print(f"{name}: {summary['seen']} seen, last landing at {summary['makespan_s']:.0f} s")


def _edit_crowd(browser: Browser, folder: Path, stopwatch: Stopwatch) -> None:
    """Time the page with a plan of many targets on it. They lie at random on the demo's terrain."""
    write_demo_inputs(folder)
    frame = Frame(*CROWD_LAUNCH[::-1])
    places = frame.to_lonlat(np.random.default_rng(0).uniform(-3000, 3000, (CROWD, 2)))
    np.savetxt(folder / "crowd.csv", places, delimiter=",", header="lon,lat", comments="")
    settings = {"terrain": "jacksboro.tif", "targets": "crowd.csv", "drones": 8, "effort": 0.05}
    (file := folder / "crowd.toml").write_text(tomli_w.dumps(settings | {"launch": CROWD_LAUNCH}))
    with _open_page(browser, file) as pilot:

        def timed(action: str):
            return stopwatch.time(f"{CROWD:,} targets: {action}", pilot)

        with timed("Plan, at an effort of 0.05"):
            pilot.press("Plan")
            pilot.await_plan(1)
        with timed("reload the page"):
            pilot.page.reload()
            pilot.await_plan(1)
        pilot.frame = frame
        pilot.press("Mission", "tab")
        pilot["#live"].uncheck()
        for step in range(EDITS):
            with timed("pan, with all in view"):
                pilot.page.evaluate("x => void map.panBy([x, 0], { animate: false })", 20 - step)
        for xy in pilot.frame.to_local(places[:: CROWD // EDITS + 1]):
            _centre_on(pilot, xy)
            with timed("click one, to its card"):
                pilot.page.mouse.click(*pilot.pixel(xy))
                expect(pilot["#inspector"]).to_be_visible()
            with timed("drag it, until the server has it on disk"):
                pilot.drag(xy, xy + 40)
                pilot.page.evaluate("import('edit/sync.js').then(({ settled }) => settled())")
            pilot.page.keyboard.press("Escape")
        moved_m = np.hypot(*(pilot.places("targets") - pilot.frame.to_local(places)).T)
        assert (moved_m > 10).sum() == EDITS
        with timed("update the plan"):
            pilot["#live"].check()
            pilot.await_plan(2)


@contextmanager
def _open_page(browser: Browser, mission: Path) -> Iterator[Pilot]:
    served = Served(mission)
    try:
        with closing(browser.new_page(viewport={"width": 1440, "height": 900})) as page:
            page.set_default_timeout(120_000)
            yield (pilot := Pilot(page, served, frame=None))
            assert pilot.faults == []
    finally:
        served.stop()


def _centre_on(pilot: Pilot, xy: np.ndarray) -> None:
    lon, lat = pilot.frame.to_lonlat([xy])[0]
    pilot.page.evaluate("at => void map.setView(at, 16, { animate: false })", [lat, lon])
    pilot.page.wait_for_timeout(1000)  # The relief is drawn again for the new view.


def _hold_target(pilot: Pilot, start: np.ndarray, end: np.ndarray) -> None:
    """Drag a target, but keep the button down."""
    _centre_on(pilot, start)
    pilot.page.mouse.move(*pilot.pixel(start))
    pilot.page.mouse.down()
    pilot.page.mouse.move(*pilot.pixel(end), steps=3)


def _download_plan(pilot: Pilot, folder: Path) -> Path:
    return Path(pilot.download("plan")).replace(folder / plan_file.FILE_NAME)


def _read_clocks() -> np.ndarray:
    """Return the wall time, the CPU time of the server and the planner, and the browser's."""
    own = psutil.Process()
    ours = {own.pid, *(child.pid for child in multiprocessing.active_children())}
    clocks = np.array([time.perf_counter(), 0, 0])
    for process in own, *own.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            clocks[1 if process.pid in ours else 2] += sum(process.cpu_times()[:4])
    return clocks


if __name__ == "__main__":
    main()
