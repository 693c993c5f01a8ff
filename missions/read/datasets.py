"""Read rasters that are given as open rasterio datasets."""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import Any

import rasterio
import rasterio.shutil
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader, DatasetReaderBase, MemoryFile

from missions.errors import InputError
from terrain.download import find_cache, write_whole


def replace_datasets(sources: Any) -> Any:
    """Return one raster or several, with a path in the place of each dataset.

    A plan finds its terrain again by a path. So a dataset that is not simply a file, such as one
    in memory or a warped view, is copied to the cache.
    """
    if isinstance(sources, list | tuple):
        return [replace_datasets(source) for source in sources]
    if not isinstance(sources, DatasetReaderBase):
        return sources
    try:
        return Path(sources.name) if _is_file(sources) else _copy_to_cache(sources)
    except RasterioError as error:
        raise InputError(
            f"the dataset {sources.name} cannot be read ({error}); give its path, or keep it open"
        ) from None


def _is_file(dataset: Any) -> bool:
    """Return whether a dataset is just its file, with no unsaved change and no overview's size."""
    if not Path(dataset.name).is_file() or not (dataset.closed or type(dataset) is DatasetReader):
        return False
    if dataset.closed:
        return True
    with rasterio.open(dataset.name, driver=dataset.driver) as saved:
        return bool(saved.profile == dataset.profile)


def _copy_to_cache(dataset: Any) -> Path:
    if dataset.closed:
        raise RasterioError("it is closed")
    with MemoryFile(ext=".tif") as file:
        rasterio.shutil.copy(dataset, file.name, driver="GTiff", compress="deflate", tiled=True)
        content = file.read()
    path = find_cache() / "datasets" / hashlib.sha256(content).hexdigest()[:16] / "dataset.tif"
    if not path.is_file():
        write_whole(path, content)
    return path
