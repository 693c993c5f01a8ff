"""Sweeps on a Dask scheduler and workers that each test starts on the loopback address."""

import json
import os
import subprocess
import sys
import time

import pytest

import missions
from missions import InputError, plan_file
from missions.cli import main
from missions.region import workers

distributed = pytest.importorskip("distributed")


class Processes:
    def __init__(self, folder):
        self._folder, self._card, self.started = folder, folder / "scheduler.json", []
        self.scheduler = self._start("scheduler", "--port", "0")
        deadline = time.monotonic() + 120
        while not self._card.exists() or not self._card.read_text().rstrip().endswith("}"):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        self.address = json.loads(self._card.read_text())["address"]

    def add_workers(self, count, **environment):
        flags = "--nthreads", "1", "--no-nanny"
        added = [self._start("worker", *flags, **environment) for _ in range(count)]
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)
        return added

    def _start(self, role, *flags, **environment):
        command = [sys.executable, "-m", "dask", role, "--scheduler-file", self._card, *flags]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        process = subprocess.Popen(
            command, stderr=subprocess.DEVNULL, cwd=self._folder, env=os.environ | environment
        )
        self.started.append(process)
        return process


@pytest.fixture
def cluster(tmp_path):
    processes = Processes(tmp_path)
    yield processes
    for process in processes.started:
        process.kill()
        process.wait()


@pytest.fixture
def region(land):
    sites = [(-900, -900), (900, -900), (-900, 900), (900, 900)]
    return {
        "terrain": land.raster(),
        "targets": land.file("targets.gpkg", [(1.5 * x, 1.5 * y) for x, y in sites]),
        "launch": [land.launch(*site) for site in sites],
        "effort": 0.05,
    }


def command(region, out, *flags):
    launches = [f"--launch={lat},{lon}" for lat, lon in region["launch"]]
    others = [f"--{name}={region[name]}" for name in ("terrain", "targets", "effort")]
    return ["sweep", *launches, *others, f"--out={out}", *flags]


def test_the_plan_is_the_same_though_a_worker_and_then_the_scheduler_die(cluster, region, tmp_path):
    doomed = [cluster.add_workers(2)[0], cluster.scheduler]

    def kill_one(step, share):
        if step == "Planning sectors" and share > 0 and doomed:
            doomed[0].kill()
            doomed.pop(0).wait()

    sectors = tmp_path / "sectors"
    with pytest.raises(InputError, match=r"stopped answering.* resumes from [12] finished sector"):
        missions.sweep(scheduler=cluster.address, sectors=sectors, progress=kill_one, **region)
    assert list(sectors.iterdir())
    resumed, local = missions.sweep(sectors=sectors, **region), missions.sweep(**region)
    assert plan_file.dumps(resumed._mission, ".") == plan_file.dumps(local._mission, ".")


def test_a_lack_of_workers_and_a_worker_of_another_version_are_named(
    cluster, region, tmp_path, capsys
):
    sweep = command(region, tmp_path / "out", f"--scheduler={cluster.address}")
    assert main([*sweep, "--worker-wait=0.5"]) == 2
    said = capsys.readouterr().err
    assert "Waiting for a Dask worker" in said and "no worker for 0.5 s" in said

    (record := tmp_path / "old" / "sightroute-0.9.dist-info").mkdir(parents=True)
    (record / "METADATA").write_text("Name: sightroute\nVersion: 0.9\n")
    cluster.add_workers(1, PYTHONPATH=str(record.parent))
    assert main(sweep) == 2
    assert "has Sightroute 0.9, but this is" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_script_can_tell_that_a_sector_failed(region, tmp_path, monkeypatch, capsys):
    plan_site = workers.plan_site

    def failing(site, progress):
        if site.targets[0].id == "2":
            raise MemoryError
        return plan_site(site, progress)

    monkeypatch.setattr(workers, "plan_site", failing)
    assert main(command(region, tmp_path / "out", "--json")) == 3
    report = json.loads(capsys.readouterr().out)
    assert report["summary"]["failed_sectors"] == ["launch 2"]
    assert report["unseen"] == [{"id": "2", "reason": "its sector could not be planned"}]
