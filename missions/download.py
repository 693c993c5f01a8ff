"""Read a site on as much of Copernicus GLO-30 as its mission needs."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from missions.airspace.window import find_bounds, frame_of
from missions.errors import InputError
from missions.mission import positions
from missions.progress import Progress
from missions.read.launch import peek_launch_sites
from missions.read.layers import read_layer
from missions.read.roads import sample_launch_sites
from missions.read.site import Site, read_site
from missions.settings.fields import flag
from missions.settings.request import COPERNICUS, Request
from planner.arrays import Floats
from terrain import Frame
from terrain.copernicus import download_window

_FIRST_LOOK_M = 100.0
_WIDENING = 3
"""The download leaves room for the window to be widened once round an obstacle."""
_READING = ("terrain_crs", "band", "height_unit")


def asks_for_download(request: Request) -> bool:
    """Tell whether a raster is given as `copernicus`, and no file has that name."""
    return COPERNICUS in (*request.terrain, *request.surface) and not Path(COPERNICUS).exists()


def download_site(request: Request, progress: Progress) -> Site:
    """Download the terrain that a request needs, and read its site on that terrain.

    The layers decide the window, but cannot be read without terrain. So they are first read on a
    small download round the launch sites.
    """
    if given := [name for name in _READING if getattr(request, name) is not None]:
        raise InputError(
            f"{flag(given[0])} would also apply to the download of {COPERNICUS}, which needs "
            "none; leave it out"
        )
    pads = _peek_pads(request)
    frame = Frame.around(pads)
    around = shapely.multipoints(frame.to_local(pads)).buffer(_FIRST_LOOK_M)
    site = _read_on_download(request, frame, around.bounds, progress)
    return _read_on_download(request, frame_of(site), find_bounds(site, _WIDENING), progress)


def _peek_pads(request: Request) -> Floats:
    """Return the positions of the launch sites, and of those that may be found along a layer."""
    pads = peek_launch_sites(request.launch, request.targets_crs, request.encoding)
    if request.launch_along is None:
        return pads
    along, *others = (
        read_layer(source, request.targets_crs, flag=flag(name), encoding=request.encoding)
        for name in ("launch_along", "targets", "area", "corridor", "waypoints")
        if (source := getattr(request, name)) is not None
    )
    work = [f.geometry for layer in others for f in layer.features if f.geometry is not None]
    return np.vstack([pads, positions(sample_launch_sites(along, work).places)])


def _read_on_download(
    request: Request, frame: Frame, bounds: tuple[float, ...], progress: Progress
) -> Site:
    """Download the terrain within `bounds`, in metres in `frame`, and read the site on it."""
    outline = shapely.box(*bounds).exterior
    degrees = frame.unproject(outline.segmentize(outline.length / 64)).bounds
    path, warnings = download_window(degrees, partial(progress, "Fetching Copernicus GLO-30"))
    rasters = {
        name: tuple(path if source == COPERNICUS else source for source in getattr(request, name))
        for name in ("terrain", "surface")
    }
    try:
        site = read_site(request.model_copy(update=rasters))
    except InputError as error:
        raise InputError("; ".join([*warnings, str(error)])) from None
    return replace(site, warnings=(*warnings, *site.warnings))
