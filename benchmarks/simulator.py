"""Plans beside their flights in ArduCopter's own simulator (SITL).

python -m benchmarks.simulator PATH/TO/arducopter [PLAN_FOLDER ...] [--out DIR]

Without folders, the six flight cases are planned first. The data folder's `tools/sitl.py` flies
each file, and its `tools/replay.py` judges the recording. The exit status is 1 after any fault.

The simulator must listen on loopback only, and let the drone fly below the height of its home.
As it comes it does neither: see docs/exports.md.
"""

from __future__ import annotations

import argparse
import json
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

import missions
from benchmarks import sites
from benchmarks.reference import data_folder
from benchmarks.report import print_table
from missions import plan_file
from missions.mission import Mission, Sortie

_SUFFIXES = {"waypoints": ".waypoints", "qgc-ardupilot": ".plan"}
_AIRFRAME = {"refSpd": 25.0, "refAngle": 30.0, "mdrag_coef": 0.05}
"""The stock 3 kg quad with less drag, since the stock one cannot hold 12 m/s."""
_RIG = {
    "MNT1_TYPE": 7,
    "SERVO9_FUNCTION": 7,
    "SERVO10_FUNCTION": 8,
    "CAM1_TYPE": 1,
    "SERVO11_FUNCTION": 10,
    "TERRAIN_ENABLE": 0,
    "SIM_TERRAIN": 0,
    "SIM_WIND_T": 1,
    "LOG_BACKEND_TYPE": 0,
}
"""An ideal gimbal, a camera, a wind that is the same at every height, and no log."""
_OVER_PAD_M = 3.0
_HEADER = [
    *("Plan", "Sortie", "Planned s", "Flown s", "Photo off m", "Photo off °"),
    *("Least clearance m", "Greatest height m", "Drones apart m"),
]


class Simulator(NamedTuple):
    program: Path
    defaults: Path
    """The simulator's standard parameters for a copter."""

    @contextmanager
    def run(self, sortie: Sortie, wind: tuple[float, float]) -> Iterator[int]:
        """Start a fresh simulator at the sortie's launch site, and yield its port."""
        lon, lat = sortie.lonlat[0]
        rig = _RIG | {"SIM_WIND_SPD": wind[0], "SIM_WIND_DIR": wind[1]}
        port = _find_free_port()
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "airframe.json").write_text(json.dumps(_AIRFRAME))
            Path(folder, "rig.parm").write_text("".join(f"{k} {v}\n" for k, v in rig.items()))
            command = [
                *(str(self.program), "--model=quad:airframe.json", "--speedup=20"),
                f"--home={lat},{lon},{sortie.altitudes_m[0]},0",
                f"--defaults={self.defaults},rig.parm",
                f"--serial0=tcp:{port}:wait",
                f"--rc-in-port={port}",
                *(f"--serial{number}=none" for number in (1, 2, 5, 6, 7, 8)),
            ]
            silent = subprocess.DEVNULL
            with subprocess.Popen(command, cwd=folder, stdout=silent, stderr=silent) as process:
                try:
                    yield port
                finally:
                    process.kill()


def judge_plan(
    simulator: Simulator, folder: Path, format: str, recorded: Path, faults: list[str]
) -> Iterator[list[object]]:
    """Fly a plan's sorties into `recorded`, yield a row for each, and add to `faults`."""
    mission = plan_file.load(folder / plan_file.FILE_NAME)
    recorded.mkdir(parents=True, exist_ok=True)
    for sortie in mission.sorties:
        name = f"drone-{sortie.drone}-sortie-{sortie.number}"
        file = folder / "flights" / format / f"{name}{_SUFFIXES[format]}"
        settings = [f"--set={pair}" for pair in _read_parameters(folder, format, name)]
        with simulator.run(sortie, mission.settings.wind) as port:
            _run_tool("sitl.py", file, recorded / name, f"--port={port}", *settings)
        run = json.loads((recorded / f"{name}.run.json").read_text())
        if "disarmed_s" not in run:
            raise SystemExit(f"{file} was not flown to its end: {run['texts'][-5:]}")

    verdict = json.loads(_run_tool("replay.py", folder, "--recorded", recorded))
    faults += [f"{folder.name}: {fault}" for fault in verdict["faults"]]
    for sortie, row in zip(mission.sorties, verdict["sorties"], strict=True):
        least_m, most_m = measure_heights(mission, sortie, recorded / f"{row['sortie']}.track.csv")
        if not mission.settings.min_clearance <= least_m <= most_m <= mission.settings.max_height:
            faults.append(f"{folder.name}: {row['sortie']} breaks the floor or the ceiling")
        figures = [row.get(key) for key in ("planned_s", "flown_s", "place_m", "yaw_deg")]
        figures += [least_m, most_m, verdict["least_separation_m"]]
        yield [folder.name, sortie.name, *(x if x is None else f"{x:.1f}" for x in figures)]


def measure_heights(mission: Mission, sortie: Sortie, track: Path) -> tuple[float, float]:
    """Return a track's least clearance and its greatest height above the ground, in metres.

    Clearance is above the highest surface within the margin, between take-off and landing.
    """
    rows = np.genfromtxt(track, delimiter=",", names=True)
    frame, margin_m = mission.terrain.frame, mission.settings.margin
    xy = frame.to_local(np.column_stack([rows["lon"], rows["lat"]]))
    altitudes_m = rows["height_m"] + sortie.altitudes_m[0]
    bounds = [*(xy.min(axis=0) - 2 * margin_m - 1), *(xy.max(axis=0) + 2 * margin_m + 1)]
    surface, ground = (terrain.window(frame, bounds) for terrain in mission.terrain.open())
    left, right = (np.flatnonzero(np.hypot(*(xy - xy[end]).T) > _OVER_PAD_M) for end in (0, -1))
    away = slice(left[0], right[-1] + 1) if left.size else [altitudes_m.argmax()]
    clearances_m = altitudes_m[away] - surface.highest(xy[away], margin_m)
    return float(clearances_m.min()), float((altitudes_m - ground.heights(xy)).max())


def plan_cases(out: Path, format: str) -> Iterator[Path]:
    for name, case in sites.flight_cases().items():
        missions.plan(**case, export=[format]).save(out / name)
        yield out / name


def _read_parameters(folder: Path, format: str, name: str) -> list[str]:
    """Return the plan's settings for Copter 4.6, each as NAME=VALUE."""
    files = list((folder / "parameters" / format).glob(f"{name}.copter-4.6.*"))
    if not files:  # Release 1.0.0 wrote none, and asked for these in its briefing.
        return ["WP_YAW_BEHAVIOR=0", "WPNAV_SPEED_UP=400", "WPNAV_SPEED_DN=300"]
    lines = [line for line in files[0].read_text().splitlines() if not line.startswith("#")]
    return ["=".join(line.split("\t")[2:4] or line.split(",")) for line in lines]


def _run_tool(name: str, *arguments: object) -> str:
    command = [sys.executable, data_folder() / "tools" / name, *arguments]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if "{" not in done.stdout:
        raise SystemExit(f"{name} failed: {done.stderr}")
    return done.stdout


def _find_free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the simulator, build/sitl/bin/arducopter")
    parser.add_argument("plans", type=Path, nargs="*", help="folders that `plan --export` wrote")
    parser.add_argument("--defaults", type=Path, help="copter.parm, if not in the program's tree")
    parser.add_argument("--format", choices=_SUFFIXES, default="waypoints")
    parser.add_argument("--out", type=Path, help="where to keep the plans and the recordings")
    given = parser.parse_intermixed_args()
    program = given.program.resolve()
    defaults = given.defaults or program / "../../../../Tools/autotest/default_params/copter.parm"
    simulator = Simulator(program, defaults.resolve())
    for path in simulator:
        if not path.is_file():
            parser.error(f"{path} is not there")

    faults: list[str] = []
    with tempfile.TemporaryDirectory() as scratch:
        out = given.out or Path(scratch)
        rows = (
            row
            for folder in given.plans or plan_cases(out, given.format)
            for row in judge_plan(
                simulator, folder, given.format, out / folder.name / "recorded", faults
            )
        )
        print_table("In ArduCopter's simulator", _HEADER, rows)
    print("", *faults or ["No fault."], sep="\n")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
