import io
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from PIL import Image, ImageColor

from missions.settings.model import Settings
from missions.write.map import picture
from missions.write.map.sheet import Sheet
from missions.write.map.style import ALARM, drone_colour
from tests.missions.write.map import made_up


@pytest.fixture(scope="module")
def png(mission):
    return picture.draw(mission)


def test_things_are_drawn_where_they_are(mission, png):
    pixels = np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), int)
    [axes] = picture.make_figure(mission).axes

    def colour_at(xy):
        on_sheet = Sheet(mission.terrain.origin).project(made_up.ALPS.to_lonlat(xy))
        x, y = axes.transData.transform(on_sheet)[0]
        return tuple(pixels[int(len(pixels) - y), int(x)])

    assert pixels.shape[1] == 1920
    assert colour_at((-400, -400)) == ImageColor.getrgb(ALARM)
    assert colour_at((-300, 100)) == pytest.approx(ImageColor.getrgb(drone_colour(2)), abs=30)


def test_the_callers_style_neither_counts_nor_changes(mission, png):
    with matplotlib.rc_context({"figure.facecolor": "black", "savefig.dpi": 30}):
        assert picture.draw(mission) == png
        assert matplotlib.rcParams["savefig.dpi"] == 30


@pytest.mark.filterwarnings("error")
def test_names_stay_text(mission):
    names = [r"$\frac{$", "_無人機"]
    named = replace(mission, settings=Settings(fleet=[{"name": name} for name in names]))
    legend = picture.make_figure(named).axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()][:2] == names
    assert picture.draw(named).startswith(b"\x89PNG")


def test_a_plan_with_no_sortie_is_drawn(hills):
    figure = picture.make_figure(made_up.assembled(hills, []))
    assert "0 drones · 0 sorties · no wind" in [text.get_text() for text in figure.texts]
