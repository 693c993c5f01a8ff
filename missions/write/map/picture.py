"""Draw map.png: the review map as a picture for reports, drawn without a browser."""

from __future__ import annotations

import io
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import matplotlib.style
import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import AbstractPathEffect, withStroke
from matplotlib.transforms import Affine2D

from missions.mission import Mission, Photo, Sortie
from missions.motion.trajectory import Trajectory
from missions.wording import counted
from missions.write.capture import is_in_passing
from missions.write.inspection import grade_wall
from missions.write.map.captions import choose_scale_bar, name_drone, shorten, write_captions
from missions.write.map.profile import make_track
from missions.write.map.relief import Relief, shade_relief
from missions.write.map.sheet import Extent, Sheet
from missions.write.map.style import (
    CONTOUR,
    INK,
    MUTED,
    NO_DATA,
    SYMBOLS,
    Symbol,
    drone_colour,
    symbol_of,
)
from missions.write.sight_lines import find_sight_lines
from planner.arrays import Floats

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
_HALO: list[AbstractPathEffect] = [withStroke(linewidth=2.6, foreground="white", alpha=0.85)]

# Each value is matplotlib's marker, its size in points, and its z-order.
_MARKERS = {
    "dot": ("o", 4.2, 3),
    "ring": ("o", 3.5, 3),
    "triangle": ("^", 6, 3),
    "diamond": ("D", 6.5, 7),
    "cross": ("X", 10, 7),
    "pad": ("s", 11, 8),
}
_ARROWHEAD = Path([(0.55, 0), (-0.45, 0.45), (-0.2, 0), (-0.45, -0.45), (0.55, 0)], closed=True)
_TICK = Path([(0, 0), (0, 1)])
_ARROWS_ACROSS = 12
_MOST_DRONES_LISTED = 12


def draw(mission: Mission) -> bytes:
    """Return a PNG 1,920 pixels wide. The caller's matplotlib style is neither used nor changed."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which needs no further notice.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        file = io.BytesIO()
        make_figure(mission).savefig(file, format="png", metadata={"Software": "Sightroute"})
    return file.getvalue()


def make_figure(mission: Mission) -> Figure:
    sheet = Sheet(mission.terrain.origin)
    extent = sheet.extent(mission)
    extent = extent.padded(0.05 * max(extent.width, extent.height))
    extent = extent.at_least(1.5 * extent.height, 0.42 * extent.width)
    shaded = shade_relief(mission.terrain.open()[0], sheet, extent, _RELIEF_PIXELS)

    figure = Figure(dpi=_DPI)
    axes = figure.add_axes((0, 0, 1, 1), xticks=[], yticks=[])
    keys = _draw_relief(axes, shaded)
    axes.set(xlim=extent[::2], ylim=extent[1::2])
    keys = _draw_plan(axes, mission, sheet) + keys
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
    """Place the header, the map at its true shape, and the legend, from the top down."""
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
    said = write_captions(mission)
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
        look = {"size": 5.5, "ha": "right", "va": "bottom", "path_effects": _HALO, "zorder": 9}
        axes.text(0.985, 0.008, textwrap.fill(notice, 180), look, transform=axes.transAxes)


def _draw_scale(axes: Axes, extent: Extent) -> None:
    """Draw a scale bar and a north arrow."""
    length_m, label = choose_scale_bar(extent.width)
    inset = 0.018 * extent.width
    x, y = extent.west + inset, extent.south + inset
    ends, tick = np.array([x, x, x + length_m, x + length_m]), inset / 3
    axes.plot(ends, [y + tick, y, y, y + tick], color=INK, lw=1.2, path_effects=_HALO, zorder=9)
    axes.text(x + length_m / 2, y + tick, label, ha="center", path_effects=_HALO, zorder=9)
    corner = extent.east - 1.2 * inset, extent.north - 1.2 * inset
    axes.text(*corner, "▲\nN", ha="center", va="top", weight="bold", path_effects=_HALO, zorder=9)


def _draw_plan(axes: Axes, mission: Mission, sheet: Sheet) -> list[Artist]:
    """Draw the plan on axes whose limits are already set, and return the legend's entries."""
    return _draw_flights(axes, mission, sheet) + _draw_features(axes, mission, sheet)


def _draw_features(axes: Axes, mission: Mission, sheet: Sheet) -> list[Artist]:
    shapes = defaultdict(list)
    for target in mission.targets:
        if target.lonlat:
            shapes[symbol_of(target)].append(shapely.Point(target.lonlat))
        for wall in target.walls:
            shapes[grade_wall(wall)].append(shapely.LineString([wall.start, wall.end]))
    for place in mission.places:
        # A mast that is a target is drawn as that target.
        if symbol_of(place) != "structure" or place.geometry.geom_type != "Point":
            shapes[symbol_of(place)].append(place.geometry)
    keys = [
        (_draw_points if symbol.marker else _draw_outlines)(axes, sheet.shape(shapes[key]), symbol)
        for key, symbol in SYMBOLS.items()
        if shapes[key]
    ]
    for launch in mission.places_of("launch"):
        _label_launch(axes, sheet.shape(launch.geometry).centroid.coords[0], launch.name)
    return keys[::-1]


def _label_launch(axes: Axes, xy: tuple[float, float], name: str) -> None:
    write = partial(
        axes.annotate, xy=xy, textcoords="offset points", va="center", weight="bold", zorder=8.5
    )
    write("H", xytext=(0, -0.5), ha="center", color="white", size=7)
    write(shorten(name), xytext=(9, 0), size=8, path_effects=_HALO)


def _draw_points(axes: Axes, points: Sequence[shapely.Geometry], symbol: Symbol) -> Artist:
    marker, size, zorder = _MARKERS[symbol.marker or "dot"]
    colours = (symbol.colour, "white")
    face, edge = colours[::-1] if symbol.marker == "ring" else colours
    size *= _scale_markers(len(points))
    [line] = axes.plot(
        *shapely.get_coordinates(points).T, marker,
        ms=size, mfc=face, mec=edge, mew=size / 9, zorder=zorder, label=symbol.label,
    )  # fmt: skip
    return line


def _draw_outlines(axes: Axes, shapes: Sequence[shapely.Geometry], symbol: Symbol) -> Artist:
    # Matplotlib fills by winding, so holes must run against their shells.
    parts = shapely.get_parts(shapely.orient_polygons(shapes))
    lines = [*shapely.get_rings(parts), *(part for part in parts if part.geom_type != "Polygon")]
    corners = [shapely.get_coordinates(line) for line in lines]
    if not symbol.fill:
        dashes = (0, tuple(length / 2 for length in symbol.dash)) if symbol.dash else "solid"
        width = 0.65 * symbol.width_px
        drawn = LineCollection(
            corners, color=symbol.colour, lw=width, ls=dashes, label=symbol.label
        )
        return axes.add_collection(drawn)
    patch = PathPatch(
        Path.make_compound_path(*(Path(ring, closed=True) for ring in corners)),
        facecolor=to_rgba(symbol.colour, symbol.fill),
        edgecolor=to_rgba(symbol.colour, 0.7),
        hatch="////" if symbol.hatched else None,
        linewidth=0.9,
        label=symbol.label,
    )
    return axes.add_patch(patch)


def _draw_flights(axes: Axes, mission: Mission, sheet: Sheet) -> list[Artist]:
    sights = find_sight_lines(mission)
    if any(target.walls for target in mission.targets):  # The lines would bury the walls.
        sights = {name: [] for name in sights}
    size = _scale_markers(
        len({photo.lonlat for photo in mission.photos if not photo.on_the_move}) * 2
    )
    flights = [Trajectory(sortie, mission.photos_of(sortie)) for sortie in mission.sorties]
    passing = [[p for p in flight.photos if is_in_passing(p, flight)] for flight in flights]
    for sortie, photos in zip(mission.sorties, passing, strict=True):
        colour = drone_colour(sortie.drone)
        _draw_passing(axes, photos, sheet, colour, _scale_markers(2 * sum(map(len, passing))))
        ends = [end[:2] for line in sights[sortie.name] for end in line.ends]
        segments = list(sheet.project(ends).reshape(-1, 2, 2))
        axes.add_collection(LineCollection(segments, color=colour, lw=0.45, alpha=0.6, zorder=2))
        _draw_route(axes, sortie, mission, sheet, size)
        if sortie.drive:
            axes.add_line(_make_drive(sheet.project(sortie.drive.lonlat), colour))
        stops = [photo.lonlat for photo in mission.photos_of(sortie) if not photo.on_the_move]
        axes.plot(
            *sheet.project(stops).T,
            "o",
            ms=5 * size,
            mfc="white",
            mec=colour,
            mew=1.4 * size,
            zorder=6,
        )

    drones = sorted({sortie.drone for sortie in mission.sorties})
    keys: list[Artist] = [
        Line2D([], [], color=drone_colour(each), lw=2, label=shorten(name_drone(mission, each)))
        for each in drones[:_MOST_DRONES_LISTED]
    ]
    if any(not photo.on_the_move for photo in mission.photos):
        keys.append(
            Line2D([], [], color=MUTED, marker="o", ms=5, mfc="white", mew=1.4, label="Stop")
        )
    if any(passing):
        keys.append(
            Line2D([], [], c=MUTED, marker="o", ms=3, mfc="white", label="Photo in passing")
        )
    if any(sortie.drive for sortie in mission.sorties):
        keys.append(_make_drive(np.empty((0, 2)), MUTED))
    if any(sights.values()):
        keys.append(Line2D([], [], color=MUTED, lw=0.5, label="Sight line"))
    if any(sortie.lost_link_s for sortie in mission.sorties):
        keys.append(_make_lost_link(np.empty((0, 2))))
    return keys


def _draw_passing(
    axes: Axes, photos: Sequence[Photo], sheet: Sheet, colour: str, size: float
) -> None:
    """Draw a ring for each photo in passing, with a tick that points the way of the camera."""
    if not photos:
        return
    lonlat = [photo.lonlat for photo in photos]
    x, y = sheet.project(lonlat).T
    ticks = axes.scatter(x, y, s=(6 * size) ** 2, c="none", edgecolors=INK, lw=0.7, zorder=5.4)
    turns = -np.radians(sheet.turn_bearings(lonlat, [photo.yaw_deg for photo in photos]))
    ticks.set_paths([_TICK.transformed(Affine2D().rotate(turn)) for turn in turns])
    axes.plot(x, y, "o", ms=3 * size, mfc="white", mec=colour, mew=0.9 * size, zorder=5.5)


def _draw_route(axes: Axes, sortie: Sortie, mission: Mission, sheet: Sheet, size: float) -> None:
    frame, colour = mission.terrain.frame, drone_colour(sortie.drone)
    track = make_track(sortie, frame)
    xy = sheet.project(frame.to_lonlat(track.xy))

    def at(values: Floats, scale: Floats) -> Floats:
        return np.column_stack([np.interp(values, scale, axis) for axis in xy.T])

    for from_s, to_s in sortie.lost_link_s:
        times_s = np.unique(track.times_s.clip(from_s, to_s))
        axes.add_line(_make_lost_link(at(times_s, track.times_s)))
    axes.plot(*xy.T, color=colour, lw=1.6 * size, path_effects=_HALO if size == 1 else [], zorder=4)

    west, east = axes.get_xlim()
    spacing_m = (east - west) / _ARROWS_ACROSS
    along_m = np.arange(spacing_m / 2, track.along_m[-1] - 1, spacing_m)
    tails = at(along_m, track.along_m)
    _draw_arrows(axes, tails, at(along_m + 1, track.along_m) - tails, colour, size)


def _draw_arrows(axes: Axes, xy: Floats, ahead: Floats, colour: str, size: float) -> None:
    turns = np.arctan2(ahead[:, 1], ahead[:, 0])
    heads = axes.scatter(
        xy[:, 0], xy[:, 1], s=(8 * size) ** 2, c=colour, edgecolors="white", lw=0.4, zorder=5
    )
    heads.set_paths([_ARROWHEAD.transformed(Affine2D().rotate(turn)) for turn in turns])


def _make_drive(xy: Floats, colour: str) -> Line2D:
    return Line2D(*xy.T, color=colour, lw=2, ls=(0, (1, 1)), zorder=3.5, label="Drive")


def _make_lost_link(xy: Floats) -> Line2D:
    line = Line2D(*xy.T, color=INK, lw=6.5, alpha=0.22, solid_capstyle="butt", zorder=2.5)
    line.set_label("Link lost")
    return line


def _scale_markers(count: int) -> float:
    """Return the scale of `count` markers, which falls when they would hide the map."""
    return 0.45 if count > 2500 else 0.75 if count > 400 else 1.0
