import json
import threading
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

import pytest

from missions.serve.jobs import Jobs
from missions.serve.server import Server


class Served:
    """A running server, asked as its page would ask."""

    def __init__(self, mission):
        self.server = Server(mission, port=0)
        self.address = urlsplit(self.server.address)
        self._thread = threading.Thread(target=self.server.run)
        self._thread.start()

    def stop(self):
        self.server.stop()
        self._thread.join()

    def request(self, path, body=None, **headers):
        """Return the status and the body. A `path` with no leading slash follows the token."""
        connection = HTTPConnection("127.0.0.1", self.address.port)
        path = path if path.startswith("/") else self.address.path + path
        connection.request("GET" if body is None else "POST", path, body, headers)
        with connection.getresponse() as response:
            answer = response.status, response.read()
        connection.close()
        return answer

    def call(self, route, expect=200, **keywords):
        status, body = self.request(f"api/{route}", json.dumps(keywords))
        assert status == expect, body
        return json.loads(body)

    def upload(self, files, expect=200):
        query = urlencode({"name": list(files), "size": list(map(len, files.values()))}, True)
        status, body = self.request(f"api/upload?{query}", b"".join(files.values()))
        assert status == expect, body
        return json.loads(body)

    @property
    def draft(self):
        return self.call("open")["draft"]

    def change(self, draft, expect=200):
        base = self.call("open")["status"]["revision"]
        return self.call("change", expect, draft=draft, base=base, revision=f"page.{id(draft)}")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The mission's folder. The rest of `tmp_path` is outside it."""
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    return tmp_path / "work"


@pytest.fixture
def serve(folder, monkeypatch):
    """Starts a server. Unless it `plans`, it is spared the seconds that a worker takes to load."""
    running = []

    def start(mission=None, plans=False):
        if not plans:
            monkeypatch.setattr(Jobs, "wake_worker", lambda jobs: None)
        running.append(Served(mission))
        return running[-1]

    yield start
    for served in running:
        served.stop()


@pytest.fixture
def mission_file(land, folder):
    """A mission as a person would write it, whose terrain lies outside its folder."""
    land.raster(half_m=1000, cell_m=20)
    (folder / "masts.csv").write_text("id,lat,lon\nA,47.003,11.002\nB,46.998,11.005\n")
    (folder / "job.toml").write_text(
        '# My own notes.\nterrain = "../dem.tif"\ntargets = "masts.csv"\nlaunch = "47, 11"\n'
        "effort = 0.05\n"
    )
    return folder / "job.toml"
