"""map.png: the review map as a picture for reports, drawn without a browser."""

from __future__ import annotations

import io
import textwrap
import warnings

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from missions.mission import Mission
from missions.wording import counted
from missions.write.map.captions import captions, choose_scale_bar
from missions.write.map.layers import HALO, draw_plan
from missions.write.map.relief import Relief, relief
from missions.write.map.sheet import Extent, Sheet
from missions.write.map.style import CONTOUR, INK, MUTED, NO_DATA

_DPI = 160
_WIDTH_IN = 12.0
_EDGE_IN = 0.35
_HEADER_IN = 1.2
_LEGEND_ROW_IN = 0.24
_LEGEND_COLUMNS = 6
_RELIEF_PIXELS = 2_000_000
_STYLE = {
    "text.parse_math": False,  # A dollar sign in a name is a dollar sign.
    "text.color": INK,
    "font.size": 9,
    "hatch.linewidth": 0.5,
    "axes.edgecolor": "#c5ccd4",
}


def draw(mission: Mission) -> bytes:
    """A PNG, 1,920 pixels wide. The caller's own matplotlib style neither counts nor changes."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which needs no further notice.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        file = io.BytesIO()
        figure_of(mission).savefig(file, format="png", metadata={"Software": "Sightroute"})
    return file.getvalue()


def figure_of(mission: Mission) -> Figure:
    sheet = Sheet(mission.terrain.origin)
    extent = sheet.extent(mission)
    extent = extent.padded(0.05 * max(extent.width, extent.height))
    extent = extent.at_least(1.5 * extent.height, 0.42 * extent.width)
    shaded = relief(mission.terrain.open()[0], sheet, extent, _RELIEF_PIXELS)

    figure = Figure(dpi=_DPI)
    axes = figure.add_axes((0, 0, 1, 1), xticks=[], yticks=[])
    keys = _draw_relief(axes, shaded)
    axes.set(xlim=extent[::2], ylim=extent[1::2])
    keys = draw_plan(axes, mission, sheet) + keys
    _draw_scale(axes, extent)
    _draw_notice(axes, mission.terrain.notice)
    _lay_out(figure, axes, extent, keys)
    _draw_header(figure, mission)
    return figure


def _draw_relief(axes: Axes, shaded: Relief) -> list[Artist]:
    west, south, east, north = shaded.extent
    axes.imshow(
        np.asarray(shaded.image), extent=(west, east, south, north), interpolation="bilinear"
    )
    keys: list[Artist] = []
    if shaded.contours:
        lines = LineCollection(
            shaded.contours.lines, color=CONTOUR, lw=0.35, alpha=0.35, zorder=0.5
        )
        lines.set_label(shaded.contours.label)
        keys.append(axes.add_collection(lines))
    if shaded.has_unknown:
        keys.append(Patch(color=NO_DATA, label="Unknown ground"))
    return keys


def _lay_out(figure: Figure, axes: Axes, extent: Extent, keys: list[Artist]) -> None:
    """The header, the map at its true shape, and the legend, from the top down."""
    width_in = _WIDTH_IN - 2 * _EDGE_IN
    map_in = width_in * extent.height / extent.width
    legend_in = _EDGE_IN + _LEGEND_ROW_IN * -(-len(keys) // _LEGEND_COLUMNS)
    height_in = _HEADER_IN + map_in + legend_in
    figure.set_size_inches(_WIDTH_IN, height_in)
    across, up = 1 / _WIDTH_IN, 1 / height_in
    axes.set_position((_EDGE_IN * across, legend_in * up, width_in * across, map_in * up))
    legend = axes.legend(
        keys,
        [" "] * len(keys),
        loc="upper left",
        bbox_to_anchor=(0, 0),
        ncols=_LEGEND_COLUMNS,
        frameon=False,
        borderaxespad=0.9,
        borderpad=0,
        labelspacing=0.85,
    )
    # Set afterwards, since matplotlib would drop a name that starts with an underscore.
    for text, key in zip(legend.get_texts(), keys, strict=True):
        text.set_text(key.get_label())


def _draw_header(figure: Figure, mission: Mission) -> None:
    said = captions(mission)
    top_in = figure.get_figheight()

    def write(x_in: float, down_in: float, text: str, size: float, strong: bool = False) -> None:
        look = {"weight": "bold"} if strong else {"color": MUTED}
        inches = figure.dpi_scale_trans
        figure.text(x_in, top_in - down_in, text, fontdict=look, size=size, transform=inches)

    notes = [said.byline]
    if said.saving:
        notes.append(str(said.saving))
    if said.warnings:
        notes.append(f"{counted(len(said.warnings), 'warning')} in the plan")
    write(_EDGE_IN, 0.62, said.headline, min(20, 600 / len(said.headline)), strong=True)
    write(_EDGE_IN, 0.95, " · ".join(notes), 10)
    for column, (name, value) in enumerate(list(said.figures.items())[:4]):
        write(7.1 + 1.25 * column, 0.38, name, 8.5)
        write(7.1 + 1.25 * column, 0.62, value, 12, strong=True)


def _draw_notice(axes: Axes, notice: str) -> None:
    if notice:
        look = {"size": 5.5, "ha": "right", "va": "bottom", "path_effects": HALO, "zorder": 9}
        axes.text(0.985, 0.008, textwrap.fill(notice, 180), look, transform=axes.transAxes)


def _draw_scale(axes: Axes, extent: Extent) -> None:
    """A scale bar, and north."""
    length_m, label = choose_scale_bar(extent.width)
    inset = 0.018 * extent.width
    x, y = extent.west + inset, extent.south + inset
    ends, tick = np.array([x, x, x + length_m, x + length_m]), inset / 3
    axes.plot(ends, [y + tick, y, y, y + tick], color=INK, lw=1.2, path_effects=HALO, zorder=9)
    axes.text(x + length_m / 2, y + tick, label, ha="center", path_effects=HALO, zorder=9)
    corner = extent.east - 1.2 * inset, extent.north - 1.2 * inset
    axes.text(*corner, "▲\nN", ha="center", va="top", weight="bold", path_effects=HALO, zorder=9)
