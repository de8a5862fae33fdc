"""Per-tile sums, and the squared error that RMSE is made from."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from autoq import native
from autoq.image.picture import Picture
from autoq.metrics.ssimulacra2_constants import TILE

Grid = NDArray[np.float64]


def sum_tiles(plane: NDArray[Any], side: int) -> Grid:
    rows = np.add.reduceat(plane, np.arange(0, plane.shape[0], side), axis=0, dtype=np.float64)
    return np.asarray(np.add.reduceat(rows, np.arange(0, plane.shape[1], side), axis=1))


def tile_areas(width: int, height: int, side: int = TILE) -> Grid:
    heights, widths = (np.minimum(length - np.arange(0, length, side), side) for length in (height, width))
    return np.outer(heights, widths).astype(np.float64)


def blended(picture: Picture, backdrop: float | None) -> Grid:
    """RGB from 0 to 255 over a grey from 0 to 1."""
    colour = picture.pixels[..., :3].astype(np.float64)
    if backdrop is None:
        return colour
    return 255 * backdrop + (colour - 255 * backdrop) * (picture.pixels[..., 3:] / 255)


def kernel_backdrop(backdrop: float | None) -> float:
    return -1 if backdrop is None else 255 * backdrop


def squared_error_tiles(original: Picture, other: Picture, backdrop: float | None) -> Grid:
    """Each tile's sum, over its pixels, of the mean squared difference of the three channels."""
    if not native.COMPILED:
        return sum_tiles(np.square(blended(original, backdrop) - blended(other, backdrop)).mean(axis=2), TILE)
    sums = np.zeros((-(-original.height // TILE), -(-original.width // TILE)))
    native.kernel.squared_error(original.pixels, other.pixels, kernel_backdrop(backdrop), sums)
    return sums / 3
