import os

import pytest
from playwright.sync_api import sync_playwright

from missions.write.map import page
from tests.missions.write.map import made_up
from tests.missions.write.map.reading import Reader, find_browser


@pytest.fixture(scope="session")
def hills(tmp_path_factory):
    return made_up.write_terrain(tmp_path_factory.mktemp("terrain") / "hills.tif")


@pytest.fixture(scope="session")
def mission(hills):
    return made_up.small(hills)


@pytest.fixture(scope="session")
def html(mission):
    return page.render(mission)


@pytest.fixture(scope="module")
def browser():
    executable = find_browser()
    if executable is None:
        reason = "no Chromium or Chrome is on the PATH"
        if os.environ.get("SIGHTROUTE_REQUIRE_BROWSER"):
            pytest.fail(f"{reason}, and SIGHTROUTE_REQUIRE_BROWSER is set")
        pytest.skip(reason)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


@pytest.fixture
def read(browser, tmp_path):
    readers = []

    def open_page(html, frame=made_up.ALPS, **device):
        file = tmp_path / "map.html"
        file.write_text(html, encoding="utf-8")
        device = device or {"viewport": {"width": 1400, "height": 860}}
        reader = Reader(browser.new_page(offline=True, **device), frame)
        readers.append(reader)
        reader.page.goto(file.as_uri())
        return reader

    yield open_page
    for reader in readers:
        reader.page.close()
        assert (reader.faults, reader.requests) == ([], [])
