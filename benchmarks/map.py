"""How long the review map takes to write and to open: `python -m benchmarks.map [PLAN ...]`.

With no plan, it makes missions up. It needs Chromium or Chrome on the PATH.
"""

from __future__ import annotations

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from benchmarks.report import print_table
from missions import plan_file
from missions.mission import Mission
from missions.write.map import page
from tests.missions.write.map import made_up
from tests.missions.write.map.reading import find_browser

RUNS = 3
# A frame is on the screen once the next one begins.
_PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
_PLAYED_FRAME_MS = """async () => {
    const [slider, frames, start] = [document.getElementById("time"), 20, performance.now()];
    for (let frame = 1; frame <= frames; frame++) {
        slider.value = (slider.max * frame) / frames;
        slider.dispatchEvent(new Event("input"));
        await new Promise(requestAnimationFrame);
    }
    return (performance.now() - start) / frames;
}"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plans", nargs="*", type=Path)
    plans = parser.parse_args().plans
    executable = find_browser()
    if executable is None:
        parser.error("no Chromium or Chrome is on the PATH")
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder = Path(scratch)
        page.render(made_up.small(made_up.write_terrain(folder / "warm.tif")))  # Loads the kernels.
        browser = playwright.chromium.launch(executable_path=executable)
        missions = ((plan.name, plan_file.load(plan)) for plan in plans) if plans else _made(folder)
        print_table(
            f"The review map in Chromium {browser.version}",
            ["Plan", "Targets", "Photos", "Write, CPU s", "MB", "Open, s", "Played frame, ms"],
            ([name, *_measure(mission, browser, folder)] for name, mission in missions),
        )


def _made(folder: Path) -> Iterator[tuple[str, Mission]]:
    terrain = made_up.write_terrain(folder / "hills.tif", side_m=12_000)
    yield "small", made_up.crowded(terrain, targets=200, side_m=2000, drones=3)
    yield "large", made_up.crowded(terrain, targets=10_000, side_m=10_000)
    yield "grid", made_up.grid(terrain, lanes=40, length_m=3000)


def _measure(mission: Mission, browser: Browser, folder: Path) -> list[object]:
    start = time.process_time()
    html = page.render(mission)
    write_s = time.process_time() - start
    file = folder / "map.html"
    megabytes = file.write_bytes(html.encode()) / 1e6

    opens_s, frames_ms = [], []
    for _ in range(RUNS):
        tab = browser.new_page(viewport={"width": 1440, "height": 900}, offline=True)
        start = time.perf_counter()
        tab.goto(file.as_uri())
        tab.wait_for_selector("#live-canvas")
        tab.evaluate(_PAINTED)
        opens_s.append(time.perf_counter() - start)
        frames_ms.append(tab.evaluate(_PLAYED_FRAME_MS))
        tab.close()
    sizes = [len(mission.targets), len(mission.photos)]
    return [
        *sizes,
        write_s,
        megabytes,
        statistics.median(opens_s),
        round(statistics.median(frames_ms)),
    ]


if __name__ == "__main__":
    main()
