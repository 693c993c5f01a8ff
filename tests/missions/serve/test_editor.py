"""The page in Chromium. A request to anything but the server, or a script's error, fails a test."""

import json
import multiprocessing
import re
import zipfile

import numpy as np
import pytest
from playwright.sync_api import expect

import missions
from terrain import Frame
from tests.missions.test_copernicus import mirror  # noqa: F401
from tests.missions.write.map.conftest import browser  # noqa: F401

HOSTILE = "</script><img src=x onerror=alert(1)>`${alert(2)}`{{ 7*7 }}\"'&amp;é"
PLANNING_MS = 240_000
"""A first plan may have to compile."""


class Pilot:
    """Someone at the page. Places are metres east and north in `frame`."""

    def __init__(self, page, served, frame):
        self.page, self.served, self.frame, self.faults = page, served, frame, []
        page.on("pageerror", lambda error: self.faults.append(error))
        page.on("dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss()))
        outside = re.compile(rf"^https?://(?![^/]*:{served.address.port}/)")
        page.route(outside, lambda route: (self.faults.append(route.request.url), route.abort()))
        page.goto(served.server.address)

    def __getitem__(self, selector):
        return self.page.locator(selector)

    def press(self, name, role="button"):
        self.page.get_by_role(role, name=name, exact=True).click()

    def type(self, name, text):
        field = self[f"[name={name}]"]
        field.evaluate("e => { while (e = e.parentElement.closest('details')) e.open = true }")
        field.fill(text)
        field.blur()

    def pixel(self, xy):
        self.page.evaluate("new Promise(requestAnimationFrame)")
        lon, lat = self.frame.to_lonlat([xy])[0]
        point = self.page.evaluate("at => map.latLngToContainerPoint(at)", [lat, lon])
        corner = self["#map"].bounding_box()
        return corner["x"] + point["x"], corner["y"] + point["y"]

    def draw(self, tool, *places):
        self.press(tool)
        for xy in places:
            self.page.mouse.click(*self.pixel(xy))
        self.page.keyboard.press("Enter")

    def drag(self, start, end):
        self.page.mouse.move(*self.pixel(start))
        self.page.mouse.down()
        self.page.mouse.move(*self.pixel(end), steps=3)
        self.page.mouse.up()

    def await_plan(self, number):
        self.page.wait_for_function(
            "n => document.querySelector('#summary').dataset.plan == n",
            arg=number,
            timeout=PLANNING_MS,
        )
        expect(self["#busy"]).to_be_hidden()

    def download(self, output):
        self["#output"].select_option(output)
        with self.page.expect_download() as started:
            self.press("Download")
        return started.value.path()

    def drawn(self, role):
        """The features that the server holds, once it has the page's last change."""
        self.page.evaluate("import('edit/sync.js').then(({ settled }) => settled())")
        layers = self.served.draft["layers"]
        return [f for layer in layers if layer["role"] == role for f in layer["features"]]

    def places(self, role):
        shapes = [np.reshape(f["geometry"]["coordinates"], (-1, 2)) for f in self.drawn(role)]
        return self.frame.to_local(np.vstack(shapes))


@pytest.fixture
def sit_down(browser, land):  # noqa: F811
    pilots = []

    def open_page(served, frame=land.frame):
        page = browser.new_page(viewport={"width": 1300, "height": 800})
        pilots.append(Pilot(page, served, frame))
        return pilots[-1]

    yield open_page
    for pilot in pilots:
        pilot.page.close()
        assert pilot.faults == []


def test_from_an_empty_page_to_a_flight_file(serve, sit_down, mirror, folder):  # noqa: F811
    mirror.add(10, 45)
    pilot = sit_down(serve(plans=True), Frame(10.55, 45.45))
    expect(pilot["#standing"]).to_contain_text("It still needs terrain, a launch site and")
    expect(pilot["#show-3d"]).to_be_hidden()
    pilot["#place"].fill("45.45, 10.55")
    pilot.press("Go")
    expect(pilot["#empty"]).to_contain_text("Now press Download terrain")
    pilot.press("Download terrain")
    expect(pilot["#inputs"]).to_contain_text("Cells of", timeout=PLANNING_MS)
    pilot.draw("Launch site", (0, 0))
    pilot.draw("Target", (900, 300), (-700, 500), (300, -800))
    pilot.draw("No-fly zone", (200, 200), (400, 200), (300, 400))
    pilot.type("name", HOSTILE)
    pilot.type("effort", "0.05")

    # A plan that fails says why, and the next one works.
    pilot.draw("Mast", (-300, -300))
    pilot.press("Plan")
    expect(pilot["#problem"]).to_contain_text("height", timeout=PLANNING_MS)
    pilot.type("height", "70")
    pilot.press("Plan")
    pilot.await_plan(1)
    expect(pilot["#summary h1"]).to_have_text("3 of 3 targets seen")
    with zipfile.ZipFile(pilot.download("qgc-ardupilot")) as files:
        (name,) = (name for name in files.namelist() if name.endswith(".plan"))
        assert len(json.loads(files.read(name))["mission"]["items"]) > 5
    assert "Briefing" in pilot.download("briefing").read_text("utf-8").title()

    # What Save writes gives the same plan from a script.
    pilot.press("Save")
    expect(pilot["#notices"]).to_contain_text("Saved as mission.toml")
    in_page = json.loads(pilot.download("plan").read_text("utf-8"))
    assert missions.plan(folder / "mission.toml").summary == in_page["sightroute"]["summary"]
    assert HOSTILE in [feature["properties"].get("name") for feature in in_page["features"]]

    pilot.drag((900, 300), (800, -100))
    pilot.await_plan(2)
    expect(pilot["#updated"]).to_be_visible()
    expect(pilot["#summary h1"]).to_have_text("3 of 3 targets seen")
    pilot.press("Mission", "tab")
    pilot.press("3D")
    expect(pilot["#perspective"]).to_be_visible()
    expect(pilot["#summary"]).to_be_visible()

    # An obstacle that has just been drawn is not planned round until it has a height.
    pilot.draw("Mast", (-500, -100))
    assert len(pilot.drawn("obstacles")) == 2
    expect(pilot["#standing"]).to_have_text("Give the obstacle its height.")
    expect(pilot["#problem"]).to_be_hidden()
    pilot.press("Undo")

    # Once the mission has changed, the old plan gives no flight file.
    pilot.press("Mission", "tab")
    pilot.type("drones", "2")
    pilot.press("Result", "tab")
    expect(pilot["#download"]).to_be_disabled()
    assert "plan again" in pilot.served.call("export", 409, number=2, output="litchi")["error"]
    pilot.press("Plan")
    pilot.await_plan(3)
    pilot.press("Compare", "tab")
    expect(pilot["#compare tr:has-text('Drones flying') td"]).to_have_text(["1", "2", "+1"])
    expect(pilot["#compare tr:has-text('Last landing') .better"]).to_be_visible()

    # Cancel keeps the best plan so far.
    pilot.press("Mission", "tab")
    pilot.type("effort", "1000")
    pilot.press("Plan")
    pilot.page.wait_for_function("() => document.querySelector('#busy progress').value > 0")
    pilot.press("Cancel")
    pilot.await_plan(4)
    expect(pilot["#summary"]).to_contain_text("search was interrupted")

    # The death of the planning process does not take the server down.
    pilot.press("Plan")
    expect(pilot["#step"]).to_contain_text("Choosing")
    (worker,) = (p for p in multiprocessing.active_children() if p.name == "sightroute-planner")
    worker.kill()
    expect(pilot["#problem"]).to_contain_text("ended without a plan")
    pilot.served.stop()
    again = sit_down(serve(), pilot.frame)
    again.await_plan(1)
    assert len(again.drawn("targets")) == 3


def test_shapes_are_drawn_moved_and_deleted_with_undo(serve, sit_down, mission_file, folder):
    given = (folder / "masts.csv").read_bytes()
    pilot = sit_down(serve(mission_file))
    expect(pilot["#inputs"]).to_contain_text("Targets · 2")
    (folder / "masts.csv").write_bytes(given + b"C,47.001,11.001\n")
    pilot.type("speed", "11")
    expect(pilot["#inputs"]).to_contain_text("Targets · 3")
    (folder / "masts.csv").write_bytes(given)
    pilot.type("speed", "10")
    expect(pilot["#inputs"]).to_contain_text("Targets · 2")
    pilot.page.wait_for_function("() => map.getZoom() > 10")
    pilot.page.evaluate("void map.setView([47, 11], 15.5, { animate: false })")
    pilot.draw("Corridor", (0, -400), (300, -500), (600, -400))
    pilot.draw("Area", (-300, -300), (-100, -300), (-100, -100))
    pilot.drag((-100, -100), (-200, 0))
    corners = np.array([(-300, -300), (-100, -300), (-200, 0), (-300, -300)])
    assert pilot.places("area") == pytest.approx(corners, abs=6)
    pilot.drag((-200, -250), (-200, -350))
    assert pilot.places("area") == pytest.approx(corners - (0, 100), abs=9)
    assert (len(pilot.places("corridor")), pilot.served.draft["settings"]["width"]) == (3, 50)

    first = pilot.frame.to_local([(11.002, 47.003)])[0]
    pilot.page.mouse.click(*pilot.pixel(first))
    pilot.type("id", HOSTILE)
    pilot.page.keyboard.press("Escape")
    pilot.page.mouse.click(*pilot.pixel(first))
    expect(pilot["#inspector h2"]).to_have_text(HOSTILE)
    pilot.page.keyboard.press("Delete")
    assert [target["properties"]["id"] for target in pilot.drawn("targets")] == ["B"]
    pilot.press("Undo")
    assert len(pilot.drawn("targets")) == 2
    pilot.type("speed", "-3")
    expect(pilot[".setting:has([name=speed]) [role=alert]"]).to_contain_text("--speed")

    pilot.page.reload()
    expect(pilot["[name=speed]"]).to_have_value("-3")
    assert pilot.drawn("targets")[0]["properties"]["id"] == HOSTILE
    pilot.press("Save")
    expect(pilot["#notices"]).to_contain_text("Saved as job-edited.toml")
    assert (folder / "masts.csv").read_bytes() == given
    assert mission_file.read_text().startswith("# My own notes.")


def test_the_browser_meets_each_refusal(serve, sit_down, folder, tmp_path):
    pilot = sit_down(served := serve())
    with (huge := tmp_path / "huge.tif").open("wb") as file:
        file.truncate(2**30 + 1)
    pilot["#files"].set_input_files(huge)
    expect(pilot["#notices"]).to_contain_text("At most 1,024 MiB")
    (tmp_path / "private.csv").write_text("id,lat,lon\nA,47,11\n")
    pilot.page.evaluate("""import("edit/layers.js").then(({ editLayers }) =>
        editLayers([{ role: "targets", source: "../private.csv" }]))""")
    expect(pilot["#notices"]).to_contain_text("is not among the mission's files")
    expect(pilot["#inputs"]).not_to_contain_text("private.csv")

    assert pilot.page.goto(f"http://{served.address.netloc}/").status == 403
    expect(pilot["body"]).to_contain_text("Open the whole address")
    # Chromium itself sends every name under localhost to loopback, as DNS rebinding would.
    foreign = served.server.address.replace("127.0.0.1", "foreign.localhost")
    assert pilot.page.goto(foreign).status == 403
    expect(pilot["body"]).to_contain_text("answers only at")
    form = f'<form method="post" action="{served.server.address}api/save"><button>Go</button>'
    pilot.page.set_content(form)
    pilot.press("Go")
    expect(pilot["body"]).to_contain_text("answers only its own page")
    assert [path.name for path in folder.iterdir()] == [".sightroute"]


def test_one_of_ten_thousand_dropped_targets_can_be_edited(serve, sit_down, land, tmp_path):
    lonlat = land.frame.to_lonlat(np.mgrid[:100, :100].reshape(2, -1).T * 50)
    rows = "".join(f"P{n},{lat:.7f},{lon:.7f}\n" for n, (lon, lat) in enumerate(lonlat))
    (tmp_path / "poles.csv").write_text("id,lat,lon\n" + rows)
    pilot = sit_down(serve())
    pilot["#files"].set_input_files(tmp_path / "poles.csv")
    pilot.press("Add")
    pilot.page.wait_for_function("() => map.getZoom() > 10")
    pilot.page.mouse.click(*pilot.pixel((2500, 2500)))
    expect(pilot["#inspector h2"]).to_have_text("P5050")
    pilot.drag((2500, 2500), (5200, 2500))
    places = pilot.places("targets")
    assert (len(places), tuple(places[5050])) == (10_000, pytest.approx((5200, 2500), abs=15))
