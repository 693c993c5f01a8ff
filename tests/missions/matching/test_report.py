"""The files that `match` writes, and its page in Chromium with no network."""

import base64
import csv
import io
import json
import re

import numpy as np
import pytest
from PIL import Image, ImageDraw
from playwright.sync_api import expect

import missions
from missions.cli import main
from tests.missions.matching.conftest import IDS
from tests.missions.matching.made_up import SIZE, write_photo, write_photos
from tests.missions.write.map.conftest import browser  # noqa: F401


@pytest.fixture(scope="module")
def out(ring, tmp_path_factory):
    """The match of a flight that lacks the photo of the first target."""
    folder, photos = tmp_path_factory.mktemp("match"), ring.plan.photos
    kept = photos.id[[IDS[0] not in names for names in photos.targets]]
    card = write_photos(folder / "card", [ring.shots[name] for name in kept])
    (card / "DJI_0001.JPG").rename(card / "=Łódź #1.JPG")
    assert main(["match", str(ring.folder), str(card), "--out", str(folder / "out")]) == 0
    return folder / "out"


def test_the_tables_keep_users_text_as_text(out):
    rows = list(csv.DictReader(io.StringIO((out / "matches.csv").read_text("utf-8"))))
    assert list(rows[0])[:5] == ["file", "target", "x_px", "y_px", "gsd_cm"]
    assert {row["target"] for row in rows} == {"'=1+1", *IDS[2:]}
    assert "'=Łódź #1.JPG" in {row["file"] for row in rows}
    (missing,) = json.loads((out / "missing.geojson").read_bytes())["features"]
    assert missing["properties"]["id"] == "east"


def test_only_an_earlier_match_is_replaced(ring, out, tmp_path, capsys):
    arguments = ["match", str(ring.folder), str(out.parent / "card"), "--out", str(tmp_path)]
    assert main([*arguments, "--no-crops"]) == main([*arguments, "--no-crops"]) == 0
    assert "Shown: 5 of 6 targets" in capsys.readouterr().out
    (tmp_path / "photos.csv").write_text("mine")
    assert main(arguments) == 2
    assert (tmp_path / "photos.csv").read_text() == "mine"


def test_a_crop_has_its_ring_round_the_target(ring, tmp_path):
    image, x, y = Image.new("RGB", SIZE), 264 + 0.6 * 375.1, 198 - 0.1 * 375.1
    ImageDraw.Draw(image).circle((x, y), 4, fill="blue")
    photo = write_photo(tmp_path / "a.jpg", ring.shot(840, -10, 101), image=image)
    page = missions.match(ring.plan, photo).save(tmp_path / "out")[-1].read_text("utf-8")
    (data,) = re.findall(r"data:image/jpeg;base64,([^\"]+)", page)
    red, _, blue = np.asarray(Image.open(io.BytesIO(base64.b64decode(data))), int).T
    spot, circle = (np.argwhere(mask).mean(axis=0) for mask in (blue - red > 99, red - blue > 99))
    assert spot == pytest.approx(circle, abs=4)


def test_an_analyst_marks_retakes_and_the_replan_flies_them(ring, out, browser):  # noqa: F811
    page, faults = browser.new_page(offline=True), []
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.url.startswith("http") and faults.append(request))
    page.goto((out / "report.html").as_uri())
    expect(page.locator("#cards h3")).to_have_text(IDS)
    expect(page.locator("#cards img")).to_have_count(5)
    for key in ["ArrowRight", "ArrowRight", "r", "ArrowRight", "ArrowRight", "r", "Enter"]:
        page.keyboard.press(key)
    expect(page.locator("#detail h2")).to_have_text(IDS[3])
    page.reload()
    page.get_by_role("button", name="Missing 1").click()
    expect(page.locator("#cards h3")).to_have_text(IDS[:1])
    with page.expect_download() as download:
        page.get_by_role("button", name="Save the retake list (2)").click()
    download.value.save_as(out.parent / "retake.csv")
    assert faults == []
    rest = missions.replan(ring.plan, photos=out.parent / "card", retake=out.parent / "retake.csv")
    assert set(rest.photos.targets.explode()) == {IDS[0], IDS[1], IDS[3]}
