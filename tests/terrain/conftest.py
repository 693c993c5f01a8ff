import numpy as np
import pytest
import rasterio
from affine import Affine
from scipy.ndimage import gaussian_filter, map_coordinates

from terrain import Ground

UTM_GRID = Affine(10, 0, 500_000, 0, -10, 5_000_000)


@pytest.fixture
def write_raster(tmp_path):
    """Write heights as a raster. Keywords that a dataset has as attributes are set on it."""

    def write(heights, name="dem.tif", crs=32632, transform=UTM_GRID, mask=None, **options):
        bands = np.array(heights, options.pop("dtype", "float32"), ndmin=3)
        names = ("scales", "offsets", "units", "descriptions", "colorinterp")
        attributes = {key: options.pop(key) for key in names if key in options}
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        count, height, width = bands.shape
        driver = options.pop("driver", "GTiff")
        with rasterio.open(
            path, "w", driver, width, height, count, crs, transform, bands.dtype, **options
        ) as dataset:
            for key, value in attributes.items():
                setattr(dataset, key, value)
            dataset.write(bands)
            if mask is not None:
                dataset.write_mask(mask)
        return path

    return write


class Landscape:
    """Random hills, towers and voids, with heights worked out apart from the product."""

    def __init__(self, seed, cell_m, relief_m=25.0, towers=12, voids=3, side_m=600):
        self.rng = rng = np.random.default_rng(seed)
        self.cell_m, self.side_m, size = cell_m, side_m, round(side_m / cell_m)
        hills = gaussian_filter(rng.normal(size=(size, size)), 40 / cell_m)
        cells = 500 + relief_m * hills / hills.std() + rng.normal(0, 0.3, hills.shape)
        for rise in [*rng.uniform(10, 130, towers), *[np.nan] * voids]:
            row, column = rng.integers(size, size=2)
            rows, columns = np.ceil(rng.uniform(1, 30, 2) / cell_m).astype(int)
            cells[row : row + rows, column : column + columns] += rise
        self.cells = cells.astype(np.float32)
        self.ground = Ground.from_array(self.cells, cell_m)

    def heights(self, xy):
        x, y = np.moveaxis(xy[..., :2], -1, 0)
        pixels = np.array([self.side_m - y, x]) / self.cell_m - 0.5
        z = map_coordinates(self.cells.astype(float), pixels, order=1, mode="nearest")
        inside = (np.minimum(x, y) >= 0) & (np.maximum(x, y) <= self.side_m)
        return np.where(inside, z, np.nan)

    def highest(self, xy, radius_m, rings=4, spokes=24):
        turns = np.exp(2j * np.pi * np.arange(spokes) / spokes)
        disc = np.outer(np.linspace(0, radius_m, rings), turns).ravel()
        return self.heights(xy[:, None, :2] + np.c_[disc.real, disc.imag]).max(axis=1)

    def scatter(self, count, low_m, high_m):
        xy = self.rng.uniform(0, self.side_m, (count, 2))
        return np.c_[xy, self.heights(xy) + self.rng.uniform(low_m, high_m, count)]


@pytest.fixture
def landscape():
    return Landscape
